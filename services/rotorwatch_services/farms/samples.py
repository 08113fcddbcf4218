"""SCADA samples: one wide row per turbine and time."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.arrays import Floats
from rotorwatch_services.db.tables import hourly_means, samples
from rotorwatch_services.farms.marks import BEGINNING
from rotorwatch_services.farms.records import Farm, Turbine, turbines_of
from rotorwatch_services.sql import copy
from rotorwatch_services.sql.upsert import is_postgres

FORTNIGHT = pd.Timedelta(days=14)  # what a row of hourly means covers
_TIME_TEXT = sa.type_coerce(samples.c.time, sa.Text)


def load_samples(
    db: Connection, turbine_id: int, slots: Sequence[str], first: pd.Timestamp, last: pd.Timestamp
) -> pd.DataFrame:
    """As the reader gives them. Both ends are included."""
    read = copy.copy_out if is_postgres(db) else _select
    times, readings = read(db, turbine_id, len(slots), first, last)
    return pd.DataFrame(readings, times.rename("time"), list(slots))


def has_samples(db: Connection, turbine_id: int) -> bool:
    query = sa.select(samples.c.turbine_id).filter_by(turbine_id=turbine_id)
    return db.scalar(query.limit(1)) is not None


def span_of_samples(db: Connection, turbine_id: int) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    times = sa.select(samples.c.time).filter_by(turbine_id=turbine_id).limit(1)
    first, last = (db.scalar(times.order_by(by)) for by in (samples.c.time, samples.c.time.desc()))
    return (first, last) if first and last else None


def delete_samples(
    db: Connection,
    turbine_id: int,
    first: pd.Timestamp | None = None,
    last: pd.Timestamp | None = None,
) -> None:
    """Both ends are included.

    Always by one literal id: with a subquery, TimescaleDB decompresses every farm's chunks.
    """
    statement = samples.delete().filter_by(turbine_id=turbine_id)
    if first is not None:
        statement = statement.where(samples.c.time >= first)
    if last is not None:
        statement = statement.where(samples.c.time <= last)
    db.execute(statement)
    _forget_means(db, turbine_id, first, last)


def merge_samples(
    db: Connection, turbine_id: int, slots: Sequence[str], new: pd.DataFrame
) -> pd.Timestamp | None:
    """Lay the new values over the stored ones; gives the earliest time that changed, if any.

    `new` has a sorted, unique index. A missing value never erases a stored one.
    """
    new = new.reindex(columns=list(slots)).astype(np.float32)
    old = load_samples(db, turbine_id, slots, new.index[0], new.index[-1])
    if len(old):
        known = new.index.isin(old.index)
        before = old.reindex(new.index).to_numpy()
        given = new.notna().to_numpy()
        changed = ~known | (given & (new.to_numpy() != before)).any(axis=1)
        new = pd.DataFrame(np.where(given, new, before), new.index, new.columns)[changed]
        if known[changed].any():
            # One range is deleted and written again: quick, also in compressed chunks.
            first, last = new.index[0], new.index[-1]
            new = pd.concat([old[first:last].drop(new.index, errors="ignore"), new]).sort_index()
            delete_samples(db, turbine_id, first, last)
    if new.index.empty:
        return None
    write = copy.copy_in if is_postgres(db) else _insert
    write(db, turbine_id, pd.DatetimeIndex(new.index), new.to_numpy(np.float32))
    _forget_means(db, turbine_id, new.index[0], new.index[-1])
    return new.index[0]


def fortnight_of(time: pd.Timestamp) -> int:
    return (time - BEGINNING) // FORTNIGHT


class StoredSamples(Mapping[str, pd.DataFrame]):
    """A farm's samples by turbine, each loaded only when it is asked for."""

    def __init__(
        self,
        db: Connection,
        farm: Farm,
        start: pd.Timestamp = BEGINNING,
        more: Mapping[str, pd.DataFrame] | None = None,
    ) -> None:
        """`more` holds samples to lay over the stored ones."""
        self._more = more or {}
        self._db, self._slots, self._start = db, farm.slots, start
        self._turbines: dict[str, Turbine] = turbines_of(db, farm.id)

    def __getitem__(self, name: str) -> pd.DataFrame:
        turbine = self._turbines[name]
        first, last = max(turbine.first_sample_at, self._start), turbine.last_sample_at
        stored = load_samples(self._db, turbine.id, self._slots, first, last)
        return self._more[name].combine_first(stored) if name in self._more else stored

    def __iter__(self) -> Iterator[str]:
        return iter(self._turbines)

    def __len__(self) -> int:
        return len(self._turbines)


def _forget_means(
    db: Connection, turbine_id: int, first: pd.Timestamp | None, last: pd.Timestamp | None
) -> None:
    statement = hourly_means.delete().filter_by(turbine_id=turbine_id)
    if first is not None:
        statement = statement.where(hourly_means.c.fortnight >= fortnight_of(first))
    if last is not None:
        statement = statement.where(hourly_means.c.fortnight <= fortnight_of(last))
    db.execute(statement)


def _within(turbine_id: int, first: pd.Timestamp, last: pd.Timestamp) -> sa.ColumnElement[bool]:
    return (samples.c.turbine_id == turbine_id) & samples.c.time.between(first, last)


def _insert(db: Connection, turbine_id: int, times: pd.DatetimeIndex, readings: Floats) -> None:
    """SQLite. Times are spelled as SQLAlchemy does, but all at once."""
    stamps = np.datetime_as_string(times.tz_localize(None).to_numpy("datetime64[us]"))
    cells = zip(np.char.replace(stamps, "T", " ").tolist(), readings.astype("<f4"), strict=True)
    rows = [(turbine_id, stamp, row.tobytes()) for stamp, row in cells]
    db.exec_driver_sql("INSERT INTO samples (turbine_id, time, readings) VALUES (?, ?, ?)", rows)


def _select(
    db: Connection, turbine_id: int, width: int, first: pd.Timestamp, last: pd.Timestamp
) -> tuple[pd.DatetimeIndex, Floats]:
    query = sa.select(_TIME_TEXT, samples.c.readings).where(_within(turbine_id, first, last))
    with db.execute(query.order_by(samples.c.time)) as result:
        rows = result.cursor.fetchall()  # plain tuples, which cost far less than Rows
    stamps, readings = zip(*rows, strict=True) if rows else ((), ())
    gap = np.full(width, np.nan, "<f4").tobytes()
    is_even = set(map(len, readings)) == {len(gap)}
    content = b"".join(readings if is_even else ((row + gap)[: len(gap)] for row in readings))
    times = np.array(stamps, "datetime64[us]")
    return pd.DatetimeIndex(times, tz="UTC"), np.frombuffer(content, "<f4").reshape(-1, width)
