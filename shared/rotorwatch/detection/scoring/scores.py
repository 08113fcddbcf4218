"""What the model and the fleet say of every turbine and monitored signal."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, time_series
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.scoring.baselines import Baseline
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch.farm.signals import Signal, by_component


@dataclass(frozen=True)
class FleetComparison:
    """All that alerts know of the fleet, as of the end of each UTC day.

    Arrays are (turbine, day, signal) in K, over the alert window, and NaN where unknown.
    """

    days: pd.DatetimeIndex
    peers_k: Floats  # the peers' median residual
    shared_k: Floats  # as much of it as is taken off the turbine's own
    majority_k: Floats  # how far most of its type have moved the same way
    rest_k: Floats  # what goes with the excess of the turbine's other components
    doubt_k: Floats  # how far the NBM may be off, where it guesses at the weather
    above_fleet_k: Floats  # its standing
    wander_k: Floats  # the robust spread of the component's excess between the turbines of a type
    slow_wander_k: Floats  # the same, over three windows
    lasting_k: Floats  # its standing, without spikes of a few days
    outlier_limit_k: Floats  # for `lasting_k`
    above_cool_k: Floats  # its lasting standing above the coolest third of its type

    @classmethod
    def unknown(cls, days: pd.DatetimeIndex, shape: tuple[int, ...]) -> Self:
        return cls(days, *time_series((len(fields(cls)) - 1, *shape), np.nan))

    @property
    def arrays(self) -> dict[str, Floats]:
        return {name: array for name, array in vars(self).items() if name != "days"}

    def of_hours(self, hours: pd.DatetimeIndex) -> Self:
        """A view of the days that hold these hours."""
        span = self.days.slice_indexer(hours[0].floor("D"), hours[-1])
        return type(self)(self.days[span], *(a[:, span] for a in self.arrays.values()))

    def select(self, turbines: slice, signals: slice | list[int]) -> Self:
        arrays = (array[turbines].mT[:, signals].mT for array in self.arrays.values())
        return type(self)(self.days, *arrays)


@dataclass(frozen=True)
class Scores:
    """Arrays are (turbine, hour, signal). There is no verdict where `expected` is NaN."""

    turbines: tuple[str, ...]
    hours: pd.DatetimeIndex
    signals: tuple[Signal, ...]
    measured: Floats  # degC
    expected: Floats  # degC
    level: Ints  # -3..3, and 0 without a verdict
    filtered_level: Ints
    spread_k: Floats | None = None  # of the model's predicted distribution, if it has one
    baselines: tuple[Baseline, ...] = ()  # after logged repairs; `expected` includes them
    fleet: FleetComparison | None = None  # from the fleet stage
    changes: tuple[LevelChange, ...] = ()  # likewise; `expected` does not include them

    @classmethod
    def without_verdict(cls, data: Hourly) -> Self:
        measured = data.measured
        level = np.zeros_like(measured, np.int8)
        expected = np.full_like(measured, np.nan)
        return cls(
            data.turbines, data.hours, data.monitored_signals, measured, expected, level, level
        )

    def widened(self, data: Hourly) -> Self:
        """With the further turbines and signals at the end of `data`, which have no verdict."""
        signals = data.monitored_signals
        more = len(data.turbines) - len(self.turbines), 0, len(signals) - len(self.signals)
        if max(more) == 0:
            return self
        widths = [(0, n) for n in more]
        level = np.pad(self.level, widths)
        expected, spread_k = (
            k if k is None else np.pad(k, widths, constant_values=np.nan)
            for k in (self.expected, self.spread_k)
        )
        assert expected is not None
        arrays = data.measured, expected, level, level, spread_k
        return type(self)(data.turbines, data.hours, signals, *arrays, self.baselines)

    @property
    def residual_k(self) -> Floats:
        return self.measured - self.expected

    @property
    def verdict(self) -> Mask:
        return ~np.isnan(self.expected)

    @property
    def components(self) -> dict[str, list[int]]:
        """The positions of each component's signals."""
        return by_component(self.signals)
