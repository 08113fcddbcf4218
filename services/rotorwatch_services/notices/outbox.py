"""Events for webhooks and channels, stored with the change that they tell of and sent after it.

A webhook gets every event. A channel is read by people, and gets only what they should act on.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import sqlalchemy as sa
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from rotorwatch.detection.alerts.alert import PRIORITIES, SEVERITIES, Priority, Severity
from rotorwatch_services.db.tables import alerts, channels, deliveries, scans, webhooks
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import insert_row

HELD = deliveries.c.due_at.is_(None) & (deliveries.c.attempts == 0)  # until a scan ends

_TOLD_SINGLY = 10  # alerts of one scan; more become one summary


class AlertFilter(NamedTuple):
    """Which alerts a channel is told of."""

    least_priority: Priority
    least_severity: Severity

    @classmethod
    def of(cls, channel: sa.Row[Any, Any, Any]) -> Self:
        return cls(channel.least_priority, channel.least_severity)

    def passes(self, alert: Row) -> bool:
        """One that has closed counts as `act` if it ever was."""
        priority = "act" if alert["closed_at"] and alert["act_since"] else alert["priority"]
        severity = alert["peak_severity"] or alert["severity"]
        is_urgent = PRIORITIES.index(priority) <= PRIORITIES.index(self.least_priority)
        return is_urgent and SEVERITIES.index(severity) >= SEVERITIES.index(self.least_severity)


def publish(db: Connection, farm_id: int, event: str, payload: Mapping[str, Any]) -> None:
    """Queue the event for each of the farm's webhooks, and for the channels that it concerns."""
    for webhook_id in db.scalars(sa.select(webhooks.c.id).filter_by(farm_id=farm_id)).all():
        enqueue(db, event, payload, webhook_id=webhook_id)
    for channel in _listening(db, farm_id):
        match event:
            case "alert.raised" | "alert.escalated":  # held until the scan has assessed them
                about = {"id": payload["id"], "reason": payload.get("reason")}
                enqueue(db, event, about, channel_id=channel.id, due_at=None)
            case "alert.reopened" if AlertFilter.of(channel).passes(payload):
                enqueue(db, event, {"id": payload["id"]}, channel_id=channel.id)
            case "scan.failed" if _state_before(db, farm_id, payload["id"]) != "failed":
                enqueue(db, event, payload, channel_id=channel.id)
            case "notice.raised" | "notice.closed":
                _add_notice(db, channel.id, event, payload["message"])


def tell_of_planning(db: Connection, farm_id: int, alert_id: int) -> None:
    """An alert has risen from `watch` to `plan`: news only where `watch` is filtered out."""
    about = {"id": alert_id, "reason": "Its priority rose from watch to plan."}
    for channel in _listening(db, farm_id):
        if channel.least_priority == "plan":
            enqueue(db, "alert.escalated", about, channel_id=channel.id, due_at=None)


def enqueue(db: Connection, event: str, payload: Mapping[str, Any], **columns: object) -> int:
    """One delivery, to the `webhook_id` or `channel_id` given. Gives its id."""
    return insert_row(db, deliveries, event=event, payload=to_jsonable_python(payload), **columns)


def release_alerts(db: Connection, farm_id: int) -> None:
    """After a scan has ended, well or not: queue what was held back for channels during it."""
    ended = sa.select(scans.c.state).filter_by(farm_id=farm_id).order_by(scans.c.id.desc())
    last = db.scalar(ended.where(scans.c.state.in_(["done", "failed"])).limit(1))
    succeeded = db.scalars(ended.filter_by(state="done").limit(2)).all()
    is_first = len(succeeded) == (1 if last == "done" else 0)
    of_farm = deliveries.c.channel_id.in_(sa.select(channels.c.id).filter_by(farm_id=farm_id))
    held = db.execute(deliveries.select().where(of_farm, HELD).order_by(deliveries.c.id)).all()
    db.execute(deliveries.delete().where(of_farm, HELD))
    for channel in _listening(db, farm_id):
        if not is_first:
            _tell_of_alerts(db, channel, [each for each in held if each.channel_id == channel.id])
        elif last == "done":
            enqueue(db, "scan.first", {}, channel_id=channel.id)


def _tell_of_alerts(
    db: Connection, channel: sa.Row[Any, Any, Any], held: Sequence[sa.Row[Any]]
) -> None:
    """Each open alert once. Those that came and went between two scans share a summary."""
    first_news = {delivery.payload["id"]: delivery for delivery in reversed(held)}
    query = alerts.select().filter_by(withdrawn=False).where(alerts.c.id.in_(first_news))
    query = query.where(alerts.c.state.in_(["new", "acknowledged"])).order_by(alerts.c.id)
    rows = [row for row in db.execute(query).mappings() if AlertFilter.of(channel).passes(row)]
    singly = [row["id"] for row in rows if row["closed_at"] is None]
    if len(singly) > _TOLD_SINGLY:
        singly = []
    for alert_id in singly:
        enqueue(db, first_news[alert_id].event, first_news[alert_id].payload, channel_id=channel.id)
    if together := [row["id"] for row in rows if row["id"] not in singly]:
        enqueue(db, "scan.summary", {"ids": together}, channel_id=channel.id)


def _add_notice(db: Connection, channel_id: int, event: str, message: str) -> None:
    """Turbines that fall silent together share one message, unless a worker has taken it."""
    untried = {"channel_id": channel_id, "event": event, "attempts": 0}
    if waiting := db.execute(deliveries.select().filter_by(**untried).limit(1)).first():
        payload = {"messages": [*waiting.payload["messages"], message]}
        update = deliveries.update().filter_by(id=waiting.id, **untried).values(payload=payload)
        if db.execute(update).rowcount:
            return
    enqueue(db, event, {"messages": [message]}, channel_id=channel_id)


def _listening(db: Connection, farm_id: int) -> Sequence[sa.Row[Any, Any, Any]]:
    query = sa.select(channels.c.id, channels.c.least_priority, channels.c.least_severity)
    return db.execute(query.filter_by(farm_id=farm_id, digest_only=False)).all()


def _state_before(db: Connection, farm_id: int, scan_id: int) -> str | None:
    earlier = sa.select(scans.c.state).filter_by(farm_id=farm_id).where(scans.c.id < scan_id)
    return db.scalar(earlier.order_by(scans.c.id.desc()).limit(1))
