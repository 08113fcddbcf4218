"""What people do with an alert: from assigning and acknowledging it to resolving it."""

from datetime import date
from typing import Literal, TypedDict, Unpack

import pandas as pd
from sqlalchemy import Connection

from rotorwatch import wording
from rotorwatch.detection.alerts.registry import kind_named
from rotorwatch.errors import InputError
from rotorwatch.farm.maintenance import ActionName
from rotorwatch.planning.findings import Result, checked_finding
from rotorwatch.planning.plan import BookedJob
from rotorwatch.reading.remarks import some
from rotorwatch_services.access.users import members
from rotorwatch_services.alerts.escalation import AS_NEW, SET_ASIDE, handling_of
from rotorwatch_services.alerts.records import (
    BOOKING,
    FINDING,
    announce,
    booking_of,
    finding_of,
    get_alert,
    lock_alert,
    record_action,
)
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import alert_actions, alerts
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import update_row

AlertState = Literal["new", "acknowledged", "snoozed", "resolved", "dismissed"]
Resolution = Literal["repair", "replacement", "resolved_by_itself", "none"]
Dismissal = Literal["false_alert", "known_cause", "none"]

ENDED = ("resolved", "dismissed")
_CLOCK_SKEW = pd.Timedelta(minutes=5)
_FURTHEST_DAYS = 730  # of a booking or a due date
_LONGEST_SNOOZE = pd.Timedelta(days=366)


class AssignmentChange(TypedDict, total=False):
    """What is left out stays as it is, and None takes it away."""

    assignee: str | None
    due: date | None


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


def assignable(db: Connection, farm: Farm, author: str) -> list[str]:
    """The farm's members, and the author, who may be signed in with a key."""
    return sorted({*members(db, farm.name), author}, key=str.casefold)


def assign(
    db: Connection,
    farm: Farm,
    alert_id: int,
    author: str,
    comment: str = "",
    **asked: Unpack[AssignmentChange],
) -> None:
    """Say who sees to the alert, and by when. Its state stays as it is."""
    alert, said = lock_alert(db, farm, alert_id), []
    assignee, due = asked.get("assignee", alert["assignee"]), asked.get("due", alert["due"])
    if assignee != alert["assignee"]:
        if assignee is not None and assignee not in (names := assignable(db, farm, author)):
            raise InputError(
                f"assignee: {assignee!r} may not handle this farm's alerts; "
                f"choose among {some(names, 20)}."
            )
        said.append(f"Assigned to {assignee or 'nobody'}.")
    if due != alert["due"]:
        raised = _day(farm, alert["raised_at"])
        if due and (due < raised or (due - today_on(farm)).days > _FURTHEST_DAYS):
            raise InputError(
                f"due: give a day from the alert ({raised}) to {_FURTHEST_DAYS} days from today."
            )
        said.append(f"Due on {due.day} {due:%b %Y}." if due else "No due date.")
    if said:
        update_row(db, alerts, alert_id, assignee=assignee, due=due)
        record_action(db, alert_id, "assign", author, " ".join([*said, comment]).strip())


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
        shown = until.tz_convert(farm.config.zone)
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
    finding = alert["finding"] if finding_of({**alert, **AS_NEW}) else None
    update_row(db, alerts, alert_id, set_aside=None, finding=finding, **AS_NEW)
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
    if outcome in ("repair", "replacement") and kind_named(alert["kind"]).is_heat:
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


