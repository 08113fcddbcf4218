"""A turbine's own power curve, by the method of bins of IEC 61400-12-1."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask, observed_mean, observed_quantile, zero_filled

STEP_MS = 0.05
WINDS_MS = np.arange(0, 35, STEP_MS, dtype=np.float32)  # at which a curve is tabulated
NO_POWER = 0.005  # of rated power, as in IEA Wind Task 19
ICE_FREE_C = 3.0  # Task 19 takes its reference curve from warmer samples
_BIN_MS = 0.5
_MIN_SAMPLES = 18  # in a bin
_STANDARD_K = 288.15


@dataclass(frozen=True)
class Samples:
    """One turbine's ten-minute means, on whole UTC days. Each array is (sample,)."""

    power_kw: Floats
    measured_ms: Floats
    wind_ms: Floats  # normalised to the density of air at 15 degC
    ambient_c: Floats

    @classmethod
    def of(cls, ten_minute: Floats, farm_c: Floats) -> Self:
        """From one turbine of `Hourly.ten_minute`. `farm_c`, by hour, stands in for its air."""
        power, wind, ambient = (ten_minute[:, q].astype(np.float32).ravel() for q in range(3))
        lacking = np.flatnonzero(np.isnan(ambient))
        ambient[lacking] = farm_c[lacking // 6]
        return cls(power, wind, normalised(wind, ambient), ambient)


def normalised(wind_ms: Floats, ambient_c: Floats) -> Floats:
    """The wind that carries as much power in air of 15 degC; as measured without a temperature.

    Exports have no air pressure. Its changes are shared by the neighbours.
    """
    density = _STANDARD_K / (ambient_c + np.float32(273.15))
    density[np.isnan(density)] = 1
    return wind_ms * np.cbrt(density)


def position(wind_ms: Floats) -> Ints:
    """Where each wind lies in WINDS_MS. A missing one lies at 0."""
    return zero_filled(wind_ms / STEP_MS + 0.5).clip(0, len(WINDS_MS) - 1).astype(np.intp)


def is_flat(load: Floats, wind_ms: Floats) -> Mask:
    """(sample,): the power has stood for half an hour, as at a set point, but not the wind."""
    load_step, wind_step = (np.diff(each, prepend=np.nan) for each in (load, wind_ms))
    still = (np.abs(load_step) < 0.005) & (wind_step != 0)
    # A sample of half an hour or an hour is repeated, and its repeats stand as it does.
    repeats = np.flatnonzero((load_step == 0) & (wind_step == 0))
    for _ in range(5):
        still[repeats] = still[repeats - 1]
    return still & np.r_[False, still[:-1]]


def fit_power_curve(samples: Samples, usable: Mask) -> Floats:
    """(3, WINDS_MS) in kW: the mean of undisturbed production, and its 10th and 90th percentile.

    All NaN if the `usable` samples cover too few winds. Beyond the winds seen it stays level.
    """
    power, wind = samples.power_kw, samples.wind_ms
    usable = usable & (power > 0) & ~np.isnan(wind)
    if (warm := usable & ~(samples.ambient_c <= ICE_FREE_C)).sum() > usable.sum() / 4:
        usable = warm
    curve = np.full((3, len(WINDS_MS)), np.nan, np.float32)
    if not usable.any():
        return curve
    load = power / observed_quantile(power[usable], 0.995)
    usable = usable & (load > NO_POWER) & ~(is_flat(load, wind) & (load > 0.2) & (load < 0.92))
    rows = []
    for own_ms, own_kw in _by_bin(wind[usable], power[usable], _BIN_MS, _MIN_SAMPLES):
        low, middle, high = _quantiles(own_kw, 0.25, 0.5, 0.75)
        # Starts, stops and moving set points lie far below the rest.
        kept = np.s_[own_kw.searchsorted(middle - 3 * (high - low)) :]
        rows.append((own_ms[kept].mean(), own_kw[kept].mean(), *_quantiles(own_kw[kept], 0.1, 0.9)))
    if len(rows) >= 8:
        centres, *levels = np.transpose(rows)
        for n, level in enumerate(levels):
            rising = np.maximum.accumulate(level)
            curve[n] = np.interp(WINDS_MS, np.r_[centres[0] - _BIN_MS, centres], np.r_[0, rising])
    return curve


def binned_curve(x: Floats, y: Floats, grid: Floats, width: float, min_count: int = 6) -> Floats:
    """The median of `y` in bins of `x`, on `grid`; NaN outside the bins with `min_count` values."""
    known = ~np.isnan(x + y)
    bins = _by_bin(x[known], y[known], width, min_count)
    rows = [(own_x.mean(), *_quantiles(own_y, 0.5)) for own_x, own_y in bins]
    if len(rows) < 2:
        return np.full(len(grid), np.nan, np.float32)
    centres, medians = np.transpose(rows)
    return np.interp(grid, centres, medians, np.nan, np.nan).astype(np.float32)


def _by_bin(x: Floats, y: Floats, width: float, min_count: int) -> list[Floats]:
    """For each bin of `x` with `min_count` values, its (2, value) of `x` and `y`, by rising `y`."""
    by_y = np.argsort(y)
    bins = np.floor(x[by_y] / width).astype(np.int16)
    order = np.argsort(bins, kind="stable")
    both = np.stack([x, y]).take(by_y[order], axis=1)
    groups = np.split(both, np.flatnonzero(np.diff(bins[order])) + 1, axis=1)
    return [own for own in groups if own.shape[1] >= min_count]


def _quantiles(ordered: Floats, *shares: float) -> Floats:
    return np.interp(np.multiply(shares, len(ordered) - 1), np.arange(len(ordered)), ordered)


def farm_ambient(ten_minute: Floats) -> Floats:
    """(hour,): the mean of the turbines' ambient temperatures at the start of each hour."""
    return observed_mean(ten_minute[:, :, 2, 0].astype(np.float32), axis=0)
