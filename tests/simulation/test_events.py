"""Planted events are measured against a twin: the same seed with nothing planted."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

from rotorwatch import simulation
from rotorwatch.simulation.machine import MASS_OF
from rotorwatch.simulation.processes import lag

simulate = partial(simulation.simulate, routine_work=False)

DAYS = 400
END = pd.Timestamp("2022-01-01", tz="UTC") + pd.Timedelta(days=DAYS)
DAY = pd.Timedelta(days=1)
STEP = pd.Timedelta(minutes=10)


@pytest.fixture(scope="module")
def twin():
    return simulate(200, DAYS, fault_free=1.0)


@pytest.fixture(scope="module")
def failing():
    return simulate(200, DAYS, failure_rate=1, sensor_faults=False, farm_events=False)


def incidents(farm):
    return farm.truth.query("kind not in ('spread', 'repair_slope')")


def excess(farm, twin, turbine):
    """Temperatures less the twin's, in production and half a day clear of any extra stop."""
    own, base = (f.scada(turbine).set_index("time").drop(columns="turbine") for f in (farm, twin))
    disturbed = (own["power"] != base["power"]).rolling("12h").max() > 0
    return (own - base).filter(like="temperature")[(own["power"] > 0) & ~disturbed]


def lone_fault(farm, mode):
    """A fault, repaired a month before the end, that is its turbine's only event until then."""
    truth = incidents(farm)
    next_onset = truth.groupby("turbine")["onset"].shift(-1).fillna(END)
    alone = ~truth["turbine"].duplicated() & (next_onset > truth["end"] + 30 * DAY)
    return truth[alone & (truth["mode"] == mode)].iloc[0]


@pytest.mark.parametrize(
    ("mode", "hottest", "sensors_above_half"),
    [
        ("gearbox_bearing", "gearbox_bearing", 1),
        ("gearbox_cooling", "gearbox_oil", 3),
        ("generator_bearing", "generator_bearing", 1),
        ("generator_winding_imbalance", "generator_winding", 1),
        ("generator_cooling", "generator_winding", 4),
        ("main_bearing", "main_bearing", 1),
        ("transformer_cooling", "transformer", 3),
        ("converter_cooling", "converter_phase", 4),
        ("hydraulics", "hydraulics", 1),
    ],
)
def test_a_fault_grows_from_onset_to_its_size_and_is_repaired(
    failing, twin, mode, hottest, sensors_above_half
):
    fault = lone_fault(failing, mode)
    excess_k = excess(failing, twin, fault.turbine)
    late_k = excess_k[: fault.failed_at].iloc[-300:].mean()
    repaired_k = excess_k[fault.end + 20 * DAY : fault.end + 30 * DAY][late_k.idxmax()]
    power = failing.scada(fault.turbine).set_index("time")["power"]
    load = lag(power.clip(0).to_numpy() / 2000, MASS_OF[late_k.idxmax()].hours)
    slope_k, idle_k = np.polyfit(load[power.index.isin(repaired_k.index)], repaired_k, 1)
    repair = failing.truth.query("kind == 'repair_slope' and turbine == @fault.turbine").iloc[0]

    assert (excess_k[: fault.onset] == 0).all(axis=None)
    assert late_k.idxmax().startswith(hottest)
    assert 0.45 < late_k.max() / fault.size_k < 1.9  # a calm and a stormy last two days
    assert (late_k > late_k.max() / 2).sum() == sensors_above_half
    assert set(late_k.index[late_k > 0.2]) == set(fault.signals.split(";"))
    assert idle_k + 0.45 * slope_k == pytest.approx(fault.shift_k, abs=0.1)
    assert slope_k == pytest.approx(repair.size_k, abs=0.1)


def test_a_fault_has_its_stated_size_on_average_over_the_weather(failing, twin):
    faults = incidents(failing).drop_duplicates("turbine").query("failed_at < @END").head(25)
    shares = [
        excess(failing, twin, fault.turbine)[: fault.failed_at].iloc[-100:].mean()[hottest]
        / fault.size_k
        for fault, hottest in zip(
            faults.itertuples(), faults["signals"].str.split(";").str[0], strict=True
        )
    ]
    assert sum(shares) / len(shares) == pytest.approx(1, abs=0.15)


