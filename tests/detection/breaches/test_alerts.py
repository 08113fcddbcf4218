"""Limits and rules in a scan, on a farm where the right answer is known."""

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.errors import InputError
from rotorwatch.report.breach_evidence import breach_evidence
from tests.farms import OIL, WINDINGS, day, during, failure_log, heated, overwritten, toy_farm

HOUR = pd.Timedelta(hours=1)
WINDING = WINDINGS[0]
FARM = toy_farm(3, 100)
WEEK = FARM[FARM["time"] < day(7)]
LOW_PRESSURE = {"name": "Low pressure", "when": "`Oil pressure` < 1", "for_hours": 2}


def scan(farm, *, rules=(), limits=None, until=None, **logs):
    columns = (
        {"bar": {"signal": "Oil pressure", "quantity": "other"}}
        if "bar" in getattr(farm, "columns", ())
        else {}
    )
    config = {"model": {"name": "linear"}, "rules": rules, "limits": limits or {}}
    return rotorwatch.scan(farm, config=config | {"columns": columns}, train_until=until, **logs)


def of_kind(result, kind):
    return [alert for alert in result.alerts if alert.kind == kind]


def hot(farm, turbine, first, hours, celsius=150):
    """The winding wavers a little above `celsius`, from the start of the day `first`."""
    rows = during(farm, turbine, first, first + hours / 24 - 1e-6)
    changed = farm.copy()
    changed.loc[rows, WINDING] = celsius + np.arange(rows.sum()) % 3 / 2
    return changed


def with_pressure(farm, *spells):
    """3 bar, but for spells of (turbine, first hour, last hour, value)."""
    farm = farm.assign(bar=3.0)
    for turbine, first, last, value in spells:
        hour = (farm["time"] - day(0)) / HOUR
        farm.loc[(farm["turbine"] == turbine) & (hour >= first) & (hour < last), "bar"] = value
    return farm


@pytest.fixture(scope="module")
def excursions():
    farm = overwritten(FARM, "T2", [WINDING], 205, 70, 75)
    for first in 10, 12, 20, 35, 90:
        farm = hot(farm, "T1", first, 0.5 if first < 90 else 2, 150 if first < 90 else 160)
    farm = overwritten(hot(farm, "T3", 40, 0.5), "T1", ["power"], 0, 12, 13)
    return scan(farm, until=day(60))


def test_short_excursions_are_one_alert_also_in_training_and_at_a_standstill(excursions):
    first, second = of_kind(excursions, "limit")
    assert (first.turbine, first.component, first.signals) == ("T1", "generator", (WINDING,))
    assert (first.raised_at, first.closed_at) == (day(12) + HOUR, day(65) + HOUR)
    assert (first.began_at, first.size, first.measured_c) == (day(10), 1, 151)
    assert (first.severity, second.severity, second.peak_size) == ("medium", "high", 2)
    assert (second.closed_at, second.latest_size) == (None, 0)
    assert (second.priority, second.act_since) == ("watch", day(90) + HOUR)


def test_a_broken_sensors_default_stays_a_sensor_alert(excursions):
    assert [a.kind for a in excursions.alerts if a.turbine == "T2"] == ["sensor"]


def test_hours_above_the_limit_stand_beside_the_peers(excursions, tmp_path):
    shown = breach_evidence(of_kind(excursions, "limit")[1], excursions.breaches)
    assert [(m.name, m.hours, m.peers_median, m.peers_most) for m in shown.months] == [
        ("Jan 2022", 1.5, 0, 0),
        ("Feb 2022", 0.5, 0.25, 0.5),
        ("Mar 2022", 0, 0, 0),
        ("Apr 2022", 2, 0, 0),
    ]
    rotorwatch.write_results(excursions, tmp_path)
    assert "Hours above the limit, by month" in (tmp_path / "report.html").read_text("utf-8")
    assert "limit" in set(rotorwatch.plan(tmp_path).jobs["alert_kind"])


