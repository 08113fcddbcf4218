"""A lasting change in the level of a component's temperatures, and the levels that follow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, take_signals, time_series
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.farm.signals import Signal

ChangeKind = Literal["repair", "service", "sensor", "unexplained"]
# `confirmed` agrees with the kind, `rejected` has the step judged as heat, and `accepted` makes the
# new level the normal one.
Decision = Literal["confirmed", "rejected", "accepted"]

SAME_STEP = 10 * DAY


@dataclass(frozen=True)
class LevelChange:
    """One step on one component. The tuples have a value for each of `signals`."""

    turbine: str
    component: str
    kind: ChangeKind
    time: pd.Timestamp  # the start of the UTC day of the step, or the time of a repair
    noticed_at: pd.Timestamp  # when the data first showed it
    signals: tuple[str, ...]
    size_k: tuple[float, ...]
    offset_k: tuple[float, ...]  # as much of it as is not held against the part
    # The first few days give a rough size. It stands until `settled_at`, so that nothing that was
    # said in between has to be taken back.
    first_size_k: tuple[float, ...]
    first_offset_k: tuple[float, ...]
    settled_at: pd.Timestamp | None = None
    ended_at: pd.Timestamp | None = None  # when the readings were seen to be as before
    swapped: bool = False  # its two signals have changed places
    decision: Decision | None = None

    @property
    def largest_k(self) -> float:
        return max(self.size_k, key=abs)

    @property
    def is_sensor_fault(self) -> bool:
        return self.kind == "sensor" and self.decision in (None, "confirmed")

    def taken_off_k(self, *, settled: bool = True) -> tuple[float, ...]:
        """What is subtracted from each signal, once a person's decision is heeded."""
        if self.decision == "rejected":
            return (0.0,) * len(self.signals)
        if self.decision == "accepted" and self.kind != "repair":
            return self.size_k if settled else self.first_size_k
        return self.offset_k if settled else self.first_offset_k

    def is_same_step(self, other: Self) -> bool:
        """Whether the two moved a signal of one turbine within days of each other."""
        shared = self.turbine == other.turbine and set(self.signals) & set(other.signals)
        return bool(shared) and abs(self.time - other.time) <= SAME_STEP

    def known_on(self, days: pd.DatetimeIndex) -> slice:
        """The days at whose end it was known to hold. A person's acceptance reaches back."""
        ends = days + DAY
        since = self.time + DAY if self.decision == "accepted" else self.noticed_at
        last = len(days) if self.ended_at is None else int(ends.searchsorted(self.ended_at))
        return slice(int(ends.searchsorted(since)), last)

    def add_to(self, level_k: Floats, days: pd.DatetimeIndex, names: Sequence[str]) -> None:
        """Add what is taken off to its turbine's (day, signal) level, as each day knew it."""
        span = self.known_on(days)
        settled = (days + DAY).searchsorted(self.settled_at) if self.settled_at else len(days)
        is_settled = np.arange(len(days))[span] >= settled
        sizes = zip(self.signals, self.taken_off_k(settled=False), self.taken_off_k(), strict=True)
        for name, first_k, settled_k in sizes:
            if name in names:
                level_k[span, names.index(name)] += np.where(is_settled, settled_k, first_k)


def normal_level_k(changes: Iterable[LevelChange], turbine: str, names: Sequence[str]) -> Floats:
    """(signal,): how far these changes have moved one turbine's normal levels in all."""
    total_k = np.zeros(len(names), np.float32)
    for change in changes:
        if change.turbine == turbine and not (change.is_sensor_fault or change.ended_at):
            for name, size_k in zip(change.signals, change.taken_off_k(), strict=True):
                if name in names:
                    total_k[names.index(name)] += size_k
    return total_k


