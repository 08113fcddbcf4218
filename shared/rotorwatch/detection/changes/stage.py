"""The list of level changes: each step once, with its size and as much of it as is excused."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    anywhere,
    observed_mean,
    observed_median,
    trailing_mean,
    trailing_sum,
)
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, State
from rotorwatch.detection.changes import steps
from rotorwatch.detection.changes.steps import Series, Step
from rotorwatch.detection.fleet.stage import of_peers
from rotorwatch.detection.scoring.baselines import Baseline
from rotorwatch.detection.scoring.days import daily_means, days_of
from rotorwatch.detection.scoring.level_change import (
    SAME_STEP,
    Decision,
    LevelChange,
    normal_level_k,
)
from rotorwatch.farm.settings import AlertSettings

_SETTLING_DAYS = 10  # with production, which give a step its final size
_LARGEST_SERVICE_K = 10.0  # new filters, fans and set points explain no more
_STOP_HOURS = 3
_NOISE_DAYS = 21
_RETURN_DAYS = 5  # in a row
_JUMP_SCALES = 3.5  # a jump is at least this many healthy standard deviations of an hour


class Decided(NamedTuple):
    """A person's decision on the change that was listed for this part and time."""

    turbine: str
    component: str
    time: pd.Timestamp
    decision: Decision | None  # None takes an earlier one back

    def is_about(self, change: LevelChange) -> bool:
        """Another model may date the same step a day or two differently. A repair takes none."""
        is_near = abs(self.time - change.time) < 3 * DAY and change.kind != "repair"
        return is_near and (self.turbine, self.component) == (change.turbine, change.component)


def daily_series(
    data: Hourly, residual_k: Floats, hours: Floats, types: Mapping[str, str]
) -> tuple[list[Series], Floats]:
    """Each turbine's whole days with production, and (turbine, day, signal) their excess.

    `residual_k` and `hours` are daily, and cover the first turbines and signals of `data`.
    """
    count, width = len(residual_k), residual_k.shape[2]
    days, signals = days_of(data.hours), data.monitored_signals[:width]
    whole = np.asarray(days + DAY <= data.hours[-1] + HOUR)[:, None]
    residual_k = np.where((hours >= steps.MIN_HOURS) & whole, residual_k, np.nan)
    excess_k = residual_k - np.nan_to_num(of_peers(residual_k, data.turbines[:count], types))
    measured_c, _ = daily_means(data.values[:count], data.hours, data.monitored[:width])
    reporting = (data.state != State.OFFLINE.value).sum(axis=0)
    idle = ~data.producing & (data.producing.sum(axis=0) > reporting / 2)
    share, day_hours = daily_means(idle[:count, :, None].astype(np.float32), data.hours)
    stops = np.cumsum((share * day_hours)[..., 0] > _STOP_HOURS - 0.5, axis=1)
    mean_k, square_k2 = (
        trailing_mean(k, _NOISE_DAYS, steps.DAYS_BEFORE) for k in (excess_k, excess_k**2)
    )
    noise_k, series = np.sqrt((square_k2 - mean_k**2).clip(0, None)), []
    for t, used in enumerate(anywhere(~np.isnan(residual_k), 2)):
        arrays = (each[t][used] for each in (measured_c, residual_k, excess_k, noise_k, stops))
        series.append(Series(days[used], signals, *arrays))
    return series, excess_k


