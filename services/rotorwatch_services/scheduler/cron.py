"""Scans on each farm's own schedule."""

import logging
from zoneinfo import ZoneInfo

import pandas as pd
import sqlalchemy as sa
from cronsim import CronSim, CronSimError

from rotorwatch.errors import InputError
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.store import tables
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import all_farms, get_farm, turbines_of, update_farm

log = logging.getLogger(__name__)


def check_cron(text: str) -> None:
    next_time(text, "UTC", now())


def next_time(text: str, timezone: str, after: pd.Timestamp) -> pd.Timestamp:
    """As Debian's cron: a daily time that a clock change skips or repeats still comes once."""
    local = after.to_pydatetime(warn=False).astimezone(ZoneInfo(timezone))
    try:
        if len(text.split()) != 5:  # the library would take a sixth for seconds
            raise CronSimError("Wrong number of fields")
        return pd.Timestamp(next(CronSim(text, local))).tz_convert("UTC")
    except (ValueError, CronSimError, StopIteration) as error:
        raise InputError(
            f"schedule.scan_cron {text!r}: {str(error) or 'That time never comes'}. Give minute, "
            "hour, day, month and weekday, such as '0 6 * * *' for 06:00 each day."
        ) from None


def start_due_scans(runtime: Runtime) -> None:
    from rotorwatch_services.scheduler.scans import request_scan

    with runtime.engine.connect() as db:
        farms = all_farms(db)
    for farm in farms:
        if farm.config.schedule.scan_cron and (not farm.next_scan_at or farm.next_scan_at <= now()):
            try:
                if _take_turn(runtime, farm.id):
                    request_scan(runtime, farm.name, trigger="schedule")
            except Exception:
                log.exception("A scheduled scan was not started", extra={"farm": farm.name})


def _take_turn(runtime: Runtime, farm_id: int) -> bool:
    """Move the schedule on, and say whether to scan. Turns that were missed count as one."""
    with runtime.engine.begin() as db:
        farm = get_farm(db, farm_id, lock=True)
        cron, due = farm.config.schedule.scan_cron, farm.next_scan_at
        if not cron or (due and due > now()):
            return False  # another scheduler came first
        unfinished = sa.select(tables.scans.c.id).filter_by(farm_id=farm_id)
        if due and db.scalar(unfinished.where(tables.scans.c.state.in_(["queued", "running"]))):
            return False  # it stays due until that scan has ended
        following = next_time(cron, farm.config.zone, now())
        update_farm(db, farm_id, next_scan_at=following)
        return due is not None and bool(turbines_of(db, farm_id))
