import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.cleaning.clean import clean
from rotorwatch.cleaning.steps import ten_minute_means
from tests.farms import CONFIG, START, day
from tests.running_farm import UNTIL, change, running_farm

WEEK_S = 7 * 86_400
RNG = np.random.default_rng(0)
STEPS = {
    **{f"{s} s": np.arange(0, WEEK_S, s) for s in (60, 420, 600, 900, 1200, 1800, 3600)},
    "three hours": np.arange(0, 20 * WEEK_S, 10_800),
    "off the hour": np.arange(300, WEEK_S, 900),
    "mixed": np.r_[np.arange(0, WEEK_S, 600), np.arange(WEEK_S, 2 * WEEK_S, 900)],
    "uneven": RNG.integers(20, 900, 1500).cumsum(),
    "jittering": np.arange(600, WEEK_S, 600) + RNG.integers(-3, 4, 1007),
}


@pytest.mark.parametrize("seconds", STEPS.values(), ids=STEPS)
def test_energy_adds_up_at_any_step(seconds):
    power = np.random.default_rng(1).uniform(200, 1800, len(seconds))
    samples = pd.DataFrame({"power": power}, START + pd.to_timedelta(seconds, "s"), dtype="f4")
    slots = clean("T1", samples, CONFIG).hourly.ten_minute[0, :, 0].astype(float)
    kwh = (power * np.diff(seconds, append=2 * seconds[-1] - seconds[-2])).sum() / 3600
    assert np.nansum(slots) / 6 == pytest.approx(kwh, rel=0.01)


def test_a_quarter_hour_is_shared_between_two_slots_and_a_gap_stays_a_gap():
    seconds = 900 * np.array([0, 1, 2, 3, 4, 5, 8])
    means = ten_minute_means(seconds, np.array([0, 10, 20, 30, 40, 50, 80], "f4"), 0, 13)
    np.testing.assert_array_equal(means, [0, 5, 10, 20, 25, 30, 40, 45, 50, *[np.nan] * 3, 80])


def test_each_signal_has_its_own_step():
    times = pd.date_range(START, periods=600, freq="1min")
    wind = np.where(times.minute % 15 == 0, np.arange(600) / 100, np.nan)
    samples = pd.DataFrame({"power": np.arange(600) + 500, "wind_speed": wind}, times, dtype="f4")
    assert not np.isnan(clean("T1", samples, CONFIG).hourly.ten_minute[0, :, :2]).any()


@pytest.mark.parametrize("step", ["15min", "1h"])
def test_a_loss_and_a_derating_are_found_as_at_ten_minutes(step):
    farm = running_farm()[["turbine", "time", "power", "wind_speed"]]
    change(farm, "T1", "power", lambda kw: 0.92 * kw)
    change(farm, "T2", "power", lambda kw: kw.clip(upper=1400))
    halves = pd.concat([farm, farm.assign(time=farm["time"] + pd.Timedelta(minutes=5))])
    coarse = halves.groupby(["turbine", halves["time"].dt.floor(step)])[["power", "wind_speed"]]
    result = rotorwatch.scan(coarse.mean().reset_index(), train_until=day(UNTIL))
    assert {(a.turbine, a.component) for a in result.alerts} == {
        ("T1", "rotor"),
        ("T2", "power_limit"),
    }
    assert result.energy["produced_mwh"].sum() == pytest.approx(
        farm["power"].sum() / 6e3, rel=0.005
    )
