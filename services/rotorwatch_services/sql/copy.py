"""Sample rows in and out of PostgreSQL with binary COPY, without a Python loop over rows."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection
from sqlalchemy.exc import DBAPIError

from rotorwatch.arrays import Floats
from rotorwatch_services.db.columns import UtcTime

_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TRAILER = b"\xff\xff"
_EPOCH = np.datetime64("2000-01-01", "us")
_FLOAT4_OID = 700


def _row_type(width: int) -> np.dtype[Any]:
    """Each field follows its length. An array has five words of header, and each element too
    follows its length."""
    return np.dtype(
        [
            ("fields", ">i2"),
            ("id_size", ">i4"),
            ("id", ">i8"),
            ("time_size", ">i4"),
            ("time", ">i8"),
            ("array", ">i4", 6),
            ("readings", [("size", ">i4"), ("value", ">f4")], (width,)),
        ]
    )


def copy_in(db: Connection, turbine_id: int, times: pd.DatetimeIndex, readings: Floats) -> None:
    width = readings.shape[1]
    rows = np.empty(len(times), _row_type(width))
    rows["fields"], rows["id_size"], rows["id"], rows["time_size"] = 3, 8, turbine_id, 8
    rows["time"] = (times.tz_localize(None).to_numpy("datetime64[us]") - _EPOCH).astype(np.int64)
    rows["array"] = 20 + 8 * width, 1, 0, _FLOAT4_OID, width, 1
    rows["readings"]["size"], rows["readings"]["value"] = 4, readings
    statement = "COPY samples (turbine_id, time, readings) FROM STDIN (FORMAT binary)"
    with _cursor(db) as cursor:
        cursor.copy_expert(statement, io.BytesIO(_HEADER + rows.tobytes() + _TRAILER), 1 << 20)


def copy_rows(db: Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """For megabytes, which INSERT would send as hexadecimal text. All rows have the same keys."""
    parts, kinds = [_HEADER], {name: table.c[name].type for name in rows[0]}
    for row in rows:
        parts.append(len(kinds).to_bytes(2))
        for name, kind in kinds.items():
            if row[name] is None:
                parts.append((-1).to_bytes(4, signed=True))
            else:
                field = _field(kind, row[name])
                parts += [len(field).to_bytes(4), field]
    statement = f"COPY {table.name} ({', '.join(kinds)}) FROM STDIN (FORMAT binary)"
    with _cursor(db) as cursor:
        cursor.copy_expert(statement, io.BytesIO(b"".join([*parts, _TRAILER])), 1 << 20)


def _field(kind: object, value: Any) -> bytes:
    if isinstance(kind, sa.Integer):
        return value.to_bytes(8 if isinstance(kind, sa.BigInteger) else 4, signed=True)
    if isinstance(kind, sa.Boolean):
        return bytes([value])
    if isinstance(kind, UtcTime):
        return int((value.to_datetime64() - _EPOCH) // np.timedelta64(1, "us")).to_bytes(
            8, signed=True
        )
    if isinstance(kind, sa.JSON):
        return json.dumps(value).encode()
    return value.encode() if isinstance(kind, sa.Text) else value


def copy_out(
    db: Connection, turbine_id: int, width: int, first: pd.Timestamp, last: pd.Timestamp
) -> tuple[pd.DatetimeIndex, Floats]:
    """Rows from before a signal was added are shorter, and are padded to one width."""
    statement = """COPY (
        SELECT turbine_id, time, CASE WHEN cardinality(readings) = %(width)s THEN readings
            ELSE (readings || array_fill('NaN'::real, ARRAY[%(width)s]))[1:%(width)s] END
        FROM samples WHERE turbine_id = %(id)s AND time BETWEEN %(first)s AND %(last)s ORDER BY time
    ) TO STDOUT (FORMAT binary)"""
    values = {"width": width, "id": turbine_id, "first": first, "last": last}
    buffer = io.BytesIO()
    with _cursor(db) as cursor:
        cursor.copy_expert(cursor.mogrify(statement, values), buffer)
    rows = np.frombuffer(buffer.getbuffer()[len(_HEADER) : -len(_TRAILER)], _row_type(width))
    times = pd.DatetimeIndex(_EPOCH + rows["time"].astype("timedelta64[us]"), tz="UTC")
    return times, rows["readings"]["value"].astype(np.float32)


@contextmanager
def _cursor(db: Connection) -> Iterator[Any]:
    """The driver's own cursor, raising the errors that SQLAlchemy would."""
    driver_error = db.dialect.loaded_dbapi.Error
    try:
        yield db.connection.cursor()
    except driver_error as error:
        raise DBAPIError.instance("COPY", None, error, driver_error) from error
