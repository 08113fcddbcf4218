"""What people do with an alert: acknowledge, comment, resolve, dismiss."""

from typing import Literal

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch.farm.logs import FAILURE_COLUMNS
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import Farm, get_farm
from rotorwatch_services.store.logs import save_failures
from rotorwatch_services.store.paging import Row
from rotorwatch_services.store.tables import alert_actions, alerts, failures

AlertState = Literal["new", "acknowledged", "resolved", "dismissed"]
Action = Literal["acknowledge", "comment", "resolve", "dismiss"]
Resolution = Literal["repair", "replacement", "resolved_by_itself", "none"]
Dismissal = Literal["false_alert", "known_cause", "none"]

_CLOCK_SKEW = pd.Timedelta(minutes=5)


def get_alert(db: Connection, farm: Farm, alert_id: int) -> Row:
    row = db.execute(alerts.select().filter_by(id=alert_id, farm_id=farm.id)).mappings().first()
    if row is None:
        raise NotFoundError(f"The farm {farm.name!r} has no alert {alert_id}.")
    return row


def alert_with_actions(db: Connection, farm: Farm, alert_id: int) -> Row:
    """The alert, and under "actions" what was done with it, the earliest first."""
    query = alert_actions.select().filter_by(alert_id=alert_id).order_by(alert_actions.c.id)
    return {**get_alert(db, farm, alert_id), "actions": db.execute(query).mappings().all()}


def comment_on(db: Connection, farm: Farm, alert_id: int, author: str, comment: str) -> None:
    if not comment.strip():
        raise InputError("comment: it is empty; write something.")
    _record(db, get_alert(db, farm, alert_id), "comment", author, comment)


def acknowledge(db: Connection, farm: Farm, alert_id: int, author: str, comment: str = "") -> None:
    if alert := _move(db, farm, alert_id, "acknowledged", None):
        _record(db, alert, "acknowledge", author, comment)


def dismiss(
    db: Connection, farm: Farm, alert_id: int, author: str, outcome: Dismissal, comment: str = ""
) -> None:
    if alert := _move(db, farm, alert_id, "dismissed", outcome):
        _record(db, alert, "dismiss", author, comment)


def resolve(
    db: Connection,
    farm: Farm,
    alert_id: int,
    author: str,
    outcome: Resolution,
    comment: str = "",
    repaired_at: pd.Timestamp | None = None,
) -> None:
    """A repair or replacement of an overheating component enters the failure log.

    A new sensor is no failure of its component, and a fleet-wide alert names no turbine.
    """
    if not (alert := _move(db, farm, alert_id, "resolved", outcome)):
        if repaired_at and not _is_logged(db, get_alert(db, farm, alert_id), repaired_at):
            raise ConflictError(f"Alert {alert_id} is already resolved, with another repaired_at.")
        return
    if outcome in ("repair", "replacement") and alert["kind"] == "overheating":
        remarks = f"{outcome.capitalize()} after alert {alert_id}. {comment}".strip()
        entry = alert["turbine"], _repair_time(alert, repaired_at), alert["component"], remarks
        table = pd.DataFrame([entry], columns=list(FAILURE_COLUMNS)).astype(FAILURE_COLUMNS)
        save_failures(db, farm, table)
    elif repaired_at is not None:
        raise InputError(
            "repaired_at: only the repair or replacement of an overheating component is logged; "
            "leave it out."
        )
    _record(db, alert, "resolve", author, comment)


def _is_logged(db: Connection, alert: Row, time: pd.Timestamp) -> bool:
    place = {name: alert[name] for name in ("farm_id", "turbine", "component")}
    return db.execute(failures.select().filter_by(time=time, **place)).first() is not None


def _repair_time(alert: Row, repaired_at: pd.Timestamp | None) -> pd.Timestamp:
    if repaired_at is None:
        raise InputError("repaired_at: say when the work was done, for the failure log.")
    if not alert["raised_at"] <= repaired_at <= now() + _CLOCK_SKEW:
        raise InputError(
            f"repaired_at: give a time between the alert ({alert['raised_at']:%Y-%m-%d %H:%M} UTC) "
            "and now. An earlier repair can be posted to the failure log."
        )
    return repaired_at


def _move(
    db: Connection, farm: Farm, alert_id: int, state: AlertState, outcome: str | None
) -> Row | None:
    """The alert as it was, or None if this was done already: a request may be sent twice."""
    get_farm(db, farm.id, lock=True)
    alert = get_alert(db, farm, alert_id)
    if (alert["state"], alert["outcome"]) == (state, outcome):
        return None
    if alert["state"] in ("resolved", "dismissed"):
        raise ConflictError(
            f"Alert {alert_id} is already {alert['state']} with the outcome "
            f"{alert['outcome']!r}; add a comment instead."
        )
    db.execute(alerts.update().filter_by(id=alert_id).values(state=state, outcome=outcome))
    return alert


def _record(db: Connection, alert: Row, action: Action, author: str, comment: str) -> None:
    values = {"alert_id": alert["id"], "action": action, "author": author, "comment": comment}
    db.execute(alert_actions.insert().values(values))
