"""What every kind of alert needs to know about one component."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rotorwatch.arrays import Floats, Ints, Mask, observed_mean, take_signals, trailing_sum
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, MaskReason, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_HOURS, Condition, Evidence
from rotorwatch.detection.alerts.excess import AlertLimits, DailyResiduals, Excess, measure_excess
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.alerts.repairs import Repairs, repairs_of
from rotorwatch.detection.alerts.spread import PhaseSpread, measure_spread, phase_columns
from rotorwatch.detection.fleet.outliers import Standing
from rotorwatch.detection.scoring.days import as_of_hours, daily_means, day_ends, restarts
from rotorwatch.detection.scoring.level_change import LevelChange, Levels
from rotorwatch.detection.scoring.scores import FleetComparison, Scores
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.farm.signals import Signal

STALE_DAYS = 2  # without a verdict for this long, the last one no longer stands
_INSTALLED_HOURS = 24  # of production with a reading, in 30 days


@dataclass(frozen=True)
class ComponentScores:
    """One component on some turbines. Arrays are (turbine, hour, the component's signal)."""

    component: str
    record: Record
    scores: Scores  # of the whole farm, after the fleet stage
    rows: slice  # these turbines in `scores`
    columns: list[int]  # and these signals
    farm_repairs: Repairs
    farm_spread: PhaseSpread | None  # None for a component without phases
    raised: list[Alert] = field(default_factory=list, init=False)  # by the kinds that came before

    @property
    def settings(self) -> AlertSettings:
        return self.record.config.alerts

    @property
    def hours(self) -> pd.DatetimeIndex:
        return self.scores.hours

    @cached_property
    def turbines(self) -> tuple[str, ...]:
        return self.scores.turbines[self.rows]

    @cached_property
    def signals(self) -> tuple[Signal, ...]:
        return tuple(self.scores.signals[s] for s in self.columns)

    @cached_property
    def data(self) -> Hourly:
        return self.record.data.of(self.rows)

    @cached_property
    def measured(self) -> Floats:
        return self.taken_from(self.scores.measured)

    @cached_property
    def residual_k(self) -> Floats:
        return self.measured - self.taken_from(self.scores.expected)

    @cached_property
    def fleet(self) -> FleetComparison:
        assert self.scores.fleet is not None
        return self.scores.fleet.of_hours(self.hours).select(self.rows, self.columns)

    @cached_property
    def repairs(self) -> Repairs:
        return self.farm_repairs.of(self.rows)

    @cached_property
    def learned_signals(self) -> int:
        """How many of its signals the model learned on these turbines. They come first."""
        turbines, signals = self.record.limits.scale_k[self.rows].shape
        return sum(s < signals for s in self.columns) if turbines else 0

    @cached_property
    def installed(self) -> Mask:
        """The sensor reported in training or in the last weeks, so that a fault of it is news."""
        learned = np.take(self.data.monitored, self.columns[: self.learned_signals]).astype(int)
        in_training = self.record.limits.installed[self.rows][:, learned]
        installed = np.zeros_like(self.measured, bool)
        installed[: len(in_training), :, : len(learned)] = in_training[:, None]
        for t in np.flatnonzero(~installed[:, 0].all(axis=1)):
            reported = trailing_sum(~np.isnan(self.measured[t]), STREAK_MEMORY_HOURS)
            installed[t] |= reported >= _INSTALLED_HOURS
        return installed

    @cached_property
    def fault(self) -> Ints:
        """The `MaskReason` for which cleaning took a reading out, or zero."""
        return take_signals(self.data.fault, np.take(self.data.monitored, self.columns))

    @cached_property
    def hours_measured(self) -> Floats:
        """(turbine, day, signal)."""
        return daily_means(self.measured, self.hours)[1]

    @cached_property
    def suspect(self) -> Mask:
        """(turbine, day, signal): the alert window holds readings of a sensor that got stuck."""
        if not (stuck := (self.fault == MaskReason.STUCK.value) & self.installed).any():
            return np.zeros(self.fleet.above_fleet_k.shape, bool)
        return trailing_sum(stuck, 24 * self.settings.window_days)[:, day_ends(self.hours)] > 0

    @cached_property
    def levels(self) -> Levels:
        assert self.record.levels
        return self.record.levels.select(self.rows, self.columns)

    @cached_property
    def first(self) -> Ints:
        """(turbine, day, 1): the earliest day that a mean may reach back to."""
        return self.levels.first.max(axis=2, keepdims=True)

    @property
    def restarted(self) -> Mask:
        return restarts(self.first)

    @cached_property
    def standing(self) -> Standing:
        return Standing.of(self.fleet, self.signals, self.suspect, self.record.limits.strictness)

    @cached_property
    def spread(self) -> PhaseSpread | None:
        return self.farm_spread and self.farm_spread.of(self.rows)

    @property
    def has_other_signs(self) -> Mask:
        """(turbine, day): its standing or its phases' spread is too high to close an alert."""
        ratio = np.fmax.reduce(self.standing.limit_ratio, axis=2)
        if self.spread:
            ratio = np.fmax(ratio, self.spread.limit_ratio)
        return ratio >= (1 + self.settings.clear_share) / 2

    @cached_property
    def sensor_faults(self) -> list[LevelChange]:
        """The jumps and swaps of its sensors."""
        names = [signal.signal for signal in self.signals]
        place = (c for c in self.scores.changes if c.signals[0] in names)
        return [c for c in place if c.is_sensor_fault and c.turbine in self.turbines]

    @cached_property
    def sensor_k(self) -> Floats:
        """(turbine, day): the size of a sensor's jump while it lasts; the highest, of several."""
        sizes_k = np.full(self.first.shape[:2], np.nan, np.float32)
        for change in (each for each in self.sensor_faults if not each.swapped):
            level_k = np.zeros((len(self.fleet.days), 1), np.float32)
            change.add_to(level_k, self.fleet.days, change.signals)
            at = self.turbines.index(change.turbine), change.known_on(self.fleet.days)
            s = [signal.signal for signal in self.signals].index(change.signals[0])
            reads = trailing_sum(self.hours_measured[at[0], :, s : s + 1], STALE_DAYS) > 0
            sizes_k[at] = np.fmax(sizes_k[at], np.where(reads, level_k, np.nan)[at[1], 0])
        return sizes_k

    @property
    def learned(self) -> Self:
        """Only the signals that the model learned."""
        if (count := self.learned_signals) == len(self.columns):
            return self
        return replace(self, columns=self.columns[:count])

    @cached_property
    def channels(self) -> Channels:
        """Of the `learned` signals, like `limits` and `daily`."""
        return Channels.of(self.signals[: self.learned_signals])

    @cached_property
    def limits(self) -> AlertLimits:
        return self.record.limits.normal[self.component].of(self.rows)

    @cached_property
    def daily(self) -> DailyResiduals:
        residual_k, hours = daily_means(self.residual_k[..., : self.learned_signals], self.hours)
        firsts = self.first, self.levels.first_after_repair[..., :1]
        fleet = self.fleet.select(slice(None), slice(self.learned_signals))
        budget = self.settings.false_alerts_per_year / len(self.record.limits.normal)
        return DailyResiduals(
            self.levels.corrected(residual_k), hours, *firsts, fleet, self.channels, budget
        )

    @cached_property
    def excess(self) -> Excess | None:
        """Of the `learned` signals, if any. It has no `limit_ratio` where a sensor is suspect."""
        if not (count := self.learned_signals):
            return None
        excess = measure_excess(self.daily, self.limits, self.settings)
        limit_ratio = excess.limit_ratio / self.record.limits.strictness
        limit_ratio[self.suspect[..., :count] @ self.channels.members] = np.nan
        np.minimum(limit_ratio, 0, out=limit_ratio, where=cooler_than_before(self, excess))
        return replace(excess, limit_ratio=limit_ratio)

    def by_day(
        self,
        t: int,
        raises: Mask,
        clears: Mask,
        evidence: Callable[[int], Evidence],
        gives_way_to: Sequence[str] = (),
    ) -> Condition:
        """Turbine `t`'s condition from (day,) masks, of which the days that have ended count.

        While an alert of a kind in `gives_way_to` is open, that one tells of the same heat.
        """
        name, ends = self.turbines[t], self.fleet.days + DAY
        told = np.zeros(len(ends), bool)
        for alert in (a for a in self.raised if a.turbine == name and a.kind in gives_way_to):
            told |= (ends >= alert.raised_at) & (ends < (alert.closed_at or ends[-1] + DAY))
        over = np.asarray(ends <= self.hours[-1] + HOUR)
        times = reversed(self.repairs.on(t).values())
        repairs = {(time - self.fleet.days[0]) // DAY: time for time in times}
        masks = raises & ~told & over, (clears | told) & over
        return Condition(name, self.component, ends - HOUR, *masks, evidence, repairs)

    def taken_from(self, farm: NDArray[Any]) -> NDArray[Any]:
        """Its part of an array that is shaped like those of `scores`."""
        return take_signals(farm[self.rows], self.columns)

    def hourly(self, daily: Floats) -> Floats:
        """Daily values of the fleet stage, as they are known in each hour."""
        return as_of_hours(daily, self.fleet.days, self.hours)

    def measured_c(self, turbines: slice, day: int, members: Mask) -> float:
        """The mean of the sensors `members` over the alert window that ends with this day."""
        end = self.fleet.days[day] + DAY
        window = hour_slice(self.hours, end - self.settings.window_days * DAY, end)
        return float(observed_mean(self.measured[turbines, window][..., members].ravel(), 0))


def components_of(record: Record) -> Iterator[ComponentScores]:
    """Each component that has scores, on all turbines."""
    if not (scores := record.scores) or not record.levels:
        return
    for name, columns in scores.components.items():
        repairs, spread = repairs_of(name, record.data, record.failures), None
        if (phases := phase_columns(scores.signals, name)) and record.config.rated_power_kw:
            known = record.levels, record.types, record.config.rated_power_kw
            spread = measure_spread(record.data, scores, phases, *known)
        yield ComponentScores(name, record, scores, slice(None), columns, repairs, spread)


def cooler_than_before(part: ComponentScores, excess: Excess) -> Mask:
    """(turbine, day, channel): a repair cooled the part, and it is still no hotter than it was.

    A new baseline rests on ten days, which may lack the loads and the weather that come later.
    """
    names = [signal.signal for signal in part.signals[: part.learned_signals]]
    offset_k = np.zeros_like(part.daily.residual_k)
    for baseline in sorted(part.scores.baselines, key=lambda baseline: baseline.repaired_at):
        if baseline.turbine in part.turbines:
            days = hour_slice(part.fleet.days, baseline.repaired_at, None)
            for name, size_k in baseline.offset_k.items():
                if name in names and size_k is not None:
                    offset_k[part.turbines.index(baseline.turbine), days, names.index(name)] = (
                        size_k
                    )
    offset_k = part.channels.mean(offset_k, part.limits.trust)
    return (offset_k < -part.settings.medium_k) & (excess.excess_k + offset_k < excess.limit_k)
