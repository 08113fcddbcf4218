"""What training learns of performance."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import Hourly, hour_slice
from rotorwatch.detection.alerts.kinds import curves, recurring_stops
from rotorwatch.detection.alerts.kinds.derating import DERATING
from rotorwatch.detection.alerts.performance import trends
from rotorwatch.detection.alerts.performance.trends import Curves
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.performance.reference import Reference
from rotorwatch.farm.config import FarmConfig

MEMORY_DAYS = 1 + max(
    trends.MEMORY_DAYS + curves.CLEARED_DAYS, curves.ONSET_DAYS, recurring_stops.MEMORY_DAYS
)
# A direction that has turned is learned with its new north mark, and stops spoil no curve.
_NOT_LEARNED = {c.component for c in (*curves.CURVE_CHECKS, DERATING) if c is not curves.VANE}


@dataclass(frozen=True)
class PerformanceModel:
    reference: Reference
    spread: Floats  # (turbine, CHANNELS), as from `trends.spreads`

    @classmethod
    def fit(
        cls,
        data: Hourly,
        status: pd.DataFrame,
        config: FarmConfig,
        train_until: pd.Timestamp,
        exclusions: pd.DataFrame | None = None,
    ) -> Self | None:
        """From before `train_until`, less the `exclusions` that are of alerts on performance.

        None if that is turned off, or no turbine has power and wind enough.
        """
        data, status = data.between(None, train_until), status[status["start"] < train_until]
        if not config.performance.enabled or data.ten_minute is None or data.hours.empty:
            return None
        healthy = np.ones(data.state.shape, bool)
        for row in [] if exclusions is None else exclusions.to_dict("records"):
            if row["component"] in _NOT_LEARNED and row["turbine"] in data.turbines:
                span = hour_slice(data.hours, row["start"], row["end"])
                healthy[data.turbines.index(row["turbine"]), span] = False
        if (reference := Reference.fit(data, status, config, healthy)) is None:
            return None
        measured = reference.measure(data, status, config)
        rows = [data.turbines.index(name) for name in measured.turbines]
        first_hours = data.hours.searchsorted(measured.days)
        return cls(reference, trends.spreads(measured, healthy[rows][:, first_hours]))

    def renamed(self, old: str, new: str) -> Self:
        names = tuple(new if name == old else name for name in self.reference.turbines)
        return replace(self, reference=replace(self.reference, turbines=names))

    def curves(self, measured: Performance, end: pd.Timestamp, config: FarmConfig) -> Curves | None:
        """The days that are over by `end`, ready to be judged; None if there are none."""
        measured = measured.between(None, end)
        if measured.days.empty:
            return None
        limit = curves.limits(self.spread, config.performance)
        return Curves(measured, self.spread, limit, trends.Trends.of(measured, limit))
