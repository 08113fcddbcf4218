"""What the migration job and the waiting pods run."""

import pytest

from rotorwatch_services.cli import db as commands
from rotorwatch_services.db import database
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.settings import Settings


def test_upgrade_waits_for_a_server_that_is_not_up_yet(cli, monkeypatch, postgres, tmp_path):
    """The server's socket appears only during the third pause."""
    pauses, late = [], tmp_path / "s"

    def pause(seconds):
        pauses.append(seconds)
        if len(pauses) == 3:
            late.symlink_to(postgres.scratch)

    monkeypatch.setattr(commands, "sleep", pause)
    monkeypatch.setenv("ROTORWATCH_DATABASE_URL", f"postgresql://postgres@/postgres?host={late}")
    monkeypatch.setenv("ROTORWATCH_NAMESPACE", "late")
    assert cli("db", "upgrade")[0] == 2
    status, printed = cli("db", "upgrade", "--wait")
    assert (status, len(pauses), printed.count("Waiting")) == (0, 3, 1)
    assert cli("db", "wait") == (0, "The database is ready.\n")


@pytest.fixture
def configure(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("ROTORWATCH_DATA_DIR", str(tmp_path))
    cli("db", "upgrade")

    def run(name, text):
        (tmp_path / "farm.yaml").write_text(text)
        return cli("db", "configure", name, tmp_path / "farm.yaml")

    return run


def test_configure_creates_a_farm_and_then_replaces_its_settings(configure):
    assert configure("north", "timezone: Europe/Oslo")[0] == 0
    assert configure("north", "rated_power_kw: 3000")[0] == 0
    with (engine := database.connect(Settings())).connect() as db:
        config = get_farm(db, "north").config
    engine.dispose()
    assert (config.timezone, config.rated_power_kw) == (None, 3000)


@pytest.mark.parametrize(
    ("name", "text", "told"),
    [
        ("north/1", "", "a name is up to 63"),
        ("north", "schedule: {scan_cronn: x}", "schedule.scan_cronn: unknown key"),
        ("north", "schedule: {scan_cron: daily}", "daily"),
    ],
)
def test_configure_refuses_bad_input(configure, name, text, told):
    status, printed = configure(name, text)
    assert status == 2 and told in printed
