"""The history of uploads and changes, the failure log, retention, and deleting a farm."""

from datetime import datetime
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Request, Response

from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import parse_config
from rotorwatch.report.repairs.shown import repairs_shown
from rotorwatch_services.api import failures, farms, uploads
from rotorwatch_services.api.auth import AdminFarm, AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see, zone_of
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.farms import failure_log, listings
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.results.repairs import load_repairs
from rotorwatch_services.scans import progress
from rotorwatch_services.sql.paging import Paging
from rotorwatch_services.uploads.batches import Kind, get_upload
from rotorwatch_services.uploads.listings import uploads_of

router = APIRouter(prefix=FARM_PAGES)

_PAGE_ROWS = 50


@router.get("/uploads")
def uploads_page(
    request: Request,
    farm: ReadFarm,
    runtime: AppRuntime,
    cursor: str | None = None,
    kind: Kind | None = None,
) -> Response:
    with runtime.engine.connect() as db:
        page = uploads_of(db, farm, Paging(cursor, _PAGE_ROWS), kind)
        awaits_scan = progress.awaits_scan(db, farm)
    return render(request, "uploads.html", farm, uploads=page, kind=kind, awaits_scan=awaits_scan)


@router.get("/uploads/{upload_id}")
def upload_page(
    request: Request, farm: ReadFarm, upload_id: RowId, runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        upload, awaits_scan = get_upload(db, farm, upload_id), progress.awaits_scan(db, farm)
    return render(request, "stored_upload.html", farm, upload=upload, awaits_scan=awaits_scan)


@router.post("/uploads/{upload_id}/delete")
async def delete_upload(
    request: Request, farm: OperateFarm, upload_id: RowId, key: Caller, runtime: AppRuntime
) -> Response:
    await uploads.delete_upload(request, farm, upload_id, key, runtime)
    return see(f"{home_of(farm)}/uploads")


@router.post("/uploads/{upload_id}/confirm")
def confirm_upload(
    farm: OperateFarm, upload_id: RowId, key: Caller, runtime: AppRuntime
) -> Response:
    uploads.confirm_upload(farm, upload_id, key, runtime)
    return see(f"{home_of(farm)}/uploads/{upload_id}")


@router.get("/failures")
def failures_page(request: Request, farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        entries, awaits_scan = failure_log.entries(db, farm.id), progress.awaits_scan(db, farm)
    entries.sort(key=lambda entry: entry["time"], reverse=True)
    return render(request, "failures.html", farm, entries=entries, awaits_scan=awaits_scan)


@router.get("/failures/{failure_id}")
def failure_page(
    request: Request, farm: ReadFarm, failure_id: RowId, runtime: AppRuntime
) -> Response:
    with runtime.engine.connect() as db:
        entry, turbines = failure_log.get_entry(db, farm, failure_id), turbines_of(db, farm.id)
        (repair,) = repairs_shown(load_repairs(db, farm, [entry]), zone_of(farm))
    return render(
        request, "failure.html", farm, entry=entry, turbines=list(turbines), repair=repair
    )


@router.post("/failures/{failure_id}")
def correct_failure(
    farm: OperateFarm, failure_id: RowId, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    # An untouched time keeps its seconds, and its side of the hour when clocks go back.
    typed = form.get("time")
    time = _local_time(typed, zone_of(farm)) if typed and typed != form.get("shown_time") else None
    asked = filled(failures.Correction, form | {"time": time})
    failures.correct_failure(farm, failure_id, asked, key, runtime)
    return see(f"{home_of(farm)}/failures")


@router.post("/failures/{failure_id}/delete")
def delete_failure(
    farm: OperateFarm, failure_id: RowId, key: Caller, runtime: AppRuntime
) -> Response:
    failures.delete_failure(farm, failure_id, key, runtime)
    return see(f"{home_of(farm)}/failures")


@router.get("/changes")
def changes_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, cursor: str | None = None
) -> Response:
    with runtime.engine.connect() as db:
        changes = listings.changes_of(db, farm, Paging(cursor, _PAGE_ROWS))
    return render(request, "changes.html", farm, changes=changes)


@router.post("/settings/retention")
def save_retention(farm: AdminFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    content = farm.config.model_dump()
    kept = content["schedule"]["retention"]
    kept |= {name: form[name].strip() or None for name in kept if name in form}
    with runtime.engine.begin() as db:
        configure(db, farm.name, parse_config(content, "Not saved"), key.name)
    return see(f"{home_of(farm)}/settings?saved=1")


@router.post("/delete")
def delete_farm(farm: AdminFarm, form: Form, key: Caller, runtime: AppRuntime) -> Response:
    farms.remove_farm(farm, key, runtime, form.get("confirm", "").strip())
    return see("/")


def _local_time(typed: str, zone: str) -> datetime:
    try:
        return datetime.fromisoformat(typed).replace(tzinfo=ZoneInfo(zone))
    except ValueError:
        raise InputError(f"Time: {typed[:40]!r} is none; write it like 2024-01-31T13:10.") from None
