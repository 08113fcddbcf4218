"""Steps in one turbine's daily residuals, and what each looks like.

The days after a step are compared with the week before it. The day of the step is left out, since
it holds some of both. Only days with production count, so a calm or a stop hides nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rotorwatch.arrays import (
    MAD_TO_SIGMA,
    Floats,
    Ints,
    Mask,
    anywhere,
    delayed,
    observed_mean,
    observed_median,
    trailing_mean,
)
from rotorwatch.detection.scoring.level_change import ChangeKind
from rotorwatch.farm.signals import GREASED, UNASSIGNED, Signal, by_component

DAYS_BEFORE = 7
_DAYS_AFTER = (1, 2, 3, 5, 7)  # a large step is plain after a day, a small one after a week
LONGEST_DAYS = 35  # on the calendar, for the days before and after together
MIN_HOURS = 6  # of a day that counts
_SIGMAS, _SIGMAS_AFTER_STOP = 4.0, 2.8
_SMALLEST_K, _SMALLEST_ALONE_K = 1.0, 3.0  # with other components, and in one by itself
_STEPPED = 0.75  # the share of a clear step from which a component is listed with a service
_ALIKE = 2.0  # after a stop, one step of a service is at most this many times the other
# Fresh grease warms one bearing as suddenly as a bad contact, by this much for under five days.
_GREASING_K, _GREASING_DAYS = 30.0, 5
_SWAP_K = 4.0  # two sensors that differ by less do no harm when swapped


@dataclass(frozen=True)
class Series:
    """One turbine's days with production. Arrays are (day, signal)."""

    days: pd.DatetimeIndex
    signals: tuple[Signal, ...]
    measured_c: Floats
    residual_k: Floats
    excess_k: Floats  # the residual less that of the peers
    noise_k: Floats  # the standard deviation of the excess over the last three weeks
    stops: Ints  # (day,): on how many days so far it stood still while the others produced


class Step(NamedTuple):
    """`day` and `noticed` are positions in a `Series`."""

    kind: ChangeKind
    day: int
    noticed: int
    columns: list[int]  # of its signals
    swapped: bool = False


@dataclass(frozen=True)
class _Windows:
    """For each day as the last of `after` days that follow a step. Arrays are (day, signal)."""

    after: int
    step_k: Floats  # zero where it was the peers that stepped
    spread_k: Floats  # of such steps, on a healthy fleet or on this turbine of late
    stopped: Mask  # (day, 1): the turbine stood still around the day of the step

    @classmethod
    def of(cls, series: Series, after: int, fleet_spread_k: Floats) -> Self:
        step_k, residual_k = (_steps(k, after) for k in (series.excess_k, series.residual_k))
        step_k = np.where(residual_k * step_k < step_k**2 / 2, 0, step_k)
        # If the first of the days after does not show it, the step came later and is larger.
        first_k = delayed(_steps(series.excess_k, 1), after - 1)
        step_k = np.where(first_k * step_k < step_k**2 / 2, 0, step_k)
        day_numbers = np.asarray((series.days - series.days[0]).days, np.float32)[:, None]
        too_long = day_numbers - delayed(day_numbers, after + DAYS_BEFORE) > LONGEST_DAYS
        stops = series.stops.astype(np.float32)[:, None]
        stopped = delayed(stops, after) > delayed(stops, after + 1)
        spread_k = np.fmax(fleet_spread_k, delayed(series.noise_k, after + 1))
        return cls(after, np.where(too_long, np.nan, step_k), spread_k, stopped)


def step_spread(excess_k: Floats) -> Floats:
    """(signal,): the robust spread of a healthy fleet's steps, from (turbine, day, signal)."""
    return MAD_TO_SIGMA * observed_median(
        np.abs(_steps(excess_k, 3)).reshape(-1, excess_k.shape[2])
    )


def find_steps(series: Series, spread_k: Floats, jump_k: Floats) -> list[Step]:
    """Every step that some day shows, in the order noticed. One step may be noticed many times.

    Args:
        series: One turbine's days.
        spread_k: From `step_spread`.
        jump_k: (signal,): the least step of one sensor alone that counts as its fault.
    """
    steps: list[Step] = []
    for after in _DAYS_AFTER:
        windows = _Windows.of(series, after, spread_k)
        steps += _of_sensors(series, windows, jump_k)
        steps += _of_services(series, windows) if after > 1 else ()
    steps += _unexplained(series, windows)
    order = "sensor", "service", "unexplained"
    return sorted(steps, key=lambda step: (step.noticed, order.index(step.kind)))


def look_swapped(measured_c: Floats, deviation_k: Floats) -> bool:
    """Whether each of two sensors reads what the other should. Both arrays are (day, 2)."""
    should_c = measured_c - deviation_k
    gap_k = observed_mean(np.abs(should_c[:, 0] - should_c[:, 1]), 0)
    miss_k = observed_mean(np.abs(measured_c - should_c[:, ::-1]), 0)
    return bool(gap_k >= _SWAP_K and (miss_k < gap_k / 3).all())


def _steps(daily_k: Floats, after: int) -> Floats:
    after_k = trailing_mean(daily_k, after, max(after - 2, min(after, 2)))
    return after_k - delayed(trailing_mean(daily_k, DAYS_BEFORE, 4), after + 1)


