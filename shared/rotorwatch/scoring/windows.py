"""Trailing windows that several indicators share. Time is axis -2."""

import numpy as np

from rotorwatch.arrays import Floats


def trailing_min(values: Floats, hours: int, before: float) -> Floats:
    """Over each hour and the `hours - 1` before it. `before` stands for what precedes the data."""
    from scipy.ndimage import minimum_filter1d  # slow to import, and the default rule needs none

    return minimum_filter1d(
        values, hours, axis=-2, mode="constant", cval=before, origin=(hours - 1) // 2
    )


def held(values: Floats, hours: int) -> Floats:
    """Each gap filled with the last value, for up to `hours`."""
    position = np.arange(values.shape[-2], dtype=np.int32)[:, None]
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, position), axis=-2)
    return np.where(position - last <= hours, np.take_along_axis(values, last, -2), np.nan)
