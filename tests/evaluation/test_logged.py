from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rotorwatch.errors import InputError
from rotorwatch.evaluation.alert_rate import MonitoredTime, alert_rate
from rotorwatch.evaluation.costs import Costs, read_costs
from rotorwatch.evaluation.logged import leave_one_out, score_against_log
from tests.farms import BEARING, CONFIG, OIL, START, during, failure_log, heated, hourly

PLACES = tuple((t, c) for t in ("T1", "T2") for c in ("gearbox", "generator"))
YEAR = MonitoredTime(PLACES, pd.date_range(START, periods=8760, freq="h"), np.ones((4, 8760), bool))
COSTS = {"gearbox": Costs(100, 40, 5), "generator": Costs(50, 10, 2)}


def test_only_a_timely_alert_on_the_right_component_is_a_hit(alert):
    log = failure_log(
        *(("T1", 100, "gearbox"), ("T1", 110, "gearbox"), ("T2", 300, "generator")),
        *(("T9", 100, "gearbox"), ("T1", -5, "gearbox"), ("T1", 50, "")),
    )
    alerts = [
        alert("T1", "gearbox", 70, 75),
        alert("T1", "gearbox", 90, 100),  # a second warning of the same failure
        alert("T2", "generator", 239, 240),  # 61 days early
        alert("T2", "gearbox", 290, 291),
        alert("T2", "generator", 295, kind="sensor"),
    ]
    result = score_against_log(alerts, log, YEAR, COSTS)
    np.testing.assert_equal([entry.lead_days for entry in result.entries], [30, np.nan, np.nan])
    assert result.left_out == 3
    assert result.alerts.unexplained_per_turbine_year.value == 2 / 2
    assert result.alerts.time_in_alert.value == pytest.approx(17 / (4 * 365))
    assert result.alerts.savings.value == (100 - 40) * 30 / 60 - 100 - 50 - 2 - 5
    assert result.never.savings.value == -250


def test_any_heat_alert_that_is_open_on_the_eve_is_a_hit_however_old(alert):
    alerts = [alert("T1", "gearbox", 100, 300, kind="fleet_outlier")]
    result = score_against_log(alerts, failure_log(("T1", 300, "gearbox")), YEAR, COSTS)
    (entry,) = result.entries
    assert (entry.lead_days, entry.is_open_on_eve, entry.is_recent) == (200, True, False)
    assert result.alerts.savings.value == 100 - 40
    assert result.alerts.time_in_alert.value == pytest.approx(200 / (4 * 365))
    assert result.random.hits == pytest.approx(200 / (4 * 365), abs=0.03)


def test_random_alerts_hit_as_often_as_probability_says(alert):
    alerts = [alert("T1", "gearbox", n, n + 1) for n in range(150, 160)]
    result = score_against_log(alerts, failure_log(("T1", 200, "gearbox")), YEAR)
    chance = 1 - (1 - 60 / (4 * 365)) ** 10
    assert result.random.hits == pytest.approx(chance, abs=0.03)
    assert result.p_value == pytest.approx(chance, abs=0.03)
    assert np.isnan(result.alerts.savings.value)


def test_an_outage_is_not_counted_as_time_without_alerts(farm, alert):
    monitored = MonitoredTime.of(
        hourly(farm[~during(farm, "T1", 200)]), START + pd.Timedelta(days=100)
    )
    result = alert_rate([alert("T1", "gearbox", 150)], monitored)
    assert result.turbine_years == pytest.approx(700 / 365)
    assert result.time_in_alert.value == pytest.approx(50 / (2 * 700))


def test_equal_rate_is_not_met_by_limits_so_low_that_alerts_never_close(alert, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")

    def alerts_at(strictness):
        return [alert("T1", "gearbox", 1)] * (9 if 1.1 < strictness < 3 else 2)

    assert 3 <= import_module("detectors").strictness_for(alerts_at, YEAR) < 3.1


def test_leaving_a_turbine_out_finds_a_failure_inside_the_training_period(farm, inputs):
    hot = heated(farm, "T2", [OIL, BEARING], 10, 50, 85, ramp_days=20)
    given = inputs(hot, failure_log(("T2", 85, "gearbox")))
    alerts, monitored = leave_one_out(given)
    [entry] = score_against_log(alerts, given.failures, monitored).entries
    assert 15 < entry.lead_days < 35
    assert not monitored.mask[:, :600].any()


def test_costs_are_read_by_the_words_in_their_headers(tmp_path):
    (file := tmp_path / "c.csv").write_text(
        "Inspection_cost;Component;Repair;Replacement (EUR)\n1;HYDRAULIC_GROUP;2;3\n\n"
    )
    assert read_costs(file, CONFIG) == {"hydraulics": Costs(3, 2, 1)}


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("", "a row for each component"),
        ("gearbox,1,2,", "'inspection': '' is not a cost"),
        ("gearbox,100.000,2,3", "a decimal mark or a thousands separator"),
        ("gearbox,1,-2,3", "'-2' is not a cost"),
        ("kettle,1,2,3", "'kettle' is unknown"),
        ("gearbox,1,2,3\ngearbox,1,2,3", "'gearbox' is unknown or repeated"),
    ],
)
def test_bad_costs_are_refused_with_their_place(tmp_path, rows, said):
    (file := tmp_path / "c.csv").write_text(f"component,replacement,repair,inspection\n{rows}")
    with pytest.raises(InputError, match=said):
        read_costs(file, CONFIG)
