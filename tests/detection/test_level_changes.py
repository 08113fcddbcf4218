"""Steps are found once, named, and remembered through training and retraining."""

import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.model_file import dump_detector
from tests.detection.alerts.test_doubt import (
    DRIVE_END,
    GEARBOX,
    HYDRAULICS,
    SETTINGS,
    TRANSFORMER,
    farm_of,
    scan,
    who,
)
from tests.farms import BEARING, OIL, QUICK, WINDINGS, day, during, failure_log, heated


def serviced(farm, first, sign=1):
    farm = heated(
        heated(farm, "T2", [TRANSFORMER], 8 * sign, first), "T2", GEARBOX, 4 * sign, first
    )
    return heated(farm, "T2", [HYDRAULICS], -4 * sign, first)


def swapped(farm, first, last=10_000):
    rows, farm = during(farm, "T1", first, last), farm.copy()
    farm.loc[rows, [OIL, BEARING]] = farm.loc[rows, [BEARING, OIL]].to_numpy()
    return farm


def listed(result):
    return [(change.turbine, change.component, change.kind) for change in result.scores.changes]


@pytest.mark.parametrize("first", [50, 85, 110])
def test_a_service_is_listed_in_training_or_after_it_and_never_alerts(first):
    result = scan(serviced(farm_of(400), first))
    assert result.alerts == ()
    assert listed(result) == [
        ("T2", c, "service") for c in ("gearbox", "hydraulics", "transformer")
    ]
    for change, size_k in zip(result.scores.changes, (4, -4, 8), strict=True):
        assert abs(change.time - day(first)) <= pd.Timedelta(days=1)
        assert change.largest_k == pytest.approx(size_k, abs=0.7)


@pytest.mark.parametrize("sign", [1, -1])
def test_growth_after_a_step_is_judged_from_the_new_level(sign):
    farm = heated(serviced(farm_of(), 100, sign), "T2", [TRANSFORMER], 4, first=140, ramp_days=15)
    [alert] = scan(farm).alerts
    assert alert.component == "transformer"
    assert alert.peak_excess_k == pytest.approx(4, abs=0.7)


def test_an_excuse_ends_when_the_part_is_back_at_its_old_level():
    farm = heated(serviced(farm_of(400), 100), "T2", [TRANSFORMER], -8, first=150, ramp_days=60)
    [alert] = scan(heated(farm, "T2", [TRANSFORMER], 5, first=340, ramp_days=20)).alerts
    assert alert.peak_excess_k == pytest.approx(5, abs=0.7)


def test_a_step_of_one_component_is_listed_and_alerts_but_is_not_growth():
    result = scan(heated(farm_of(), "T3", [TRANSFORMER], 7, first=110))
    assert listed(result) == [("T3", "transformer", "unexplained")]
    [alert] = result.alerts
    assert (alert.trend, alert.priority, alert.act_since) == ("steady", "plan", None)


@pytest.mark.parametrize(("first", "alerts"), [(20, 0), (75, 1)])
def test_an_unexplained_rise_in_training_is_normal_only_once_it_has_lasted(first, alerts):
    assert len(scan(heated(farm_of(), "T3", [TRANSFORMER], 7, first)).alerts) == alerts


@pytest.mark.parametrize(("jump_k", "priority"), [(22, "act"), (15, "plan"), (-20, "plan")])
def test_a_sensor_that_jumps_before_training_ends_has_a_sensor_alert(jump_k, priority):
    result = scan(heated(farm_of(), "T1", WINDINGS[:1], jump_k, first=80))
    assert who(result) == listed(result) == [("T1", "generator", "sensor")]
    [alert] = result.alerts
    assert (alert.closed_at, alert.priority) == (None, priority)
    assert ("hot, or a faulty sensor" in alert.summary) == (jump_k > 0)


def test_fine_tuning_keeps_a_sensor_alert_and_a_service(tmp_path):
    farm = serviced(heated(farm_of(), "T1", WINDINGS[:1], 20, first=100), 105)
    parent = rotorwatch.scan(farm, config=SETTINGS | QUICK, train_until=day(90))
    (tmp_path / "model").write_bytes(dump_detector(parent.detector))
    tuned = rotorwatch.scan(farm, model=tmp_path / "model", train_until=day(140))
    assert who(tuned) == who(parent) == [("T1", "generator", "sensor")]
    assert tuned.scores.changes == parent.scores.changes


def test_heat_beside_a_sensor_that_has_jumped_is_still_found():
    farm = heated(farm_of(), "T1", WINDINGS[:1], -20, first=100)
    result = scan(heated(farm, "T1", WINDINGS, 6, first=130, ramp_days=20))
    assert [alert.kind for alert in result.alerts] == ["sensor", "overheating"]


@pytest.mark.parametrize("first", [0, 110])
def test_swapped_sensors_are_a_sensor_fault_until_they_are_put_right(first):
    farm = heated(farm_of(), ["T1", "T2", "T3", "T4"], [BEARING], 12, first=0)
    level = farm[GEARBOX] - farm[GEARBOX].groupby(farm["turbine"]).transform("mean")
    farm[GEARBOX] = level + farm[GEARBOX].mean()
    [alert] = scan(swapped(farm, first, 140)).alerts
    assert (alert.kind, set(alert.signals)) == ("sensor", {OIL, BEARING})
    assert "look swapped" in alert.summary
    assert day(140) < alert.closed_at < day(145)


def test_work_on_a_generator_leaves_its_bearings_alert_open():
    farm = heated(farm_of(), "T1", [DRIVE_END], 9, first=100, ramp_days=10)
    [alert] = scan(farm, failures=failure_log(("T1", 130, "generator"))).alerts
    assert (alert.component, alert.closed_at) == ("generator_bearing", None)


def test_cutting_the_record_leaves_earlier_changes_and_health_as_they_were():
    farm = serviced(heated(farm_of(), "T1", WINDINGS[:1], 25, 104, 120), 110)
    whole = scan(farm)
    for end in 105.5, 111.5, 116, 122.2:
        cut = scan(farm[farm["time"] < day(end)])
        first = [
            (c.time, c.first_offset_k) for c in whole.scores.changes if c.noticed_at <= day(end)
        ]
        assert [(c.time, c.first_offset_k) for c in cut.scores.changes] == first
        days = (r.health[r.health["day"] < day(int(end))] for r in (whole, cut))
        pd.testing.assert_frame_equal(*(each.reset_index(drop=True) for each in days), atol=1e-3)


def test_the_list_is_written_and_a_saved_model_keeps_what_it_learned(tmp_path):
    farm = serviced(farm_of(), 50)
    rotorwatch.write_results(result := scan(farm), tmp_path)
    table = pd.read_csv(tmp_path / "changes.csv").set_index("component")
    assert table.loc["transformer", "size_k"] == pytest.approx(8, abs=0.7)
    assert table.loc["transformer", "signals"] == TRANSFORMER
    again = rotorwatch.scan(farm, config=SETTINGS, model=tmp_path / "model.safetensors")
    assert (again.scores.changes, again.alerts) == (result.scores.changes, ())
