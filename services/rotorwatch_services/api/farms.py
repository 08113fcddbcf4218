"""Farms and their configuration."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, BeforeValidator, Field
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.api.auth import (
    FARM_PATH,
    AdminFarm,
    AdminFarmName,
    AppRuntime,
    Caller,
    ReadFarm,
)
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Page, PageAsked, Text, storable_document
from rotorwatch_services.api.turbines import Turbine
from rotorwatch_services.corrections.configure import configure, delete_farm
from rotorwatch_services.farms import changes, listings
from rotorwatch_services.farms.records import Farm, turbines_of

router = APIRouter(tags=["farms"], responses=ERRORS)


class FarmSummary(BaseModel):
    name: str
    last_sample_at: datetime | None
    judged_until: datetime | None = Field(description="How far the last scan got in the data.")
    active_model: int | None
    next_scan_at: datetime | None
    created_at: datetime


class Change(BaseModel):
    id: int
    farm: str
    action: changes.Change
    detail: str
    author: str = Field(description="The name of the key.")
    created_at: datetime


class FarmDetail(FarmSummary):
    turbines: list[Turbine]
    config: FarmConfig = Field(description="With the inferred columns; edit it and PUT it back.")


@router.get("/v1/farms", response_model=Page[FarmSummary])
def list_farms(key: Caller, paging: PageAsked, runtime: AppRuntime) -> Any:
    """The farms that the key may read."""
    key.require("read")
    with runtime.engine.connect() as db:
        return listings.farms_of(db, key.farms(), paging)


@router.get(FARM_PATH, response_model=FarmDetail)
def get_farm(farm: ReadFarm, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        return _detail(db, farm)


@router.put(FARM_PATH, response_model=FarmDetail, responses=BODY_ERRORS)
def put_farm(
    farm: AdminFarmName,
    config: Annotated[FarmConfig, BeforeValidator(storable_document)],
    key: Caller,
    runtime: AppRuntime,
) -> Any:
    """Create a farm, or replace its configuration. `{}` means: infer it from the data.

    A new `timezone` moves the SCADA and log entries that had no zone, but not corrected times. Log
    entries stored by release 0.1.0 move if the farm's first SCADA had no zone. After a new mapping,
    an alert closes once none of its signals belongs to its component.
    """
    with runtime.engine.begin() as db:
        return _detail(db, configure(db, farm, config, key.name))


@router.delete(FARM_PATH, status_code=204, responses=documented(409))
def remove_farm(
    farm: AdminFarm,
    key: Caller,
    runtime: AppRuntime,
    confirm: Annotated[Text, Query(description="The farm's name, once more.")] = "",
) -> None:
    """Delete the farm with all its data, and revoke its keys. This cannot be undone."""
    with runtime.engine.begin() as db:
        delete_farm(db, farm, key.name, confirm)


@router.get(f"{FARM_PATH}/changes", response_model=Page[Change])
def list_changes(farm: ReadFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    """Who corrected what, the newest first. What was done with an alert is in its `actions`."""
    with runtime.engine.connect() as db:
        return listings.changes_of(db, farm, paging)


@router.get("/v1/deleted-farms", response_model=Page[Change])
def list_deleted_farms(key: Caller, paging: PageAsked, runtime: AppRuntime) -> Any:
    """Who deleted which farm, the newest first. A key for one farm sees none."""
    key.require("read")
    with runtime.engine.connect() as db:
        return listings.deleted_farms(db, key.farms(), paging)


def _detail(db: Connection, farm: Farm) -> dict[str, object]:
    turbines = list(turbines_of(db, farm.id).values())
    newest = max((turbine.last_sample_at for turbine in turbines), default=None)
    return {**vars(farm), "turbines": turbines, "last_sample_at": newest}
