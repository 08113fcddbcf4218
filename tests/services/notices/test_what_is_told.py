"""Which messages a channel gets, read from the outbox as they would be sent."""

import pandas as pd
import pytest

from rotorwatch_services.alerts import actions
from rotorwatch_services.alerts.escalation import escalate
from rotorwatch_services.alerts.records import announce, assessment_of
from rotorwatch_services.db import tables
from rotorwatch_services.farms.records import get_farm
from rotorwatch_services.notices import deliveries
from rotorwatch_services.notices.outbox import AlertFilter, publish
from rotorwatch_services.notices.wording import compose
from rotorwatch_services.scheduler.scans import advance
from rotorwatch_services.sql.upsert import get_row, insert_row, update_row
from tests.farms import OIL, day, heated, toy_farm
from tests.services.api.serving import RAISED, add_alert, insert, sqlite_only
from tests.services.stepwise import Service, between


class Listener:
    def __init__(self, runtime):
        self.runtime, self.engine = runtime, runtime.engine

    def add_channel(self, **settings):
        return insert(self.engine, tables.channels, url="", service="", console_url="", **settings)

    def tell(self, alert_id, event="alert.raised", **more):
        with self.engine.begin() as db:
            announce(db, get_farm(db, "north"), alert_id, event, **more)

    def raise_alert(self, **values):
        self.tell(alert_id := add_alert(self.engine, **values))
        return alert_id

    def judge(self, alert_id, **values):
        """A scan after which the alert has these values. Gives the alert's state."""
        with self.engine.begin() as db:
            update_row(db, tables.alerts, alert_id, **values)
            escalate(db, get_farm(db, "north"), alert_id)
        self.end_scan()
        with self.engine.connect() as db:
            return get_row(db, tables.alerts, alert_id).state

    def dismiss(self, alert_id):
        with self.engine.begin() as db:
            actions.dismiss(db, get_farm(db, "north"), alert_id, "Ann", outcome="known_cause")

    def end_scan(self, error=None):
        scan_id = insert(self.engine, tables.scans, state="running", trigger="", stage="assess")
        with self.engine.begin() as db:
            step = {"stage": "assess", "finished_at": RAISED, "error": error}
            insert_row(db, tables.steps, scan_id=scan_id, **step)
        advance(self.runtime, 1)

    def messages(self, channel_id=1):
        """The subject and body of each that is due. They leave the outbox."""
        due = tables.deliveries.c.due_at.is_not(None), tables.deliveries.c.channel_id == channel_id
        with self.engine.begin() as db:
            channel = db.execute(tables.channels.select().filter_by(id=channel_id)).one()
            rows = db.execute(tables.deliveries.select().where(*due).order_by("id")).all()
            db.execute(tables.deliveries.delete().where(*due))
            farm = get_farm(db, "north")
            told = [compose(db, farm, r.event, r.payload, AlertFilter.of(channel)) for r in rows]
        return [each.written("", "text", for_chat=False) for each in told if each]

    def subjects(self, channel_id=1):
        return [subject.removesuffix(" (north)") for subject, _ in self.messages(channel_id)]


@pytest.fixture
def farm(idle):
    """With one channel, and its first scan behind it."""
    with idle.engine.begin() as db:
        db.execute(tables.farms.insert().values(name="north", config={"timezone": "Europe/Oslo"}))
    farm = Listener(idle)
    farm.end_scan()
    farm.add_channel()
    return farm


@sqlite_only
def test_a_real_first_scan_is_one_summary_and_a_later_alert_comes_with_its_diagnosis(settings):
    service = Service(settings)
    service.configure(model={"name": "linear"})
    farm = Listener(service.runtime)
    farm.add_channel()
    data = heated(toy_farm(turbines=3, days=90), "T1", [OIL], 9, first=62)
    data = heated(data, "T2", [OIL], 9, first=78)
    service.post(between(data, 0, 76))
    service.scan(train_until=day(60))
    [(subject, body)] = farm.messages()
    assert subject == "First scan: 1 open alert (north)"
    assert "Alert: T1 gearbox, overheating" in body
    assert "\n/farms/north/alerts/1\n" in body

    service.post(between(data, 76, 90))
    service.scan(train_until=day(60))
    [body] = [body for subject, body in farm.messages() if subject.startswith("New alert: T2")]
    [alert] = service.rows(tables.alerts, turbine="T2")
    assert f"What to do: {assessment_of(alert._mapping).diagnosis.check}" in body
    assert alert.summary.replace("\N{NO-BREAK SPACE}", " ") in body
    service.runtime.engine.dispose()


def test_each_channel_hears_once_of_what_reaches_its_severity_when_the_scan_ends(farm):
    only_high = farm.add_channel(least_severity="high")
    only_digest = farm.add_channel(digest_hour=7, digest_only=True)
    mild = farm.raise_alert(severity="low")
    farm.tell(mild, "alert.diagnosed")
    farm.tell(mild, "alert.escalated", reason="At once.")
    farm.raise_alert(turbine="T2", state="dismissed")
    farm.raise_alert(turbine="T3", withdrawn=True)
    assert farm.subjects() == []
    farm.end_scan()
    assert farm.subjects() == ["New alert: T1 gearbox, overheating, priority plan"]
    assert farm.subjects(only_high) == []

    with farm.engine.begin() as db:
        update_row(db, tables.alerts, mild, peak_severity="high")
    farm.tell(mild, "alert.escalated", reason="It has doubled.")
    farm.end_scan()
    [(subject, body)] = farm.messages(only_high)
    assert subject == "Worse: T1 gearbox, overheating, priority plan (north)"
    assert "It has got worse: It has doubled." in body
    assert farm.subjects(only_digest) == []


