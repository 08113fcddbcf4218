"""`rotorwatch explain`, `scan --changes`, and what the report says of changes and endings."""

import base64
import re

import numpy as np
import pandas as pd
import pytest

import rotorwatch
from rotorwatch.detection.changes.decisions import read_decisions
from rotorwatch.progress import silent
from rotorwatch.report.evidence import evidence_of
from rotorwatch.report.explain.explanation import Question, explain
from rotorwatch.scan import scan_with_hours
from tests.farms import (
    BEARING,
    OIL,
    QUICK,
    WINDINGS,
    day,
    failure_log,
    heated,
    overwritten,
    toy_farm,
)

GEARBOX = [OIL, BEARING]
FARM = heated(heated(toy_farm(5, 130), "T1", GEARBOX, 6, 75), "T1", WINDINGS, -1.6, 75)  # a service
FARM = heated(FARM, "T2", GEARBOX, 7, 80, 110)  # until its repair
FARM = heated(heated(FARM, "T3", WINDINGS[:1], 14, 0), "T3", WINDINGS, 12, 80, ramp_days=25)
FARM = heated(FARM, "T4", WINDINGS, 6, 100, ramp_days=25)
FARM = overwritten(FARM, "T4", "power", 0, 90, 92)
FARM = heated(heated(FARM, "T5", GEARBOX, -15, 70), "T5", GEARBOX, 8, 95, ramp_days=20)
LOG = failure_log(("T2", 110, "gearbox"), ("T5", 70, "gearbox"))


@pytest.fixture(scope="module")
def scanned():
    return scan_with_hours(FARM, LOG, None, QUICK, day(60), None, None, silent)


@pytest.fixture(scope="module")
def folder(scanned, tmp_path_factory):
    folder = tmp_path_factory.mktemp("explained")
    rotorwatch.write_results(scanned[0], folder)
    FARM.to_parquet(folder / "scada.parquet")
    LOG.to_csv(folder / "log.csv", index=False)
    return folder


def inputs(folder):
    model = "--model", folder / "model.safetensors"
    return folder / "scada.parquet", "--failures", folder / "log.csv", *model


def explained(scanned, turbine, component, n):
    result, data = scanned
    judged = data, result.scores, result.failures, result.alerts
    return explain(Question(turbine, component, day(n)), result.detector, *judged)


def test_the_figures_add_up_and_are_those_of_the_health_file(scanned, folder):
    health = pd.read_parquet(folder / "health.parquet").dropna(subset="excess_k")
    days = health[health["day"].isin([day(n) for n in (50, 83, 101, 128)])]
    assert len(days) > 30
    for row in days.itertuples():
        explanation = explained(scanned, row.turbine, row.component, (row.day - day(0)).days)
        nearest = explanation.past[0]
        assert (nearest.excess_k, nearest.limit_k) == pytest.approx(
            (row.excess_k, row.limit_k), abs=1e-3
        )
        for each in explanation.past:
            off_k = each.level_changes_k + each.reference_k + each.fleet_share_k + each.greasing_k
            left_k = each.measured_c - each.expected_c - off_k
            assert left_k == pytest.approx(each.excess_k, abs=1e-3)
        for each in explanation.peers:
            shares = each.lasting_k / each.limit_k, each.above_cool_k / each.cool_limit_k
            assert np.fmax(*shares) == pytest.approx(each.limit_ratio, abs=1e-3, nan_ok=True)
        spreads_k = [each.spread_k for each in explanation.phases] or [np.nan]
        assert spreads_k == pytest.approx([row.spread_k], abs=1e-3, nan_ok=True)


def test_measured_and_expected_are_the_weeks_means_of_the_scores_file(scanned, folder):
    scores = pd.read_parquet(folder / "scores.parquet").dropna(subset="expected")
    scores = scores[(scores["turbine"] == "T1") & (scores["signal"] == OIL)]
    week = scores[scores["time"].between(day(114), day(121), inclusive="left")]
    past = {each.name: each for each in explained(scanned, "T1", "gearbox", 120).past}
    oil = past["gearbox oil temperature"]
    means = week["measured"].mean(), week["expected"].mean()
    assert (oil.measured_c, oil.expected_c) == pytest.approx(means, abs=0.01)
    assert oil.level_changes_k == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize(
    ("turbine", "n", "said"),
    [
        ("T1", 40, "The day lies in the training period, which ended on 2 Mar 2022."),
        ("T4", 100, "It was under its limits."),
        ("T2", 100, "An alert was open: “Overheating”"),
        ("T2", 112, "its new normal level was being learned, after the repair on 21 Apr 2022"),
        ("T4", 90, "no verdict against its own past: the turbine did not produce"),
        ("T5", 128, "It was still cooler than before its repair"),
    ],
)
def test_the_answer_gives_the_reason(scanned, turbine, n, said):
    assert said in explained(scanned, turbine, "gearbox", n).answer


