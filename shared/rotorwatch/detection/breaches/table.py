"""What limits and rules found, hour by hour. Their alerts are made from this."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, time_series
from rotorwatch.detection.breaches.status import warnings_in
from rotorwatch.detection.fleet.stage import peer_groups
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.rules import Rule
from rotorwatch.farm.signals import Signal

NO_READING, NOT_MET, MET = 0, 1, 2
WHY_UNKNOWN = (
    "A signal may have no readings; peers needs three turbines, residual a model, and count a "
    "status log."
)


@dataclass(frozen=True)
class Breaches:
    """Arrays are (turbine, hour, column), with a column for each limited sensor and each rule."""

    config: FarmConfig
    turbines: tuple[str, ...]
    hours: pd.DatetimeIndex
    since: pd.Timestamp  # the first hour to judge; alerts from before it stand
    types: Mapping[str, str]  # by turbine; without any, all are each other's peers
    status: pd.DataFrame
    state: Ints  # MET: above the limit, or the rule has held for its `for_hours`
    steps: Ints  # how many of the hour's six were above the limit, or had the condition true
    value: Floats  # the highest reading, or the extreme of the rule's `subject`

    @classmethod
    def blank(
        cls,
        config: FarmConfig,
        turbines: Sequence[str],
        hours: pd.DatetimeIndex,
        types: Mapping[str, str],
        status: pd.DataFrame,
    ) -> Self:
        """Without `types`, those of the configuration count."""
        types = types or {each: name for name, its in config.fleet.types.items() for each in its}
        shape = len(turbines), len(hours), len(limited_signals(config)) + len(config.rules)
        arrays = *(time_series(shape, 0, np.int8) for _ in range(2)), time_series(shape, np.nan)
        return cls(config, tuple(turbines), hours, hours[0], types, status, *arrays)

    @cached_property
    def signals(self) -> list[str]:
        """Those of the first columns. The rules follow in their order."""
        return limited_signals(self.config)

    @cached_property
    def warnings(self) -> pd.DataFrame:
        """As from `warnings_in`, within `hours`."""
        status = self.status if self.config.limits.enabled else self.status[:0]
        hour = (status["start"] - self.hours[0]) // pd.Timedelta(hours=1)
        inside = hour.between(0, len(self.hours) - 1) & status["turbine"].isin(self.turbines)
        return warnings_in(status.assign(hour=hour)[inside])

    @cached_property
    def _warnings_by_part(self) -> Mapping[Hashable, pd.DataFrame]:
        return {
            **dict(iter(self.warnings.groupby(["turbine", "component"]))),
            None: self.warnings[:0],
        }

    def warnings_on(self, turbine: str, component: str) -> pd.DataFrame:
        return self._warnings_by_part.get((turbine, component), self._warnings_by_part[None])

    @cached_property
    def peer_groups(self) -> list[list[int]]:
        everyone = [list(range(len(self.turbines)))]
        return peer_groups(self.turbines, self.types) if self.types else everyone

    @property
    def columns(self) -> list[Signal]:
        """Their names, in the form that stored arrays are matched by."""
        names = (
            *(f"limit:{n}" for n in self.signals),
            *(f"rule:{r.name}" for r in self.config.rules),
        )
        return [Signal(signal=name, quantity="other") for name in names]

    @property
    def arrays(self) -> dict[str, Ints | Floats]:
        return {"state": self.state, "steps": self.steps, "value": self.value}

    @property
    def notes(self) -> list[str]:
        """A sentence on each rule that was neither true nor false anywhere."""
        return [
            f'The rule "{rule.name}" could not be checked on any turbine. {WHY_UNKNOWN}'
            for rule in self.config.rules
            if not self.state[..., self.column_of(rule)].any()
        ]

    def column_of(self, rule: Rule) -> int:
        return len(self.signals) + self.config.rules.index(rule)


def limited_signals(config: FarmConfig) -> list[str]:
    """The temperatures that have a limit on any turbine."""
    limits = config.limits
    places = [("", ""), *((name, "") for name in limits.turbines), *(("", n) for n in limits.types)]
    return [
        name
        for name, signal in config.signals.items()
        if any(limits.limit_c(signal, *place) is not None for place in places)
    ]
