"""Alerts on performance in the services: a few days at a time, and on their pages."""

import html
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch_services.access.keys import create_key
from rotorwatch_services.db import tables
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.uploads.intake import accept_status
from tests.farms import day
from tests.running_farm import (
    DAYS,
    ONSET,
    UNTIL,
    change,
    running_farm,
    stop_log,
    with_sector_stops,
    with_stops,
)
from tests.services.api.serving import NORTH, bearer, serving, sqlite_only
from tests.services.console.browser import browsing, check_on_a_phone
from tests.services.console.visitors import Visitor
from tests.services.stepwise import Service, between

STARTS = [day(n + 0.25) for n in range(ONSET, DAYS)]
LOG = stop_log("T3", STARTS)


@pytest.fixture(scope="module")
def farm():
    farm = running_farm(5)
    change(farm, "T1", "power", lambda kw: 0.94 * kw)
    change(farm, "T2", "pitch_angle", lambda deg: deg + 2, last=105)
    with_stops(farm, "T3", STARTS)
    change(farm, "T4", "wind_speed", lambda ms: 1.08 * ms)
    return with_sector_stops(farm, "T5", 200)


@pytest.fixture(scope="module")
def reference(farm):
    return rotorwatch.scan(farm, status=LOG, train_until=day(UNTIL))


@pytest.fixture
def service(settings):
    service = Service(settings)
    yield service
    service.runtime.engine.dispose()


def check_pages_on_a_phone(visitor, alerts):
    assert len({alert.kind for alert in alerts.values()}) == 4
    paths = ["", "/turbines/1", "/energy", *(f"/alerts/{i}" for i in alerts)]
    cookie = {"name": "rotorwatch", "value": visitor.cookies["rotorwatch"]}
    with browsing(visitor.base_url) as (page,):
        page.context.add_cookies([cookie | {"url": str(visitor.base_url)}])
        check_on_a_phone(page, [f"/farms/north{path}" for path in paths])


def test_slices_and_a_late_log_give_the_alerts_and_energy_of_one_scan(service, farm, reference):
    for first, last in pairwise([0, 90.4, 101, 112.7, DAYS]):
        service.post(between(farm, first, last))
        assert service.scan(train_until=day(UNTIL)).error is None
    assert [a.status_code for a in service.alerts.values() if a.turbine == "T3"] == [None]
    service.post(LOG, accept_status)
    assert service.scan().error is None
    assert [a.turbine for a in reference.alerts if a.closed_at] == ["T2"]
    assert in_order(service.alerts.values()) == reference.alerts
    assert not any(turbine.waits_for for turbine in service.rows(tables.turbines))

    _, secret = service.ask(lambda db, _: create_key(db, "reader", "read", "north"))
    with serving(service.runtime) as api, Visitor(api.base_url) as visitor:
        rows = api.get(f"{NORTH}/energy", headers=bearer(secret)).json()["items"]
        stored = pd.DataFrame(rows).sort_values(["turbine", "month"], ignore_index=True)
        pd.testing.assert_frame_equal(
            stored, reference.energy, check_dtype=False, atol=0.02, rtol=1e-3
        )
        late = api.get(f"{NORTH}/energy?first=2022-05", headers=bearer(secret)).json()["items"]
        assert late == [row for row in rows if row["month"] == "2022-05"] != []
        visitor.sign_in(secret)
        assert "Look at T3 first: recurring stops" in visitor.read("/farms/north")
        assert "to underperformance, stops and derating" in visitor.read("/farms/north/energy")
        assert len(visitor.get("/farms/north/energy.csv").text.splitlines()) == 1 + len(rows)
        for i, alert in service.alerts.items():
            page = visitor.get(f"/farms/north/alerts/{i}").text
            assert page.count("data-chart") == (1 if alert.kind == "recurring_stops" else 2)
            assert reference.assessments[alert].diagnosis.check in html.unescape(page)
        if service.runtime.settings.database_url is None:  # they look the same on every database
            check_pages_on_a_phone(visitor, service.alerts)


@sqlite_only
def test_weeks_that_an_earlier_release_cleaned_get_power_curves_at_the_next_training(service, farm):
    service.post(between(farm, 0, 80))
    service.scan(train_until=day(UNTIL))
    newer = tables.blocks.delete().where(tables.blocks.c.kind.in_(["ten_minute", "performance"]))
    service.ask(lambda db, _: db.execute(newer))
    service.post(between(farm, 80, 110))
    assert service.scan(retrain=True).error is None
    assert {alert.turbine for alert in service.alerts.values()} == {"T1", "T2", "T3", "T4"}


@sqlite_only
def test_retraining_keeps_the_power_curves_until_an_alert_on_them_is_dismissed(service, farm):
    def curves_after(first, last, **options):
        service.post(between(farm, first, last))
        assert service.scan(**options).error is None
        detector = service.ask(active_detector)
        return detector.train_until, detector.performance.reference.power_kw

    _, first = curves_after(0, 110, train_until=day(UNTIL))
    until, kept = curves_after(110, 120, retrain=True)
    assert until == day(110) and np.array_equal(kept, first)
    loss = tables.alerts.update().filter_by(kind="underperformance").values(state="dismissed")
    service.ask(lambda db, _: db.execute(loss))
    _, accepted = curves_after(120, DAYS, retrain=True)
    at_8_ms = 0, 0, 160
    assert accepted[at_8_ms] < 0.99 * first[at_8_ms]
