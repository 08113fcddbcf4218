"""`sensor`: a sensor is dead or stuck, has jumped, or has changed places with another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Ints,
    Mask,
    anywhere,
    streak,
    trailing_sum,
)
from rotorwatch.cleaning.hourly import DAY, HOUR, MaskReason
from rotorwatch.cleaning.neighbours import FAULT_WORDS
from rotorwatch.detection.alerts.alert import Alert, Priority
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_HOURS, Condition, KelvinEvidence
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Course, Job, KelvinKind
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.wording import day, words

CONDITIONS = "conditions"  # the component of an alert on an input such as the ambient temperature

_HOT_OR_FAULTY = (
    "The part is hot, or a faulty sensor says so. To tell which, compare the reading with those of "
    "its neighbours after a few hours of standstill: real heat is gone by then, and an error stays."
)
_FAULTS = {
    MaskReason.MISSING: "gives no reading",
    MaskReason.OUT_OF_BOUNDS: "reads an impossible value",
    MaskReason.SENSOR_DEFAULT: "reads its fault value",
    **FAULT_WORDS,
}


class SensorFault(KelvinKind):
    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        names = [signal.signal for signal in part.signals]
        for t, producing in enumerate(part.data.producing[..., None]):
            state = names, part.fault[t], part.installed[t], producing, _steps(part, t)
            sensors = Sensors(part.turbines[t], part.component, *state)
            condition = _condition(sensors, part.hours, part.settings)
            yield replace(condition, repairs=part.repairs.on(t))

    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        """The sensors that the model takes as inputs."""
        data, installed = record.data, record.limits.installed
        inputs = [s for s, signal in enumerate(data.signals) if not signal.monitored]
        names = [data.signals[s].signal for s in inputs]
        for t, producing in enumerate(data.producing[: len(installed)] if record.scores else ()):
            state = data.fault[t][:, inputs], installed[t, inputs], producing[:, None]
            sensors = Sensors(data.turbines[t], CONDITIONS, names, *state)
            yield _condition(sensors, data.hours, record.config.alerts)

    def first_priority(self, alert: Alert) -> Priority:
        return "plan"

    def course(self, alert: Alert, record: Record) -> Course | None:
        """A reading that is far too high may be true, and counts as that much heat."""
        health = record.health_during(alert)
        if health is None or not (health["sensor_k"] > 0).any():
            return None
        urgent = health["sensor_k"] >= 2 * record.config.alerts.high_k
        priorities: list[Priority] = ["act" if each else "plan" for each in urgent]
        sizes_k = [round(k, 1) for k in health["sensor_k"].dropna().tolist()]
        return Course(sizes_k, (), list(zip(health["day"] + DAY, priorities, strict=True)))

    def size_today(self, today: Today) -> float:
        return today.sensor_k

    def may_be_heat(self, alert: Alert) -> bool:
        return (alert.worst_k or 0) > 0

    def title_of(self, alert: Alert) -> str:
        return "Hot, or a faulty sensor" if self.may_be_heat(alert) else self.title

    def headline(self, alert: Alert, today: Today | None) -> str:
        if self.may_be_heat(alert):
            return f"hot, or a faulty sensor, in the {words(alert.component)}"
        return f"a faulty sensor in the {words(alert.component)}"

    def present(self, alert: Alert, today: Today | None) -> str:
        if today is None or not today.sensor_k > 0:
            return alert.summary
        return (
            f"One sensor of the {words(alert.component)} reads {today.sensor_k:.0f} K above "
            f"expected since a sudden jump. {_HOT_OR_FAULTY}"
        )


SENSOR = SensorFault(
    name="sensor",
    title="Sensor fault",
    job=Job(
        why_inspect="Check the sensor: until then the component is not fully watched.",
        why_repair="Repair the sensor: until then the component is not fully watched.",
    ),
    advice="Check the sensor, its wiring and its scaling.",
    symptom="broken_reading",
    is_sensor_fault=True,
)


@dataclass(frozen=True)
class Sensors:
    """One turbine's sensors on one component. Arrays are (hour, sensor)."""

    turbine: str
    component: str
    names: Sequence[str]
    fault: Ints  # of MaskReason
    installed: Mask  # it reported in training or lately, so a fault of it is news
    producing: Mask  # (hour, 1)
    steps: Sequence[tuple[LevelChange, Mask, Mask]] = ()  # as from `_steps`


