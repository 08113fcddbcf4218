"""Accepted batches become samples, in the order in which they came."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch.errors import InputError
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch_services.ingestion.admission import first_sample_at, keep_rejected, read_batch
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.resending import is_overdue
from rotorwatch_services.store import marks
from rotorwatch_services.store.batches import posted, quality_rows, unpack
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import Farm, get_farm, lock_samples, turbines_of, update_farm
from rotorwatch_services.store.samples import has_samples, merge_samples
from rotorwatch_services.store.tables import batches, turbines

# Of one transaction: small batches are merged together, and the farm is never locked for long.
_GROUP_BATCHES, _GROUP_VALUES = 200, 2_000_000
# By farm and the time of its oldest pending batch. Forgetting this only costs one more message.
_resent_at: dict[tuple[int, pd.Timestamp], pd.Timestamp] = {}


def merge_batches(runtime: Runtime, farm_id: int) -> None:
    """Merge every batch that was accepted before this call."""
    pending = sa.select(batches.c.id).filter_by(farm_id=farm_id, state="pending")
    with runtime.engine.connect() as db:
        last = db.scalar(pending.order_by(batches.c.id.desc()).limit(1))
    while last is not None:
        with runtime.engine.begin() as db:
            lock_samples(db, farm_id)
            farm = get_farm(db, farm_id)
            query = pending.where(batches.c.id <= last).order_by(batches.c.id)
            ids = db.scalars(query.limit(_GROUP_BATCHES)).all()
            if not ids:
                return
            parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
            values, spelling = 0, _first_spelling(turbines_of(db, farm_id))
            for batch_id in ids:
                for turbine, frame in _take(db, farm, batch_id).items():
                    parts[spelling(turbine)].append(frame)
                    values += frame.size
                if values >= _GROUP_VALUES:
                    break
            _store(db, farm, parts)


def recover(runtime: Runtime) -> None:
    """Send a task for each farm with unmerged batches, in case the first was lost."""
    oldest = sa.select(batches.c.farm_id, sa.func.min(batches.c.created_at))
    with runtime.engine.connect() as db:
        waiting = db.execute(oldest.filter_by(state="pending").group_by(batches.c.farm_id)).all()
    for merged in _resent_at.keys() - {(farm_id, since) for farm_id, since in waiting}:
        _resent_at.pop(merged, None)
    for farm_id, since in waiting:
        sent_at = _resent_at.get((farm_id, since))
        if sent_at is None or is_overdue(since, sent_at, runtime.settings):
            _resent_at[farm_id, since] = now()
            runtime.send("ingestion", "merge", farm_id)


def _first_spelling(known: Iterable[str]) -> Callable[[str], str]:
    """`t01` in one batch is the `T1` of an earlier one, as it would be in files read together."""
    alike, first = TurbineNames({}), dict[str, str]()
    for name in known:
        first.setdefault(alike(name), name)
    return lambda name: first.setdefault(alike(name), name)


def _take(db: Connection, farm: Farm, batch_id: int) -> Mapping[str, pd.DataFrame]:
    """A batch's samples, read again if the mapping was edited since. Marks it as done."""
    query = sa.select(batches.c.parsed, batches.c.reading_version).filter_by(id=batch_id)
    parsed, reading_version = db.execute(query).one()
    done: dict[str, Any] = {"state": "merged", "parsed": None}
    frames: Mapping[str, pd.DataFrame] = {}
    if parsed is not None and reading_version == farm.reading_version:
        frames = unpack(parsed)
    else:
        payload, config = posted(db, batch_id), get_farm(db, farm.id, lock=True).config
        try:
            scada = read_batch(payload, config, first_sample_at(db, farm))
        except InputError as error:
            done["state"] = "unreadable"
            refusal = {"source": payload.name, "row": None, "reason": str(error), "text": ""}
            keep_rejected(db, farm, "scada", pd.DataFrame([refusal]))
        else:
            frames, done["quality"] = scada.turbines, quality_rows(scada)
            update_farm(db, farm.id, config=scada.config)
    db.execute(batches.update().filter_by(id=batch_id).values(done))
    return frames


def _store(db: Connection, farm: Farm, parts: Mapping[str, list[pd.DataFrame]]) -> None:
    signals = {name for frames in parts.values() for frame in frames for name in frame.columns}
    slots = farm.slots + sorted(signals - set(farm.slots))
    known, changed = turbines_of(db, farm.id), {}
    for name, frames in parts.items() if signals else ():
        new = pd.concat(frames).groupby(level=0).last() if len(frames) > 1 else frames[0]
        first, last = new.index[0], new.index[-1]
        statement: Any = turbines.insert().values(farm_id=farm.id, name=name)
        if old := known.get(name):
            # When the batches are read again, in another time zone say, the old span is void.
            if farm.cleaned_with is not None or has_samples(db, old.id):
                first, last = min(first, old.first_sample_at), max(last, old.last_sample_at)
            statement = turbines.update().filter_by(id=old.id)
        span = statement.values(first_sample_at=first, last_sample_at=last)
        turbine_id = db.execute(span.returning(turbines.c.id)).scalar_one()
        if (since := merge_samples(db, turbine_id, slots, new)) is not None:
            changed[turbine_id] = since
    if slots != farm.slots:  # last, since it locks the farm
        update_farm(db, farm.id, slots=slots)
    marks.mark_turbines(db, farm.id, "clean", changed)
    if changed:
        marks.mark(db, farm.id, "train", min(changed.values()))
