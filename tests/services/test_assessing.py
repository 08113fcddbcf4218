"""The stages after `raise_alerts`, against the library's scan of the same data."""

import subprocess
import sys

import pandas as pd
import pytest

import rotorwatch
from rotorwatch.assessment.assessment import columns
from rotorwatch_services.alerts.actions import alert_with_actions, dismiss
from rotorwatch_services.api.alerts import AlertDetail
from rotorwatch_services.db import tables
from rotorwatch_services.results import blocks
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import BEARING, OIL, day, failure_log, heated, toy_farm
from tests.services.stepwise import Service, between
from tests.services.test_pipeline import FAILURES, FARM

LINEAR = {"model": {"name": "linear"}}


@pytest.fixture
def service(settings):
    service = Service(settings)
    service.configure(**LINEAR)
    service.post(FAILURES, accept_failures)
    yield service
    service.runtime.engine.dispose()


def stages_after_judging(service, first, last):
    service.post(between(FARM, first, last))
    scan = service.scan(train_until=day(60))
    assert scan.error is None
    stages = {step.stage for step in service.rows(tables.steps, scan_id=scan.id)}
    return stages & {"learn", "opine", "assess"}


def test_workers_assess_as_the_library_does_and_skip_what_is_not_needed(service, monkeypatch):
    hook = tables.webhooks.insert().values(url="http://receiver.invalid", secret="")
    service.ask(lambda db, farm: db.execute(hook.values(farm_id=farm.id)))
    assert stages_after_judging(service, 0, 63) == set()
    assert stages_after_judging(service, 63, 90) == {"learn", "opine", "assess"}
    assert stages_after_judging(service, 90, 105) == {"opine", "assess"}  # all has closed
    assert stages_after_judging(service, 105, 148) == {"learn", "opine", "assess"}  # a month on
    service.post(failure_log(("T9", 148, "gearbox")), accept_failures)
    assert stages_after_judging(service, 148, 149) == {"learn", "opine", "assess"}

    loaded, load = [], blocks._load
    monkeypatch.setattr(blocks, "_load", lambda *a: (loaded.append(a[2]), load(*a)))
    assert stages_after_judging(service, 149, 150) == {"opine", "assess"}
    assert {turbine.name for turbines in loaded[-6:] for turbine in turbines} == {"T3"}

    reference = rotorwatch.scan(FARM, failures=FAILURES, config=LINEAR, train_until=day(60))
    assert len(reference.alerts) == len(service.alerts) == 3
    for i, alert in service.alerts.items():
        row = service.ask(lambda db, farm, i=i: alert_with_actions(db, farm, i))
        shown, wanted = AlertDetail.model_validate(row), reference.assessments[alert]
        assert shown.model_dump(include=set(columns(None))) == pytest.approx(columns(wanted))
        assert shown.assessment["diagnosis"]["lacking"] == wanted.diagnosis.lacking
    told = [row.payload for row in service.rows(tables.deliveries, event="alert.diagnosed")]
    assert [(each["turbine"], each["cause"]) for each in told] == [
        ("T1", "gearbox_cooling"),
        ("T2", "sensor"),
        ("T3", "generator_cooling"),
    ]


@pytest.mark.parametrize("settings", ["postgresql"], indirect=True)
def test_workers_fine_tune_on_failures_and_dismissed_alerts_as_a_scan_does(service):
    """Gearboxes here fail at 5 K, half the assumed limit. The last turbine's is on its way."""
    farm, ends = toy_farm(8, 215), {f"T{n}": 80 + 15 * n for n in range(1, 8)}
    for turbine, end in (ends | {"T8": 220}).items():
        farm = heated(farm, turbine, [OIL, BEARING], 5, end - 34, end, ramp_days=34)
    # T1's failure is in the log already, and T2 only cools down.
    log = failure_log(*((turbine, ends[turbine], "gearbox") for turbine in list(ends)[2:]))
    service.post(log, accept_failures)

    def life_after(first, last):
        service.post(between(farm, first, last))
        assert service.scan(train_until=day(60)).error is None
        (row,) = service.rows(tables.alerts, turbine="T8", closed_at=None)
        return row.assessment["life"]

    scanned = rotorwatch.scan(
        between(farm, 0, 214),
        failures=pd.concat([FAILURES, log]),
        config=LINEAR,
        train_until=day(60),
    )
    (wanted,) = (each.life for alert, each in scanned.assessments.items() if alert.turbine == "T8")
    found = life_after(0, 214)
    assert "fine-tuned on this farm's alerts (logged failures: 6, false: 0)" in found["summary"]
    assert found["quantile_days"] == pytest.approx(wanted.quantile_days, rel=0.02)
    assert wanted.p10_days < 6 < wanted.p90_days

    (false,) = service.rows(tables.alerts, turbine="T2", kind="overheating")
    service.ask(lambda db, farm: dismiss(db, farm, false.id, "engineer", "false_alert"))
    assert "(logged failures: 6, false: 1)" in life_after(214, 215)["summary"]


def test_the_stages_can_be_loaded_without_torch():
    code = "import sys, rotorwatch_services.scheduler.stages; sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
