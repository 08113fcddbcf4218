"""Storing and loading a farm's timeline, and working a part of it out again."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.availability.period import Period, day_of
from rotorwatch.availability.potential import DOUBT_MEMORY_DAYS
from rotorwatch.availability.ratios import monthly_availability
from rotorwatch.availability.stops import list_stops
from rotorwatch.availability.timeline import TIMELINE_COLUMNS, build_timeline
from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import DAY, Hourly, hour_range
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.causes import MEMORY_DAYS
from rotorwatch.detection.performance.running import directions
from rotorwatch.farm.availability import StopEdit
from rotorwatch.farm.logs import typed_table
from rotorwatch_services.db import tables
from rotorwatch_services.farms.logs import load_lasting_status
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.sql.paging import Row

_ROWS, _TURBINES = tables.timeline.c, tables.turbines.c
_SUMS = ("hours", "produced_mwh", "lost_mwh", "unpriced_hours")
# So far around a change, later data can still alter a stop, and earlier data explain it.
_MARGIN = MEMORY_DAYS * DAY


def refresh_timeline(
    db: Connection,
    farm: Farm,
    detector: Detector,
    since: pd.Timestamp,
    until: pd.Timestamp | None = None,
    only: Turbine | None = None,
) -> None:
    """Work out the timeline again where it may have changed, and store it.

    Args:
        db: A transaction.
        farm: The farm.
        detector: Its active model.
        since: The earliest time that has changed.
        until: The latest. By default it is the end of the farm's samples.
        only: The one turbine that has changed. Its neighbours are still consulted.
    """
    zone, turbines = farm.config.zone, list(turbines_of(db, farm.id).values())
    changed = [only] if only else turbines
    began = min(turbine.first_sample_at for turbine in turbines)
    ended = max(turbine.last_sample_at for turbine in turbines)
    days = Period(day_of(min(since, ended) - _MARGIN, zone), day_of(until or ended, zone))
    start, end = days.bounds(zone)
    of_changed = _ROWS.turbine_id.in_([turbine.id for turbine in changed])
    stale = of_changed & ((_ROWS.day >= days.first.date()) | (_ROWS.end > start))
    if until:
        stale &= (_ROWS.day <= days.last.date()) | (_ROWS.start < end)

    # A stop that reaches into these days is worked out whole, however long it is.
    extent = sa.select(sa.func.min(_ROWS.start), sa.func.max(_ROWS.end)).where(stale)
    first, last = db.execute(extent).one()
    hours = hour_range(
        max(min(first or start, start) - _MARGIN, began),
        min(max(last or end, end) + _MARGIN, ended),
    )
    rows = _built(db, farm, detector, turbines, hours)
    is_fresh = (rows["day"] >= days.first) | (rows["end"] > start)
    is_fresh &= (rows["day"] <= days.last) | (rows["start"] < end)
    rows = rows[is_fresh & rows["turbine"].isin([turbine.name for turbine in changed])]

    db.execute(tables.timeline.delete().where(stale))
    months = rows["day"].dt.to_period("M").astype("str")
    _insert(db, tables.timeline, rows.assign(day=rows["day"].dt.date, month=months), changed)
    first_month = f"{day_of(min(first or start, start), zone):%Y-%m}"
    _save_months(db, farm, changed, max(first_month, "1970-01"))


def _built(
    db: Connection,
    farm: Farm,
    detector: Detector,
    turbines: Sequence[Turbine],
    hours: pd.DatetimeIndex,
) -> pd.DataFrame:
    data = Hourly.blank([turbine.name for turbine in turbines], hours, ())
    if detector.performance and detector.performance.reference.stop_sectors:
        data = blocks.load_hourly(db, turbines, directions(scanned_signals(farm.config)), hours)
    data = blocks.with_ten_minute(db, turbines, data)
    status = load_lasting_status(db, farm.id, hours[0] - DAY)
    performance = None
    if with_curves := [turbine for turbine in turbines if turbine.name in detector.with_curves]:
        remembered = hour_range(hours[0] - DOUBT_MEMORY_DAYS * DAY, hours[-1])
        performance = blocks.load_performance(db, with_curves, remembered)
    edits = [
        StopEdit(**{name: row[name] for name in StopEdit.model_fields})
        for row in edits_of(db, farm)
    ]
    config = farm.config.model_copy(update={"rated_power_kw": detector.config.rated_power_kw})
    return build_timeline(data, status, detector, performance, config, edits)


def _save_months(db: Connection, farm: Farm, turbines: Sequence[Turbine], first: str) -> None:
    """The rows of availability.csv, for the SQL view."""
    stored = tables.availability_months
    of_turbines = stored.c.turbine_id.in_([turbine.id for turbine in turbines])
    db.execute(stored.delete().where(of_turbines, stored.c.month >= first))
    sums = load_sums(db, farm, Period.of(first, "2199-12"), turbines)
    _insert(db, stored, monthly_availability(sums, farm.config), turbines)


def _insert(
    db: Connection, table: sa.Table, rows: pd.DataFrame, turbines: Sequence[Turbine]
) -> None:
    ids = rows["turbine"].map({turbine.name: turbine.id for turbine in turbines})
    rows = rows.drop(columns="turbine").assign(turbine_id=ids).astype(object)
    records: list[Any] = rows.where(rows.notna(), None).to_dict("records")
    if records:
        db.execute(table.insert(), records)


def load_timeline(
    db: Connection,
    farm: Farm,
    period: Period | None = None,
    turbines: Sequence[Turbine] | None = None,
) -> pd.DataFrame:
    """The rows of these days and turbines; by default, all."""
    return _load(db, _select(farm, turbines, *_on_days(period)))


def load_sums(
    db: Connection,
    farm: Farm,
    period: Period | None = None,
    turbines: Sequence[Turbine] | None = None,
) -> pd.DataFrame:
    """As `load_timeline`, but the database adds up each month's rows of one category and cause."""
    keys = _TURBINES.name, _ROWS.category, _ROWS.cause
    query = _select(farm, turbines, *_on_days(period)).with_only_columns(
        *keys, sa.func.min(_ROWS.day), *(sa.func.sum(_ROWS[name]) for name in _SUMS)
    )
    names = "turbine", "category", "cause", "day", *_SUMS
    rows = db.execute(query.group_by(*keys, _ROWS.month)).all()
    return typed_table(rows, {name: TIMELINE_COLUMNS[name] for name in names})


