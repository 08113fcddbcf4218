"""The failure and repair log, and corrections to it."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rotorwatch.report.repairs.table import repair_row
from rotorwatch.report.repairs.verdict import Verdict
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, Caller, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Body, Page, PageAsked, Text, Time
from rotorwatch_services.farms import failure_log, listings
from rotorwatch_services.results.repairs import load_repairs

router = APIRouter(prefix=f"{FARM_PATH}/failures", tags=["condition"], responses=ERRORS)


class Failure(BaseModel):
    id: int
    turbine: str
    time: datetime
    component: str = Field(description="Empty when the entry names none that is known.")
    remarks: str
    upload_id: int | None = Field(validation_alias="batch_id", description="If it came in one.")
    alert_id: int | None = Field(description="The alert whose resolving logged it.")
    author: str | None
    created_at: datetime | None


class Repair(BaseModel):
    """A row of repairs.csv. Temperatures are means at equal power, in K over ambient."""

    turbine: str
    component: str
    time: datetime
    remarks: str
    verdict: Verdict | None = Field(description="Null where temperatures cannot tell.")
    was_hot: bool | None = Field(description="If not, `unchanged` is no sign of a failed repair.")
    summary: str
    signals: str | None = Field(description="Those behind the figures, joined by `;`.")
    before_k: float | None
    after_k: float | None
    peers_before_k: float | None
    peers_after_k: float | None
    change_k: float | None = Field(description="After less before, with the season taken off.")
    spread_before_k: float | None = Field(description="The hottest phase less the coolest.")
    spread_after_k: float | None
    spread_peers_before_k: float | None
    spread_peers_after_k: float | None
    spread_change_k: float | None
    peers: int | None
    before_from: datetime | None
    after_until: datetime | None


class Correction(Body):
    """What is left out stays."""

    turbine: Text | None = None
    time: Time | None = None
    component: Text | None = None
    remarks: Text | None = None

    def edits(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


@router.get("", response_model=Page[Failure])
def list_failures(
    farm: ReadFarm, paging: PageAsked, runtime: AppRuntime, turbine: Text | None = None
) -> Any:
    """The failure and repair log, in order of time."""
    with runtime.engine.connect() as db:
        return listings.failures_of(db, farm, paging, turbine)


@router.get("/{failure_id}/repair", response_model=Repair)
def get_repair(farm: ReadFarm, failure_id: RowId, runtime: AppRuntime) -> Any:
    """Whether the entry's repair worked, from the temperatures up to the last scan."""
    with runtime.engine.connect() as db:
        (repair,) = load_repairs(db, farm, [failure_log.get_entry(db, farm, failure_id)])
    return repair_row(repair)


@router.patch("/{failure_id}", response_model=Failure, responses=BODY_ERRORS | documented(409))
def correct_failure(
    farm: OperateFarm, failure_id: RowId, asked: Correction, key: Caller, runtime: AppRuntime
) -> Any:
    """Alerts follow at the next scan. The correction holds if the same log is posted again.

    Models retrained past the entry are withdrawn, since they do not judge the past again.
    """
    with runtime.engine.begin() as db:
        failure_log.correct_entry(db, farm, failure_id, key.name, **asked.edits())
        return failure_log.get_entry(db, farm, failure_id)


@router.delete("/{failure_id}", status_code=204, responses=documented(409))
def delete_failure(farm: OperateFarm, failure_id: RowId, key: Caller, runtime: AppRuntime) -> None:
    """An alert that it closed returns at the next scan, with its handling.

    Models retrained past it are withdrawn. Posting the log again brings it back, with a warning.
    """
    with runtime.engine.begin() as db:
        failure_log.delete_entry(db, farm, failure_id, key.name)
