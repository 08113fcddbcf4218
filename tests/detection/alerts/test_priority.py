"""Uneven phases, and the priority that a part's signs give it today."""

import pytest

from tests.detection.alerts.test_doubt import TRANSFORMER, farm_of, scan, who
from tests.detection.fleet import test_standing as standing
from tests.farms import WINDINGS, day, during, failure_log, heated


def uneven(farm, kelvin, first):
    """One phase of T1 is hotter and another cooler, in proportion to the load."""
    rows, farm = during(farm, "T1", first), farm.copy()
    farm.loc[rows, WINDINGS[0]] += kelvin / 2 * farm["power"] / 2000
    farm.loc[rows, WINDINGS[2]] -= kelvin / 2 * farm["power"] / 2000
    return farm


def test_phases_that_always_spread_further_than_on_the_peers_are_an_imbalance():
    assert standing.scan(uneven(standing.level_farm(), 7, first=0)).alerts == ()
    result = standing.scan(uneven(standing.level_farm(), 20, first=0))
    assert who(result) == [("T1", "generator", "imbalance")]
    assert result.alerts[0].signals[0] == WINDINGS[0]


def test_one_phase_far_above_the_peers_is_one_alert():
    result = standing.scan(heated(standing.level_farm(), "T1", WINDINGS[:1], 11, first=0))
    assert who(result) == [("T1", "generator", "imbalance")]


def test_a_lone_turbine_is_told_of_phases_that_spread_further_than_they_did():
    farm = heated(standing.level_farm(1), "T1", WINDINGS[1:], -14, first=60, ramp_days=20)
    [alert] = standing.scan(farm).alerts
    assert alert.kind == "imbalance"
    assert "in its own past" in alert.summary and "peers" not in alert.summary


def test_an_imbalance_that_a_repair_did_not_cure_is_raised_again():
    farm, log = uneven(standing.level_farm(), 20, first=0), failure_log(("T1", 70, "generator"))
    assert [alert.closed_at for alert in standing.scan(farm, failures=log).alerts] == [
        day(70),
        None,
    ]


def test_a_growing_part_becomes_act_after_it_is_raised_and_keeps_that_date():
    farm = heated(farm_of(), "T1", [TRANSFORMER], 10, first=100, ramp_days=70)
    [alert] = scan(farm).alerts
    assert (alert.priority, alert.trend) == ("act", "growing")
    # 0.4 of the 15 K at which transformers are taken to fail, and half a week for the mean.
    assert abs(alert.act_since - day(100 + 7 * 6 + 3.5)).days <= 3
    [earlier] = scan(farm[farm["time"] < day(130)]).alerts
    assert (earlier.priority, earlier.act_since) == ("plan", None)


def test_a_part_that_has_cooled_is_only_watched_whatever_its_peak():
    farm = heated(farm_of(), "T1", [TRANSFORMER], 14, first=95, ramp_days=25)
    [alert] = scan(heated(farm, "T1", [TRANSFORMER], -13, first=125, ramp_days=38)).alerts
    assert (alert.peak_severity, alert.closed_at) == ("high", None)
    assert (alert.priority, alert.trend) == ("watch", "fading")
    assert alert.act_since < day(125)


@pytest.mark.parametrize("rise_k", [-6, 0, 6])
def test_no_limit_is_negative(rise_k):
    health = scan(heated(farm_of(400), "T1", [TRANSFORMER], rise_k, first=100, ramp_days=30)).health
    assert health["limit_k"].min() > 0
