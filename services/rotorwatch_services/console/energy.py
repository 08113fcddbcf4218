"""Which turbine loses energy, and why."""

import pandas as pd
from fastapi import APIRouter, Request, Response

from rotorwatch.availability.period import Period, day_of
from rotorwatch.availability.ratios import monthly_availability
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.report.energy import energy_tables
from rotorwatch_services.api import tables
from rotorwatch_services.api.auth import AppRuntime, ReadFarm
from rotorwatch_services.api.energy import Month
from rotorwatch_services.console.pages import FARM_PAGES, render
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.stops.energy import lost_energy
from rotorwatch_services.stops.timeline import load_sums

router = APIRouter(prefix=FARM_PAGES)
router.get("/energy.csv")(tables.get_energy_table)

_MONTHS = 12


@router.get("/energy")
def energy_page(
    request: Request,
    farm: ReadFarm,
    runtime: AppRuntime,
    turbine: int = 0,
    first: Month = None,
    last: Month = None,
) -> Response:
    """The months from `first` to `last`, of the farm or of one turbine; by default, twelve."""
    zone = farm.config.zone
    newest = day_of((farm.judged_until or now()) - HOUR, zone).to_period("M")
    with runtime.engine.connect() as db:
        every = list(turbines_of(db, farm.id).values())
        began = min((each.first_sample_at for each in every), default=now())
        oldest = min(day_of(began, zone).to_period("M"), newest)
        end = pd.Period(last) if last else newest
        start = pd.Period(first) if first else min(max(end - _MONTHS + 1, oldest), end)
        start, end = sorted([start, end])
        period = Period.of(str(start), str(end))
        chosen = next((each for each in every if each.id == turbine), None)
        shown = [chosen] if chosen else every
        table, sums = lost_energy(db, farm, shown, period), load_sums(db, farm, period, shown)
    months = sorted({start, end, *pd.period_range(oldest, newest)}, reverse=True)
    return render(
        request,
        "energy.html",
        farm,
        energy=energy_tables(table, monthly_availability(sums, farm.config), farm.config),
        turbines=every,
        chosen=chosen,
        first=str(start),
        last=str(end),
        months={str(month): month.strftime("%b %Y") for month in months},
    )
