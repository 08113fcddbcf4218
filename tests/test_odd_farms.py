"""Whole scans of farms with the gaps that real ones have. Unknown is never shown as healthy."""

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.report.page import render_report
from rotorwatch_services.cli.terminal import print_summary
from tests.farms import (
    BEARING,
    OIL,
    QUICK,
    WINDINGS,
    day,
    during,
    failure_log,
    heated,
    overwritten,
    toy_farm,
)

FARM = toy_farm(4, 130)
HOT = heated(FARM, "T2", [OIL, BEARING], 8, first=100)
ALL_WELL = "No turbine needs attention"


def scan(farm, **logs):
    return rotorwatch.scan(farm, config=QUICK, train_until=day(90), **logs)


def found(result):
    return [(alert.turbine, alert.component, alert.kind) for alert in result.alerts]


def test_a_turbine_that_joins_without_peers_is_shown_as_not_monitored(capsys):
    result = scan(FARM[~during(FARM, "T4", 0, 100) & FARM["turbine"].isin(["T1", "T4"])])
    assert result.unmonitored == ("T4",)
    page = render_report(result)
    assert "1 turbine cannot be fully judged" in page
    assert "Not monitored: the turbine has too little data" in page
    print_summary(result)
    assert "Turbines: 1, and 1 not monitored." in capsys.readouterr().out


@pytest.mark.parametrize("turbines", [["T1"], ["T1", "T2"]])
def test_a_component_without_training_data_is_neither_healthy_nor_blamed_for_a_miss(turbines):
    pair = FARM[FARM["turbine"].isin(["T1", "T2"])]  # more would be judged by their peers
    farm = overwritten(pair, turbines, WINDINGS, np.nan, 0, 95)
    page = render_report(scan(farm, failures=failure_log(("T1", 110, "generator"))))
    assert ALL_WELL not in page
    assert "Not monitored, for lack of training data: the generator." in page
    assert "Of 0 log entries on monitored components" in page


def test_two_weeks_of_data_are_reported_by_the_peers_alone():
    farm = heated(toy_farm(8, 14), "T2", [OIL, BEARING], 12, first=0)
    page = render_report(rotorwatch.scan(farm, config=QUICK))
    assert "Look at T2 first: its gearbox runs hotter than its peers" in page
    assert "These parts are compared with their peers only." in page
    assert "Measured against power" in page and "Above peers (K)" in page
    assert "It runs hotter than its peers, which gives no life estimate." in page
    for untrue in (
        "Not monitored",
        "<strong>No verdict",
        "Never judged",
        "behaviour was learned from",
    ):
        assert untrue not in page


def test_a_turbine_that_joins_enough_peers_is_monitored_by_them():
    farm = toy_farm(8, 130)
    page = render_report(scan(farm[~during(farm, "T8", 0, 100)]))
    assert ALL_WELL in page and "<em>peers only</em>" in page
    assert "Not monitored" not in page and "Never judged" not in page


def test_a_frozen_power_reading_is_a_sensor_alert_after_a_week():
    [alert] = scan(overwritten(FARM, "T1", ["power"], 1500, 100)).alerts
    assert (alert.turbine, alert.kind, alert.signals) == ("T1", "sensor", ("power",))
    assert alert.raised_at == day(107) + pd.Timedelta(hours=1)  # the first hour was a change


def test_a_reading_that_drifts_far_too_low_is_not_said_to_run_as_expected():
    result = scan(heated(FARM, "T1", [OIL, BEARING], -10, first=95, ramp_days=20))
    page = render_report(result)
    assert not result.alerts and "keep an eye on T1" in page
    assert "below expected, which could hide a fault" in page


ODD = {
    "constant and empty columns": HOT.assign(pitch_angle=0.0, transformer_temperature=np.nan),
    "hourly, without wind": HOT[HOT["time"].dt.minute == 0].drop(columns="wind_speed"),
    "one turbine and signal": HOT.loc[HOT["turbine"] == "T2", ["turbine", "time", "power", OIL]],
    "patchy training": HOT[(HOT["time"].dt.day % 9 < 3) | (HOT["time"] >= day(90))],
    "one stops for good": HOT[~during(HOT, "T1", 60)],
}


@pytest.mark.parametrize("name", ODD)
def test_an_odd_farm_still_shows_its_hot_gearbox(name):
    result = scan(ODD[name])
    assert found(result) == [("T2", "gearbox", "overheating")]
    assert "Look at T2 first" in render_report(result)


def test_log_entries_outside_the_data_or_on_unknown_parts_change_no_alert():
    log = pd.DataFrame(
        {
            "turbine": ["T1", "T2", "T2", "T9"],
            "time": [day(-900), day(900), day(120), day(120)],
            "component": ["gearbox", "gearbox", "blade", "gearbox"],
        }
    )
    result = scan(HOT, failures=log)
    assert found(result) == [("T2", "gearbox", "overheating")]
    assert result.alerts[0].closed_at is None
