from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.alerts.pipeline import memory_hours
from rotorwatch.detection.training import train
from tests import farms
from tests.farms import (
    BEARING,
    CONFIG,
    NO_FAILURES,
    OIL,
    WINDINGS,
    day,
    during,
    failure_log,
    heated,
    hourly,
    overwritten,
)

toy_farm = cache(farms.toy_farm)
FARM = toy_farm(4)
GEARBOX = [OIL, BEARING]
ALL = ["T1", "T2", "T3", "T4"]


@cache
def detector_of(turbines):
    return train(hourly(toy_farm(turbines)), NO_FAILURES, farms.NO_STATUS, CONFIG, day(90))


def scored(farm, failures=NO_FAILURES):
    detector = detector_of(farm["turbine"].nunique())
    data = detector.known(hourly(farm))
    alerts, health = detector.raise_alerts(
        data, detector.compare(data, detector.score(data, failures), failures), failures
    )
    by_day = health.set_index(["turbine", "component", "day"])["health"].sort_index()
    return list(alerts), by_day


def who(alerts):
    return [(alert.turbine, alert.component, alert.kind) for alert in alerts]


def test_a_healthy_farm_raises_nothing():
    alerts, health = scored(FARM)
    assert alerts == []
    assert health.loc[:, :, day(90) :].min() > 85


@pytest.mark.parametrize("turbines", [1, 2, 4])
def test_a_ramp_is_one_episode_on_that_component(turbines):
    alerts, health = scored(heated(toy_farm(turbines), "T1", GEARBOX, 12, first=100, ramp_days=60))
    assert who(alerts) == [("T1", "gearbox", "overheating")]
    [alert] = alerts
    assert day(110) < alert.raised_at < day(120)
    assert alert.closed_at is None
    assert set(alert.signals) == set(GEARBOX)
    assert alert.measured_c - alert.expected_c == pytest.approx(alert.excess_k, abs=0.4)
    assert (alert.severity, alert.peak_severity) == ("low", "high")
    assert alert.peak_excess_k == pytest.approx(12, abs=0.5)
    assert health["T1", "gearbox", day(165)] < 20


def test_one_hot_winding_is_named():
    [alert], _ = scored(heated(FARM, "T2", WINDINGS[1:2], 6, first=100, ramp_days=20))
    assert alert.signals == (WINDINGS[1],)


def test_a_few_hot_hours_raise_nothing():
    assert scored(heated(FARM, "T1", GEARBOX, 15, first=110, last=110.5))[0] == []


def test_a_fault_that_wavers_around_the_limit_stays_one_episode_and_then_closes():
    farm = heated(FARM, "T1", GEARBOX, 1.5, first=100, last=145)
    farm = heated(heated(farm, "T1", GEARBOX, 2, 100, 110), "T1", GEARBOX, 2, 130, 145)
    [alert], _ = scored(farm)
    assert day(155) < alert.closed_at < day(166)


def test_a_shift_of_the_whole_farm_is_told_once():
    alerts, _ = scored(heated(FARM, ALL, WINDINGS, 7, first=110))
    assert who(alerts) == [("fleet", "generator", "fleet_wide")]


def test_a_fault_is_found_under_a_farm_wide_shift():
    farm = heated(heated(FARM, ALL, WINDINGS, 7, first=100), "T3", WINDINGS, 5, first=130)
    assert who(scored(farm)[0])[1:] == [("T3", "generator", "overheating")]


def test_two_faults_among_four_turbines_are_both_found():
    alerts, _ = scored(heated(FARM, ["T1", "T4"], GEARBOX, 6, first=110))
    assert sorted(who(alerts)) == [(turbine, "gearbox", "overheating") for turbine in ("T1", "T4")]


@pytest.mark.parametrize("reading", [np.nan, 205, 0, 68, 120, -60])
def test_a_broken_sensor_is_neither_overheating_nor_healthy(reading):
    alerts, health = scored(overwritten(FARM, "T1", OIL, reading, first=110, last=140))
    assert who(alerts) == [("T1", "gearbox", "sensor")]
    assert alerts[0].signals == (OIL,)
    assert day(110) < alerts[0].raised_at < day(114)
    assert day(140) < alerts[0].closed_at < day(144)
    assert health["T1", "gearbox"][day(114) : day(139)].isna().all()


