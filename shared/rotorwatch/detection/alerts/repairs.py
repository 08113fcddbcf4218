"""Logged repairs on the hourly grid. A repair restarts every window on the parts it touches."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import HOUR, Hourly


@dataclass(frozen=True)
class Repairs:
    """The logged repairs of one component."""

    times: dict[tuple[int, int], pd.Timestamp]  # by turbine and hour position, in order of time
    closing: dict[tuple[int, int], pd.Timestamp]  # those that name the component itself
    mask: Mask  # (turbine, hour, 1), of `times`

    def on(self, turbine: int) -> dict[int, pd.Timestamp]:
        """The repairs that close this turbine's alerts. Work on a generator may have left its
        bearings as they were, so their alerts stay until the temperatures clear them."""
        return {h: time for (t, h), time in self.closing.items() if t == turbine}

    def of(self, turbines: slice) -> "Repairs":
        """As for a farm of these turbines alone."""
        rows = range(len(self.mask))[turbines]
        times, closing = (
            {(t - rows.start, h): time for (t, h), time in each.items() if t in rows}
            for each in (self.times, self.closing)
        )
        return Repairs(times, closing, self.mask[turbines])


def repairs_of(component: str, data: Hourly, failures: pd.DataFrame) -> Repairs:
    """The log's entries that affect the component, on the turbines and hours of `data`."""
    signal = next(s for s in data.monitored_signals if s.component == component)
    logged = failures[failures["turbine"].isin(data.turbines)].sort_values("time")
    times: dict[tuple[int, int], pd.Timestamp] = {}
    closing: dict[tuple[int, int], pd.Timestamp] = {}
    mask = np.zeros((len(data.turbines), len(data.hours), 1), bool)
    for turbine, time, repaired in logged[["turbine", "time", "component"]].to_numpy():
        at = data.turbines.index(turbine), (time - data.hours[0]) // HOUR
        if affects(repaired, signal) and 0 <= at[1] < len(data.hours):
            times.setdefault(at, time)
            mask[at] = True
            if repaired == component:
                closing.setdefault(at, time)
    return Repairs(times, closing, mask)
