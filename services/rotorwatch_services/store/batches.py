"""Posted SCADA, kept as it came and, until it is merged, as it was read."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import safetensors.numpy
from sqlalchemy import Connection

from rotorwatch.reading import Payload, Scada
from rotorwatch_services.store.farms import Farm
from rotorwatch_services.store.tables import batches
from rotorwatch_services.store.upsert import upsert


def add_batch(db: Connection, farm: Farm, payload: Payload, scada: Scada) -> bool:
    """False if the same batch was posted before."""
    digest = hashlib.sha256(repr((payload.name, payload.media_type)).encode())
    digest.update(payload.data)
    packed = pa.BufferOutputStream()
    with pa.CompressedOutputStream(packed, "zstd") as stream:
        stream.write(payload.data)
    statement = upsert(db, batches).values(
        farm_id=farm.id,
        name=payload.name,
        media_type=payload.media_type,
        digest=digest.hexdigest(),
        body=packed.getvalue().to_pybytes(),
        state="pending",
        parsed=_pack(scada.turbines),
        reading_version=farm.reading_version,
        quality=quality_rows(scada),
    )
    return db.scalar(statement.on_conflict_do_nothing().returning(batches.c.id)) is not None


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
