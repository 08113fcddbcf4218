"""Accepting what is posted. When a function here returns, the data is durable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Log, Payload, Source, read_failures, read_status
from rotorwatch_services.ingestion.admission import (
    admitted_log,
    first_sample_at,
    keep_rejected,
    read_batch,
    storable,
)
from rotorwatch_services.ingestion.merge import merge_batches
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store import logs
from rotorwatch_services.store.batches import add_batch
from rotorwatch_services.store.farms import Farm, get_farm, turbines_of, update_farm


@dataclass(frozen=True)
class Receipt:
    rows: int
    values: int
    duplicate: bool  # nothing in it was new
    rejected: pd.DataFrame  # source, row, reason, text
    notes: tuple[str, ...]


def accept_scada(runtime: Runtime, farm_name: str, payload: Payload) -> Receipt:
    with runtime.engine.connect() as db:
        farm = get_farm(db, farm_name)
        first_at = first_sample_at(db, farm)
    scada = read_batch(payload, farm.config, first_at)
    with runtime.engine.begin() as db:
        if scada.config != farm.config:
            # New columns. Another sender may have met them first, and its names then hold.
            known, farm = farm, get_farm(db, farm.id, lock=True)
            if farm.config != known.config:
                scada = read_batch(payload, farm.config, first_at)
            update_farm(db, farm.id, config=scada.config)
        is_new = add_batch(db, farm, payload, scada)
        if is_new:
            keep_rejected(db, farm, "scada", scada.rejected)
    runtime.send("ingestion", "merge", farm.id)
    frames = list(scada.turbines.values())
    values = sum(int(pd.notna(frame.to_numpy()).sum()) for frame in frames)
    return Receipt(sum(map(len, frames)), values, not is_new, scada.rejected, scada.notes)


def accept_failures(runtime: Runtime, farm_name: str, payload: Payload) -> Receipt:
    return _accept_log(runtime, farm_name, payload, "failures", read_failures, logs.save_failures)


def accept_status(runtime: Runtime, farm_name: str, payload: Payload) -> Receipt:
    return _accept_log(runtime, farm_name, payload, "status", read_status, logs.save_status)


def _accept_log(
    runtime: Runtime,
    farm_name: str,
    payload: Payload,
    kind: str,
    read: Callable[[Sequence[Source], FarmConfig, Sequence[str]], Log],
    save: Callable[[Connection, Farm, pd.DataFrame], int],
) -> Receipt:
    with runtime.engine.connect() as db:
        farm = get_farm(db, farm_name)
    merge_batches(runtime, farm.id)  # so that the log's names can be matched to the turbines
    with runtime.engine.begin() as db:
        log = read([payload], farm.config, list(turbines_of(db, farm.id)))
        log = admitted_log(log, payload.name)
        texts = {
            str(k): cells.map(storable) for k, cells in log.table.items() if cells.dtype == "str"
        }
        added = save(db, farm, log.table.assign(**texts))
        duplicate = len(log.table) > 0 and not added
        if not duplicate:
            keep_rejected(db, farm, kind, log.rejected)
    return Receipt(len(log.table), len(log.table), duplicate, log.rejected, log.notes)
