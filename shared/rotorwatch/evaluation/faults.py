"""Faults to inject, and what each does to the measured temperatures.

An evaluation draws these, for 60 days unless another length is given:

- Ramps: a component's sensors rise evenly by 2, 3, 5, 8 or 10 K; or one of them by 5 or 8 K; or all
  with power, to 10 K.
- A step of 5 K.
- A part that is 12 K hot from the first day, which the model has learned as normal. It has 14 days,
  and needs five turbines.
- A sensor that jumps by 20 K, sticks or dies, for 14 days.

Heat goes into gearbox, generator, generator bearing, transformer and hydraulics; other components
are reported apart. A case is skipped if such an alert was open anyway, but not for falling in an
outage or across a repair.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, anywhere
from rotorwatch.cleaning.hourly import HOUR, Hourly, MaskReason, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import Signal
from rotorwatch.models.conditions import quantity

Shape = Literal["ramp", "step", "load", "hot", "jump", "stuck", "dead"]

# The headline figures are for these. A farm's other components are reported apart.
STANDARD_COMPONENTS = ("gearbox", "generator", "generator_bearing", "transformer", "hydraulics")
RAMP_DAYS = 60
REPORT_SEED = 1000  # seeds 0-99 are for development, so that no report shows cases tuned on


@dataclass(frozen=True)
class FaultScenario:
    """A kind of fault.

    A `ramp` grows to `size_k` in `days`, and a `step` starts there. `load` is a ramp in
    proportion to power, which reaches `size_k` at rated power. A `hot` part has been that
    much warmer since its first day. The rest are faults of one sensor:
    it reads `size_k` too high (`jump`), repeats its last value (`stuck`) or gives none (`dead`).
    """

    shape: Shape = "ramp"
    size_k: float = 5.0
    one_sensor: bool = False
    days: int = RAMP_DAYS

    @property
    def kind(self) -> str:
        """The kind of alert that counts as finding it."""
        if self.shape == "hot":
            return "fleet_outlier"
        return "sensor" if self.shape in ("jump", "stuck", "dead") else "overheating"

    @property
    def name(self) -> str:
        size = f"{self.size_k:+g} K"
        return {
            "ramp": f"Ramp to {size}",
            "step": f"Step of {size}",
            "load": f"Ramp to {size} at full load",
            "hot": f"{size} from the first day",
            "jump": f"Sensor jumps {size}",
            "stuck": "Sensor stuck",
            "dead": "Sensor dead",
        }[self.shape] + (", one sensor" if self.one_sensor else "")


@dataclass(frozen=True)
class InjectedFault:
    """One fault at one place and time."""

    scenario: FaultScenario
    turbine: str
    component: str
    signals: tuple[str, ...]
    start: pd.Timestamp

    @property
    def end(self) -> pd.Timestamp:
        return self.start + pd.Timedelta(days=self.scenario.days)

    def is_found_by(self, alert: Alert) -> bool:
        """Whether the alert has this fault's kind, turbine and component, at whatever time."""
        place = self.turbine, self.component, self.scenario.kind
        return (alert.turbine, alert.component, alert.kind) == place

    def counts(self, untouched: Iterable[Alert]) -> bool:
        """Whether the case is a fair test: without the fault, no matching alert is open in it."""
        return not any(self.is_found_by(alert) and self.overlaps(alert) for alert in untouched)

    def overlaps(self, alert: Alert) -> bool:
        closed_before = alert.closed_at is not None and alert.closed_at <= self.start
        return alert.raised_at <= self.end and not closed_before

    def first_alert(self, alerts: Iterable[Alert]) -> Alert | None:
        """The first matching alert raised during the fault. `alerts` are in order of time."""
        timely = (alert for alert in alerts if self.start < alert.raised_at <= self.end)
        return next(filter(self.is_found_by, timely), None)

    def lead_days(self, alert: Alert | None) -> float | None:
        """Days from the alert to the fault's end; None without an alert."""
        return (self.end - alert.raised_at) / pd.Timedelta(days=1) if alert else None


