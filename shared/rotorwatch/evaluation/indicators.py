"""Monotonicity, trendability and prognosability of a health indicator, as in Hes (2025)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, ratio
from rotorwatch.evaluation.zones import ZONE

_MIN_DAYS = 14
_POINTS = 100  # to which runs of different lengths are resampled


@dataclass(frozen=True)
class IndicatorQuality:
    """Each is 1 at best. All but monotonicity need two runs."""

    runs: int
    monotonicity: float = np.nan
    trendability: float = np.nan  # the weakest correlation between two runs
    mean_trendability: float = np.nan
    prognosability: float = np.nan


def indicator_quality(runs: Sequence[Floats]) -> IndicatorQuality:
    """Score runs to failure. Each is the indicator up to one failure, (day,), two or more."""
    if not runs:
        return IndicatorQuality(0)
    monotonicity = float(np.mean([abs(np.sign(np.diff(run)).mean()) for run in runs]))
    if len(runs) < 2:
        return IndicatorQuality(1, monotonicity)
    grid = np.linspace(0, 1, _POINTS)
    even = np.array([np.interp(grid, np.linspace(0, 1, len(run)), run) for run in runs])
    centred = even - even.mean(axis=1, keepdims=True)
    unit = np.nan_to_num(ratio(centred, np.linalg.norm(centred, axis=1, keepdims=True)))
    correlation = np.abs(unit @ unit.T)[np.triu_indices(len(runs), 1)]
    rise = np.abs(even[:, -1] - even[:, 0]).mean()
    prognosability = float(np.exp(-even[:, -1].std() / rise)) if rise else np.nan
    return IndicatorQuality(
        len(runs), monotonicity, float(correlation.min()), float(correlation.mean()), prognosability
    )


def runs_to_failure(
    health: pd.DataFrame, failures: pd.DataFrame, since: pd.Timestamp
) -> list[Floats]:
    """The daily excess in K over the 210 days before each failure, or since the one before it."""
    runs = []
    for (turbine, component), times in failures.groupby(["turbine", "component"])["time"]:
        own = health[(health["turbine"] == turbine) & (health["component"] == component)]
        start = since
        for time in times.sort_values():
            days = own["day"].between(max(start, time - ZONE), time.floor("D"), inclusive="left")
            runs.append(own["excess_k"][days].dropna().to_numpy())
            start = max(since, time)
    return [run for run in runs if len(run) >= _MIN_DAYS]
