"""Accepted batches become samples, in the order in which they came."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, turbines
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.logs import save_status
from rotorwatch_services.farms.means import save_means
from rotorwatch_services.farms.records import Farm, get_farm, lock_samples, turbines_of, update_farm
from rotorwatch_services.farms.samples import has_samples, merge_samples
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans.resending import is_overdue
from rotorwatch_services.sql.paging import Row
from rotorwatch_services.sql.upsert import insert_row, update_row
from rotorwatch_services.uploads.admission import (
    first_sample_at,
    keep_rejected,
    read_batch,
    read_log,
)
from rotorwatch_services.uploads.batches import (
    SUMMARY,
    first_spelling,
    log_summary,
    posted,
    quality_rows,
    scada_summary,
    unpack,
)
from rotorwatch_services.uploads.inferred import inferred_by

Frames = Mapping[str, pd.DataFrame]  # samples by turbine

# Of one transaction: small batches are merged together, and the farm is never locked for long.
_GROUP_BATCHES, _GROUP_VALUES = 200, 2_000_000
_UNSEEN = "The turbine is new, and waits for the next scan."
# By database, farm and the time of its oldest pending batch. Forgetting costs one more message.
_resent: WeakKeyDictionary[sa.Engine, dict[tuple[int, pd.Timestamp], pd.Timestamp]]
_resent = WeakKeyDictionary()


def merge_batches(runtime: Runtime, farm_id: int) -> None:
    """Merge every batch that was accepted before this call."""
    pending = sa.select(*SUMMARY).filter_by(farm_id=farm_id, state="pending")
    with runtime.engine.connect() as db:
        last = db.scalar(pending.order_by(batches.c.id.desc()).limit(1))
    while last is not None:
        with runtime.engine.begin() as db:
            lock_samples(db, farm_id)
            farm = get_farm(db, farm_id)
            query = pending.where(batches.c.id <= last).order_by(batches.c.id)
            waiting = db.execute(query.limit(_GROUP_BATCHES)).mappings().all()
            if not waiting:
                return
            suspect, alike = next(groupby(waiting, lambda upload: upload["suspect"]))
            group = next(in_groups(_take(db, farm, upload) for upload in alike))
            changed = store_samples(db, farm_id, group, suspect=suspect)
            marks.mark_turbines(db, farm_id, "clean", changed)
            if changed and not suspect:
                marks.mark(db, farm_id, "train", min(changed.values()))


def recover(runtime: Runtime) -> None:
    """Send a task for each farm with unmerged batches, in case the first was lost."""
    oldest = sa.select(batches.c.farm_id, sa.func.min(batches.c.created_at))
    with runtime.engine.connect() as db:
        waiting = db.execute(oldest.filter_by(state="pending").group_by(batches.c.farm_id)).all()
    resent_at = _resent.setdefault(runtime.engine, {})
    for merged in resent_at.keys() - {(farm_id, since) for farm_id, since in waiting}:
        resent_at.pop(merged, None)
    for farm_id, since in waiting:
        sent_at = resent_at.get((farm_id, since))
        if sent_at is None or is_overdue(since, sent_at, runtime.settings):
            resent_at[farm_id, since] = now()
            runtime.send("ingestion", "merge", farm_id)


def in_groups(uploads: Iterable[Frames]) -> Iterator[list[Frames]]:
    """As many at a time as are worth storing together. None is taken before it is needed."""
    group, values = [], 0
    for frames in uploads:
        group.append(frames)
        values += sum(frame.size for frame in frames.values())
        if values >= _GROUP_VALUES or len(group) == _GROUP_BATCHES:
            yield group
            group, values = [], 0
    if group:
        yield group


def read_again(db: Connection, farm_id: int, upload: Row) -> Frames:
    """A SCADA upload's samples under the farm's present configuration. Marks it as merged."""
    farm = get_farm(db, farm_id, lock=True)
    try:
        payload, first_at = posted(db, upload["id"]), first_sample_at(db, farm)
        scada = read_batch(payload, farm.config, first_at, upload["created_at"])
    except InputError as error:
        _set_unreadable(db, farm, upload, error)
        return {}
    done: dict[str, Any] = scada_summary(scada.turbines) | {"quality": quality_rows(scada)}
    if upload["inferred"] is not None:
        done["inferred"] = inferred_by(farm.config, scada.config, upload["inferred"])
    update_row(db, batches, upload["id"], state="merged", parsed=None, **done)
    if scada.config != farm.config:
        update_farm(db, farm_id, config=scada.config)
    return scada.turbines


def read_log_again(db: Connection, farm: Farm, upload: Row) -> pd.DataFrame | None:
    """As `read_again`, for a log. None if it can no longer be read."""
    try:
        log = read_log(db, farm, upload["kind"], posted(db, upload["id"]), upload["created_at"])
    except InputError as error:
        _set_unreadable(db, farm, upload, error)
        return None
    update_row(db, batches, upload["id"], state="merged", **log_summary(log.table))
    return log.table


def store_samples(
    db: Connection, farm_id: int, uploads: Iterable[Frames], *, suspect: bool = False
) -> dict[int, pd.Timestamp]:
    """Lay them over the stored samples in order; gives the earliest change by turbine id."""
    farm, known, changed = get_farm(db, farm_id), turbines_of(db, farm_id), {}
    parts, spelling = defaultdict(list), first_spelling(known)
    for upload in uploads:
        for name, frame in upload.items():
            if frame.size:
                parts[spelling(name)].append(frame)
    signals = {name for frames in parts.values() for frame in frames for name in frame.columns}
    slots = farm.slots + sorted(signals - set(farm.slots))
    widened = replace(farm, slots=slots)
    for name, frames in parts.items():
        new = pd.concat(frames).groupby(level=0).last() if len(frames) > 1 else frames[0]
        first, last, old = new.index[0], new.index[-1], known.get(name)
        # When the batches are read again, in another time zone say, the old span is void.
        if old and (farm.cleaned_with is not None or has_samples(db, old.id)):
            first, last = min(first, old.first_sample_at), max(last, old.last_sample_at)
        confirmed = not suspect or bool(old and old.confirmed)
        values = {"first_sample_at": first, "last_sample_at": last, "confirmed": confirmed}
        if old:
            update_row(db, turbines, turbine_id := old.id, **values)
        else:
            if farm.active_model is not None:
                values |= {"unlearned": dict.fromkeys(farm.config.signals, 0), "waits_for": _UNSEEN}
            turbine_id = insert_row(db, turbines, farm_id=farm_id, name=name, **values)
        if (since := merge_samples(db, turbine_id, slots, new)) is not None:
            changed[turbine_id] = since
            is_all = old is None or old.last_sample_at < new.index[0]
            save_means(db, widened, turbine_id, (first, last), new, is_all)
    if slots != farm.slots:  # last, since it locks the farm
        update_farm(db, farm_id, slots=slots)
    return changed


def _take(db: Connection, farm: Farm, upload: Row) -> Frames:
    """A batch's samples, read again if the mapping was edited since. Marks it as done."""
    if upload["kind"] == "status":
        if (events := read_log_again(db, farm, upload)) is not None:
            save_status(db, farm, events, upload["id"])
        return {}
    parsed = db.scalar(sa.select(batches.c.parsed).filter_by(id=upload["id"]))
    if parsed is None or upload["reading_version"] != farm.reading_version:
        return read_again(db, farm.id, upload)
    frames = unpack(parsed)
    summary = scada_summary(frames) if upload["turbines"] is None else {}
    update_row(db, batches, upload["id"], state="merged", parsed=None, **summary)
    return frames


def _set_unreadable(db: Connection, farm: Farm, upload: Row, error: InputError) -> None:
    update_row(db, batches, upload["id"], state="unreadable", parsed=None)
    refusal = {"source": upload["name"], "row": None, "reason": str(error), "text": ""}
    keep_rejected(db, farm, upload["kind"], upload["id"], pd.DataFrame([refusal]))
