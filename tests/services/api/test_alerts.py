import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import pandas as pd

from rotorwatch.detection.alerts.alert import Alert
from tests.services.api.serving import NORTH, RAISED, add_alert, every_item, new_key

ALERTS = f"{NORTH}/alerts"
DAY = pd.Timedelta(days=1)
REPAIR = {"outcome": "repair", "repaired_at": "2024-03-10T14:00:00+02:00", "comment": "New pump."}


def ids(api, **params):
    return [alert["id"] for alert in every_item(api, ALERTS, **params)]


def test_an_alert_has_the_fields_of_alerts_csv(api, engine):
    add_alert(engine)
    (alert,) = every_item(api, ALERTS)
    assert {field.name for field in fields(Alert)} <= set(alert)
    assert (alert["raised_at"], alert["closed_at"]) == ("2024-03-01T00:00:00Z", None)
    assert (alert["excess_k"], alert["state"]) == (6.5, "new")


def test_filters_choose_and_withdrawn_alerts_are_hidden(api, engine):
    plain = add_alert(engine)
    other = add_alert(engine, turbine="T2", kind="sensor", component="generator", severity="low")
    over = add_alert(engine, raised_at=RAISED + DAY, closed_at=RAISED + 2 * DAY, state="resolved")
    withdrawn = add_alert(engine, withdrawn=True)
    assert ids(api) == [plain, other, over]
    assert ids(api, withdrawn=True) == [withdrawn]
    for only in ("turbine=T2", "kind=sensor", "component=generator", "severity=low"):
        assert ids(api, **dict([only.split("=")])) == [other]
    assert (
        ids(api, open=True) == ids(api, state="new") == ids(api, end="2024-03-02") == [plain, other]
    )
    assert ids(api, open=False) == ids(api, start="2024-03-02") == [over]


def test_pages_neither_skip_nor_repeat_when_an_earlier_alert_appears(api, engine):
    made = [add_alert(engine, raised_at=RAISED + day * DAY) for day in (2, 1, 1, 1, 0)]
    first = api.get(ALERTS, params={"limit": 2}).json()
    add_alert(engine, raised_at=RAISED - DAY)
    seen = [alert["id"] for alert in first["items"]] + ids(api, limit=2, cursor=first["next"])
    assert seen == [made[n] for n in (4, 1, 2, 3, 0)]
    assert api.get(ALERTS, params={"limit": 6}).json()["next"] is None
    assert api.get(ALERTS, params={"cursor": "7"}).status_code == 422


def test_actions_are_kept_in_order_under_the_name_of_the_key(api, engine):
    path, key = f"{ALERTS}/{add_alert(engine)}", new_key(engine, "operate")
    text = "<b>'; -- 100% 風</b>"
    for _ in range(2):
        assert api.post(f"{path}/acknowledge", headers=key).json()["state"] == "acknowledged"
    api.post(f"{path}/comment", json={"comment": text})
    api.post(f"{path}/dismiss", json={"outcome": "false_alert"}, headers=key)
    alert = api.get(path).json()
    assert (alert["state"], alert["outcome"]) == ("dismissed", "false_alert")
    assert [(a["action"], a["author"], a["comment"]) for a in alert["actions"]] == [
        ("acknowledge", "operate key", ""),
        ("comment", "admin", text),
        ("dismiss", "operate key", ""),
    ]
    assert api.post(f"{path}/resolve", json=REPAIR).status_code == 409
    assert every_item(api, f"{NORTH}/failures") == []


def test_a_repair_enters_the_failure_log_once_at_the_time_given(api, engine):
    path = f"{ALERTS}/{add_alert(engine)}"
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(lambda _: api.post(f"{path}/resolve", json=REPAIR), range(4)))
    assert [reply.status_code for reply in replies] == [200] * 4
    later = api.post(f"{path}/resolve", json=REPAIR | {"repaired_at": "2024-03-11"})
    assert later.status_code == 409
    (entry,) = every_item(api, f"{NORTH}/failures")
    assert (entry["turbine"], entry["component"]) == ("T1", "gearbox")
    assert entry["time"] == "2024-03-10T12:00:00Z" and "New pump." in entry["remarks"]
    assert len(api.get(path).json()["actions"]) == 1


def test_a_repair_without_a_plausible_time_changes_nothing(api, engine):
    path = f"{ALERTS}/{add_alert(engine)}"
    for time in (None, "2024-02-01", "2060-01-01", "0001-01-01T00:00+14:00"):
        reply = api.post(f"{path}/resolve", json=REPAIR | {"repaired_at": time})
        assert reply.status_code == 422 and "repaired_at" in reply.json()["detail"]
    assert api.get(path).json()["state"] == "new"


def test_only_a_repaired_component_counts_as_a_failure(api, engine):
    for kind, outcome in (("sensor", "replacement"), ("overheating", "resolved_by_itself")):
        path = f"{ALERTS}/{add_alert(engine, kind=kind)}/resolve"
        assert api.post(path, json={"outcome": outcome}).json()["state"] == "resolved"
    assert every_item(api, f"{NORTH}/failures") == []


def test_text_that_no_database_can_hold_is_refused(api, engine):
    path, headers = f"{ALERTS}/{add_alert(engine)}", {"Content-Type": "application/json"}
    for text in ("a\0b", "\ud800", " ", "x" * 10_001):
        for body in ({"comment": text}, {text: ""}):
            reply = api.post(f"{path}/comment", content=json.dumps(body), headers=headers)
            assert reply.status_code == 422
    assert api.get(f"{ALERTS}?turbine=%00").status_code == 422
