"""Estimates with 95 % intervals. What cannot be estimated is NaN."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

DRAWS = 2000  # of a bootstrap, or of random alerts
_Z = 1.959964
_TAILS = 0.025, 0.975


@dataclass(frozen=True)
class Estimate:
    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def wilson(successes: int, trials: int) -> Estimate:
    """A share, with Wilson's score interval."""
    if not trials:
        return Estimate()
    centre = (successes + _Z**2 / 2) / (trials + _Z**2)
    half = _Z * (successes * (1 - successes / trials) + _Z**2 / 4) ** 0.5 / (trials + _Z**2)
    return Estimate(successes / trials, max(centre - half, 0), min(centre + half, 1))


def poisson(count: int, exposure: float) -> Estimate:
    """A rate, with Garwood's exact interval."""
    if not exposure:
        return Estimate()
    low = float(gammaincinv(count, _TAILS[0])) if count else 0.0
    high = float(gammaincinv(count + 1, _TAILS[1]))
    return Estimate(count / exposure, low / exposure, high / exposure)


def median(values: ArrayLike) -> Estimate:
    """With a bootstrap interval."""
    values = np.asarray(values, float)
    if not values.size:
        return Estimate()
    return around(float(np.median(values)), np.median(_resampled(values), axis=1))


def total(parts: ArrayLike) -> Estimate:
    """The sum of independent parts, with a bootstrap interval."""
    parts = np.asarray(parts, float)
    return around(float(parts.sum()), _resampled(parts).sum(axis=1))


def mean_of_draws(draws: ArrayLike) -> Estimate:
    """The mean of those that are not NaN, and the range that holds 95 % of them."""
    draws = np.asarray(draws, float)
    draws = draws[~np.isnan(draws)]
    return around(float(draws.mean()), draws) if draws.size else Estimate()


def around(value: float, draws: ArrayLike) -> Estimate:
    return Estimate(value, *np.quantile(np.asarray(draws), _TAILS).tolist())


def _resampled(values: np.ndarray) -> np.ndarray:
    return np.random.default_rng(0).choice(values, (DRAWS, len(values)))
