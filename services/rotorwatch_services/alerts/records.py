"""Alerts, which keep their identity however often they are computed again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields, replace
from typing import Any, Literal

import pandas as pd
from pydantic import TypeAdapter
from sqlalchemy import Connection

from rotorwatch.assessment.assessment import Assessment, columns
from rotorwatch.assessment.records import as_record, assessment_from
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.escalation import RISK_DAYS, Peak
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.planning.findings import Finding, with_finding
from rotorwatch.planning.plan import BookedJob
from rotorwatch_services.alerts.endings import note_endings, take_over
from rotorwatch_services.db.tables import alert_actions, alerts
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.notices.outbox import publish
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import get_row, insert_row, update_row

Action = Literal[
    "acknowledge",
    "comment",
    "resolve",
    "dismiss",
    "snooze",
    "reopen",
    "escalate",
    "restore",
    "close",
    "inspect",
    "retract",
    "book",
    "release",
    "assign",
]

_FIELDS = [field.name for field in fields(Alert)]
FINDING, BOOKING = TypeAdapter(Finding), TypeAdapter(BookedJob)
_INTERNAL = ("farm_id", "assessed", "heavy_opinions", "announced", "set_aside")
# A withdrawn alert never closes. One raised this much later is new, and takes none of its handling.
_RETURNS_WITHIN = pd.Timedelta(days=30)


def as_alert(row: Mapping[Any, Any]) -> Alert:
    values: dict[str, Any] = {name: row[name] for name in _FIELDS}
    values["signals"] = tuple(values["signals"])
    return Alert(**values)


def finding_of(row: Mapping[Any, Any]) -> Finding | None:
    """That nothing was found holds only while the alert is dismissed, not once it has got worse."""
    finding = FINDING.validate_python(row["finding"]) if row["finding"] else None
    stale = finding and finding.result == "nothing_found" and row["outcome"] != "false_alert"
    return None if stale else finding


def booking_of(row: Mapping[Any, Any]) -> BookedJob | None:
    return BOOKING.validate_python(row["booking"]) if row["booking"] else None


def assessment_of(row: Mapping[Any, Any]) -> Assessment | None:
    """As people are shown it: with what an inspection found."""
    if not row["assessment"]:
        return None
    return with_finding(assessment_from(row["assessment"]), finding_of(row), row["component"])


def alert_json(row: Any) -> dict[str, Any]:
    """A row of the table as the API and webhooks show it: alerts.csv's fields, and its state."""
    values = {k: v for k, v in getattr(row, "_mapping", row).items() if k not in _INTERNAL}
    if assessment := assessment_of(values):
        values["assessment"] = as_record(assessment)
    values["finding"] = finding_of(values) and values["finding"]
    return values | {"signals": ";".join(values["signals"])} | columns(assessment)


def load_alerts(db: Connection, farm_id: int, **equal: object) -> dict[int, Alert]:
    """By id. Withdrawn alerts are left out unless asked for."""
    query = alerts.select().filter_by(**{"farm_id": farm_id, "withdrawn": False, **equal})
    return {row["id"]: as_alert(row) for row in db.execute(query.order_by(alerts.c.id)).mappings()}


def get_alert(db: Connection, farm: Farm, alert_id: int) -> Row:
    row = db.execute(alerts.select().filter_by(id=alert_id, farm_id=farm.id)).mappings().first()
    if row is None:
        raise NotFoundError(f"The farm {farm.name!r} has no alert {alert_id}.")
    return row


def lock_alert(db: Connection, farm: Farm, alert_id: int) -> Row:
    """As `get_alert`. An empty update locks it, since SQLite has no row locks."""
    db.execute(alerts.update().filter_by(id=alert_id, farm_id=farm.id).values(state=alerts.c.state))
    return get_alert(db, farm, alert_id)


def record_action(db: Connection, alert_id: int, action: Action, author: str, comment: str) -> None:
    insert_row(db, alert_actions, alert_id=alert_id, action=action, author=author, comment=comment)


def announce(db: Connection, farm: Farm, alert_id: int, event: str, **more: str) -> None:
    alert = alert_json(get_row(db, alerts, alert_id))
    publish(db, farm.id, event, {"farm": farm.name, **alert, **more})


def withdraw(db: Connection, farm: Farm, alert_id: int) -> None:
    update_row(db, alerts, alert_id, withdrawn=True)
    announce(db, farm, alert_id, "alert.withdrawn")


def is_unmapped(alert: Alert, farm: Farm) -> bool:
    """Its rule is deleted, or none of its signals is mapped any more, or none to its component."""
    if alert.rule is not None:
        return farm.config.rule_named(alert.rule) is None
    mapped = farm.config.signals
    own = (mapped[name] for name in alert.signals if name in mapped)
    if alert.component in farm.config.components and not kind_of(alert).is_on_performance:
        own = (signal for signal in own if signal.component == alert.component)
    return bool(alert.signals) and next(own, None) is None


