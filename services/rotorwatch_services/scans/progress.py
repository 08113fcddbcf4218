"""A farm's scans, and how far each has come."""

import sqlalchemy as sa
from sqlalchemy import Connection

from rotorwatch_services.db import tables
from rotorwatch_services.db.tables import changes, scans
from rotorwatch_services.farms.marks import any_pending
from rotorwatch_services.farms.records import Farm
from rotorwatch_services.scans.job import devices_of
from rotorwatch_services.sql.paging import Page, Paging, Row, page_of
from rotorwatch_services.sql.queries import one_row


def scans_of(db: Connection, farm: Farm, paging: Paging) -> Page:
    page = page_of(db, tables.scans.select().filter_by(farm_id=farm.id), paging, descending=True)
    return Page(_with_progress(db, list(page.items)), page.next)


def get_scan(db: Connection, farm: Farm, scan_id: int) -> Row:
    query = tables.scans.select().filter_by(farm_id=farm.id).filter_by(id=scan_id)
    scan = one_row(db, query, f"The farm {farm.name!r} has no scan {scan_id}.")
    return _with_progress(db, [scan])[0]


def _with_progress(db: Connection, scans: list[Row]) -> list[Row]:
    steps = tables.steps.c
    query = (
        sa.select(
            steps.scan_id,
            steps.stage,
            sa.func.count(steps.finished_at).filter(steps.error.is_(None)).label("done"),
            sa.func.count().label("total"),
            sa.func.coalesce(sa.func.sum(steps.seconds), 0).label("seconds"),
        )
        .where(steps.scan_id.in_([scan["id"] for scan in scans]))
        .group_by(steps.scan_id, steps.stage)
        .order_by(sa.func.min(steps.id))
    )
    progress: dict[int, list[Row]] = {scan["id"]: [] for scan in scans}
    for stage in db.execute(query).mappings():
        progress[stage["scan_id"]].append(stage)
    return [
        {**scan, "progress": progress[scan["id"]], "devices": devices_of(scan["plan"])}
        for scan in scans
    ]


def awaits_scan(db: Connection, farm: Farm) -> bool:
    """Something was corrected since the last scan was asked for, and has left work to do."""
    changed_at, asked_at = (
        db.scalar(
            sa.select(t.c.created_at).filter_by(farm_id=farm.id).order_by(t.c.id.desc()).limit(1)
        )
        for t in (changes, scans)
    )
    return bool(changed_at and asked_at and changed_at > asked_at and any_pending(db, farm.id))
