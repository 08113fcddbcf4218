"""Real servers for the services' tests.

ROTORWATCH_TEST_DATABASE_URL names another PostgreSQL to use, such as one with TimescaleDB. Its user
must be able to create databases.
"""

import os
import sqlite3
import tempfile
from pathlib import Path

import pytest
import sqlalchemy as sa

from deploy.servers import Postgres, Valkey
from rotorwatch_services.db import database
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.embedded import Backlog
from rotorwatch_services.scheduler.tasks import open_runtime
from rotorwatch_services.settings import Settings
from tests.services.api.serving import serving
from tests.services.servers import administer, migrate, new_database, new_sqlite


@sa.event.listens_for(sa.Pool, "checkout")
def _without_fsync(connection, *_):
    """In this process only. It matters only when the machine itself goes down."""
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = OFF")


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    """A developer's own ROTORWATCH_DATABASE_URL must never be written to."""
    for field in Settings.model_fields:
        monkeypatch.delenv(f"ROTORWATCH_{field.upper()}", raising=False)


@pytest.fixture(scope="session")
def postgres():
    """A server of our own, which a test may stop and start."""
    with (
        tempfile.TemporaryDirectory(prefix="rotorwatch-pg-") as folder,
        Postgres(Path(folder, "data")) as server,
    ):
        administer(server.url, "ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")
        yield server


@pytest.fixture(scope="session")
def postgres_url(request):
    outside = os.environ.get("ROTORWATCH_TEST_DATABASE_URL")
    return outside or request.getfixturevalue("postgres").url


@pytest.fixture
def database_url(postgres_url):
    """A new PostgreSQL database, not yet migrated."""
    with new_database(postgres_url) as url:
        yield url


@pytest.fixture(scope="session")
def template_url(postgres_url):
    """A migrated database to copy. None on another server: TimescaleDB's jobs keep it in use."""
    if os.environ.get("ROTORWATCH_TEST_DATABASE_URL"):
        yield None
        return
    with new_database(postgres_url) as url:
        migrate(Settings(database_url=url, namespace=None))
        yield url


@pytest.fixture
def migrated_url(postgres_url, template_url):
    """A new PostgreSQL database, migrated."""
    with new_database(postgres_url, copy_of=template_url) as url:
        if template_url is None:
            migrate(Settings(database_url=url))
        yield url


@pytest.fixture
def valkey():
    with Valkey() as server:
        yield server


@pytest.fixture
def redis_url(valkey):
    return valkey.url


@pytest.fixture(params=["sqlite", "postgresql"])
def settings(request, tmp_path):
    """For a new, migrated database of each kind."""
    url = request.getfixturevalue("migrated_url") if request.param == "postgresql" else None
    settings = Settings(database_url=url, data_dir=tmp_path / "data", tick_seconds=0.5)
    if url is None:
        new_sqlite(settings.data_dir)
    return settings


@pytest.fixture
def engine(settings):
    """The database alone: nothing runs in the background."""
    engine = database.connect(settings)
    yield engine
    engine.dispose()


@pytest.fixture
def runtime(settings):
    """Runs tasks and the tick on a background thread."""
    with open_runtime(settings) as runtime:
        yield runtime


@pytest.fixture
def idle(settings, engine):
    """A runtime whose tasks never run: nothing changes by itself, and no webhook is sent."""
    return Runtime(settings, engine, Backlog())


@pytest.fixture
def api(idle):
    """The admin's client of a real server that has the empty farm "north"."""
    with serving(idle) as client:
        client.put("/v1/farms/north", json={}).raise_for_status()
        yield client
