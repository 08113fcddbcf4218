"""Where the workers run the networks, and how they say so."""

import logging

import numpy as np
import pytest

import rotorwatch
from rotorwatch.assessment import assess
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch.detection.detector import Detector
from rotorwatch.prognosis.network import Transformer
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.inference import assessing, scoring
from rotorwatch_services.results import blocks
from rotorwatch_services.scans.progress import get_scan
from rotorwatch_services.scheduler.stages import STAGES, Stage
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import QUICK, day
from tests.services.stepwise import Service, between
from tests.services.test_pipeline import FAILURES, FARM


@pytest.fixture
def service(settings, monkeypatch):
    monkeypatch.setenv("ROTORWATCH_DEVICE", "cpu")
    service = Service(settings)
    service.post(FAILURES, accept_failures)
    yield service
    service.runtime.engine.dispose()


def scanned(service, first, last):
    service.post(between(FARM, first, last))
    scan = service.scan(train_until=day(60))
    assert scan.error is None
    return service.ask(lambda db, farm: get_scan(db, farm, scan.id))


@pytest.mark.parametrize("command", [("worker", "cleaning", "inference"), ("serve", "--port", 0)])
def test_a_missing_device_stops_a_service_at_the_start(cli, monkeypatch, tmp_path, command):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROTORWATCH_DEVICE", "cuda:99")
    if command[0] == "worker":  # it stops before it connects to either
        monkeypatch.setenv("ROTORWATCH_REDIS_URL", f"redis+socket://{tmp_path}/absent")
        monkeypatch.setenv("ROTORWATCH_DATABASE_URL", f"postgresql:///none?host={tmp_path}")
    status, printed = cli(*command)
    assert status == 2
    assert "ROTORWATCH_DEVICE=cuda:99 cannot be used" in printed


def test_the_scan_the_model_and_the_log_name_the_device(service, caplog):
    with caplog.at_level(logging.INFO, "rotorwatch_services.scans.job"):
        assert scanned(service, 0, 61)["devices"] == ["cpu"]
        assert scanned(service, 61, 62)["devices"] == ["cpu"]
    assert [r.device for r in caplog.records if r.message == "network ran"] == ["cpu", "cpu"]
    [model] = service.rows(tables.models)
    assert "Trained on the device cpu." in model.notes


def test_a_model_without_a_network_names_a_device_only_once_the_transformer_runs(service):
    service.configure(model={"name": "linear"})
    assert scanned(service, 0, 63)["devices"] == []
    assert scanned(service, 63, 90)["devices"] == ["cpu"]


def test_a_gpu_worker_scores_turbines_in_batches_with_the_same_results(service, monkeypatch):
    reference = rotorwatch.scan(FARM, failures=FAILURES, config=QUICK, train_until=day(60))
    batches, score = [], Detector.score

    def counting(detector, data, *rest):
        batches.append(data.turbines)
        return score(detector, data, *rest)

    monkeypatch.setattr(Detector, "score", counting)
    monkeypatch.setattr(scoring, "runs_on_gpu", lambda _: True)
    monkeypatch.setattr(scoring, "_GPU_BATCH_TURBINES", 2)
    for period in (0, 100), (100, 150):
        assert scanned(service, *period)["devices"] == ["cpu"]
    assert batches == [("T1", "T2"), ("T3",)] * 2
    assert in_order(service.alerts.values()) == reference.alerts

    def stored(db, farm):
        turbines = list(turbines_of(db, farm.id).values())
        return blocks.load_scores(db, turbines, reference.scores.signals, reference.scores.hours)

    np.testing.assert_allclose(service.ask(stored).expected, reference.scores.expected, atol=1e-3)


@pytest.fixture
def diagnosis_without_torch(monkeypatch):
    def work(job, stage=STAGES["assess"]):
        with monkeypatch.context() as patch:
            patch.delattr(Transformer, "log_hazards")
            stage.work(job)

    monkeypatch.setitem(STAGES, "assess", Stage("diagnosis", work, STAGES["assess"].fan_out))


@pytest.mark.usefixtures("diagnosis_without_torch")
def test_the_life_of_open_and_closed_alerts_comes_from_the_inference_worker(service):
    service.configure(model={"name": "linear"})
    scanned(service, 0, 150)
    rows = service.rows(tables.alerts, kind="overheating")
    assert {row.closed_at is None for row in rows} == {True, False}
    assert {row.assessment["life"]["method"] for row in rows} == {"transformer"}


@pytest.mark.usefixtures("diagnosis_without_torch")
def test_an_alert_that_an_older_worker_left_without_a_life_waits_for_the_next_scan(
    service, monkeypatch
):
    def as_release_0_2_0(*given):
        return assess.InferenceResult(assess.run_inference(*given).discovery)

    service.configure(model={"name": "linear"})
    with monkeypatch.context() as patch:
        patch.setattr(assessing, "run_inference", as_release_0_2_0)
        scanned(service, 0, 90)
    [waiting] = service.rows(tables.alerts, kind="overheating")
    assert (waiting.assessed, waiting.assessment) == (False, None)
    scanned(service, 90, 91)
    [alert] = service.rows(tables.alerts, kind="overheating")
    assert alert.assessment["life"]["method"] == "transformer"
