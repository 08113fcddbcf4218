"""Making databases, and waiting for what other threads and processes do."""

import tempfile
import time
import uuid
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import sqlalchemy as sa

from rotorwatch_services.db import database
from rotorwatch_services.settings import Settings


def administer(server_url, *statements):
    """Runs statements that PostgreSQL refuses inside a transaction."""
    url = sa.make_url(server_url).set(drivername="postgresql+psycopg2")
    with sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool).connect() as db:
        for statement in statements:
            db.exec_driver_sql(statement)


@contextmanager
def new_database(server_url, copy_of=None):
    """The URL of a PostgreSQL database: an empty one, or a copy of the one at the URL `copy_of`."""
    name = f"rotorwatch_test_{uuid.uuid4().hex}"
    template = f"TEMPLATE {sa.make_url(copy_of).database} STRATEGY FILE_COPY" if copy_of else ""
    administer(server_url, f"CREATE DATABASE {name} {template}")
    try:
        yield sa.make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        administer(server_url, f"DROP DATABASE {name} WITH (FORCE)")


def migrate(settings):
    engine = database.connect(settings)
    database.upgrade(engine)
    engine.dispose()


def new_sqlite(data_dir):
    """Puts a migrated database in this folder."""
    data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    (data_dir / "rotorwatch.db").write_bytes(_migrated_sqlite())


@cache
def _migrated_sqlite():
    with tempfile.TemporaryDirectory() as folder:
        migrate(Settings(database_url=None, data_dir=folder))
        return Path(folder, "rotorwatch.db").read_bytes()


def wait_for(condition, seconds=240):
    """The first true value of `condition()`. The limit is only there to end a test that hangs."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        assert waited < seconds, "waited in vain"
        time.sleep(min(0.005 + waited / 10, 0.25))  # asking often slows what is waited for
    return value


def compress_chunks(db):
    """If the samples are a hypertable. Its own job is paused, so that it does not interfere."""
    if not db.scalar(sa.text("SELECT to_regclass('timescaledb_information.jobs')")):
        return
    jobs = "timescaledb_information.jobs WHERE hypertable_name = 'samples'"
    paused = f"SELECT proc_name, public.alter_job(job_id, scheduled => false) FROM {jobs}"
    assert db.scalars(sa.text(paused)).all() == ["policy_compression"]
    db.exec_driver_sql("SELECT public.compress_chunk(c) FROM public.show_chunks('samples') c")
    states = "SELECT DISTINCT is_compressed FROM timescaledb_information.chunks"
    assert db.scalars(sa.text(states)).all() == [True]
