"""Posted SCADA, kept as it came and, until it is merged, as it was read."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import safetensors.numpy
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.reading import Payload, Scada
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.copy import copy_row
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.tables import batches
from rotorwatch_services.store.upsert import is_postgres, upsert

_UNIQUE_VIOLATION = "23505"


def add_batch(db: Connection, farm: Farm, payload: Payload, scada: Scada) -> bool:
    """False if the same batch was posted before."""
    digest = hashlib.sha256(repr((payload.name, payload.media_type)).encode())
    digest.update(payload.data)
    identity = {"farm_id": farm.id, "digest": digest.hexdigest()}
    if db.scalar(sa.select(batches.c.id).filter_by(**identity)):
        return False
    packed = pa.BufferOutputStream()
    with pa.CompressedOutputStream(packed, "zstd") as stream:
        stream.write(payload.data)
    row = {
        **identity,
        "name": payload.name,
        "media_type": payload.media_type,
        "body": packed.getvalue().to_pybytes(),
        "state": "pending",
        "parsed": _pack(scada.turbines),
        "reading_version": farm.reading_version,
        "quality": quality_rows(scada),
        "created_at": now(),
    }
    if not is_postgres(db):
        statement = upsert(db, batches).values(row).on_conflict_do_nothing()
        return db.scalar(statement.returning(batches.c.id)) is not None
    try:
        with db.begin_nested():
            copy_row(db, batches, row)
    except sa.exc.IntegrityError as error:
        if getattr(error.orig, "pgcode", None) != _UNIQUE_VIOLATION:
            raise
        return False  # it was posted twice at once
    return True


def quality_rows(scada: Scada) -> list[Any]:
    return scada.quality[["turbine", "signal", "reason", "samples"]].to_numpy().tolist()


def posted(db: Connection, batch_id: int) -> Payload:
    row = db.execute(batches.select().filter_by(id=batch_id)).one()
    body = pa.CompressedInputStream(pa.BufferReader(row.body), "zstd").read()
    return Payload(row.name, body, row.media_type)


def _pack(turbines: Mapping[str, pd.DataFrame]) -> bytes:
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
