"""Uploads, kept as they came and, until SCADA is merged, as it was read."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import safetensors.numpy
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.reading import Payload, Scada
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches
from rotorwatch_services.errors import NotFoundError
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.sql.copy import copy_rows
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import is_postgres, update_row, upsert

Kind = Literal["scada", "failures", "status"]
State = Literal["pending", "merged", "unreadable", "pruned", "deleted"]

SUMMARY = [column for column in batches.c if column.name not in ("body", "parsed", "quality")]
IS_LIVE = batches.c.state != "deleted"

_UNIQUE_VIOLATION = "23505"


def get_upload(db: Connection, farm: Farm, upload_id: int) -> Row:
    query = sa.select(*SUMMARY).filter_by(farm_id=farm.id, id=upload_id)
    if (row := db.execute(query).mappings().first()) is None:
        raise NotFoundError(f"The farm {farm.name!r} has no upload {upload_id}.")
    return row


def find_uploads(
    db: Connection, farm_id: int, kind: Kind, *chosen: sa.ColumnElement[bool], **equal: object
) -> list[Row]:
    """Without their bodies, in the order in which they came."""
    query = sa.select(*SUMMARY).filter_by(farm_id=farm_id, kind=kind, **equal).where(*chosen)
    return list(db.execute(query.order_by(batches.c.id)).mappings())


def during(first: pd.Timestamp | None, last: pd.Timestamp | None) -> sa.ColumnElement[bool]:
    """Uploads whose span meets this one. An upload with no usable row has none."""
    if first is None or last is None:
        return sa.false()
    return (batches.c.first_at <= last) & (batches.c.last_at >= first)


def shares_turbines(upload: Row, names: Iterable[str] | None) -> bool:
    """What an upload of release 0.1.0 holds is not on record, so it may share any."""
    if upload["turbines"] is None or names is None:
        return True
    alike = TurbineNames({})
    return not {alike(name) for name in names}.isdisjoint(map(alike, upload["turbines"]))


def first_spelling(known: Iterable[str]) -> Callable[[str], str]:
    """`t01` in one batch is the `T1` of an earlier one, as it would be in files read together."""
    alike, first = TurbineNames({}), dict[str, str]()
    for name in known:
        first.setdefault(alike(name), name)
    return lambda name: first.setdefault(alike(name), name)


def trusted_span(db: Connection, farm_id: int) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """Of the SCADA that does not look like another farm's."""
    spans = sa.select(batches.c.first_at, batches.c.last_at)
    spans = spans.filter_by(farm_id=farm_id, kind="scada", suspect=False).where(IS_LIVE).limit(1)
    first, last = batches.c.first_at, batches.c.last_at
    earliest = db.execute(spans.where(first.is_not(None)).order_by(first)).first()
    latest = db.execute(spans.where(last.is_not(None)).order_by(last.desc())).first()
    return (earliest.first_at, latest.last_at) if earliest and latest else None


def trusted_until(db: Connection, farm: Farm) -> pd.Timestamp | None:
    """How far the farm was judged, less any stretch that only suspect uploads add."""
    if farm.judged_until is None or (span := trusted_span(db, farm.id)) is None:
        return farm.judged_until
    return min(farm.judged_until, span[1].floor("h") + HOUR)


def posted_before(db: Connection, farm: Farm, kind: Kind, payload: Payload) -> Row | None:
    same = find_uploads(db, farm.id, kind, digest=_digest(kind, payload))
    return same[0] if same else None


def allow_again(db: Connection, upload: Row) -> None:
    """From now on the same body is a new upload, and no retry of this one."""
    digest = upload["digest"].partition("/")[0]
    update_row(db, batches, upload["id"], digest=f"{digest}/{upload['id']}")


