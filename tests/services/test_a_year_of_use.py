"""Worsening faults, mistakes and changes to a farm, through the API of a real server."""

from functools import cache

import pandas as pd
import pytest
from pydantic import SecretStr

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch_services.alerts.escalation import end_snoozes
from rotorwatch_services.db import tables
from rotorwatch_services.db.columns import now
from rotorwatch_services.farms.samples import StoredSamples
from rotorwatch_services.notices import silence
from rotorwatch_services.scheduler import retention
from tests.farms import BEARING, OIL, WINDINGS, day, failure_log, heated, toy_farm
from tests.services.api.serving import ADMIN_KEY, NORTH, insert, new_key, serving, sqlite_only
from tests.services.stepwise import Service, between

CONFIG = {
    "model": {"name": "linear"},
    "training": {"days_before_failure": 5},
    "limits": {"enabled": False},  # which the added heat would pass too
}
GEARBOX = [OIL, BEARING]


@cache
def healthy(turbines=("T1", "T2", "T3")):
    farm = toy_farm(5, 130).drop(columns=WINDINGS[1:])
    return farm[(farm["time"].dt.minute % 30 == 0) & farm["turbine"].isin(turbines)]


def warm():
    """T1's gearbox stands at +6 K from day 45."""
    return heated(healthy(), "T1", GEARBOX, 6, first=45)


class Operator:
    def __init__(self, service, api):
        self.service, self.api, self.engine = service, api, service.runtime.engine
        self.call("PUT", json=CONFIG)
        insert(self.engine, tables.webhooks, url=str(api.base_url), secret="")

    def call(self, method, path="", status=None, **options):
        reply = self.api.request(method, NORTH + path, **options)
        assert reply.status_code == status if status else reply.is_success, reply.text
        return reply.json() if reply.content else None

    def items(self, path, **params):
        return self.call("GET", path, params=params)["items"]

    def post(self, frame, kind="scada"):
        return self.call("POST", f"/{kind}", content=frame.to_parquet())

    def scan(self, frame=None, **request):
        if frame is not None:
            self.post(frame)
        scan = self.service.scan(**request)
        assert {each.state for each in self.service.rows(tables.scans)} == {"done"}, scan.error

    def start(self, farm, until=60):
        self.scan(between(farm, 0, until), train_until=day(40))

    def events(self, name):
        return [row.payload for row in self.service.rows(tables.deliveries, event=name)]

    def turbine(self, name):
        return next(each for each in self.call("GET")["turbines"] if each["name"] == name)

    @property
    def alert(self):
        [alert] = self.items("/alerts")
        return self.call("GET", f"/alerts/{alert['id']}")

    @property
    def model(self):
        return self.call("GET")["active_model"]

    @property
    def samples(self):
        self.service.merge()
        stored = self.service.ask(lambda db, farm: dict(StoredSamples(db, farm)))
        return pd.concat(stored).dropna(axis=1, how="all")


@pytest.fixture
def me(settings):
    service = Service(settings.model_copy(update={"admin_key": SecretStr(ADMIN_KEY)}))
    with serving(service.runtime) as api:
        yield Operator(service, api)
    service.runtime.engine.dispose()


def test_a_dismissed_alert_returns_when_worse_and_is_dismissed_again_if_that_was_wrong(me):
    me.start(warm())
    me.call("POST", "/alerts/1/dismiss", json={"outcome": "known_cause"})
    me.scan(between(warm(), 60, 70))
    assert (me.alert["state"], me.events("alert.escalated")) == ("dismissed", [])
    assert me.call("GET", "/plan")["jobs"] == []

    worse = me.post(between(heated(warm(), "T1", GEARBOX, 9, first=70, ramp_days=8), 70, 85))
    me.scan()
    [event] = me.events("alert.escalated")
    assert (event["id"], event["state"], event["peak_severity"]) == (1, "new", "high")
    assert [(a["action"], a["author"]) for a in me.alert["actions"]] == [
        ("dismiss", "admin"),
        ("escalate", "Rotorwatch"),
    ]
    assert len(me.call("GET", "/plan")["jobs"]) == 1

    me.call("DELETE", f"/uploads/{worse['id']}")
    me.scan()
    assert (me.alert["state"], me.alert["outcome"]) == ("dismissed", "known_cause")


