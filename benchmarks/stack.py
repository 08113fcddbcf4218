"""The real services on loopback, for the benchmarks that go through them."""

import os
import re
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
import pandas as pd
import sqlalchemy as sa

from deploy.servers import Postgres, Valkey
from deploy.up import ROTORWATCH, addresses_of
from rotorwatch_services.db import database
from rotorwatch_services.runtime import QUEUES
from rotorwatch_services.settings import Settings

PARQUET = "application/vnd.apache.parquet"
POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Stack:
    """PostgreSQL, Valkey, and what a process needs to reach them."""

    engine: sa.Engine
    environment: dict[str, str]

    @contextmanager
    def api(self) -> Iterator[httpx.Client]:
        with self._running([["serve", "--port", "0"]], r"Serving on (\S+)\n") as (url,):
            headers = {"Authorization": f"Bearer {self.environment['ROTORWATCH_ADMIN_KEY']}"}
            with httpx.Client(base_url=url, headers=headers, timeout=600, trust_env=False) as http:
                yield http

    @contextmanager
    def workers(self, count: int) -> Iterator[None]:
        """The scheduler, and this many workers that each take every queue."""
        commands = [["worker", "scheduler"]] + [["worker", *QUEUES]] * count
        with self._running(commands, r"(?:Worker|Scheduler) ready"):
            yield

    def count(self, table: sa.Table, **equal: object) -> int:
        with self.engine.connect() as db:
            return db.scalar(sa.select(sa.func.count()).select_from(table).filter_by(**equal)) or 0

    @contextmanager
    def _running(self, commands: Sequence[list[str]], ready: str) -> Iterator[list[str]]:
        """Gives what matched `ready`, once each process has printed it."""
        with ExitStack() as held:
            log = held.enter_context(tempfile.NamedTemporaryFile("a"))
            processes = []
            for command in commands:
                process = subprocess.Popen(
                    [ROTORWATCH, *command], env=self.environment, stdout=log, stderr=log
                )
                processes.append(held.enter_context(process))
                held.callback(process.terminate)
            while len(found := re.findall(ready, Path(log.name).read_text())) < len(commands):
                if any(process.poll() is not None for process in processes):
                    sys.exit(Path(log.name).read_text())
                time.sleep(POLL_SECONDS)
            yield found


@contextmanager
def open_stack(folder: Path | None = None, *, redis: bool = True) -> Iterator[Stack]:
    """A `folder` keeps the database. Without Redis, the API runs the tasks itself."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        Postgres(Path(folder or scratch, "postgres")) as postgres,
        Valkey() as valkey,
    ):
        environment = {k: v for k, v in os.environ.items() if not k.startswith("ROTORWATCH_")}
        environment |= addresses_of(postgres, valkey) | {
            "ROTORWATCH_ADMIN_KEY": secrets.token_hex()
        }
        if not redis:
            del environment["ROTORWATCH_REDIS_URL"]
        engine = database.connect(Settings(database_url=postgres.url, namespace=None))
        try:
            database.upgrade(engine)
            yield Stack(engine, environment)
        finally:
            engine.dispose()


def post(http: httpx.Client, path: str, body: bytes, media_type: str = PARQUET) -> Any:
    reply = http.post(path, content=body, headers={"Content-Type": media_type})
    return reply.raise_for_status().json()


def start_scan(http: httpx.Client, farm: str, train_until: pd.Timestamp | None = None) -> str:
    """Gives the scan's path."""
    asked = {"train_until": train_until and train_until.isoformat()}
    return f"{farm}/scans/{http.post(f'{farm}/scans', json=asked).raise_for_status().json()['id']}"


def finished(http: httpx.Client, path: str) -> Any:
    """The scan, once it is done."""
    wait_for(lambda: http.get(path).raise_for_status().json()["finished_at"])
    scan = http.get(path).json()
    if scan["error"]:
        sys.exit(scan["error"])
    return scan


def wait_for(condition: Callable[[], object]) -> None:
    while not condition():
        time.sleep(POLL_SECONDS)
