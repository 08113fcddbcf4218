"""A model that compares turbines, scored by the services as its data arrives."""

from itertools import pairwise

import numpy as np
import pytest

import rotorwatch
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch_services.db import database, tables
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.results import blocks
from rotorwatch_services.settings import Settings
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import BEARING, OIL, day, during, failure_log, heated, toy_farm
from tests.services.stepwise import Service, between

MODEL = {"name": "elastic-net", "params": {"own_component": False}}
FARM = heated(toy_farm(5, 110), "T1", [OIL, BEARING], 12, first=62, last=85, ramp_days=5)
FAILURES = failure_log(("T1", 85.3, "gearbox"))


@pytest.fixture
def service(tmp_path):
    service = Service(settings_of(tmp_path))
    service.configure(model=MODEL)
    yield service
    service.runtime.engine.dispose()


def settings_of(folder):
    settings = Settings(database_url=None, redis_url=None, namespace=None, data_dir=folder)
    engine = database.connect(settings)
    database.upgrade(engine)
    engine.dispose()
    return settings


def test_slices_and_a_late_turbine_give_what_one_scan_gives(service, monkeypatch):
    late = during(FARM, "T2", 70, 100)
    for first, last in pairwise([0, 62.51, 80, 88.2, 110]):
        service.post(between(FARM[~late], first, last))
        if len(entries := between(FAILURES, first, last)):
            service.post(entries, accept_failures)
        assert service.scan(train_until=day(60)).state == "done"

    saved, save = [], blocks.save_scores
    monkeypatch.setattr(blocks, "save_scores", lambda *a: (saved.append(len(a[1])), save(*a)))
    service.post(FARM[late | during(FARM, "T3", 105)])
    assert service.scan().state == "done"
    assert saved == [5]  # the fleet once, however many turbines changed
    assert service.rows(tables.marks, stage="score") == []

    whole = rotorwatch.scan(FARM, failures=FAILURES, config={"model": MODEL}, train_until=day(60))

    def stored(db, farm):
        turbines = list(turbines_of(db, farm.id).values())
        return blocks.load_scores(db, turbines, whole.scores.signals, whole.scores.hours)

    np.testing.assert_allclose(service.ask(stored).expected, whole.scores.expected, atol=1e-3)
    assert ("T1", "gearbox") in {(alert.turbine, alert.component) for alert in whole.alerts}
    assert in_order(service.alerts.values()) == whole.alerts
