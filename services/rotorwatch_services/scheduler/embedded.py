"""Tasks and the tick on one thread of the serving process, in place of Redis and workers."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import Engine

from rotorwatch_services.runtime import Queue, Runtime
from rotorwatch_services.scheduler.tick import tick
from rotorwatch_services.settings import Settings

RunTask = Callable[[Runtime, str, int], None]


class Backlog:
    """A runtime's `send`: tasks in the order sent, each waiting at most once."""

    def __init__(self) -> None:
        self._waiting: dict[tuple[str, int], Queue] = {}
        self._changed = threading.Condition()
        self.closed = False

    def __call__(self, queue: Queue, task: str, subject_id: int) -> None:
        with self._changed:
            self._waiting[task, subject_id] = queue
            self._changed.notify()

    def take(self, timeout_seconds: float) -> tuple[str, int] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self.closed, timeout_seconds)
            if self.closed or not self._waiting:
                return None
            oldest = next(iter(self._waiting))
            del self._waiting[oldest]
            return oldest

    def depth(self, queue: Queue) -> int:
        with self._changed:
            return list(self._waiting.values()).count(queue)

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self._changed.notify()


@contextmanager
def run_embedded(settings: Settings, engine: Engine, run_task: RunTask) -> Iterator[Runtime]:
    """On leaving, the task in hand is finished. The next start sends the rest again."""
    backlog = Backlog()
    runtime = Runtime(settings, engine, backlog)

    def work() -> None:
        next_tick = 0.0
        while not backlog.closed:
            if time.monotonic() >= next_tick:
                tick(runtime)
                next_tick = time.monotonic() + settings.tick_seconds
            if task := backlog.take(next_tick - time.monotonic()):
                run_task(runtime, *task)

    thread = threading.Thread(target=work, name="tasks", daemon=True)
    thread.start()
    try:
        yield runtime
    finally:
        backlog.close()
        thread.join()