def _condition(sensors: Sensors, hours: pd.DatetimeIndex, settings: AlertSettings) -> Condition:
    unusable = sensors.fault != 0
    faulty = unusable & sensors.installed
    silent = faulty.copy("K")
    if faulty.any():
        bad_hours = streak(faulty, sensors.producing & ~faulty, STREAK_MEMORY_HOURS)
        # Cleaning has already waited before calling a value stuck.
        silent &= (bad_hours >= settings.persistence_hours) | (sensors.fault == MaskReason.STUCK)

    def evidence(h: int) -> KelvinEvidence:
        if not silent[h].any():
            return _of_step(next(change for change, _, seen in sensors.steps if seen[h]), sensors)
        named = np.flatnonzero(faulty[h]).tolist()
        faults = (f"{words(sensors.names[s])} {_FAULTS[sensors.fault[h, s]]}" for s in named)
        return KelvinEvidence(
            severity="low" if len(named) < len(sensors.names) else "medium",
            signals=tuple(sensors.names[s] for s in named),
            summary=f"While the turbine produces, {'; '.join(faults)}.",
            excess_k=None,
        )

    def clears(alert: Alert) -> Mask:
        wrong = anywhere(faulty | (unusable & np.isin(sensors.names, alert.signals)), 1)
        for _, holds, _ in sensors.steps:
            wrong |= holds
        sound_hours = streak(sensors.producing, wrong[:, None], STREAK_MEMORY_HOURS)
        return sound_hours[:, 0] >= settings.persistence_hours

    raises = np.logical_or.reduce([anywhere(silent, 1), *(seen for _, _, seen in sensors.steps)])
    return Condition(sensors.turbine, sensors.component, hours, raises, clears, evidence)


def _steps(part: ComponentScores, t: int) -> list[tuple[LevelChange, Mask, Mask]]:
    """Turbine `t`'s jumps and swaps, each with the hours in which it is known to hold, and those
    of them that end a day on which it was seen. After a repair, that needs a new verdict."""
    ends, steps = part.hours + HOUR, []
    for change in (each for each in part.sensor_faults if each.turbine == part.turbines[t]):
        holds = np.asarray(
            (ends >= change.noticed_at) & (ends < (change.ended_at or ends[-1] + HOUR))
        )
        s = [signal.signal for signal in part.signals].index(change.signals[0])
        readings = part.residual_k if s < part.learned_signals else part.measured
        seen = trailing_sum(~np.isnan(readings[t, :, s : s + 1]), 24)[:, 0] > 0
        for h in part.repairs.on(t):
            seen[h : h + 24] = False
        steps.append((change, holds, holds & seen & (ends.hour == 0)))
    return steps


def _of_step(change: LevelChange, sensors: Sensors) -> KelvinEvidence:
    names, size_k = [words(name) for name in change.signals], change.first_size_k[0]
    if change.swapped:
        summary = (
            f"The {names[0]} and the {names[1]} look swapped: each reads what the other should. "
            "Check their wiring, and their names in the export."
        )
    else:
        summary = f"The {names[0]} jumped {size_k:+.0f} K on {day(change.time, 'UTC')}"
        summary += ", and no other sensor followed. " if len(sensors.names) > 1 else ". "
        summary += _HOT_OR_FAULTY if size_k > 0 else "That points to the sensor or its wiring."
    return KelvinEvidence(
        severity="low" if len(change.signals) < len(sensors.names) else "medium",
        signals=change.signals,
        summary=summary,
        excess_k=None if change.swapped else size_k,
    )
