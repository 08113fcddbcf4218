import re

import numpy as np
import pandas as pd

from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.records import get_farm, turbines_of, update_farm
from rotorwatch_services.results.health import save_health
from tests.services.api.serving import CSV, HEADER, add_alert, fill, merge, sqlite_only
from tests.services.console.visitors import words

HOME = "/farms/north"
DAY = pd.Timedelta(days=1)


def judged(api, runtime, health, farm="north", age=0 * DAY):
    """A farm whose turbines had this gearbox health on the last day."""
    api.put(f"/v1/farms/{farm}", json={})
    rows = "".join(f"{turbine},2024-03-01T00:00:00Z,1500,61.5\n" for turbine in health)
    api.post(f"/v1/farms/{farm}/scada", content=HEADER + rows).raise_for_status()
    merge(runtime, farm)
    end = now().floor("D") - age
    table = pd.DataFrame({"turbine": list(health), "health": list(health.values())})
    table = table.assign(component="gearbox", day=end - DAY, excess_k=4.25, fleet_k=0.5)
    table["excess_k"] += (60 - table["health"].fillna(60)) / 20  # the less healthy, the hotter
    with runtime.engine.begin() as db:
        farm_id = get_farm(db, farm).id
        save_health(db, list(turbines_of(db, farm_id).values()), table, end - DAY)
        update_farm(db, farm_id, judged_until=end)


def config(api):
    return api.get("/v1/farms/north").json()["config"]


def test_no_verdict_ranks_above_healthy_and_a_dismissed_alert_stops_ranking(api, idle, admin):
    judged(api, idle, {"T1": 100, "T2": np.nan, "T3": 60})
    alert = add_alert(idle.engine, turbine="T3")

    def grid():
        return re.findall(r'(?s)>(T\d)</a></th>\s*<td class="(\w+)"', admin.get(HOME).text)

    assert grid() == [("T3", "plan"), ("T2", "unknown"), ("T1", "normal")]
    page = admin.read(f"{HOME}/alerts/{alert}")
    assert "Gearbox temperature is now 4.2 K above expected" in page
    admin.submit(f"{HOME}/alerts/{alert}/dismiss", outcome="known_cause")
    assert grid() == [("T2", "unknown"), ("T3", "unusual"), ("T1", "normal")]
    assert "Dismissed: known cause" in admin.read(f"{HOME}/alerts")


@sqlite_only
def test_farms_rank_by_risk_and_an_old_verdict_is_not_called_healthy(api, idle, admin):
    judged(api, idle, {"T1": 100}, "calm")
    judged(api, idle, {"T1": 100}, "north", age=10 * DAY)
    judged(api, idle, {"T1": 50}, "warm")
    add_alert(idle.engine, "warm")
    ranked = re.findall(r'<h2><a href="/farms/(\w+)"', admin.get("/").text)
    assert ranked == ["warm", "north", "calm"]
    assert "Out of date. The newest data judged is from 10 days ago" in admin.read(HOME)


@sqlite_only
def test_news_is_of_the_last_day_and_leaves_out_a_first_scans_old_episodes(api, idle, admin):
    judged(api, idle, dict.fromkeys(["T1", "T2", "T3", "T4"], 100))
    add_alert(idle.engine, turbine="T1")
    add_alert(idle.engine, turbine="T2", created_at=now() - 2 * DAY)
    add_alert(idle.engine, turbine="T3", closed_at=now() - 30 * DAY)
    add_alert(idle.engine, turbine="T4", created_at=now() - 2 * DAY, closed_at=now() - DAY / 2)
    news = admin.read("/").partition("New since yesterday")[2]
    assert set(re.findall(r"(New alert|Closed) (T\d)", news)) == {
        ("New alert", "T1"),
        ("Closed", "T4"),
    }


@sqlite_only
def test_times_are_shown_and_typed_in_the_farms_zone(api, idle, admin):
    admin.submit(f"{HOME}/settings", timezone="Asia/Tokyo")
    page = f"{HOME}/alerts/{add_alert(idle.engine)}"
    assert "Raised1 Mar 2024, 09:00" in admin.read(page)
    admin.submit(f"{page}/resolve", outcome="repair", repaired_at="2024-03-05T08:00")
    (entry,) = api.get("/v1/farms/north/failures").json()["items"]
    assert entry["time"] == "2024-03-04T23:00:00Z"


