"""Tuning, fine-tuning and the alarm rules through the store, against the library."""

import pytest
from pydantic import SecretStr

import rotorwatch
from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.detection.model_file import dump_detector
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.config_file import load_config
from rotorwatch.tuning.search import search
from rotorwatch_services import tunings
from rotorwatch_services.errors import ConflictError
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.inference import tuning as worker
from rotorwatch_services.runtime import Runtime
from rotorwatch_services.scheduler.tasks import open_runtime
from rotorwatch_services.tunings import get_tuning
from tests.detection.alerts.rules.test_every_rule import with_spread
from tests.farms import BEARING, OIL, QUICK, day, during, heated, toy_farm
from tests.services.api.serving import ADMIN_KEY, NORTH, serving, sqlite_only
from tests.services.servers import wait_for
from tests.services.test_pipeline import service  # noqa: F401

FARM = heated(toy_farm(2, 100), "T2", [OIL, BEARING], 8, first=85)
LINEAR = {"model": {"name": "linear"}}


@pytest.fixture
def scanned(service):  # noqa: F811
    service.configure(**LINEAR)
    service.post(FARM)
    service.scan(train_until=day(60))
    return service


def tuning_of(scanned, tuning_id):
    return scanned.ask(lambda db, farm: get_tuning(db, farm, tuning_id))


def work_until_ended(scanned, tuning_id):
    """The tick's recovery, then every message twice and the newest first."""
    impatient = scanned.runtime.settings.model_copy(update={"tick_seconds": 1e-6})
    runtime = Runtime(impatient, scanned.runtime.engine, scanned.runtime.send)

    def ended():
        tunings.recover(runtime)
        while scanned.tasks:
            queue, task, trial_id = scanned.tasks.pop()
            assert (queue, task, type(trial_id)) == ("inference", "trial", int)
            for _ in range(2):
                try:  # noqa: SIM105
                    worker.try_parameters(runtime, trial_id)
                except SystemExit:
                    pass
        return tuning_of(scanned, tuning_id)["state"] != "running"

    wait_for(ended)
    return tuning_of(scanned, tuning_id)


def dying(times):
    """A trial that takes its worker down in the middle of its transaction."""
    deaths, real = iter(range(times)), worker.run_trial

    def run_trial(*args):
        if next(deaths, None) is not None:
            raise SystemExit
        return real(*args)

    return run_trial


def test_workers_give_the_local_result_despite_lost_messages_and_deaths(scanned, monkeypatch):
    tuning_id = tunings.request_tuning(scanned.runtime, "north", 10)
    assert tunings.request_tuning(scanned.runtime, "north", 10) == tuning_id
    with pytest.raises(ConflictError, match="is running"):
        tunings.request_tuning(scanned.runtime, "north", 11)
    assert len(scanned.tasks) == 4
    scanned.tasks.clear()
    monkeypatch.setattr(worker, "run_trial", dying(3))
    ended = work_until_ended(scanned, tuning_id)["ended"]
    local = search(read_and_clean(FARM, None, None, FarmConfig(**LINEAR), day(60)), 10)
    assert [trial.params for trial in ended] == [trial.params for trial in local]
    assert [t.final.loss_k for t in ended] == pytest.approx([t.final.loss_k for t in local])


@sqlite_only
def test_a_trial_that_always_kills_its_worker_fails_the_search(scanned, monkeypatch):
    monkeypatch.setattr(worker, "run_trial", dying(1000))
    tuning = work_until_ended(scanned, tunings.request_tuning(scanned.runtime, "north", 1))
    assert (tuning["state"], tuning["config"]) == ("failed", None)
    assert "enough memory" in tuning["error"]


@sqlite_only
def test_the_command_tunes_on_a_server(scanned, settings, cli, tmp_path):
    keyed = settings.model_copy(update={"admin_key": SecretStr(ADMIN_KEY)})
    with open_runtime(keyed) as runtime, serving(runtime) as api:
        where = "--url", api.base_url, "--farm", "north", "--key", ADMIN_KEY
        status, printed = cli("tune", *where, "--trials", 6, "--out", tmp_path / "farm.yaml")
        assert status == 0, printed
        assert api.post(f"{NORTH}/tunings", json={"model": "fleet-median"}).is_client_error
        assert api.post(f"{NORTH}/scans", json={"from_model": 9}).status_code == 404
    assert load_config(tmp_path / "farm.yaml").model.params["half_life_h"] < 2


@sqlite_only
def test_a_scan_fine_tunes_a_stored_model_as_the_library_does(service, tmp_path):  # noqa: F811
    farm = FARM[~during(FARM, "T2", 0, 65)]
    service.post(farm)
    service.scan(train_until=day(60))
    (path := tmp_path / "model").write_bytes(dump_detector(service.ask(active_detector)))
    scan = service.scan(train_until=day(75), from_model=1)
    assert (scan.state, scan.model_version) == ("done", 2)
    [expected] = rotorwatch.scan(farm, model=path, train_until=day(75)).alerts
    assert (expected.turbine, [*service.alerts.values()]) == ("T2", [expected])
    assert service.scan(from_model=1).model_version == 1
    assert "give a later train_until" in service.scan(train_until=day(50), from_model=1).error


@sqlite_only
@pytest.mark.parametrize("rule", ["dhi", "mad-iod"])
def test_a_rule_gives_the_library_s_alerts_in_instalments(service, monkeypatch, rule):  # noqa: F811
    with_spread(monkeypatch)
    service.configure(alerts={"rule": rule})
    for part in FARM[FARM["time"] < day(80)], FARM[FARM["time"] >= day(80)]:
        service.post(part)
        service.scan(train_until=day(60))
    expected = rotorwatch.scan(FARM, config=QUICK | {"alerts": {"rule": rule}}, train_until=day(60))
    assert expected.alerts
    assert set(service.alerts.values()) == set(expected.alerts)
