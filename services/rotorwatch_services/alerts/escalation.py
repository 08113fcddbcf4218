"""Alerts that speak up again: when they get worse, and when a snooze ends.

An alert that was handled under release 0.1.0 is compared with how it was raised. A silent sensor
has no size, so a step alone brings it back. The first priority that an alert of an earlier release
gets is no news, since nobody knows what it was before.
"""

from dataclasses import asdict, replace
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.detection.alerts.escalation import Peak
from rotorwatch_services.alerts.records import announce, lock_alert, peak_of, record_action
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import alerts
from rotorwatch_services.farms.changes import SYSTEM
from rotorwatch_services.farms.records import Farm, get_farm
from rotorwatch_services.notices.outbox import tell_of_planning
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import update_row

SET_ASIDE = ("snoozed", "resolved", "dismissed")
AS_NEW = {"state": "new", "outcome": None, "snoozed_until": None}


def handling_of(row: Row) -> dict[str, Any]:
    """For the column `set_aside`: what a person decided, and how bad the alert was then."""
    until = row["snoozed_until"] and row["snoozed_until"].isoformat()
    decided = {"state": row["state"], "outcome": row["outcome"], "snoozed_until": until}
    peak, announced = peak_of(row), _announced(row)
    priority = announced.priority and (announced.priority_above(peak) or peak.priority)
    return {"decided": decided, "gravity": asdict(replace(peak, priority=priority))}


def escalate(db: Connection, farm: Farm, alert_id: int) -> None:
    """Compare a newly assessed alert with what people last heard of it."""
    row = lock_alert(db, farm, alert_id)
    if row["closed_at"] is not None:
        return
    peak = peak_of(row)
    announced = _announced(row)
    update_row(db, alerts, alert_id, announced=asdict(peak.after(announced)))
    if row["state"] in SET_ASIDE:
        reasons = _bring_back_if_worse(db, row, peak)
    elif _set_aside_again(db, farm, row, peak, announced):
        return
    else:
        reasons = peak.call_for_action(announced) + peak.steps_above(announced)
    if reasons:
        record_action(db, alert_id, "escalate", SYSTEM, " ".join(reasons))
        announce(db, farm, alert_id, "alert.escalated", reason=" ".join(reasons))
    elif peak.priority_above(announced) == "plan":
        tell_of_planning(db, farm.id, alert_id)


def end_snoozes(runtime: Runtime) -> None:
    due = sa.select(alerts.c.farm_id, alerts.c.id).filter_by(state="snoozed")
    due = due.where(alerts.c.snoozed_until <= now())
    with runtime.engine.connect() as db:
        ended = db.execute(due).all()
    for farm_id, alert_id in ended:
        with runtime.engine.begin() as db:
            farm = get_farm(db, farm_id)
            row = lock_alert(db, farm, alert_id)
            if row["state"] != "snoozed" or row["snoozed_until"] > now():
                continue
            update_row(db, alerts, alert_id, set_aside=None, **AS_NEW)
            record_action(db, alert_id, "reopen", SYSTEM, "The snooze has ended.")
            if row["closed_at"] is None and not row["withdrawn"]:
                announce(db, farm, alert_id, "alert.reopened")


def _announced(row: Row) -> Peak:
    return Peak(**row["announced"]) if row["announced"] else replace(peak_of(row), priority=None)


def _bring_back_if_worse(db: Connection, row: Row, peak: Peak) -> list[str]:
    # Release 0.1.0 did not note how bad an alert was when handled. As raised is the safe guess.
    as_raised = {**row, "peak_excess_k": None, "peak_severity": None, "assessment": None}
    handling = row["set_aside"] or handling_of(as_raised)
    handled = Peak(**handling["gravity"])
    if peak.was_corrected_from(handled):
        handled = replace(peak, risk_steps=handled.risk_steps, priority=handled.priority)
    handled = replace(handled, priority=handled.priority or peak.priority)
    reasons = peak.call_for_action(handled) + peak.clearly_above(handled)
    handling = handling | {"gravity": asdict(handled)}
    update_row(db, alerts, row["id"], set_aside=handling, **(AS_NEW if reasons else {}))
    return reasons


def _set_aside_again(db: Connection, farm: Farm, row: Row, peak: Peak, announced: Peak) -> bool:
    """An alert that only wrong data brought back returns to how a person left it."""
    handling = row["set_aside"]
    if not (handling and peak.was_corrected_from(announced)):
        return False
    handled = Peak(**handling["gravity"])
    if peak.call_for_action(handled) or peak.clearly_above(handled):
        return False
    until = handling["decided"]["snoozed_until"]
    decided = handling["decided"] | {"snoozed_until": until and pd.Timestamp(until)}
    update_row(db, alerts, row["id"], **decided)
    reason = f"Corrected data shows it no worse than when it was {decided['state']}."
    record_action(db, row["id"], "restore", SYSTEM, reason)
    announce(db, farm, row["id"], "alert.restored", reason=reason)
    return True
