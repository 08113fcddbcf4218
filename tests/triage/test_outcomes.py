import pandas as pd
import pytest

from rotorwatch.triage.outcomes import match_failures, verdict_on

FAILED = pd.Timestamp("2021-06-30", tz="UTC")
LOG = pd.DataFrame([{"turbine": "B", "time": FAILED, "component": "gearbox", "remarks": ""}])


def before(days):
    return FAILED - pd.Timedelta(days=days)


@pytest.mark.parametrize(
    ("changes", "lead_days"),
    [
        ({"raised_at": before(60)}, 60),
        ({"raised_at": before(60.1)}, None),
        ({"raised_at": FAILED}, None),
        ({"raised_at": before(5), "turbine": "A"}, None),
        ({"raised_at": before(5), "component": "generator"}, None),
        ({"raised_at": before(5), "kind": "fleet_wide"}, None),
    ],
)
def test_only_an_alert_on_that_component_within_60_days_counts(make_alert, changes, lead_days):
    (match,) = match_failures(LOG, [make_alert(**changes)], {("B", "gearbox")})
    assert match.lead_days == lead_days


def test_the_earliest_overheating_alert_is_credited(make_alert):
    alerts = [make_alert(raised_at=before(days)) for days in (10, 30)]
    alerts.append(make_alert(raised_at=before(50), kind="sensor"))
    assert match_failures(LOG, alerts, {("B", "gearbox")})[0].lead_days == 30


def test_a_failure_of_a_turbine_without_data_is_not_a_miss():
    assert not match_failures(LOG, [], {("A", "gearbox"), ("B", "generator")})[0].monitored


@pytest.mark.parametrize(("closed_at", "told"), [(None, True), (FAILED, True), (before(1), False)])
def test_an_older_alert_counts_apart_if_it_is_open_on_the_eve(make_alert, closed_at, told):
    alert = make_alert(raised_at=before(70), closed_at=closed_at)
    (match,) = match_failures(LOG, [alert], {("B", "gearbox")})
    assert match.alert is None
    assert (match.open_alert is alert) == told
    assert verdict_on(alert, None, None, [FAILED]) is None


@pytest.mark.parametrize(
    ("raised_at", "closed_at", "is_open"),
    [(before(9), before(-0.2), True), (before(9), FAILED, False), (before(-0.2), None, False)],
)
def test_the_eve_is_the_last_midnight(make_alert, raised_at, closed_at, is_open):
    alert = make_alert(raised_at=raised_at, closed_at=closed_at)
    (match,) = match_failures(LOG.assign(time=before(-0.5)), [alert], {("B", "gearbox")})
    assert match.alert is alert
    assert (match.open_alert is alert) == is_open


def test_a_closed_alert_counts_for_the_next_failure_only(make_alert):
    log = pd.concat([LOG, LOG.assign(time=before(10))])
    alert = make_alert(raised_at=before(20), closed_at=before(10))
    assert [match.alert for match in match_failures(log, [alert], ())] == [alert, None]
