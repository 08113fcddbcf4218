"""Health, cut to what was asked for."""

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch_services.farms.records import Farm, turbines_of
from rotorwatch_services.results.health import load_health
from rotorwatch_services.results.series import named_turbine


def health_of(
    db: Connection,
    farm: Farm,
    turbine: str | None = None,
    component: str | None = None,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """By day, so that a later scan only adds to the end. Without a period: the last day judged."""
    known = turbines_of(db, farm.id)
    turbines = [named_turbine(known, turbine)] if turbine else list(known.values())
    if start is None and end is None and farm.judged_until is not None:
        start = (farm.judged_until - HOUR).floor("D")
    table = load_health(db, turbines, start)
    if end is not None:
        table = table[table["day"] < end]
    if component is not None:
        table = table[table["component"] == component]
    return table.sort_values(["day", "turbine", "component"])