@sqlite_only
def test_a_corrected_unit_reads_the_stored_files_again(api, idle, admin):
    api.post("/v1/farms/north/scada", content=CSV)
    merge(idle)
    untouched = config(api)["columns"]["gearbox_oil_temperature"]
    field = re.search(
        r'name="(\w+)\.unit" aria-label="Unit of power"', admin.get(f"{HOME}/mapping").text
    )[1]
    form = {f"{field}.quantity": "power", f"{field}.signal": "power"}
    refused = admin.submit(f"{HOME}/mapping", **form, **{f"{field}.unit": "degF"})
    assert "'degF' does not suit; use one of kW, W, MW" in words(refused)
    admin.submit(f"{HOME}/mapping", **form, **{f"{field}.unit": "W"})
    merge(idle)
    with idle.engine.connect() as db:
        power = get_farm(db, "north").slots.index("power")
        stored = [np.frombuffer(row.readings, "<f4") for row in db.execute(tables.samples.select())]
    np.testing.assert_allclose([readings[power] for readings in stored], [1.5, 1.6])
    assert config(api)["columns"]["gearbox_oil_temperature"] == untouched


@sqlite_only
def test_bad_settings_are_explained_and_change_nothing(api, admin):
    admin.submit(f"{HOME}/settings/yaml", yaml="name: North\nreading: {day_first: true}")
    before = config(api)
    assert (before["name"], before["reading"]["day_first"]) == ("North", True)
    for path, form, cause in [
        ("/new-farm", {"farm": "north"}, "There is a farm 'north' already"),
        ("/new-farm", {"farm": "a/b"}, "letters, digits"),
        (f"{HOME}/settings", {"timezone": "Mars"}, "unknown time zone"),
        (f"{HOME}/settings", {"rated_power_kw": "inf"}, "finite"),
        (f"{HOME}/settings", {"scan_cron": "daily"}, "daily"),
        (f"{HOME}/settings", {"name": "\0"}, "NUL"),
        (f"{HOME}/settings/yaml", {"yaml": "name: ["}, "farm.yaml: while parsing"),
        (f"{HOME}/settings/yaml", {"yaml": "a: &a 1\nb: *a"}, "aliases"),
        (f"{HOME}/settings/yaml", {"yaml": "nmae: x"}, "nmae: unknown key"),
        (f"{HOME}/scans", {"train_until": "soon"}, "not a usable date"),
    ]:
        reply = admin.submit(path, **form)
        assert reply.status_code in (409, 422) and cause in words(reply), form
    assert config(api) == before


@sqlite_only
def test_an_upload_may_exceed_a_form_but_not_the_servers_limit(admin):
    def upload(mib):
        body = CSV + " " * (mib << 20)
        headers = {"X-CSRF-Token": admin.csrf()}
        return admin.post(f"{HOME}/upload/scada?name=a.csv", content=body, headers=headers)

    assert "2 rows accepted" in words(upload(5))
    assert "over the limit of 8 MiB" in words(upload(9))


@sqlite_only
def test_corrections_are_made_from_the_pages_under_the_name_of_the_key(api, idle, admin):
    ids = fill(api, idle, "north", "T1")
    api.put("/v1/farms/north", json={"timezone": "Asia/Tokyo"})
    merge(idle)
    home = "/farms/north"
    alert, failure = f"{home}/alerts/{ids['alert_id']}", f"{home}/failures/{ids['failure_id']}"
    admin.submit(f"{alert}/snooze", until=f"{now() + pd.Timedelta(days=9):%Y-%m-%d}")
    assert "Snoozed until" in admin.read(f"{home}/alerts")
    admin.submit(f"{alert}/reopen")
    assert "admin reopened this alert" in admin.read(alert)
    admin.submit(failure, time="2024-03-02T09:30", component="gearbox")
    assert api.get("/v1/farms/north/failures").json()["items"][0]["time"] == "2024-03-02T00:30:00Z"
    for page in failure, f"{home}/turbines/{ids['turbine_id']}":
        assert "No verdict" in admin.read(page).partition("Did the repair")[2]
    admin.submit(f"{home}/turbines/{ids['turbine_id']}/retire")
    admin.submit(f"{home}/settings/retention", uploads_days="400", model_versions="")
    assert "Undo reaches back 400 days" in admin.read(f"{home}/uploads")
    admin.submit(f"{home}/uploads/{ids['upload_id']}/delete")
    changes = admin.read(f"{home}/changes")
    for action in ("Failure corrected", "Turbine retired", "Farm configured", "Upload deleted"):
        assert f"admin {action}" in changes
    assert admin.submit(f"{home}/delete", confirm="south").status_code == 422
    admin.submit(f"{home}/delete", confirm="north")
    assert "admin deleted north" in admin.read("/")


@sqlite_only
def test_the_scans_page_names_the_devices_that_ran(api, idle, admin):
    judged(api, idle, {"T1": 100})
    devices = ["cpu", "cuda:0 (NVIDIA L4)"]
    scan = tables.scans.insert().values(state="done", trigger="request", plan={"devices": devices})
    with idle.engine.begin() as db:
        db.execute(scan.values(farm_id=get_farm(db, "north").id))
    assert "cpu, cuda:0 (NVIDIA L4)" in admin.read(f"{HOME}/scans")
    assert api.get("/v1/farms/north/scans").json()["items"][0]["devices"] == devices
