"""Medians across turbines (axis 0)."""

import numpy as np

from rotorwatch.arrays import Floats, Ints
from rotorwatch.farm.quorum import MIN_FLEET

_CHUNK_HOURS = 500  # worked on at once, to stay in the cache


def majority_shift(own_k: Floats) -> Floats:
    """How far more than half of the turbines have moved the same way; NaN among too few."""
    ordered, present = np.sort(own_k, axis=0), (~np.isnan(own_k)).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, n // 2, 0)[0] for n in (present - 1, present))
    return np.where(present[0] >= MIN_FLEET, np.maximum(low, 0) + np.minimum(high, 0), np.nan)


def peer_median(values: Floats) -> Floats:
    """For each turbine, the median of the others; NaN with fewer than two of them.

    Leaving itself out keeps a faulty turbine from raising its own yardstick in a small fleet.
    """
    if len(values) < MIN_FLEET:
        return np.full_like(values, np.nan)
    if values.ndim > 1 and values.shape[1] > _CHUNK_HOURS:
        chunks = np.split(values, range(_CHUNK_HOURS, values.shape[1], _CHUNK_HOURS), axis=1)
        return np.concatenate([peer_median(chunk) for chunk in chunks], axis=1)
    observed = ~np.isnan(values)
    ordered = np.sort(values, axis=0)
    present = observed.sum(axis=0, keepdims=True)

    def at(position: Ints) -> Floats:
        return np.take_along_axis(ordered, np.clip(position, 0, len(values) - 1), axis=0)

    def without_own(position: Ints) -> Floats:
        here = at(position)
        return np.where(values <= here, at(position + 1), here)

    of_others = (without_own((present - 2) // 2) + without_own((present - 1) // 2)) / 2
    of_all = (at((present - 1) // 2) + at(present // 2)) / 2
    return np.where(
        present - observed >= MIN_FLEET - 1, np.where(observed, of_others, of_all), np.nan
    )
