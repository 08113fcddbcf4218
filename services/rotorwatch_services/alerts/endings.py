"""An alert's history tells why it closed, and one that takes over inherits who sees to it."""

from collections.abc import Iterable, Mapping

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.endings import ending_of, predecessor_of
from rotorwatch_services.db.tables import alert_actions, alerts
from rotorwatch_services.farms.changes import SYSTEM
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.upsert import get_row, insert_row, update_row


def take_over(db: Connection, alert: Alert, ids: Mapping[Alert, int]) -> None:
    """Give a new alert the assignee and the due date of the one that goes on as it, if any."""
    if (old := predecessor_of(alert, ids)) is None:
        return
    row = get_row(db, alerts, ids[old])
    update_row(db, alerts, ids[alert], assignee=row.assignee, due=row.due)
    said = [f"It continues alert {row.id}."]
    if row.assignee:
        said.append(f"It stays assigned to {row.assignee}.")
    if row.due:
        said.append(f"It stays due on {row.due}.")
    _record(db, ids[alert], "comment", " ".join(said))


def note_endings(
    db: Connection, farm: Farm, changed: Iterable[Alert], ids: Mapping[Alert, int]
) -> None:
    """Say why each `changed` alert closed, or that the reason given earlier holds no more."""
    failures = load_failures(db, farm.id)
    for alert in changed:
        query = sa.select(*alert_actions.c["action", "comment"]).order_by(alert_actions.c.id.desc())
        query = query.filter_by(alert_id=ids[alert], author=SYSTEM)
        last = db.execute(query.where(alert_actions.c.action.in_(["close", "reopen"]))).first()
        told = last.comment if last and last.action == "close" else None
        if ending := ending_of(alert, ids, failures, farm.config.zone):
            link = f" That is alert {ids[ending.successor]}." if ending.successor else ""
            if told != ending.reason + link:
                _record(db, ids[alert], "close", ending.reason + link)
        elif told and alert.closed_at is None:
            _record(db, ids[alert], "reopen", "After a correction, what closed it no longer holds.")


def _record(db: Connection, alert_id: int, action: str, comment: str) -> None:
    insert_row(db, alert_actions, alert_id=alert_id, action=action, author=SYSTEM, comment=comment)
