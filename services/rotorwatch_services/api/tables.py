"""Whole tables as CSV, for spreadsheets and dashboards. Each has the columns of a scan's file."""

import pandas as pd
from fastapi import APIRouter, Response

from rotorwatch.report.csv_file import csv_text
from rotorwatch.report.repairs.table import repairs_table
from rotorwatch_services.alerts.listings import alerts_with_handling, every_alert
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, ReadFarm
from rotorwatch_services.api.energy import Energy
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import Text, Time, replies_with
from rotorwatch_services.api.stops import Months, Stops
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.logs import load_failures
from rotorwatch_services.farms.records import turbines_named
from rotorwatch_services.results.health import load_health
from rotorwatch_services.results.quality import load_quality
from rotorwatch_services.results.repairs import load_repairs

router = APIRouter(prefix=FARM_PATH, tags=["tables"], responses=ERRORS)

_CSV = replies_with("text/csv")


@router.get("/stops.csv", **_CSV)
def get_stops_table(stops: Stops) -> Response:
    return _csv(stops)


@router.get("/availability.csv", **_CSV)
def get_availability_table(months: Months) -> Response:
    return _csv(months)


@router.get("/energy.csv", **_CSV)
def get_energy_table(energy: Energy) -> Response:
    return _csv(energy)


@router.get("/alerts.csv", **_CSV)
def get_alerts_table(farm: ReadFarm, runtime: AppRuntime) -> Response:
    """With each alert's id and handling."""
    with runtime.engine.connect() as db:
        return _csv(alerts_with_handling(every_alert(db, farm), [farm]))


@router.get("/failures.csv", **_CSV)
def get_failures_table(farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        return _csv(load_failures(db, farm.id))


@router.get("/repairs.csv", **_CSV)
def get_repairs_table(farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        return _csv(repairs_table(load_repairs(db, farm, failure_log.entries(db, farm.id))))


@router.get("/health.csv", **_CSV)
def get_health_table(
    farm: ReadFarm, runtime: AppRuntime, turbine: Text | None = None, start: Time | None = None
) -> Response:
    """A row for each turbine, component and day from `start`."""
    with runtime.engine.connect() as db:
        return _csv(load_health(db, turbines_named(db, farm.id, turbine), start))


@router.get("/quality.csv", **_CSV)
def get_quality_table(farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        return _csv(load_quality(db, farm.id))


def _csv(table: pd.DataFrame) -> Response:
    return Response(csv_text(table), media_type="text/csv")
