"""Whole scans: a simulated farm against its own state, and EDP against its raw rows."""

import pandas as pd
import pytest

import rotorwatch
from benchmarks.availability import errors
from rotorwatch.simulation import simulate
from tests.farms import day
from tests.running_farm import DAYS, ONSET, UNTIL, change, running_farm, stop_log, with_stops


def test_a_simulated_farm_gets_its_true_availability_and_loss():
    error = errors(simulate(5, 200, seed=3), with_log=True).abs().max()
    assert max(error["time"], error["energy"]) < 0.2
    assert error["lost"] < 10


def test_only_forced_outages_recur_and_energy_csv_sums_the_list_of_stops():
    farm, starts = running_farm(), [day(n + 0.25) for n in range(ONSET, DAYS)]
    categories = {"T1": "Forced outage", "T2": "Technical Standby", "T3": "Scheduled Maintenance"}
    log = pd.concat(stop_log(name, starts).assign(category=c) for name, c in categories.items())
    lost = {name: with_stops(farm, name, starts) for name in categories}
    result = rotorwatch.scan(farm, status=log, train_until=day(UNTIL))
    [alert], stops = result.alerts, result.stops
    assert (alert.turbine, alert.kind, alert.stop_count) == ("T1", "recurring_stops", len(starts))
    listed = stops.groupby(["turbine", "cause"])["lost_mwh"].sum()
    energy = result.energy.groupby("turbine").sum(numeric_only=True)
    for name, cause in ("T1", "stops"), ("T2", "maintenance"), ("T3", "maintenance"):
        assert energy.loc[name, f"{cause}_mwh"] == pytest.approx(listed[name, cause], abs=0.02)
        assert listed[name, cause] == pytest.approx(lost[name], rel=0.02)
    assert alert.lost_mwh == pytest.approx(listed["T1", "stops"], abs=0.05)
    assert energy["own_loss_mwh"].tolist() == pytest.approx([lost["T1"], 0, 0, 0], abs=0.5)


def test_a_stop_is_priced_by_the_neighbours_while_its_anemometer_is_in_doubt():
    farm = running_farm()
    change(farm, "T1", "wind_speed", lambda ms: 1.15 * ms)
    lost = change(farm, "T1", "power", lambda kw: 0 * kw, first=105, last=120)
    stops = rotorwatch.scan(farm, train_until=day(UNTIL)).stops
    outages = stops[stops["category"] == "forced_outage"]
    assert outages["lost_mwh"].sum() == pytest.approx(lost, rel=0.05)
