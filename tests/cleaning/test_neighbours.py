import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.cleaning.hourly import HOUR, MaskReason
from rotorwatch.cleaning.neighbours import NEIGHBOUR_MEMORY_HOURS
from rotorwatch.farm.config import FarmConfig
from tests.farms import day, during
from tests.running_farm import ONSET, UNTIL, change, running_farm

AIR, NACELLE, WIND, VANE = "ambient_temperature", "nacelle_direction", "wind_direction", "Wind vane"


def noise(values, size):
    return np.random.default_rng(1).normal(0, size, len(values))


def month(turbines=4):
    farm = running_farm(turbines, 30)
    return farm.assign(**{VANE: noise(farm, 6)})


def cleaned(farm, **settings):
    config = FarmConfig(rated_power_kw=2000, **settings)
    return read_and_clean(farm, None, None, config, farm["time"].max().floor("D"))


def column(data, name, array="values"):
    return getattr(data, array)[..., [signal.signal for signal in data.signals].index(name)]


@pytest.mark.parametrize(
    ("name", "how", "reason", "within"),
    [
        (AIR, lambda c: c + 5, MaskReason.FAR_FROM_FLEET, 0.3),
        (AIR, lambda c: 0 * c - 3.5, MaskReason.STUCK, 0.3),
        (AIR, lambda c: c + noise(c, 9), MaskReason.ERRATIC, 0.3),
        (NACELLE, lambda deg: 0 * deg + 100, MaskReason.STUCK, 15),
        (NACELLE, lambda deg: deg // 90 * 90, MaskReason.FIXED_VALUES, 15),
        (NACELLE, lambda deg: (deg + 120) % 360, MaskReason.FAR_FROM_FLEET, 15),
        (WIND, lambda deg: noise(deg, 500) % 360, MaskReason.ERRATIC, 15),
        (VANE, lambda deg: 0 * deg, MaskReason.STUCK, 15),
        (VANE, lambda deg: deg + 60, MaskReason.FAR_FROM_FLEET, 15),
    ],
)
def test_a_faulty_sensor_is_named_and_the_neighbours_stand_in(name, how, reason, within):
    farm = month()
    true = cleaned(farm).data.between(day(14), None)
    change(farm, "T2", name, how, first=10)
    result = cleaned(farm)
    data = result.data.between(day(14), None)
    fault = column(data, name, "fault")[1, data.producing[1]]
    assert np.bincount(fault).argmax() == reason and (fault != 0).mean() > 0.97
    error = (column(data, name)[1] - column(true, name)[1] + 180) % 360 - 180
    assert np.nanquantile(np.abs(error), 0.97) < within
    assert not np.delete(data.fault, 1, axis=0).any()
    assert not result.data.between(None, day(10)).fault.any()
    assert sum(note.startswith("T2: the") for note in result.notes) == 1


def test_north_marks_whole_degrees_and_a_hilly_site_are_no_faults():
    farm = month(6)
    for n in range(1, 7):
        change(farm, f"T{n}", AIR, lambda c, n=n: (c + 1.7 * n).round(), first=0)
    for name in WIND, NACELLE:
        change(farm, "T2", name, lambda deg: (deg + 120) % 360, first=10)
    assert not cleaned(farm).data.fault.any()


def test_a_mended_sensor_is_used_again_and_the_comparison_can_be_turned_off():
    farm = month()
    change(farm, "T2", AIR, lambda c: c + 6, first=10, last=20)
    data = cleaned(farm).data
    assert data.between(day(12), day(20)).fault.any()
    assert not data.between(day(22), None).fault.any()
    assert not cleaned(farm, cleaning={"compare_conditions": False}).data.fault.any()


def test_an_hour_depends_on_no_later_one_and_on_a_bounded_past():
    farm = running_farm(4, 50)
    change(farm, "T1", AIR, lambda c: c + 5, first=5, last=9)
    change(farm, "T1", AIR, lambda c: c + 2.5, first=9)
    change(farm, "T3", NACELLE, lambda deg: deg // 90 * 90, first=12)
    first, last = day(20), day(40)
    rows = farm["time"].between(first - NEIGHBOUR_MEMORY_HOURS * HOUR, last, inclusive="left")
    whole, part = (cleaned(each).data.between(first, last) for each in (farm, farm[rows]))
    assert whole.fault[[0, 2]].any(axis=(1, 2)).all()
    for array in "values", "fault", "ten_minute":
        np.testing.assert_array_equal(getattr(whole, array), getattr(part, array))


def test_icing_is_told_by_the_neighbours_thermometers_and_a_bad_nacelle_is_no_yaw_fault():
    farm = running_farm(5)
    farm.loc[farm["time"] >= day(ONSET), AIR] -= 17
    farm["wind_speed"] *= np.where(farm["time"] >= day(ONSET), 0.98, 1)  # the air is denser
    iced = during(farm, "T1", ONSET + 2) & (farm[AIR] < -1)
    lost_mwh = 0.4 * farm.loc[iced, "power"].sum() / 6000
    farm.loc[iced, "power"] *= 0.6
    change(farm, "T1", AIR, lambda c: c + 5)
    change(farm, "T2", NACELLE, lambda deg: deg // 90 * 90)
    change(farm, "T3", AIR, lambda c: 0 * c - 3.5, first=30, last=34)
    change(farm, "T3", "power", lambda kw: 0.7 * kw, first=30, last=34)
    result = rotorwatch.scan(farm, train_until=day(UNTIL))
    assert not [
        alert for alert in result.alerts if alert.component in ("rotor", "yaw", "wind_vane")
    ]
    icing = result.energy.set_index(["turbine", "month"])["icing_mwh"]
    assert icing["T1"].sum() == pytest.approx(lost_mwh, rel=0.2)
    assert icing["T3"][f"{pd.Timestamp(day(31)):%Y-%m}"] == 0
