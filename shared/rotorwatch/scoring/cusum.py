"""The tabular CUSUM of differenced residuals (Chesterman 2024)."""

import numpy as np

from rotorwatch.arrays import Floats, delayed, trailing_sum
from rotorwatch.scoring.windows import held, trailing_min

LONG_GAP_HOURS = 48


def differences(residual_k: Floats) -> Floats:
    """(..., hour, signal): the change since the last observed hour; NaN across a long gap."""
    return residual_k - delayed(held(residual_k, LONG_GAP_HOURS - 1), 1)


def upper_cusum(x: Floats, allowance: float, hours: int) -> Floats:
    """C = max(0, C + x - allowance), started `hours` ago or after the last long gap.

    `x` is (..., hour, signal); NaN leaves the sum as it is. The recursion equals a running total
    less its lowest earlier value, which needs no loop.
    """
    steps = np.nan_to_num(x.astype(np.float64) - allowance)
    # A step down that no window can make up for is a restart.
    restart = trailing_sum(~np.isnan(x), LONG_GAP_HOURS) == 0
    steps[restart] = -hours * np.abs(steps).max(initial=0)
    total = np.cumsum(steps, axis=-2)
    return (total - trailing_min(total, hours + 1, before=0)).astype(np.float32)
