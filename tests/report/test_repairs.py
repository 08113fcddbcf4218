"""Verdicts on repairs, on a toy farm whose heat is planted, and on EDP's log."""

import numpy as np
import pandas as pd
import pytest

from rotorwatch.cleaning.farm import read_and_clean
from rotorwatch.farm.config import FarmConfig
from rotorwatch.report.files import write_scan
from rotorwatch.report.repairs.check import check_repairs, compared_with
from rotorwatch.report.repairs.shown import MOST_CHARTED, repairs_shown
from rotorwatch.report.repairs.table import repair_row
from tests.farms import (
    BEARING,
    CONFIG,
    OIL,
    WINDINGS,
    day,
    during,
    failure_log,
    heated,
    hourly,
    overwritten,
    toy_farm,
)

ALL = ["T1", "T2", "T3", "T4"]
GEARBOX, GENERATOR = ("T1", 100, "gearbox"), ("T1", 100, "generator")


@pytest.fixture(scope="module")
def farm():
    """Identical turbines, so that all differences are planted."""
    one = toy_farm(1, 140)
    return pd.concat([one.assign(turbine=name) for name in ALL], ignore_index=True)


def checked(data, failures, config=CONFIG):
    peers = {name: compared_with(name, data.turbines, {}) for name in data.turbines}
    return check_repairs(failures, data, data.monitored_signals, data.measured, config, peers)


def repair_of(farm, *entries):
    return checked(hourly(farm), failure_log(*entries))[0]


@pytest.mark.parametrize(
    ("before_k", "after_k", "verdict", "was_hot", "words"),
    [
        (10, 0, "cured", True, "The excess heat is gone."),
        (10, 10, "unchanged", True, "is still there"),
        (16, 9, "unchanged", True, "smaller, but still there"),
        (5, 12, "worse", True, "hotter than before"),
        (0, 8, "worse", False, "hotter than before"),
        (0, 0, "unchanged", False, "No excess heat showed before"),
    ],
)
def test_the_verdict_follows_the_planted_heat(farm, before_k, after_k, verdict, was_hot, words):
    farm = heated(heated(farm, "T1", [BEARING], before_k, 60, 100), "T1", [BEARING], after_k, 100)
    repair = repair_of(farm, GEARBOX)
    row = repair_row(repair)
    assert (repair.verdict, repair.was_hot) == (verdict, was_hot)
    assert words in repair.summary
    assert row["before_k"] - row["peers_before_k"] == pytest.approx(before_k, abs=0.11)
    assert row["change_k"] == pytest.approx(after_k - before_k, abs=0.11)
    assert f"{row['before_k']:.1f}\N{NO-BREAK SPACE}K" in repair.summary


def test_a_season_that_cools_every_turbine_is_no_cure(farm):
    farm = heated(heated(farm, "T1", [BEARING], 10, 60), ALL, [BEARING], -10, 100)
    assert repair_of(farm, GEARBOX).verdict == "unchanged"


def test_a_part_that_was_always_hot_is_judged_against_its_peers(farm):
    assert repair_of(heated(farm, "T1", [OIL], 15, 0, 100), GEARBOX).verdict == "cured"
    back_to_its_past = heated(heated(farm, "T1", [OIL], 15, 0), "T1", [OIL], 5, 70, 100)
    assert repair_of(back_to_its_past, GEARBOX).has_failed


def test_phases_that_spread_are_a_fault_even_on_a_cool_generator(farm):
    repair = repair_of(heated(farm, "T1", WINDINGS[:1], -14, 0, 100), GENERATOR)
    assert repair.verdict == "cured"
    assert "phase imbalance is gone" in repair.summary


def test_after_ends_at_the_next_entry_on_that_part(farm):
    farm = heated(farm, "T1", [BEARING], 10, 60, 115)
    log = failure_log(GEARBOX, ("T1", 115, "gearbox"), ("T1", 103, "generator"))
    first, second, _ = checked(hourly(farm), log)
    assert (first.verdict, second.verdict) == ("unchanged", "cured")
    assert repair_row(first)["after_until"] <= day(115)
    too_soon = repair_of(farm, GEARBOX, ("T1", 104, "gearbox"))
    assert too_soon.verdict is None
    assert "came too soon" in too_soon.summary


