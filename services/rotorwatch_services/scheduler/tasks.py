"""The tasks there are, and the runtime that sends them."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pkgutil import resolve_name

from structlog.contextvars import bound_contextvars

from rotorwatch.errors import InputError
from rotorwatch_services.db import database
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import run_embedded
from rotorwatch_services.settings import Settings

log = logging.getLogger(__name__)

# Each takes the runtime and an id, and is harmless to run twice. They are imported on first use,
# so that a process loads only what its queues need.
TASKS = {
    "merge": "rotorwatch_services.uploads.merge:merge_batches",
    "step": "rotorwatch_services.scheduler.steps:run_step",
    "trial": "rotorwatch_services.inference.tuning:try_parameters",
    "deliver": "rotorwatch_services.notices.deliveries:deliver",
}


def run_task(runtime: Runtime, name: str, subject_id: int) -> None:
    """A failure is only logged: the work is still on record, and the tick sends it again."""
    started = time.monotonic()
    with bound_contextvars(task=name, id=subject_id):
        try:
            resolve_name(TASKS[name])(runtime, subject_id)
        except Exception:
            log.exception("Task failed")
        else:
            log.info("Task ended", extra={"seconds": round(time.monotonic() - started, 3)})


@contextmanager
def open_runtime(settings: Settings) -> Iterator[Runtime]:
    """With Redis, tasks go to the workers. Without, a thread runs them and the tick."""
    if settings.redis_url and not settings.database_url:
        raise InputError(
            "ROTORWATCH_REDIS_URL is set without ROTORWATCH_DATABASE_URL; workers need PostgreSQL."
        )
    engine = database.connect(settings)
    try:
        if settings.database_url:
            database.require_current(engine)
        else:
            database.upgrade(engine)
        if settings.redis_url:
            from rotorwatch_services.scheduler.celery_app import CelerySender

            with closing(CelerySender(settings)) as send:
                yield Runtime(settings, engine, send)
        else:
            with run_embedded(settings, engine, run_task) as runtime:
                yield runtime
    finally:
        engine.dispose()
