"""Accepting what is posted. When a function here returns, the data is durable."""

from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.reading import Payload
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.changes import SYSTEM
from rotorwatch_services.farms.logs import save_status
from rotorwatch_services.farms.records import Farm, get_farm, update_farm
from rotorwatch_services.notices import empty_senders
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import update_row
from rotorwatch_services.uploads import batches, bulk
from rotorwatch_services.uploads.admission import (
    first_sample_at,
    keep_rejected,
    read_batch,
    read_log,
    storable,
)
from rotorwatch_services.uploads.closing import closing_warnings
from rotorwatch_services.uploads.inferred import inferred_by
from rotorwatch_services.uploads.merge import merge_batches
from rotorwatch_services.uploads.plausibility import check_upload

_WARNINGS_LISTED = 20


@dataclass(frozen=True)
class Receipt:
    id: int
    rows: int
    values: int
    duplicate: bool  # nothing in it was new
    rejected: pd.DataFrame  # source, row, reason, text
    notes: tuple[str, ...]
    warnings: list[str]


def accept_scada(
    runtime: Runtime, farm_name: str, payload: Payload, author: str = SYSTEM
) -> Receipt:
    """Check and store a SCADA upload, and ask the ingestion queue to merge it.

    Args:
        runtime: The database and the queues.
        farm_name: A farm that exists. New columns are added to its configuration.
        payload: The file or request body, as it was posted.
        author: The user or key that posted it.

    Returns:
        The upload's id, its counts, the rejected rows and any warnings. A retry is stored once.
    """
    with runtime.engine.connect() as db:
        farm = get_farm(db, farm_name)
        first_at = first_sample_at(db, farm)
    bulk.check_spread(payload, farm.config)
    scada = read_batch(payload, farm.config, first_at, now())
    bulk.check_count(sum(frame.size for frame in scada.turbines.values()), bulk.CELLS, "cells")
    with runtime.engine.begin() as db:
        if scada.config != farm.config:
            # New columns. Another sender may have met them first, and its names then hold.
            known, farm = farm, get_farm(db, farm.id, lock=True)
            if farm.config != known.config:
                scada = read_batch(payload, farm.config, first_at, now())
            update_farm(db, farm.id, config=scada.config)
        summary = batches.scada_summary(scada.turbines)
        earlier = batches.posted_before(db, farm, "scada", payload)
        if earlier and not _was_overlaid(db, farm, earlier, summary):
            upload_id, is_new, warnings = earlier["id"], False, earlier["warnings"]
        else:
            warnings, suspect = check_upload(db, farm, scada, summary)
            values = summary | {
                "state": "pending",
                "author": author,
                "parsed": batches.pack(scada.turbines),
                "quality": batches.quality_rows(scada),
                "inferred": inferred_by(farm.config, scada.config),
                "warnings": warnings,
                "suspect": suspect,
            }
            if earlier:
                batches.allow_again(db, earlier)
            upload_id, is_new = batches.add_batch(db, farm, "scada", payload, **values)
        if is_new:
            keep_rejected(db, farm, "scada", upload_id, scada.rejected)
    runtime.send("ingestion", "merge", farm.id)
    count = sum(int(pd.notna(frame.to_numpy()).sum()) for frame in scada.turbines.values())
    return Receipt(
        upload_id, summary["rows"], count, not is_new, scada.rejected, scada.notes, warnings
    )


def note_yield(runtime: Runtime, farm: Farm, sender: str, receipt: Receipt) -> None:
    """For SCADA from a program, which takes any 200 for success and reads no receipt."""
    with runtime.engine.begin() as db:
        if receipt.values:
            empty_senders.note_values(db, farm, sender)
        else:
            rejected = [f"Rejected: {why}." for why in receipt.rejected["reason"].head(1)]
            reasons = [storable(text) for text in receipt.notes or rejected]
            empty_senders.note_empty_batch(db, farm, sender, reasons)


def accept_failures(
    runtime: Runtime, farm_name: str, payload: Payload, author: str = SYSTEM
) -> Receipt:
    return _accept_log(runtime, farm_name, payload, author, "failures")


def accept_status(
    runtime: Runtime, farm_name: str, payload: Payload, author: str = SYSTEM
) -> Receipt:
    return _accept_log(runtime, farm_name, payload, author, "status")


def _was_overlaid(db: Connection, farm: Farm, earlier: Row, summary: Row) -> bool:
    """A later upload may have replaced some of its values, so sending it again is no retry."""
    period = batches.during(summary["first_at"], summary["last_at"])
    later = tables.batches.c.id > earlier["id"]
    return any(
        batches.shares_turbines(upload, summary["turbines"])
        and (upload["signals"] is None or set(upload["signals"]) & set(summary["signals"]))
        for upload in batches.find_uploads(db, farm.id, "scada", batches.IS_LIVE, later, period)
    )


def _accept_log(
    runtime: Runtime, farm_name: str, payload: Payload, author: str, kind: batches.Kind
) -> Receipt:
    with runtime.engine.connect() as db:
        farm = get_farm(db, farm_name)
    merge_batches(runtime, farm.id)  # so that the log's names can be matched to the turbines
    with runtime.engine.connect() as db:
        log = read_log(db, farm, kind, payload, now())
        known, farm = farm, get_farm(db, farm.id, lock=True)
        if farm.config != known.config:
            log = read_log(db, farm, kind, payload, now())
        if earlier := batches.posted_before(db, farm, kind, payload):
            batches.allow_again(db, earlier)
        values = batches.log_summary(log.table) | {"state": "merged", "author": author}
        upload_id, _ = batches.add_batch(db, farm, kind, payload, **values)
        warnings: list[str] = []
        if kind == "failures":
            logs = [(batches.get_upload(db, farm, upload_id), log.table)]
            added, warnings = failure_log.take_entries(db, farm, failure_log.uploaded_entries(logs))
            warnings = closing_warnings(db, farm, log.table) + warnings
        else:
            added = save_status(db, farm, log.table, upload_id)
        duplicate, warnings = (
            not added and bool(len(log.table) or earlier),
            [*log.warnings, *warnings][:_WARNINGS_LISTED],
        )
        if earlier and duplicate:  # a retry, which leaves no trace
            upload_id = earlier["id"]
            db.rollback()
        else:
            update_row(db, tables.batches, upload_id, warnings=warnings)
            if not duplicate:
                keep_rejected(db, farm, kind, upload_id, log.rejected)
            db.commit()
    rows = len(log.table)
    return Receipt(upload_id, rows, rows, duplicate, log.rejected, log.notes, warnings)
