"""Hourly arrays summed by UTC day, and trailing windows of days. Time is axis -2."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rotorwatch.arrays import Floats, Ints, observed_median, ratio
from rotorwatch.cleaning.hourly import DAY, HOUR


def days_of(hours: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The start of every day that holds one of these hours."""
    return pd.date_range(hours[0].floor("D"), hours[-1].floor("D"), freq="D", unit="us")


def daily_means(values: Floats, hours: pd.DatetimeIndex) -> tuple[Floats, Floats]:
    """(turbine, hour, any) to two (turbine, day, any): the mean, and the hours observed."""
    before, after = hours[0].hour, 23 - hours[-1].hour
    shape = len(values), (before + len(hours) + after) // 24, values.shape[2]
    total, count = np.empty((2, *shape), np.float32)
    for t, own in enumerate(values):
        by_day = np.pad(own, ((before, after), (0, 0)), constant_values=np.nan)
        by_day = by_day.reshape(shape[1], 24, shape[2])
        observed = ~np.isnan(by_day)
        total[t], count[t] = np.where(observed, by_day, 0).sum(axis=1), observed.sum(axis=1)
    return ratio(total, count), count


def as_of_hours(daily: Floats, days: pd.DatetimeIndex, hours: pd.DatetimeIndex) -> Floats:
    """(turbine, day, any) to (turbine, hour, any): the last day that has ended with each hour."""
    ended = np.asarray((hours + HOUR - days[0]) // DAY)
    padded = np.pad(daily, ((0, 0), (1, 1), (0, 0)), constant_values=np.nan)
    return np.take(padded, ended.clip(0, len(days) + 1), axis=1)


def window_mean(
    daily: Floats, weight: Floats, days: int, min_weight: float, first: Ints | None = None
) -> Floats:
    """The weighted mean of the last `days`; NaN if they weigh less than `min_weight`.

    `first` gives, for each day, the earliest day that its window may reach back to.
    """
    weight = np.where(np.isnan(daily), 0, weight)
    windows = _windows(np.nan_to_num(daily) * weight, days, first), _windows(weight, days, first)
    total, count = (np.nansum(each, axis=0) for each in windows)
    return ratio(total, np.where(count >= min_weight, count, 0))


def window_median(daily: Floats, days: int, min_days: int, first: Ints | None = None) -> Floats:
    """The median of the last `days`; NaN if fewer than `min_days` are known."""
    windows = _windows(daily, days, first)
    return np.where((~np.isnan(windows)).sum(axis=0) >= min_days, observed_median(windows), np.nan)


def _windows(daily: Floats, days: int, first: Ints | None) -> Floats:
    """(days back, turbine, day, any)."""
    padded = np.pad(daily, ((0, 0), (days - 1, 0), (0, 0)), constant_values=np.nan)
    windows = np.moveaxis(sliding_window_view(padded, days, axis=1), -1, 0)
    if first is None:
        return windows
    day = np.arange(daily.shape[1])[:, None] + np.arange(1 - days, 1)[:, None, None, None]
    return np.where(day >= first, windows, np.nan)
