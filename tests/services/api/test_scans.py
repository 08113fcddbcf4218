"""From an upload to what a scan found, all over HTTP."""

import numpy as np
import pytest

from tests.farms import OIL, QUICK, day, heated, toy_farm
from tests.services.api.serving import CSV, NORTH, every_item, serving
from tests.services.servers import wait_for


@pytest.fixture
def working(runtime):
    with serving(runtime) as api:
        api.put(NORTH, json=QUICK).raise_for_status()
        yield api


def scanned(api, **asked):
    started = api.post(f"{NORTH}/scans", json=asked or None)
    assert started.status_code == 202, started.text
    path = f"{NORTH}/scans/{started.json()['id']}"
    wait_for(lambda: api.get(path).json()["state"] in ("done", "failed"))
    return api.get(path).json()


def test_a_failed_scan_tells_why(working):
    working.post(f"{NORTH}/scada", content=CSV)
    scan = scanned(working)
    assert scan["state"] == "failed" and "Too little data" in scan["error"]
    assert every_item(working, f"{NORTH}/scans") == [scan]
    assert working.get(f"{NORTH}/quality").status_code == 200
    refused = working.post(f"{NORTH}/scans", json={"train_until": "soon"})
    assert refused.status_code == 422 and "2024-01-31" in refused.json()["detail"]


def test_a_hot_gearbox_shows_in_alerts_health_and_series(working):
    api, farm = working, heated(toy_farm(turbines=3, days=120), "T2", [OIL], 8, first=100)
    farm.loc[(farm["turbine"] == "T3") & (farm["time"] == day(5)), OIL] = 850
    for _, rows in farm.groupby("turbine"):
        api.post(f"{NORTH}/scada", content=rows.to_parquet()).raise_for_status()
    scan = scanned(api, train_until="2022-04-01")
    assert (scan["state"], scan["error"], scan["model_version"]) == ("done", None, 1)
    assert all(stage["done"] == stage["total"] for stage in scan["progress"])
    assert max(stage["total"] for stage in scan["progress"]) == 3

    (alert,) = every_item(api, f"{NORTH}/alerts")
    assert (alert["turbine"], alert["component"]) == ("T2", "gearbox")

    health = every_item(api, f"{NORTH}/health", limit=4)
    assert [row["day"] for row in health] == ["2022-04-30T00:00:00Z"] * 6
    worst = min(health, key=lambda row: row["health"])
    assert (worst["turbine"], worst["component"]) == ("T2", "gearbox")
    week = {"start": "2022-04-10", "end": "2022-04-17", "turbine": "T1", "component": "generator"}
    assert len(every_item(api, f"{NORTH}/health", **week)) == 7

    asked = {"turbine": "T2", "signal": OIL, "start": "2022-04-20", "end": "2022-04-30"}
    series = api.get(f"{NORTH}/series", params=asked).json()
    (oil,) = series["signals"]
    assert (len(series["hours"]), series["hours"][0]) == (240, "2022-04-20T00:00:00Z")
    hourly = farm[farm["turbine"] == "T2"].resample("h", on="time")[OIL].mean()[day(109) :][:240]
    measured, residual = (np.array(oil[name], float) for name in ("measured_c", "residual_k"))
    assert np.nanmedian(np.abs(measured - hourly)) < 0.01
    assert np.nanmean(residual) == pytest.approx(8, abs=1.5)
    assert [level is None for level in oil["level"]] == list(np.isnan(residual))
    assert len(api.get(f"{NORTH}/series?turbine=T1").json()["hours"]) == 30 * 24
    for wrong, status in [
        ({"turbine": "T9"}, 404),
        ({"signal": "x"}, 404),
        ({"end": "2030-01-01"}, 422),
    ]:
        assert api.get(f"{NORTH}/series", params=asked | wrong).status_code == status

    masked = [row for row in every_item(api, f"{NORTH}/quality") if row["signal"] == OIL]
    assert [(row["turbine"], row["samples"]) for row in masked] == [("T3", 1)]

    def active():
        return {model["version"]: model["active"] for model in every_item(api, f"{NORTH}/models")}

    assert api.post(f"{NORTH}/models/rollback").status_code == 409
    assert scanned(api, train_until="2022-04-05")["state"] == "done"
    assert active() == {2: True, 1: False}
    assert api.post(f"{NORTH}/models/rollback").json()["version"] == 1
    assert active() == {2: False, 1: True}
    assert api.post(f"{NORTH}/models/2/activate").json()["active"]
    assert api.post(f"{NORTH}/models/3/activate").status_code == 404