def learned_levels_k(
    learned: Sequence[LevelChange], turbines: Sequence[str], names: Sequence[str]
) -> Floats:
    """(turbine, 1, signal): how far a model that `learned` these expects more than at first."""
    levels_k = np.zeros((len(turbines), 1, len(names)), np.float32)
    for name in {change.turbine for change in learned} & set(turbines):
        levels_k[turbines.index(name), 0] = normal_level_k(learned, name, names)
    return levels_k


@dataclass(frozen=True)
class Levels:
    """What repairs and level changes mean for each day. Arrays are (turbine, day, signal)."""

    moved_k: Floats  # since the record began
    learned_k: Floats  # (turbine, 1, signal): as much of that as the model has learned
    faulty: Mask  # the sensor has jumped, or is swapped
    first: Ints  # the earliest day that a mean may reach back to
    first_after_repair: Ints  # the same, for repairs alone
    swaps: tuple[tuple[int, slice, list[int]], ...]  # a turbine, days and two signals

    @classmethod
    def of(
        cls,
        turbines: Sequence[str],
        days: pd.DatetimeIndex,
        signals: Sequence[Signal],
        failures: pd.DataFrame,
        changes: Sequence[LevelChange] = (),
        learned: Sequence[LevelChange] = (),
    ) -> Self:
        """`learned` are the changes as they stood when the model was trained."""
        shape, names = (len(turbines), len(days), len(signals)), [s.signal for s in signals]
        repaired = time_series(shape, 0, np.int32)
        logged = failures[failures["turbine"].isin(turbines)].sort_values("time")
        for turbine, time, component in logged[["turbine", "time", "component"]].to_numpy():
            day, touched = (time - days[0]) // DAY, [affects(component, s) for s in signals]
            repaired[turbines.index(turbine), max(day, 0) :, touched] = max(day + 1, 0)
        moved_k, faulty = time_series(shape, 0), time_series(shape, 0, bool)
        first, swaps = repaired.copy("K"), []
        for change in (each for each in changes if each.turbine in turbines):
            t, span = turbines.index(change.turbine), change.known_on(days)
            columns = [names.index(name) for name in change.signals if name in names]
            if change.is_sensor_fault:
                faulty[t, span, columns] = True
            if change.is_sensor_fault and change.swapped:
                swaps.append((t, span, columns))
            else:
                change.add_to(moved_k[t], days, names)
            # The days between a step and its notice were judged without it, and are left behind.
            if any(change.taken_off_k(settled=False)):
                for day in span.start, span.stop:
                    first[t, day:, columns] = np.maximum(first[t, day:, columns], day)
        return cls(
            moved_k,
            learned_levels_k(learned, turbines, names),
            faulty,
            first,
            repaired,
            tuple(swaps),
        )

    def select(self, turbines: slice, signals: list[int]) -> Self:
        rows = range(len(self.first))[turbines]
        swaps = tuple(
            (rows.index(t), span, [signals.index(s) for s in pair])
            for t, span, pair in self.swaps
            if t in rows and set(pair) <= set(signals)
        )
        arrays = {name: array for name, array in vars(self).items() if name != "swaps"}
        return type(self)(
            **{k: take_signals(a[turbines], signals) for k, a in arrays.items()}, swaps=swaps
        )

    def unswapped(self, daily_k: Floats) -> Floats:
        """A copy in which two swapped sensors both have their mean, which a swap leaves as it is.

        `daily_k` may cover only the first turbines and signals.
        """
        daily_k = daily_k.copy("K")
        for t, span, pair in self.swaps:
            if t < len(daily_k) and pair and max(pair) < daily_k.shape[2]:
                daily_k[t][span, pair] = daily_k[t][span, pair].mean(axis=1, keepdims=True)
        return daily_k

    def corrected(self, daily_k: Floats) -> Floats:
        """The model's daily residuals, or their like, counted from each day's normal level."""
        part = np.s_[: len(daily_k), :, : daily_k.shape[2]]
        return self.unswapped(daily_k) - (self.moved_k[part] - self.learned_k[part])
