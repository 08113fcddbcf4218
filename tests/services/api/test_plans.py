import io

import pandas as pd
from icalendar import Calendar

from rotorwatch.report.files import write_scan
from rotorwatch.scan import scan
from rotorwatch_services.alerts.escalation import escalate
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import get_farm, update_farm
from rotorwatch_services.sql.upsert import update_row
from tests.farms import OIL, QUICK, heated, toy_farm
from tests.services.api.serving import NORTH, RAISED, add_alert, serving, sqlite_only
from tests.services.servers import wait_for

FIRST = now().floor("D") + pd.Timedelta(days=2)


def day(number):
    return str((FIRST + pd.Timedelta(days=number)).date())


def jobs(api, **params):
    return api.get(f"{NORTH}/plan", params=params).raise_for_status().json()["jobs"]


def forecast(calm_day):
    hours = pd.date_range(FIRST, periods=6 * 24, freq="h")
    wind_ms = [4 if (hour - FIRST).days == calm_day else 24 for hour in hours]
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
        assert jobs(api)[0]["start"] == f"{day(calm_day)}T07:00:00Z"
    refused = api.post(f"{NORTH}/forecast", content="time,rain\n2025-01-01,1\n")
    assert refused.status_code == 422 and "no wind speed" in refused.json()["detail"]
    table, calendar = (api.get(f"{NORTH}/plan.{suffix}") for suffix in ("csv", "ics"))
    assert pd.read_csv(io.StringIO(table.text))["start"].tolist() == [f"{day(4)}T07:00:00Z"]
    (event,) = Calendar.from_ical(calendar.content).walk("VEVENT")
    assert event["dtstart"].dt == pd.Timestamp(f"{day(4)}T07:00Z")
    assert calendar.headers["content-type"].startswith("text/calendar")
    assert jobs(api, start=day(30))[0]["status"] == "provisional"
    assert api.get(f"{NORTH}/plan", params={"start": "2001-01-01"}).status_code == 422


def act(api, alert_id, action, /, **body):
    return api.post(f"{NORTH}/alerts/{alert_id}/{action}", json=body)


@sqlite_only
def test_old_data_is_planned_from_today_and_said_to_be_old(api, engine):
    add_alert(engine)
    with engine.begin() as db:
        update_farm(db, get_farm(db, "north").id, judged_until=RAISED)
    today = now().floor("D")
    for params in ({}, {"start": str(RAISED.date())}):
        plan = api.get(f"{NORTH}/plan", params=params).json()
        assert pd.Timestamp(plan["start"]) >= today
        assert "days before the plan starts" in plan["warnings"][0]


def test_a_finding_and_a_booking_change_the_plan_and_can_be_taken_back(api, engine):
    first, _ = add_alert(engine), add_alert(engine, turbine="T2")

    def planned():
        return {j["turbine"]: (j["action"], j["booked"], j["p_real"]) for j in jobs(api)}

    act(api, first, "book", action="inspection", vessel="ctv", day=day(50)).raise_for_status()
    assert jobs(api)[-1]["start"].startswith(day(50))
    act(api, first, "finding", result="confirmed", cause="gearbox_cooling").raise_for_status()
    assert planned() == {"T1": ("minor", False, None), "T2": ("inspection", False, 0.6)}
    act(api, first, "book", action="minor", vessel="sov", day=day(9)).raise_for_status()
    assert planned()["T1"] == ("minor", True, None)
    act(api, first, "release").raise_for_status()
    history = act(api, first, "retract").json()["actions"]
    assert planned()["T1"] == ("inspection", False, 0.5)
    assert [each["action"] for each in history] == ["book", "inspect", "book", "release", "retract"]
    for action, body in [
        ("finding", {"result": "confirmed", "cause": "rust"}),
        ("finding", {"result": "confirmed", "day": day(1)}),
        ("book", {"action": "preventive", "vessel": "ctv", "day": day(1)}),
        ("book", {"action": "minor", "vessel": "ctv", "day": day(-9)}),
    ]:
        assert act(api, first, action, **body).status_code == 422, body


@sqlite_only
def test_finding_nothing_dismisses_an_alert_until_it_gets_worse(api, engine):
    alert_id = add_alert(engine)
    alert = act(api, alert_id, "finding", result="nothing_found").json()
    assert (alert["state"], alert["outcome"], jobs(api)) == ("dismissed", "false_alert", [])
    with engine.begin() as db:
        update_row(db, tables.alerts, alert_id, peak_excess_k=14)
        escalate(db, get_farm(db, "north"), alert_id)
    assert api.get(f"{NORTH}/alerts/{alert_id}").json()["finding"] is None
    assert [job["action"] for job in jobs(api)] == ["inspection"]


@sqlite_only
def test_the_service_and_the_command_make_the_same_plan(runtime, cli, tmp_path):
    farm = heated(toy_farm(3, 100), "T2", [OIL], 8, first=72)
    with serving(runtime) as api:
        api.put(NORTH, json=QUICK).raise_for_status()
        for _, rows in farm.groupby("turbine"):
            api.post(f"{NORTH}/scada", content=rows.to_parquet()).raise_for_status()
        path = f"{NORTH}/scans/{api.post(f'{NORTH}/scans').json()['id']}"
        wait_for(lambda: api.get(path).json()["state"] in ("done", "failed"))
        served = api.get(f"{NORTH}/plan.csv", params={"start": day(0)}).text
    write_scan(scan(farm, config=QUICK), tmp_path)
    assert "own wind history" in cli("plan", tmp_path, "--out", tmp_path, "--start", day(0))[1]
    assert served == (tmp_path / "plan.csv").read_text()
    assert "\nT2,gearbox," in served
