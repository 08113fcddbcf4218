import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from rotorwatch.errors import InputError
from rotorwatch_services.db import database, tables
from rotorwatch_services.settings import Settings
from tests.services.api.serving import sqlite_only
from tests.services.stack import ROTORWATCH, environment

A_FARM = tables.farms.insert().values(name="north", config={})


@contextmanager
def opened(**settings):
    engine = database.connect(Settings(**settings))
    try:
        yield engine
    finally:
        engine.dispose()


def test_the_migrations_make_the_tables_that_the_code_expects(engine):
    with engine.connect() as db:
        assert compare_metadata(MigrationContext.configure(db), tables.metadata) == []


def test_two_upgrades_at_once_both_succeed(settings, tmp_path):
    given = {"data_dir": tmp_path / "new"}
    if settings.database_url:
        given = {"database_url": settings.database_url.get_secret_value(), "namespace": "new"}
    command = [ROTORWATCH, "db", "upgrade"]
    both = [subprocess.Popen(command, env=environment(**given)) for _ in range(2)]
    assert [process.wait() for process in both] == [0, 0]
    with opened(**given) as engine:
        database.require_current(engine)


def test_a_namespace_sees_nothing_of_another(database_url):
    with opened(database_url=database_url) as plain, plain.connect() as outer:
        database.upgrade(plain)
        with opened(database_url=database_url, namespace="north-sea") as engine:
            with pytest.raises(database.DatabaseError, match="rotorwatch db upgrade"):
                database.require_current(engine)
            database.upgrade(engine)
            with engine.begin() as db:
                db.execute(A_FARM)
        assert outer.scalar(sa.text("SELECT count(*) FROM farms")) == 0
        assert outer.scalar(sa.text('SELECT count(*) FROM "north-sea".farms')) == 1


def test_a_newer_schema_is_refused(engine):
    with engine.begin() as db:
        db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    for attempt in database.require_current, database.upgrade:
        with pytest.raises(database.DatabaseError, match=r"\(9999\) is newer"):
            attempt(engine)


def test_foreign_keys_hold(engine):
    with pytest.raises(sa.exc.IntegrityError), engine.begin() as db:
        db.execute(tables.notices.insert().values(farm_id=404, message=""))


def test_a_reader_blocks_no_writer_and_sees_its_commit(engine):
    with engine.begin() as reader:
        assert reader.execute(tables.farms.select()).all() == []
        with engine.begin() as writer:
            writer.execute(A_FARM)
        assert reader.execute(tables.farms.update().values(name="south")).rowcount == 1


def test_blobs_are_stored_uncompressed_under_either_spelling_of_the_url(database_url):
    with opened(database_url="postgres://" + database_url.split("://")[1]) as engine:
        database.upgrade(engine)
        query = (
            "SELECT DISTINCT attstorage FROM pg_attribute JOIN pg_class ON oid = attrelid "
            "WHERE atttypid = 'bytea'::regtype AND relnamespace = 'public'::regnamespace"
        )
        with engine.connect() as db:
            assert db.scalars(sa.text(query)).all() == ["e"]


@pytest.mark.parametrize("url", ["mysql://me:hush@db/x", "hush", "postgresql://me:hush@db:port/x"])
def test_a_wrong_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError, match="ROTORWATCH_DATABASE_URL") as refused:
        database.connect(Settings(database_url=url))
    assert "hush" not in str(refused.value)


def test_a_server_that_is_down_is_told_plainly(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("ROTORWATCH_DATABASE_URL", f"postgresql://me:hush@/x?host={tmp_path}")
    status, printed = cli("db", "upgrade")
    assert status == 2
    assert "cannot be opened" in printed
    assert "hush" not in printed


def test_a_refused_statement_is_no_outage_but_a_lost_connection_is(database_url):
    limit = "DO $$ BEGIN RAISE 'limit' USING ERRCODE = 'configuration_limit_exceeded'; END $$"
    verdicts = []
    with opened(database_url=database_url) as engine:
        for statement in (limit, "SELECT pg_terminate_backend(pg_backend_pid())"):
            with pytest.raises(sa.exc.OperationalError) as raised, engine.connect() as db:
                db.exec_driver_sql(statement)
            verdicts.append(database.is_outage(raised.value))
    assert verdicts == [False, True]


@sqlite_only
def test_a_statement_that_sqlite_cannot_run_is_no_outage(engine):
    with pytest.raises(sa.exc.OperationalError) as raised, engine.connect() as db:
        db.exec_driver_sql("SELECT FROM")
    assert not database.is_outage(raised.value)


def test_too_old_a_sqlite_is_told_at_the_start(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 26, 0))
    status, printed = cli("keys", "create", "--role", "read", "--data-dir", tmp_path)
    assert (status, "needs 3.30 or later" in printed) == (2, True)


def test_no_statement_needs_returning_which_sqlite_3_34_lacks():
    sources = Path(database.__file__).parents[1].rglob("*.py")
    assert [path.name for path in sources if ".returning(" in path.read_text()] == []
