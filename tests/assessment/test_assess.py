"""Assessments in a whole scan, and in its files."""

import json
from dataclasses import replace

import pandas as pd
import pytest

import rotorwatch
from rotorwatch.assessment.records import read_assessments, write_assessments
from rotorwatch.errors import InputError
from rotorwatch.report.assets import template_environment
from rotorwatch.report.files import write_scan
from rotorwatch_services.cli.terminal import print_summary
from tests.farms import BEARING, OIL, WINDINGS, day, failure_log, heated, toy_farm

FARM = heated(toy_farm(5, 170), "T1", [OIL, BEARING], 8, first=65, last=110, ramp_days=45)
FARM = heated(FARM, "T2", WINDINGS[:1], 7, first=140)
FARM = heated(FARM, "T3", WINDINGS, 9, first=110, ramp_days=60)
CHECK = "=Ask <b>Ørsted</b>"
CONFIG = {
    "model": {"name": "linear"},
    "diagnosis": {"modes": {"generator_cooling": {"check": CHECK}}},
}


def scan(farm):
    failures = failure_log(("T1", 110, "gearbox"))
    return rotorwatch.scan(farm, failures=failures, config=CONFIG, train_until=day(60))


def by_turbine(result):
    return {alert.turbine: assessment for alert, assessment in result.assessments.items()}


@pytest.fixture(scope="module")
def result():
    return scan(FARM)


def test_every_alert_gets_its_cause_and_real_heat_a_life(result):
    found = by_turbine(result)
    causes = {turbine: each.diagnosis.cause for turbine, each in found.items()}
    assert causes == {"T1": "gearbox_cooling", "T2": "sensor", "T3": "generator_cooling"}
    assert found["T2"].life.quantile_days is None
    # 0.15 K a day from 9 K reaches the generator's assumed 15 K in 40 days.
    assert found["T3"].life.p10_days < 40 < found["T3"].life.p90_days
    assert found["T3"].life.as_of == day(170)
    assert "logged failures" in found["T3"].diagnosis.lacking["fingerprints"]


def test_open_and_closed_alerts_get_their_life_from_the_transformer(result):
    found = by_turbine(result)
    assert found["T1"].life.method == found["T3"].life.method == "transformer"


def test_a_headline_gives_percentages_only_where_the_limit_is_the_farms_own(result):
    in_short = template_environment().get_template("assessment.html").module.in_short
    assumed = by_turbine(result)["T3"]
    assert "Likely cause: <strong>Generator cooling</strong>" in in_short(assumed)
    assert "%" not in in_short(assumed)
    configured = replace(assumed, life=replace(assumed.life, limit_assumed=False))
    assert "Risk of failure within 30 days" in in_short(configured)


def test_a_closed_alert_is_assessed_without_later_data(result):
    closed = by_turbine(result)["T1"]
    assert closed.life.as_of == day(110) - pd.Timedelta(hours=1)
    assert by_turbine(scan(FARM[FARM["time"] < day(111)]))["T1"] == closed


def test_the_files_and_the_terminal_show_it(result, tmp_path, capsys):
    write_scan(result, tmp_path)
    assert read_assessments(tmp_path) == result.assessments
    row = pd.read_csv(tmp_path / "alerts.csv", index_col="turbine").loc["T3"]
    assert (row["cause"], row["check"]) == ("generator_cooling", f"'{CHECK}")
    assert row["life_p10_days"] < row["life_p50_days"] < row["life_p90_days"]
    assert 0 < row["p_failure_30d"] < row["p_failure_60d"] < row["p_failure_90d"] <= 1
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "=Ask &lt;b&gt;Ørsted" in page
    assert "That rests on the limit and on synthetic histories" in page
    assert "Likely cause: Generator cooling. That leaves the part sound" in page
    print_summary(result)
    assert "T3 generator: Overheating. Generator cooling (confidence" in capsys.readouterr().out


def test_a_damaged_value_is_named_with_its_place(result, tmp_path):
    write_assessments(result.assessments, tmp_path)
    path = tmp_path / "assessments.json"
    content = json.loads(path.read_bytes())
    content["items"][0]["life"]["quantile_days"] = ["soon"]
    path.write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"damaged \(items\.0\.life\.quantile_days\.0: .*number"):
        read_assessments(tmp_path)


@pytest.mark.parametrize(
    ("content", "told"),
    [(None, "cannot be read"), ("{", "damaged"), ("[]", "damaged"), ('{"format": 2}', "format 2")],
)
def test_a_file_that_cannot_be_used_is_named(tmp_path, content, told):
    if content:
        (tmp_path / "assessments.json").write_text(content)
    with pytest.raises(InputError, match=rf"assessments\.json: .*{told}"):
        read_assessments(tmp_path)
