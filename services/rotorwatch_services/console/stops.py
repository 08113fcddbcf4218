"""The list of stops, the page of one stop, and the owner's report. Forms call the API's routes."""

from collections.abc import Mapping
from typing import Annotated, Literal
from urllib.parse import urlencode

import pandas as pd
from fastapi import APIRouter, Path, Query, Request, Response

from rotorwatch.availability.period import MONTH_OR_DAY, Period, day_of, in_utc
from rotorwatch.availability.ratios import VIEW_TITLES
from rotorwatch.errors import InputError
from rotorwatch.farm.categories import CATEGORIES, Category
from rotorwatch.report.owner.page import page_values
from rotorwatch_services.api import stops as routes
from rotorwatch_services.api import tables
from rotorwatch_services.api.auth import AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.fields import Body, Text, Time
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.farms.logs import load_status
from rotorwatch_services.farms.records import Farm, turbines_of
from rotorwatch_services.stops.edits import edits_to, find_stop, undo_edit
from rotorwatch_services.stops.timeline import load_stops

router = APIRouter(prefix=FARM_PAGES)
router.get("/stops.csv")(tables.get_stops_table)
router.get("/availability.csv")(tables.get_availability_table)
router.get("/report.xlsx")(routes.get_report_workbook)

_PAGE_ROWS, _DAYS = 100, 30
_EVENTS_AROUND, _MOST_EVENTS = pd.Timedelta(minutes=30), 50
_SORTS = {"start": "Latest first", "hours": "Longest first", "lost_mwh": "Largest loss first"}


@router.get("/stops")
def stops_page(
    request: Request,
    farm: ReadFarm,
    runtime: AppRuntime,
    turbine: Text = "",
    category: Category | Literal[""] = "",
    first: Text = "",
    last: Text = "",
    sort: Literal["start", "hours", "lost_mwh"] = "start",
    page: Annotated[int, Query(ge=0, le=10**6)] = 0,
) -> Response:
    """By default, the last days that were scanned."""
    zone = farm.config.zone
    last = last or f"{_newest_day(farm):%Y-%m-%d}"
    first = first or f"{Period.of(last, last).last - pd.Timedelta(days=_DAYS - 1):%Y-%m-%d}"
    period = Period.of(first, last)
    with runtime.engine.connect() as db:
        turbines = turbines_of(db, farm.id)
        chosen = [each for name, each in turbines.items() if turbine in ("", name)]
        stops = load_stops(db, farm, *period.bounds(zone), chosen, category or None)
    stops = stops.sort_values(sort, ascending=False, kind="stable")
    asked = {"turbine": turbine, "category": category, "first": first, "last": last}
    return render(
        request,
        "stops.html",
        farm,
        stops=stops.iloc[page * _PAGE_ROWS :][:_PAGE_ROWS].to_dict("records"),
        count=len(stops),
        totals=stops[["hours", "lost_mwh"]].sum(),
        period=period,
        asked={name: value for name, value in asked.items() if value},
        sort=sort,
        sorts=_SORTS,
        page=page,
        has_more=len(stops) > (page + 1) * _PAGE_ROWS,
        turbines=list(turbines),
        categories=CATEGORIES,
    )


@router.get("/stop")
def stop_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, turbine: Text, at: Time
) -> Response:
    with runtime.engine.connect() as db:
        machine, stop = find_stop(db, farm, turbine, at)
        events = load_status(db, farm.id, stop["start"] - _EVENTS_AROUND, stop["end"], turbine)
        edits = edits_to(db, farm, stop)
    return render(
        request,
        "stop.html",
        farm,
        stop=stop,
        turbine=machine,
        edits=edits,
        events=events.head(_MOST_EVENTS).to_dict("records"),
        more_events=max(len(events) - _MOST_EVENTS, 0),
        categories=CATEGORIES,
    )


@router.post("/stops/edits")
def edit_stop(farm: OperateFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    asked = filled(routes.EditRequest, _given(form))
    if asked.split:  # a browser's field has no zone, and shows the farm's clock
        at = in_utc(asked.at.tz_localize(None), farm.config.zone)
        if not _time(form, "start") < at < _time(form, "end"):
            raise InputError("Give a time between the start and the end of this stop.")
        asked = asked.model_copy(update={"at": at})
    routes.edit_stop(farm, asked, key, runtime)
    stop = {"turbine": asked.turbine, "at": asked.at.isoformat()}
    return see(f"{home_of(farm)}/stop?{urlencode(stop)}")


@router.post("/stops/edits/{edit_id}/delete")
def undo_stop_edit(farm: OperateFarm, edit_id: RowId, key: Caller, runtime: AppRuntime) -> Response:
    with runtime.engine.begin() as db:
        edit = undo_edit(db, farm, edit_id, key.name)
    day = f"{day_of(edit['at'], farm.config.zone):%Y-%m-%d}"
    asked = {"turbine": edit["turbine"], "first": day, "last": day}
    return see(f"{home_of(farm)}/stops?{urlencode(asked)}")


@router.post("/stops/codes")
def set_code_category(farm: OperateFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    asked = filled(routes.CodeCategory, {"category": None, **_given(form)})
    routes.set_code_category(farm, asked, key, runtime)
    return see(f"{home_of(farm)}/stops")


@router.get("/report/{month}")
def report_of_month(
    request: Request,
    farm: ReadFarm,
    month: Annotated[str, Path(pattern=MONTH_OR_DAY)],
    runtime: AppRuntime,
) -> Response:
    """The address that notices link to."""
    return report_page(request, farm, routes.asked_report(farm, runtime, month))


@router.get("/report")
def report_page(request: Request, farm: ReadFarm, report: routes.Report) -> Response:
    month = report.period.first.to_period("M")
    newest = _newest_day(farm).to_period("M")
    has_contract = farm.config.availability.contract is not None
    return render(
        request,
        "report.html",
        farm,
        shown=page_values(report),
        views={
            view: title for view, title in VIEW_TITLES.items() if view != "contract" or has_contract
        },
        earlier=month - 1,
        later=month + 1 if month < newest else None,
    )


def _newest_day(farm: Farm) -> pd.Timestamp:
    return day_of((farm.judged_until or farm.created_at) - pd.Timedelta(hours=1), farm.config.zone)


def _given(form: Mapping[str, str]) -> dict[str, str]:
    return {name: text for name, text in form.items() if text.strip()}


class _Moment(Body):
    at: Time


def _time(form: Mapping[str, str], name: str) -> pd.Timestamp:
    return filled(_Moment, {"at": form.get(name)}).at
