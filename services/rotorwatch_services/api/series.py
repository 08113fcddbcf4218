"""Any stored signal."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, ReadFarm
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import Reading, Text, Time
from rotorwatch_services.results.series import hourly_series

router = APIRouter(prefix=FARM_PATH, tags=["condition"], responses=ERRORS)


class SignalSeries(BaseModel):
    """A value for each hour. A signal that is not monitored has only `values`.

    The four after `measured_c` are also null where there is no verdict.
    """

    signal: str
    component: str = Field(description="Empty if it belongs to none.")
    unit: str = Field(description="Of `values`.")
    values: list[Reading] = Field(description="The mean of the hour's samples, uncleaned.")
    measured_c: list[Reading] = Field(description="The mean of its sound samples in production.")
    expected_c: list[Reading]
    residual_k: list[Reading]
    level: list[int | None]
    filtered_level: list[int | None]


class Series(BaseModel):
    turbine: str
    hours: list[datetime]
    signals: list[SignalSeries]


@router.get("/series", response_model=Series)
def get_series(
    farm: ReadFarm,
    runtime: AppRuntime,
    turbine: Text,
    component: Text | None = None,
    signal: Annotated[Text | None, Query(description="Any; by default the monitored.")] = None,
    start: Time | None = None,
    end: Time | None = None,
) -> Any:
    """Hourly values and expected temperatures, for up to 366 days; by default the last 30."""
    with runtime.engine.connect() as db:
        return hourly_series(db, farm, turbine, component, signal, start, end)
