"""What people do with an alert: acknowledge, comment, snooze, resolve, dismiss, reopen."""

from typing import Literal

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.detection.alerts.alert import HEAT_KINDS
from rotorwatch.errors import InputError
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.store import failure_log
from rotorwatch_services.store.alerts import announce, get_alert, lock_alert, record_action
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.escalation import AS_NEW, SET_ASIDE, handling_of
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.paging import Row
from rotorwatch_services.store.tables import alert_actions, alerts
from rotorwatch_services.store.upsert import update_row

AlertState = Literal["new", "acknowledged", "snoozed", "resolved", "dismissed"]
Resolution = Literal["repair", "replacement", "resolved_by_itself", "none"]
Dismissal = Literal["false_alert", "known_cause", "none"]

_CLOCK_SKEW = pd.Timedelta(minutes=5)
_LONGEST_SNOOZE = pd.Timedelta(days=366)


def alert_with_actions(db: Connection, farm: Farm, alert_id: int) -> Row:
    """The alert, and under "actions" what was done with it, the earliest first."""
    query = alert_actions.select().filter_by(alert_id=alert_id).order_by(alert_actions.c.id)
    return {**get_alert(db, farm, alert_id), "actions": db.execute(query).mappings().all()}


def comment_on(db: Connection, farm: Farm, alert_id: int, author: str, comment: str) -> None:
    if not comment.strip():
        raise InputError("comment: it is empty; write something.")
    record_action(db, get_alert(db, farm, alert_id)["id"], "comment", author, comment)


def acknowledge(db: Connection, farm: Farm, alert_id: int, author: str, comment: str = "") -> None:
    if _move(db, farm, alert_id, "acknowledged"):
        record_action(db, alert_id, "acknowledge", author, comment)


def dismiss(
    db: Connection, farm: Farm, alert_id: int, author: str, outcome: Dismissal, comment: str = ""
) -> None:
    if _move(db, farm, alert_id, "dismissed", outcome):
        record_action(db, alert_id, "dismiss", author, comment)


def snooze(
    db: Connection, farm: Farm, alert_id: int, author: str, until: pd.Timestamp, comment: str = ""
) -> None:
    """It comes back as new at that time, or sooner if it gets clearly worse."""
    get_alert(db, farm, alert_id)
    if not now() < until <= now() + _LONGEST_SNOOZE:
        raise InputError(f"until: give a time within the next {_LONGEST_SNOOZE.days} days.")
    if _move(db, farm, alert_id, "snoozed", snoozed_until=until):
        shown = until.tz_convert(farm.config.timezone or "UTC")
        said = f"Until {shown:%Y-%m-%d %H:%M %Z}. {comment}".strip()
        record_action(db, alert_id, "snooze", author, said)


def reopen(db: Connection, farm: Farm, alert_id: int, author: str, comment: str = "") -> None:
    """Take back the handling, and with it the repair that resolving logged."""
    alert = lock_alert(db, farm, alert_id)
    if alert["state"] == "new":
        return
    if alert["outcome"] in ("repair", "replacement"):
        for entry in failure_log.entries(db, farm.id, alert_id=alert_id)[-1:]:
            failure_log.delete_entry(db, farm, entry["id"], author)
    update_row(db, alerts, alert_id, set_aside=None, **AS_NEW)
    record_action(db, alert_id, "reopen", author, comment)
    announce(db, farm, alert_id, "alert.reopened")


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
    if outcome in ("repair", "replacement") and alert["kind"] in HEAT_KINDS:
        remarks = f"{outcome.capitalize()} after alert {alert_id}. {comment}".strip()
        time = _repair_time(alert, repaired_at)
        entry = failure_log.Entry(alert["turbine"], time, alert["component"], remarks)
        failure_log.add_entry(db, farm, entry, author, alert_id)
    elif repaired_at is not None:
        raise InputError(
            "repaired_at: only the repair or replacement of an overheating component is logged; "
            "leave it out."
        )
    record_action(db, alert_id, "resolve", author, comment)


def _is_logged(db: Connection, alert: Row, time: pd.Timestamp) -> bool:
    place = {name: alert[name] for name in ("turbine", "component")}
    return bool(failure_log.entries(db, alert["farm_id"], time=time, **place))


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
    db: Connection,
    farm: Farm,
    alert_id: int,
    state: AlertState,
    outcome: str | None = None,
    snoozed_until: pd.Timestamp | None = None,
) -> Row | None:
    """The alert as it was, or None if this was done already: a request may be sent twice."""
    alert = lock_alert(db, farm, alert_id)
    decided = {"state": state, "outcome": outcome, "snoozed_until": snoozed_until}
    if all(alert[name] == value for name, value in decided.items()):
        return None
    if alert["state"] in ("resolved", "dismissed"):
        raise ConflictError(
            f"Alert {alert_id} is already {alert['state']} with the outcome "
            f"{alert['outcome']!r}; reopen it first, or add a comment."
        )
    handling = handling_of({**alert, **decided}) if state in SET_ASIDE else None
    update_row(db, alerts, alert_id, set_aside=handling, **decided)
    return alert
