import csv
import re

import pandas as pd

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.assessment.records import as_record
from rotorwatch.diagnosis.combine import Cause, Diagnosis
from rotorwatch.prognosis.life import Life
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from tests.services.api.serving import NORTH, RAISED, add_alert, insert, new_key, sqlite_only
from tests.services.console.test_pages import judged
from tests.services.console.visitors import session_headers, words

DAY = pd.Timedelta(days=1)
SOON, PAST = ((now() + days * DAY).date() for days in (9, -9))


def listed(visitor, path="/alerts", headers=None, **asked):
    page = visitor.get(path, params=asked, headers=headers).raise_for_status().text
    return [int(found) for found in re.findall(r'/alerts/(\d+)"', page)]


def tick(*ids):
    return {f"alert.{each}": "on" for each in ids}


def handling(api, *names):
    return [tuple(a[name] for name in names) for a in api.get(f"{NORTH}/alerts").json()["items"]]


def test_assigning_changes_only_what_is_given_and_is_recorded_once(api, idle):
    assign = f"{NORTH}/alerts/{add_alert(idle.engine)}/assign"
    add_alert(idle.engine)
    for body in ({"assignee": "admin"}, {"due": str(SOON)}, {"due": str(SOON)}):
        alert = api.post(assign, json=body).json()
    assert (alert["assignee"], alert["due"], alert["state"]) == ("admin", str(SOON), "new")
    assert [a["comment"] for a in alert["actions"]] == [
        "Assigned to admin.",
        f"Due on {pd.Timestamp(SOON):%-d %b %Y}.",
    ]
    assert len(api.get(f"{NORTH}/alerts?assignee=admin").json()["items"]) == 1
    for body, cause in [
        ({"assignee": "Zed"}, "'Zed' may not handle this farm's alerts; choose among admin"),
        ({"assignee": None, "due": "2024-02-29"}, "from the alert (2024-03-01)"),
        ({"due": "9999-12-31"}, "730 days"),
    ]:
        assert cause in api.post(assign, json=body).json()["detail"]
    other = new_key(idle.engine, "operate")
    api.post(assign, json={"assignee": "admin", "due": None}, headers=other).raise_for_status()
    assert handling(api, "assignee", "due")[0] == ("admin", None)


@sqlite_only
def test_a_part_that_needs_action_comes_before_a_hotter_one(api, idle, admin):
    judged(api, idle, {"T1": 40, "T2": 70})
    hotter = add_alert(idle.engine, excess_k=8.0)
    soon = add_alert(idle.engine, turbine="T2", priority="act")
    assert listed(admin, priority="act") == [soon]
    assert [a["id"] for a in api.get(f"{NORTH}/alerts?priority=plan").json()["items"]] == [hotter]
    assert api.get(f"{NORTH}/alerts?priority=high").status_code == 422
    assert listed(admin) == [soon, hotter]
    assert "Look at T2 first" in admin.read("/farms/north")
    assert listed(admin, "/")[:2] == [soon, hotter]


@sqlite_only
def test_every_page_tells_an_alert_alike_and_names_only_a_likely_cause(api, idle, admin):
    judged(api, idle, {"T1": 40})
    for confidence, is_named in (0.37, False), (0.5, True):
        cause = Cause("gearbox", "wear", "Worn teeth", confidence, "", (), ())
        diagnosis = Diagnosis("wear", "Worn teeth", confidence, "", (cause,), (), {}, ())
        assessment = as_record(Assessment(diagnosis, Life(RAISED, "none", "")))
        with idle.engine.begin() as db:
            db.execute(tables.alerts.delete())
        page = f"/farms/north/alerts/{add_alert(idle.engine, assessment=assessment)}"
        for path in "/farms/north", "/alerts":
            assert ("Worn teeth" in admin.read(path)) == is_named
        assert ("Possible cause Worn teeth" in admin.read(page)) != is_named
    for path in "/farms/north", page, f"{page}/work-order":
        assert "Gearbox temperature is now 5.2 K above expected, after a peak" in admin.read(path)


def test_the_list_spans_farms_by_todays_urgency_and_is_filtered_and_sorted(api, idle, admin):
    judged(api, idle, {"T1": 90, "T2": 40})
    judged(api, idle, {"T1": 60}, "south", age=3 * DAY)
    cooled = add_alert(idle.engine, peak_excess_k=9.9, assignee="admin", due=SOON)
    hot = add_alert(idle.engine, turbine="T2", assignee="Bo", due=PAST)
    warm = add_alert(idle.engine, "south", raised_at=RAISED + DAY)
    sensor = add_alert(idle.engine, kind="sensor", component="generator", excess_k=None)
    aside = add_alert(idle.engine, peak_severity="high", state="dismissed", due=PAST)
    closed = add_alert(idle.engine, raised_at=RAISED - DAY, closed_at=RAISED)
    add_alert(idle.engine, withdrawn=True)
    api.post(f"{NORTH}/alerts/{closed}/comment", json={"comment": "Fan at 100% again"})

    assert listed(admin) == [hot, warm, cooled, sensor, aside, closed]
    assert listed(admin, "/farms/north/alerts", status="active") == [hot, cooled, sensor]
    for asked, expected in [
        ({"farms": "south"}, [warm]),
        ({"mine": True}, [cooled]),
        ({"assignee": "Bo"}, [hot]),
        ({"unassigned": True, "status": "active"}, [warm, sensor]),
        ({"overdue": True}, [hot]),
        ({"severity": "high"}, [aside]),
        ({"kind": "sensor", "component": "generator", "state": "new"}, [sensor]),
        ({"q": "t1 SOUTH"}, [warm]),
        ({"q": "%"}, [closed]),
        ({"q": f"#{sensor}"}, [sensor]),
        ({"sort": "due"}, [hot, cooled, warm, sensor, aside, closed]),
        ({"sort": "assignee", "status": "active"}, [cooled, hot, warm, sensor]),
        ({"sort": "turbine", "status": "active"}, [cooled, sensor, hot, warm]),
        ({"sort": "oldest"}, [closed, cooled, hot, sensor, aside, warm]),
    ]:
        assert listed(admin, **asked) == expected, asked
    assert admin.read("/alerts").count("Overdue since") == 1