def test_a_saved_model_is_used_with_new_rules_and_limits(excursions, tmp_path):
    rotorwatch.write_results(excursions, tmp_path)
    config = {"rules": [{"name": "Warm", "when": f"residual({OIL}) > 8", "for_hours": 6}]}
    config["limits"] = {"turbines": {"T3": {"generator.winding": 60}}}
    farm = heated(FARM, "T2", [OIL], 12, first=80)
    result = rotorwatch.scan(farm, config=config, model=tmp_path / "model.safetensors")
    [alert] = of_kind(result, "rule")
    assert (alert.turbine, alert.component) == ("T2", "gearbox")
    assert day(80) < alert.raised_at < day(82)
    assert {alert.turbine for alert in of_kind(result, "limit")} == {"T3"}


@pytest.mark.parametrize(("turbines", "days"), [(3, 7), (1, 7), (2, 0.5)])
def test_a_farm_too_new_for_a_model_is_checked(turbines, days, tmp_path, cli):
    farm = hot(toy_farm(turbines, 7), "T1", 0.25, 3)
    farm[farm["time"] < day(days)].to_csv(tmp_path / "scada.csv", index=False)
    status, printed = cli("scan", tmp_path / "scada.csv", "--out", tmp_path)
    assert (status, "There is no model yet" in printed) == (0, True)
    alerts = pd.read_csv(tmp_path / "alerts.csv")
    assert alerts[["turbine", "kind"]].to_numpy().tolist() == [["T1", "limit"]]


def test_an_old_farm_that_gives_no_model_is_still_refused():
    with pytest.raises(InputError, match="Too little data"):
        scan(hot(FARM, "T1", 1, 3), until=day(3))


@pytest.mark.parametrize("minutes", [1, 10, 30, 60])
def test_an_hour_counts_as_an_hour_at_any_sampling(minutes):
    farm = hot(WEEK, "T1", 2, 3).set_index("time").groupby("turbine")
    farm = farm.resample(f"{minutes}min").ffill().reset_index()
    farm["ambient_temperature"] += np.arange(len(farm)) % 7 / 10  # or rows would be copies
    [alert] = of_kind(scan(farm), "limit")
    assert (alert.raised_at, alert.peak_size) == (day(2) + HOUR, 3)


def test_rows_that_a_historian_copied_are_no_readings():
    farm = hot(WEEK, "T1", 2, 0.5)
    copied = during(farm, "T1", 2, 2.5)
    farm.loc[copied, farm.columns[2:]] = farm.loc[copied, farm.columns[2:]].iloc[0].to_numpy()
    assert of_kind(scan(farm, limits={"min_hours": 0.5}), "limit") == []


def test_a_sensor_that_sticks_above_the_limit_stops_counting():
    [alert] = of_kind(scan(overwritten(WEEK, "T1", [WINDING], 150, 1)), "limit")
    assert alert.peak_size == 36


def test_a_hot_sensor_that_falls_silent_keeps_its_alert_until_a_repair():
    farm = overwritten(hot(FARM[FARM["time"] < day(12)], "T1", 1, 2), "T1", [WINDING], np.nan, 1.5)
    [alert] = of_kind(scan(farm, limits={"clear_days": 1}), "limit")
    [repaired] = of_kind(scan(farm, failures=failure_log(("T1", 5, "generator"))), "limit")
    assert (alert.closed_at, alert.priority, repaired.closed_at) == (None, "plan", day(5))


def test_a_warning_that_keeps_returning_raises_an_alert_and_one_burst_does_not():
    entries = [("T1", day(1) + n * HOUR, f"Hot generator {145 + n}°C") for n in range(12)]
    entries += [("T2", day(1) + n * HOUR / 60, "Hot generator 145°C") for n in range(40)]
    entries += [("T3", day(1) + n * HOUR, "Generator 1 in") for n in range(40)]
    result = scan(WEEK, status=pd.DataFrame(entries, columns=["turbine", "time", "message"]))
    [alert] = of_kind(result, "limit")
    assert (alert.turbine, alert.component) == ("T1", "generator")
    assert alert.raised_at == day(1) + 10 * HOUR
    assert alert.summary.startswith('Its controller logged "Hot generator 154°C" 10 times')
    assert [each["times"] for each in breach_evidence(alert, result.breaches).warnings] == [12]