def record_finding(
    db: Connection,
    farm: Farm,
    alert_id: int,
    author: str,
    result: Result,
    cause: str | None = None,
    day: date | None = None,
    comment: str = "",
) -> None:
    """It replaces an earlier finding. Finding nothing dismisses the alert as false."""
    alert = lock_alert(db, farm, alert_id)
    today, raised = today_on(farm), _day(farm, alert["raised_at"])
    if kind_named(alert["kind"]).is_farm_wide:
        raise InputError("A fleet-wide alert names no part to inspect; resolve or dismiss it.")
    if day and not raised <= day <= today:
        raise InputError(f"day: give a day between the alert ({raised}) and today.")
    finding = checked_finding(
        result, day or today, cause, alert["component"], farm.config.diagnosis
    )
    if finding == (earlier := finding_of(alert)):
        return
    if result == "nothing_found":
        _move(db, farm, alert_id, "dismissed", "false_alert")
    elif earlier and earlier.result == "nothing_found":
        reopen(db, farm, alert_id, author)
    elif alert["state"] == "dismissed":
        raise ConflictError(f"Alert {alert_id} is dismissed; reopen it first.")
    update_row(db, alerts, alert_id, finding=FINDING.dump_python(finding, mode="json"))
    what = "Confirmed" if result == "confirmed" else "Nothing found"
    said = f"{what} on {finding.day}{f': {finding.title}' if finding.title else ''}. {comment}"
    record_action(db, alert_id, "inspect", author, said.strip())
    if (booked := booking_of(alert)) and booked.action == "inspection":
        update_row(db, alerts, alert_id, booking=None)
    elif result == "nothing_found":
        release(db, farm, alert_id, author)


def retract_finding(
    db: Connection, farm: Farm, alert_id: int, author: str, comment: str = ""
) -> None:
    """The alert is unconfirmed again. One that the finding dismissed is reopened."""
    if finding := finding_of(lock_alert(db, farm, alert_id)):
        update_row(db, alerts, alert_id, finding=None)
        record_action(db, alert_id, "retract", author, comment)
        if finding.result == "nothing_found":
            reopen(db, farm, alert_id, author)


def book(
    db: Connection,
    farm: Farm,
    alert_id: int,
    author: str,
    action: ActionName,
    vessel: str,
    day: date,
    comment: str = "",
) -> None:
    """Fix the alert's job, so that later plans leave it there. It replaces an earlier booking."""
    alert, booked = lock_alert(db, farm, alert_id), BookedJob(action, vessel, day)
    if booked == booking_of(alert):
        return
    ended = alert["closed_at"] or alert["withdrawn"] or alert["state"] in ENDED
    if ended or kind_named(alert["kind"]).is_farm_wide:
        raise ConflictError(f"Alert {alert_id} has no work on site in the plan.")
    if action == "inspection" and finding_of(alert):
        raise ConflictError(f"Alert {alert_id} is confirmed; retract that to inspect it again.")
    if vessel not in (able := farm.config.maintenance.action(alert["component"], action).vessels):
        raise InputError(f"vessel: {vessel!r} cannot do this work; use one of {', '.join(able)}.")
    if not 0 <= (day - today_on(farm)).days <= _FURTHEST_DAYS:
        raise InputError(f"day: give today or one of the next {_FURTHEST_DAYS} days.")
    update_row(db, alerts, alert_id, booking=BOOKING.dump_python(booked, mode="json"))
    record_action(db, alert_id, "book", author, f"{_in_words(booked)} {comment}".strip())


def release(db: Connection, farm: Farm, alert_id: int, author: str, comment: str = "") -> None:
    """Take the booking back, so that the plan may move the job again."""
    if booked := booking_of(lock_alert(db, farm, alert_id)):
        update_row(db, alerts, alert_id, booking=None)
        record_action(db, alert_id, "release", author, f"{_in_words(booked)} {comment}".strip())


def today_on(farm: Farm) -> date:
    return _day(farm, now())


def _in_words(booked: BookedJob) -> str:
    work = wording.action(booked.action).capitalize()
    return f"{work} by {wording.vessel(booked.vessel)} on {booked.day}."


def _day(farm: Farm, time: pd.Timestamp) -> date:
    return time.tz_convert(farm.config.zone).date()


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
    if alert["state"] in ENDED:
        raise ConflictError(
            f"Alert {alert_id} is already {alert['state']} with the outcome "
            f"{alert['outcome']!r}; reopen it first, or add a comment."
        )
    handling = handling_of({**alert, **decided}) if state in SET_ASIDE else None
    update_row(db, alerts, alert_id, set_aside=handling, **decided)
    return alert