@sqlite_only
def test_an_active_alert_tells_each_step_of_severity_once(me):
    farm = heated(healthy(), "T1", GEARBOX, 14, first=45, ramp_days=50)
    me.start(farm)
    me.call("POST", "/alerts/1/acknowledge")
    for first in range(60, 100, 8):
        me.scan(between(farm, first, first + 8))
    reasons = " ".join(event["reason"] for event in me.events("alert.escalated"))
    assert [reasons.count(step) for step in ("low to medium", "medium to high")] == [1, 1]
    assert me.alert["state"] == "acknowledged"


@sqlite_only
def test_a_snooze_ends_on_its_date_and_reopening_takes_back_a_repair(me):
    me.start(warm())
    me.call("POST", "/alerts/1/snooze", 422, json={"until": "2020-01-01"})
    me.call("POST", "/alerts/1/snooze", json={"until": str(now() + 48 * HOUR)})
    end_snoozes(me.service.runtime)
    assert me.alert["state"] == "snoozed"
    me.service.ask(lambda db, _: db.execute(tables.alerts.update().values(snoozed_until=now())))
    end_snoozes(me.service.runtime)
    assert (me.alert["state"], len(me.events("alert.reopened"))) == ("new", 1)

    me.call("POST", "/alerts/1/resolve", json={"outcome": "repair", "repaired_at": str(day(58))})
    me.scan()
    assert me.alert["closed_at"]
    me.call("POST", "/alerts/1/reopen")
    me.scan()
    assert (me.alert["state"], me.alert["closed_at"], me.items("/failures")) == ("new", None, [])


def test_the_last_upload_wins_and_a_retry_changes_nothing(me):
    right, wrong = between(healthy(), 0, 2), between(heated(healthy(), "T2", [OIL], 1, 1), 0, 2)
    first, wanted = me.post(right), me.samples
    assert me.post(wrong)["warnings"] == [
        "It overwrites 48 different values of T2, from 2022-01-02 00:00 to 2022-01-02 23:30 UTC."
    ]
    again, retry = me.post(right), me.post(right)  # the wrong one is not merged yet
    assert (again["duplicate"], len(again["warnings"]), retry["duplicate"]) == (False, 1, True)
    assert first["id"] != again["id"] == retry["id"]
    pd.testing.assert_frame_equal(me.samples, wanted)
    assert [(u["rows"], u["author"]) for u in me.items("/uploads")] == [(288, "admin")] * 3


def test_another_farms_upload_is_warned_of_not_learned_and_leaves_no_trace(me):
    me.start(warm())
    me.call("POST", "/alerts/1/acknowledge")
    before, samples, health = me.call("GET"), me.samples, me.items("/health")
    other = healthy(("T4", "T5")).rename(columns={"power": "Grd_Prod_Pwr_Avg", OIL: "Hyd_Oil_Temp"})
    receipt = me.post(other)
    assert "2 new turbines: T4, T5" in receipt["warnings"][0]
    assert "2 new columns" in receipt["warnings"][1]
    me.scan()
    me.scan()
    assert me.model == 1
    assert f"Upload {receipt['id']} looks like" in me.turbine("T4")["waits_for"]

    me.call("DELETE", f"/uploads/{receipt['id']}")
    me.scan()
    assert (me.call("GET"), me.items("/health")) == (before, health)
    pd.testing.assert_frame_equal(me.samples, samples)
    assert (me.alert["state"], me.alert["closed_at"]) == ("acknowledged", None)
    assert me.items("/uploads")[0]["deleted_by"] == me.items("/changes")[0]["author"] == "admin"


@sqlite_only
def test_data_from_years_before_is_learned_only_once_confirmed(me):
    me.start(warm())
    old = between(healthy(), 0, 20).assign(time=lambda rows: rows["time"] - pd.Timedelta(days=730))
    receipt = me.post(old)
    assert "a year or more apart" in receipt["warnings"][0]
    me.scan()
    assert me.model == 1
    me.call("POST", f"/uploads/{receipt['id']}/confirm")
    me.scan()
    assert me.model == 2


