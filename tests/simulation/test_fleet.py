"""What sets turbines apart, measured against a twin without it."""

import pandas as pd
import pytest

from rotorwatch.simulation import simulate

STEP = pd.Timedelta(minutes=10)


def healthy(turbines, days, **options):
    return simulate(turbines, days, fault_free=1.0, **options)


def signals(farm, turbine):
    return farm.scada(turbine).set_index("time").drop(columns="turbine")


def test_faults_and_logs_do_not_depend_on_the_fleet_options():
    plain = simulate(8, 400, failure_rate=2, routine_work=False)
    varied = simulate(8, 400, failure_rate=2, hot_share=0.5, types=2)
    pd.testing.assert_frame_equal(plain.failures, varied.failures)
    pd.testing.assert_frame_equal(plain.status, varied.status)
    assert len(plain.truth.merge(varied.truth)) == len(plain.truth)


def test_turbines_differ_by_the_spreads_in_the_truth():
    farm, sensor = healthy(40, 120, routine_work=False), "transformer_winding_1_temperature"
    rows = farm.truth[farm.truth["signals"].str.contains(sensor) & (farm.truth["mode"] != "air")]
    scada = pd.concat(farm.scada(turbine) for turbine in farm.turbines)
    measured_c = scada.query("700 < power < 1100").groupby("turbine")[sensor].mean()
    assert 2 < measured_c.std() < 4
    assert measured_c.corr(rows.groupby("turbine")["size_k"].sum()) > 0.8


def test_a_hot_part_has_its_size_and_a_hot_generator_warms_its_bearings():
    farm, twin = healthy(80, 10, hot_share=0.5), healthy(80, 10)
    hot = farm.truth.query("kind == 'fleet_outlier'")
    assert len(hot) == 40
    assert hot["size_k"].between(8, 15).all()
    for part in hot.drop_duplicates("component").itertuples():
        own = signals(farm, part.turbine)
        excess_k = (own - signals(twin, part.turbine))[own["power"] > 0].mean()
        assert excess_k[part.signals.split(";")[0]] == pytest.approx(part.size_k, rel=0.05)
        warm_bearing = excess_k["generator_bearing_de_temperature"] > 5
        assert warm_bearing == part.component.startswith("generator")


def test_the_second_type_has_its_own_power_gear_ratio_and_temperatures():
    farm, twin = healthy(4, 30, types=2), healthy(4, 30)
    assert farm.types == {"T01": "2 MW", "T02": "3 MW", "T03": "3 MW", "T04": "2 MW"}
    pd.testing.assert_frame_equal(farm.scada("T01"), twin.scada("T01"))
    own, base = signals(farm, "T02"), signals(twin, "T02")
    assert own["power"].max() == pytest.approx(3000, abs=15)
    assert (own["generator_speed"] / own["rotor_speed"]).median() == pytest.approx(97, abs=0.1)
    assert (own - base)["generator_winding_1_temperature"].mean() > 7


def test_a_service_day_stops_the_turbine_and_its_steps_stay():
    farm, twin = healthy(10, 400), healthy(10, 400, routine_work=False)
    step = farm.truth.query("kind == 'service_step' and component != 'generator_bearing'").iloc[0]
    stop = farm.truth.query("kind == 'service_day' and turbine == @step.turbine").iloc[0]
    own = signals(farm, step.turbine)
    excess_k = (own - signals(twin, step.turbine))[step.signals.split(";")[0]]
    assert own["power"][stop.onset : stop.end - STEP].max() < 0
    assert (excess_k[: stop.onset - STEP] == 0).all()
    assert excess_k[step.onset :].iloc[:5000].median() == pytest.approx(step.size_k, abs=0.1)


def test_service_days_come_in_campaigns_and_their_steps_do_not_add_up():
    truth = healthy(10, 20 * 365).truth
    days, steps = truth.query("kind == 'service_day'"), truth.query("kind == 'service_step'")
    assert len(days) == pytest.approx(200, abs=10)
    assert (days["onset"].diff() > pd.Timedelta(days=6)).sum() == 19
    together = steps.groupby(["turbine", "onset"]).size()
    assert len(together) == pytest.approx(100, abs=20)
    assert together.min() >= 2
    assert steps["size_k"].abs().between(1, 9).all()
    assert steps.groupby(["turbine", "component"])["size_k"].cumsum().abs().max() <= 9


def test_most_turbines_have_a_greasing_spike_in_two_months():
    farm, twin = healthy(200, 62), healthy(200, 62, routine_work=False)
    spikes = farm.truth.query("kind == 'greasing'")
    assert spikes["turbine"].nunique() / 200 == pytest.approx(23 / 25, abs=0.05)
    spike = spikes.drop_duplicates("turbine", keep=False).iloc[0]
    own = signals(farm, spike.turbine)
    excess_k = (own - signals(twin, spike.turbine))[own["power"] > 0]
    during_k = excess_k[spike.signals.split(";")[0]][spike.onset : spike.end]
    assert during_k.median() == pytest.approx(spike.size_k, rel=0.4)
