"""What every kind of alert needs to know about one component."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rotorwatch.arrays import Floats, Ints, Mask, observed_mean, take_signals, trailing_sum
from rotorwatch.cleaning.hourly import HOUR, Hourly, MaskReason, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_HOURS
from rotorwatch.detection.alerts.excess import Excess, measure_excess
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.alerts.repairs import Repairs, repairs_of
from rotorwatch.detection.fleet.outliers import Standing
from rotorwatch.detection.scoring.baselines import Baseline, baseline_offsets, recent_load
from rotorwatch.detection.scoring.days import as_of_hours, day_ends
from rotorwatch.detection.scoring.scores import FleetComparison, Scores
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.farm.signals import Signal

_INSTALLED_HOURS = 24  # of production with a reading, in 30 days
_LOAD_BANDS, _MIN_BAND_HOURS = (-0.25, 0.15), 12  # of `recent_load`: a quarter and two thirds


@dataclass(frozen=True)
class ComponentScores:
    """One component on some turbines. Arrays are (turbine, hour, the component's signal)."""

    component: str
    record: Record
    scores: Scores  # of the whole farm, after the fleet stage
    rows: slice  # these turbines in `scores`
    columns: list[int]  # and these signals
    farm_repairs: Repairs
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
    def suspect(self) -> Mask:
        """The alert window holds readings of a sensor that is stuck, or has an alert on a jump."""
        suspect = (self.fault == MaskReason.STUCK.value) & self.installed
        names = [signal.signal for signal in self.signals]
        for alert in self.raised:
            if alert.kind == "sensor" and alert.excess_k is not None:
                span = hour_slice(self.hours, alert.raised_at - HOUR, alert.closed_at)
                t, s = self.turbines.index(alert.turbine), names.index(alert.signals[0])
                suspect[t, span, s] = True
        window_hours = 24 * self.settings.window_days
        return trailing_sum(suspect, window_hours) > 0 if suspect.any() else suspect

    @cached_property
    def standing(self) -> Standing:
        suspect = self.suspect[:, day_ends(self.hours)]
        return Standing.of(self.fleet, self.signals, suspect, self.record.limits.strictness)

    @property
    def learned(self) -> Self:
        """Only the signals that the model learned."""
        if (count := self.learned_signals) == len(self.columns):
            return self
        return replace(self, columns=self.columns[:count])

    @cached_property
    def excess(self) -> Excess | None:
        """Of the `learned` signals, if any. It has no `limit_ratio` where a sensor is suspect."""
        if not (count := self.learned_signals):
            return None
        part, limits = self.learned, self.record.limits
        channels, normal = Channels.of(part.signals), limits.normal[self.component].of(self.rows)
        excess = measure_excess(
            part.residual_k, self.hours, part.fleet, channels, normal, self.repairs, self.settings
        )
        limit_ratio, suspect = excess.limit_ratio / limits.strictness, self.suspect[..., :count]
        for t in np.flatnonzero(suspect.any(axis=(1, 2))).tolist():
            limit_ratio[t, suspect[t] @ channels.members] = np.nan
        names = {signal.signal for signal in part.signals}
        for t, turbine in enumerate(self.turbines):
            after = (b for b in self.scores.baselines if b.turbine == turbine)
            if repaired := [b for b in after if names & set(b.offset_k)]:
                cooler = _cooler_than_before(part, t, repaired, excess)
                np.minimum(limit_ratio[t], 0, out=limit_ratio[t], where=cooler)
        return replace(excess, limit_ratio=limit_ratio)

    def taken_from(self, farm: NDArray[Any]) -> NDArray[Any]:
        """Its part of an array that is shaped like those of `scores`."""
        return take_signals(farm[self.rows], self.columns)

    def hourly(self, daily: Floats) -> Floats:
        """Daily values of the fleet stage, as they are known in each hour."""
        return as_of_hours(daily, self.fleet.days, self.hours)

    def window_means(self, turbines: slice, h: int, members: Mask) -> tuple[float, Floats]:
        """Over the alert window up to hour `h`: the measured mean of the sensors `members`, and
        the mean residual of every sensor."""
        window = turbines, slice(max(h + 1 - 24 * self.settings.window_days, 0), h + 1)
        residual_k = self.residual_k[window].reshape(-1, len(members))
        measured = self.measured[window].reshape(-1, len(members))
        judged = measured[:, members][~np.isnan(residual_k[:, members])]
        return float(judged.mean()), observed_mean(residual_k, 0)


def components_of(record: Record) -> Iterator[ComponentScores]:
    """Each component that has scores, on all turbines."""
    if scores := record.scores:
        for name, columns in scores.components.items():
            repairs = repairs_of(name, record.data, record.failures)
            yield ComponentScores(name, record, scores, slice(None), columns, repairs)


def _cooler_than_before(
    part: ComponentScores, t: int, baselines: Sequence[Baseline], excess: Excess
) -> Mask:
    """(hour, channel): turbine `t`'s repair made the part cooler, and at no load is it hotter than
    it was by its limit.

    A new baseline rests on ten days, which may lack the loads and the weather that come later.
    """
    load = recent_load(part.data.turbine(t), part.record.config.rated_power_kw)
    repairs = part.repairs.of(slice(t, t + 1))
    offsets_k = baseline_offsets(baselines, load, part.hours, part.signals)
    both_k = np.stack([part.residual_k[t] + offsets_k, offsets_k])
    old_k, offset_k = excess.channels.mean(both_k, excess.limits.trust[[t, t]])[:, None]
    band, window = np.digitize(load, _LOAD_BANDS), 24 * part.settings.window_days
    by_band = [
        repairs.trailing_mean(np.where(band == b, old_k, np.nan), window, _MIN_BAND_HOURS)[0]
        for b in range(len(_LOAD_BANDS) + 1)
    ]
    cooler = repairs.trailing_mean(offset_k, window, 1)[0] < -part.settings.floor_k / 2
    return cooler & ~(np.fmax.reduce(by_band) >= excess.limits.limit_k[t])
