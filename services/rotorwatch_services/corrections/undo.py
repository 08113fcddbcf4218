"""Deleting an upload as if it had never come, and confirming one that looked suspect."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.cleaning.prerequisites import default_train_until
from rotorwatch.errors import InputError
from rotorwatch_services.alerts import records as alerts
from rotorwatch_services.corrections import rereading
from rotorwatch_services.corrections.rereading import HAS_BODY, Span
from rotorwatch_services.corrections.turbines import move_records, remove_turbine
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms import marks, models
from rotorwatch_services.farms.changes import record_change
from rotorwatch_services.farms.records import (
    Farm,
    Turbine,
    confirm_turbines,
    get_farm,
    lock_for_correction,
    lock_samples,
    turbines_of,
    update_farm,
)
from rotorwatch_services.farms.samples import span_of_samples
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import update_row
from rotorwatch_services.uploads.admission import read_batch
from rotorwatch_services.uploads.batches import (
    IS_LIVE,
    allow_again,
    during,
    find_uploads,
    first_spelling,
    get_upload,
    posted,
)
from rotorwatch_services.uploads.inferred import RECORDED, inferred_by, without_inferred
from rotorwatch_services.uploads.merge import merge_batches, read_again

_UPLOADS = tables.batches


def delete_upload(runtime: Runtime, farm: Farm, upload_id: int, author: str) -> None:
    """All or nothing. Samples, turbines, columns and logs change now, alerts at the next scan."""
    with runtime.engine.connect() as db:
        if get_upload(db, farm, upload_id)["state"] == "deleted":
            return
    merge_batches(runtime, farm.id)
    with runtime.engine.begin() as db:
        farm = lock_for_correction(db, farm.id)
        upload = get_upload(db, farm, upload_id)
        if upload["state"] == "deleted":
            return
        if upload["state"] == "pruned":
            raise ConflictError(
                f"Upload {upload_id} is older than the farm's retention, and can no longer be "
                "undone. Post the right values over it instead."
            )
        if upload["kind"] == "scada" and upload["inferred"] is None:
            _describe_old_uploads(db, farm)
            farm, upload = get_farm(db, farm.id), get_upload(db, farm, upload_id)
        allow_again(db, upload)
        gone: dict[str, object] = {"body": b"", "parsed": None, "quality": [], "suspect": False}
        deleted = {"state": "deleted", "deleted_at": now(), "deleted_by": author}
        update_row(db, _UPLOADS, upload_id, **gone, **deleted)
        db.execute(tables.rejected_rows.delete().filter_by(farm_id=farm.id, batch_id=upload_id))
        if upload["kind"] == "scada":
            _undo_scada(db, farm, upload)
        elif upload["kind"] == "failures":
            rereading.reread_failures(db, farm)
        else:  # it may have ended an event of an earlier upload
            period = during(upload["first_at"], upload["last_at"])
            touched = [upload, *find_uploads(db, farm.id, "status", HAS_BODY, period)]
            rereading.reread_status(db, farm, min(each["id"] for each in touched))
        record_change(db, farm, author, "upload.deleted", f"Upload {upload_id}: {upload['name']}")
    merge_batches(runtime, farm.id)


def confirm_upload(db: Connection, farm: Farm, upload_id: int, author: str) -> None:
    """It is this farm's after all, and counts for training like any other."""
    lock_samples(db, farm.id)
    upload = get_upload(db, farm, upload_id)
    if not upload["suspect"]:
        return
    update_row(db, _UPLOADS, upload_id, suspect=False)
    confirm_turbines(db, farm.id, _spans(db, farm, [upload]))
    if upload["first_at"] is not None:
        marks.mark(db, farm.id, "train", upload["first_at"])
    if farm.judged_until is not None:  # so that the next scan looks at what there is to learn
        marks.mark(db, farm.id, "judge", farm.judged_until)
    record_change(db, farm, author, "upload.confirmed", f"Upload {upload_id}: {upload['name']}")


def _undo_scada(db: Connection, farm: Farm, upload: Row) -> None:
    whole_span = _span_of(turbines_of(db, farm.id).values())
    later = _forget_inferred(db, farm, upload) if upload["inferred"] else []
    spans = _spans(db, farm, [upload, *later])
    changed = rereading.rebuild(db, get_farm(db, farm.id), spans, later)
    _drop_unused_columns(db, get_farm(db, farm.id), upload)
    old, farm = farm, get_farm(db, farm.id)
    if any(
        old.config.columns.get(c, signal) != signal for c, signal in farm.config.columns.items()
    ):
        marks.mark(db, farm.id, "configure")  # a later upload's columns are understood otherwise
    for i, alert in alerts.load_alerts(db, farm.id).items():
        if alerts.is_unmapped(alert, farm) and not alerts.is_unmapped(alert, old):
            alerts.withdraw(db, farm, i)
    if changed:
        # A model may have learned these values from an upload that was deleted before this one.
        period = during(upload["first_at"], upload["last_at"])
        deleted = find_uploads(db, farm.id, "scada", period, state="deleted")
        entered_at = min(each["created_at"] for each in (upload, *deleted))
        models.unlearn(db, farm, min(changed.values()), entered_at)
        if not upload["suspect"]:
            marks.mark(db, farm.id, "train", min(changed.values()))
        marks.drop(db, farm.id, "extend")
    _fit_turbines(db, get_farm(db, farm.id), spans, changed)
    if (span := _span_of(turbines_of(db, farm.id).values())) and span != whole_span:
        default = default_train_until(*span)
        models.unlearn_default_date(db, get_farm(db, farm.id), default, upload["created_at"])


