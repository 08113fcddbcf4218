"""Alerts, and what people do with them."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field, model_validator

from rotorwatch.detection.alerts.alert import Priority, Severity, Trend
from rotorwatch.detection.alerts.registry import KindName
from rotorwatch.planning.findings import Finding, Result
from rotorwatch.planning.plan import BookedJob
from rotorwatch_services.alerts import actions as alert_actions
from rotorwatch_services.alerts.actions import AlertState, Dismissal, Resolution
from rotorwatch_services.alerts.listings import alerts_of
from rotorwatch_services.alerts.records import Action, alert_json
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Body, Page, PageAsked, Reading, Text, Time
from rotorwatch_services.sql.paging import Row

router = APIRouter(prefix=f"{FARM_PATH}/alerts", tags=["alerts"], responses=ERRORS)


class Alert(BaseModel):
    """The fields of alerts.csv, and what people made of the alert."""

    id: int
    turbine: str
    component: str
    kind: KindName
    severity: Severity
    raised_at: datetime = Field(description="When the system could first have known.")
    closed_at: datetime | None = Field(description="Null while the data still shows it.")
    signals: str = Field(description="Separated by semicolons, the strongest first.")
    excess_k: Reading
    measured_c: Reading
    expected_c: Reading
    fleet_k: Reading
    summary: str
    peak_excess_k: Reading
    peak_severity: Severity | None
    above_fleet_k: Reading = Field(description="Above its peers at equal load, when raised.")
    size: Reading = Field(
        description="Of an alert on performance, a limit or a rule when raised, in `unit`."
    )
    unit: str | None = Field(
        description="%, deg, stops, or h in seven days. Null for an alert on heat."
    )
    size_limit: Reading
    size_before: Reading = Field(description="The turbine's recent level, which size counts from.")
    began_at: datetime | None
    status_code: str | None = Field(description="That recurs.")
    peak_size: Reading
    latest_size: Reading
    lost_mwh: Reading = Field(description="Since it began.")
    weekly_loss_mwh: Reading
    lost_eur: int | None
    weekly_loss_eur: int | None
    lost_hours: Reading
    stop_count: int | None
    trend: Trend
    priority: Priority = Field(description="Today's, or that of its last day once it is closed.")
    act_since: datetime | None = Field(description="When its priority first was `act`.")
    rule: str | None = Field(description="The name of the rule that raised it.")
    cause: str | None = Field(description='A failure mode or "unknown"; null until assessed.')
    confidence: float | None
    check: str | None
    life_p10_days: float | None
    life_p50_days: float | None
    life_p90_days: float | None
    p_failure_30d: float | None
    p_failure_60d: float | None
    p_failure_90d: float | None
    state: AlertState
    outcome: Resolution | Dismissal | None
    snoozed_until: datetime | None
    assignee: str | None
    due: date | None
    finding: Finding | None = Field(description="What an inspection found.")
    booking: BookedJob | None
    withdrawn: bool = Field(description="Corrected data no longer supports it.")
    created_at: datetime

    @model_validator(mode="before")
    @classmethod
    def _as_webhooks_show_it(cls, row: Row) -> Row:
        return alert_json(row)


class ActionTaken(BaseModel):
    action: Action
    author: str = Field(description="The name of the user or key, or Rotorwatch.")
    comment: str
    created_at: datetime


class AlertDetail(Alert):
    assessment: dict[str, Any] | None = Field(
        description="`diagnosis` and `life`, as in assessments.json."
    )
    actions: list[ActionTaken]


class Acknowledgement(Body):
    comment: Text = ""


class Comment(Body):
    comment: Text


class Snooze(Body):
    until: Time
    comment: Text = ""


class Dismiss(Body):
    outcome: Dismissal
    comment: Text = ""


class Resolve(Body):
    outcome: Resolution
    comment: Text = ""
    repaired_at: Time | None = Field(
        None, description="For the repair or replacement of an overheating component."
    )


class Inspection(Body):
    result: Result
    cause: Text | None = Field(None, description="The failure mode that was confirmed.")
    day: date | None = Field(None, description="Of the inspection. By default today.")
    comment: Text = ""


class Book(Body):
    action: Literal["inspection", "minor", "major", "preventive"]
    vessel: Text
    day: date
    comment: Text = ""


@router.get("", response_model=Page[Alert])
def list_alerts(
    farm: ReadFarm,
    paging: PageAsked,
    runtime: AppRuntime,
    turbine: Text | None = None,
    component: Text | None = None,
    kind: KindName | None = None,
    severity: Severity | None = None,
    priority: Priority | None = None,
    state: AlertState | None = None,
    assignee: Text | None = None,
    still_open: Annotated[bool | None, Query(alias="open")] = None,
    withdrawn: Annotated[bool, Query(description="List the withdrawn ones instead.")] = False,
    start: Annotated[Time | None, Query(description="Raised at or after.")] = None,
    end: Annotated[Time | None, Query(description="Raised before.")] = None,
) -> Any:
    """In the order raised."""
    with runtime.engine.connect() as db:
        return alerts_of(
            db,
            farm,
            paging,
            still_open=still_open,
            withdrawn=withdrawn,
            start=start,
            end=end,
            turbine=turbine,
            component=component,
            kind=kind,
            severity=severity,
            priority=priority,
            state=state,
            assignee=assignee,
        )


@router.get("/{alert_id}", response_model=AlertDetail)
def get_alert(farm: ReadFarm, alert_id: RowId, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        return alert_actions.alert_with_actions(db, farm, alert_id)


Act = Callable[[Callable[..., None], Body], Row]


async def _actor(farm: OperateFarm, alert_id: RowId, key: Caller, runtime: AppRuntime) -> Act:
    def act(action: Callable[..., None], body: Body) -> Row:
        with runtime.engine.begin() as db:
            action(db, farm, alert_id, key.name, **body.model_dump(exclude_unset=True))
            return alert_actions.alert_with_actions(db, farm, alert_id)

    return act


Actor = Annotated[Act, Depends(_actor)]
ACTION: dict[str, Any] = {
    "response_model": AlertDetail,
    "responses": BODY_ERRORS | documented(409),
}


@router.post("/{alert_id}/acknowledge", **ACTION)
def acknowledge_alert(act: Actor, body: Acknowledgement | None = None) -> Any:
    return act(alert_actions.acknowledge, body or Acknowledgement())


@router.post("/{alert_id}/comment", **ACTION)
def comment_on_alert(act: Actor, body: Comment) -> Any:
    return act(alert_actions.comment_on, body)


@router.post("/{alert_id}/resolve", **ACTION)
def resolve_alert(act: Actor, body: Resolve) -> Any:
    """The repair or replacement of an overheating component enters the failure log, once.

    That holds for `overheating` and `fleet_outlier`, and needs a `repaired_at` between the alert
    and now.
    """
    return act(alert_actions.resolve, body)


@router.post("/{alert_id}/dismiss", **ACTION)
def dismiss_alert(act: Actor, body: Dismiss) -> Any:
    return act(alert_actions.dismiss, body)


@router.post("/{alert_id}/snooze", **ACTION)
def snooze_alert(act: Actor, body: Snooze) -> Any:
    """It comes back as `new` at that time, or sooner if it gets clearly worse."""
    return act(alert_actions.snooze, body)


@router.post("/{alert_id}/reopen", **ACTION)
def reopen_alert(act: Actor, body: Acknowledgement | None = None) -> Any:
    """Back to `new`. A repair that resolving it logged leaves the failure log."""
    return act(alert_actions.reopen, body or Acknowledgement())


@router.post("/{alert_id}/finding", **ACTION)
def record_finding(act: Actor, body: Inspection) -> Any:
    """`confirmed` lets the plan order the repair. `nothing_found` dismisses the alert as false."""
    return act(alert_actions.record_finding, body)


@router.post("/{alert_id}/retract", **ACTION)
def retract_finding(act: Actor, body: Acknowledgement | None = None) -> Any:
    """Take the finding back."""
    return act(alert_actions.retract_finding, body or Acknowledgement())


@router.post("/{alert_id}/book", **ACTION)
def book_job(act: Actor, body: Book) -> Any:
    """Later plans leave the alert's job on this day."""
    return act(alert_actions.book, body)


@router.post("/{alert_id}/release", **ACTION)
def release_job(act: Actor, body: Acknowledgement | None = None) -> Any:
    """Take the booking back."""
    return act(alert_actions.release, body or Acknowledgement())
