import json

import numpy as np
import pandas as pd
import pytest

from tests.farms import BEARING, OIL, WINDINGS, day, heated, toy_farm

FARM = heated(toy_farm(3, 100), "T2", [OIL, BEARING], 6, first=80)
ALERT_COLUMNS = "turbine,component,kind,severity,raised_at,closed_at,signals,excess_k"


@pytest.fixture
def scan(cli, tmp_path):
    def run(farm, *flags):
        farm.to_csv(tmp_path / "scada.csv", index=False)
        return cli("scan", tmp_path / "scada.csv", "--out", tmp_path / "out", *flags)

    return run


def test_a_scan_needs_no_configuration_and_writes_its_files(scan, tmp_path):
    status, printed = scan(FARM)
    assert status == 0
    assert "Learning from data before 2022-03-09" in printed
    assert OIL in printed
    assert "The networks ran on the device c" in printed  # cpu or cuda
    out = tmp_path / "out"
    assert (out / "alerts.csv").read_text().startswith(ALERT_COLUMNS)
    [alert] = pd.read_csv(out / "alerts.csv").to_dict("records")
    assert (alert["turbine"], alert["component"]) == ("T2", "gearbox")
    assert day(80) < pd.Timestamp(alert["raised_at"]) < day(87)
    assert np.isnan(alert["closed_at"])
    scores = pd.read_parquet(out / "scores.parquet").query("turbine == 'T2' and signal == @OIL")
    assert scores[scores["time"] > day(80)]["residual"].mean() == pytest.approx(6, abs=0.3)
    assert "not_producing" in (out / "quality.csv").read_text()
    assert "T2" in (out / "report.html").read_text()


def test_the_written_config_can_be_edited_and_passed_back(scan, tmp_path):
    scan(FARM)
    text = (tmp_path / "out" / "farm.yaml").read_text()
    (tmp_path / "farm.yaml").write_text(text.replace("component: gearbox", "component: converter"))
    assert scan(FARM, "--config", tmp_path / "farm.yaml")[0] == 0
    assert pd.read_csv(tmp_path / "out" / "alerts.csv")["component"].tolist() == ["converter"]


def test_a_turbine_name_is_no_formula_in_a_spreadsheet(scan, tmp_path):
    scan(FARM.replace({"turbine": {"T2": "=1+1"}}))
    assert pd.read_csv(tmp_path / "out" / "alerts.csv")["turbine"].tolist() == ["'=1+1"]


@pytest.mark.parametrize(
    ("farm", "flags", "message"),
    [
        (FARM[FARM["time"] < day(5)], [], "at least 300 hours"),
        (FARM[:1], [], "Too little data"),
        (FARM.assign(power=0), [], "no turbine produced power"),
        (FARM.drop(columns="power"), [], "an active power column"),
        (FARM.drop(columns=[OIL, BEARING, *WINDINGS, "wind_speed"]), [], "a temperature column"),
        (FARM[:0], [], "scada.csv"),
        (pd.DataFrame(), [], "scada.csv"),
        (FARM, ["--train-until", "2030-01-01"], "nothing is left to monitor"),
        (FARM, ["--train-until", "2010-01-01"], "end the training later"),
        (FARM, ["--model", "oracle"], "choose one of"),
        (FARM[:9], ["--timezone", "CEST+2"], "unknown time zone"),
        (FARM[:9], ["--config", "nowhere.yaml"], "nowhere.yaml"),
    ],
)
def test_unusable_input_exits_with_2_and_says_what_is_needed(scan, tmp_path, farm, flags, message):
    status, printed = scan(farm, *flags)
    assert status == 2
    assert message in printed
    assert not (tmp_path / "out").exists()


def test_the_demo_says_that_it_is_simulated_and_finds_the_open_faults(cli, tmp_path):
    from rotorwatch.simulation.demo import demo_farm

    status, printed = cli("demo", "--out", tmp_path)
    assert status == 0
    assert "simulated" in printed
    assert "Simulated" in (tmp_path / "report.html").read_text()
    alerts, truth = pd.read_csv(tmp_path / "alerts.csv"), demo_farm(0).truth

    def parts(table, query):
        return set(table.query(query)[["turbine", "component"]].itertuples(index=False))

    planted = parts(truth, "kind == 'overheating' and onset > @day(365) and failed_at < @day(730)")
    assert len(planted & parts(alerts, "kind == 'overheating'")) >= 0.75 * len(planted) > 0
    [hot] = parts(truth, "kind == 'fleet_outlier'")
    assert hot in parts(alerts, "kind == 'fleet_outlier' and closed_at.isna()")

    items = json.loads((tmp_path / "assessments.json").read_text())["items"]
    voters = [cause["methods"] for item in items for cause in item["diagnosis"]["causes"][:1]]
    assert sum({"fingerprints", "discovery"} <= set(methods) for methods in voters) >= 2
