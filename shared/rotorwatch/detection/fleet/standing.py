"""The fleet model, and each part's standing: kelvin above its peers at equal load and weather.

The model has no per-turbine terms and needs no training. Each day it is fitted to the last four
weeks of one turbine type, so it never guesses at a season, and a new turbine or sensor is compared
within days.
"""

import numpy as np

from rotorwatch.arrays import MAD_TO_SIGMA, Floats, Mask, observed_median, ratio, stack_signals
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.scoring.days import daily_means
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.farm.settings import FleetSettings
from rotorwatch.models.conditions import quantity
from rotorwatch.parallel import in_parallel

MODEL_DAYS = 28
# No healthy part of one type stands this far above the coolest, however few the turbines are.
ABOVE_COOL_K = 14.0
_MIN_HOURS = 4  # of a day
_RIDGE = 1e-2  # in turbine-hours, for inputs of order one
# A spread between few turbines is drawn towards a usual one, which counts as this many turbines.
_USUAL_SPREAD_K, _PRIOR_TURBINES = 2.0, 4


def daily_conditions(data: Hourly, rated_power_kw: float) -> tuple[Floats, Floats]:
    """(turbine, day, input) with the load first, and the hours of production (turbine, day, 1).

    The air temperature is the farm's median, so one turbine's thermometer cannot move a standing.
    """
    load = quantity(data, "power") / np.float32(rated_power_kw)
    speed = quantity(data, "generator_speed", "rotor_speed")
    air_c = observed_median(quantity(data, "ambient_temperature", "nacelle_temperature"))
    air = np.where(np.isnan(load), np.nan, air_c / 20)
    inputs, hours = daily_means(stack_signals([load, load**2, air, speed]), data.hours)
    # Speed has no common unit, and where it is missing the peers' stands in.
    speed = np.log(np.maximum(inputs[..., 3], 0.1))
    inputs[..., 3] = np.where(np.isnan(speed), observed_median(speed), speed)
    hours = hours[..., :1]
    # A day of few hours holds more of warming up.
    return np.concatenate([np.nan_to_num(inputs), hours / 24], axis=-1), hours


def at_equal_load(measured_c: Floats, hours: Floats, inputs: Floats) -> Floats:
    """(turbine, day, signal): the daily means of the turbines of one type, less what load and
    weather explain. Only the differences between turbines mean anything."""
    residual_k = np.full_like(measured_c, np.nan)
    x = inputs.astype(np.float64)

    def one(s: int) -> None:
        weight = np.where(hours[..., s] >= _MIN_HOURS, hours[..., s], 0)[..., None]
        slopes = _slopes(x, np.nan_to_num(measured_c[..., s, None]), weight)
        own_k = measured_c[..., s] - (x * slopes).sum(axis=2)
        residual_k[..., s] = np.where(weight[..., 0] > 0, own_k, np.nan)

    in_parallel(one, range(measured_c.shape[2]))
    return residual_k


def above_cool_third(levels_k: Floats) -> Floats:
    """Over axis 0: how far each lies above the mean of the coolest third, or of the coolest two.

    In a small farm, or one that splits into two groups, the median may itself be a hot part.
    """
    present = (~np.isnan(levels_k)).sum(axis=0)
    count = np.maximum(present // 3, 2)
    totals = np.cumsum(np.sort(levels_k, axis=0), axis=0)
    cool_k = np.take_along_axis(totals, np.minimum(count, len(totals))[None] - 1, axis=0) / count
    return np.where(present >= MIN_FLEET, levels_k - cool_k, np.nan).astype(np.float32)


def median_is_sound(limit_k: Floats, above_cool_k: Floats) -> Mask:
    """(day, signal): the `outlier_limit` would tell of a part that stands far above the coolest.

    It would not among too few turbines, or where many run hot and so raise the median or the limit.
    """
    return limit_k + observed_median(above_cool_k) < 1.25 * ABOVE_COOL_K


def _slopes(x: Floats, y: Floats, weight: Floats) -> Floats:
    """(day, input): weighted least squares on the last MODEL_DAYS.

    Each turbine is centred on its own means, so that a hot one cannot tilt the slopes.
    """
    both = np.concatenate([x, y], axis=2)
    size, weighted = both.shape[2], both * weight
    products = weighted.transpose(1, 2, 0) @ both.transpose(1, 0, 2)
    moments = _last_days(products.reshape(-1, size * size)).reshape(-1, size, size)
    sums, hours = _last_days(weighted), _last_days(weight.astype(np.float64))
    moments -= (sums / np.maximum(hours, 1)).transpose(1, 2, 0) @ sums.transpose(1, 0, 2)
    gram = moments[:, :-1, :-1] + _RIDGE * np.eye(size - 1)
    return np.linalg.solve(gram, moments[:, :-1, -1:])[..., 0]


def _last_days(values: Floats) -> Floats:
    total = np.cumsum(values, axis=-2)
    total[..., MODEL_DAYS:, :] = total[..., MODEL_DAYS:, :] - total[..., :-MODEL_DAYS, :]
    return total


def outlier_limit(standing_k: Floats, settings: FleetSettings) -> Floats:
    """(day, signal): the standing above which a part is an outlier; NaN among too few turbines.

    It lies `outlier_margin_k` beyond two robust spreads between the turbines, and beyond the
    warmest quarter too: so many warm turbines are a variant, not outliers.
    """
    present = (~np.isnan(standing_k)).sum(axis=0)
    spread_k, warm_k = spread_and_warm_group(standing_k)
    limit_k = settings.outlier_margin_k + np.fmax(2 * spread_k, warm_k + spread_k)
    return np.where(present >= settings.min_turbines, limit_k, np.nan).astype(np.float32)


def spread_and_warm_group(standing_k: Floats) -> tuple[Floats, Floats]:
    """Over axis 0: the robust spread, and the standing that over a quarter of turbines reach."""
    present = (~np.isnan(standing_k)).sum(axis=0)
    mad_k = observed_median(np.abs(standing_k - observed_median(standing_k)))
    variance = present * (MAD_TO_SIGMA * mad_k) ** 2 + _PRIOR_TURBINES * _USUAL_SPREAD_K**2
    place = np.maximum(present - 1 - np.maximum(present // 4, 1), 0)
    warm_k = np.take_along_axis(np.sort(standing_k, axis=0), place[None], axis=0)[0]
    return np.sqrt(ratio(variance, present + _PRIOR_TURBINES)), warm_k
