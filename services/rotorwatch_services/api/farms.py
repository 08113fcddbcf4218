"""Farms and their configuration."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter
from pydantic import BaseModel, BeforeValidator, Field
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.api.auth import FARM_PATH, AdminFarmName, AppRuntime, Caller, ReadFarm
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS
from rotorwatch_services.api.fields import Page, PageAsked, storable_document
from rotorwatch_services.ingestion.configure import configure
from rotorwatch_services.store import listings
from rotorwatch_services.store.farms import Farm, turbines_of

router = APIRouter(tags=["farms"], responses=ERRORS)


class FarmSummary(BaseModel):
    name: str
    last_sample_at: datetime | None
    judged_until: datetime | None = Field(description="How far the last scan got in the data.")
    active_model: int | None
    next_scan_at: datetime | None
    created_at: datetime


class Turbine(BaseModel):
    name: str
    first_sample_at: datetime
    last_sample_at: datetime


class FarmDetail(FarmSummary):
    turbines: list[Turbine]
    config: FarmConfig = Field(description="With the inferred columns; edit it and PUT it back.")


@router.get("/v1/farms", response_model=Page[FarmSummary])
def list_farms(key: Caller, paging: PageAsked, runtime: AppRuntime) -> Any:
    """The farms that the key may read."""
    key.require("read")
    with runtime.engine.connect() as db:
        return listings.farms_of(db, key, paging)


@router.get(FARM_PATH, response_model=FarmDetail)
def get_farm(farm: ReadFarm, runtime: AppRuntime) -> Any:
    with runtime.engine.connect() as db:
        return _detail(db, farm)


@router.put(FARM_PATH, response_model=FarmDetail, responses=BODY_ERRORS)
def put_farm(
    farm: AdminFarmName,
    config: Annotated[FarmConfig, BeforeValidator(storable_document)],
    runtime: AppRuntime,
) -> Any:
    """Create a farm, or replace its configuration. `{}` means: infer it from the data."""
    with runtime.engine.begin() as db:
        return _detail(db, configure(db, farm, config))


def _detail(db: Connection, farm: Farm) -> dict[str, object]:
    turbines = list(turbines_of(db, farm.id).values())
    newest = max((turbine.last_sample_at for turbine in turbines), default=None)
    return {**vars(farm), "turbines": turbines, "last_sample_at": newest}