@sqlite_only
def test_deleting_a_wrong_first_upload_takes_back_the_units_and_spelling_it_set(me):
    right = between(healthy(), 0, 3)
    wrong = right.assign(turbine=right["turbine"].str.lower(), power=right["power"] / 1000)
    first = me.post(wrong)
    me.post(right)
    assert me.call("GET")["config"]["columns"]["power"]["unit"] == "MW"
    me.call("DELETE", f"/uploads/{first['id']}")
    assert me.samples.loc["T1", "power"].tolist() == pytest.approx(right["power"][:144].tolist())


@sqlite_only
def test_undo_goes_back_to_the_model_from_before_a_retraining(me):
    me.start(healthy())
    wrong = me.post(between(heated(healthy(), "T2", GEARBOX, 8, first=62), 60, 80))
    me.scan()
    me.scan(retrain=True)
    assert (me.model, me.alert["turbine"]) == (2, "T2")
    me.call("DELETE", f"/uploads/{wrong['id']}")
    me.scan(between(healthy(), 60, 80))
    assert (me.model, me.items("/alerts")) == (1, [])
    me.call("POST", "/models/2/activate", 409)


@sqlite_only
def test_undo_takes_back_an_end_of_training_that_data_years_ahead_had_set(me):
    ahead = between(healthy(), 0, 9).assign(time=lambda rows: rows["time"] + pd.Timedelta(days=900))
    me.post(between(warm(), 0, 60))
    wrong = me.post(ahead)
    me.scan()
    me.call("DELETE", f"/uploads/{wrong['id']}")
    me.scan()
    assert pd.Timestamp(me.items("/models")[0]["train_until"]) == day(40)
    assert (me.alert["turbine"], me.alert["closed_at"]) == ("T1", None)


@sqlite_only
def test_a_farm_whose_only_upload_is_deleted_starts_anew(me):
    me.scan(between(warm(), 0, 60))
    me.call("DELETE", "/uploads/1")
    farm = me.call("GET")
    assert (farm["turbines"], farm["config"]["columns"], farm["active_model"]) == ([], {}, None)
    assert me.items("/alerts") == []
    me.scan(between(healthy(("T4", "T5")), 70, 130))
    assert me.items("/models")[0]["train_until"].startswith(f"{day(110):%Y-%m-%d}")


@pytest.mark.parametrize("retrained", [False, True])
@sqlite_only
def test_an_alert_that_a_wrong_log_entry_closed_returns_with_its_handling(me, retrained):
    me.start(warm(), 70)
    me.call("POST", "/alerts/1/acknowledge", json={"comment": "Oil sample ordered"})
    log = failure_log(("T1", 60, "gearbox"), ("T2", 14_700, "gearbox"))
    assert [row["reason"] for row in me.post(log, "failures")["rejected"]] == [
        "the time lies in the future"
    ]
    me.scan()
    me.scan(retrain=retrained)
    assert me.alert["closed_at"]
    me.call("PATCH", "/failures/1", 422, json={"time": "2062-01-01"})
    me.call("PATCH", "/failures/1", 422, json={"turbine": "T9"})
    me.call("PATCH", "/failures/1", json={"time": "2021-03-02"})
    assert me.post(log, "failures")["duplicate"]
    me.scan()
    assert (me.alert["closed_at"], me.alert["state"]) == (None, "acknowledged")
    me.call("DELETE", "/failures/1")
    assert me.items("/failures") == []
    assert [c["action"] for c in me.items("/changes")][:2] == [
        "failure.deleted",
        "failure.corrected",
    ]


