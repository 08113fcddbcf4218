import json
import shutil

import pytest

from tests.farms import BEARING, OIL, day, during, heated

REMARK = "</script><i>worn</i>"


@pytest.fixture
def evaluate(cli, tmp_path):
    def run(farm, *flags):
        farm.to_parquet(tmp_path / "scada.parquet")
        given = "--train-until", f"{day(90):%Y-%m-%d}", "--model", "linear", "--cases", 2
        status, printed = cli(
            "evaluate", tmp_path / "scada.parquet", "--out", tmp_path, *given, *flags
        )
        assert status == 0, printed
        text = (tmp_path / "evaluation.json").read_text()
        return json.loads(text, parse_constant=pytest.fail), printed

    return run


def test_a_farm_with_a_log_gets_tables_json_and_a_page_that_draws_offline(farm, evaluate, tmp_path):
    log = tmp_path / "failures.csv"
    log.write_text(f"turbine,time,component,remarks\nT2,{day(180)},gearbox,{REMARK}\n")
    hot = heated(farm[farm["time"] < day(200)], "T2", [OIL, BEARING], 10, 140, 180, ramp_days=20)
    result, printed = evaluate(hot, "--failures", log, "--injection-seed", 1)

    found = {each["name"]: each["detection"]["share_found"]["value"] for each in result["injected"]}
    assert (found["Ramp to +2 K"], found["Ramp to +10 K"], found["Sensor dead"]) == (0, 1, 1)
    assert result["burden"]["alerts"] == result["logged"]["alerts"]["hits"] == 1
    assert "Ramp to +5 K" in printed and "Random alerts" in printed

    sync_api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_api.sync_playwright() as playwright:
        page, errors, requests = (
            playwright.chromium.launch(executable_path=chromium).new_page(),
            [],
            [],
        )
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "evaluation.html").as_uri())
        sync_api.expect(page.locator("#curve .scatterlayer .trace")).to_have_count(3)
        sync_api.expect(page.locator("#logged-entries")).to_contain_text(REMARK)
    assert (errors, requests) == ([], [(tmp_path / "evaluation.html").as_uri()])


def test_one_turbine_with_a_short_record_and_no_log_is_told_what_is_missing(farm, evaluate):
    result, printed = evaluate(farm[during(farm, "T1", 0, 120)])
    assert (result["logged"], result["care"], result["filter"]) == (None, None, [])
    assert [each["scenario"]["shape"] for each in result["injected"]] == ["jump", "stuck", "dead"]
    assert "a fault takes 60 days, and 30 are monitored" in printed


def test_leaving_one_out_needs_a_failure_log(cli, tmp_path):
    status, printed = cli("evaluate", tmp_path, "--out", tmp_path, "--leave-one-out")
    assert status == 2 and "give --failures" in printed
