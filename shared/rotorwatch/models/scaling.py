"""Scaling of inputs, learned on training data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Mask, observed_median, observed_quantile
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.farm.signals import DIRECTIONS


@dataclass(frozen=True)
class Scaler:
    """(value - offset) / span for each signal. Nothing is clipped."""

    offset: Floats
    span: Floats
    typical: Floats  # the scaled median, which stands in for a missing value

    @classmethod
    def min_max(cls, rows: Floats) -> Self:
        """From (row, signal)."""
        low, high = np.fmin.reduce(rows), np.fmax.reduce(rows)
        return cls._of(rows, low, high - low)

    @classmethod
    def robust(cls, rows: Floats) -> Self:
        """By median and interquartile range, or a tenth of the range where that is more: a
        pitch angle rests at one value for most hours."""
        low, q1, median, q3, high = (observed_quantile(rows, q) for q in (0, 0.25, 0.5, 0.75, 1))
        return cls._of(rows, median, np.maximum(q3 - q1, (high - low) / 10))

    @classmethod
    def _of(cls, rows: Floats, offset: Floats, span: Floats) -> Self:
        offset, span = np.nan_to_num(offset), np.where(span > 0, span, np.float32(1))
        return cls(offset, span, np.nan_to_num((observed_median(rows) - offset) / span))

    def scale(self, values: Floats) -> Floats:
        return (values - self.offset) / self.span

    def fill(self, scaled: Floats) -> Floats:
        return np.where(np.isnan(scaled), self.typical, scaled)

    def unscale(self, scaled: Floats) -> Floats:
        return scaled * self.span + self.offset


def linear_signals(data: Hourly) -> list[int]:
    """Positions of the monitored signals, then of the conditions that are not compass angles."""
    others = (s for s, x in enumerate(data.signals) if not x.monitored)
    return data.monitored + [s for s in others if data.signals[s].quantity not in DIRECTIONS]


def healthy_values(data: Hourly, healthy: Mask) -> Floats:
    """(turbine, hour, linear signal), NaN outside the healthy hours of each."""
    values = data.values[..., linear_signals(data)]
    values[..., : healthy.shape[2]][~healthy] = np.nan
    values[~healthy.any(axis=2)] = np.nan
    return values
