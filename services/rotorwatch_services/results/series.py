"""A turbine's signals over a period, and what happened to it meanwhile."""

from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.errors import InputError
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table
from rotorwatch.farm.signals import MEASURES, Signal
from rotorwatch.reading.remarks import some
from rotorwatch_services.db.tables import status_events
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms.means import Steps, load_means
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.results.blocks import load_scores
from rotorwatch_services.sql.paging import Row

USUAL_SPAN = pd.Timedelta(days=30)
_LONGEST_SPAN = pd.Timedelta(days=366)


def stored_signals(farm: Farm) -> dict[str, Signal]:
    """Those that are mapped, and that an upload has held."""
    return {name: each for name, each in farm.config.signals.items() if name in farm.slots}


def unit_of(signal: Signal) -> str:
    """Of its stored values."""
    return MEASURES[signal.quantity].unit or signal.unit


def named_turbine(turbines: dict[str, Turbine], name: str) -> Turbine:
    if name not in turbines:
        known = some(turbines) or "none"
        raise NotFoundError(f"There is no turbine {name!r}. The farm has: {known}.")
    return turbines[name]


def hourly_series(
    db: Connection,
    farm: Farm,
    turbine: str,
    component: str | None = None,
    signal: str | None = None,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
) -> Row:
    """The hours that begin from `start` and before `end`. By default, of the monitored signals."""
    chosen = named_turbine(turbines_of(db, farm.id), turbine)
    signals = [
        each
        for each in farm.config.signals.values()
        if component in (None, each.component)
        and (each.monitored if signal is None else each.signal == signal)
    ]
    if not signals:
        names = some(farm.config.signals, 30) or "none"
        raise NotFoundError(f"There is no such signal. The farm has: {names}.")
    steps = _hours(chosen, start, end)
    scores = load_scores(db, [chosen], signals, steps.times)
    scored: dict[str, Any] = {
        "measured_c": scores.measured,
        "expected_c": scores.expected,
        "residual_k": scores.residual_k,
        "level": np.where(scores.verdict, scores.level.astype(object), np.array(None)),
        "filtered_level": np.where(
            scores.verdict, scores.filtered_level.astype(object), np.array(None)
        ),
    }
    nothing = [None] * steps.count
    series = {
        each.signal: {"signal": each.signal, "component": each.component or ""}
        | {"unit": unit_of(each)}
        | dict.fromkeys(["values", *scored], nothing)
        for each in signals
    }
    for s, each in enumerate(scores.signals):
        series[each.signal] |= {name: values[0, :, s].tolist() for name, values in scored.items()}
    if stored := [name for name in series if name in farm.slots]:
        for name, means in zip(stored, load_means(db, farm, chosen, stored, steps).T, strict=True):
            series[name]["values"] = means.tolist()
    return {"turbine": chosen.name, "hours": list(steps.times), "signals": list(series.values())}


def forced_stops(
    db: Connection, farm: Farm, turbines: list[str], start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """The turbine, start and message of those that began in the period."""
    event = status_events.c
    columns = {name: STATUS_COLUMNS[name] for name in ("turbine", "start", "message")}
    query = sa.select(*(event[name] for name in columns)).filter_by(farm_id=farm.id, forced=True)
    query = query.where(event.turbine.in_(turbines), event.start >= start, event.start < end)
    return typed_table(db.execute(query.order_by(event.start)).all(), columns)


def _hours(turbine: Turbine, start: pd.Timestamp | None, end: pd.Timestamp | None) -> Steps:
    if end is None:
        end = turbine.last_sample_at.floor("h") + HOUR if start is None else start + USUAL_SPAN
    start = end - USUAL_SPAN if start is None else start
    if not start < end <= start + _LONGEST_SPAN:
        raise InputError(f"end: give a time after start, by {_LONGEST_SPAN.days} days at most.")
    if not (count := (end.ceil("h") - start.ceil("h")) // HOUR):
        raise InputError("start, end: no hour begins between them; give a longer period.")
    return Steps(start.ceil("h"), HOUR, count)
