"""The farm's level changes, and deciding on one."""

from fastapi import APIRouter, Request, Response

from rotorwatch_services.api import level_changes as api
from rotorwatch_services.api.auth import AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.console.guards import Form, filled
from rotorwatch_services.console.pages import FARM_PAGES, home_of, render, see
from rotorwatch_services.results.level_changes import change_of, changes_of
from rotorwatch_services.scans.progress import awaits_scan
from rotorwatch_services.sql.paging import Paging

router = APIRouter(prefix=f"{FARM_PAGES}/level-changes")

_PAGE_ROWS = 50


@router.get("")
def level_changes_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, cursor: str | None = None
) -> Response:
    with runtime.engine.connect() as db:
        page, awaits = changes_of(db, farm, Paging(cursor, _PAGE_ROWS)), awaits_scan(db, farm)
    shown = {row["id"]: change_of(row) for row in page.items}
    return render(
        request, "level_changes.html", farm, level_changes=shown, next=page.next, awaits_scan=awaits
    )


@router.post("/{change_id}")
def decide(
    farm: OperateFarm, change_id: RowId, form: Form, key: Caller, runtime: AppRuntime
) -> Response:
    asked = filled(api.LevelDecision, form | {"decision": form.get("decision") or None})
    change = api.decide_level_change(farm, change_id, asked, key, runtime)
    if form.get("from_turbine"):
        return see(f"{home_of(farm)}/turbines/{change['turbine_id']}#level-changes")
    return see(f"{home_of(farm)}/level-changes")
