"""Scans and models: following them, running one now, and choosing a version."""

from fastapi import APIRouter, Request, Response

from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch_services.api.auth import AppRuntime, OperateFarm, ReadFarm, RowId
from rotorwatch_services.console.guards import Form
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.farms import listings, models
from rotorwatch_services.scans.progress import get_scan, scans_of
from rotorwatch_services.scheduler.scans import request_scan
from rotorwatch_services.sql.paging import Paging

router = APIRouter(prefix=FARM_PAGES)

_SCANS_SHOWN, _PAGE_MODELS = 10, 20


@router.get("/scans")
def scans_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, cursor: str | None = None
) -> Response:
    with runtime.engine.connect() as db:
        scans = scans_of(db, farm, Paging(limit=_SCANS_SHOWN)).items
        versions = listings.models_of(db, farm, Paging(cursor, _PAGE_MODELS))
    return render(request, "scans.html", farm, scans=scans, models=versions)


@router.get("/scans/{scan_id}")
def scan_progress(
    request: Request, farm: ReadFarm, scan_id: RowId, runtime: AppRuntime
) -> Response:
    """The part of the page that is fetched again while a scan runs."""
    with runtime.engine.connect() as db:
        scan = get_scan(db, farm, scan_id)
    return render(request, "scan_progress.html", farm, scan=scan)


@router.post("/scans")
def start_scan(farm: OperateFarm, form: Form, runtime: AppRuntime) -> Response:
    date = form.get("train_until")
    until = parse_date(date, farm.config.timezone) if date else None
    request_scan(runtime, farm.name, train_until=until, retrain="retrain" in form)
    return see(f"{home_of(farm)}/scans")


@router.post("/models/{version}/activate")
def activate_model(farm: OperateFarm, version: RowId, runtime: AppRuntime) -> Response:
    with runtime.engine.begin() as db:
        models.activate(db, farm, version)
    return see(f"{home_of(farm)}/scans")
