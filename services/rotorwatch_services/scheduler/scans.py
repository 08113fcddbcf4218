"""Scans from request to end. The database holds their state; messages only wake workers."""

from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy import Connection, Row

from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import scans, steps
from rotorwatch_services.farms import marks
from rotorwatch_services.farms.models import model_row
from rotorwatch_services.farms.records import Farm, get_farm
from rotorwatch_services.notices.outbox import publish, release_alerts
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans.resending import overdue_rows
from rotorwatch_services.scheduler.stages import STAGES
from rotorwatch_services.sql.upsert import insert_row

_SCANS_WITH_STEPS = 30  # of a farm; older ones lose their steps, two for each turbine


def request_scan(
    runtime: Runtime,
    farm_name: str,
    *,
    train_until: pd.Timestamp | None = None,
    retrain: bool = False,
    from_model: int | None = None,
    trigger: str = "request",
) -> int:
    """Queue a scan, and start it unless another one is running.

    Args:
        runtime: The database and the queues.
        farm_name: The farm to scan.
        train_until: The end of the training data. None leaves it to the farm's training policy.
        retrain: Train even if the active model would do.
        from_model: A stored model version to use, or to fine-tune up to `train_until`.
        trigger: "request" or "schedule". A scheduled scan also retrains a model that is too old.

    Returns:
        The scan's id. If the same scan is still waiting to start, this is its id.
    """
    with runtime.engine.begin() as db:
        farm = get_farm(db, farm_name, lock=True)
        if from_model is not None:
            model_row(db, farm, from_model)
        request = {
            "farm_id": farm.id,
            "state": "queued",
            "train_until": train_until,
            "retrain": retrain,
            "from_model": from_model,
            "trigger": trigger,
        }
        waiting = db.scalar(sa.select(scans.c.id).filter_by(**request))
        scan_id = waiting or insert_row(db, scans, **request)
    advance(runtime, farm.id)
    return scan_id


def advance(runtime: Runtime, farm_id: int) -> None:
    """Move the farm's scan on if its stage has ended, or start the next. Safe at any time."""
    with runtime.engine.begin() as db:
        farm = get_farm(db, farm_id, lock=True)
        new_steps: list[Row[Any]] = []
        while not new_steps and (scan := _current(db, farm)) and not is_busy(db, scan.id):
            new_steps = _next_stage(db, farm, scan)
    _send(runtime, new_steps)


def is_busy(db: Connection, scan_id: int) -> bool:
    unfinished = sa.select(steps.c.id).filter_by(scan_id=scan_id, finished_at=None)
    return db.scalar(unfinished.limit(1)) is not None


def recover(runtime: Runtime) -> None:
    """Mend what a lost message or a dead worker left undone."""
    with runtime.engine.begin() as db:
        lost = overdue_rows(db, steps, runtime.settings)
        unended = sa.select(scans.c.farm_id).where(scans.c.state.in_(["queued", "running"]))
        farm_ids = db.scalars(unended.distinct()).all()
    _send(runtime, lost)
    for farm_id in farm_ids:
        advance(runtime, farm_id)


def _current(db: Connection, farm: Farm) -> Row[Any] | None:
    """Scans run in the order asked for, so this is the running one if there is one."""
    unended = scans.select().where(scans.c.state.in_(["queued", "running"]))
    return db.execute(unended.filter_by(farm_id=farm.id).order_by(scans.c.id).limit(1)).first()


def _next_stage(db: Connection, farm: Farm, scan: Row[Any]) -> list[Row[Any]]:
    """The steps of the next stage that has work; none if the scan has ended."""
    update = scans.update().filter_by(id=scan.id).values(started_at=scan.started_at or now())
    failed = sa.select(steps.c.error).filter_by(scan_id=scan.id).where(steps.c.error.is_not(None))
    if error := db.scalar(failed.limit(1)):
        db.execute(update.values(state="failed", error=error, finished_at=now()))
        publish(db, farm.id, "scan.failed", {"farm": farm.name, "id": scan.id, "error": error})
        release_alerts(db, farm.id)
        return []
    names = list(STAGES)
    for name in names[names.index(scan.stage) + 1 if scan.stage else 0 :]:
        if turbine_ids := STAGES[name].fan_out(db, scan):
            db.execute(update.values(state="running", stage=name))
            rows = [{"scan_id": scan.id, "stage": name, "turbine_id": t} for t in turbine_ids]
            db.execute(steps.insert(), rows)
            made = sa.select(steps.c.id, steps.c.stage).filter_by(scan_id=scan.id, stage=name)
            return list(db.execute(made.order_by(steps.c.id)))
    done = {"state": "done", "stage": None, "model_version": farm.active_model}
    db.execute(update.values(finished_at=now(), **done))
    release_alerts(db, farm.id)
    _forget_old_steps(db, scan)
    # Something that came late can now be learned. Not against an end of training that was given.
    if marks.pending(db, farm.id, "extend") and not scan.train_until and not _current(db, farm):
        insert_row(db, scans, farm_id=farm.id, state="queued", trigger="schedule")
    return []


def _forget_old_steps(db: Connection, ended: Row[Any]) -> None:
    past = sa.select(scans.c.id).filter_by(farm_id=ended.farm_id).where(scans.c.id <= ended.id)
    old = past.order_by(scans.c.id.desc()).offset(_SCANS_WITH_STEPS)
    db.execute(steps.delete().where(steps.c.scan_id.in_(old)))


def _send(runtime: Runtime, to_run: list[Row[Any]]) -> None:
    for step in to_run:
        runtime.send(STAGES[step.stage].queue, "step", step.id)
