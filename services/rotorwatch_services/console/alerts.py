"""An alert's evidence, its work order, and what people do with it."""

from collections.abc import Callable
from typing import Annotated, Any, get_args

import pandas as pd
from fastapi import APIRouter, Depends, Request, Response

from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.detection.alerts.endings import ending_of, predecessor_of
from rotorwatch.detection.alerts.health import todays_figures
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.errors import InputError
from rotorwatch.planning.findings import causes_of
from rotorwatch_services.alerts import actions as alert_actions
from rotorwatch_services.alerts.records import (
    as_alert,
    assessment_of,
    booking_of,
    finding_of,
    load_alerts,
)
from rotorwatch_services.api.alerts import (
    Acknowledgement,
    Comment,
    Dismiss,
    Inspection,
    Resolve,
    Snooze,
)
from rotorwatch_services.api.auth import AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.fields import Body
from rotorwatch_services.api.triage import Assignment
from rotorwatch_services.console.charts import (
    alert_evidence,
    evidence_of_breach,
    evidence_on_performance,
)
from rotorwatch_services.console.explore_view import alert_address
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.overview import first_of_last_days
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.farms.logs import count_status, load_failures
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.results.health import load_health

router = APIRouter(prefix=f"{FARM_PAGES}/alerts")

_EVENTS_BEFORE, _EVENTS_SHOWN = pd.Timedelta(days=14), 15


def _alert_facts(
    farm: ReadFarm, alert_id: RowId, key: Caller, runtime: AppRuntime, signal: str = ""
) -> dict[str, Any]:
    """What both the alert's page and its work order show."""
    with runtime.engine.connect() as db:
        row = alert_actions.alert_with_actions(db, farm, alert_id)
        alert, turbines = as_alert(row), turbines_of(db, farm.id)
        turbine = None if kind_of(alert).is_farm_wide else turbines.get(alert.turbine)
        mapped = farm.config.signals
        signals = [name for name in alert.signals if name in mapped and mapped[name].monitored]
        evidence: object = None
        failures = load_failures(db, farm.id)
        if kind_of(alert).is_on_performance:
            evidence = evidence_on_performance(db, farm, alert, turbines)
        elif kind_of(alert).is_breach:
            evidence, signals = evidence_of_breach(db, farm, alert, turbines), []
        elif signals:
            signal = signal if signal in signals else signals[0]
            evidence = alert_evidence(db, farm, alert, mapped[signal], turbines, failures)
        since = alert.raised_at - _EVENTS_BEFORE
        events = count_status(db, farm.id, alert, since)
        health = load_health(db, [turbine] if turbine else [], first_of_last_days(farm, 1))
        people = alert_actions.assignable(db, farm, key.name)
        on_part = load_alerts(db, farm.id, turbine=alert.turbine, component=alert.component)
    ids = {each: i for i, each in on_part.items()}
    return {
        "row": row,
        "alert": alert,
        "ending": ending_of(alert, ids, failures, farm.config.zone),
        "predecessor": predecessor_of(alert, ids),
        "ids": ids,
        "turbine": turbine,
        "today": todays_figures(health).get((alert.turbine, alert.component)),
        "assessment": assessment_of(row),
        "finding": finding_of(row),
        "booking": booking_of(row),
        "signals": signals,
        "signal": signal,
        "evidence": evidence,
        "events": events[:_EVENTS_SHOWN],
        "event_count": sum(kind["times"] for kind in events),
        "events_since": since,
        "people": people,
        "explore": alert_address(farm, alert, turbine, signal),
    }


Facts = Annotated[dict[str, Any], Depends(_alert_facts)]


@router.get("/{alert_id}")
def alert_page(
    request: Request, farm: ReadFarm, facts: Facts, inspecting: bool = False
) -> Response:
    return render(
        request,
        "alert.html",
        farm,
        **facts,
        causes=causes_of(facts["alert"].component, farm.config.diagnosis),
        inspecting=inspecting,
        resolutions=get_args(alert_actions.Resolution),
        dismissals=get_args(alert_actions.Dismissal),
    )


@router.get("/{alert_id}/work-order")
def work_order_page(request: Request, farm: ReadFarm, facts: Facts) -> Response:
    return render(request, "work_order.html", farm, **facts)


Act = Callable[..., Response]


def _actor(farm: OperateFarm, alert_id: RowId, key: Caller, form: Form, runtime: AppRuntime) -> Act:
    def act(action: Callable[..., None], shape: type[Body], **given: object) -> Response:
        body = filled(shape, form | given)
        with runtime.engine.begin() as db:
            action(db, farm, alert_id, key.name, **dict(body))
        return see(f"{home_of(farm)}/alerts/{alert_id}")

    return act


Actor = Annotated[Act, Depends(_actor)]


@router.post("/{alert_id}/acknowledge")
def acknowledge(act: Actor) -> Response:
    return act(alert_actions.acknowledge, Acknowledgement)


@router.post("/{alert_id}/assign")
def assign(act: Actor, form: Form) -> Response:
    chosen = {name: form.get(name) or None for name in ("assignee", "due")}
    return act(alert_actions.assign, Assignment, **chosen)


@router.post("/{alert_id}/comment")
def comment(act: Actor) -> Response:
    return act(alert_actions.comment_on, Comment)


@router.post("/{alert_id}/dismiss")
def dismiss(act: Actor) -> Response:
    return act(alert_actions.dismiss, Dismiss)


@router.post("/{alert_id}/reopen")
def reopen(act: Actor) -> Response:
    return act(alert_actions.reopen, Acknowledgement)


@router.post("/{alert_id}/finding")
def record_finding(act: Actor, form: Form) -> Response:
    cause = form.get("cause") if form.get("result") == "confirmed" else None
    return act(alert_actions.record_finding, Inspection, cause=cause, day=form.get("day") or None)


@router.post("/{alert_id}/retract")
def retract_finding(act: Actor) -> Response:
    return act(alert_actions.retract_finding, Acknowledgement)


@router.post("/{alert_id}/snooze")
def snooze(act: Actor, farm: OperateFarm, form: Form) -> Response:
    until = parse_date(form.get("until", ""), farm.config.timezone)
    return act(alert_actions.snooze, Snooze, until=until)


@router.post("/{alert_id}/resolve")
def resolve(act: Actor, farm: OperateFarm, form: Form) -> Response:
    typed = form.get("repaired_at")
    repaired_at = parse_date(typed, farm.config.timezone) if typed else None
    try:
        return act(alert_actions.resolve, Resolve, repaired_at=repaired_at)
    except InputError as error:
        raise InputError(str(error).replace("repaired_at", "Work done at")) from None
