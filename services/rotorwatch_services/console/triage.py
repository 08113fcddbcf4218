"""The list of alerts, of one farm or of all; acting on several; and what became of them.

Of several alerts, all or none change. A repair is recorded singly, since it has its own time.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, get_args
from urllib.parse import urlencode

import pandas as pd
from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.detection.alerts.alert import PRIORITIES, Priority, Severity
from rotorwatch.detection.alerts.registry import KindName, kind_titles
from rotorwatch.errors import InputError
from rotorwatch.report.csv_file import csv_text
from rotorwatch.triage.outcomes import WARNING_DAYS
from rotorwatch_services.access.identity import Identity
from rotorwatch_services.alerts import actions as alert_actions
from rotorwatch_services.alerts import triage
from rotorwatch_services.alerts.actions import AlertState
from rotorwatch_services.alerts.listings import alerts_with_handling
from rotorwatch_services.alerts.news import with_today
from rotorwatch_services.api.alerts import Acknowledgement, Comment, Snooze
from rotorwatch_services.api.auth import AppRuntime, Caller, OperateFarm, ReadFarm
from rotorwatch_services.api.fields import Text
from rotorwatch_services.api.triage import Assignment
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.db.columns import now
from rotorwatch_services.errors import ConflictError, NotFoundError
from rotorwatch_services.farms.records import Farm, all_farms

router = APIRouter()

_PAGE_ALERTS, _MOST_AT_ONCE = 50, 500


class Filter(BaseModel):
    """The list's query. An empty field is one that the form left open."""

    q: Annotated[Text, Field(max_length=200)] = ""
    farms: list[Text] = []
    status: triage.Status | Literal[""] = ""
    state: AlertState | Literal[""] = ""
    severity: Severity | Literal[""] = ""
    priority: Priority | Literal[""] = ""
    kind: KindName | Literal[""] = ""
    component: Text = ""
    assignee: Text = ""
    mine: bool = False
    unassigned: bool = False
    overdue: bool = False
    sort: triage.Order = "urgency"
    page: Annotated[int, Field(ge=1)] = 1

    def wanted(self, me: str) -> triage.Wanted:
        return triage.Wanted(
            self.q,
            self.status or None,
            self.state or None,
            self.severity or None,
            self.kind or None,
            self.component or None,
            self.assignee or (me if self.mine else "" if self.unassigned else None),
            self.overdue,
            self.priority or None,
        )

    def query(self, **changes: object) -> str:
        """With its question mark, unless it is empty."""
        given = self.model_copy(update=changes).model_dump(exclude_defaults=True)
        return f"?{urlencode(given, doseq=True)}" if given else ""


Asked = Annotated[Filter, Query()]


@dataclass(frozen=True)
class Scope:
    """The farms that a list is of: the one in its path, or all that the caller may read."""

    farms: list[Farm]
    farm: Farm | None = None

    @property
    def path(self) -> str:
        return f"{home_of(self.farm) if self.farm else ''}/alerts"

    def among(self, names: list[str]) -> list[Farm]:
        return [farm for farm in self.farms if farm.name in names or not any(names)]


def _readable(key: Caller, runtime: AppRuntime) -> Scope:
    key.require("read")
    with runtime.engine.connect() as db:
        return Scope([farm for farm in all_farms(db) if key.may("read", farm.name)])


Fleet = Annotated[Scope, Depends(_readable)]


