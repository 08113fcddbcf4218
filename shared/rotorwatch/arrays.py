"""Array types and trailing windows. Time is axis -2, as in (turbine, hour, signal).

In memory a farm's arrays lie signal by signal, with the hours side by side: NumPy is several times
as fast along a long axis as across a few signals. Its operators keep that order, and so does
everything here. Any other order gives the same results, more slowly.
"""

from collections.abc import Sequence
from typing import Any

import bottleneck
import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

MAD_TO_SIGMA = 1.4826
_LONG_AXIS = 3000  # from here, selecting in each series is quicker than sorting all at once


def time_series(
    shape: Sequence[int], fill: float | None = None, dtype: DTypeLike = np.float32
) -> NDArray[Any]:
    """A new (..., time, signal) array that lies signal by signal. Without `fill` it is unset."""
    *outer, times, signals = shape
    new = (np.zeros if fill == 0 else np.empty)((*outer, signals, times), dtype)
    if fill:
        new.fill(fill)
    return new.mT


def take_signals(values: NDArray[Any], positions: Sequence[int] | Ints) -> NDArray[Any]:
    """`values[..., positions]` as `time_series`."""
    return stack_signals([values[..., s] for s in positions]) if len(positions) else values[..., :0]


def stack_signals(signals: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Arrays of (..., time) as one `time_series` of (..., time, signal)."""
    stacked = time_series((*signals[0].shape, len(signals)), dtype=np.result_type(*signals))
    for s, values in enumerate(signals):
        stacked[..., s] = values
    return stacked


def zero_filled(values: Floats, keep: Mask | None = None) -> Floats:
    """Zero in place of NaN, or else of all but `keep`. It has no branch, unlike `np.where`."""
    keep = values == values if keep is None else keep
    return (values.view(f"i{values.itemsize}") * keep).view(values.dtype)


def nan_where_missing(values: Floats) -> Floats:
    """NaN where `values` are NaN, and else zero. Adding it to an array copies the gaps."""
    return 0 * values


def trailing_sum(values: NDArray[Any], hours: int) -> NDArray[Any]:
    """Sum over each hour and the `hours - 1` before it. Booleans and integers give int32."""
    if values.dtype == bool:
        return _trailing_count(values, hours).astype(np.int32)
    if _is_large(values):
        return np.stack([trailing_sum(own, hours) for own in values])
    is_float = values.dtype.kind == "f"
    total = values.astype(np.float64 if is_float else np.int32)
    np.cumsum(total, axis=-2, out=total)
    out = np.empty_like(total, np.float32 if is_float else np.int32)
    out[..., :hours, :] = total[..., :hours, :]
    np.subtract(total[..., hours:, :], total[..., :-hours, :], out=out[..., hours:, :])
    return out


def _trailing_count(flags: Mask, hours: int) -> Ints:
    """From windows that double in length, since small integers add many at a time."""
    window = flags.astype(np.min_scalar_type(hours))
    count, covered = np.zeros_like(window), 0
    for span in (2**k for k in range(int(hours).bit_length() if flags.any() else 0)):
        if hours & span:
            count += delayed(window, covered, 0)
            covered += span
        if covered < hours:
            window += delayed(window, span, 0)
    return count


def trailing_mean(values: Floats, hours: int, min_hours: int = 1) -> Floats:
    """Mean of the observed values in a trailing window; NaN with fewer than `min_hours`."""
    if _is_large(values):
        return np.stack([trailing_mean(own, hours, min_hours) for own in values])
    window = min(hours, values.shape[-2])
    if window < max(min_hours, 1):
        return time_series(values.shape, np.nan)
    # Its running sum has the type of the input, and would drift in float32.
    means = bottleneck.move_mean(values.mT.astype(np.float64), window, max(min_hours, 1))
    return means.astype(np.float32).mT


def ratio(total: NDArray[Any], count: NDArray[Any]) -> Floats:
    """`total / count` as float32, and NaN where the count is zero."""
    if total.dtype == np.float32 and count.dtype.kind != "f":
        count = count.astype(np.float32)  # or NumPy would divide in float64
    with np.errstate(divide="ignore", invalid="ignore"):
        counted = (count > 0).astype(np.float32)  # 0 / 0 is NaN, and quicker than a mask
        return np.asarray(total * counted / (count * counted), np.float32)


def anywhere(flags: Mask, axis: int) -> Mask:
    """`flags.any(axis)`, which NumPy types as possibly a scalar."""
    return np.asarray(flags.any(axis=axis))


def observed_mean(values: Floats, axis: int) -> Floats:
    """Mean that skips NaN, and is silently NaN where nothing was observed."""
    observed = ~np.isnan(values)
    return ratio(zero_filled(values, observed).sum(axis), observed.sum(axis, np.int32))


def observed_quantile(values: Floats, q: float, axis: int = 0) -> Floats:
    """As `np.nanquantile`, which is slow and warns on empty slices."""
    if values.shape[axis] >= _LONG_AXIS and values.size:
        return np.apply_along_axis(_selected, axis, values, q)
    ordered = np.array(np.moveaxis(values, axis, -1), order="C")
    ordered.sort()  # NaN sorts last
    return sorted_quantile(ordered, q)


def sorted_quantile(ordered: Floats, q: float) -> Floats:
    """As `observed_quantile`, along a last axis that is sorted already."""
    last = np.maximum(np.einsum("...i->...", ordered == ordered, dtype=np.int32) - 1, 0)
    position = q * last
    below = position.astype(np.intp)
    first = ordered.shape[-1] * np.arange(last.size).reshape(last.shape)
    low, high = ordered.take(first + below), ordered.take(first + np.minimum(below + 1, last))
    return np.asarray(low + (high - low) * (position - below).astype(ordered.dtype))


def _selected(values: Floats, q: float) -> np.floating[Any]:
    """The quantile of one series."""
    known = values[~np.isnan(values)]
    if not len(known):
        return values[0]
    position = q * (len(known) - 1)
    below = int(position)
    known.partition(below)
    high = known[min(below + 1, len(known) - 1) :].min()
    return known[below] + (high - known[below]) * (position - below)


def observed_median(values: Floats, axis: int = 0) -> Floats:
    """Median that skips NaN."""
    return observed_quantile(values, 0.5, axis)


def delayed(values: NDArray[Any], hours: int, fill: float = np.nan) -> NDArray[Any]:
    """The values of `hours` earlier."""
    out = np.empty_like(values)
    out[..., :hours, :] = fill
    out[..., hours:, :] = values[..., : max(values.shape[-2] - hours, 0), :]
    return out


def forward_filled(values: Floats, limit: int | None = None) -> Floats:
    """Each NaN replaced by the last value before it, if that is at most `limit` steps old."""
    return bottleneck.push(values.mT, limit).mT


def trailing_min(values: Floats, hours: int, before: float) -> Floats:
    """Over each hour and the `hours - 1` before it. `before` stands for what precedes the data."""
    from scipy.ndimage import minimum_filter1d  # slow to import, and the default rule needs none

    return minimum_filter1d(
        values, hours, axis=-2, mode="constant", cval=before, origin=(hours - 1) // 2
    )


def streak(extend: Mask | Ints, reset: Mask, limit_hours: int) -> Ints:
    """How many `extend` hours have passed since the last `reset`, looking back `limit_hours`.

    Hours that are neither, such as calms, leave the count as it is. For a series of days,
    `extend` may give the hours that each day adds.
    """
    extend, reset = (each.mT for each in np.broadcast_arrays(extend * ~reset, reset))
    streaks = np.zeros(extend.shape, np.int32)
    if (begun := extend.any(axis=-1)).any():  # most series have none
        count = extend[begun].astype(np.int32)
        np.cumsum(count, axis=1, out=count)
        start = count * reset[begun]
        np.maximum.accumulate(start, axis=1, out=start)
        np.maximum(start[:, limit_hours:], count[:, :-limit_hours], out=start[:, limit_hours:])
        streaks[begun] = count - start
    return streaks.mT


def _is_large(values: NDArray[Any]) -> bool:
    """A large farm is quicker a turbine at a time, within the cache, and needs far less memory."""
    return values.ndim == 3 and values.size > 500_000


def wrapped(degrees: Floats) -> Floats:
    """Within 180 degrees of zero."""
    return degrees - 360 * np.rint(degrees / 360)