def draw_cases(
    data: Hourly,
    since: pd.Timestamp,
    scenario: FaultScenario,
    count: int,
    seed: int,
    components: Sequence[str] = STANDARD_COMPONENTS,
) -> list[InjectedFault]:
    """Random turbines, components and starts, with the whole fault inside the data after `since`.

    The draw depends on no model, shape or size, so that all of them meet the same cases. There
    are none if the period is too short, or no turbine measures any of `components`.
    """
    data = data.between(since, None)
    starts = len(data.hours) - 24 * scenario.days + 1
    measures = anywhere(~np.isnan(data.values), 1)
    targets = [
        (turbine, component, names)
        for turbine, reports in zip(data.turbines, measures, strict=True)
        for component in components
        if (names := _heated([data.signals[s] for s in np.flatnonzero(reports)], component))
    ]
    if starts < 1 or not targets:
        return []
    cases = []
    for where, when, which in np.random.default_rng(seed).random((count, 3)):
        turbine, component, names = targets[int(where * len(targets))]
        if scenario.one_sensor or scenario.kind == "sensor":
            names = (names[int(which * len(names))],)
        if scenario.shape == "hot":
            when = 0
        cases.append(
            InjectedFault(scenario, turbine, component, names, data.hours[int(when * starts)])
        )
    return cases


def _heated(signals: Sequence[Signal], component: str) -> tuple[str, ...]:
    """All of a component's sensors; of a generator, the windings without slip ring or cooler."""
    own = [signal for signal in signals if signal.monitored and signal.component == component]
    windings = [s for s in own if component == "generator" and s.part == "winding"]
    return tuple(signal.signal for signal in windings or own)


def inject(data: Hourly, case: InjectedFault, config: FarmConfig) -> Hourly:
    """A copy of the data as cleaning would give it with this fault, which lasts to its end."""
    data = replace(data, values=data.values.copy(), fault=data.fault.copy())
    onset = None if case.scenario.shape == "hot" else case.start
    t, span = data.turbines.index(case.turbine), hour_slice(data.hours, onset, None)
    heat_k = added_k(data.turbine(t), case, config)[span]
    for s, signal in enumerate(data.signals):
        if signal.signal not in case.signals:
            continue
        values, fault = data.values[t, span, s], data.fault[t, span, s]
        seen = ~np.isnan(values)
        if case.scenario.shape == "dead":
            fault[data.producing[t, span]] = MaskReason.MISSING
        elif case.scenario.shape == "stuck":
            before = data.values[t, : span.start, s]
            readings = np.concatenate([before[~np.isnan(before)][-1:], values[seen]])
            values[seen] = readings[:1]
            fault[seen & (seen.cumsum() >= config.cleaning.stuck_hours)] = MaskReason.STUCK
        else:
            values += heat_k
            low, high = signal.valid_range
            fault[(values < low) | (values > high)] = MaskReason.OUT_OF_BOUNDS
        values[fault != MaskReason.NONE] = np.nan
    return data


def added_k(turbine: Hourly, case: InjectedFault, config: FarmConfig) -> Floats:
    """(hour,): the mean heat that the fault adds to each of its sensors on this one turbine."""
    age = ((turbine.hours + HOUR / 2 - case.start) / (case.end - case.start)).to_numpy(np.float32)
    share = age.clip(0, 1) if case.scenario.shape in ("ramp", "load") else age > 0
    if case.scenario.shape == "hot":
        share = np.ones_like(age)
    if case.scenario.shape == "load":
        assert config.rated_power_kw is not None
        load = quantity(turbine, "power")[0] / config.rated_power_kw
        share = share * np.nan_to_num(load).clip(0, 1)
    return np.float32(case.scenario.size_k) * share