def _of_sensors(series: Series, windows: _Windows, jump_k: Floats) -> Iterator[Step]:
    """One sensor jumps from a steady level while the others stay, or two change places."""
    after, step_k, spread_k = windows.after, windows.step_k, windows.spread_k
    large = np.abs(step_k) >= np.fmax(_SIGMAS * spread_k, _SWAP_K)
    both_ways = anywhere(large & (step_k > 0), 1) & anywhere(large & (step_k < 0), 1)
    # A single day can tell only a very large jump from a windy day's heat.
    jumps = large & (np.abs(step_k) >= jump_k * (2 if after == 1 else 1))
    greased = np.array([signal.component in GREASED for signal in series.signals])
    if after < _GREASING_DAYS:
        jumps &= ~(greased & (step_k > 0) & (step_k < _GREASING_K))
    for d in np.flatnonzero(both_ways & (after > 1)).tolist():
        pair, days = (
            [int(np.nanargmax(step_k[d])), int(np.nanargmin(step_k[d]))],
            slice(d - after + 1, d + 1),
        )
        swapped = look_swapped(series.measured_c[days, pair], series.excess_k[days, pair])
        if swapped and all(_is_abrupt(series, d, after, s) for s in pair):
            yield Step("sensor", d - after, d, pair, swapped=True)
    for d, s in np.argwhere(jumps).tolist():
        if _is_abrupt(series, d, after, s) and _is_alone(series.signals, step_k[d], spread_k[d], s):
            yield Step("sensor", d - after, d, [s])


def _is_abrupt(series: Series, d: int, after: int, s: int) -> bool:
    """The days before and after are each steady. A reading that comes and goes follows the load or
    a fan, and is real."""
    before_k = series.excess_k[max(d - after - DAYS_BEFORE, 0) : d - after, s]
    after_k = series.excess_k[d - after + 1 : d + 1, s]
    level_k, new_k = observed_median(before_k), observed_median(after_k)
    size_k = abs(new_k - level_k)
    steady = observed_median(np.abs(before_k[-3:] - level_k)) < size_k / 4
    return bool(steady and not (np.abs(after_k - new_k) > size_k / 3).any())


def _is_alone(signals: Sequence[Signal], step_k: Floats, spread_k: Floats, s: int) -> bool:
    """Two sensors of a component that warm together are heat. If most sensors of the turbine move,
    it is an input of the model that has jumped."""
    others = np.arange(len(signals)) != s
    beside = others & [signal.component == signals[s].component for signal in signals]
    moved = others & (np.abs(step_k) > abs(step_k[s]) / 3)
    warmed = (step_k[s] > 0) & (step_k > np.fmax(step_k[s] / 8, 2 * spread_k))
    return not (beside & (moved | warmed)).any() and moved.sum() <= others.sum() / 2


def _of_services(series: Series, windows: _Windows) -> Iterator[Step]:
    """Three components step at once, or two if one became cooler, which damage does not cause.
    After a stop, two smaller steps of like size will do.

    Generator bearings are not counted, since they step with every greasing. Nor are unassigned
    temperatures, since several of those may be one part.
    """
    components = by_component(series.signals)
    counted = [
        name != "generator_bearing" and series.signals[columns[0]].part != UNASSIGNED
        for name, columns in components.items()
    ]
    sigmas = np.where(windows.stopped, _SIGMAS_AFTER_STOP, _SIGMAS)
    size = windows.step_k / np.maximum(sigmas * windows.spread_k, _SMALLEST_K)
    sizes = np.nan_to_num([observed_mean(size[:, columns], 1) for columns in components.values()])
    if sum(counted) < 2:
        return
    ranked = np.sort(np.abs(sizes[counted]), axis=0)[::-1]
    count, cooler = (ranked >= 1).sum(axis=0), (sizes[counted] <= -1).any(axis=0)
    # A trip stops a turbine too, and the heat that follows it dwarfs any chance step beside it.
    alike = windows.stopped[:, 0] & (ranked[0] <= _ALIKE * ranked[1])
    for d in np.flatnonzero((count >= 3) | ((count == 2) & (cooler | alike))).tolist():
        for columns, its_size in zip(components.values(), sizes[:, d], strict=True):
            if abs(its_size) >= _STEPPED:
                yield Step("service", d - windows.after, d, columns)


def _unexplained(series: Series, windows: _Windows) -> Iterator[Step]:
    """A clear step in one component, most of which came within a day or two."""
    after, step_k, spread_k = windows.after, windows.step_k, windows.spread_k
    if len(series.days) < after + 4:
        return
    threes = np.full_like(step_k, np.nan)
    threes[2:] = observed_median(sliding_window_view(series.excess_k, 3, axis=0), 2)
    before_k = delayed(threes, after + 1)
    soon_k, lasting_k = delayed(threes, after - 3) - before_k, threes - before_k
    clear = np.abs(step_k) >= np.fmax(_SIGMAS * spread_k, _SMALLEST_ALONE_K)
    clear &= np.minimum(soon_k * step_k, lasting_k * step_k) >= 0.8 * step_k**2
    for columns in by_component(series.signals).values():
        for d in np.flatnonzero(anywhere(clear[:, columns], 1)).tolist():
            moved = np.abs(step_k[d, columns]) >= np.nanmax(np.abs(step_k[d, columns])) / 3
            yield Step("unexplained", d - after, d, np.compress(moved, columns).tolist())
