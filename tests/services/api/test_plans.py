import io

import pandas as pd
from icalendar import Calendar

from rotorwatch.report.files import write_scan
from rotorwatch.scan import scan
from rotorwatch_services.store.farms import get_farm, update_farm
from tests.farms import OIL, QUICK, heated, toy_farm
from tests.services.api.serving import NORTH, RAISED, add_alert, serving, sqlite_only
from tests.services.servers import wait_for


def jobs(api, **params):
    return api.get(f"{NORTH}/plan", params=params).raise_for_status().json()["jobs"]


def forecast(calm_day):
    hours = pd.date_range("2025-01-01", periods=6 * 24, freq="h", tz="UTC")
    wind_ms = [4 if hour.day == calm_day else 24 for hour in hours]
    return pd.DataFrame({"time": hours, "wind_speed": wind_ms}).to_csv(index=False)


@sqlite_only
def test_only_alerts_that_still_stand_are_planned(api, engine):
    assert api.get(f"{NORTH}/plan").json()["summary"].startswith("No alert is open")
    ids = {name: add_alert(engine, turbine=name) for name in ("new", "seen", "fixed", "false")}
    add_alert(engine, turbine="closed", closed_at=RAISED)
    add_alert(engine, turbine="withdrawn", withdrawn=True)
    assert len(jobs(api)) == 4
    api.post(f"{NORTH}/alerts/{ids['seen']}/acknowledge").raise_for_status()
    for name, action in (("fixed", "resolve"), ("false", "dismiss")):
        path = f"{NORTH}/alerts/{ids[name]}/{action}"
        api.post(path, json={"outcome": "none"}).raise_for_status()
    assert [job["turbine"] for job in jobs(api)] == ["new", "seen"]


def test_the_latest_sound_forecast_sets_the_day_in_every_format(api, engine):
    add_alert(engine, excess_k=12)
    with engine.begin() as db:
        update_farm(db, get_farm(db, "north").id, judged_until=RAISED)
    for calm_day in (2, 4):
        assert api.post(f"{NORTH}/forecast", content=forecast(calm_day)).json()["hours"] == 144
        assert jobs(api)[0]["start"] == f"2025-01-0{calm_day}T07:00:00Z"
    refused = api.post(f"{NORTH}/forecast", content="time,rain\n2025-01-01,1\n")
    assert refused.status_code == 422 and "no wind speed" in refused.json()["detail"]
    table, calendar = (api.get(f"{NORTH}/plan.{suffix}") for suffix in ("csv", "ics"))
    assert pd.read_csv(io.StringIO(table.text))["start"].tolist() == ["2025-01-04T07:00:00Z"]
    (event,) = Calendar.from_ical(calendar.content).walk("VEVENT")
    assert event["dtstart"].dt == pd.Timestamp("2025-01-04T07:00Z")
    assert calendar.headers["content-type"].startswith("text/calendar")
    assert jobs(api, start="2025-02-01")[0]["status"] == "provisional"
    assert api.get(f"{NORTH}/plan", params={"start": "2001-01-01"}).status_code == 422


@sqlite_only
def test_the_service_and_the_command_make_the_same_plan(runtime, cli, tmp_path):
    farm = heated(toy_farm(3, 100), "T2", [OIL], 8, first=72)
    with serving(runtime) as api:
        api.put(NORTH, json=QUICK).raise_for_status()
        for _, rows in farm.groupby("turbine"):
            api.post(f"{NORTH}/scada", content=rows.to_parquet()).raise_for_status()
        path = f"{NORTH}/scans/{api.post(f'{NORTH}/scans').json()['id']}"
        wait_for(lambda: api.get(path).json()["state"] in ("done", "failed"))
        served = api.get(f"{NORTH}/plan.csv").text
    write_scan(scan(farm, config=QUICK), tmp_path)
    assert "own wind history" in cli("plan", tmp_path, "--out", tmp_path)[1]
    assert served == (tmp_path / "plan.csv").read_text()
    assert "\nT2,gearbox," in served