def _span_of(turbines: Collection[Turbine]) -> Span | None:
    if not turbines:
        return None
    return min(t.first_sample_at for t in turbines), max(t.last_sample_at for t in turbines)


def _forget_inferred(db: Connection, farm: Farm, upload: Row) -> list[Row]:
    """Later uploads were read with what this one taught, so they must be read again: gives them."""
    after = _UPLOADS.c.id > upload["id"]
    later = find_uploads(db, farm.id, "scada", after, HAS_BODY)
    config = without_inferred(farm.config, [each["inferred"] or {} for each in (upload, *later)])
    update_farm(db, farm.id, config=config, reading_version=farm.reading_version + 1)
    scada_uploads = _UPLOADS.update().filter_by(farm_id=farm.id, kind="scada")
    db.execute(scada_uploads.where(after, HAS_BODY).values(inferred={}))
    return [{**each, "inferred": {}} for each in later if each["state"] != "pending"]


def _drop_unused_columns(db: Connection, farm: Farm, upload: Row) -> None:
    """Those that only this upload had, and that stayed because a person had mapped them."""
    added = {
        column: signal.signal
        for column in (upload["inferred"] or {}).get("columns", ())
        if (signal := farm.config.columns.get(column))
        and signal.signal in (upload["signals"] or ())
    }
    if added:
        others = find_uploads(db, farm.id, "scada", IS_LIVE)
        used = {name for each in others for name in each["signals"] or added.values()}
        kept = {c: s for c, s in farm.config.columns.items() if c not in added or added[c] in used}
        update_farm(db, farm.id, config=farm.config.model_copy(update={"columns": kept}))


def _spans(db: Connection, farm: Farm, uploads: Iterable[Row]) -> dict[str, Span]:
    """By stored turbine: from the first to the last time of the uploads that have it."""
    known = turbines_of(db, farm.id)
    spelling, spans = first_spelling(known), dict[str, Span]()
    for upload in uploads:
        for name in map(spelling, upload["turbines"] or ()):
            if name in known:
                first, last = spans.get(name, (upload["first_at"], upload["last_at"]))
                spans[name] = min(first, upload["first_at"]), max(last, upload["last_at"])
    return spans


def _fit_turbines(
    db: Connection, farm: Farm, names: Collection[str], changed: dict[int, pd.Timestamp]
) -> None:
    """Give the turbines the span and spelling of what remains, or remove them."""
    known, spelling, renamed = turbines_of(db, farm.id), _spelling_of_uploads(db, farm), False
    for turbine in (known[name] for name in names):
        if (span := span_of_samples(db, turbine.id)) is None:
            remove_turbine(db, farm, turbine)
            changed.pop(turbine.id, None)
            renamed = True
            continue
        update_row(db, tables.turbines, turbine.id, first_sample_at=span[0], last_sample_at=span[1])
        if turbine.id in changed:  # a gap before the deleted data goes with it
            changed[turbine.id] = min(changed[turbine.id], span[1])
        if (name := spelling(turbine.name)) != turbine.name:
            move_records(db, get_farm(db, farm.id), turbine.name, name)
            update_row(db, tables.turbines, turbine.id, name=name)
            renamed = True
    marks.mark_turbines(db, farm.id, "clean", changed)
    if renamed:  # the logs' names were matched to the turbines
        rereading.reread_failures(db, get_farm(db, farm.id))


def _spelling_of_uploads(db: Connection, farm: Farm) -> Callable[[str], str]:
    lists = sa.select(_UPLOADS.c.turbines).filter_by(farm_id=farm.id, kind="scada").where(IS_LIVE)
    names: dict[str, None] = {}
    for listed in db.scalars(lists.order_by(_UPLOADS.c.id)):
        spelled = turbines_of(db, farm.id) if listed is None and not names else listed
        names |= dict.fromkeys(spelled or ())
    return first_spelling([*farm.renamed.values(), *names])


def _describe_old_uploads(db: Connection, farm: Farm) -> None:
    """Release 0.1.0 did not note what an upload holds or taught; reading them in order tells."""
    reading = farm.config.reading.model_copy(update={key: {} for key in RECORDED})
    config = farm.config.model_copy(update={"columns": {}, "reading": reading})
    for upload in find_uploads(db, farm.id, "scada", HAS_BODY, _UPLOADS.c.inferred.is_(None)):
        before = config
        with suppress(InputError):
            config = read_batch(posted(db, upload["id"]), config, None, upload["created_at"]).config
        read_again(db, farm.id, {**upload, "inferred": inferred_by(before, config)})
