"""How an excess began: as a step, or as a ramp over weeks."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats

_BLOCK_HOURS = 12
_RAMP_DAYS = (10, 20, 40, 80)
_MIN_BLOCKS = 6  # with a verdict, before the onset
# Residuals wander with the weather, so about two days make one independent observation.
_BLOCKS_PER_OBSERVATION = 4


@dataclass(frozen=True)
class Onset:
    start: int  # the position of its first hour
    profile: Floats  # (hour,): 0 before, and 1 at the end
    step_odds: float  # log odds of a step against the best ramp


def find_onset(residual_k: Floats) -> Onset | None:
    """The rise that fits the (hour,) residuals best; None if there is too little, or no rise."""
    skipped = len(residual_k) % _BLOCK_HOURS
    blocks = residual_k[skipped:].reshape(-1, _BLOCK_HOURS)
    count = (~np.isnan(blocks)).sum(axis=1)
    at = np.flatnonzero(count)
    if len(at) < 2 * _MIN_BLOCKS:
        return None
    weight = count[at] / count.sum()
    mean_k = np.nansum(blocks[at], axis=1, dtype=float) / count[at]
    mean_k -= weight @ mean_k
    starts = at[_MIN_BLOCKS:-1]
    age = at - starts[:, None] + 1.0

    fits = []
    for length in (1, *(days * 24 // _BLOCK_HOURS for days in _RAMP_DAYS)):
        shape = (age / length).clip(0, 1)
        shape -= (shape @ weight)[:, None]
        explained = (shape @ (weight * mean_k)).clip(min=0) ** 2 / (shape**2 @ weight)
        unexplained = max(weight @ mean_k**2 - explained.max(), 1e-6)
        fits.append((unexplained, length, int(starts[explained.argmax()])))
    step, ramp = fits[0], min(fits[1:])
    _, length, first = min(step, ramp)
    start = skipped + first * _BLOCK_HOURS
    profile = ((np.arange(len(residual_k)) - start + 1) / (length * _BLOCK_HOURS)).clip(0, 1)
    observations = len(at) / _BLOCKS_PER_OBSERVATION
    return Onset(start, profile / profile[-1], float(observations / 2 * np.log(ramp[0] / step[0])))
