"""The failure and status logs."""

import hashlib
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection, Table

from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS, typed_table
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch_services.store import marks
from rotorwatch_services.store.farms import Farm, turbines_of
from rotorwatch_services.store.samples import has_samples
from rotorwatch_services.store.tables import failures, status_events
from rotorwatch_services.store.upsert import upsert


def load_failures(db: Connection, farm_id: int) -> pd.DataFrame:
    return _load(db, failures, FAILURE_COLUMNS, "time", failures.c.farm_id == farm_id)


def load_status(
    db: Connection,
    farm_id: int,
    start: pd.Timestamp | None = None,
    end: pd.Timestamp | None = None,
    turbine: str | None = None,
    *,
    forced_only: bool = False,
) -> pd.DataFrame:
    """The events that began in [start, end)."""
    column = status_events.c
    chosen = [column.farm_id == farm_id]
    chosen += [column.start >= start] if start is not None else []
    chosen += [column.start < end] if end is not None else []
    chosen += [column.turbine == turbine] if turbine is not None else []
    chosen += [column.forced.is_(True)] if forced_only else []
    return _load(db, status_events, STATUS_COLUMNS, "start", *chosen)


def save_failures(db: Connection, farm: Farm, table: pd.DataFrame) -> int:
    """Add the entries that are new, mark what they change, and give their number."""
    if table.empty:
        return 0
    statement = upsert(db, failures).on_conflict_do_nothing()
    added = db.execute(
        statement.returning(failures.c.turbine, failures.c.time),
        _rows(table[list(FAILURE_COLUMNS)], farm),
    ).all()
    turbines = turbines_of(db, farm.id)
    earliest = dict(sorted(map(tuple, added), key=lambda row: row[1], reverse=True))
    since = {turbines[name].id: time for name, time in earliest.items() if name in turbines}
    marks.mark_turbines(db, farm.id, "score", since)
    if added:
        marks.mark(db, farm.id, "train", min(earliest.values()))
    return len(added)


def save_status(db: Connection, farm: Farm, table: pd.DataFrame) -> int:
    """Add the events that are new or have since ended, and give their number."""
    digests = [_digest(*pair) for pair in zip(table["code"], table["message"], strict=True)]
    key = ["turbine", "start", "digest"]
    table = table[list(STATUS_COLUMNS)].assign(digest=digests).drop_duplicates(key, keep="last")
    if table.empty:
        return 0
    statement = upsert(db, status_events)
    ended = statement.excluded.end
    statement = statement.on_conflict_do_update(
        index_elements=["farm_id", *key],
        set_={"end": ended},
        where=ended.is_not(None) & status_events.c.end.is_distinct_from(ended),
    )
    changed = db.execute(
        statement.returning(status_events.c.start, status_events.c.forced), _rows(table, farm)
    ).all()
    if stops := [start for start, forced in changed if forced]:
        marks.mark(db, farm.id, "train", min(stops))
    return len(changed)


def match_turbines(db: Connection, farm: Farm) -> None:
    """Entries posted before their turbine's SCADA, or before its alias, take its name."""
    known = turbines_of(db, farm.id)
    spelling = TurbineNames(farm.config.reading.turbine_aliases, known)
    for table, columns, by, save in (
        (failures, FAILURE_COLUMNS, "time", save_failures),
        (status_events, STATUS_COLUMNS, "start", save_status),
    ):
        logged = sa.select(table.c.turbine).filter_by(farm_id=farm.id).distinct()
        for name in sorted(db.scalars(logged)):
            if (meant := spelling(name)) == name or meant not in known:
                continue
            # A name that still has samples is itself the result of an alias, as in a swap.
            if name not in known or not has_samples(db, known[name].id):
                own = (table.c.farm_id == farm.id) & (table.c.turbine == name)
                save(db, farm, _load(db, table, columns, by, own).assign(turbine=meant))
                db.execute(table.delete().where(own))


def _load(
    db: Connection, table: Table, columns: dict[str, str], by: str, *chosen: sa.ColumnElement[bool]
) -> pd.DataFrame:
    query = sa.select(*(table.c[name] for name in columns)).where(*chosen)
    rows = db.execute(query.order_by(table.c[by], table.c.id)).all()
    return typed_table(rows, columns)


def _rows(table: pd.DataFrame, farm: Farm) -> list[Any]:
    return table.assign(farm_id=farm.id).to_dict("records")


def _digest(code: str, message: str) -> int:
    digest = hashlib.blake2b(repr((code, message)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, signed=True)
