"""Scans on each farm's own schedule."""

import logging

import sqlalchemy as sa

from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import all_farms, get_farm, turbines_of, update_farm
from rotorwatch_services.farms.schedule import next_time
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.scans import request_scan

log = logging.getLogger(__name__)


def start_due_scans(runtime: Runtime) -> None:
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
