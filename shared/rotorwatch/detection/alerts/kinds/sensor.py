"""`sensor`: a sensor is dead, stuck or plainly wrong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    anywhere,
    delayed,
    streak,
    trailing_mean,
    trailing_sum,
)
from rotorwatch.cleaning.hourly import MaskReason
from rotorwatch.cleaning.neighbours import FAULT_WORDS
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_HOURS, Condition, KelvinEvidence
from rotorwatch.detection.alerts.kind import Job, KelvinKind
from rotorwatch.detection.alerts.record import Record
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.wording import words

CONDITIONS = "conditions"  # the component of an alert on an input such as the ambient temperature

_JUMP_HOURS = 12  # production hours for which a jump must hold
_BEFORE_HOURS = 240  # for which the sensor must have been steady before it
_JUMP_SCALES = 3.5  # and it must be this many healthy standard deviations of an hour
# Fresh grease warms one bearing as suddenly, by up to this much, but not for this many hours.
_GREASING_K, _GREASING_HOURS = 30.0, 100
JUMP_MEMORY_HOURS = 2 * _GREASING_HOURS + _BEFORE_HOURS
_FAULTS = {
    MaskReason.MISSING: "gives no reading",
    MaskReason.OUT_OF_BOUNDS: "reads an impossible value",
    MaskReason.SENSOR_DEFAULT: "reads its fault value",
    **FAULT_WORDS,
}


class SensorFault(KelvinKind):
    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        """Any sensor can be dead or stuck. A jump shows only in those that the model learned."""
        count, names = part.learned_signals, [signal.signal for signal in part.signals]
        scale_k = np.full((len(part.turbines), len(names)), np.nan, np.float32)
        if count:
            scale_k[:, :count] = part.record.limits.scale_k[part.rows][:, part.columns[:count]]
        greased = bool(count) and Channels.of(part.signals[:count]).greased
        for t, producing in enumerate(part.data.producing[..., None]):
            residual_k = part.residual_k[t]
            jump_k = jumps(residual_k, part.measured[t], scale_k[t], greased, part.settings)
            state = part.fault[t], part.installed[t], producing, residual_k, jump_k
            sensors = Sensors(part.turbines[t], part.component, names, *state)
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
    residual_k: Floats | None = None
    jump_k: Floats | None = None  # NaN but in the hour in which a jump is confirmed


def _condition(sensors: Sensors, hours: pd.DatetimeIndex, settings: AlertSettings) -> Condition:
    unusable = sensors.fault != 0
    faulty = unusable & sensors.installed
    silent = faulty.copy("K")
    if faulty.any():
        bad_hours = streak(faulty, sensors.producing & ~faulty, STREAK_MEMORY_HOURS)
        # Cleaning has already waited before calling a value stuck.
        silent &= (bad_hours >= settings.persistence_hours) | (sensors.fault == MaskReason.STUCK)
    jumped = silent if sensors.jump_k is None else ~np.isnan(sensors.jump_k)

    def evidence(h: int) -> KelvinEvidence:
        jump_k = None
        if silent[h].any() or sensors.jump_k is None:
            named = np.flatnonzero(faulty[h]).tolist()
            faults = (f"{words(sensors.names[s])} {_FAULTS[sensors.fault[h, s]]}" for s in named)
            summary = f"While the turbine produces, {'; '.join(faults)}."
        else:
            named = [int(jumped[h].argmax())]
            jump_k = round(float(sensors.jump_k[h, named[0]]), 1)
            summary = (
                f"The {words(sensors.names[named[0]])} jumped {jump_k:+.0f} K within hours and no "
                "other sensor followed, which points to the sensor or its wiring."
            )
        return KelvinEvidence(
            severity="low" if len(named) < len(sensors.names) else "medium",
            signals=tuple(sensors.names[s] for s in named),
            summary=summary,
            excess_k=jump_k,
        )

    def clears(alert: Alert) -> Mask:
        still = faulty | (unusable & np.isin(sensors.names, alert.signals))
        wrong = np.asarray(still.any(axis=1, keepdims=True))
        judged = sensors.producing
        if alert.excess_k is not None and sensors.residual_k is not None:
            off_k = sensors.residual_k[:, [sensors.names.index(alert.signals[0])]]
            wrong |= off_k / alert.excess_k > 0.5
            judged = ~np.isnan(off_k)
        return (
            streak(judged & ~wrong, wrong, STREAK_MEMORY_HOURS)[:, 0] >= settings.persistence_hours
        )

    raises = anywhere(silent | jumped, 1)
    return Condition(sensors.turbine, sensors.component, hours, raises, clears, evidence)


def jumps(
    residual_k: Floats, measured_c: Floats, scale_k: Floats, greased: bool, settings: AlertSettings
) -> Floats | None:
    """(hour, sensor): the size of a sudden, lasting step of one sensor alone; None without any."""
    size_k = np.maximum(settings.sensor_jump_k, _JUMP_SCALES * scale_k)
    far = np.abs(residual_k) > size_k
    if np.count_nonzero(far) < _JUMP_HOURS:
        return None

    def held_for(hours: int, recent: int, back: Mask) -> Floats:
        jump_k = np.full_like(residual_k, np.nan)
        held = far & (streak(far, back, recent) >= hours)
        # A reading that comes and goes follows the load or a fan, and is real.
        if held.any():
            held &= delayed(trailing_sum(far, _BEFORE_HOURS).astype(np.float32), recent) < (
                _JUMP_HOURS / 4
            )
        if len(at := np.flatnonzero(anywhere(held, 1))):
            span = slice(max(at[0] - recent - _BEFORE_HOURS - 2 * _JUMP_HOURS, 0), at[-1] + 1)
            step_k = _sudden_steps(residual_k[span], measured_c[span], size_k, scale_k, recent)
            jump_k[span] = np.where(held[span], step_k, np.nan)
        return jump_k

    jump_k = held_for(_JUMP_HOURS, 48, np.abs(residual_k) <= size_k)
    if not greased:
        return jump_k
    lasting_k = held_for(_GREASING_HOURS, 2 * _GREASING_HOURS, np.abs(residual_k) <= size_k / 2)
    return np.where((jump_k < 0) | (jump_k > _GREASING_K), jump_k, lasting_k)


def _sudden_steps(
    residual_k: Floats, measured_c: Floats, size_k: Floats, scale_k: Floats, recent: int
) -> Floats:
    """(hour, sensor): its step from a steady level `recent` hours ago; NaN unless it alone did."""
    before_k, before_c = (
        delayed(trailing_mean(each, _BEFORE_HOURS, 6), recent) for each in (residual_k, measured_c)
    )
    step_k = residual_k - before_k
    sudden = (np.abs(step_k) > size_k) & (np.abs(before_k) < size_k / 3)
    # If the reading has not moved that way, it is the model that jumped.
    sudden &= (measured_c - before_c) * step_k > 0
    at = np.flatnonzero(anywhere(sudden, 1))
    sudden[at] &= _alone(step_k[at], trailing_mean(step_k, 2 * _JUMP_HOURS)[at], scale_k)
    return np.where(sudden, step_k, np.nan)


def _alone(step_k: Floats, steady_k: Floats, scale_k: Floats) -> Mask:
    """(hour, sensor): no other sensor stepped with it. Two that warm together are heat."""
    own_k, others_k = np.abs(step_k)[:, :, None], np.abs(step_k)[:, None, :]
    warmed = (steady_k[:, None, :] > np.maximum(own_k / 6, 2 * scale_k)) & (step_k > 0)[:, :, None]
    return ((others_k > own_k / 3) | warmed).sum(axis=2) == 1
