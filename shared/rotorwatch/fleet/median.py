"""Medians across turbines (axis 0), and when a fleet is whole enough to have one."""

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask

# Between two turbines there is no majority to say which one is odd.
MIN_FLEET = 3


def has_quorum(present: Ints, turbines: int) -> Mask:
    """Chesterman's safeguard: none may be missing below 5 turbines, 20 % below 10, else 40 %."""
    allowed = 0.0 if turbines < 5 else 0.2 if turbines < 10 else 0.4
    return (turbines - present <= allowed * turbines + 1e-9) & (present >= MIN_FLEET)


def peer_median(values: Floats) -> Floats:
    """For each turbine, the median of the others; NaN with fewer than two of them.

    Leaving itself out keeps a faulty turbine from raising its own yardstick in a small fleet.
    """
    observed = ~np.isnan(values)
    if len(values) < MIN_FLEET:
        return np.full_like(values, np.nan)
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
