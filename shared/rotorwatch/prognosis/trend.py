"""When a rising excess temperature will reach the level at which the part fails.

Every curve on a grid of onsets and curvatures is weighed against the data, under every noise on a
grid of sizes and autocorrelations, beside curves that no longer rise. The size of a curve is
integrated out exactly. Nothing is drawn at random.
"""

from dataclasses import dataclass
from itertools import product
from statistics import NormalDist

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.prognosis.life import HORIZON_DAYS

MIN_POINTS = 3
SIGNIFICANT = 0.8  # the probability that the excess is still rising

# Rising curves: days since onset, and how many times e the slope has grown since then.
_BEND_PRIOR = {-1.0: 0.05, 0.01: 0.25, 0.6: 0.25, 1.2: 0.2, 2.0: 0.15, 3.0: 0.1}
_AGE_DAYS, _BEND = np.array(list(product(np.geomspace(12, 360, 40), _BEND_PRIOR))).T
# Curves that have stopped: days since they did, days that the rise took, share of it that is left.
_STOPPED = np.array(list(product(np.geomspace(10, 120, 16), (1, 15, 50), (1, 0.4)))).T
_PRIOR = np.concatenate(
    [
        0.55 * np.array([_BEND_PRIOR[bend] for bend in _BEND]) / len(set(_AGE_DAYS)),
        np.full(_STOPPED.shape[1], 0.15 / _STOPPED.shape[1]),
        [0.3],  # nothing but noise
    ]
)
# The noise of a window mean: its standard deviation, its correlation over a week, and the share by
# which a fault's heat comes and goes with the wind.
_NOISE_K, _WEEKLY_CORRELATION, _WIND_SHARE = np.array(
    list(product(np.geomspace(0.2, 4, 7), (0.4, 0.8), (0, 0.2)))
).T[..., None, None]
_BASELINE_K, _RISE_K = 1.0, 10.0  # prior standard deviations

# Evenly spread points in place of random draws: a curve, its size, and the level of failure.
_POINTS = 512
_U_CURVE = (np.arange(_POINTS) + 0.5) / _POINTS
_U_SIZE, _U_LEVEL = (0.5 + np.outer([0.7548776662, 0.5698402910], np.arange(_POINTS))) % 1
_Z_SIZE = np.array([NormalDist().inv_cdf(u) for u in _U_SIZE])


@dataclass(frozen=True)
class Trend:
    """An uncalibrated RUL forecast. `centre` and `spread` are of log(1 + days)."""

    slope_k_per_day: float
    centre: float  # the median
    spread: float  # half the distance between the 16 % and 84 % quantiles


def fit_trend(
    days: Floats, excess_k: Floats, window_days: int, limit_k: float, limit_spread: float
) -> Trend | None:
    """None unless the excess is significantly rising.

    `excess_k` holds means of windows that do not overlap, and `days` when each ended, the present
    being 0. The level of failure is log-logistic about `limit_k`, and above the present level,
    since the part still runs: that gives an answer beyond the limit too.
    """
    curves = _curves(days[:, None] - window_days * np.array([1, 3, 5]) / 6).mean(axis=2)
    weeks_apart = np.abs(days[:, None] - days) / 7
    heat_k = np.convolve(np.pad(excess_k.clip(0), 1, "edge"), np.ones(3) / 3, "valid")
    noise = _NOISE_K**2 * _WEEKLY_CORRELATION**weeks_apart + _WIND_SHARE**2 * np.diag(heat_k**2)
    covariance = noise + _BASELINE_K**2
    inverse = np.linalg.inv(covariance)
    weighed = curves @ inverse  # (noise, curve, point)
    precision = (weighed * curves).sum(axis=2) + _RISE_K**-2
    rise_k = weighed @ excess_k / precision
    misfit = inverse @ excess_k @ excess_k + np.linalg.slogdet(covariance)[1]
    evidence = (rise_k**2 * precision - np.log(precision * _RISE_K**2) - misfit[:, None]) / 2
    posterior = _PRIOR * np.exp(evidence - evidence.max())
    rising = (posterior * (rise_k > 0))[:, : len(_BEND)] / posterior.sum()
    if rising.sum() < SIGNIFICANT:
        return None

    drawn = np.searchsorted(rising.cumsum(), _U_CURVE * rising.sum())
    n, c = np.unravel_index(drawn, rising.shape)
    size_k = np.maximum(rise_k[n, c] + _Z_SIZE / np.sqrt(precision[n, c]), 1e-3)
    unexplained = (inverse @ excess_k).sum(axis=1)[n] - size_k * weighed.sum(axis=2)[n, c]
    level_k = np.maximum(size_k + _BASELINE_K**2 * unexplained, 1e-3)
    rate = _BEND[c] / _AGE_DAYS[c]
    slope = size_k * rate / -np.expm1(-_BEND[c])
    margin_k = _failure_level(level_k, limit_k, limit_spread) - level_k
    # A curve that flattens out below the level of failure never gets there.
    left_days = np.log(np.maximum(1 + rate * margin_k / slope, 1e-300)) / rate
    logs = np.log1p(left_days.clip(0, HORIZON_DAYS))
    low, centre, high = np.quantile(logs, [0.16, 0.5, 0.84])
    return Trend(float(np.median(slope)), float(centre), max(float(high - low) / 2, 0.1))


def _curves(days: Floats) -> Floats:
    """(curve, *days.shape): the rising ones, which reach 1 today, the stopped ones, and zero."""
    age, bend = _AGE_DAYS[:, None, None], _BEND[:, None, None]
    rising = np.expm1(bend * (1 + days / age).clip(0)) / np.expm1(bend)
    since, took, left = _STOPPED[..., None, None]
    stopped = (1 + (days + since) / took).clip(0, 1) - (1 - left) * (1 + days / since).clip(0)
    return np.concatenate([rising, stopped, np.zeros((1, *days.shape))])


def _failure_level(level_k: Floats, limit_k: float, spread: float) -> Floats:
    scale = spread * np.sqrt(3) / np.pi
    log_survival = np.log(_U_LEVEL) - np.logaddexp(0, np.log(level_k / limit_k) / scale)
    return limit_k * np.exp(scale * (np.log(-np.expm1(log_survival)) - log_survival))
