import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.report.files import write_scan
from rotorwatch.report.page import render_report
from rotorwatch.scan import scan
from tests.farms import OIL, QUICK, day, heated, toy_farm

COLUMNS = "turbine,component,action,vessel,start,end,expected_cost_eur,"


@pytest.fixture(scope="module")
def result():
    return scan(heated(toy_farm(3, 100), "T2", [OIL], 8, first=72), config=QUICK)


@pytest.fixture(scope="module")
def scanned(result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    write_scan(result, folder)
    return folder


def test_the_job_takes_the_one_calm_day_of_the_forecast(cli, scanned, tmp_path):
    hours = pd.date_range(day(100), day(110), freq="h")
    wind_ms = [4 if day(103) <= hour < day(104) else 24 for hour in hours]
    pd.DataFrame({"time": hours, "wind_speed": wind_ms}).to_csv(tmp_path / "w.csv", index=False)
    status, printed = cli("plan", scanned, "--out", tmp_path, "--weather", tmp_path / "w.csv")
    assert status == 0 and "1 job is planned" in printed
    assert (tmp_path / "plan.csv").read_text().startswith(COLUMNS)
    (job,) = pd.read_csv(tmp_path / "plan.csv").itertuples()
    assert (job.turbine, job.start, job.status) == ("T2", "2022-04-14T07:00:00Z", "firm")
    assert "DTSTART:20220414T070000Z" in (tmp_path / "plan.ics").read_text()
    assert "14 Apr 2022, 07:00 to 19:00" in (tmp_path / "plan.html").read_text()


def test_a_planner_books_the_inspection_and_then_confirms_the_fault(cli, scanned, tmp_path):
    def planned(*flags):
        status, printed = cli("plan", scanned, "--out", tmp_path, *flags)
        assert status == 0, printed
        return pd.read_csv(tmp_path / "plan.csv"), printed

    assert "assumed to be offshore" in planned()[1]
    table, printed = planned("--site", "onshore")
    assert "assumed to be offshore" not in printed
    table.assign(booked="yes", start="2022-05-20").to_csv(tmp_path / "booked.csv", index=False)
    flags = "--site", "onshore", "--booked", tmp_path / "booked.csv"
    (job,) = planned(*flags)[0].itertuples()
    assert (job.action, job.vessel, job.start[:10]) == ("inspection", "van", "2022-05-20")
    (tmp_path / "found.csv").write_text(
        "turbine,component,date,finding,cause\nT2,gearbox,2022-04-11,confirmed,gearbox cooling\n"
    )
    (job,) = planned(*flags, "--findings", tmp_path / "found.csv")[0].itertuples()
    assert (job.action, job.booked) == ("minor", False)


def test_a_config_and_a_start_take_effect(cli, scanned, tmp_path):
    (tmp_path / "farm.yaml").write_text("maintenance: {site: onshore}")
    flags = "--config", tmp_path / "farm.yaml", "--start", "2022-05-01"
    assert cli("plan", scanned, "--out", tmp_path, *flags)[0] == 0
    (job,) = pd.read_csv(tmp_path / "plan.csv").itertuples()
    assert job.vessel == "van" and job.start > "2022-05-01"


def test_strategies_are_compared_at_the_farms_own_prices_beside_the_same_plan(
    cli, result, tmp_path
):
    [(alert, assessment)] = result.assessments.items()
    life = replace(assessment.life, quantile_days=tuple(range(10, 200, 10)))
    write_scan(replace(result, assessments={alert: replace(assessment, life=life)}), tmp_path)
    assert cli("plan", tmp_path, "--out", tmp_path / "plain")[0] == 0
    assert not (tmp_path / "plain/strategies.csv").exists()
    status, printed = cli("plan", tmp_path, "--out", tmp_path / "usual", "--compare-strategies")
    usual = pd.read_csv(tmp_path / "usual/strategies.csv", index_col="strategy")
    assert status == 0 and len(usual) == 4
    assert all(f"€{eur:,}" in printed for eur in usual["annual_cost_eur"])
    assert (tmp_path / "usual/plan.csv").read_text() == (tmp_path / "plain/plan.csv").read_text()

    prices = tmp_path / "prices.yaml"
    prices.write_text("maintenance: {actions: {gearbox: {corrective: {material_eur: 330000}}}}")
    cli("plan", tmp_path, "--out", tmp_path, "--compare-strategies", "--config", prices)
    dearer = pd.read_csv(tmp_path / "strategies.csv", index_col="strategy")
    assert (dearer["first_action_eur"] - usual["first_action_eur"])["corrective"] == 100_000


def test_no_open_alert_gives_an_empty_plan_and_says_so(cli, result, tmp_path):
    write_scan(replace(result, alerts=(), assessments={}), tmp_path)
    status, printed = cli("plan", tmp_path, "--out", tmp_path, "--compare-strategies")
    assert status == 0 and pd.read_csv(tmp_path / "plan.csv").empty
    assert pd.read_csv(tmp_path / "strategies.csv").empty and "no alert to compare" in printed
    for text in (printed, *((tmp_path / f"{n}.html").read_text() for n in ("plan", "report"))):
        assert "No alert is open, so there is nothing to plan." in text


def test_what_is_no_scan_or_no_forecast_exits_with_2(cli, scanned, tmp_path):
    damaged = shutil.copytree(scanned, tmp_path / "damaged")
    (damaged / "wind.parquet").write_text("x")
    for arguments, message in [
        ([tmp_path / "nowhere"], "not a folder"),
        ([tmp_path], "assessments.json"),
        ([damaged], "wind.parquet: is damaged"),
        ([scanned, "--weather", tmp_path / "none.csv"], "none.csv"),
        ([scanned, "--start", "soon"], "soon"),
    ]:
        status, printed = cli("plan", *arguments, "--out", tmp_path / "out")
        assert status == 2 and message in printed
    assert not (tmp_path / "out").exists()


def test_a_simple_plan_does_not_import_the_solver(scanned):
    code = (
        "import sys, pathlib; from rotorwatch.planning import planner, scan_folder as s;"
        "assert planner.plan_maintenance(s.read_farm_state(pathlib.Path(sys.argv[1]))).jobs;"
        "sys.exit('scipy.optimize' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, scanned]).returncode == 0


def test_the_report_shows_the_plan_or_why_there_is_none(result, scanned):
    assert "1 job is planned" in (scanned / "report.html").read_text()
    far = result.config.model_copy(update={"maintenance": MaintenanceSettings(distance_km=900)})
    assert "No plan could be made: maintenance:" in render_report(replace(result, config=far))
