"""Loading both logs, and writing the status log."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection, Table

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS, typed_table
from rotorwatch_services.db.tables import failures, status_events
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import upsert

_EVENTS_AT_ONCE = 5000


def load_failures(db: Connection, farm_id: int) -> pd.DataFrame:
    chosen = failures.c.farm_id == farm_id, failures.c.deleted_after.is_(None)
    return _load(db, failures, FAILURE_COLUMNS, "time", *chosen)


def load_status(
    db: Connection,
    farm_id: int,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    turbine: str | None = None,
) -> pd.DataFrame:
    """The events that began in [start, end)."""
    column = status_events.c
    chosen = [column.farm_id == farm_id]
    chosen += [column.start >= start] if start is not None else []
    chosen += [column.start < end] if end is not None else []
    chosen += [column.turbine == turbine] if turbine is not None else []
    return _load(db, status_events, STATUS_COLUMNS, "start", *chosen)


def count_status(db: Connection, farm_id: int, alert: Alert, start: pd.Timestamp) -> Sequence[Row]:
    """A row for each kind of event on the alert's turbine, from `start` until it closed.

    Those of its component come first, then forced stops, then the latest.
    """
    column = status_events.c
    kind = column["code", "message", "severity"]
    is_related = column.component == alert.component
    related = sa.func.max(sa.cast(is_related, sa.Integer)).label("related")
    forced = sa.func.max(sa.cast(column.forced, sa.Integer)).label("forced")
    first, last = sa.func.min(column.start).label("first"), sa.func.max(column.start).label("last")
    query = sa.select(*kind, sa.func.count().label("times"), first, last, related, forced)
    query = query.where(column.farm_id == farm_id, column.turbine == alert.turbine)
    query = query.where(column.start >= start).group_by(*kind)
    if alert.closed_at:
        query = query.where(column.start < alert.closed_at)
    in_order = query.order_by(related.desc(), forced.desc(), last.desc(), *kind)
    return db.execute(in_order).mappings().all()


def load_logged_stops(
    db: Connection, farm_id: int, start: pd.Timestamp, turbines: Sequence[str] | None = None
) -> pd.DataFrame:
    """The events that began from `start` and stopped a turbine: a small part of most logs."""
    column = status_events.c
    chosen = [column.farm_id == farm_id, column.start >= start]
    chosen += [column.turbine.in_(turbines)] if turbines is not None else []
    stops = column.forced | (column.severity == "stop")
    return _load(db, status_events, STATUS_COLUMNS, "start", *chosen, stops)


def load_warnings(db: Connection, farm_id: int, start: pd.Timestamp) -> pd.DataFrame:
    """The events that began from `start`, name a component and stopped nothing."""
    column = status_events.c
    chosen = column.start >= start, column.component != "", column.severity != "stop"
    return _load(db, status_events, STATUS_COLUMNS, "start", column.farm_id == farm_id, *chosen)


def load_lasting_status(db: Connection, farm_id: int, start: pd.Timestamp) -> pd.DataFrame:
    """The events that began or went on from `start`."""
    column = status_events.c
    during = (column.start >= start) | (column.end >= start)
    return _load(db, status_events, STATUS_COLUMNS, "start", column.farm_id == farm_id, during)


def save_status(db: Connection, farm: Farm, table: pd.DataFrame, batch_id: int | None) -> int:
    """Add the events that are new, or have since ended or got a category, and give their number."""
    digests = [_digest(*pair) for pair in zip(table["code"], table["message"], strict=True)]
    key = ["turbine", "start", "digest"]
    table = table[list(STATUS_COLUMNS)].assign(digest=digests).drop_duplicates(key, keep="last")
    statement = upsert(db, status_events).values(farm_id=farm.id, batch_id=batch_id)
    stated, stored = statement.excluded, status_events.c
    statement = statement.on_conflict_do_update(
        index_elements=["farm_id", *key],
        set_={
            "end": sa.func.coalesce(stated.end, stored.end),
            "category": sa.func.coalesce(sa.func.nullif(stated.category, ""), stored.category),
        },
    )
    count, stops, firsts = 0, [], []
    for first in range(0, len(table), _EVENTS_AT_ONCE):
        events: list[Any] = table.iloc[first : first + _EVENTS_AT_ONCE].to_dict("records")
        starts = [event["start"] for event in events]
        known = sa.select(*(status_events.c[name] for name in (*key, "end", "category")))
        known = known.filter_by(farm_id=farm.id).where(
            status_events.c.turbine.in_({event["turbine"] for event in events}),
            status_events.c.start.between(min(starts), max(starts)),
        )
        rows = {tuple(row[:-2]): row for row in db.execute(known)}
        changed = [
            event
            for event in events
            if (row := rows.get(tuple(event[name] for name in key))) is None
            or (pd.notna(event["end"]) and event["end"] != row.end)
            or event["category"] not in ("", row.category)
        ]
        if changed:
            db.execute(statement, changed)
            firsts.append(min(event["start"] for event in changed))
        count += len(changed)
        stops += sorted(event["start"] for event in changed if event["forced"])[:1]
    if stops:
        marks.mark(db, farm.id, "train", min(stops))
    if firsts:  # the log says why energy was lost, and which stops recur
        marks.mark(db, farm.id, "filter", min(firsts))
    return count


def delete_status(db: Connection, farm: Farm, *chosen: sa.ColumnElement[bool]) -> None:
    chosen = (status_events.c.farm_id == farm.id, *chosen)
    stops = sa.select(sa.func.min(status_events.c.start)).where(*chosen, status_events.c.forced)
    if first_stop := db.scalar(stops):
        marks.mark(db, farm.id, "train", first_stop)
    if first := db.scalar(sa.select(sa.func.min(status_events.c.start)).where(*chosen)):
        marks.mark(db, farm.id, "filter", first)
    db.execute(status_events.delete().where(*chosen))


def rewrite_status(
    db: Connection,
    farm: Farm,
    chosen: sa.ColumnElement[bool],
    change: Callable[[pd.DataFrame], pd.DataFrame],
) -> None:
    """Replace the chosen events by what `change` makes of them. Those that then agree are one."""
    columns = STATUS_COLUMNS | {"batch_id": "Int64"}
    events = _load(db, status_events, columns, "start", status_events.c.farm_id == farm.id, chosen)
    delete_status(db, farm, chosen)
    for batch_id, of_upload in change(events).groupby(events["batch_id"].fillna(0)):
        save_status(db, farm, of_upload, int(str(batch_id)) or None)


def _load(
    db: Connection, table: Table, columns: dict[str, str], by: str, *chosen: sa.ColumnElement[bool]
) -> pd.DataFrame:
    query = sa.select(*(table.c[name] for name in columns)).where(*chosen)
    rows = db.execute(query.order_by(table.c[by], table.c.id)).all()
    return typed_table(rows, columns)


def _digest(code: str, message: str) -> int:
    digest = hashlib.blake2b(repr((code, message)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
