"""Whatever breaks, each scan ends, no acknowledged row is lost and no alert is doubled."""

import json
import os
import signal
from contextlib import contextmanager
from dataclasses import asdict
from itertools import count
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

import rotorwatch
from deploy.servers import Valkey
from rotorwatch_services.db import tables
from tests import farms as toy
from tests.services.servers import new_database, wait_for
from tests.services.stack import RemoteFarm, Stack, assert_same_alerts

TRAIN_UNTIL = toy.day(toy.TRAINING_DAYS)
SCADA = toy.heated(toy.toy_farm(days=130), "T2", [toy.OIL, toy.BEARING], 9, first=100)
WORKERS = {
    "learner": ["inference"],
    "others": ["ingestion", "cleaning", "anomaly_filter", "diagnosis"],
    "scheduler": ["scheduler"],
    "second-scheduler": ["scheduler"],
}
NUMBERS = count()


@pytest.fixture(scope="module")
def wanted():
    alerts = rotorwatch.scan(SCADA, config=toy.CONFIG, train_until=TRAIN_UNTIL).alerts
    return pd.DataFrame(map(asdict, alerts))


@pytest.fixture(scope="module")
def valkey():
    with Valkey() as server:
        yield server


@pytest.fixture(scope="module")
def stack(postgres, valkey, tmp_path_factory):
    with (
        new_database(postgres.url) as url,
        Stack(tmp_path_factory.mktemp("stack"), database_url=url, redis_url=valkey.url) as stack,
    ):
        for name in WORKERS:
            start(stack, name)
        with stack.serving():
            yield stack


@pytest.fixture
def farm(stack):
    config = toy.CONFIG.model_dump(mode="json")
    return RemoteFarm(stack.http, f"farm-{next(NUMBERS)}", config, stack.wait_for)


def start(stack, name):
    stack.start(name, "worker", *WORKERS[name], "--heartbeat", stack.folder / f"{name}.alive")


def ask(stack, query):
    with stack.engine.connect() as db:
        return db.scalar(query)


@contextmanager
def held_in_mid_task(stack, farm, table):
    """Starts a scan, and holds the first task that writes to this table at that very point."""
    waiting = f"SELECT count(*) FROM pg_locks WHERE relation = '{table}'::regclass AND NOT granted"
    with stack.engine.connect() as db:
        db.exec_driver_sql(f"LOCK TABLE {table} IN SHARE MODE")
        try:
            farm.post_scada(SCADA)
            if table == "samples":  # a request must not wait for the merge that is held
                stack.wait_for(lambda: ask(stack, sa.text(waiting)))
            scan_id = farm.request_scan(TRAIN_UNTIL)
            stack.wait_for(lambda: ask(stack, sa.text(waiting)))
            yield scan_id
        finally:
            db.invalidate()  # the server may have gone


def assert_unharmed(stack, farm, scan_id, wanted):
    farm.await_scan(scan_id)
    assert_same_alerts(farm.alerts(), wanted)

    def stored(rows):
        query = sa.select(sa.func.count()).select_from(rows).where(tables.farms.c.name == farm.name)
        return ask(stack, query)

    of_turbine = tables.samples.c.turbine_id == tables.turbines.c.id
    assert stored(tables.farms.join(tables.turbines).join(tables.samples, of_turbine)) == len(SCADA)
    assert stored(tables.farms.join(tables.alerts)) == len(wanted)
    assert stored(tables.farms.join(tables.models)) == 1


@pytest.mark.parametrize(
    ("worker", "table"), [("others", "samples"), ("learner", "models"), ("others", "alerts")]
)
def test_a_worker_is_killed_in_mid_task(stack, farm, wanted, worker, table):
    with held_in_mid_task(stack, farm, table) as scan_id:
        stack.kill(worker)
    start(stack, worker)
    assert_unharmed(stack, farm, scan_id, wanted)


def test_redis_is_wiped_with_tasks_waiting(stack, farm, wanted, valkey):
    with held_in_mid_task(stack, farm, "blocks") as scan_id:
        stack.wait_for(lambda: valkey.command("LLEN", "rotorwatch:cleaning"))
        valkey.command("FLUSHALL")
    assert_unharmed(stack, farm, scan_id, wanted)


def test_data_and_scans_are_accepted_while_redis_is_down(stack, farm, wanted, valkey):
    valkey.stop()
    try:
        farm.post_scada(SCADA)
        scan_id = farm.request_scan(TRAIN_UNTIL)
    finally:
        valkey.start()
    assert_unharmed(stack, farm, scan_id, wanted)
    (heartbeat := stack.folder / "learner.alive").unlink()
    stack.wait_for(heartbeat.exists)  # now idle, on a new connection


def test_postgresql_restarts_in_mid_task(stack, farm, wanted, postgres):
    with held_in_mid_task(stack, farm, "models") as scan_id:
        os.kill(stack.processes["learner"].pid, signal.SIGSTOP)  # or it might slip through
        try:
            postgres.stop()
        finally:
            os.kill(stack.processes["learner"].pid, signal.SIGCONT)
        wait_for(lambda: "Part of the tick failed" in stack.log("scheduler"))
        postgres.start()
    assert_unharmed(stack, farm, scan_id, wanted)


def test_scans_of_one_farm_take_turns(stack, farm, wanted):
    with held_in_mid_task(stack, farm, "models") as first:
        second = farm.request_scan(TRAIN_UNTIL)
        assert farm.call("GET", f"/scans/{second}")["state"] == "queued"
    assert_unharmed(stack, farm, second, wanted)
    scans = tables.scans.c
    ended = ask(stack, sa.select(scans.finished_at).filter_by(id=first))
    assert ended <= ask(stack, sa.select(scans.started_at).filter_by(id=second))


def test_a_worker_shows_life_in_a_long_task_and_finishes_it_on_sigterm(stack, farm, wanted):
    heartbeat = stack.folder / "learner.alive"
    with held_in_mid_task(stack, farm, "models") as scan_id:
        heartbeat.unlink()
        stack.wait_for(heartbeat.exists)
        learner = stack.processes.pop("learner")
        learner.terminate()
    try:
        learner.join(240)
        assert learner.exitcode == 0
        trained = sa.select(tables.models.c.id).join(tables.farms)
        assert ask(stack, trained.where(tables.farms.c.name == farm.name))
        last = json.loads(stack.log("learner").splitlines()[-1])
        assert (last["message"], last["task"]) == ("Task ended", "step")
    finally:
        start(stack, "learner")
    assert_unharmed(stack, farm, scan_id, wanted)


def test_only_the_inference_worker_loads_torch(stack, farm):
    farm.post_scada(SCADA)
    farm.scan(TRAIN_UNTIL)
    maps = {name: Path(f"/proc/{process.pid}/maps") for name, process in stack.processes.items()}
    if not maps["api"].exists():
        pytest.skip("needs /proc")
    assert [name for name, path in maps.items() if "libtorch" in path.read_text()] == ["learner"]


def test_the_scheduler_shows_life_and_stops_on_sigterm(stack):
    heartbeat = stack.folder / "second-scheduler.alive"
    for _ in range(2):
        heartbeat.unlink(missing_ok=True)
        stack.wait_for(heartbeat.exists)
    scheduler = stack.processes.pop("second-scheduler")
    scheduler.terminate()
    scheduler.join(240)
    assert scheduler.exitcode == 0
    start(stack, "second-scheduler")
