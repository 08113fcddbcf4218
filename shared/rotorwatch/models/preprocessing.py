"""Prepares hourly values for a model: selecting signals, scaling, filling gaps and windowing."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    anywhere,
    observed_mean,
    observed_median,
    observed_quantile,
)
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.errors import InputError
from rotorwatch.farm.signals import DIRECTIONS

_RIDGE = 0.01  # of each signal's variance, when imputing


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


def non_angular_signals(data: Hourly) -> list[int]:
    """Positions of the monitored signals, then of the conditions that are not compass angles."""
    others = (s for s, x in enumerate(data.signals) if not x.monitored)
    return data.monitored + [s for s in others if data.signals[s].quantity not in DIRECTIONS]


def healthy_values(data: Hourly, healthy: Mask) -> Floats:
    """(turbine, hour, non-angular signal), NaN outside the healthy hours of each."""
    values = data.values[..., non_angular_signals(data)]
    values[..., : healthy.shape[2]][~healthy] = np.nan
    values[~healthy.any(axis=2)] = np.nan
    return values


@dataclass(frozen=True)
class Imputer:
    """Estimates a missing signal from the others of its hour, as a Gaussian's conditional mean."""

    mean: Floats  # (turbine, signal); NaN for a signal that the turbine had not in training
    covariance: Floats  # (signal, signal)

    @classmethod
    def fit(cls, values: Floats) -> Self:
        """From (turbine, hour, signal), scaled, and NaN where it must not be learned."""
        mean = observed_mean(values, 1)
        centred = (values - mean[:, None]).reshape(-1, values.shape[2])
        known, centred = (~np.isnan(centred)).astype(np.float32), np.nan_to_num(centred)
        # Pairs observed in different hours need not make a valid covariance.
        size, axes = np.linalg.eigh(centred.T @ centred / np.maximum(known.T @ known, 1))
        return cls(mean, (axes * size.clip(0)) @ axes.T)

    def fill(self, values: Floats, row: int) -> Floats:
        """(hour, signal) of one turbine, without NaN."""
        centred = values - self.mean[row]
        missing = np.isnan(centred)
        centred[missing] = 0
        covariance = self.covariance.astype(np.float64)
        ridge = _RIDGE * np.diag(covariance) + 1e-6
        fill_from_others(centred, missing, ~missing.all(axis=1), covariance, ridge)
        farm_mean = np.nan_to_num(observed_mean(self.mean, 0))
        return centred + np.where(np.isnan(self.mean[row]), farm_mean, self.mean[row])

    def fill_fleet(self, values: Floats, rows: list[int] | range) -> Floats:
        """As `fill`, for (turbine, hour, signal)."""
        return np.stack([self.fill(own, row) for own, row in zip(values, rows, strict=True)])


def fill_from_others(
    values: Floats, missing: Mask, hours: Mask, covariance: Floats, ridge: Floats | float
) -> None:
    """In `hours`, set what is `missing` of (hour, signal) to its Gaussian conditional mean."""
    regularised = covariance + ridge * np.eye(len(covariance))
    incomplete = np.flatnonzero(missing.any(axis=1) & hours)
    patterns, pattern_of = np.unique(missing[incomplete], axis=0, return_inverse=True)
    for p, gap in enumerate(patterns):
        rows = incomplete[pattern_of == p]
        slopes = np.linalg.solve(regularised[np.ix_(~gap, ~gap)], covariance[np.ix_(~gap, gap)])
        values[np.ix_(rows, gap)] = values[np.ix_(rows, ~gap)] @ slopes


def trailing_windows(present: Mask, length: int, max_gap_hours: int) -> Ints:
    """(window, step): each present hour and those before it, oldest first.

    `present` is (turbine, hour), and the result counts along it flattened. A window closes up
    gaps of at most `max_gap_hours`; where it would span a longer one, there is none.
    """
    at = np.flatnonzero(present)
    breaks = (np.diff(at) > max_gap_hours + 1) | (np.diff(at // present.shape[1]) > 0)
    run = np.concatenate([[0], np.cumsum(breaks)])
    last = np.arange(length - 1, len(at))
    last = last[run[last] == run[last - (length - 1)]]
    return at[last[:, None] + np.arange(1 - length, 1)]


def lookback_hours(length: int, max_gap_hours: int) -> int:
    """How far before its last hour a window can start."""
    return (length - 1) * (max_gap_hours + 1)


def training_windows(
    train: Mask, validate: Mask, length: int, max_gap_hours: int
) -> tuple[Ints, Ints]:
    """Windows wholly within each set of (turbine, hour, signal); the training windows serve as
    both where the held-out hours make none."""
    learn, held_out = (
        trailing_windows(anywhere(use, 2), length, max_gap_hours) for use in (train, validate)
    )
    if not len(learn):
        raise InputError(
            f"Too little data: no turbine has {length} healthy production hours in a row to train "
            "on. Lower `window` or raise `max_gap_hours` under `model.params`."
        )
    return learn, held_out if len(held_out) else learn


def subsample(windows: Ints, at_most: int) -> Ints:
    """At most `at_most` of the windows, evenly spread over turbines and time."""
    return windows[np.linspace(0, len(windows) - 1, min(len(windows), at_most)).astype(int)]
