"""The long-running processes: a Celery worker, and Celery beat."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from celery import Celery, beat, bootsteps, signals
from celery.worker import state

from rotorwatch_services.runtime import Queue, Runtime
from rotorwatch_services.scheduler.celery_app import CelerySender, create_celery
from rotorwatch_services.scheduler.tasks import TASKS, run_task
from rotorwatch_services.scheduler.tick import tick

log = logging.getLogger(__name__)

_HEARTBEAT_SECONDS = 5


def run_worker(
    runtime: Runtime, queues: Sequence[Queue], heartbeat: Path | None, device: str | None
) -> int:
    """One task at a time until SIGTERM, which lets the task in hand finish. Gives the exit status.

    The solo pool never forks, so CUDA works. If a task kills the process, the process's supervisor
    restarts it and the tick sends the task again; `task_reject_on_worker_lost` plays no part.
    `device` is where its networks run, for the log.
    """
    app = create_celery(runtime.settings)
    for name in TASKS:
        app.task(name=name, shared=False)(_task(runtime, name))

    def on_ready(**_: object) -> None:
        log.info("Worker ready", extra={"queues": queues} | ({"device": device} if device else {}))

    signals.worker_ready.connect(on_ready, weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # Celery then leaves ours alone
    if heartbeat:
        _show_life(app, runtime, heartbeat)
    worker = app.Worker(
        queues=list(queues),
        pool_cls="solo",
        concurrency=1,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return worker.exitcode or 0


def run_scheduler(runtime: Runtime, heartbeat: Path | None) -> None:
    """Beat runs the tick itself: on a queue it would wait behind the work that it is to rescue."""

    def on_time() -> None:
        tick(runtime)
        if heartbeat:
            heartbeat.touch()

    class InProcess(beat.Scheduler):  # type: ignore[misc]
        producer = None

        def apply_entry(self, entry: object, producer: object = None) -> None:
            on_time()

    app = create_celery(runtime.settings)
    app.conf.beat_schedule = {"tick": {"task": "tick", "schedule": runtime.settings.tick_seconds}}
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # beat stops quietly on this
    log.info("Scheduler ready")
    beat.Service(app, scheduler_cls=InProcess).start()


def _task(runtime: Runtime, name: str) -> Callable[[int], None]:
    def task(subject_id: int) -> None:
        run_task(runtime, name, subject_id)

    return task


def _show_life(app: Celery, runtime: Runtime, heartbeat: Path) -> None:
    """The consumer's own loop touches the file, so that it goes stale if that loop is stuck."""

    class Pulse(bootsteps.StartStopStep):  # type: ignore[misc]
        entry: Any = None

        def start(self, consumer: Any) -> None:  # again after each reconnection
            if self.entry:
                self.entry.cancel()
            self.entry = consumer.timer.call_repeatedly(_HEARTBEAT_SECONDS, heartbeat.touch)

    def stand_in() -> None:
        """The loop rests during a task and while Redis is down. A restart would cure neither."""
        assert isinstance(runtime.send, CelerySender)
        while True:
            time.sleep(_HEARTBEAT_SECONDS)
            if state.active_requests or runtime.send.depth("ingestion") is None:
                heartbeat.touch()

    app.steps["consumer"].add(Pulse)
    threading.Thread(target=stand_in, daemon=True).start()
