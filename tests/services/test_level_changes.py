"""Level changes, decisions on them, and explanations, in services that scan step by step."""

from dataclasses import astuple
from datetime import date
from functools import partial
from itertools import pairwise

import pytest
from pydantic import SecretStr

import rotorwatch
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch_services.alerts.explanations import load_explanation
from rotorwatch_services.corrections.turbines import merge_turbine, rename_turbine
from rotorwatch_services.db import tables
from rotorwatch_services.farms.failure_log import delete_entry
from rotorwatch_services.farms.records import turbines_of
from rotorwatch_services.results.health import load_health
from rotorwatch_services.results.level_changes import decide, load_changes
from rotorwatch_services.sql.upsert import update_row
from rotorwatch_services.uploads.intake import accept_failures
from tests.farms import BEARING, OIL, QUICK, WINDINGS, day, failure_log, heated, toy_farm
from tests.services.api.serving import ADMIN_KEY, NORTH, every_item, serving, sqlite_only
from tests.services.console.visitors import Visitor
from tests.services.stepwise import Service, between

GEARBOX = [OIL, BEARING]
# At T1's service the gearbox warms and the generator cools. T2's gearbox warms for no known reason.
SERVICED = heated(heated(toy_farm(4, 235), "T1", GEARBOX, 6, 75), "T1", WINDINGS, -1.6, 75)
STEPPED = heated(between(SERVICED, 0, 110), "T2", GEARBOX, 7, 80)


@pytest.fixture
def service(settings):
    service = Service(settings.model_copy(update={"admin_key": SecretStr(ADMIN_KEY)}))
    service.configure(schedule={"retrain_days": None})
    yield service
    service.runtime.engine.dispose()


def scanned(service, farm, *days, **request):
    for first, last in pairwise(days):
        receipt = service.post(between(farm, first, last))
        assert service.scan(**request).state == "done"
    return receipt


def changes(service):
    return service.ask(lambda db, farm: load_changes(db, [*turbines_of(db, farm.id).values()]))


def on_gearbox(service, turbine):
    place = turbine, "gearbox"
    [entry] = [(i, c) for i, c in changes(service).items() if (c.turbine, c.component) == place]
    return entry


def say(service, turbine, decision):
    change_id, _ = on_gearbox(service, turbine)
    service.ask(lambda db, farm: decide(db, farm, change_id, "tester", decision))
    assert service.scan().state == "done"


def open_alerts(service):
    return [(a.turbine, a.component, a.kind) for a in service.alerts.values() if not a.closed_at]


def explained(service, turbine, n):
    """The gearbox's explanation and stored health on day `n`."""

    def ask(db, farm):
        its = turbines_of(db, farm.id)[turbine]
        health = load_health(db, [its]).set_index(["component", "day"]).loc["gearbox", day(n)]
        return load_explanation(db, farm, its, "gearbox", str(day(n).date())), health

    return service.ask(ask)


def test_a_service_step_stays_quiet_for_good_until_it_is_rejected(service):
    scanned(service, SERVICED, 0, 79.4, 150, train_until=day(60))
    _, step = on_gearbox(service, "T1")
    assert step.kind == "service" and day(73) <= step.time <= day(75)
    assert step.largest_k == pytest.approx(6, abs=0.5)
    service.scan(retrain=True)
    scanned(service, SERVICED, 150, 235)
    assert [model.train_until for model in service.rows(tables.models)] == [day(60), day(150)]
    assert on_gearbox(service, "T1")[1] == step
    assert service.rows(tables.alerts) == []
    # The first model expects the old level, and the second has learned the new one.
    for n, taken_off_k in (120, 6), (230, 0):
        explanation, health = explained(service, "T1", n)
        nearest = explanation.past[0]
        assert explanation.answer.startswith("It was under its limits.")
        assert (nearest.excess_k, nearest.limit_k) == pytest.approx(
            (health["excess_k"], health["limit_k"]), abs=0.01
        )
        assert nearest.level_changes_k == pytest.approx(taken_off_k, abs=0.5)

    say(service, "T1", "rejected")
    assert open_alerts(service) == [("T1", "gearbox", "overheating")]
    say(service, "T1", None)
    assert service.alerts == {}