def test_a_corrected_time_zone_moves_the_logs_once_and_keeps_their_corrections(me):
    failures = "turbine,time,component\n" + "".join(
        f"T1,2022-01-0{n} 12:00,gearbox\n" for n in (1, 2, 3)
    )
    zoned = "turbine,time,component\nT1,2022-01-09T12:00Z,generator\n"
    status = "turbine,start,end,message\nT1,2022-01-05 12:00,2022-01-05 13:00,Yaw error\n"
    posts = ("/failures", failures), ("/failures", zoned), ("/status", status)
    for path, body in posts:
        me.call("POST", path, content=body)
    me.call("DELETE", "/failures/1")
    me.call("PATCH", "/failures/2", json={"remarks": "Pump"})
    me.call("PUT", json=CONFIG | {"timezone": "Asia/Tokyo"})
    wanted = [
        (2, "2022-01-02T03:00:00Z", "Pump"),
        (3, "2022-01-03T03:00:00Z", ""),
        (4, "2022-01-09T12:00:00Z", ""),
    ]
    assert [(e["id"], e["time"], e["remarks"]) for e in me.items("/failures")] == wanted
    receipts = [me.call("POST", path, content=body) for path, body in posts]
    assert [receipt["duplicate"] for receipt in receipts] == [False, True, True]
    assert "brings back an entry that was deleted" in receipts[0]["warnings"][0]
    me.call("DELETE", f"/uploads/{receipts[0]['id']}")
    assert [(e["id"], e["time"], e["remarks"]) for e in me.items("/failures")] == wanted
    [event] = me.service.rows(tables.status_events)
    assert (event.start, event.end) == (day(4) + 3 * HOUR, day(4) + 4 * HOUR)


def test_deleting_a_status_log_reopens_the_event_that_it_ended(me):
    head = "turbine,start,end,message\nT1,2022-01-05 12:00,"
    me.call("POST", "/status", content=head + ",Yaw error\n")
    later = me.call(
        "POST", "/status", content=head + "2022-01-06 12:00,Yaw error\nT2,2022-01-07 12:00,,Ice\n"
    )
    me.call("DELETE", f"/uploads/{later['id']}")
    assert [(e.turbine, e.end) for e in me.service.rows(tables.status_events)] == [("T1", None)]


def test_a_renamed_turbine_keeps_its_model_alert_and_feed(me):
    me.post(failure_log(("T1", 3, "generator")), "failures")
    me.start(warm())
    path = f"/turbines/{me.turbine('T1')['id']}/rename"
    me.call("POST", path, 409, json={"name": "t02"})
    me.call("POST", path, json={"name": "West 7"})
    me.call("PUT", json=CONFIG)  # as a deployment does at each upgrade
    me.scan(between(warm(), 60, 65))
    assert [each["name"] for each in me.call("GET")["turbines"]] == ["T2", "T3", "West 7"]
    assert me.turbine("West 7")["last_sample_at"] == me.turbine("T2")["last_sample_at"]
    assert (me.model, me.alert["id"], me.alert["turbine"], me.alert["closed_at"]) == (
        1,
        1,
        "West 7",
        None,
    )
    assert me.items("/failures")[0]["turbine"] == "West 7"


@pytest.mark.parametrize(("gone", "stays"), [("A9", "T1"), ("T1", "A9")])
@sqlite_only
def test_two_names_of_one_turbine_become_one_and_its_alert_goes_on(me, gone, stays):
    me.start(warm())
    later = between(heated(warm(), "T1", [OIL], 0.5, 58, 60), 58, 70)
    me.scan(later.assign(turbine=later["turbine"].replace("T1", "A9")))
    me.call("POST", f"/turbines/{me.turbine(gone)['id']}/merge", json={"into": stays})
    me.scan()
    own = pd.concat([between(warm(), 0, 58), later]).query("turbine == 'T1'")
    assert me.samples.loc[stays, OIL].tolist() == pytest.approx(own[OIL].tolist())
    assert (me.alert["id"], me.alert["turbine"], me.alert["closed_at"]) == (1, stays, None)
    assert len(me.call("GET")["turbines"]) == 3


@sqlite_only
def test_a_retired_turbine_has_no_open_alert_or_notice_until_it_is_reinstated(me):
    me.start(warm())
    path = f"/turbines/{me.turbine('T1')['id']}"
    me.call("POST", f"{path}/retire")
    me.scan(between(healthy(("T2", "T3")), 60, 65))
    silence.check(me.service.runtime)
    assert (pd.Timestamp(me.alert["closed_at"]), me.items("/notices")) == (day(60), [])
    me.call("POST", f"{path}/reinstate")
    me.scan()
    silence.check(me.service.runtime)
    assert (me.alert["closed_at"], len(me.items("/notices"))) == (None, 1)


