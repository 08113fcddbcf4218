"""Finds unlogged faults in training data by robust refitting."""

import numpy as np

from rotorwatch.arrays import (
    MAD_TO_SIGMA,
    Mask,
    anywhere,
    observed_median,
    trailing_mean,
    trailing_sum,
)
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.models.conditions import Conditions
from rotorwatch.models.ridge import fit_ridge

_WEEK_HOURS = 168
_ROUNDS = 3
_SIGMAS, _FLOOR_K = 3.5, 2.0


def screen(data: Hourly, healthy: Mask) -> Mask:
    """`healthy` without the weeks in which a signal ran far hotter than a linear fit explains.

    Both masks are (turbine, hour, monitored signal). Each round refits on what the last one kept.
    """
    conditions = Conditions.fit(data, anywhere(healthy, 2))
    kept = healthy.copy()
    for t in range(len(data.turbines)):
        turbine = data.turbine(t)
        inputs, measured = conditions.inputs(turbine, t), turbine.measured[0]
        for _ in range(_ROUNDS):
            residual_k = measured - inputs @ fit_ridge(inputs, measured, kept[t])
            weekly_k = trailing_mean(np.where(healthy[t], residual_k, np.nan), _WEEK_HOURS, 24)
            usual_k = np.where(kept[t], weekly_k, np.nan)
            centre_k = observed_median(usual_k)
            spread_k = MAD_TO_SIGMA * observed_median(np.abs(usual_k - centre_k))
            hot = weekly_k - centre_k > np.maximum(_SIGMAS * spread_k, _FLOOR_K)
            # Leave out the whole week over which a hot mean was taken.
            now_kept = healthy[t] & (trailing_sum(hot[::-1], _WEEK_HOURS)[::-1] == 0)
            if np.array_equal(now_kept, kept[t]):
                break
            kept[t] = now_kept
    return kept
