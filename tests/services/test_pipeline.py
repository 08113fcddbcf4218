"""Scans through the store, one task at a time, against the library's scan of the same data."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch.detection.alerts.pipeline import memory_hours
from rotorwatch.evaluation.replay.run import replay
from rotorwatch.farm.config import FarmConfig
from rotorwatch_services.corrections.configure import configure
from rotorwatch_services.db import tables
from rotorwatch_services.farms.models import activate, active_detector
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.inference import training
from rotorwatch_services.results import blocks
from rotorwatch_services.results.health import load_health
from rotorwatch_services.results.quality import load_quality
from rotorwatch_services.uploads.intake import accept_failures, accept_status
from tests.farms import (
    BEARING,
    CONFIG,
    OIL,
    QUICK,
    WINDINGS,
    day,
    during,
    failure_log,
    heated,
    overwritten,
    toy_farm,
)
from tests.services.stepwise import Service, between

HEALTHY = toy_farm(3, 150)
FARM = heated(HEALTHY, "T1", [OIL, BEARING], 7, first=65, last=95, ramp_days=10)
FARM = heated(overwritten(FARM, "T2", OIL, 205, 80, 100), "T3", WINDINGS, 6, 110, ramp_days=20)
FAILURES = failure_log(("T1", 95.3, "gearbox"), ("T2", 30, "generator"))


@pytest.fixture
def service(settings):
    service = Service(settings)
    yield service
    service.runtime.engine.dispose()


@pytest.fixture(scope="module")
def reference():
    return rotorwatch.scan(FARM, failures=FAILURES, config=QUICK, train_until=day(60))


def test_slices_with_scans_between_give_what_one_scan_of_the_files_gives(service, reference):
    cuts = [0, 40, 62.51, 71.02, 82, 95.1, 96, 104.7, 121, 150]
    for first, last in pairwise(cuts):
        service.post(between(FARM, first, last))
        if len(entries := between(FAILURES, first, last)):
            service.post(entries, accept_failures)
        assert service.scan(train_until=day(60)).state == "done"
    assert len(reference.alerts) == 3
    assert in_order(service.alerts.values()) == reference.alerts
    assert list(service.alerts) == [1, 2, 3]
    assert len(service.rows(tables.models)) == 2  # the first had not seen all of its period

    def stored(db, farm):
        turbines = list(turbines_of(db, farm.id).values())
        scores = blocks.load_scores(db, turbines, reference.scores.signals, reference.scores.hours)
        return scores, load_health(db, turbines), load_quality(db, farm.id)

    scores, health, quality = service.ask(stored)
    np.testing.assert_allclose(scores.expected, reference.scores.expected, atol=1e-3)
    np.testing.assert_array_equal(scores.filtered_level, reference.scores.filtered_level)
    wanted = reference.health.sort_values(["turbine", "component", "day"], ignore_index=True)
    pd.testing.assert_frame_equal(health, wanted, atol=0.01)
    pd.testing.assert_frame_equal(quality, reference.quality)


def test_late_partial_and_corrected_data_is_scored_again(service, reference):
    wrong = heated(FARM, "T2", [OIL, BEARING], 9, first=120)
    service.post(wrong[~during(wrong, "T1", 66, 75)].drop(columns=BEARING))
    service.post(FARM[["turbine", "time", BEARING]][~during(FARM, "T1", 66, 75)])
    service.scan(train_until=day(60))
    before = {(a.turbine, a.kind): i for i, a in service.alerts.items()}
    service.post(FARM[during(FARM, "T1", 66, 75) | during(FARM, "T2", 120)])
    service.post(FAILURES, accept_failures)
    service.scan()
    assert in_order(service.alerts.values()) == reference.alerts
    [withdrawn] = service.rows(tables.alerts, withdrawn=True)
    assert before.pop(("T2", "overheating")) == withdrawn.id
    assert {(a.turbine, a.kind): i for i, a in service.alerts.items()} == before


def test_sending_again_changes_nothing_and_costs_no_work(service):
    service.post(between(FARM, 0, 70))
    service.scan(train_until=day(60))
    assert service.post(between(FARM, 0, 70)).duplicate
    assert not service.post(between(FARM, 20, 30)).duplicate
    scan = service.scan()
    assert [step.stage for step in service.rows(tables.steps, scan_id=scan.id)] == ["begin"]


def test_a_new_day_reads_a_bounded_stretch_of_the_past(service, monkeypatch):
    farm = toy_farm(3, 200)
    service.post(between(farm, 0, 199))
    service.post(FAILURES, accept_failures)
    service.scan(train_until=day(60))
    starts, load = [], blocks._load
    monkeypatch.setattr(blocks, "_load", lambda *a: (starts.append(a[4][0]), load(*a)))
    service.post(between(farm, 199, 200))
    assert service.scan().state == "done"
    assert day(199) - min(starts) <= (memory_hours(CONFIG.alerts) + 24) * HOUR < day(199) - day(0)


def test_retraining_does_not_learn_an_open_alert_and_can_be_rolled_back(service):
    farm = heated(HEALTHY, "T1", [OIL, BEARING], 3, first=70)
    service.configure(schedule={"retrain_days": 30}, training={"days_before_failure": 20})
    service.post(between(farm, 0, 125))
    service.scan(train_until=day(60))
    [alert] = service.alerts.values()
    service.post(between(farm, 125, 150))
    assert service.scan(trigger="schedule").model_version == 2
    assert service.ask(active_detector).train_until == day(125)
    [after] = service.alerts.values()
    assert (after.raised_at, after.closed_at) == (alert.raised_at, None)
    health = service.ask(lambda db, f: load_health(db, [turbines_of(db, f.id)["T1"]], day(140)))
    assert health.query("component == 'gearbox'")["excess_k"].mean() == pytest.approx(3, abs=0.4)

    service.ask(lambda db, farm: activate(db, farm, 1))
    assert service.scan().model_version == 1
    assert list(service.alerts) == [1]


def test_new_maintenance_prices_do_not_retrain_even_if_set_during_training(service, monkeypatch):
    prices, add_model = {"price_eur_mwh": 60}, training.add_model

    def add_and_edit(db, *model, **options):
        add_model(db, *model, **options)
        configure(db, "north", FarmConfig(**QUICK, maintenance=prices))

    monkeypatch.setattr(training, "add_model", add_and_edit)
    service.post(between(FARM, 0, 70))
    service.scan(train_until=day(60))
    assert service.scan().model_version == 1


def test_a_corrected_mapping_reads_the_posted_data_again(service):
    service.post(between(FARM, 0, 90).rename(columns={BEARING: "X17"}))
    service.scan(train_until=day(60))
    column = {"signal": "x", "quantity": "temperature", "component": "main_bearing"}
    service.configure(columns={"X17": column})
    assert service.scan().model_version == 2
    assert ("T1", "main_bearing") in {(a.turbine, a.component) for a in service.alerts.values()}


def test_a_scan_that_cannot_work_fails_with_the_reason_and_the_next_one_runs(service):
    assert "no data yet" in service.scan().error
    service.post(between(FARM, 0, 5))
    failed = service.scan()
    assert (failed.state, failed.stage) == ("failed", "train")
    assert "Too little data" in failed.error
    service.post(between(FARM, 5, 70))
    assert service.scan().state == "done"


def test_a_row_from_a_wrong_clock_is_rejected_and_kept(service):
    service.post(between(FARM, 0, 1))
    service.scan()
    rows = FARM[200:203].assign(
        time=pd.to_datetime(["2016-01-01", "2022-01-03", "2055-01-01"], utc=True)
    )
    assert service.post(rows).rows == 1
    service.scan()
    assert len(service.rows(tables.rejected_rows)) == 2
    assert service.ask(lambda db, farm: StoredSamples(db, farm)["T1"].index[-1]) == day(2)


def test_logs_posted_before_any_scada_find_their_turbines_in_another_spelling(service, reference):
    service.post(FAILURES.assign(turbine=["t01", "WTG 2"]), accept_failures)
    service.post(FAILURES[:1], accept_failures)  # the same entry, spelled as the SCADA does
    events = pd.DataFrame({"turbine": ["t3", "T9"], "start": day(70), "message": "Yaw error"})
    service.post(events, accept_status)
    service.post(FARM)
    service.scan(train_until=day(60))
    assert in_order(service.alerts.values()) == reference.alerts
    assert sorted(row.turbine for row in service.rows(tables.failures)) == ["T1", "T2"]
    assert sorted(row.turbine for row in service.rows(tables.status_events)) == ["T3", "T9"]


def test_a_turbine_spelled_otherwise_in_a_later_batch_is_the_same_turbine(service):
    for n, prefix in enumerate(["T", "t", "T0"]):
        rows = between(FARM, n, n + 1)
        service.post(rows.assign(turbine=rows["turbine"].str.replace("T", prefix)))
        if n:
            service.scan()
    rows = service.ask(lambda db, farm: {t: len(s) for t, s in StoredSamples(db, farm).items()})
    assert rows == dict.fromkeys(["T1", "T2", "T3"], 3 * 144)


def test_a_corrected_time_zone_moves_both_ends_of_a_turbines_data(service):
    for n in (1, 0):
        rows = between(FARM, n, n + 1)
        service.post(rows.assign(time=rows["time"].dt.tz_localize(None)))
        service.scan()
    service.configure(timezone="Asia/Tokyo")
    service.scan()
    spans = {(t.first_sample_at, t.last_sample_at) for t in service.rows(tables.turbines)}
    assert spans == {(day(0) - 9 * HOUR, day(2) - 9 * HOUR - pd.Timedelta(minutes=10))}


@pytest.mark.parametrize(
    ("aliases", "logged", "wanted"),
    [
        ({"2304510": "T1"}, "2304510", "T1"),
        ({"T1": "A7"}, "T1", "A7"),
    ],
)
def test_an_alias_set_later_also_renames_the_log(service, aliases, logged, wanted):
    service.post(between(FARM, 0, 1))
    service.post(failure_log((logged, 0.5, "gearbox")), accept_failures)
    service.configure(reading={"turbine_aliases": aliases})
    service.scan()
    assert [row.turbine for row in service.rows(tables.failures)] == [wanted]


def test_swapped_names_are_not_swapped_back_by_a_scan(service):
    service.configure(reading={"turbine_aliases": {"T1": "T2", "T2": "T1"}})
    service.post(between(FARM, 0, 1))
    service.post(failure_log(("T1", 0.5, "gearbox")), accept_failures)
    service.scan()
    assert [row.turbine for row in service.rows(tables.failures)] == ["T2"]


def test_a_replay_gives_the_alerts_of_services_that_retrain_on_the_same_days(service):
    settings = {"schedule": {"retrain_days": 30}, "training": {"days_before_failure": 20}}
    service.configure(**settings)
    service.post(FAILURES, accept_failures)
    for first, last in pairwise([0, 80, 110, 140, 150]):
        service.post(between(FARM, first, last))
        service.scan(**({"retrain": True} if first else {"train_until": day(50)}))
    replayed = replay(FARM, FAILURES, None, FarmConfig(**QUICK | settings), day(50))
    assert replayed.trainings == tuple(day(n) for n in (50, 80, 110, 140))

    def episodes(alerts):
        return [(a.turbine, a.kind, a.raised_at, a.closed_at, a.worst_severity) for a in alerts]

    assert len(replayed.alerts) >= 3
    assert episodes(replayed.alerts) == episodes(in_order(service.alerts.values()))
