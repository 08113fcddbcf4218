"""Hourly arrays summed by UTC day, and trailing windows of days. Time is axis -2."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    delayed,
    ratio,
    sorted_quantile,
    time_series,
    trailing_sum,
    zero_filled,
)
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.parallel import blocks, in_parallel


def days_of(hours: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The start of every day that holds one of these hours."""
    return pd.date_range(hours[0].floor("D"), hours[-1].floor("D"), freq="D", unit="us")


def day_ends(hours: pd.DatetimeIndex) -> Ints:
    """The position of each day's last hour."""
    return np.append(np.arange(23 - hours[0].hour, len(hours) - 1, 24), len(hours) - 1)


def daily_means(
    values: Floats, hours: pd.DatetimeIndex, columns: slice | list[int] = np.s_[:]
) -> tuple[Floats, Floats]:
    """(turbine, hour, any) to two (turbine, day, `columns`): the mean, and the hours observed."""
    before, width = hours[0].hour, values[:0, :0, columns].shape[2]
    days = -(-(before + len(hours)) // 24)
    total, count = time_series((2, len(values), days, width))

    def add_up(rows: slice) -> None:
        whole_days = np.full((rows.stop - rows.start, width, 24 * days), np.nan, np.float32)
        whole_days[..., before : before + len(hours)] = values[rows].mT[:, columns]
        by_day = whole_days.reshape(len(whole_days), width, days, 24)
        observed = ~np.isnan(by_day)
        total[rows] = np.einsum("tsdh->tds", zero_filled(by_day, observed))
        count[rows] = np.einsum("tsdh->tds", observed.view(np.uint8))

    in_parallel(add_up, blocks(0, len(values), len(hours) * width))
    return ratio(total, count), count


def daily_residuals(
    measured: Floats, expected: Floats, hours: pd.DatetimeIndex
) -> tuple[Floats, Floats]:
    """`daily_means` of the difference, which for a whole farm at once would double its memory."""
    found = time_series((2, len(measured), len(days_of(hours)), measured.shape[2]))

    def one(rows: slice) -> None:
        found[0, rows], found[1, rows] = daily_means(measured[rows] - expected[rows], hours)

    in_parallel(one, blocks(0, len(measured), len(hours) * measured.shape[2]))
    return found[0], found[1]


def as_of_hours(
    daily: Floats, days: pd.DatetimeIndex, hours: pd.DatetimeIndex, before: float = np.nan
) -> Floats:
    """(turbine, day, any) to (turbine, hour, any): the last day that has ended with each hour.

    `before` stands in where no such day is given.
    """
    first = (hours[0] + HOUR - days[0]) // HOUR
    edge = np.full((len(daily), daily.shape[2], 1), before, daily.dtype)
    starts = np.clip(24 * np.arange(1, daily.shape[1] + 2) - first, 0, len(hours))
    lengths = np.diff(starts, prepend=0, append=len(hours))
    return np.concatenate([edge, daily.mT, edge], axis=2).repeat(lengths, axis=2).mT


def window_mean(
    daily: Floats, weight: Floats, days: int, min_weight: float, first: Ints | None = None
) -> Floats:
    """The weighted mean of the last `days`; NaN if they weigh less than `min_weight`.

    `first` gives, for each day, the earliest day that its window may reach back to.
    """
    known = ~np.isnan(daily + weight)
    total, count = (
        _window_sum(zero_filled(each, known), days, first) for each in (daily * weight, weight)
    )
    return ratio(total, count * (count >= min_weight))


def _window_sum(daily: Floats, days: int, first: Ints | None) -> Floats:
    if first is None:
        return trailing_sum(daily, days)
    before = time_series((len(daily), daily.shape[1] + 1, daily.shape[2]), 0, float)
    np.cumsum(daily, axis=1, dtype=float, out=before[:, 1:])
    end = np.arange(1, daily.shape[1] + 1, dtype=np.int32)[:, None]
    start = np.clip(first, np.maximum(end - days, 0), end)
    return (before[:, 1:] - np.take_along_axis(before.mT, start.mT, axis=2).mT).astype(np.float32)


def window_median(daily: Floats, days: int, min_days: int, first: Ints | None = None) -> Floats:
    """The median of the last `days`; NaN if fewer than `min_days` are known."""
    median = time_series(daily.shape)
    day = np.arange(daily.shape[1])[:, None] + np.arange(1 - days, 1)

    def find(rows: slice) -> None:
        padded = np.pad(daily[rows].mT, ((0, 0), (0, 0), (days - 1, 0)), constant_values=np.nan)
        windows = sliding_window_view(padded, days, axis=2)
        if first is not None and first[rows].any():
            windows = np.where(day >= first[rows].mT[..., None], windows, np.nan)
        ordered = np.sort(windows)  # NaN sorts last
        enough = ~np.isnan(ordered[..., min_days - 1])
        median[rows] = np.where(enough, sorted_quantile(ordered, 0.5), np.nan).mT

    in_parallel(find, blocks(0, len(daily), daily.shape[1] * daily.shape[2] * days))
    return median


def restarts(first: Ints) -> Mask:
    """The days on which the earliest day of a window, as for `window_mean`, has moved."""
    return first != delayed(first, 1, 0)
