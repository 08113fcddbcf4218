"""Turbines: retiring, renaming and merging them."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from rotorwatch_services.api.auth import (
    FARM_PATH,
    AdminFarm,
    AppRuntime,
    Caller,
    OperateFarm,
    RowId,
)
from rotorwatch_services.api.errors import BODY_ERRORS, ERRORS, documented
from rotorwatch_services.api.fields import Body, Text
from rotorwatch_services.corrections import turbines
from rotorwatch_services.farms.records import get_turbine
from rotorwatch_services.uploads.merge import merge_batches

router = APIRouter(
    prefix=f"{FARM_PATH}/turbines/{{turbine_id}}",
    tags=["farms"],
    responses=ERRORS | BODY_ERRORS | documented(409),
)


class Turbine(BaseModel):
    id: int
    name: str
    first_sample_at: datetime
    last_sample_at: datetime
    retired_at: datetime | None = Field(description="Where its data ended when it was retired.")
    unlearned: dict[str, int] = Field(description="Hours of data, by signal not learned yet.")
    waits_for: str | None = Field(description="What must happen before they are learned.")


class Rename(Body):
    name: Text


class Merge(Body):
    into: Text = Field(description="The name of the turbine that stays.")


@router.post("/retire", response_model=Turbine)
def retire_turbine(farm: OperateFarm, turbine_id: RowId, key: Caller, runtime: AppRuntime) -> Any:
    """Its alerts close and its silence raises no notice. Its history stays."""
    with runtime.engine.begin() as db:
        turbines.set_retired(db, farm, turbine_id, key.name, retired=True)
        return get_turbine(db, turbine_id)


@router.post("/reinstate", response_model=Turbine)
def reinstate_turbine(
    farm: OperateFarm, turbine_id: RowId, key: Caller, runtime: AppRuntime
) -> Any:
    with runtime.engine.begin() as db:
        turbines.set_retired(db, farm, turbine_id, key.name, retired=False)
        return get_turbine(db, turbine_id)


@router.post("/rename", response_model=Turbine)
def rename_turbine(
    farm: AdminFarm, turbine_id: RowId, asked: Rename, key: Caller, runtime: AppRuntime
) -> Any:
    """Its alerts, logs and models follow, and so do later uploads under the old name.

    Nothing is retrained. The alias outlasts a config that omits it.
    """
    with runtime.engine.begin() as db:
        turbines.rename_turbine(db, farm, turbine_id, key.name, asked.name)
        return get_turbine(db, turbine_id)


@router.post("/merge", response_model=Turbine)
def merge_turbine(
    farm: AdminFarm, turbine_id: RowId, asked: Merge, key: Caller, runtime: AppRuntime
) -> Any:
    """For one machine under two names. The reply is the turbine that stays.

    Where both have values, the later upload wins. A model that learned both is withdrawn.
    """
    merge_batches(runtime, farm.id)
    with runtime.engine.begin() as db:
        return get_turbine(db, turbines.merge_turbine(db, farm, turbine_id, key.name, asked.into))
