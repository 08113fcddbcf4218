"""Stops and what people say of them, availability, and the owner's report."""

from datetime import datetime
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field, create_model

from rotorwatch.availability.period import MONTH_OR_DAY
from rotorwatch.availability.ratios import HOURS, monthly_availability
from rotorwatch.farm.availability import StopEdit, View
from rotorwatch.farm.categories import Category
from rotorwatch.report.owner.page import render_owner_report
from rotorwatch.report.owner.report import OwnerReport
from rotorwatch.report.owner.workbook import MEDIA_TYPE, report_workbook
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.energy import Month, months_between
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Body, Page, PageAsked, Reading, Text, Time, replies_with
from rotorwatch_services.farms.records import turbines_named
from rotorwatch_services.plans import current_plan
from rotorwatch_services.sql.paging import page_of_table
from rotorwatch_services.stops import edits
from rotorwatch_services.stops.report import owner_report, report_period
from rotorwatch_services.stops.timeline import edits_of, load_stops, load_sums

router = APIRouter(prefix=FARM_PATH, tags=["availability"], responses=ERRORS)

MonthOrDay = Annotated[
    str | None,
    Query(pattern=MONTH_OR_DAY, description="On the farm's calendar.", examples=["2024-01"]),
]


class Stop(BaseModel):
    """A row of stops.csv."""

    turbine: str
    start: datetime
    end: datetime
    hours: float
    category: Category
    code: str
    message: str
    component: str
    lost_mwh: Reading = Field(description="Null if no turbine measured the wind.")
    cause: str = Field(description="The column of energy.csv that takes the loss.")
    comment: str
    edited: bool = Field(description="A person chose its category.")


_HOURS: dict[str, Any] = dict.fromkeys(HOURS, float)
Availability = create_model(
    "Availability",
    __doc__="A row of availability.csv. The shares are null where nothing is known.",
    turbine=str,
    month=str,
    time_availability=Reading,
    energy_availability=Reading,
    data_coverage=float,
    **_HOURS,
)


class EditRequest(Body):
    turbine: Text
    at: Time = Field(description="A time during the stop, such as its start.")
    split: bool = Field(False, description="A new stop begins at this time.")
    category: Category | None = Field(None, description="With `split`, that of the new stop.")
    comment: Text = ""


class Edit(BaseModel):
    id: int
    turbine: str
    at: datetime
    split: bool
    category: Category | None
    comment: str
    author: str
    created_at: datetime


class CodeCategory(Body):
    code: Annotated[Text, Field(min_length=1, description="Or the start of a message.")]
    category: Category | None = Field(description="Null leaves it to the log again.")


def _stops(
    farm: ReadFarm,
    runtime: AppRuntime,
    turbine: Text | None = None,
    category: Category | None = None,
    first: MonthOrDay = None,
    last: MonthOrDay = None,
) -> pd.DataFrame:
    start, end = months_between(first, last).bounds(farm.config.zone)
    with runtime.engine.connect() as db:
        turbines = turbines_named(db, farm.id, turbine)
        return load_stops(db, farm, start, end, turbines, category).drop(columns="name")


def _availability(
    farm: ReadFarm,
    runtime: AppRuntime,
    turbine: Text | None = None,
    view: View | None = None,
    first: Month = None,
    last: Month = None,
) -> pd.DataFrame:
    with runtime.engine.connect() as db:
        turbines = turbines_named(db, farm.id, turbine)
        sums = load_sums(db, farm, months_between(first, last), turbines)
    return monthly_availability(sums, farm.config, view)


def asked_report(
    farm: ReadFarm,
    runtime: AppRuntime,
    first: MonthOrDay = None,
    last: MonthOrDay = None,
    view: View | None = None,
) -> OwnerReport:
    with runtime.engine.connect() as db:
        period = report_period(farm, first, last)
        return owner_report(db, farm, period, view, current_plan(db, farm))


Stops = Annotated[pd.DataFrame, Depends(_stops)]
Months = Annotated[pd.DataFrame, Depends(_availability)]
Report = Annotated[OwnerReport, Depends(asked_report)]


@router.get("/stops", response_model=Page[Stop])
def list_stops(stops: Stops, paging: PageAsked) -> Any:
    """The standstills and deratings that went on between `first` and `last`, each one whole."""
    return page_of_table(stops, paging)


@router.get("/availability", response_model=Page[Availability])
def list_availability(months: Months, paging: PageAsked) -> Any:
    """By month and turbine. Without a `view`, it is the farm's `availability.view`."""
    return page_of_table(months.sort_values(["month", "turbine"]), paging)


@router.get("/stops/edits", response_model=Page[Edit])
def list_stop_edits(farm: ReadFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        rows = pd.DataFrame([dict(row) for row in edits_of(db, farm)], dtype=object)
    return page_of_table(rows, paging)


@router.post(
    "/stops/edits", status_code=201, response_model=Edit, responses=BODY_ERRORS | documented(409)
)
def edit_stop(farm: OperateFarm, asked: EditRequest, key: Caller, runtime: AppRuntime) -> Any:
    """Recategorise, split or comment on a stop. Alerts follow at the next scan."""
    with runtime.engine.begin() as db:
        edit_id = edits.edit_stop(db, farm, StopEdit(**dict(asked)), key.name)
        return next(row for row in edits_of(db, farm) if row["id"] == edit_id)


@router.delete("/stops/edits/{edit_id}", status_code=204, responses=documented(409))
def undo_stop_edit(farm: OperateFarm, edit_id: RowId, key: Caller, runtime: AppRuntime) -> None:
    with runtime.engine.begin() as db:
        edits.undo_edit(db, farm, edit_id, key.name)


@router.put("/stops/codes", status_code=204, responses=BODY_ERRORS | documented(409))
def set_code_category(
    farm: OperateFarm, asked: CodeCategory, key: Caller, runtime: AppRuntime
) -> None:
    """For past and future stops. It is kept in the configuration, under `availability.codes`."""
    with runtime.engine.begin() as db:
        edits.set_code_category(db, farm, asked.code, asked.category, key.name)


@router.get("/report.html", **replies_with("text/html"))
def get_report_page(report: Report) -> Response:
    """The owner's report from `first` to `last`. By default it is of the last whole month."""
    return _file(report, "html", render_owner_report(report).encode(errors="replace"), "text/html")


@router.get("/report.xlsx", **replies_with(MEDIA_TYPE))
def get_report_workbook(report: Report) -> Response:
    """The same report, with a sheet for each table."""
    return _file(report, "xlsx", report_workbook(report), MEDIA_TYPE)


def _file(report: OwnerReport, suffix: str, content: bytes, media_type: str) -> Response:
    saved_as = f'attachment; filename="report-{report.period.slug}.{suffix}"'
    return Response(content, headers={"Content-Disposition": saved_as}, media_type=media_type)
