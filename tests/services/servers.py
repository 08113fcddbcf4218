"""Making databases, and waiting for what other threads and processes do."""

import time
import uuid
from contextlib import contextmanager

import sqlalchemy as sa


@contextmanager
def new_database(server_url):
    url = sa.make_url(server_url)
    name = f"rotorwatch_test_{uuid.uuid4().hex}"
    admin = sa.create_engine(
        url.set(drivername="postgresql+psycopg2"),
        isolation_level="AUTOCOMMIT",
        poolclass=sa.NullPool,
    )
    with admin.connect() as db:
        db.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with admin.connect() as db:
            db.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


def wait_for(condition, seconds=240):
    """The first true value of `condition()`. The limit is only there to end a test that hangs."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value