@pytest.mark.parametrize("retrained", [False, True])
@sqlite_only
def test_an_alert_whose_columns_were_unmapped_closes(me, retrained):
    me.start(warm())
    me.scan(retrain=retrained)
    me.call("PUT", json=CONFIG | {"columns": dict.fromkeys(GEARBOX)})
    me.scan(between(warm(), 60, 65))
    assert pd.Timestamp(me.alert["closed_at"]) == day(60)
    assert [(a["action"], a["author"]) for a in me.alert["actions"]] == [("close", "admin")]
    assert len(me.events("alert.closed")) == 1


@pytest.mark.parametrize("late", ["turbine", "column"])
@sqlite_only
def test_what_comes_late_says_what_it_waits_for_and_is_then_learned(me, late):
    me.start(healthy())
    farm, name, component = healthy(("T1", "T2", "T3", "T4")), "T4", "gearbox"
    if late == "column":
        farm = healthy().assign(main_bearing_temperature=healthy()[OIL] - 20)
        name, component = "T1", "main_bearing"
    me.scan(between(farm, 60, 65))
    assert "waits for 300 hours of production" in me.turbine(name)["waits_for"]
    assert me.model == 1
    me.scan(between(farm, 65, 90))
    me.scan(between(farm, 90, 100))
    assert (me.model, me.turbine(name)["waits_for"]) == (2, None)
    [today] = me.items("/health", turbine=name, component=component)
    assert today["excess_k"] == pytest.approx(0, abs=1)


def test_a_farm_is_deleted_only_with_its_name_and_takes_its_samples_and_keys(me):
    key = new_key(me.engine, "read", "north")
    me.scan(between(warm(), 0, 60))
    me.call("DELETE", "", 422)
    me.call("DELETE", "?confirm=north", 204)
    with me.engine.connect() as db:
        left = {t.name for t in tables.metadata.sorted_tables if db.execute(t.select()).first()}
    assert left == {"api_keys", "changes"}
    [record] = me.api.get("/v1/deleted-farms").json()["items"]
    assert (record["farm"], record["author"]) == ("north", "admin")
    me.call("PUT", json={})
    me.call("GET", "", 401, headers=key)


def test_retention_is_off_until_set_and_then_bounds_undo_but_loses_no_sample(me):
    me.start(healthy())
    me.scan(retrain=True)
    me.call("POST", "/scada", content="turbine,time,power\nT1,never,1\n")
    me.service.merge()
    for table in (tables.batches, tables.rejected_rows):
        aged = table.update().values(created_at=now() - pd.Timedelta(days=40))
        me.service.ask(lambda db, _, aged=aged: db.execute(aged))
    over, after = me.post(between(healthy(), 59, 61)), me.post(between(healthy(), 61, 62))
    samples = me.samples
    retention.prune(me.service.runtime)
    assert (len(me.items("/models")), len(me.items("/rejected"))) == (2, 1)

    keep = {"uploads_days": 30, "rejected_rows_days": 30, "model_versions": 1}
    config = CONFIG | {"schedule": {"retention": keep}}
    me.call("PUT", json=config)
    retention.prune(me.service.runtime)
    assert ([m["version"] for m in me.items("/models")], me.items("/rejected")) == ([2], [])
    assert [u["state"] for u in me.items("/uploads")] == ["merged"] * 2 + ["pruned"] * 2
    me.call("PUT", json=config | {"timezone": "Europe/Lisbon"})
    pd.testing.assert_frame_equal(me.samples, samples)
    me.call("DELETE", "/uploads/1", 409)
    assert "pruned" in me.call("DELETE", f"/uploads/{over['id']}", 409)["detail"]
    me.call("DELETE", f"/uploads/{after['id']}")
    assert len(me.samples) == 3 * 61 * 48
