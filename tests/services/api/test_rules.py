"""Limits and rules in the services: the scan's alerts, and what an edit does and does not do."""

import pandas as pd
import pytest

import rotorwatch
from rotorwatch_services.db import tables
from rotorwatch_services.uploads.intake import accept_status
from tests.farms import OIL, WINDINGS, day, heated, overwritten, toy_farm
from tests.services.api.serving import NORTH, insert, sqlite_only
from tests.services.stepwise import Service, between

LINEAR = {"model": {"name": "linear"}, "rated_power_kw": 2000, "limits": {}}
FARM = heated(toy_farm(3, 110), "T1", [WINDINGS[0]], 75, first=3, last=5)
for first, last in (20, 22), (62, 66), (106, 110):
    FARM = heated(FARM, "T2", [OIL], 12, first, last)
STATUS = pd.DataFrame(
    {"turbine": "T3", "time": pd.date_range(day(63), day(66), freq="5h"), "message": "Gear oil hot"}
)
WARM = {"name": "Warm in/out", "when": f"mean({OIL} - peers({OIL}), 12) > 9", "clear_hours": 48}
RULES = [
    WARM,
    {"name": "Above expected", "when": f"residual({OIL}) > 9", "for_hours": 6, "clear_hours": 24},
    {"name": "Logged", "when": 'count("gear oil", 48) >= 5', "component": "gearbox"},
]


def of_breaches(alerts):
    chosen = (alert for alert in alerts if alert.kind in ("limit", "rule"))
    return sorted(chosen, key=lambda alert: (alert.raised_at, alert.turbine, alert.rule or ""))


@pytest.fixture
def service(settings):
    service = Service(settings)
    service.configure(**LINEAR)
    yield service
    service.runtime.engine.dispose()


def test_from_its_first_days_on_a_farm_gets_the_alerts_of_one_scan(service):
    config = LINEAR | {"rules": RULES, "limits": {"clear_days": 10}}
    service.configure(**config)
    for first, last in (0, 4.3), (4.3, 8):
        service.post(between(FARM, first, last))
        assert service.scan().state == "done"
    [(early_id, early)] = service.alerts.items()
    assert (early.turbine, early.kind) == ("T1", "limit")

    late = (FARM["turbine"] == "T2") & FARM["time"].between(day(62), day(63))
    for first, last in (8, 64.51), (64.51, 100), (100, 108), (108, 110):
        service.post(between(FARM[~late], first, last))
        if len(logged := between(STATUS, first, last)):
            service.post(logged, accept_status)
        if first == 100:
            service.post(FARM[late])
        assert service.scan(train_until=day(60)).state == "done"
    result = rotorwatch.scan(FARM, status=STATUS, config=config, train_until=day(60))
    expected = of_breaches(result.alerts)
    assert {alert.rule for alert in expected} == {None, *(rule["name"] for rule in RULES)}
    assert of_breaches(service.alerts.values()) == expected
    assert service.alerts[early_id].raised_at == early.raised_at
    assert [model.version for model in service.rows(tables.models)] == [1]


@sqlite_only
def test_editing_rules_and_limits_trains_nothing_tells_of_no_past_and_is_audited(api, service):
    service.post(FARM)
    service.scan(train_until=day(60))
    engine, rule = service.runtime.engine, f"{NORTH}/rules/Warm in%2Fout"
    insert(engine, tables.webhooks, url="never called", secret="")

    def events():
        assert service.scan().state == "done"
        told = [(row.event, row.payload) for row in service.rows(tables.deliveries)]
        with engine.begin() as db:
            db.execute(tables.deliveries.delete())
        return [(event, of["id"]) for event, of in told if of["kind"] in ("rule", "limit")]

    def alerts(kind):
        return {i: alert for i, alert in service.alerts.items() if alert.kind == kind}

    previewed = api.post(f"{NORTH}/rules/preview", json=WARM).json()["turbines"]
    assert api.post(f"{NORTH}/rules", json=WARM).status_code == 201
    told, raised = events(), alerts("rule")
    assert [alert.closed_at is None for alert in raised.values()] == [False, False, True]
    assert told == [("alert.raised", max(raised)), ("alert.diagnosed", max(raised))]
    assert [len(each["alerts"]) for each in previewed] == [3, 0, 0]
    assert [pd.Timestamp(each["raised_at"]) for each in previewed[0]["alerts"]] == [
        alert.raised_at for alert in raised.values()
    ]

    api.put(rule, json=WARM | {"for_hours": 60}).raise_for_status()
    assert (events(), list(alerts("rule"))) == ([], list(raised)[1:])
    assert api.delete(rule).status_code == 204
    assert events() == [("alert.closed", max(raised))]
    assert [alert.closed_at is None for alert in alerts("rule").values()] == [False, False]

    assert len(alerts("limit")) == 1
    api.put(f"{NORTH}/limits", json={"turbines": {"T1": {"generator": None}}}).raise_for_status()
    assert (events(), alerts("limit")) == ([], {})
    assert len(service.rows(tables.models)) == 1
    limits, deleted, edited, added = api.get(f"{NORTH}/changes").json()["items"][:4]
    assert edited["detail"] == "rules.Warm in/out.for_hours: from 0.0 to 60.0"
    assert added["detail"].startswith("rules.Warm in/out: from absent to")
    assert deleted["detail"].endswith("to absent")
    assert (limits["author"], "limits.turbines.T1" in limits["detail"]) == ("admin", True)