def load_stops(
    db: Connection,
    farm: Farm,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    turbines: Sequence[Turbine] | None = None,
    category: str | None = None,
) -> pd.DataFrame:
    """The whole of each stop that went on at some time from `start` to `end`."""
    chosen: list[sa.ColumnElement[bool]] = [_ROWS.start.is_not(None)]
    chosen += [_ROWS.end > start] if start is not None else []
    chosen += [_ROWS.start < end] if end is not None else []
    chosen += [_ROWS.category == category] if category else []
    return list_stops(_load(db, _select(farm, turbines, *chosen)))


def edits_of(db: Connection, farm: Farm) -> Sequence[Row]:
    """What people said of the farm's stops, in that order, each with its `turbine`'s name."""
    query = sa.select(tables.stop_edits, _TURBINES.name.label("turbine")).join(tables.turbines)
    query = query.where(_TURBINES.farm_id == farm.id).order_by(tables.stop_edits.c.id)
    return db.execute(query).mappings().all()


def _on_days(period: Period | None) -> list[sa.ColumnElement[bool]]:
    return [_ROWS.day.between(period.first.date(), period.last.date())] if period else []


def _select(
    farm: Farm, turbines: Sequence[Turbine] | None, *chosen: sa.ColumnElement[bool]
) -> sa.Select[*tuple[Any, ...]]:
    columns = [_ROWS[name] for name in TIMELINE_COLUMNS if name != "turbine"]
    query = sa.select(_TURBINES.name, *columns).join_from(tables.timeline, tables.turbines)
    query = query.where(_TURBINES.farm_id == farm.id, *chosen)
    if turbines is not None:
        query = query.where(_ROWS.turbine_id.in_([turbine.id for turbine in turbines]))
    # A retired turbine is not missing.
    retired_in = sa.func.substr(sa.cast(_TURBINES.retired_at, sa.Text), 1, len("2024-01"))
    return query.where(_TURBINES.retired_at.is_(None) | (_ROWS.month <= retired_in))


def _load(db: Connection, query: sa.Select[*tuple[Any, ...]]) -> pd.DataFrame:
    return typed_table(db.execute(query.order_by(_ROWS.day)).all(), TIMELINE_COLUMNS)
