"""Which turbine loses energy, and why."""

import pandas as pd
from fastapi import APIRouter, Request, Response

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.report.csv_file import csv_text
from rotorwatch.report.energy import energy_tables
from rotorwatch_services.alerts.performance import lost_energy
from rotorwatch_services.api.auth import AppRuntime, ReadFarm
from rotorwatch_services.api.energy import Month
from rotorwatch_services.console.pages import FARM_PAGES, render
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import turbines_of

router = APIRouter(prefix=FARM_PAGES)

_MONTHS = 12


@router.get("/energy")
def energy_page(
    request: Request, farm: ReadFarm, runtime: AppRuntime, turbine: int = 0, last: Month = None
) -> Response:
    """The twelve months up to `last`, of the farm or of one turbine."""
    newest = pd.Period(f"{(farm.judged_until or now()) - HOUR:%Y-%m}")
    end = pd.Period(last) if last else newest
    with runtime.engine.connect() as db:
        every = list(turbines_of(db, farm.id).values())
        chosen = next((each for each in every if each.id == turbine), None)
        table = lost_energy(
            db, farm, [chosen] if chosen else every, str(end - _MONTHS + 1), str(end)
        )
    oldest = pd.Period(f"{min((each.first_sample_at for each in every), default=now()):%Y-%m}")
    return render(
        request,
        "energy.html",
        farm,
        energy=energy_tables(table, farm.config.maintenance.price_eur_mwh),
        turbines=every,
        chosen=chosen,
        last=end,
        earlier=end - _MONTHS if end - _MONTHS >= oldest else None,
        later=min(end + _MONTHS, newest) if end < newest else None,
    )


@router.get("/energy.csv")
def energy_file(farm: ReadFarm, runtime: AppRuntime) -> Response:
    with runtime.engine.connect() as db:
        table = lost_energy(db, farm, list(turbines_of(db, farm.id).values()), None, None)
    return Response(csv_text(table), media_type="text/csv")