@sqlite_only
def test_a_rule_that_always_holds_keeps_nothing_from_retraining(service):
    service.configure(**LINEAR, rules=[{"name": "Always", "when": f"{OIL} > 0"}])
    service.post(between(toy_farm(3, 70), 0, 70))
    service.scan(train_until=day(50))
    assert [alert.kind for alert in service.alerts.values()] == ["rule"] * 3
    assert service.scan(retrain=True).state == "done"
    assert service.rows(tables.models)[-1].held_out_mae_k[OIL] < 2


@sqlite_only
def test_a_rule_follows_a_renamed_turbine_and_bad_ones_are_refused(api, service):
    service.post(between(FARM, 0, 2))
    for wrong, message in (
        (
            {"when": "powr > 1"},
            "when: at character 1, there is no signal 'powr'; the nearest is power",
        ),
        ({"when": "power >"}, "at character 8"),
        ({"turbines": ["T22"]}, "no turbine 'T22' has data; the nearest is T2"),
    ):
        refused = api.post(f"{NORTH}/rules", json=WARM | wrong)
        assert (refused.status_code, message in refused.json()["detail"]) == (422, True)
    api.post(f"{NORTH}/rules", json=WARM | {"turbines": ["T2"]}).raise_for_status()
    assert api.post(f"{NORTH}/rules", json=WARM).status_code == 409
    assert api.delete(f"{NORTH}/rules/Other").status_code == 404
    farm = api.get(NORTH).json()
    farm["config"]["columns"][OIL] = None
    assert "rules.0.when" in api.put(NORTH, json=farm["config"]).json()["detail"]
    api.post(f"{NORTH}/turbines/{farm['turbines'][1]['id']}/rename", json={"name": "WTG2"})
    assert [rule["turbines"] for rule in api.get(f"{NORTH}/rules").json()["items"]] == [["WTG2"]]


def test_a_rule_on_a_signal_that_was_not_stored_gets_its_past_and_trains_nothing(api, service):
    farm = between(FARM, 0, 70).assign(Vibration_X_Avg=1.0, Vibration_X_Max=2.0)
    for first, last in (10, 11), (66, 70):
        farm = overwritten(farm, "T3", ["Vibration_X_Avg", "Vibration_X_Max"], 9.0, first, last)
    rule = {"name": "Shaking", "when": "Vibration_X_Avg + Vibration_X_Max > 15", "for_hours": 1}
    for first, last in (0, 30), (30, 65):
        service.post(between(farm, first, last))
    service.scan(train_until=day(60))
    previewed = api.post(f"{NORTH}/rules/preview", json=rule).json()["turbines"][0]
    assert (previewed["turbine"], previewed["hours_true"], previewed["highest"]) == ("T3", 24, 18)
    api.post(f"{NORTH}/rules", json=rule).raise_for_status()
    service.post(between(farm, 65, 70))
    assert service.scan().state == "done"
    result = rotorwatch.scan(farm, config=LINEAR | {"rules": [rule]}, train_until=day(60))
    assert [alert.turbine for alert in result.alerts if alert.rule] == ["T3", "T3"]
    assert of_breaches(service.alerts.values()) == of_breaches(result.alerts)
    assert len(service.rows(tables.models)) == 1
