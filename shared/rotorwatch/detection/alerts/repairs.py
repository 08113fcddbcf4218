"""Logged repairs on the hourly grid. A repair ends an episode and restarts every window."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, trailing_mean
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.scoring.scores import Scores


@dataclass(frozen=True)
class Repairs:
    """Those of one component."""

    times: dict[tuple[int, int], pd.Timestamp]  # by turbine and hour position, in order of time
    mask: Mask  # (turbine, hour, 1)

    def on(self, turbine: int) -> dict[int, pd.Timestamp]:
        return {h: time for (t, h), time in self.times.items() if t == turbine}

    def of(self, turbine: int) -> "Repairs":
        """As for a farm of that turbine alone."""
        times = {(0, h): time for h, time in self.on(turbine).items()}
        return Repairs(times, self.mask[turbine : turbine + 1])

    def trailing_mean(self, values: Floats, hours: int, min_hours: int) -> Floats:
        """A trailing mean that never reaches back past a repair."""
        means = trailing_mean(values, hours, min_hours)
        for t, h in self.times:
            means[t, h : h + hours] = trailing_mean(values[t, h : h + hours], hours, min_hours)
        return means


def repairs_of(component: str, scores: Scores, failures: pd.DataFrame) -> Repairs:
    signal = scores.signals[scores.components[component][0]]
    logged = failures[failures["turbine"].isin(scores.turbines)].sort_values("time")
    times: dict[tuple[int, int], pd.Timestamp] = {}
    mask = np.zeros((len(scores.turbines), len(scores.hours), 1), bool)
    for turbine, time, repaired in logged[["turbine", "time", "component"]].to_numpy():
        at = scores.turbines.index(turbine), (time - scores.hours[0]) // HOUR
        if affects(repaired, signal) and 0 <= at[1] < len(scores.hours):
            times.setdefault(at, time)
            mask[at] = True
    return Repairs(times, mask)
