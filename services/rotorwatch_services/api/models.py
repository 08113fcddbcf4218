"""Model versions."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, OperateFarm, ReadFarm, RowId
from rotorwatch_services.api.errors import ERRORS, documented
from rotorwatch_services.api.fields import Page, PageAsked, Reading
from rotorwatch_services.farms import listings, models

router = APIRouter(prefix=f"{FARM_PATH}/models", tags=["models"], responses=ERRORS)


class Model(BaseModel):
    version: int
    name: str
    active: bool
    withdrawn: bool = Field(description="It learned from data that was since corrected.")
    train_until: datetime
    held_out_mae_k: dict[str, Reading] = Field(description="By signal.")
    notes: list[str]
    created_at: datetime


@router.get("", response_model=Page[Model])
def list_models(farm: ReadFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    """The newest first."""
    with runtime.engine.connect() as db:
        return listings.models_of(db, farm, paging)


@router.post("/{version}/activate", response_model=Model, responses=documented(409))
def activate_model(farm: OperateFarm, version: RowId, runtime: AppRuntime) -> Any:
    """The next scan scores with this version."""
    with runtime.engine.begin() as db:
        models.activate(db, farm, version)
        return listings.get_model(db, farm, version)


@router.post("/rollback", response_model=Model, responses=documented(409))
def roll_back_model(farm: OperateFarm, runtime: AppRuntime) -> Any:
    """Activate the version before the active one."""
    with runtime.engine.begin() as db:
        version = listings.previous_version(db, farm)
        models.activate(db, farm, version)
        return listings.get_model(db, farm, version)