@sqlite_only
def test_another_farms_alerts_are_not_listed_counted_exported_or_changed(api, idle, visitor):
    api.put("/v1/farms/south", json={})
    ours = add_alert(idle.engine)
    theirs = add_alert(idle.engine, "south", component="secret", assignee="secret")
    session = session_headers(idle, "operate", "north")
    assert listed(visitor, headers=session) == [ours]
    assert listed(visitor, headers=session, farms="south") == []
    for path in ("/alerts", "/alerts.csv?farms=south", "/alerts.csv", "/outcomes"):
        assert "secret" not in visitor.get(path, headers=session).text.lower()
    for path in ("/alerts", "/farms/north/alerts"):
        form = tick(ours, theirs) | {"action": "acknowledge"}
        assert visitor.post(path, data=form, headers=session).status_code == 404
    assert handling(api, "state") == [("new",)]


@sqlite_only
def test_several_alerts_are_changed_together_or_not_at_all(api, idle, admin):
    first, second, third = (add_alert(idle.engine, due=SOON) for _ in range(3))
    done = admin.submit("/alerts?q=T1", action="assign", assignee="admin", **tick(first, third))
    assert done.headers["location"] == "/alerts?q=T1"
    admin.submit("/farms/north/alerts", action="false_alert", **tick(third))
    for form, cause in [
        ({"action": "acknowledge", **tick(first, third)}, f"Alert {third} is already dismissed"),
        ({"action": "acknowledge"}, "Tick the alerts"),
        ({"action": "assign", **tick(first)}, "Choose a person"),
        (tick(first), "Choose what to do"),
    ]:
        assert cause in words(admin.submit("/alerts", **form))
    admin.submit("/alerts", action="snooze", until=str(SOON), **tick(second))
    assert handling(api, "state", "assignee", "due") == [
        ("new", "admin", str(SOON)),
        ("snoozed", None, str(SOON)),
        ("dismissed", "admin", str(SOON)),
    ]


@sqlite_only
def test_the_export_has_every_page_and_its_cells_stay_text(api, idle, admin):
    assert admin.get("/alerts.csv").text.startswith("farm,id,turbine,")
    ids = [add_alert(idle.engine, turbine="=1+1", excess_k=None, due=SOON) for _ in range(51)]
    assert listed(admin) + listed(admin, page=2) == ids
    rows = list(csv.DictReader(admin.get("/alerts.csv").text.splitlines()))
    assert [int(row["id"]) for row in rows] == ids
    cells = [rows[0][name] for name in ("farm", "turbine", "raised_at", "excess_k", "due")]
    assert cells == ["north", "'=1+1", "2024-03-01T00:00:00Z", "", str(SOON)]


@sqlite_only
def test_outcomes_count_findings_repairs_and_failures_that_followed(api, idle, admin):
    dismissed = {"state": "dismissed", "outcome": "false_alert"}
    found = add_alert(idle.engine)
    api.post(f"{NORTH}/alerts/{found}/finding", json={"result": "confirmed"}).raise_for_status()
    add_alert(idle.engine, state="resolved", outcome="repair")
    add_alert(idle.engine, state="resolved", outcome="resolved_by_itself")
    add_alert(idle.engine, component="generator", turbine="T2")
    for turbine, days in (("T2", 60), ("T3", 61)):
        add_alert(idle.engine, turbine=turbine, **dismissed)
        entry = {"turbine": turbine, "component": "gearbox", "remarks": ""}
        insert(idle.engine, tables.failures, time=RAISED + days * DAY, **entry)
    page = admin.read("/outcomes")
    assert "3 of 5 decided alerts proved real" in page
    assert "60 % 211105 Generator" in page  # confirmed, failed, false, no work, undecided; all
    assert "No alert is decided yet" in admin.read("/outcomes?days=90")


@sqlite_only
def test_a_work_order_needs_no_kelvin_and_says_who_does_what_by_when(api, idle, admin):
    judged(api, idle, {"T1": 100})
    size = {"size": -4.8, "unit": "%", "excess_k": None, "signals": ["power"]}
    size |= {"size_limit": 2.5, "size_before": 0, "peak_size": -4.8, "began_at": RAISED}
    lost = {"kind": "underperformance", "component": "rotor", "summary": "It makes less power."}
    alert = f"/farms/north/alerts/{add_alert(idle.engine, **size, **lost)}"
    admin.submit(f"{alert}/assign", assignee="admin", due=str(SOON))
    admin.submit(f"{alert}/comment", comment="Take the drone")
    order = admin.read(f"{alert}/work-order")
    for part in ("T1 · Rotor", "less power", "Assigneeadmin", f"Due{SOON.day} ", "Take the drone"):
        assert part in order
    assert "4.8" in admin.read("/alerts")
