"""Rows of one turbine and time that differ: corrections, or two turbines under one name."""

import numpy as np
import pandas as pd

from rotorwatch.reading.table import Mask

_FEWEST_TIMES = 6
_ROUNDING = 0.5


def may_be_clock_change(times: pd.DatetimeIndex) -> Mask:
    """Early on a Sunday in the autumn of either hemisphere, when an hour comes twice."""
    return np.asarray((times.day_of_week == 6) & (times.hour < 4) & times.month.isin((4, 10, 11)))


def are_two_turbines(frame: pd.DataFrame, times: int, has_name: bool = True) -> bool:
    """Whether a fifth of so many `times` come twice, and then differ in most signals.

    Less proves it where nothing in the table `has_name` of the turbine.
    """
    repeated = frame[frame.index.duplicated(keep=False)]
    groups = repeated[~may_be_clock_change(pd.DatetimeIndex(repeated.index))].groupby(level=0)
    twice = (groups.count() > 1).sum()
    high, low = groups.max(), groups.min()
    compared = (twice >= max(_FEWEST_TIMES if has_name else 2, times / 5)) & (
        high.max() > low.min()
    )
    differing = compared & ((high - low > _ROUNDING + 1e-3 * high.abs()).sum() > 0.6 * twice)
    # One signal that is sent again with other values has been corrected.
    return bool(differing.sum() >= max(2 if has_name else 1, compared.sum() / 3))
