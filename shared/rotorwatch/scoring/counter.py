"""The rolling count of exceedances (Appel 2024)."""

import numpy as np

from rotorwatch.arrays import Floats, delayed


def reached_by(values: Floats, count: int, hours: int) -> Floats:
    """The highest value that `count` of the last `hours` reach; NaN if fewer were observed.

    It passes a threshold exactly when the counter of that threshold's exceedances does.
    """
    recent = np.stack([delayed(-values, lag) for lag in range(hours)], axis=-1)
    recent.sort(axis=-1)  # NaN sorts last
    return -recent[..., count - 1]
