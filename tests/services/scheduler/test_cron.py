from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import get_farm, update_farm
from rotorwatch_services.farms.schedule import check_cron, next_time
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler import tick
from rotorwatch_services.scheduler.cron import start_due_scans
from rotorwatch_services.scheduler.tasks import open_runtime
from tests.services.servers import wait_for

LONG_AGO = pd.Timestamp("2020-01-01", tz="UTC")


@pytest.fixture
def idle(settings, engine):
    """A runtime whose tasks nobody runs."""
    return Runtime(settings, engine, lambda *_: None)


def scheduled_farm(engine, name="north", due=LONG_AGO, with_data=True):
    config = FarmConfig(timezone="Asia/Tokyo", schedule={"scan_cron": "0 6 1 1 *"})
    with engine.begin() as db:
        farm = configure(db, name, config)
        update_farm(db, farm.id, next_scan_at=due)
        if with_data:
            times = {"first_sample_at": LONG_AGO, "last_sample_at": LONG_AGO}
            db.execute(tables.turbines.insert().values(farm_id=farm.id, name="T1", **times))
    return farm


def scans(engine):
    with engine.connect() as db:
        return db.execute(tables.scans.select()).all()


@pytest.mark.parametrize(
    ("cron", "after", "wanted"),
    [
        ("0 6 * * *", "2025-01-10 05:00", "2025-01-11 05:00"),
        ("0 6 * * *", "2025-07-10 03:00", "2025-07-10 04:00"),
        ("30 2 * * *", "2025-03-29 12:00", "2025-03-30 01:00"),  # 02:30 is skipped that night
        ("30 2 * * *", "2025-10-26 00:30", "2025-10-27 01:30"),  # and comes twice in this one
        ("0 * * * *", "2025-10-26 00:00", "2025-10-26 01:00"),
        ("0 0 * * MON", "2025-01-01 00:00", "2025-01-05 23:00"),
    ],
)
def test_times_are_on_the_farms_clock(cron, after, wanted):
    found = next_time(cron, "Europe/Berlin", pd.Timestamp(after, tz="UTC"))
    assert found == pd.Timestamp(wanted, tz="UTC")


@pytest.mark.parametrize(
    "text", ["", "daily", "* * * * * *", "61 * * * *", "0 0 30 2 *", "² * * * *"]
)
def test_a_bad_schedule_is_refused(text):
    with pytest.raises(InputError, match=r"schedule\.scan_cron"):
        check_cron(text)


def test_a_new_schedule_waits_for_its_time(idle, engine):
    scheduled_farm(engine, due=None)
    start_due_scans(idle)
    start_due_scans(idle)
    with engine.connect() as db:
        due = get_farm(db, "north").next_scan_at
    assert f"{due:%m-%d %H:%M}" == "12-31 21:00"
    assert due > now()
    assert scans(engine) == []


def test_missed_turns_and_several_schedulers_give_one_scan(idle, engine):
    farm = scheduled_farm(engine)
    scheduled_farm(engine, "empty", with_data=False)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(start_due_scans, [idle] * 8))
    assert [(scan.farm_id, scan.trigger) for scan in scans(engine)] == [(farm.id, "schedule")]


def test_a_turn_waits_for_the_scan_before_it(idle, engine):
    farm = scheduled_farm(engine)
    start_due_scans(idle)
    with engine.begin() as db:
        update_farm(db, farm.id, next_scan_at=LONG_AGO)
    start_due_scans(idle)
    assert len(scans(engine)) == 1
    with engine.begin() as db:
        db.execute(tables.scans.update().values(state="done"))
    start_due_scans(idle)
    assert len(scans(engine)) == 2


def test_the_embedded_tick_starts_scans_though_one_part_fails(
    settings, engine, monkeypatch, caplog
):
    monkeypatch.setattr(tick, "PARTS", ("math:sqrt", *tick.PARTS))
    scheduled_farm(engine)
    with open_runtime(settings):
        assert wait_for(lambda: scans(engine))[0].trigger == "schedule"
    assert {record.part for record in caplog.records if hasattr(record, "part")} == {"math:sqrt"}
