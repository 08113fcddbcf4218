"""Lost energy by turbine, cause and month."""

from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from rotorwatch.availability.period import Period
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, ReadFarm
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import Page, PageAsked, Text
from rotorwatch_services.farms.records import turbines_named
from rotorwatch_services.sql.paging import page_of_table
from rotorwatch_services.stops.energy import lost_energy

router = APIRouter(prefix=FARM_PATH, tags=["condition"], responses=ERRORS)

Month = Annotated[
    str | None, Query(pattern=r"^(19[7-9]|2[01][0-9])[0-9]-(0[1-9]|1[0-2])$", examples=["2024-01"])
]


class LostEnergy(BaseModel):
    """A row of energy.csv."""

    turbine: str
    month: str = Field(description="On the farm's calendar, as 2024-01.")
    hours: float = Field(description="With power and wind.")
    produced_mwh: float
    underperformance_mwh: float
    stops_mwh: float
    maintenance_mwh: float
    derating_mwh: float
    curtailment_mwh: float
    storm_mwh: float
    icing_mwh: float
    wakes_mwh: float
    iced_anemometer_hours: float
    lost_mwh: float = Field(description="By all causes.")
    lost_eur: float
    own_loss_mwh: float = Field(description="By underperformance, stops and derating.")
    own_loss_eur: float


def months_between(first: str | None, last: str | None) -> Period:
    """An end that is not given is open."""
    return Period.of(first or "1970-01", last or "2199-12")


def _energy(
    farm: ReadFarm,
    runtime: AppRuntime,
    turbine: Text | None = None,
    first: Month = None,
    last: Month = None,
) -> pd.DataFrame:
    # A `first` after `last` gives no rows.
    period = months_between(first and min(first, last or first), last)
    with runtime.engine.connect() as db:
        table = lost_energy(db, farm, turbines_named(db, farm.id, turbine), period)
    return table[table["month"] >= (first or "")]


Energy = Annotated[pd.DataFrame, Depends(_energy)]


@router.get("/energy", response_model=Page[LostEnergy])
def list_lost_energy(energy: Energy, paging: PageAsked) -> Any:
    """By month and turbine, from the month `first` to the month `last`."""
    return page_of_table(energy.sort_values(["month", "turbine"]), paging)
