"""Health, hourly series and data quality, cut to what was asked for."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.errors import InputError
from rotorwatch.reading.remarks import some
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.store.blocks import load_scores
from rotorwatch_services.store.farms import Farm, Turbine, turbines_of
from rotorwatch_services.store.health import load_health
from rotorwatch_services.store.paging import Row

USUAL_SPAN = pd.Timedelta(days=30)
LONGEST_SPAN = pd.Timedelta(days=366)


def health_of(
    db: Connection,
    farm: Farm,
    turbine: str | None = None,
    component: str | None = None,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """By day, so that a later scan only adds to the end. Without a period: the last day judged."""
    turbines = [_turbine(db, farm, turbine)] if turbine else list(turbines_of(db, farm.id).values())
    if start is None and end is None and farm.judged_until is not None:
        start = (farm.judged_until - HOUR).floor("D")
    table = load_health(db, turbines, start)
    if end is not None:
        table = table[table["day"] < end]
    if component is not None:
        table = table[table["component"] == component]
    return table.sort_values(["day", "turbine", "component"])


def series_of(
    db: Connection,
    farm: Farm,
    turbine: str,
    component: str | None = None,
    signal: str | None = None,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
) -> Row:
    """A turbine's monitored signals in the hours that begin from `start` and before `end`."""
    found = _turbine(db, farm, turbine)
    monitored = [each for each in farm.config.signals.values() if each.monitored]
    signals = [
        s for s in monitored if component in (None, s.component) and signal in (None, s.signal)
    ]
    if not signals:
        names = some((each.signal for each in monitored), 30) or "none"
        raise NotFoundError(f"No such signal is monitored. The farm has: {names}.")
    if end is None:
        end = found.last_sample_at.floor("h") + HOUR if start is None else start + USUAL_SPAN
    start = end - USUAL_SPAN if start is None else start
    if not start < end <= start + LONGEST_SPAN:
        raise InputError(f"end: give a time after start, by {LONGEST_SPAN.days} days at most.")
    hours = pd.date_range(start.ceil("h"), end.ceil("h"), freq="h", unit="us")[:-1]
    if hours.empty:
        raise InputError("start, end: no hour begins between them; give a longer period.")
    scores = load_scores(db, [found], signals, hours)
    columns = {
        "measured_c": scores.measured[0],
        "expected_c": scores.expected[0],
        "residual_k": scores.residual_k[0],
        "level": np.where(scores.verdict, scores.level.astype(object), np.array(None))[0],
        "filtered_level": np.where(
            scores.verdict, scores.filtered_level.astype(object), np.array(None)
        )[0],
    }
    return {
        "turbine": found.name,
        "hours": list(hours),
        "signals": [
            {"signal": each.signal, "component": each.component}
            | {name: values[:, s].tolist() for name, values in columns.items()}
            for s, each in enumerate(signals)
        ],
    }


def _turbine(db: Connection, farm: Farm, name: str) -> Turbine:
    turbines = turbines_of(db, farm.id)
    if name not in turbines:
        raise NotFoundError(
            f"There is no turbine {name!r}. The farm has: {some(turbines) or 'none'}."
        )
    return turbines[name]
