"""Scans: asking for one, and following it."""

from datetime import datetime
from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rotorwatch.cleaning.prerequisites import parse_date
from rotorwatch.errors import InputError
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Body, Page, PageAsked, Reading, Text
from rotorwatch_services.scans import progress
from rotorwatch_services.scheduler.scans import request_scan

router = APIRouter(prefix=f"{FARM_PATH}/scans", tags=["scans"], responses=ERRORS)


class ScanRequest(Body):
    train_until: Text | None = Field(
        None,
        description="Learn from data before this date; in the farm's time zone if it has none.",
        examples=["2017-01-01"],
    )
    retrain: bool = Field(False, description="Train a new model even if one is active.")
    from_model: int | None = Field(
        None,
        ge=1,
        lt=2**31,
        description="A model version to use as it is, or to fine-tune if `train_until` is later.",
    )


class StageProgress(BaseModel):
    stage: str
    done: int = Field(description="Steps; a stage has one for the farm or one per turbine.")
    total: int
    seconds: Reading


class Scan(BaseModel):
    id: int
    state: Literal["queued", "running", "done", "failed"]
    trigger: Literal["request", "schedule"]
    stage: str | None
    progress: list[StageProgress] = Field(description="The stages begun so far, in order.")
    error: str | None = Field(description="Why it failed.")
    train_until: datetime | None = Field(description="As asked for.")
    retrain: bool
    from_model: int | None
    model_version: int | None
    devices: list[str] = Field(description="Where its networks ran, such as `cpu` or a GPU.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


@router.post("", status_code=202, response_model=Scan, responses=BODY_ERRORS | documented(409))
def start_scan(farm: OperateFarm, runtime: AppRuntime, asked: ScanRequest | None = None) -> Any:
    """It covers all data acknowledged so far, and waits for a scan that is running.

    Moving `train_until` later keeps earlier alerts. Without `train_until`, a scan that finds a
    later turbine or column ready to learn queues another, which retrains on the data judged so far,
    less alerts. Too few healthy hours are tried again after 30 days of data. The times of the
    stages are kept for 30 scans.
    """
    asked = asked or ScanRequest()
    date = asked.train_until
    until = None if date is None else parse_date(date, farm.config.timezone)
    if asked.retrain and asked.from_model:
        raise InputError("Give retrain for a new model or from_model for a stored one, not both.")
    scan_id = request_scan(
        runtime, farm.name, train_until=until, retrain=asked.retrain, from_model=asked.from_model
    )
    return get_scan(farm, scan_id, runtime)


@router.get("", response_model=Page[Scan])
def list_scans(farm: ReadFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    """The newest first."""
    with runtime.engine.connect() as db:
        return progress.scans_of(db, farm, paging)


@router.get("/{scan_id}", response_model=Scan)
def get_scan(farm: ReadFarm, scan_id: RowId, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        return progress.get_scan(db, farm, scan_id)
