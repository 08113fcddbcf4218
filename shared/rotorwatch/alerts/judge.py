"""The alert stage: scores in, alerts and daily health out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.alerts import sensors
from rotorwatch.alerts.alert import Alert, in_order
from rotorwatch.alerts.channels import Channels
from rotorwatch.alerts.episodes import STREAK_MEMORY_HOURS, Timeline
from rotorwatch.alerts.excess import Normal, measure_excess
from rotorwatch.alerts.excess import memory_hours as excess_memory_hours
from rotorwatch.alerts.health import LEVEL_WINDOW_HOURS, daily_health
from rotorwatch.alerts.overheating import fleet_wide_alerts, overheating_alerts
from rotorwatch.alerts.repairs import repairs_of
from rotorwatch.alerts.rules.alerts import rule_alerts
from rotorwatch.alerts.rules.registry import RULES
from rotorwatch.alerts.rules.rule import Record, RuleLimits
from rotorwatch.alerts.watch import Watch
from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.cleaning.hourly import Fault, Hourly
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.scoring.scores import Scores


@dataclass(frozen=True)
class Limits:
    """What the alert stage learned in training."""

    normal: Mapping[str, Normal]  # by component
    scale_k: Floats  # (turbine, monitored signal): the healthy spread of one hour
    installed: Mask  # (turbine, signal of the hourly data): it reported during training
    strictness: float = 1.0  # a factor on every limit, to trace faults found against false alerts
    rule: RuleLimits | None = None  # None for the rule `excess`


def memory_hours(settings: AlertSettings) -> int:
    """How far back the judgement of one hour looks."""
    window = max(excess_memory_hours(settings), sensors.JUMP_MEMORY_HOURS)
    if settings.rule in RULES:
        window = max(window, RULES[settings.rule].memory_hours + sensors.JUMP_MEMORY_HOURS)
    return window + max(LEVEL_WINDOW_HOURS, STREAK_MEMORY_HOURS)


def judge(
    data: Hourly,
    scores: Scores,
    limits: Limits,
    failures: pd.DataFrame,
    timeline: Timeline,
    settings: AlertSettings,
) -> tuple[tuple[Alert, ...], pd.DataFrame]:
    """All alerts so far, without their peaks, and the daily health. `data` matches `scores`."""
    alerts = list(_condition_alerts(data, limits.installed, timeline, settings))
    health = []
    for component, own in scores.components.items():
        measured = np.take(scores.measured, own, axis=2)
        watch = Watch(
            component,
            scores.turbines,
            tuple(scores.signals[s] for s in own),
            measured,
            measured - np.take(scores.expected, own, axis=2),
            repairs_of(component, scores, failures),
            timeline,
            settings,
        )
        own_alerts, own_health = _judge_component(watch, data, scores, limits)
        alerts += own_alerts
        health.append(own_health)
    return in_order(alerts), pd.concat(health, ignore_index=True)


def _judge_component(
    watch: Watch, data: Hourly, scores: Scores, limits: Limits
) -> tuple[list[Alert], pd.DataFrame]:
    own, settings = scores.components[watch.component], watch.settings
    in_data = np.take(data.monitored, own)
    fault = np.take(data.fault, in_data, axis=2) * limits.installed[:, None, in_data]
    broken = list(_sensor_alerts(watch, fault, data.producing, limits.scale_k[:, own]))
    doubt = sensors.distrusted(watch, fault == Fault.STUCK, broken)
    channels, normal = Channels.of(watch.signals), limits.normal[watch.component]
    excess = measure_excess(watch.residual_k, channels, normal, watch.repairs, settings)
    strength = excess.strength / limits.strictness
    for t in np.flatnonzero(doubt.any(axis=(1, 2))):
        strength[t, doubt[t] @ channels.members] = np.nan
    levels = np.take(scores.filtered_level, own, axis=2)
    if limits.rule is None:
        hot = overheating_alerts(watch, excess, strength)
    else:
        spread_k = None if scores.spread_k is None else np.take(scores.spread_k, own, axis=2)
        record = Record(scores.hours, np.where(doubt, np.nan, watch.residual_k), levels, spread_k)
        learned = limits.rule.learned[watch.component]
        indicator = RULES[settings.rule].highest(record, learned, watch.repairs)
        threshold = limits.rule.threshold * limits.strictness
        hot = rule_alerts(watch, excess, strength, indicator, threshold)
    alerts = [*hot, *broken, *fleet_wide_alerts(watch, excess)]
    return alerts, daily_health(watch, excess, strength, levels, doubt | (fault != Fault.NONE))


def _sensor_alerts(watch: Watch, fault: Ints, producing: Mask, scale_k: Floats) -> Iterator[Alert]:
    names = [signal.signal for signal in watch.signals]
    for t, turbine in enumerate(watch.turbines):
        residual_k = watch.residual_k[t]
        jump_k = sensors.jumps(residual_k, scale_k[t], watch.settings)
        own = sensors.Sensors(
            turbine, watch.component, names, fault[t], producing[t, :, None], residual_k, jump_k
        )
        yield from sensors.sensor_alerts(own, watch.timeline, watch.repairs.on(t), watch.settings)


def _condition_alerts(
    data: Hourly, installed: Mask, timeline: Timeline, settings: AlertSettings
) -> Iterator[Alert]:
    inputs = [s for s, signal in enumerate(data.signals) if not signal.monitored]
    names = [data.signals[s].signal for s in inputs]
    for t, (turbine, producing) in enumerate(zip(data.turbines, data.producing, strict=True)):
        fault = data.fault[t][:, inputs] * installed[t, inputs]
        own = sensors.Sensors(turbine, sensors.CONDITIONS, names, fault, producing[:, None])
        yield from sensors.sensor_alerts(own, timeline, {}, settings)