def test_on_the_eve_of_an_alert_it_was_not_yet_long_enough_above_its_limit(scanned):
    [alert] = [a for a in scanned[0].alerts if a.turbine == "T4"]
    eve = (alert.raised_at - day(0)).days - 2
    assert "not yet for long enough" in explained(scanned, "T4", "generator", eve).answer


def test_the_command_explains_and_names_what_it_cannot_find(cli, folder):
    def run(turbine="T1", component="Gearbox", day="2022-05-01"):
        asked = "--turbine", turbine, "--component", component, "--day", day
        return cli("explain", *inputs(folder), *asked)

    status, printed = run()
    assert status == 0
    assert "It was under its limits." in printed and "less level changes" in printed
    assert run(turbine="T9") == (
        2,
        "Error: turbine: there is no 'T9'; the farm has T1, T2, T3, T4, T5.\n",
    )


@pytest.mark.parametrize(
    ("component", "when", "error"),
    [
        ("hub", None, "'hub' has no temperature; these do: gearbox"),
        ("gearbox", "1 May", "day: '1 May' is not a date"),
        ("gearbox", "2022-01-11", "runs from 2022-01-01 to 2022-01-10"),
    ],
)
def test_a_question_must_fit_the_farm(component, when, error):
    with pytest.raises(rotorwatch.InputError, match=error):
        Question.checked("T1", component, when, ["T1"], ["gearbox"], (day(0), day(10)))


def test_a_scan_heeds_a_filled_in_changes_file_and_notes_a_row_that_matches_nothing(
    cli, folder, tmp_path
):
    table = pd.read_csv(folder / "changes.csv", dtype=str)
    its = (table["turbine"] == "T1") & (table["component"] == "gearbox")
    table.loc[its, "decision"] = "Rejected"
    pd.concat([table, table[its].assign(turbine="T4")]).to_csv(tmp_path / "said.csv", sep=";")
    changes = "--changes", tmp_path / "said.csv"
    status, printed = cli("scan", *inputs(folder), *changes, "--out", tmp_path)
    assert status == 0
    assert re.search(r"gearbox of T4 on \S+ matches no level change", " ".join(printed.split()))
    before, after = (pd.read_csv(each / "alerts.csv") for each in (folder, tmp_path))
    assert "T1" not in set(before["turbine"][before["closed_at"].isna()])
    assert "T1" in set(after["turbine"][after["closed_at"].isna()])
    assert pd.read_csv(tmp_path / "changes.csv")["decision"].dropna().tolist() == ["rejected"]


@pytest.mark.parametrize(
    ("row", "error"),
    [
        ("T1,gearbox,2022-03-01,service,fine", "row 3: decision: 'fine'; write confirmed"),
        ("T1,gearbox,1 March,service,rejected", "row 3: time: '1 March'"),
        (",gearbox,2022-03-01,service,rejected", "row 3: turbine: it is empty"),
        ("T1,gearbox,2022-03-01,repair,rejected", "row 3: decision: a repair takes none"),
        ("T2,gearbox,2022-03-01,sensor,rejected", "row 3: decision: an earlier row has another"),
    ],
)
def test_a_bad_decision_is_refused_with_its_row(tmp_path, row, error):
    header = "turbine,component,time,kind,decision\nT2,gearbox,2022-03-01,sensor,accepted\n"
    (tmp_path / "changes.csv").write_text(header + row)
    with pytest.raises(rotorwatch.InputError, match=f"changes.csv, {error}"):
        read_decisions(tmp_path / "changes.csv")


def test_the_report_lists_and_marks_changes_and_says_why_alerts_closed(folder):
    page = (folder / "report.html").read_text()
    assert "together with other components, as after a service" in page
    assert '"name":"Level change"' in page
    assert "The repair of the gearbox on 21 Apr 2022 closed it." in page
    assert "It goes on as the alert “Overheating” on the same part." in page


def test_the_chart_of_phases_shows_the_spread_that_raised_the_alert(scanned):
    result, _ = scanned
    [alert] = [each for each in result.alerts if each.kind == "imbalance"]
    known = result.conditions, ["T1", "T2", "T4", "T5"], result.failures, result.config
    evidence = evidence_of(alert, WINDINGS[0], result.scores, *known, detector=result.detector)
    traces = {trace["name"]: trace for trace in evidence.phase_chart["data"]}
    raised = traces["Spread"]["x"].index(f"{alert.raised_at:%Y-%m-%dT%H:%M}")
    shown = {k: np.frombuffer(base64.b64decode(t["y"]["bdata"]), "f4") for k, t in traces.items()}
    assert f"lay {shown['Spread'][raised]:.1f} K apart" in alert.summary
    assert shown["Spread"][raised] > shown["Limit"][raised] > shown["Peers' spread"][raised]
    assert shown["Generator winding 1 temperature"][raised] == pytest.approx(
        alert.measured_c, abs=0.1
    )
