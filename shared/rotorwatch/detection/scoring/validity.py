"""The conditions under which a model may give a verdict."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Mask, anywhere, observed_quantile, stack_signals, trailing_sum
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.farm.signals import Quantity
from rotorwatch.models.conditions import quantity

_CHECKED: tuple[Quantity, ...] = (
    "ambient_temperature",
    "nacelle_temperature",
    "power",
    "generator_speed",
    "rotor_speed",
)
_THERMOMETERS = slice(0, 2)
# Of the range seen in training. The models' linear paths hold about this far outside it.
_MARGIN = 0.35
# Cleaning calls power stuck only after a week, since it may be a set point. It is in doubt sooner.
_FROZEN_HOURS = 24


@dataclass(frozen=True)
class Validity:
    low: Floats  # (checked quantity,); NaN where the farm has none
    high: Floats
    has_thermometer: Mask  # (turbine,): it was learned with an ambient or nacelle temperature

    @classmethod
    def fit(cls, data: Hourly, train: Mask) -> Self:
        """`train` is (turbine, hour)."""
        conditions = _conditions(data)
        low, high = (observed_quantile(conditions[train], q) for q in (0.001, 0.999))
        margin = _MARGIN * np.maximum(high - low, 0.1 * np.abs(high))
        hours_with = (_has_thermometer(conditions) & train).sum(axis=1)
        return cls(low - margin, high + margin, hours_with > train.sum(axis=1) / 2)

    def holds(self, data: Hourly, rows: list[int]) -> Mask:
        """(turbine, hour): inside the training range, and blind to neither weather nor load."""
        conditions = _conditions(data)
        outside = anywhere((conditions < self.low) | (conditions > self.high), 2)
        unchanged = np.diff(quantity(data, "power"), prepend=np.nan)[..., None] == 0
        frozen = trailing_sum(unchanged, _FROZEN_HOURS)[..., 0] == _FROZEN_HOURS
        return ~(outside | frozen) & (
            _has_thermometer(conditions) | ~self.has_thermometer[rows, None]
        )


def _conditions(data: Hourly) -> Floats:
    return stack_signals([quantity(data, name) for name in _CHECKED])


def _has_thermometer(conditions: Floats) -> Mask:
    return anywhere(~np.isnan(conditions[..., _THERMOMETERS]), 2)