@router.get("/alerts")
def fleet_alerts_page(
    request: Request, fleet: Fleet, asked: Asked, key: Caller, runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        return _page(request, db, fleet, asked, key)


@router.get(f"{FARM_PAGES}/alerts")
def alerts_page(
    request: Request, farm: ReadFarm, asked: Asked, key: Caller, runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        return _page(request, db, Scope([farm], farm), asked, key)


@router.get("/alerts.csv")
def alerts_file(fleet: Fleet, asked: Asked, key: Caller, runtime: AppRuntime) -> Response:
    """Every page of the list."""
    with runtime.engine.connect() as db:
        found = triage.find_alerts(db, fleet.among(asked.farms), asked.wanted(key.name), asked.sort)
        table = alerts_with_handling(list(triage.whole_rows(db, found)), fleet.farms)
    saved_as = {"Content-Disposition": 'attachment; filename="alerts.csv"'}
    return Response(csv_text(table), headers=saved_as, media_type="text/csv")


@router.post("/alerts")
def act_on_fleet_alerts(
    fleet: Fleet, asked: Asked, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    key.require("operate")
    with runtime.engine.begin() as db:
        _act_on_chosen(db, fleet, form, key)
    return see(fleet.path + asked.query())


@router.post(f"{FARM_PAGES}/alerts")
def act_on_alerts(
    farm: OperateFarm, asked: Asked, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    scope = Scope([farm], farm)
    with runtime.engine.begin() as db:
        _act_on_chosen(db, scope, form, key)
    return see(scope.path + asked.query())


@router.get("/outcomes")
def outcomes_page(
    request: Request,
    fleet: Fleet,
    runtime: AppRuntime,
    farms: Text = "",
    kind: KindName | Literal[""] = "",
    days: Annotated[int, Query(ge=0, le=36_500)] = 0,
) -> Response:
    since = now() - pd.Timedelta(days=days) if days else None
    with runtime.engine.connect() as db:
        counts = triage.count_verdicts(db, fleet.among([farms]), kind or None, since)
    return render(
        request,
        "outcomes.html",
        farms=fleet.farms,
        kinds=list(kind_titles()),
        asked=Filter(farms=[farms] if farms else [], kind=kind),
        days=days,
        counts=counts,
        total=sum(counts.values(), Counter()),
        warning_days=WARNING_DAYS,
    )


def _page(request: Request, db: Connection, scope: Scope, asked: Filter, key: Identity) -> Response:
    found = triage.find_alerts(db, scope.among(asked.farms), asked.wanted(key.name), asked.sort)
    pages = max(-(-len(found) // _PAGE_ALERTS), 1)
    page = min(asked.page, pages)  # acting on the last page's alerts may have emptied it
    shown = found[(page - 1) * _PAGE_ALERTS : page * _PAGE_ALERTS]
    operated = [farm for farm in scope.farms if key.may("operate", farm.name)]
    people = {name for farm in operated for name in alert_actions.assignable(db, farm, key.name)}
    return render(
        request,
        "alerts.html",
        scope.farm,
        scope=scope,
        asked=asked,
        is_filtered=bool(asked.query(sort="urgency", page=1)),
        rows=with_today(db, scope.farms, list(triage.whole_rows(db, shown))),
        counts=Counter(row["status"] for row in found),
        page=page,
        pages=pages,
        farms={farm.id: farm for farm in scope.farms},
        operated={farm.id for farm in operated},
        people=sorted(people, key=str.casefold),
        choices={
            "state": get_args(AlertState),
            "priority": PRIORITIES,
            "severity": get_args(Severity),
            "kind": list(kind_titles()),
            "component": triage.values_in_use(db, scope.farms, "component"),
            "assignee": triage.values_in_use(db, scope.farms, "assignee"),
        },
    )


def _act_on_chosen(db: Connection, scope: Scope, form: Mapping[str, str], key: Identity) -> None:
    """On all or on none. In order of id, so that two people's locks cannot cross."""
    ticked = (re.fullmatch(r"alert\.([0-9]{1,9})", name) for name in form)
    ids = sorted({int(each[1]) for each in ticked if each})
    if not 0 < len(ids) <= _MOST_AT_ONCE:
        raise InputError(f"Tick the alerts to act on, {_MOST_AT_ONCE} at most.")
    farms = triage.farms_of_alerts(db, scope.farms, ids)
    for alert_id in ids:
        if (farm := farms.get(alert_id)) is None:
            raise NotFoundError(f"Nothing was changed. The list has no alert {alert_id} any more.")
        key.require("operate", farm.name)
        action = _action(farm, form)
        try:
            action(db, farm, alert_id, key.name)
        except (InputError, ConflictError) as error:
            raise type(error)(f"Nothing was changed. Alert {alert_id}: {error}") from None


def _action(farm: Farm, form: Mapping[str, str]) -> Callable[..., None]:
    """A repair is missing on purpose: each has a time of its own, for the failure log."""
    said: dict[str, Any] = dict(filled(Acknowledgement, form))
    match form.get("action"):
        case "acknowledge":
            return partial(alert_actions.acknowledge, **said)
        case "comment":
            return partial(alert_actions.comment_on, **dict(filled(Comment, said)))
        case "reopen":
            return partial(alert_actions.reopen, **said)
        case "assign":
            given = {name: form[name] for name in ("assignee", "due") if form.get(name)}
            if not given:
                raise InputError("Choose a person, a due date or both.")
            changes = filled(Assignment, said | given).model_dump(exclude_unset=True)
            return partial(alert_actions.assign, **changes)
        case "unassign":
            return partial(alert_actions.assign, assignee=None, due=None, **said)
        case "snooze":
            until = parse_date(form.get("until", ""), farm.config.timezone)
            return partial(alert_actions.snooze, **dict(filled(Snooze, said | {"until": until})))
        case "resolved_by_itself":
            return partial(alert_actions.resolve, outcome="resolved_by_itself", **said)
        case "false_alert" | "known_cause" | "none" as outcome:
            return partial(alert_actions.dismiss, outcome=outcome, **said)
    raise InputError("Choose what to do with the ticked alerts.")