def test_entries_during_one_stop_are_one_repair(farm):
    farm = heated(farm, "T1", [BEARING], 10, 60, 100)
    farm = farm[~during(farm, "T1", 100, 110)]
    first, second = checked(hourly(farm), failure_log(GEARBOX, ("T1", 109, "gearbox")))
    assert first.verdict == second.verdict == "cured"
    assert "includes the work logged on 20 Apr 2022" in first.summary


def test_it_is_too_early_until_the_part_has_run_for_some_days(farm):
    farm = heated(farm, "T1", [BEARING], 10, 60, 100)
    for last in 100, 104:
        assert repair_of(farm[farm["time"] < day(last)], GEARBOX).verdict == "too early to say"


def test_a_hot_sensor_that_died_is_no_cure(farm):
    farm = overwritten(heated(farm, "T1", [BEARING], 10, 60), "T1", [BEARING], np.nan, 100)
    assert repair_of(farm, GEARBOX).verdict == "too early to say"


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        (("T1", 100, "hydraulics"), "No temperature"),
        (("T9", 100, "gearbox"), "No temperature"),
        (("T1", 100, ""), "names no component"),
        (("T1", -500, "gearbox"), "0 hours of production before"),
        (("T1", 900, "gearbox"), "0 hours of production before"),
    ],
)
def test_an_entry_that_temperatures_cannot_judge_says_why(farm, entry, words):
    repair = repair_of(farm, entry)
    assert repair.verdict is None
    assert words in repair.summary


@pytest.mark.parametrize("turbines", [["T1"], ["T1", "T2"]])
def test_one_or_two_turbines_get_a_verdict_and_a_caveat(farm, turbines):
    farm = farm[farm["turbine"].isin(turbines)]
    repair = repair_of(heated(farm, "T1", [BEARING], 12, 60, 100), GEARBOX)
    assert repair.verdict == "cured"
    assert "the season is only roughly allowed for" in repair.summary


def test_without_enough_peers_neither_warm_air_nor_the_peers_fault_is_a_cure(farm):
    hot = heated(farm, "T1", [BEARING], 10, 60)
    thermostat = heated(hot[hot["turbine"] == "T1"], "T1", ["ambient_temperature"], 12, 100)
    assert repair_of(thermostat, GEARBOX).verdict == "unchanged"
    pair = heated(hot[hot["turbine"] <= "T2"], "T2", [BEARING], 10, 100)
    assert repair_of(pair, GEARBOX).verdict == "unchanged"


def test_one_turbine_without_ambient_temperature_gets_no_verdict(farm):
    alone = heated(farm[farm["turbine"] == "T1"], "T1", [BEARING], 10, 60, 100)
    assert repair_of(alone.assign(ambient_temperature=np.nan), GEARBOX).verdict is None


def test_a_long_log_charts_the_failed_repairs_first(farm):
    data = hourly(heated(farm, "T2", [BEARING], 10, 20))
    failed, sound = checked(data, failure_log(("T2", 60, "gearbox"), GEARBOX))
    shown = repairs_shown([failed, *[sound] * 30], "UTC")
    assert sum(bool(each.charts) for each in shown) == MOST_CHARTED
    assert shown[-1].repair is failed
    assert shown[-1].charts


def test_a_scan_writes_the_table_and_the_section(make_result, tmp_path):
    log = failure_log(("B", -214, "gearbox")).assign(remarks="=<b>New</b>")  # on 1 June 2021
    write_scan(make_result(failures=log), tmp_path)
    (row,) = pd.read_csv(tmp_path / "repairs.csv").to_dict("records")
    assert (row["verdict"], row["before_k"], row["after_k"]) == ("worse", 50, 58)
    assert row["remarks"] == "'=<b>New</b>"
    page = (tmp_path / "report.html").read_text()
    assert row["summary"] in page
    assert "<b>New" not in page


def test_edp_replaced_a_generator_twice_and_only_the_second_helped(public_data):
    edp = public_data / "edp"
    farm = read_and_clean(edp / "scada", edp / "failures.csv", None, FarmConfig(), None)
    repairs = checked(farm.data, farm.failures, farm.config)
    july, october = (repair for repair in repairs if repair.remarks == "Generator replaced")
    assert july.has_failed
    assert october.verdict == "cured"
    assert not any(repair.was_hot for repair in repairs if repair.component == "hydraulics")
