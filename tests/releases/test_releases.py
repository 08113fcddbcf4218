"""What earlier releases stored still opens whole. Their folders must never be changed."""

import gzip
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
import yaml

import rotorwatch
from rotorwatch.farm.config_file import dump_config, load_config
from rotorwatch_services.db import tables
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.settings import Settings
from tests.farms import OIL, day
from tests.services.servers import migrate
from tests.services.stepwise import Service

pytestmark = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("[0-9]*")), ids=lambda folder: folder.name
)


def holds(new, old):
    """Keys may be added, but none lost or changed."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


def test_its_config_keeps_every_value(release):
    config = load_config(release / "farm.yaml")
    assert holds(
        yaml.safe_load(dump_config(config)), yaml.safe_load((release / "farm.yaml").read_text())
    )
    assert config.alerts.floor_k == 2.5


def test_its_model_still_finds_the_fault_at_its_size(release):
    result = rotorwatch.scan(
        release / "scada.csv",
        failures=release / "failures.csv",
        model=release / "model.safetensors",
    )
    [alert] = result.alerts
    assert (alert.turbine, alert.component, result.train_until) == ("T1", "gearbox", day(40))
    assert day(45) < alert.raised_at < day(52)
    assert alert.peak_excess_k == pytest.approx(8, abs=0.6)


@pytest.fixture
def settings(release, tmp_path):
    """Of its database, which is not yet migrated."""
    packed = (release / "database.sqlite.gz").read_bytes()
    (tmp_path / "rotorwatch.db").write_bytes(gzip.decompress(packed))
    return Settings(data_dir=tmp_path, database_url=None)


def test_migrating_its_database_loses_no_row(settings):
    def counts():
        with closing(sqlite3.connect(settings.data_dir / "rotorwatch.db")) as db:
            names = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
            return {n: db.execute(f"SELECT count(*) FROM {n}").fetchone()[0] for (n,) in names}

    before = counts()
    migrate(settings)
    after = counts()
    assert before["samples"] > 0
    assert [name for name, rows in before.items() if after.get(name, 0) < rows] == []


def test_its_database_keeps_samples_alerts_and_comments_and_scans_on(release, settings):
    migrate(settings)
    service = Service(settings)
    scada = pd.read_csv(release / "scada.csv", parse_dates=["time"])
    stored = service.ask(lambda db, farm: StoredSamples(db, farm)["T1"])
    assert stored[OIL].tolist() == pytest.approx(scada[scada["time"] < day(65)][OIL].tolist())

    service.post(scada[scada["time"] >= day(65)])
    scan = service.scan()
    assert (scan.state, scan.model_version) == ("done", 1)
    [alert] = service.rows(tables.alerts)
    assert (alert.id, alert.state, alert.closed_at) == (1, "acknowledged", None)
    assert [action.comment for action in service.rows(tables.alert_actions)] == ["On it"]
    service.runtime.engine.dispose()
