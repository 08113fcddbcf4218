"""Running one step of a scan exactly once, however often its message arrives.

A step's results and the fact that it is finished are one transaction, which holds the step's row.
If the worker dies, the database drops both the lock and the half-done work.
"""

import logging
import time
from typing import Any

from sqlalchemy import Connection, Row

from rotorwatch_services.db.columns import now
from rotorwatch_services.db.tables import scans, steps
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scans.attempts import (
    claim,
    count_attempt,
    recording_failure,
    require_attempts_left,
)
from rotorwatch_services.scans.job import Job
from rotorwatch_services.scheduler.scans import advance, is_busy
from rotorwatch_services.scheduler.stages import STAGES
from rotorwatch_services.uploads.merge import merge_batches

log = logging.getLogger(__name__)


def run_step(runtime: Runtime, step_id: int) -> None:
    """Raises only if the database is out of reach; the step is then sent again later."""
    with runtime.engine.begin() as db:
        if (step := count_attempt(db, steps, step_id)) is None:
            return
        scan = db.execute(scans.select().filter_by(id=step.scan_id)).one()
    started, what = time.perf_counter(), f"The {step.stage} step"

    def fail(db: Connection, reason: str) -> None:
        _finish(db, step, started, reason)

    details = {"scan": scan.id, "stage": step.stage}
    with recording_failure(runtime, what, fail, "step crashed", details):
        require_attempts_left(step, what, STAGES[step.stage].queue)
        if step.stage == "begin":
            merge_batches(runtime, scan.farm_id)
        with runtime.engine.begin() as db:
            if claim(db, steps, step_id) is None:
                return
            STAGES[step.stage].work(Job(db, scan, get_farm(db, scan.farm_id), step.turbine_id))
            _finish(db, step, started, None)
    with runtime.engine.connect() as db:
        was_last = not is_busy(db, scan.id)
    if was_last:
        advance(runtime, scan.farm_id)


def _finish(db: Connection, step: Row[Any], started: float, error: str | None) -> None:
    seconds = time.perf_counter() - started
    ending = steps.update().filter_by(id=step.id, finished_at=None)
    db.execute(ending.values(finished_at=now(), seconds=seconds, error=error))
    details = {"scan": step.scan_id, "stage": step.stage, "seconds": round(seconds, 3)}
    log.info("step failed" if error else "step done", extra=details)
