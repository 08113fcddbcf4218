"""The Python API gives what the commands give."""

import json
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest

import rotorwatch
from tests.farms import OIL, day, heated, toy_farm

FARM = heated(toy_farm(3, 100), "T2", [OIL], 8, first=72)
LINEAR = {"model": {"name": "linear"}}


@pytest.fixture(scope="module")
def result():
    return rotorwatch.scan(FARM, config=LINEAR)


def test_the_version_is_that_of_the_package(cli):
    assert rotorwatch.__version__ == version("rotorwatch")
    assert cli("--version") == (0, f"rotorwatch {version('rotorwatch')}\n")


def test_importing_loads_no_heavy_package():
    code = "import sys, rotorwatch; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"torch", "plotly", "jinja2", "scipy.stats", "scipy.optimize"}.isdisjoint(loaded)


def test_a_file_is_read_as_convert_writes_it(cli, tmp_path):
    FARM[::50].to_csv(tmp_path / "scada.csv", index=False)
    assert cli("convert", tmp_path / "scada.csv", "--out", tmp_path / "table.parquet")[0] == 0
    table = rotorwatch.read_scada(str(tmp_path / "scada.csv"))
    pd.testing.assert_frame_equal(table, pd.read_parquet(tmp_path / "table.parquet"))
    assert table[OIL].tolist() == pytest.approx(FARM[OIL][::50].tolist())


def test_a_scan_and_its_folder_give_the_plan_of_the_command(cli, result, tmp_path):
    rotorwatch.write_results(result, str(tmp_path))
    assert cli("plan", tmp_path, "--out", tmp_path / "command")[0] == 0
    expected = (tmp_path / "command" / "plan.csv").read_text()
    for scan in result, str(tmp_path):
        plan = rotorwatch.plan(scan)
        rotorwatch.write_results(plan, tmp_path / "python")
        assert (tmp_path / "python" / "plan.csv").read_text() == expected
        assert expected.startswith(",".join(plan.jobs.columns))
        assert plan.jobs["expected_cost_eur"].tolist() == [plan.expected_cost_eur]


def test_a_plan_takes_a_forecast_as_a_frame_a_config_as_a_dict_and_a_start_as_text(result):
    weather = pd.DataFrame({"time": pd.date_range(day(100), day(110), freq="h"), "wind_speed": 24})
    weather.loc[weather["time"].between(day(103), day(104), "left"), "wind_speed"] = 4
    assert rotorwatch.plan(result, weather=weather).jobs["start"][0].floor("D") == day(103)
    onshore = {"maintenance": {"site": "onshore"}}
    [job] = rotorwatch.plan(result, config=onshore, start="2022-05-01").jobs.itertuples()
    assert job.vessel == "van" and job.start > day(120)
    with pytest.raises(rotorwatch.InputError, match="'soon' is not a date"):
        rotorwatch.plan(result, start="soon")


def test_an_evaluation_holds_what_its_file_holds(tmp_path):
    found = rotorwatch.evaluate(FARM, config=LINEAR, train_until="2022-03-01", cases=1)
    rotorwatch.write_results(found, tmp_path)
    assert found.measures == json.loads((tmp_path / "evaluation.json").read_text())
    assert found.measures["burden"]["alerts"] == 1
    assert "alerts per turbine-year" in found.summary
    with pytest.raises(rotorwatch.InputError, match="cases must be 1 or more"):
        rotorwatch.evaluate(FARM, cases=0)
