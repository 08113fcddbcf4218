"""The checks on the input in the services: the wrong box, receipts, neighbours and doubts."""

from itertools import pairwise

import pytest

import rotorwatch
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.db import tables
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import BEARING, OIL, QUICK, day, failure_log, heated, toy_farm
from tests.running_farm import change
from tests.services.api.serving import NORTH, bearer, serving, sqlite_only
from tests.services.console.visitors import Visitor
from tests.services.stepwise import Service, between

ALARMS = "Turbine,Start,End,Code,Text\nT1,2022-04-05 08:00,2022-04-05 08:20,5,Gear oil hot"


@pytest.fixture
def service(settings):
    service = Service(settings)
    yield service
    service.runtime.engine.dispose()


@sqlite_only
def test_slices_and_late_neighbours_give_the_alerts_and_doubts_of_one_scan(service):
    farm = heated(toy_farm(4, 100), "T1", [OIL, BEARING], 8, first=70)
    farm = heated(farm, "T2", ["ambient_temperature"], 7, first=72)
    change(farm, "T4", "power", lambda kw: -kw, first=90)
    reference = rotorwatch.scan(farm, config=QUICK, train_until=day(60))
    [sensor] = [alert for alert in reference.alerts if alert.turbine == "T2"]
    assert "ambient temperature is far from the neighbours'" in sensor.summary

    is_early = farm["turbine"].isin(["T1", "T2"]) | (farm["time"] < day(65))
    for first, last in pairwise([0, 65, 80.4, 100]):
        for rows in between(farm[is_early], first, last), between(farm[~is_early], first, last):
            if len(rows):
                service.post(rows)
                assert service.scan(train_until=day(60)).error is None
    assert in_order(service.alerts.values()) == reference.alerts
    assert tuple(service.ask(lambda _, north: north.doubts)) == reference.doubts != ()

    _, secret = service.ask(lambda db, _: create_key(db, "owner", "admin", "north"))
    with serving(service.runtime) as api, Visitor(api.base_url) as visitor:
        visitor.sign_in(secret)
        page = visitor.read("/farms/north")
        assert 0 < page.index("Power is far below zero on T4") < page.index("Look at")
        refused = api.post(f"{NORTH}/failures", content=ALARMS, headers=bearer(secret))
        assert refused.status_code == 422 and "this is a status log" in refused.text
        refused = visitor.post(
            "/farms/north/upload/failures?name=a.csv",
            content=ALARMS,
            headers={"X-CSRF-Token": visitor.csrf()},
        )
        assert refused.status_code == 422 and "this is a status log" in refused.text
    assert not service.rows(tables.failures)

    [number] = [i for i, a in service.alerts.items() if a.kind == "overheating"]
    others = failure_log(("T1", 97, "generator"), ("T3", 97, "gearbox"))
    assert service.post(others, accept_failures).warnings == []
    [warning] = service.post(failure_log(("T1", 98, "gearbox")), accept_failures).warnings
    assert f"will close the open alert {number} on the gearbox of T1" in warning
    service.scan()
    assert service.alerts[number].closed_at == day(98)
