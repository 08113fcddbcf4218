"""Lost energy by turbine, cause and month."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, Field

from rotorwatch_services.alerts.performance import lost_energy
from rotorwatch_services.api.auth import FARM_PATH, AppRuntime, ReadFarm
from rotorwatch_services.api.errors import ERRORS
from rotorwatch_services.api.fields import Page, PageAsked, Text
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.sql.paging import page_of_table

router = APIRouter(prefix=FARM_PATH, tags=["condition"], responses=ERRORS)

Month = Annotated[
    str | None, Query(pattern=r"^(19[7-9]|2[01][0-9])[0-9]-(0[1-9]|1[0-2])$", examples=["2024-01"])
]


class LostEnergy(BaseModel):
    """A row of energy.csv."""

    turbine: str
    month: str = Field(description="In UTC, as 2024-01.")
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


@router.get("/energy", response_model=Page[LostEnergy])
def list_lost_energy(
    farm: ReadFarm,
    paging: PageAsked,
    runtime: AppRuntime,
    turbine: Text | None = None,
    first: Month = None,
    last: Month = None,
) -> Any:
    """By month and turbine, from the month `first` to the month `last`."""
    with runtime.engine.connect() as db:
        turbines = [t for name, t in turbines_of(db, farm.id).items() if turbine in (None, name)]
        table = lost_energy(db, farm, turbines, first, last)
    return page_of_table(table.sort_values(["month", "turbine"]), paging)
