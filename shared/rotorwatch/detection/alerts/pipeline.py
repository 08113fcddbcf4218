"""The alert stage: every kind's conditions become episodes, and each episode gets its peak."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from rotorwatch.detection.alerts.alert import SEVERITIES, Alert, in_order
from rotorwatch.detection.alerts.component import ComponentScores, components_of
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_HOURS, Condition, episodes
from rotorwatch.detection.alerts.excess import memory_hours as excess_memory_hours
from rotorwatch.detection.alerts.health import HEALTH_COLUMNS, LEVEL_WINDOW_HOURS, daily_health
from rotorwatch.detection.alerts.kind import AlertKind
from rotorwatch.detection.alerts.kinds.sensor import JUMP_MEMORY_HOURS
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.alerts.registry import KINDS, kind_of
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.farm.logs import empty_table
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.parallel import blocks, in_parallel


def memory_hours(settings: AlertSettings) -> int:
    """How many earlier hours the alerts on temperatures and the health of one hour depend on."""
    window = max(excess_memory_hours(settings), JUMP_MEMORY_HOURS)
    if settings.rule in RULES:
        window = max(window, RULES[settings.rule].memory_hours + JUMP_MEMORY_HOURS)
    return window + max(LEVEL_WINDOW_HOURS, STREAK_MEMORY_HOURS)


def raise_alerts(record: Record) -> tuple[tuple[Alert, ...], pd.DataFrame]:
    """Raise, close and follow the alerts of every kind.

    Args:
        record: The farm's data, with the hour to judge from and the alerts known before it.

    Returns:
        All alerts so far in the order raised, and the daily health of every component. The
        health is valid from `record.since`.
    """
    judged = in_parallel(lambda part: _judge(replace(part)), list(_in_blocks(record)))
    alerts = [alert for raised, _ in judged for alert in raised]
    for kind in KINDS:
        alerts += _episodes(kind, kind.on_farm(record, tuple(alerts)), record)
    tables = [table for _, table in judged] or [empty_table(HEALTH_COLUMNS)]
    health = all_days = pd.concat(tables, ignore_index=True)
    if not record.health.empty:
        day = record.since.floor("D")
        before = record.health[record.health["day"] < day]
        all_days = pd.concat([before, health[health["day"] >= day]], ignore_index=True)
    record = replace(record, health=all_days)
    over = {a for a in record.earlier if a.closed_at and a.closed_at <= record.since}
    return in_order(a if a in over else followed(a, record, alerts) for a in alerts), health


def followed(alert: Alert, record: Record, alerts: Sequence[Alert]) -> Alert:
    """The alert with its peak, its worst severity and its losses. `alerts` are all the farm's."""
    kind = kind_of(alert)
    if (course := kind.course(alert, record)) is None:
        return alert
    severity = max([alert.severity, *course.severities], key=SEVERITIES.index)
    alert = replace(kind.with_peak(alert, course.sizes), peak_severity=severity)
    return kind.with_losses(alert, record, alerts)


def _in_blocks(record: Record) -> Iterator[ComponentScores]:
    """Each component on a few turbines at a time, of which the model learned all or none."""
    learned, (turbines, hours) = len(record.limits.scale_k), record.data.state.shape
    for whole in components_of(record):
        for rows in *blocks(0, learned, hours), *blocks(learned, turbines, hours):
            yield replace(whole, rows=rows)


def _judge(part: ComponentScores) -> tuple[list[Alert], pd.DataFrame]:
    """The alerts and the daily health. `part` is a copy, so its arrays are freed on return."""
    for kind in KINDS:
        part.raised.extend(_episodes(kind, kind.on_component(part), part.record))
    return part.raised, daily_health(part)


def _episodes(kind: AlertKind, conditions: Iterable[Condition], record: Record) -> list[Alert]:
    earlier = [alert for alert in record.earlier if alert.kind == kind.name]
    return [a for each in conditions for a in episodes(kind.name, each, record.since, earlier)]
