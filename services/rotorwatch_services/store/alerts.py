"""Alerts, which keep their identity however often they are computed again."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.assessment.assessment import columns
from rotorwatch.assessment.records import assessment_from
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.outbox import publish
from rotorwatch_services.store.tables import alerts

_FIELDS = [field.name for field in fields(Alert)]


def as_alert(row: Mapping[Any, Any]) -> Alert:
    values: dict[str, Any] = {name: row[name] for name in _FIELDS}
    values["signals"] = tuple(values["signals"])
    return Alert(**values)


def alert_json(row: Any) -> dict[str, Any]:
    """A row of the table as the API and webhooks show it: alerts.csv's fields, and its state."""
    values = dict(getattr(row, "_mapping", row))
    del values["farm_id"], values["assessed"], values["heavy_opinions"]
    assessment = assessment_from(values["assessment"]) if values["assessment"] else None
    return values | {"signals": ";".join(values["signals"])} | columns(assessment)


def load_alerts(db: Connection, farm_id: int, **equal: object) -> dict[int, Alert]:
    """By id. Withdrawn alerts are left out unless asked for."""
    query = alerts.select().filter_by(**{"farm_id": farm_id, "withdrawn": False, **equal})
    return {row["id"]: as_alert(row) for row in db.execute(query.order_by(alerts.c.id)).mappings()}


def reconcile(db: Connection, farm: Farm, found: Sequence[Alert], since: pd.Timestamp) -> None:
    """Make the stored alerts equal those `found`, which were computed again from `since`.

    An alert that overlaps a stored one on the same component is that one, moved by late data.
    """
    stored, withdrawn = load_alerts(db, farm.id), load_alerts(db, farm.id, withdrawn=True)
    unchanged = set(found) & set(stored.values())
    free = {i: alert for i, alert in stored.items() if alert not in unchanged} | withdrawn
    for alert in (alert for alert in found if alert not in unchanged):
        alike = [i for i, old in free.items() if _same_episode(old, alert)]
        values = asdict(alert) | {"withdrawn": False, "assessed": False}
        if not alike:
            _write(db, farm, alerts.insert().values(farm_id=farm.id, **values), "alert.raised")
            continue
        match = min(alike, key=lambda i: abs(free[i].raised_at - alert.raised_at))
        was_open = free.pop(match).closed_at is None
        event = None
        if match in withdrawn or (not was_open and alert.closed_at is None):
            event = "alert.raised"
        elif was_open and alert.closed_at is not None:
            event = "alert.closed"
        _write(db, farm, alerts.update().filter_by(id=match).values(values), event)
    for i, old in free.items():
        if i in stored and old.raised_at > since:
            statement = alerts.update().filter_by(id=i).values(withdrawn=True)
            _write(db, farm, statement, "alert.withdrawn")


def _same_episode(one: Alert, other: Alert) -> bool:
    if (one.turbine, one.component, one.kind) != (other.turbine, other.component, other.kind):
        return False
    start = max(one.raised_at, other.raised_at)
    return all(
        alert.closed_at is None or start < alert.closed_at or start == alert.raised_at
        for alert in (one, other)
    )


def _write(db: Connection, farm: Farm, statement: Any, event: str | None) -> None:
    row = db.execute(statement.returning(alerts)).one()
    if event:
        publish(db, farm.id, event, {"farm": farm.name, **alert_json(row)})
