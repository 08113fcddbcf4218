"""What looks like overheating and is not, each beside the fault that it must not hide."""

from functools import cache

import numpy as np
import pytest

import rotorwatch
from tests import farms
from tests.farms import BEARING, CONFIG, OIL, WINDINGS, day, during, failure_log, heated

GEARBOX = [OIL, BEARING]
DRIVE_END, OTHER_END = "generator_bearing_de_temperature", "generator_bearing_nde_temperature"
HYDRAULICS, TRANSFORMER = "hydraulics_oil_temperature", "transformer_winding_temperature"
MORE = {
    DRIVE_END: ("generator_bearing", "bearing"),
    OTHER_END: ("generator_bearing", "bearing"),
    HYDRAULICS: ("hydraulics", "oil"),
    TRANSFORMER: ("transformer", "winding"),
}
SETTINGS = CONFIG.model_dump() | {"model": {"name": "linear"}}
SETTINGS["columns"] |= {
    name: {"signal": name, "quantity": "temperature", "component": component, "part": part}
    for name, (component, part) in MORE.items()
}


@cache
def farm_of(days=170):
    farm, rng = farms.toy_farm(4, days), np.random.default_rng(1)
    heat = (farm["power"] / 2000).ewm(halflife=6).mean()
    for name in MORE:
        noise_k = rng.normal(0, 1, len(farm))
        farm[name] = 35 + 0.6 * farm["ambient_temperature"] + 30 * heat + noise_k
    return farm


def scan(farm, until=90, **options):
    return rotorwatch.scan(farm, config=SETTINGS, train_until=day(until), **options)


def who(result):
    return [(alert.turbine, alert.component, alert.kind) for alert in result.alerts]


def test_a_service_day_steps_several_components_and_raises_nothing():
    one = heated(farm_of(), "T2", [TRANSFORMER], 6, first=110)
    assert who(scan(one)) == [("T2", "transformer", "overheating")]
    several = heated(heated(one, "T2", [HYDRAULICS], -3, 110), "T2", GEARBOX, 4, 110)
    result = scan(several)
    assert result.alerts == ()
    assert any("T2" in note and "service day" in note for note in result.notes)
    worse = heated(several, "T2", [TRANSFORMER], 6, first=130, ramp_days=20)
    assert who(scan(worse)) == [("T2", "transformer", "overheating")]


def test_heat_after_a_trip_is_no_service_day_for_a_small_step_beside_it():
    farm = heated(farm_of(), "T2", [HYDRAULICS], 1.8, 110)
    farm.loc[during(farm, "T2", 109, 110), "power"] = 0
    alike = scan(heated(farm, "T2", [TRANSFORMER], 3, 110))
    assert any("service day" in note for note in alike.notes) and alike.alerts == ()
    hot = scan(heated(farm, "T2", WINDINGS, 8, 110))
    assert who(hot) == [("T2", "generator", "overheating")]
    assert hot.alerts[0].peak_excess_k > 7


@pytest.mark.parametrize("signals", [[DRIVE_END], [DRIVE_END, OTHER_END]])
def test_a_greasing_spike_raises_nothing_but_a_lasting_rise_does(signals):
    assert scan(heated(farm_of(), "T1", signals, 15, 110, 114)).alerts == ()
    [alert] = scan(heated(farm_of(), "T1", signals, 9, first=110)).alerts
    assert (alert.component, alert.kind) == ("generator_bearing", "overheating")
    assert alert.raised_at < day(122)


def test_a_greased_bearings_sensor_that_jumps_and_stays_is_a_sensor_fault():
    assert who(scan(heated(farm_of(), "T1", [DRIVE_END], 20, first=110))) == [
        ("T1", "generator_bearing", "sensor")
    ]


def test_two_sensors_that_warm_at_once_are_heat_and_not_wiring():
    farm = heated(heated(farm_of(), "T1", [DRIVE_END], 16, 110), "T1", [OTHER_END], 4, 110)
    result = scan(farm)
    assert who(result) == [("T1", "generator_bearing", "overheating")]
    causes = result.assessments[result.alerts[0]].diagnosis.causes
    assert causes and "sensor" not in [cause.mode for cause in causes]


def test_a_bearing_is_found_by_its_oil_but_not_because_the_oil_cooled():
    [alert] = scan(heated(farm_of(400), "T3", [BEARING], 1.5, first=350), until=330).alerts
    assert (alert.turbine, alert.signals) == ("T3", (BEARING,))
    assert scan(heated(farm_of(400), "T3", [OIL], -4, first=350), until=330).alerts == ()


def test_a_cool_spell_in_one_summer_is_not_learned_as_a_response_to_warm_air():
    farm = farm_of(560).copy()
    season_k = -9 * np.cos(2 * np.pi * (farm["time"] - day(0)).dt.days / 365)
    farm["ambient_temperature"] += season_k
    for name in (*GEARBOX, *WINDINGS, *MORE):
        farm[name] += (0.6 if name in MORE else 0.5) * season_k
    result = scan(heated(farm, "T4", [TRANSFORMER], -12, 150, 240), until=365)
    assert result.alerts == ()


def test_a_repair_that_flattens_the_response_to_load_is_relearned():
    farm = farm_of().copy()
    after = during(farm, "T1", 100)
    farm.loc[after, TRANSFORMER] -= 20 * (farm["power"] / 2000).ewm(halflife=6).mean()
    result = scan(farm, failures=failure_log(("T1", 100, "transformer")))
    assert result.alerts == ()
    [baseline] = result.scores.baselines
    assert baseline.slope_k[TRANSFORMER] == pytest.approx(-20, abs=5)


@pytest.mark.parametrize(("rise_k", "alerts"), [(9, 0), (20, 1)])
def test_a_repaired_part_is_not_overheating_while_it_is_cooler_than_it_was(rise_k, alerts):
    farm = heated(farm_of(), "T1", [TRANSFORMER], -12, first=100)
    farm = heated(farm, "T1", [TRANSFORMER], rise_k, first=125, ramp_days=20)
    assert len(scan(farm, failures=failure_log(("T1", 100, "transformer"))).alerts) == alerts
