"""rotorwatch worker."""

import os
from pathlib import Path
from typing import Annotated

import typer


def worker(
    queues: Annotated[
        list[str],
        typer.Argument(
            metavar="QUEUE...",
            help="Any of ingestion, cleaning, inference, anomaly_filter and diagnosis; "
            "or scheduler, alone.",
        ),
    ],
    heartbeat: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Touch this file while alive, for a liveness probe."),
    ] = None,
) -> None:
    """Run tasks from Redis, or the scheduler. Needs ROTORWATCH_DATABASE_URL and _REDIS_URL."""
    # Before NumPy loads. Workers scale as processes, and their threads would fight for the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    from rotorwatch.errors import InputError
    from rotorwatch_services.logs import configure_logging
    from rotorwatch_services.runtime import QUEUES
    from rotorwatch_services.scheduler.tasks import open_runtime
    from rotorwatch_services.scheduler.worker import run_scheduler, run_worker
    from rotorwatch_services.settings import load_settings

    if queues != ["scheduler"] and not set(queues) <= set(QUEUES):
        raise InputError(
            f"Cannot run {' '.join(queues)}: name any of {', '.join(QUEUES)}; or scheduler, alone."
        )
    settings = load_settings()
    if not settings.redis_url:
        raise InputError(
            "A worker needs ROTORWATCH_REDIS_URL and ROTORWATCH_DATABASE_URL. "
            "Without Redis, `rotorwatch serve` runs the tasks itself."
        )
    configure_logging()
    with open_runtime(settings) as runtime:
        if heartbeat:
            heartbeat.touch()
        if queues == ["scheduler"]:
            run_scheduler(runtime, heartbeat)
        else:
            raise typer.Exit(run_worker(runtime, [q for q in QUEUES if q in queues], heartbeat))