def test_warnings_and_trips_grow_more_frequent_before_a_failure(failing):
    faults = failing.truth.query("mode == 'gearbox_bearing' and failed_at < @END")
    entries = failing.status[failing.status["message"].str.startswith("Gearbox bearing")]
    pairs = faults.merge(entries, on="turbine").query("onset <= start < failed_at")
    life = (pairs["start"] - pairs["onset"]) / (pairs["failed_at"] - pairs["onset"])
    for severity in ("warning", "stop"):
        used = life[pairs["severity"] == severity]
        assert (used > 0.75).sum() > 5 * max((used < 0.25).sum(), 1)


def test_the_logs_hold_the_past_and_only_the_past(failing):
    truth, failures = failing.truth, failing.failures
    failed = truth.query("failed_at < @END")
    preventive = failures["remarks"].str.startswith("Preventive")
    assert failures["time"][~preventive].tolist() == sorted(failed["failed_at"])
    assert preventive.sum() == (truth["kind"] == "replacement").sum() > 0
    assert (truth["failed_at"] > END).any()
    assert failing.status["start"].max() < END
    assert failing.status["end"].max() <= END
    assert failing.status["end"].isna().any()


def test_faults_begin_at_the_failure_rate():
    truth = simulate(1000, 365, failure_rate=0.3, open_fault_share=0).truth
    assert (truth["kind"] == "overheating").sum() == pytest.approx(300, rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_one_turbine_in_eight_has_an_advanced_fault_when_the_data_ends(seed):
    truth = simulate(24, DAYS, seed).truth.query("failed_at > @END")
    life_used = (END - truth["onset"]) / (truth["failed_at"] - truth["onset"])
    assert (life_used > 0.7).sum() >= 3


@pytest.mark.parametrize("fault_free", [0.5, "2022-07-20"])
def test_nothing_is_planted_in_the_lead_in(fault_free):
    first = incidents(simulate(100, DAYS, failure_rate=2, fault_free=fault_free))["onset"].min()
    assert pd.Timedelta(0) <= first - pd.Timestamp("2022-07-20", tz="UTC") < 5 * DAY


def test_with_everything_switched_off_only_the_spreads_are_planted():
    farm = simulate(50, DAYS, failure_rate=0, sensor_faults=False, farm_events=False)
    assert set(farm.truth["kind"]) == {"spread"}
    assert farm.failures.empty


@pytest.mark.parametrize("mode", ["dead", "stuck", "default_value", "offset"])
def test_a_sensor_fault_changes_one_sensor_while_it_lasts(twin, mode):
    farm = simulate(200, DAYS, failure_rate=0, farm_events=False)
    alone = incidents(farm).drop_duplicates("turbine", keep=False)
    fault = alone[alone["mode"] == mode].iloc[0]
    own, base = (f.scada(fault.turbine).set_index("time") for f in (farm, twin))
    true_c = base.loc[fault.onset : fault.end - STEP, fault.signals]
    base.loc[true_c.index, fault.signals] = {
        "dead": float("nan"),
        "stuck": true_c.iloc[0],
        "default_value": 205,
        "offset": true_c + float(fault.size_k),
    }[mode]
    pd.testing.assert_frame_equal(own, base, atol=0.11)


def test_a_farm_wide_shift_warms_every_turbine_alike(twin):
    farm = simulate(200, DAYS, failure_rate=0, sensor_faults=False)
    shift = farm.truth.query("kind == 'fleet_wide'").iloc[0]
    for turbine in ("T001", "T200"):
        excess_k = excess(farm, twin, turbine)[shift.signals.split(";")[0]]
        assert excess_k[shift.onset : shift.end].mean() == pytest.approx(shift.size_k, rel=0.25)
        assert excess_k[: shift.onset - STEP].abs().max() < 0.5


def test_a_grid_outage_stops_every_turbine():
    farm = simulate(2, 730)
    outage = farm.truth.query("kind == 'outage'").iloc[0]
    for turbine in farm.turbines:
        power = farm.scada(turbine).set_index("time")["power"]
        assert power[outage.onset : outage.end - STEP].max() < 0
