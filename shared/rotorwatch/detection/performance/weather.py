"""How the wind's direction and the air's temperature move a healthy turbine's residuals."""

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Ints,
    observed_mean,
    observed_median,
    observed_quantile,
    wrapped,
)
from rotorwatch.detection.performance.residuals import (
    COLUMNS,
    IS_ANGLE,
    SECTORS,
    mean_angle,
)

_PRIOR_HOURS = 15  # a sector's own mean counts for half with so many hours
_PRIOR_K2_HOURS = 5000  # and the slope on temperature with this sum of squares
_WAKE_PERCENT = 2.0  # a smaller lack of wind in a sector cannot be told from noise
_NORTH_HOURS = 400  # of production, over which a direction's north mark is taken as fixed


def fit_weather(hourly: Floats, sector: Ints, warmer_k: Floats) -> tuple[Floats, Floats, Floats]:
    """From (COLUMNS, hour): the mean and standard deviation by sector, and the slope per kelvin."""
    usual, scatter = np.full((2, len(COLUMNS), SECTORS + 1), np.nan, np.float32)
    per_k = np.zeros(len(COLUMNS), np.float32)
    for c, values in enumerate(hourly):
        if (known := ~np.isnan(values)).sum() < 2 * _PRIOR_HOURS:
            continue
        values, at, x = values[known], sector[known], warmer_k[known]
        centre = observed_median(values)
        if IS_ANGLE[c]:
            values, centre = _from_north(values, follow=COLUMNS[c] == "direction")
        else:
            values = values - centre
        bound = observed_quantile(np.abs(values), 0.98)
        values, hours = values.clip(-bound, bound), np.bincount(at, None, SECTORS + 1)
        for _ in range(3):  # each of the two is fitted to what the other leaves
            rest = values - per_k[c] * x
            mean = (np.bincount(at, rest, len(hours)) + _PRIOR_HOURS * rest.mean()) / (
                hours + _PRIOR_HOURS
            )
            per_k[c] = ((values - mean[at]) * x).sum() / ((x * x).sum() + _PRIOR_K2_HOURS)
        squares = (rest - mean[at]) ** 2
        pooled = np.bincount(at, squares, len(hours)) + 3 * _PRIOR_HOURS * squares.mean()
        usual[c] = centre + mean
        scatter[c] = np.sqrt((pooled / (hours + 3 * _PRIOR_HOURS)).clip(1e-4))
    return usual, scatter, per_k


def _from_north(degrees: Floats, follow: bool) -> tuple[Floats, Floats]:
    """The angles around their centre, and that centre. North marks get reset, so with `follow`
    each stretch has its own, and the last one is returned."""
    stretches = np.array_split(degrees, max(len(degrees) // _NORTH_HOURS, 1) if follow else 1)
    centres = [mean_angle(each, axis=0) for each in stretches]
    around = (wrapped(each - centre) for each, centre in zip(stretches, centres, strict=True))
    return np.concatenate(list(around)), centres[-1]


def fit_wakes(wind_ms: Floats, sector: Ints) -> Floats:
    """(turbine, sector): how much more wind the turbines in front get, as a factor.

    What a turbine lacks from every direction is its site or its anemometer, and is no wake.
    """
    wake = np.ones((len(wind_ms), SECTORS + 1), np.float32)
    log = 100 * np.log(wind_ms)
    log -= observed_mean(log, axis=0)
    seen = [s for s in range(SECTORS) if (sector == s).sum() >= 2 * _PRIOR_HOURS]
    if seen:
        excess = np.stack([observed_median(log[:, sector == s], axis=1) for s in seen], axis=1)
        excess -= observed_median(excess, axis=1)[:, None]
        lack = observed_quantile(excess, 0.75, axis=0) - excess
        wake[:, seen] = np.exp(np.where(lack > _WAKE_PERCENT, lack, 0) / 100)
    return wake