@dataclass
class ChangeFinder:
    """Goes through one turbine's days, and adds to its `changes` what is noticed after `since`."""

    turbine: str
    series: Series
    since: pd.Timestamp
    train_until: pd.Timestamp
    learned: Sequence[LevelChange]  # as they stood when the model was trained
    decisions: Sequence[Decided]
    changes: list[LevelChange]
    is_fitted: bool = False  # the residuals are of a fit to these very days, steps and all

    def run(
        self,
        spread_k: Floats,
        scale_k: Floats,
        settings: AlertSettings,
        baselines: Sequence[Baseline] = (),
    ) -> list[LevelChange]:
        """All changes of the turbine, in the order noticed.

        `spread_k` is from `step_spread`, and `scale_k` (signal,) the healthy spread of one hour.
        """
        jump_k = np.fmax(settings.sensor_jump_k, _JUMP_SCALES * scale_k)
        known = [each for each in self.changes if each.noticed_at <= self.since]
        self.changes = []
        for change in known:
            self._add(_as_of(change, self.since))
        seen = steps.find_steps(self.series, spread_k, jump_k) if self._ends.size else []
        news = [*map(self._from_step, seen), *self._repairs(baselines)]
        for change in sorted(news, key=lambda change: change.noticed_at):
            if self._is_new(change):
                sized = self._sized(change, change.noticed_at, first=True)
                if self._is_new(sized):  # its size may have shown it to be of another kind
                    self._add(sized)
        return sorted(self.changes, key=lambda change: change.noticed_at)

    @property
    def _ends(self) -> pd.DatetimeIndex:
        return self.series.days + DAY

    @property
    def _names(self) -> list[str]:
        return [signal.signal for signal in self.series.signals]

    def _from_step(self, step: Step) -> LevelChange:
        signals, days = [self.series.signals[s] for s in step.columns], self.series.days
        names, zeros = tuple(signal.signal for signal in signals), (0.0,) * len(signals)
        what = self.turbine, str(signals[0].component), step.kind
        times = days[step.day], days[step.noticed] + DAY
        return LevelChange(*what, *times, names, zeros, zeros, zeros, zeros, swapped=step.swapped)

    def _repairs(self, baselines: Sequence[Baseline]) -> Iterator[LevelChange]:
        """The size of a repair is how far its new baseline lies from the one before."""
        level_k: dict[str, float] = {}
        for baseline in sorted(baselines, key=lambda baseline: baseline.repaired_at):
            if baseline.turbine == self.turbine and baseline.valid_from:
                new_k = {name: k for name, k in baseline.offset_k.items() if k is not None}
                names = tuple(baseline.offset_k)
                size_k = _rounded([(level_k | new_k).get(n, 0) - level_k.get(n, 0) for n in names])
                level_k, zeros = level_k | new_k, (0.0,) * len(names)
                times = baseline.repaired_at, baseline.valid_from
                place = self.turbine, baseline.component
                yield LevelChange(*place, "repair", *times, names, size_k, zeros, size_k, zeros)

    def _is_new(self, change: LevelChange) -> bool:
        related = [each for each in self.changes if set(each.signals) & set(change.signals)]
        if change.kind == "repair":
            return not any((c.kind, c.time) == (change.kind, change.time) for c in related)
        # A sensor's return to its old level is a step too.
        times = [c.time for c in related if c.kind == "sensor" or change.kind != "sensor"]
        times += [c.ended_at for c in related if c.ended_at and c.ended_at <= change.noticed_at]
        is_known = any(abs(time - change.time) <= SAME_STEP for time in times)
        return change.noticed_at > self.since and not is_known

    def _add(self, change: LevelChange) -> None:
        """With its decision, and its final size and its end if the data has them."""
        said = (each for each in self.decisions if each.is_about(change))
        change = replace(change, decision=next((each.decision for each in said), change.decision))
        if set(change.signals) <= set(self._names):
            change = self._settled(self._ended(change))
        self.changes.append(change)

    def _ended(self, change: LevelChange) -> LevelChange:
        """It is over once the readings are nearer to their old level again.

        One day tells that of a sensor. A part that had become cooler is given only a few weeks to
        return, since a later rise may be a fault.
        """
        if change.kind == "repair" or change.ended_at or not any(change.first_size_k):
            return change
        size_k, days = np.array(change.first_size_k), 1 if change.kind == "sensor" else _RETURN_DAYS
        off_k = self.series.excess_k[:, self._columns(change)] - self._level_k(change)
        share = observed_mean(off_k * size_k, 1) / np.mean(size_k**2)
        # What is left of an excused rise is held against the part from then on, so little may be.
        is_excused_rise = change.kind != "sensor" and max(change.first_offset_k) > 0
        returned = (share < (0.2 if is_excused_rise else 0.5)) & (self.series.days > change.time)
        back = trailing_sum(returned[:, None], days)[:, 0] == days
        back &= self._ends > max(change.noticed_at, self.since)
        if change.kind != "sensor" and size_k.sum() < 0:
            back &= self._ends <= change.time + steps.LONGEST_DAYS * DAY
        return replace(change, ended_at=self._ends[back][0]) if back.any() else change

    def _settled(self, change: LevelChange) -> LevelChange:
        if change.settled_at:
            return change
        start = change.noticed_at if change.kind == "repair" else change.time + DAY
        ends, deadline = (
            self._ends[self.series.days >= start],
            start.floor("D") + steps.LONGEST_DAYS * DAY,
        )
        if len(ends) >= _SETTLING_DAYS:
            deadline = min(deadline, ends[_SETTLING_DAYS - 1])
        if not len(ends) or deadline > ends[-1]:
            return change
        if change.ended_at and change.ended_at <= deadline:
            return replace(change, settled_at=change.ended_at)
        return replace(self._sized(change, deadline), settled_at=deadline)

    def _sized(self, change: LevelChange, until: pd.Timestamp, first: bool = False) -> LevelChange:
        """Measured on the days that had ended by `until`."""
        days, excess_k = self.series.days, self.series.excess_k
        is_repair = change.kind == "repair"
        if is_repair and (first or change.time < self.train_until):
            return change
        start, columns = (
            change.noticed_at if is_repair else change.time + DAY,
            self._columns(change),
        )
        after_k = _median(excess_k[(days >= start) & (days < until)][:, columns])
        level_k = self._level_k(change)
        if is_repair:  # an earlier change holds only as far as it still shows
            kept_k = _between_zero_and(level_k, np.where(np.isnan(after_k), level_k, after_k))
            return replace(change, offset_k=_rounded(kept_k - level_k))
        size_k = np.nan_to_num(after_k - self._before_k(change))
        if first and change.kind == "sensor" and not change.swapped:
            # A step back to what was usual ends a spell, and is no fault of the sensor.
            usual_k = (
                _median(excess_k[days < change.time][:, columns]) if self.is_fitted else level_k
            )
            if ((after_k - usual_k) * size_k < size_k**2 / 2).all():
                change = replace(change, kind="unexplained")
        offset_k: Floats
        if change.kind == "sensor":
            offset_k = size_k
        elif change.kind == "service":
            offset_k = _between_zero_and(size_k, np.nan_to_num(after_k - level_k))
            # A fall counts only once it has lasted, or the end of a cool spell would be heat.
            offset_k = offset_k.clip(0 if first else None, _LARGEST_SERVICE_K)
        else:  # a step back to a level that was normal before needs no explanation
            offset_k = _between_zero_and(size_k, -self._moved_k(change))
        sizes = _rounded(size_k), _rounded(offset_k)
        change = replace(change, size_k=sizes[0], offset_k=sizes[1])
        return replace(change, first_size_k=sizes[0], first_offset_k=sizes[1]) if first else change

    def _columns(self, change: LevelChange) -> list[int]:
        return [self._names.index(name) for name in change.signals]

    def _before_k(self, change: LevelChange) -> Floats:
        days = self.series.days
        before = (days < change.time) & (days >= change.time - steps.LONGEST_DAYS * DAY)
        return _median(self.series.excess_k[before][-steps.DAYS_BEFORE :, self._columns(change)])

    def _moved_k(self, change: LevelChange) -> Floats:
        """How far the normal level of its signals had moved before it."""
        earlier = (_as_of(c, change.noticed_at) for c in self.changes if c.time < change.time)
        return normal_level_k(earlier, self.turbine, change.signals)

    def _level_k(self, change: LevelChange) -> Floats:
        """The residual that was normal before it."""
        if self.is_fitted:
            return self._before_k(change)
        return self._moved_k(change) - normal_level_k(self.learned, self.turbine, change.signals)


def _as_of(change: LevelChange, time: pd.Timestamp) -> LevelChange:
    """Without what was found out later."""
    if change.ended_at and change.ended_at > time:
        change = replace(change, ended_at=None)
    if change.settled_at and change.settled_at > time:
        first = {"size_k": change.first_size_k, "offset_k": change.first_offset_k}
        change = replace(change, settled_at=None, **first)  # type: ignore[arg-type]
    return change


def _median(daily_k: Floats) -> Floats:
    return observed_median(daily_k) if len(daily_k) else np.full(daily_k.shape[1], np.nan)


def _between_zero_and(bound_k: Floats, values_k: Floats) -> Floats:
    return np.clip(values_k, np.minimum(bound_k, 0), np.maximum(bound_k, 0))


def _rounded(values_k: Iterable[float]) -> tuple[float, ...]:
    return tuple(round(float(k), 1) + 0.0 for k in values_k)
