"""Finds unlogged faults in training data by robust refitting."""

import numpy as np

from rotorwatch.arrays import (
    MAD_TO_SIGMA,
    Floats,
    Mask,
    anywhere,
    delayed,
    observed_mean,
    observed_median,
    time_series,
    trailing_mean,
    trailing_sum,
)
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.models.conditions import Conditions
from rotorwatch.models.ridge import fit_ridge
from rotorwatch.parallel import in_parallel

_WEEK_HOURS = 168
_ROUNDS = 3
_SIGMAS, _FLOOR_K = 3.5, 2.0


def screen(data: Hourly, healthy: Mask) -> Mask:
    """`healthy` without the weeks in which a signal ran far hotter than a linear fit explains.

    Both masks are (turbine, hour, monitored signal). Each round refits on what the last one kept.
    """
    conditions = Conditions.fit(data, anywhere(healthy, 2))

    def one(t: int) -> Mask:
        turbine = data.turbine(t)
        return _screened(conditions.inputs(turbine, t), turbine.measured[0], healthy[t])

    return np.stack(in_parallel(one, range(len(data.turbines))))


def _screened(inputs: Floats, measured_c: Floats, healthy: Mask) -> Mask:
    """(hour, signal) of one turbine. A signal is fitted again only while its hours change."""
    kept, own = healthy.copy("F"), np.arange(healthy.shape[1])
    for _ in range(_ROUNDS):
        use, was_kept, own_c = healthy[:, own], kept[:, own], measured_c[:, own]
        residual_k = own_c - (fit_ridge(inputs, own_c, was_kept).T @ inputs.T).T
        weekly_k = trailing_mean(np.where(use, residual_k, np.nan), _WEEK_HOURS, 24)
        usual_k = np.where(was_kept, weekly_k, np.nan)
        centre_k = observed_median(usual_k)
        spread_k = MAD_TO_SIGMA * observed_median(np.abs(usual_k - centre_k))
        hot = weekly_k - centre_k > np.maximum(_SIGMAS * spread_k, _FLOOR_K)
        # Leave out the whole week over which a hot mean was taken.
        kept[:, own] = use & (trailing_sum(hot[::-1], _WEEK_HOURS)[::-1] == 0)
        if not len(own := own[(kept[:, own] != was_kept).any(axis=0)]):
            break
    return kept


def linear_residuals(data: Hourly, healthy: Mask) -> Floats:
    """(turbine, hour, monitored signal): what a linear fit leaves; NaN where not `healthy`.

    The slopes come from the changes from one day to the next, so that a lasting step hardly bends
    them and stays whole in the residual.
    """
    conditions, residual_k = Conditions.fit(data, anywhere(healthy, 2)), time_series(healthy.shape)

    def one(t: int) -> None:
        turbine = data.turbine(t)
        measured_c = np.where(healthy[t], turbine.measured[0], np.nan)
        inputs = conditions.inputs(turbine, t)
        swings, swings_k = (x - delayed(x, 24) for x in (inputs, measured_c))
        swings[:, -1] = 1
        slopes = fit_ridge(swings, swings_k, ~np.isnan(swings_k))[:-1]
        error_k = measured_c - inputs[:, :-1] @ slopes
        residual_k[t] = error_k - observed_mean(error_k, 0)

    in_parallel(one, range(len(data.turbines)))
    return residual_k
