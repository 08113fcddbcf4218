"""Notices of farms and turbines from which no data comes: silence is not health."""

from datetime import timedelta
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import Farm, all_farms, get_farm, turbines_of
from rotorwatch_services.store.outbox import publish
from rotorwatch_services.store.tables import batches, notices

# Local time taken for UTC is ahead by less than this. Beyond it, a clock is wrong.
_CLOCK_AHEAD = timedelta(days=1)


def check(runtime: Runtime) -> None:
    """Raise a notice for each new silence, and close those whose data has returned."""
    with runtime.engine.connect() as db:
        changed = [farm.id for farm in all_farms(db) if any(_changes(db, farm))]
    for farm_id in changed:
        with runtime.engine.begin() as db:
            # Judged again under the lock, so that two ticks at once raise one notice.
            begun, ended = _changes(db, get_farm(db, farm_id, lock=True))
            for turbine, message in begun.items():
                insert = notices.insert().values(farm_id=farm_id, turbine=turbine, message=message)
                _tell(db, "notice.raised", db.execute(insert.returning(notices)).one())
            for notice_id in ended:
                close = notices.update().filter_by(id=notice_id).values(closed_at=now())
                _tell(db, "notice.closed", db.execute(close.returning(notices)).one())


def _tell(db: Connection, event: str, notice: sa.Row[Any]) -> None:
    payload = notice._asdict()
    publish(db, payload.pop("farm_id"), event, payload)


def _changes(db: Connection, farm: Farm) -> tuple[dict[str | None, str], list[int]]:
    """The messages of new silences by turbine (None for the farm), and the notices to close."""
    limit = timedelta(hours=farm.config.schedule.silent_hours)
    silent = _silent_farm(db, farm, limit) | _silent_turbines(db, farm, limit)
    query = sa.select(notices.c.turbine, notices.c.id).filter_by(farm_id=farm.id, closed_at=None)
    told = {notice.turbine: notice.id for notice in db.execute(query)}
    begun = {turbine: message for turbine, message in silent.items() if turbine not in told}
    if begun and _is_merging(db, farm):  # the missing samples may be in the batches that wait
        begun = {turbine: message for turbine, message in begun.items() if turbine is None}
    return begun, [notice_id for turbine, notice_id in told.items() if turbine not in silent]


def _silent_farm(db: Connection, farm: Farm, limit: timedelta) -> dict[str | None, str]:
    arrivals = sa.select(batches.c.created_at).filter_by(farm_id=farm.id)
    heard_at = db.scalar(arrivals.order_by(batches.c.id.desc()).limit(1)) or farm.created_at
    if now() - heard_at < limit:
        return {}
    return {None: f"No SCADA has arrived from {farm.name} since {_clock(heard_at)}."}


def _silent_turbines(db: Connection, farm: Farm, limit: timedelta) -> dict[str | None, str]:
    last = {name: turbine.last_sample_at for name, turbine in turbines_of(db, farm.id).items()}
    plausible = [time for time in last.values() if time <= now() + _CLOCK_AHEAD]
    if not plausible:
        return {}
    newest = max(plausible)
    return {
        name: f"The last sample of {name} is from {_clock(time)}; "
        f"the farm's newest is from {_clock(newest)}."
        for name, time in last.items()
        if newest - time >= limit
    }


def _is_merging(db: Connection, farm: Farm) -> bool:
    pending = sa.select(batches.c.id).filter_by(farm_id=farm.id, state="pending")
    return db.scalar(pending.limit(1)) is not None


def _clock(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"
