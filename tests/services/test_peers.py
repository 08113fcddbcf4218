"""Monitoring by the peers, a few days at a time, against one scan of the same data."""

from itertools import pairwise

import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch_services.db import tables
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.uploads.intake import accept_status
from tests.farms import BEARING, OIL, QUICK, WINDINGS, day, during, heated, overwritten, toy_farm
from tests.services.stepwise import Service, between

FARM = heated(heated(toy_farm(6, 90), "T1", WINDINGS, 18, first=0), "T6", [OIL, BEARING], 18, 0)


@pytest.fixture
def service(settings):
    service = Service(settings)
    yield service
    service.runtime.engine.dispose()


def test_an_outlier_and_a_turbine_that_joins_later_give_the_alerts_of_a_scan(service):
    farm = FARM[~during(FARM, "T6", 0, 55)]
    for first, last in pairwise([0, 50.3, 58, 63.6, 90]):
        service.post(between(farm, first, last))
        assert service.scan(train_until=day(45)).state == "done"
    reference = rotorwatch.scan(farm, config=QUICK, train_until=day(45))
    assert [(a.turbine, a.kind) for a in reference.alerts] == [
        ("T1", "fleet_outlier"),
        ("T6", "fleet_outlier"),
    ]
    assert in_order(service.alerts.values()) == reference.alerts
    causes = {r.turbine: r.assessment["diagnosis"]["cause"] for r in service.rows(tables.alerts)}
    assert causes == {a.turbine: each.diagnosis.cause for a, each in reference.assessments.items()}


def test_two_weeks_are_enough_for_a_first_scan(service):
    service.post(between(FARM, 0, 14))
    assert service.scan().state == "done"
    reference = rotorwatch.scan(between(FARM, 0, 14), config=QUICK)
    assert len(reference.alerts) == 2
    assert in_order(service.alerts.values()) == reference.alerts


def test_an_outlier_that_is_left_unlearned_sets_off_no_retraining(service):
    service.post(between(FARM, 0, 50))
    service.scan(train_until=day(45))
    service.post(between(FARM, 50, 90))
    service.scan()
    assert {alert.kind for alert in service.alerts.values()} == {"fleet_outlier"}
    assert len(service.rows(tables.models)) == 1
    assert [turbine.waits_for for turbine in service.rows(tables.turbines)] == [None] * 6


def test_stops_that_the_status_log_lacks_are_kept_out_of_training_as_in_a_scan(service):
    farm = overwritten(between(FARM, 0, 60), "T2", "power", 0, 10, 12)
    status = pd.DataFrame({"turbine": ["T2"], "start": [day(5)], "message": ["Yaw untwisting"]})
    service.post(farm)
    service.post(status, accept_status)
    service.scan(train_until=day(45))
    reference = rotorwatch.scan(farm, status=status, config=QUICK, train_until=day(45))
    assert reference.status["forced"].any()
    assert service.ask(active_detector).held_out_mae_k == reference.detector.held_out_mae_k