def test_a_missing_value_neither_ends_a_spell_nor_closes_its_alert():
    broken = ("T1", 10, 11, 0.5), ("T1", 12, 13, 0.5)
    with_gap = ("T2", 10, 11, 0.5), ("T2", 11, 12, np.nan), ("T2", 12, 13, 0.5)
    farm = with_pressure(WEEK, *broken, *with_gap, ("T2", 13, 100, np.nan))
    [alert] = of_kind(scan(farm, rules=[LOW_PRESSURE | {"clear_hours": 30}]), "rule")
    assert (alert.turbine, alert.component, alert.rule) == ("T2", "turbine", "Low pressure")
    assert (alert.raised_at, alert.closed_at) == (day(0) + 13 * HOUR, day(0) + 130 * HOUR)
    assert alert.summary.endswith("for 2 h: `Oil pressure` < 1. The value reached 0.5.")


def test_rules_on_one_part_have_their_own_episodes_severity_advice_and_jobs(tmp_path):
    farm = with_pressure(WEEK, ("T1", 10, 20, 0.5), ("T2", 10, 20, 0.5))
    on_gearbox = LOW_PRESSURE | {"component": "gearbox", "turbines": ["T1"]}
    rules = [
        on_gearbox | {"name": "{Brief}", "clear_hours": 5},
        on_gearbox | {"name": "<b>Grave", "severity": "high", "advice": "Call the maker."},
        on_gearbox | {"name": "=Third"},
    ]
    result = scan(farm, rules=rules)
    alerts = of_kind(result, "rule")
    assert [(a.turbine, a.component, a.rule, a.severity, a.closed_at) for a in alerts] == [
        ("T1", "gearbox", "<b>Grave", "high", None),
        ("T1", "gearbox", "=Third", "medium", None),
        ("T1", "gearbox", "{Brief}", "medium", day(0) + 25 * HOUR),
    ]
    assert result.assessments[alerts[0]].diagnosis.check == "Call the maker."
    rotorwatch.write_results(result, tmp_path)
    assert "<b>Grave" not in (tmp_path / "report.html").read_text("utf-8")
    assert sorted(rotorwatch.plan(tmp_path).jobs["alert_rule"]) == ["<b>Grave", "=Third"]


def test_a_count_is_unknown_without_a_status_log():
    rules = [{"name": "Quiet", "when": 'count("77", 24) < 1'}]
    result = scan(WEEK, rules=rules)
    assert of_kind(result, "rule") == []
    assert any('"Quiet" could not be checked' in note for note in result.notes)


def test_on_edp_only_the_hot_transformers_and_the_hot_generator_alert(public_data):
    edp, phase = public_data / "edp", "transformer_hv_winding_{}_temperature"
    when = f"max({phase.format(2)}, {phase.format(3)}) > 116"
    rules = [{"name": "Hot transformer", "when": when, "for_hours": 2}]
    result = scan(edp / "scada", rules=rules, until="2017-01-01", status=edp / "status.csv")
    parts = {
        kind: {(alert.turbine, alert.component) for alert in of_kind(result, kind)}
        for kind in ("rule", "limit")
    }
    assert parts["rule"] == {("T01", "transformer"), ("T07", "transformer")}
    assert parts["limit"] == {("T01", "generator")}
    shown = breach_evidence(of_kind(result, "limit")[-1], result.breaches)
    raw = pd.read_parquet(edp / "scada" / "T01.parquet").sort_values("Timestamp")
    readings = raw.filter(like="_Avg")
    above = (readings["Gen_Phase1_Temp_Avg"] > 145) & readings.diff().abs().sum(axis=1).gt(0)
    assert sum(month.hours for month in shown.months) == pytest.approx(above.sum() / 6)
    assert [each["times"] for each in shown.warnings] == [198]
