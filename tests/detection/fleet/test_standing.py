"""Parts against their peers, through `scan`."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.fleet.types import infer_types
from rotorwatch.detection.model_file import dump_detector
from rotorwatch.errors import InputError
from tests import farms
from tests.farms import BEARING, CONFIG, OIL, WINDINGS, day, during, failure_log, heated, hourly

GEARBOX = [OIL, BEARING]
LINEAR = CONFIG.model_dump() | {"model": {"name": "linear"}}


@cache
def level_farm(turbines=8, days=110):
    """The toy farm without its offsets between turbines, so that a standing is what is planted."""
    farm = farms.toy_farm(turbines, days)
    parts = farm[[*GEARBOX, *WINDINGS]]
    farm[parts.columns] = parts - parts.groupby(farm["turbine"]).transform("mean") + parts.mean()
    return farm


def scan(farm, until=45, **options):
    options.setdefault("config", LINEAR)
    return rotorwatch.scan(farm, train_until=until and day(until), **options)


def who(result):
    return [(alert.turbine, alert.component, alert.kind) for alert in result.alerts]


def today(result, turbine, component):
    return result.health.set_index(["turbine", "component"]).loc[turbine, component].iloc[-1]


def test_a_part_hot_from_its_first_day_is_an_outlier():
    result = scan(heated(level_farm(), "T3", WINDINGS, 12, first=0))
    assert who(result) == [("T3", "generator", "fleet_outlier")]
    [alert] = result.alerts
    assert (alert.raised_at, alert.severity) == (day(46), "high")
    assert alert.above_fleet_k == pytest.approx(12, abs=0.5)
    now = today(result, "T3", "generator")
    assert now["health"] < 60 and abs(now["excess_k"]) < 1
    assert now["above_fleet_k"] == pytest.approx(12, abs=0.5)
    assert result.assessments[alert].diagnosis.cause == "generator_cooling"


def test_an_outlier_of_one_sensor_alone_says_so():
    farm = heated(heated(level_farm(), "T3", [BEARING], 16, first=0), "T4", GEARBOX, 12, first=0)
    doubted = {each.turbine: "check that sensor" in each.summary for each in scan(farm).alerts}
    assert doubted == {"T3": True, "T4": False}


def test_a_turbine_in_more_wind_is_hotter_but_stands_level():
    farm = level_farm().copy()
    rows = farm["turbine"] == "T2"
    more_kw = (farm.loc[rows, "power"] * 1.5).clip(upper=2000) - farm.loc[rows, "power"]
    farm.loc[rows, "power"] += more_kw
    for name, gain_k in {OIL: 20, BEARING: 28, **dict.fromkeys(WINDINGS, 55)}.items():
        farm.loc[rows, name] += gain_k * (more_kw / 2000).ewm(halflife=6).mean()
    assert farm.groupby("turbine")[WINDINGS[0]].mean().pipe(lambda c: c["T2"] - c["T1"]) > 7
    result = scan(farm)
    assert result.alerts == ()
    assert abs(today(result, "T2", "generator")["above_fleet_k"]) < 1


def test_a_repair_closes_an_outlier_and_one_that_did_not_work_is_raised_again():
    farm = heated(heated(level_farm(), "T3", WINDINGS, 12, 0, 70), "T4", GEARBOX, 12, first=0)
    result = scan(farm, failures=failure_log(("T3", 70, "generator"), ("T4", 70, "gearbox")))
    ends = [(alert.turbine, alert.closed_at) for alert in result.alerts]
    assert ends == [("T3", day(70)), ("T4", day(70)), ("T4", None)]


def test_a_part_hot_from_its_first_day_is_still_seen_to_get_worse():
    farm = heated(heated(level_farm(), "T3", WINDINGS, 12, 0), "T3", WINDINGS, 8, 60, ramp_days=45)
    outlier, overheating = scan(farm).alerts
    assert (outlier.kind, overheating.kind) == ("fleet_outlier", "overheating")
    assert outlier.closed_at == overheating.raised_at
    assert (overheating.priority, overheating.trend) == ("act", "growing")


@pytest.mark.parametrize(("turbines", "hot"), [(3, 1), (4, 1), (4, 2), (8, 3), (8, 5)])
def test_a_small_or_split_fleet_tells_of_parts_far_above_the_coolest(turbines, hot):
    names = [f"T{n + 1}" for n in range(hot)]
    assert scan(heated(level_farm(turbines), names, WINDINGS, 10, first=0)).alerts == ()
    result = scan(heated(level_farm(turbines), names, WINDINGS, 15, first=0))
    assert who(result) == [(name, "generator", "fleet_outlier") for name in names]
    assert result.alerts[0].excess_k == pytest.approx(15, abs=1)
    assert f"little to compare with: {turbines} turbines" in result.alerts[0].summary


def test_one_cold_turbine_does_not_make_the_others_of_a_small_farm_hot():
    assert scan(heated(level_farm(3), "T1", WINDINGS, -20, first=0)).alerts == ()


def test_two_weeks_are_monitored_by_the_peers_alone(tmp_path):
    farm = heated(level_farm(), "T3", GEARBOX, 12, first=0)
    farm = farm[farm["time"] < day(14)]
    result = scan(farm, until=None)
    assert who(result) == [("T3", "gearbox", "fleet_outlier")]
    assert today(result, "T1", "gearbox")["health"] == 100
    assert any("peers only" in note for note in result.notes)
    (tmp_path / "model").write_bytes(dump_detector(result.detector))
    assert rotorwatch.scan(farm, model=tmp_path / "model").alerts == result.alerts


def test_two_weeks_of_a_small_farm_are_still_too_little():
    farm = level_farm(4)
    with pytest.raises(InputError, match="Too little data"):
        scan(farm[farm["time"] < day(14)], until=None)


def test_a_turbine_and_a_sensor_that_join_later_are_compared_within_two_weeks():
    farm = heated(heated(level_farm(), "T1", WINDINGS, 12, first=0), "T5", [BEARING], 12, first=0)
    farm = farm[~during(farm, "T1", 0, 60)].copy()
    farm.loc[farm["time"] < day(80), BEARING] = np.nan
    result = scan(farm)
    assert who(result) == [("T1", "generator", "fleet_outlier"), ("T5", "gearbox", "fleet_outlier")]
    assert result.alerts[0].raised_at < day(74) and result.alerts[1].raised_at < day(94)
    assert result.unmonitored == ()
    told = [note.split(": ")[1] for note in result.notes if "peers only" in note]
    assert told == ["T1.", f"{BEARING}."]


def test_two_weeks_of_two_small_types_are_too_little():
    farm = level_farm()
    config = LINEAR | {"fleet": {"types": {"big": ["T1", "T2", "T3", "T4"]}}}
    with pytest.raises(InputError, match="5 turbines are of one type"):
        scan(farm[farm["time"] < day(14)], until=None, config=config)


def test_a_dead_sensor_is_told_and_hides_the_health_where_only_peers_are_compared():
    farm = level_farm().copy()
    farm.loc[during(farm, "T2", 5, 110), OIL] = np.nan
    short = scan(farm[farm["time"] < day(14)], until=None)
    assert who(short) == [("T2", "gearbox", "sensor")]
    assert np.isnan(today(short, "T2", "gearbox")["health"])
    [alert] = scan(farm, until=9).alerts
    assert alert.closed_at is None


def test_newcomers_of_another_type_neither_get_nor_move_a_standing():
    farm = heated(level_farm(), ["T1", "T2", "T3", "T4"], WINDINGS, -15, first=0)
    new = farm["turbine"].isin(["T1", "T2", "T3", "T4"])
    farm.loc[new, "power"] *= 1.5
    result = scan(farm[~new | (farm["time"] >= day(60))])
    assert result.alerts == ()
    assert np.isnan(today(result, "T1", "generator")["above_fleet_k"])
    assert abs(today(result, "T5", "generator")["above_fleet_k"]) < 1


def test_cooler_newcomers_of_one_type_make_nobody_overheat():
    farm = heated(level_farm(), ["T1", "T2", "T3", "T4"], WINDINGS, -15, first=0)
    farm = farm[~farm["turbine"].isin(["T1", "T2", "T3", "T4"]) | (farm["time"] >= day(60))]
    assert {alert.kind for alert in scan(farm).alerts} == {"fleet_outlier"}


def test_a_rise_up_to_the_peers_is_a_low_change_until_it_passes_them():
    farm = heated(level_farm(), "T2", WINDINGS, -11, 0, 60)
    [alert] = scan(farm).alerts
    assert (alert.severity, alert.peak_severity) == ("low", "low")
    assert alert.peak_excess_k > 10 and "no hotter than its peers" in alert.summary
    [later] = scan(heated(farm, "T2", WINDINGS, 6, first=90)).alerts
    assert (later.summary, later.peak_severity) == (alert.summary, "high")


def test_cutting_the_data_leaves_earlier_alerts_and_standings():
    farm = heated(heated(level_farm(), "T3", WINDINGS, 12, 0), "T2", GEARBOX, 9, 50, ramp_days=30)
    whole, cut = scan(farm), scan(farm[farm["time"] < day(75.4)])
    assert len(cut.alerts) == 2
    assert [a.summary for a in cut.alerts] == [a.summary for a in whole.alerts]
    before = (r.health[r.health["day"] < day(75)].reset_index(drop=True) for r in (whole, cut))
    pd.testing.assert_frame_equal(*before, atol=1e-3)


def test_types_are_told_by_rated_power_but_a_derated_turbine_stays_with_its_own():
    farm = level_farm().copy()
    farm.loc[farm["turbine"].isin(["T1", "T2", "T3"]), "power"] *= 1.5
    farm.loc[farm["turbine"] == "T8", "power"] = farm["power"].clip(upper=1400)
    types = pd.Series(infer_types(hourly(farm), {"leased": ["T4"]}))
    assert sorted(map(list, types.groupby(types).groups.values())) == [
        ["T1", "T2", "T3"],
        ["T4"],
        ["T5", "T6", "T7", "T8"],
    ]


def test_a_warmer_type_is_no_outlier_once_it_is_configured():
    farm = heated(level_farm(), ["T1", "T2"], WINDINGS, 12, first=0)
    assert [alert.turbine for alert in scan(farm).alerts] == ["T1", "T2"]
    assert scan(farm, config=LINEAR | {"fleet": {"types": {"big": ["T1", "T2"]}}}).alerts == ()