def close_unwatched(db: Connection, farm: Farm, author: str, reason: str, **equal: str) -> None:
    """Close the alerts that no data will ever close, such as those of a retired turbine."""
    turbines = turbines_of(db, farm.id)
    for i, alert in load_alerts(db, farm.id, closed_at=None, **equal).items():
        if end := _end_of_watch(alert, farm, turbines):
            update_row(db, alerts, i, closed_at=max(end, alert.raised_at))
            record_action(db, i, "close", author, reason)
            announce(db, farm, i, "alert.closed")


def reconcile(
    db: Connection,
    farm: Farm,
    found: Sequence[Alert],
    since: pd.Timestamp,
    breaches_since: pd.Timestamp,
    *,
    is_edited: bool,
) -> None:
    """Make the stored alerts equal those `found`, which were computed again from `since`.

    An alert that overlaps a stored one on the same component is that one, moved by late data.
    Alerts of limits and rules were computed from `breaches_since`. If those settings were edited,
    no event tells of the episodes that had ended by the last scan.
    """

    def is_history(alert: Alert) -> bool:
        ended, judged = alert.closed_at, farm.judged_until
        return bool(is_edited and kind_of(alert).is_breach and ended and judged and ended <= judged)

    stored, withdrawn = load_alerts(db, farm.id), load_alerts(db, farm.id, withdrawn=True)
    found = _while_watched(found, stored.values(), farm, turbines_of(db, farm.id))
    unchanged = set(found) & set(stored.values())
    free = {i: alert for i, alert in stored.items() if alert not in unchanged} | withdrawn
    ids = {alert: i for i, alert in stored.items() if alert in unchanged}
    changed = [alert for alert in found if alert not in unchanged]
    for alert in changed:
        apart = {
            i: abs(old.raised_at - alert.raised_at)
            for i, old in free.items()
            if _same_episode(old, alert)
        }
        alike = [i for i in apart if i in stored or apart[i] <= _RETURNS_WITHIN]
        values = asdict(alert) | {"withdrawn": False, "assessed": False}
        if not alike:
            ids[alert] = insert_row(db, alerts, farm_id=farm.id, **values)
            take_over(db, alert, ids)
            if not is_history(alert):
                announce(db, farm, ids[alert], "alert.raised")
            continue
        ids[alert] = match = min(alike, key=apart.__getitem__)
        was_open = (old := free.pop(match)).closed_at is None
        if match in stored and _differs_only_in_priority(old, alert):
            del values["assessed"]
        _note_if_unannounced(db, farm, match)
        update_row(db, alerts, match, **values)
        if match in withdrawn and is_history(alert):
            continue
        if match in withdrawn or (not was_open and alert.closed_at is None):
            announce(db, farm, match, "alert.raised")
        elif was_open and alert.closed_at is not None:
            announce(db, farm, match, "alert.closed")
    note_endings(db, farm, changed, ids)
    for i, old in free.items():
        is_judged = old.raised_at > (breaches_since if kind_of(old).is_breach else since)
        if i in stored and is_judged and not (old.closed_at and is_unmapped(old, farm)):
            if is_history(old):
                update_row(db, alerts, i, withdrawn=True)
            else:
                withdraw(db, farm, i)


def peak_of(row: Row) -> Peak:
    life = assessment_from(row["assessment"]).life if row["assessment"] else None
    return Peak.of(as_alert(row), life.probability_within(RISK_DAYS) if life else None)


def _note_if_unannounced(db: Connection, farm: Farm, alert_id: int) -> None:
    """For an alert of release 0.1.0, or of a scan that failed: steps count from how it stands."""
    if (row := get_alert(db, farm, alert_id))["announced"] is None:
        peak = replace(peak_of(row), priority=None if row["assessment"] else row["priority"])
        update_row(db, alerts, alert_id, announced=asdict(peak))


def _end_of_watch(alert: Alert, farm: Farm, turbines: Mapping[str, Turbine]) -> pd.Timestamp | None:
    if (turbine := turbines.get(alert.turbine)) and turbine.retired_at:
        return turbine.retired_at
    return (farm.judged_until or alert.raised_at) if is_unmapped(alert, farm) else None


def _while_watched(
    found: Sequence[Alert], stored: Iterable[Alert], farm: Farm, turbines: Mapping[str, Turbine]
) -> list[Alert]:
    """The alerts as `close_unwatched` leaves them, and none from after that."""
    kept, ended = [], {(a.turbine, a.signals, a.raised_at): a.closed_at for a in stored}
    for alert in found:
        if (end := _end_of_watch(alert, farm, turbines)) is None:
            kept.append(alert)
        elif alert.raised_at <= end:
            earlier_end = ended.get((alert.turbine, alert.signals, alert.raised_at)) or end
            kept.append(replace(alert, closed_at=min(alert.closed_at or earlier_end, end)))
    return kept


def _differs_only_in_priority(old: Alert, new: Alert) -> bool:
    """Then its assessment still holds."""
    return new == replace(old, priority=new.priority, trend=new.trend, act_since=new.act_since)


def _same_episode(one: Alert, other: Alert) -> bool:
    if any(getattr(one, n) != getattr(other, n) for n in ("turbine", "component", "kind", "rule")):
        return False
    start = max(one.raised_at, other.raised_at)
    return all(
        alert.closed_at is None or start < alert.closed_at or start == alert.raised_at
        for alert in (one, other)
    )