def test_a_channel_hears_once_of_each_priority_that_is_news_to_it(farm):
    planners, night = (farm.add_channel(least_priority=least) for least in ("plan", "act"))
    alert, told = farm.raise_alert(priority="watch"), {1: [], planners: [], night: []}
    for priority in "watch", "plan", "watch", "plan", "act", "plan", "act":
        farm.judge(alert, priority=priority)
        for channel, subjects in told.items():
            subjects += [s.replace(" T1 gearbox, overheating,", "") for s in farm.subjects(channel)]
    assert told == {
        1: ["New alert: priority watch", "Worse: priority act"],
        planners: ["Worse: priority plan", "Worse: priority act"],
        night: ["Worse: priority act"],
    }


@sqlite_only
def test_an_alert_that_was_set_aside_comes_back_only_for_its_first_call_for_action(farm):
    farm.judge(alert := add_alert(farm.engine), priority="watch")
    farm.dismiss(alert)
    assert farm.judge(alert, priority="plan") == "dismissed"
    assert farm.judge(alert, priority="act") == "new"
    [(_, body)] = farm.messages()
    assert "Its priority rose from watch to act." in body
    farm.judge(alert, priority="plan")
    farm.dismiss(alert)
    assert (farm.judge(alert, priority="act"), farm.subjects()) == ("dismissed", [])


@sqlite_only
@pytest.mark.parametrize("announced", [None, {"kelvin": 6.5, "severity": "medium"}])
def test_the_first_priority_of_an_earlier_releases_alert_is_no_news(farm, announced):
    decided = {"state": "dismissed", "outcome": "none", "snoozed_until": None}
    handling = announced and {"decided": decided, "gravity": announced}
    active, aside, aside_since, mild = (
        add_alert(farm.engine, announced=announced, **values)
        for values in ({}, decided | {"set_aside": handling}, {}, decided | {"set_aside": handling})
    )
    farm.dismiss(aside_since)  # after the upgrade, and before its first scan
    for _ in range(2):
        states = [farm.judge(each, priority="act") for each in (active, aside, aside_since)]
        assert (states, farm.subjects()) == (["new", "dismissed", "dismissed"], [])
    assert [farm.judge(mild, priority=each) for each in ("plan", "act")] == ["dismissed", "new"]


@sqlite_only
def test_many_alerts_and_those_already_closed_share_a_summary(farm):
    for number in range(10):
        farm.raise_alert(turbine=f"T{number}")
    farm.raise_alert(closed_at=RAISED)
    farm.end_scan()
    assert farm.subjects()[9:] == [
        "New alert: T9 gearbox, overheating, priority plan",
        "Scan: 1 new or worse alert, none still open",
    ]
    for number in range(11):
        farm.raise_alert(turbine=f"T{number}", priority="act" if number == 8 else "plan")
    farm.end_scan()
    [(subject, body)] = farm.messages()
    assert subject == "Scan: 11 new or worse alerts, 11 still open (north)"
    listed = [line.split()[1] for line in body.splitlines() if line.startswith("Alert:")]
    assert listed == [f"T{number}" for number in (8, *range(8), 9, 10)]


@sqlite_only
def test_a_failing_scan_is_told_once_and_its_alerts_still_say_what_to_do(farm):
    farm.raise_alert(kind="sensor", excess_k=None)
    farm.end_scan("Out of memory.")
    farm.end_scan("Out of memory.")
    (failed, why), (_, alert) = farm.messages()
    assert (failed, "Out of memory." in why) == ("A scan failed (north)", True)
    assert "What to do: Check the sensor" in alert


@sqlite_only
def test_an_alert_on_performance_is_named_as_on_its_page_and_says_what_it_costs(farm):
    farm.raise_alert(kind="control", component="power_limit", unit="%", weekly_loss_eur=4089)
    farm.end_scan()
    [(subject, body)] = farm.messages()
    assert subject == "New alert: T1 power limit, derated, priority plan (north)"
    assert (
        "How urgent: priority plan, medium severity. It costs €4,089 a week in lost energy." in body
    )


@sqlite_only
def test_turbines_that_fall_silent_together_share_a_message(farm):
    with farm.engine.begin() as db:
        for turbine in "T1", "T2":
            publish(db, 1, "notice.raised", {"message": f"{turbine} is silent."})
    [(_, body)] = farm.messages()
    assert body.startswith("Missing data: T1 is silent.\n\nMissing data: T2 is silent.")


def test_the_digest_comes_once_a_day_on_the_farms_clock_also_when_that_changes(farm, monkeypatch):
    def subjects_at(time):
        monkeypatch.setattr(deliveries, "now", lambda: pd.Timestamp(f"2024-{time}Z"))
        deliveries.queue_digests(farm.runtime)
        return farm.subjects(channel)

    since = pd.Timestamp("2024-03-29 12:00Z")
    channel = farm.add_channel(digest_hour=7, digest_since=since, least_severity="medium")
    add_alert(farm.engine, created_at=since + pd.Timedelta(hours=1))
    add_alert(farm.engine, severity="low")
    digest = "Digest: 1 open alert of medium or high severity"
    assert subjects_at("03-30 05:59") == []
    assert subjects_at("03-30 06:00") == [f"{digest}, 1 new"]
    assert subjects_at("03-31 04:59") == []
    assert subjects_at("03-31 05:00") == [digest]  # summer time
    assert subjects_at("04-09 12:00") + subjects_at("04-09 12:01") == [digest]
    assert farm.subjects() == []