@pytest.mark.parametrize("jump_k", [25, -25])
def test_a_sudden_jump_of_one_sensor_is_a_sensor_fault(jump_k):
    alerts, _ = scored(heated(FARM, "T1", WINDINGS[:1], jump_k, first=110))
    assert who(alerts) == [("T1", "generator", "sensor")]
    assert alerts[0].excess_k == pytest.approx(jump_k, abs=3)


def test_a_sudden_jump_of_a_whole_component_is_overheating():
    [alert], _ = scored(heated(FARM, "T1", WINDINGS, 25, first=110))
    assert alert.kind == "overheating"
    assert alert.raised_at < day(113)


def test_a_fault_is_still_found_beside_a_dead_sensor():
    farm = heated(overwritten(FARM, "T1", OIL, np.nan, first=100), "T1", [BEARING], 6, first=120)
    assert [alert.kind for alert in scored(farm)[0]] == ["sensor", "overheating"]


def test_a_dead_ambient_thermometer_is_told():
    alerts, _ = scored(overwritten(FARM, "T2", "ambient_temperature", np.nan, first=110))
    assert who(alerts) == [("T2", "conditions", "sensor")]


def test_an_outage_has_no_verdict_and_keeps_an_alert_open():
    farm = heated(FARM, "T1", GEARBOX, 6, first=100)
    alerts, health = scored(farm[~during(farm, ["T1", "T2"], 120, 150)])
    assert [(alert.turbine, alert.closed_at) for alert in alerts] == [("T1", None)]
    assert health.loc["T2", :, day(122) : day(149)].isna().all()


def test_a_repair_closes_the_alert_and_sets_a_new_baseline():
    farm = heated(heated(FARM, "T1", GEARBOX, 8, 95, 110), "T1", GEARBOX, -9, first=110)
    farm = heated(farm, "T1", GEARBOX, 12, first=150)  # 3 K hotter than the old part
    (before, after), health = scored(farm, failure_log(("T1", 110, "gearbox")))
    assert before.closed_at == day(110)
    assert health["T1", "gearbox"][day(111) : day(119)].isna().all()
    assert health["T1", "gearbox", day(140)] > 85
    assert day(150) < after.raised_at < day(160)


@pytest.mark.parametrize(("warmer_k", "alerts"), [(3, 0), (7, 1)])
def test_a_new_part_may_run_a_little_warmer_than_the_old_but_not_hot(warmer_k, alerts):
    farm = heated(FARM, "T1", GEARBOX, warmer_k, first=110)
    assert len(scored(farm, failure_log(("T1", 110, "gearbox")))[0]) == alerts


def test_a_fault_too_slow_for_any_window_is_not_forgiven_as_drift():
    farm = heated(toy_farm(1, 500), "T1", GEARBOX, 6, first=95, ramp_days=400)
    [alert], _ = scored(farm)
    assert alert.closed_at is None
    assert alert.excess_k < 2 * CONFIG.alerts.floor_k + 0.2


def test_a_repair_that_did_not_work_is_not_learned_as_normal():
    farm = heated(FARM, "T1", GEARBOX, 9, first=95)
    alerts, _ = scored(farm, failure_log(("T1", 110, "gearbox")))
    assert [alert.closed_at for alert in alerts] == [day(110), None]


def eventful():
    farm = heated(FARM, "T1", GEARBOX, 7, first=95, last=125, ramp_days=10)
    farm = heated(overwritten(farm, "T2", OIL, 205, 105, 150), ALL, WINDINGS, 5, 115, 135)
    farm = heated(heated(farm, "T3", WINDINGS[:1], 30, 120, 145), "T4", [OIL], 5, first=140)
    return farm, failure_log(("T1", 125, "gearbox"))


def test_resuming_on_any_day_from_a_bounded_past_gives_the_same_alerts():
    farm, failures = eventful()
    detector = detector_of(4)
    data = hourly(farm)
    scores = detector.compare(data, detector.score(data, failures), failures)
    whole, _ = detector.raise_alerts(data, scores, failures)
    assert len(whole) == 5
    for n in range(96, 170, 7):
        start = day(n) - memory_hours(CONFIG.alerts) * HOUR
        span = hour_slice(data.hours, start, None)
        arrays = {
            name: getattr(scores, name)[:, span]
            for name in ("measured", "expected", "level", "filtered_level")
        }
        recent = replace(scores, hours=scores.hours[span], **arrays)
        assert (
            detector.raise_alerts(data.between(start, None), recent, failures, day(n), whole)[0]
            == whole
        )
