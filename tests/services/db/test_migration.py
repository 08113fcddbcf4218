"""From revision 0001, with what release 0.1.0 stored; on TimescaleDB, in compressed chunks."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.runtime.migration import MigrationContext

from rotorwatch_services.db import database, tables
from rotorwatch_services.farms import failure_log
from rotorwatch_services.farms.samples import StoredSamples, load_samples
from rotorwatch_services.settings import Settings
from rotorwatch_services.sql.copy import copy_in
from tests.farms import BEARING, OIL, day, heated
from tests.services.servers import compress_chunks
from tests.services.stepwise import Service

RELEASE = Path(__file__).parents[2] / "releases" / "0.1.0"
SCADA = pd.read_csv(RELEASE / "scada.csv", parse_dates=["time"])


def copy_to_postgres(source, target):
    with source.connect() as old, target.begin() as db:
        config = Config(attributes={"connection": db})
        config.set_main_option("script_location", str(database._MIGRATIONS))
        command.upgrade(config, "0001")
        for table in tables.metadata.sorted_tables:
            if table is tables.samples or not sa.inspect(old).has_table(table.name):
                continue
            names = [column["name"] for column in sa.inspect(old).get_columns(table.name)]
            columns = [sa.column(name, table.c[name].type) for name in names]
            released = sa.table(table.name, *columns)
            if rows := old.execute(released.select()).mappings().all():
                db.execute(released.insert(), rows)
                if "id" in names:
                    sequence = sa.func.pg_get_serial_sequence(table.name, "id")
                    db.execute(sa.select(sa.func.setval(sequence, max(r["id"] for r in rows))))
        slots = old.scalar(sa.select(tables.farms.c.slots))
        held = load_samples(old, 1, slots, day(0), day(65))
        copy_in(db, 1, held.index, held.to_numpy())
        compress_chunks(db)


@pytest.fixture(params=["sqlite", "postgresql"])
def old(request, tmp_path):
    """The services on the migrated database."""
    settings = Settings(data_dir=tmp_path)
    stored = gzip.decompress((RELEASE / "database.sqlite.gz").read_bytes())
    (tmp_path / "rotorwatch.db").write_bytes(stored)
    engines = [database.connect(settings)]
    with engines[0].begin() as db:
        assert MigrationContext.configure(db).get_current_revision() == "0001"
        db.exec_driver_sql("UPDATE alerts SET state = 'dismissed', outcome = 'none'")
    if request.param == "postgresql":
        settings = Settings(database_url=request.getfixturevalue("database_url"))
        engines.append(database.connect(settings))
        copy_to_postgres(*engines)
    database.upgrade(engines[-1])
    service = Service(settings)
    yield service
    for engine in (*engines, service.runtime.engine):
        engine.dispose()


def oil(service):
    service.merge()
    return service.ask(lambda db, farm: StoredSamples(db, farm)["T1"][OIL])


def test_an_old_database_is_whole_and_all_that_is_new_works_on_it(old):
    assert (
        old.ask(lambda db, _: compare_metadata(MigrationContext.configure(db), tables.metadata))
        == []
    )
    before = oil(old)
    np.testing.assert_allclose(before, SCADA[OIL][: 65 * 24], rtol=1e-6)

    old.delete_upload(old.post(heated(SCADA, "T1", [OIL], 30, first=0)).id)
    pd.testing.assert_series_equal(oil(old), before)

    old.post(heated(SCADA, "T1", [OIL, BEARING], 6, first=65)[65 * 24 :])
    assert old.scan().state == "done"
    [alert] = old.rows(tables.alerts, kind="overheating")
    assert (alert.id, alert.state) == (1, "new")
    assert [a.action for a in old.rows(tables.alert_actions)] == ["acknowledge", "escalate"]

    old.ask(lambda db, farm: failure_log.correct_entry(db, farm, 1, "me", time=day(3)))
    old.configure(timezone="Asia/Tokyo")  # its times carry a zone, so none moves
    assert [entry.time for entry in old.rows(tables.failures)] == [day(3)]
    assert oil(old).index[0] == day(0)

    old.delete_upload(1)
    assert (oil(old).index[0], len(oil(old))) == (day(65), 10 * 24)


def test_deleting_an_old_upload_takes_its_turbines_columns_and_alerts(old):
    old.delete_upload(1)
    assert (old.rows(tables.turbines), old.rows(tables.samples), old.alerts) == ([], [], {})
    assert old.ask(lambda _, farm: (farm.config.columns, farm.active_model)) == ({}, None)
