"""The daily error of a component (Geerts 2025)."""

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_mean, trailing_mean

_MIN_HOURS = 6  # one of the source's samples


def daily_error(residual_k: Floats, hours: pd.DatetimeIndex) -> Floats:
    """(turbine, hour, 1): the sensors' mean absolute residual, in each UTC day's last hour."""
    error_k = observed_mean(trailing_mean(np.abs(residual_k), 24, _MIN_HOURS), axis=2)
    return np.where(hours.hour == 23, error_k, np.nan)[..., None]