def add_batch(
    db: Connection, farm: Farm, kind: Kind, payload: Payload, **values: object
) -> tuple[int, bool]:
    """Its id, and whether it is new: it is not if it was posted twice at once."""
    identity = {"farm_id": farm.id, "digest": _digest(kind, payload)}
    packed = pa.BufferOutputStream()
    with pa.CompressedOutputStream(packed, "zstd") as stream:
        stream.write(payload.data)
    row = {
        **identity,
        "kind": kind,
        "name": payload.name,
        "media_type": payload.media_type,
        "body": packed.getvalue().to_pybytes(),
        "reading_version": farm.reading_version,
        "created_at": now(),
        **values,
    }
    is_new = _insert(db, row)
    return db.execute(sa.select(batches.c.id).filter_by(**identity)).scalar_one(), is_new


def _insert(db: Connection, row: Mapping[str, Any]) -> bool:
    if not is_postgres(db):
        return bool(db.execute(upsert(db, batches).values(row).on_conflict_do_nothing()).rowcount)
    try:
        with db.begin_nested():
            copy_rows(db, batches, [row])
    except sa.exc.IntegrityError as error:
        if getattr(error.orig, "pgcode", None) != _UNIQUE_VIOLATION:
            raise
        return False
    return True


def _digest(kind: Kind, payload: Payload) -> str:
    digest = hashlib.sha256(repr((payload.name, payload.media_type)).encode())
    digest.update(payload.data)
    return digest.hexdigest() if kind == "scada" else f"{kind}:{digest.hexdigest()}"


def scada_summary(frames: Mapping[str, pd.DataFrame]) -> dict[str, Any]:
    """The columns of `batches` that say what an upload holds."""
    return {
        "rows": sum(map(len, frames.values())),
        "turbines": list(frames),
        "signals": next((list(frame.columns) for frame in frames.values()), []),
        "first_at": min((frame.index[0] for frame in frames.values()), default=None),
        "last_at": max((frame.index[-1] for frame in frames.values()), default=None),
    }


def log_summary(table: pd.DataFrame) -> dict[str, Any]:
    times = table.iloc[:, 1]
    return {
        "rows": len(table),
        "turbines": sorted(table["turbine"].unique()),
        "first_at": times.min() if len(table) else None,
        "last_at": times.max() if len(table) else None,
        "quality": [],
    }


def quality_rows(scada: Scada) -> list[Any]:
    return scada.quality[["turbine", "signal", "reason", "samples"]].to_numpy().tolist()


def posted(db: Connection, batch_id: int) -> Payload:
    row = db.execute(batches.select().filter_by(id=batch_id)).one()
    body = pa.CompressedInputStream(pa.BufferReader(row.body), "zstd").read()
    return Payload(row.name, body, row.media_type)


def pack(turbines: Mapping[str, pd.DataFrame]) -> bytes:
    frames = list(turbines.values())
    if not frames:
        return b""
    header = json.dumps([list(turbines), list(frames[0].columns)]).encode()
    times = [pd.DatetimeIndex(frame.index).as_unit("us").tz_localize(None) for frame in frames]
    return safetensors.numpy.save(
        {
            "header": np.frombuffer(header, np.uint8),
            "rows": np.array([len(frame) for frame in frames]),
            "times": np.concatenate(times).view(np.int64),
            "values": np.ascontiguousarray(np.concatenate(frames, dtype=np.float32)),
        }
    )


def unpack(parsed: bytes) -> dict[str, pd.DataFrame]:
    """Samples by turbine."""
    if not parsed:
        return {}
    arrays = safetensors.numpy.load(parsed)
    turbines, signals = json.loads(arrays["header"].tobytes())
    times = pd.DatetimeIndex(arrays["times"].view("datetime64[us]"), tz="UTC", name="time")
    table = pd.DataFrame(arrays["values"], times, signals, copy=False)
    ends = arrays["rows"].cumsum().tolist()
    spans = zip(turbines, [0, *ends], ends, strict=False)
    return {turbine: table.iloc[start:end] for turbine, start, end in spans}