def test_decisions_give_the_changes_and_alerts_of_a_scan_and_outlast_corrections(service):
    def same_as(reference):
        assert sorted(map(astuple, changes(service).values())) == sorted(
            map(astuple, reference.scores.changes)
        )
        assert in_order(service.alerts.values()) == reference.alerts

    scan = partial(rotorwatch.scan, STEPPED, config=QUICK, train_until=day(60))
    last_upload = scanned(service, STEPPED, 0, 77.5, 84, 110, train_until=day(60))
    reference = scan()
    same_as(reference)
    assert on_gearbox(service, "T2")[1].kind == "unexplained"
    assert open_alerts(service) == [("T2", "gearbox", "overheating")]

    say(service, "T2", "accepted")
    assert [row.withdrawn for row in service.rows(tables.alerts)] == [True]
    say(service, "T1", "rejected")
    table = reference.changes.query("component == 'gearbox'")
    table = table.assign(decision=table["turbine"].map({"T1": "rejected", "T2": "accepted"}))
    same_as(scan(changes=table))

    def holds(name):
        assert service.scan().state == "done"
        assert on_gearbox(service, name)[1].decision == "accepted"
        assert open_alerts(service) == [("T1", "gearbox", "overheating")]

    service.delete_upload(last_upload.id)
    service.scan()
    assert "T2" not in {change.turbine for change in changes(service).values()}
    service.post(between(STEPPED, 84, 110))
    holds("T2")
    t2 = service.ask(lambda db, farm: turbines_of(db, farm.id)["T2"].id)
    service.ask(lambda db, farm: rename_turbine(db, farm, t2, "tester", "West"))
    holds("West")
    service.post(between(SERVICED, 110, 111).query("turbine == 'T2'").assign(turbine="W2"))
    service.merge()
    service.ask(lambda db, farm: merge_turbine(db, farm, t2, "tester", "W2"))
    holds("W2")
    service.scan(retrain=True)
    holds("W2")


@sqlite_only
def test_people_decide_in_the_api_and_the_console(service):
    scanned(service, STEPPED, 0, 110, train_until=day(60))
    with serving(service.runtime) as api, Visitor(api.base_url) as person:
        listed = every_item(api, f"{NORTH}/level-changes", limit=2)
        assert [each["kind"] for each in listed] == ["unexplained", "service", "service"]
        [step] = every_item(api, f"{NORTH}/level-changes", turbine="T2")
        assert list(step["choices"]) == ["confirmed", "accepted"]
        path = f"/level-changes/{step['id']}"
        assert api.patch(NORTH + path, json={"decision": "maybe"}).status_code == 422
        decided = api.patch(NORTH + path, json={"decision": "accepted"}).json()
        assert (decided["decision"], decided["taken_off_k"]) == ("accepted", step["size_k"])

        service.scan()
        assert service.alerts == {}

        person.sign_in(ADMIN_KEY)
        assert "Take back" in person.read("/farms/north/level-changes")
        page = person.submit(f"/farms/north{path}", decision="", from_turbine="1")
        turbine = page.headers["location"].partition("#")[0]
        assert "Accept as normal The new level is normal." in person.read(turbine)
        assert '"Level change"' in person.get(turbine).text
        explore = f"/farms/north/explore?turbine=T2&signal={OIL}&start=2022-03-01T00:00"
        assert '"Level change"' in person.get(explore).text
        service.scan()
        assert "An alert was open: “Overheating”" in person.read(f"{turbine}?component=gearbox")
        assert "outside the data" in person.read(f"{turbine}?component=gearbox&day=2030-01-01")
    audited = [row.detail for row in service.rows(tables.changes, action="level_change.decided")]
    assert [text.rpartition(": ")[2] for text in audited] == [
        "accepted.",
        "the decision was taken back.",
    ]


def test_an_alert_that_takes_over_inherits_and_a_repair_says_that_it_closed_it(service):
    farm = heated(toy_farm(4, 120), "T3", WINDINGS[:1], 14, first=0)
    farm = heated(farm, "T3", WINDINGS, 12, first=80, ramp_days=25)
    scanned(service, farm, 0, 75, train_until=day(60))
    [(old, uneven)] = service.alerts.items()
    assert uneven.kind == "imbalance"
    handling = {"assignee": "Ada", "due": date(2022, 5, 1)}
    service.ask(lambda db, _: update_row(db, tables.alerts, old, **handling))
    scanned(service, farm, 75, 100, 120)
    [new] = set(service.alerts) - {old}
    assert service.alerts[new].raised_at == service.alerts[old].closed_at
    assert len(service.rows(tables.alerts, id=new, kind="overheating", **handling)) == 1

    def history(alert_id):
        rows = sorted(service.rows(tables.alert_actions, alert_id=alert_id))
        return [row.comment for row in rows if row.action != "escalate"]

    assert history(old) == [
        f"It goes on as the alert “Overheating” on the same part. That is alert {new}."
    ]
    service.post(failure_log(("T3", 115.5, "generator")).assign(remarks="Fan"), accept_failures)
    service.scan()
    [entry] = service.rows(tables.failures)
    service.ask(lambda db, farm: delete_entry(db, farm, entry.id, "tester"))
    service.scan()
    assert history(new) == [
        f"It continues alert {old}. It stays assigned to Ada. It stays due on 2022-05-01.",
        "The repair of the generator on 26 Apr 2022 closed it. The log says: Fan",
        "After a correction, what closed it no longer holds.",
    ]
    with serving(service.runtime) as api, Visitor(api.base_url) as person:
        person.sign_in(ADMIN_KEY)
        pages = [person.get(f"/farms/north/alerts/{i}").text for i in (old, new)]
    assert f'/alerts/{new}">See alert' in pages[0] and "The phases under load" in pages[0]
    assert f'It continues <a href="/farms/north/alerts/{old}"' in pages[1]
