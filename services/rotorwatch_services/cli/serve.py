"""`rotorwatch serve` and `rotorwatch worker`: the processes of the services."""

from __future__ import annotations

import errno
import os
import signal
import socket
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorwatch_services.cli import terminal

if TYPE_CHECKING:
    from rotorwatch_services.runtime import Runtime

DataDir = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Folder of the database, unless ROTORWATCH_DATABASE_URL is set."
    ),
]


def serve(
    data_dir: DataDir = None,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0: any.")] = 8000,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 lets other machines in.")
    ] = "127.0.0.1",
) -> None:
    """Serve the web console and the HTTP API. They need no other server."""
    with suppress(KeyboardInterrupt), bound(host, port) as listener:
        # Stop as on Ctrl-C. Uvicorn ends its requests first, and then raises the signal again.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        from rotorwatch.errors import InputError
        from rotorwatch.models.devices import require_device
        from rotorwatch_services.api.server import http_server
        from rotorwatch_services.app import create_app
        from rotorwatch_services.logs import configure_logging
        from rotorwatch_services.scheduler.tasks import open_runtime
        from rotorwatch_services.settings import load_settings

        settings = load_settings(data_dir=data_dir)
        if settings.data_dir.is_file():
            raise InputError(f"--data-dir {settings.data_dir}: this is a file; give a folder.")
        if not settings.redis_url:  # it then runs the networks itself
            require_device()
        configure_logging()
        with open_runtime(settings) as runtime:
            server = http_server(create_app(runtime))
            _create_first_key(runtime)
            address = f"[{host}]" if ":" in host else host
            terminal.say(f"Serving on http://{address}:{listener.getsockname()[1]}", "bold")
            server.run([listener])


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
    from rotorwatch.models.devices import device_name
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
    # Before any task is taken, so that a worker without its GPU fails no scan.
    device = device_name() if "inference" in queues else None
    configure_logging()
    with open_runtime(settings) as runtime:
        if heartbeat:
            heartbeat.touch()
        if queues == ["scheduler"]:
            run_scheduler(runtime, heartbeat)
        else:
            ordered = [queue for queue in QUEUES if queue in queues]
            raise typer.Exit(run_worker(runtime, ordered, heartbeat, device))


def bound(host: str, port: int) -> socket.socket:
    """A listening socket. Open it first, so that a port in use is reported before any work."""
    from rotorwatch.errors import InputError

    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError is for a name that cannot be encoded
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise InputError(f"Port {port} is in use on {host}; give another --port.") from None
        raise InputError(
            f"Cannot listen on {host}:{port}: {error}; check --host and --port."
        ) from None
    # Asyncio does this only for sockets of its own making. Without it, replies wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _create_first_key(runtime: Runtime) -> None:
    """Create and print an admin key if nobody can sign in; with replicas, say how to make one."""
    from rotorwatch_services.access.keys import create_key, list_keys
    from rotorwatch_services.access.users import any_admin
    from rotorwatch_services.farms.changes import SYSTEM

    with runtime.engine.begin() as db:
        if runtime.settings.admin_key or any(key.revoked_at is None for key in list_keys(db)):
            return
        if any_admin(db):
            return
        if runtime.settings.redis_url:  # there are replicas, and their logs are collected
            terminal.say(
                "There is no key: set ROTORWATCH_ADMIN_KEY or run `rotorwatch keys create`."
            )
            return
        _, secret = create_key(db, "first admin", "admin", author=SYSTEM)
    terminal.say(f"Your admin key, shown this once: {secret}")
