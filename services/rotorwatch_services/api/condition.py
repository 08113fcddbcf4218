"""The condition of the turbines and of their data."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, ReadFarm
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import Page, PageAsked, Reading, Text, Time
from rotorwatch_services.notices.listings import notices_of
from rotorwatch_services.results import trends
from rotorwatch_services.results.quality import load_quality
from rotorwatch_services.sql.paging import page_of_table

router = APIRouter(prefix=FARM_PATH, tags=["condition"], responses=ERRORS)


class Health(BaseModel):
    turbine: str
    component: str
    day: datetime
    health: Reading = Field(description="100 is healthy, 80 the alert limit, null no verdict.")
    excess_k: Reading
    fleet_k: Reading
    above_fleet_k: Reading = Field(description="Above its peers at equal load; null without peers.")
    limit_k: Reading = Field(description="The excess at which an alert would be raised.")


class Quality(BaseModel):
    turbine: str
    signal: str = Field(description="Empty for whole rows.")
    reason: str
    samples: int
    share: Reading = Field(description="Of the turbine's rows; null until a scan has counted them.")


class Notice(BaseModel):
    id: int
    turbine: str | None = Field(description="Null for the whole farm.")
    message: str
    raised_at: datetime
    closed_at: datetime | None


@router.get("/health", response_model=Page[Health])
def list_health(
    farm: ReadFarm,
    paging: PageAsked,
    runtime: AppRuntime,
    turbine: Text | None = None,
    component: Text | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> Any:
    """Daily, per component. Without `start` and `end`, the last day judged."""
    with runtime.engine.connect() as db:
        return page_of_table(trends.health_of(db, farm, turbine, component, start, end), paging)


@router.get("/quality", response_model=Page[Quality])
def list_quality(farm: ReadFarm, paging: PageAsked, runtime: AppRuntime) -> Any:
    """What was masked or left out, as in quality.csv."""
    with runtime.engine.connect() as db:
        return page_of_table(load_quality(db, farm.id), paging)


@router.get("/notices", response_model=Page[Notice])
def list_notices(
    farm: ReadFarm,
    paging: PageAsked,
    runtime: AppRuntime,
    still_open: Annotated[bool | None, Query(alias="open")] = None,
) -> Any:
    """Silences of the farm, a turbine or a sender, the newest first.

    - The farm: no new SCADA within `schedule.silent_hours`. Duplicates do not count, and its
      turbines then raise none.
    - A turbine: that far behind the farm's newest sample, ignoring turbines over a day in the
      future.
    - A sender's key: its batches hold no value. This is raised at once if none ever did, else after
      three in a row or an hour (only the hour, for a day after a notice). It closes on a value, or
      on silence for that limit.
    """
    with runtime.engine.connect() as db:
        return notices_of(db, farm, paging, still_open)
