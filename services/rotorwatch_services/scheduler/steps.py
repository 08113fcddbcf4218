"""Running one step of a scan exactly once, however often its message arrives.

A step's results and the fact that it is finished are one transaction, which holds the step's row.
If the worker dies, the database drops both the lock and the half-done work.
"""

import logging
import time
from typing import Any

from sqlalchemy import Connection, Row
from sqlalchemy.exc import InterfaceError, OperationalError

from rotorwatch.errors import RotorwatchError
from rotorwatch_services.ingestion.merge import merge_batches
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.scans import advance, is_busy
from rotorwatch_services.scheduler.stages import STAGES
from rotorwatch_services.store.columns import now
from rotorwatch_services.store.farms import get_farm
from rotorwatch_services.store.scans import Job
from rotorwatch_services.store.tables import scans, steps

log = logging.getLogger(__name__)

# A step that takes its worker down, by using all memory say, must not do so for ever.
_MAX_ATTEMPTS = 5


def run_step(runtime: Runtime, step_id: int) -> None:
    """Raises only if the database is out of reach; the step is then sent again later."""
    with runtime.engine.begin() as db:
        if (step := _claim(db, step_id)) is None:
            return
        db.execute(steps.update().filter_by(id=step_id).values(attempts=step.attempts + 1))
        scan = db.execute(scans.select().filter_by(id=step.scan_id)).one()
    started = time.perf_counter()
    try:
        if step.attempts >= _MAX_ATTEMPTS:
            raise RotorwatchError(
                f"The {step.stage} step was cut off {_MAX_ATTEMPTS} times; "
                f"check that the {STAGES[step.stage].queue} worker has enough memory."
            )
        if step.stage == "begin":
            merge_batches(runtime, scan.farm_id)
        with runtime.engine.begin() as db:
            if _claim(db, step_id) is None:
                return
            STAGES[step.stage].work(Job(db, scan, get_farm(db, scan.farm_id), step.turbine_id))
            _finish(db, step, started, None)
    except (OperationalError, InterfaceError):
        raise
    except Exception as error:
        reason = str(error)
        if not isinstance(error, RotorwatchError):
            log.exception("step crashed", extra={"scan": scan.id, "stage": step.stage})
            reason = f"The {step.stage} step hit a {type(error).__name__}; see the worker's log."
        with runtime.engine.begin() as db:
            _finish(db, step, started, reason)
    with runtime.engine.connect() as db:
        was_last = not is_busy(db, scan.id)
    if was_last:
        advance(runtime, scan.farm_id)


def _claim(db: Connection, step_id: int) -> Row[Any] | None:
    """The step, locked; None if it is finished or another worker has it."""
    unfinished = steps.select().filter_by(id=step_id, finished_at=None)
    return db.execute(unfinished.with_for_update(skip_locked=True)).first()


def _finish(db: Connection, step: Row[Any], started: float, error: str | None) -> None:
    seconds = time.perf_counter() - started
    ending = steps.update().filter_by(id=step.id, finished_at=None)
    db.execute(ending.values(finished_at=now(), seconds=seconds, error=error))
    details = {"scan": step.scan_id, "stage": step.stage, "seconds": round(seconds, 3)}
    log.info("step failed" if error else "step done", extra=details)
