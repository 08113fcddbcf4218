"""The alert stage: every kind's conditions become episodes, and each episode gets its peak."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import SEVERITIES, Alert, in_order
from rotorwatch.detection.alerts.component import ComponentScores, components_of
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_DAYS, Condition, episodes
from rotorwatch.detection.alerts.excess import memory_days as excess_memory_days
from rotorwatch.detection.alerts.health import (
    GROWTH_DAYS,
    HEALTH_COLUMNS,
    LEVEL_WINDOW_DAYS,
    daily_health,
)
from rotorwatch.detection.alerts.kind import AlertKind
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.alerts.registry import KINDS, kind_of
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.farm.logs import empty_table
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.parallel import blocks, in_parallel


def memory_hours(settings: AlertSettings) -> int:
    """How many earlier hours the alerts on temperatures and the health of one hour depend on."""
    days = excess_memory_days(settings) + max(
        LEVEL_WINDOW_DAYS, STREAK_MEMORY_DAYS, GROWTH_DAYS * 3 // 2
    )
    rule_hours = RULES[settings.rule].memory_hours if settings.rule in RULES else 0
    return max(24 * (days + 1), rule_hours + 24 * (settings.window_days + STREAK_MEMORY_DAYS))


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
    """The alert with its peak, its priority and its losses. `alerts` are all the farm's."""
    kind, course = kind_of(alert), kind_of(alert).course(alert, record)
    end = record.data.hours[-1] + HOUR  # a day that is not over may yet turn out otherwise
    later = [
        (time, priority) for time, priority in (course.priorities if course else ()) if time <= end
    ]
    if not later or later[0][0] > alert.raised_at:
        later.insert(0, (alert.raised_at, kind.first_priority(alert)))
    act_since = next((time for time, priority in later if priority == "act"), None)
    alert = replace(alert, priority=later[-1][1], act_since=act_since)
    if course is None:
        return alert
    severity = max([alert.severity, *course.severities], key=SEVERITIES.index)
    alert = replace(kind.with_peak(alert, course.sizes), peak_severity=severity, trend=course.trend)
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
