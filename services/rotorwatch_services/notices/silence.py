"""Notices of farms, turbines and senders from which no data comes: silence is not health."""

from datetime import timedelta
from typing import NamedTuple

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import batches, empty_senders, notices
from rotorwatch_services.farms.records import Farm, all_farms, get_farm, turbines_of
from rotorwatch_services.notices.empty_senders import empty_sender_messages
from rotorwatch_services.notices.outbox import publish
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.sql.upsert import get_row, insert_row, update_row

# Local time taken for UTC is ahead by less than this. Beyond it, a clock is wrong.
_CLOCK_AHEAD = timedelta(days=1)


class _Source(NamedTuple):
    """With neither, the whole farm."""

    turbine: str | None = None
    sender: str | None = None


def check(runtime: Runtime) -> None:
    """Raise a notice for each new silence, and close those whose data has returned."""
    with runtime.engine.connect() as db:
        changed = [farm.id for farm in all_farms(db) if any(_changes(db, farm))]
    for farm_id in changed:
        with runtime.engine.begin() as db:
            # Judged again under the lock, so that two ticks at once raise one notice.
            begun, ended = _changes(db, get_farm(db, farm_id, lock=True))
            for (turbine, sender), message in begun.items():
                raised = insert_row(db, notices, farm_id=farm_id, turbine=turbine, message=message)
                if sender is not None:
                    of_sender = empty_senders.update().filter_by(farm_id=farm_id, name=sender)
                    db.execute(of_sender.values(notice_id=raised))
                _tell(db, "notice.raised", raised)
            for notice_id in ended:
                update_row(db, notices, notice_id, closed_at=now())
                _tell(db, "notice.closed", notice_id)


def _tell(db: Connection, event: str, notice_id: int) -> None:
    payload = get_row(db, notices, notice_id)._asdict()
    publish(db, payload.pop("farm_id"), event, payload)


def _changes(db: Connection, farm: Farm) -> tuple[dict[_Source, str], list[int]]:
    """The messages of new silences, and the notices to close."""
    limit = timedelta(hours=farm.config.schedule.silent_hours)
    silent = _silent_farm(db, farm, limit) | _silent_turbines(db, farm, limit)
    silent |= {_Source(sender=k): v for k, v in empty_sender_messages(db, farm, limit).items()}
    query = sa.select(notices.c.turbine, empty_senders.c.name, notices.c.id).select_from(notices)
    query = query.where(notices.c.farm_id == farm.id, notices.c.closed_at.is_(None))
    query = query.outerjoin(empty_senders, empty_senders.c.notice_id == notices.c.id)
    open_notices = {_Source(turbine, sender): i for turbine, sender, i in db.execute(query)}
    begun = {source: message for source, message in silent.items() if source not in open_notices}
    if begun and _is_merging(db, farm):  # the missing samples may be in the batches that wait
        begun = {source: message for source, message in begun.items() if source.turbine is None}
    return begun, [notice_id for source, notice_id in open_notices.items() if source not in silent]


def _silent_farm(db: Connection, farm: Farm, limit: timedelta) -> dict[_Source, str]:
    arrivals = sa.select(batches.c.created_at).filter_by(farm_id=farm.id, kind="scada")
    arrivals = arrivals.where(batches.c.state != "deleted")
    heard_at = db.scalar(arrivals.order_by(batches.c.id.desc()).limit(1)) or farm.created_at
    if now() - heard_at < limit:
        return {}
    return {_Source(): f"No SCADA has arrived from {farm.name} since {_clock(heard_at)}."}


def _silent_turbines(db: Connection, farm: Farm, limit: timedelta) -> dict[_Source, str]:
    watched = (t for t in turbines_of(db, farm.id).values() if t.confirmed and not t.retired_at)
    last = {turbine.name: turbine.last_sample_at for turbine in watched}
    plausible = [time for time in last.values() if time <= now() + _CLOCK_AHEAD]
    if not plausible:
        return {}
    newest = max(plausible)
    return {
        _Source(turbine=name): f"The last sample of {name} is from {_clock(time)}; "
        f"the farm's newest is from {_clock(newest)}."
        for name, time in last.items()
        if newest - time >= limit
    }


def _is_merging(db: Connection, farm: Farm) -> bool:
    pending = sa.select(batches.c.id).filter_by(farm_id=farm.id, state="pending")
    return db.scalar(pending.limit(1)) is not None


def _clock(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"
