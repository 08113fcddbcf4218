"""What every alarm rule must do."""

from dataclasses import replace
from functools import cache
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.alerts.pipeline import memory_hours
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.alerts.rules.budget import calibrate_rule
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.alerts.rules.rule import RuleInput, crossings
from rotorwatch.detection.model_file import dump_detector, load_detector
from rotorwatch.detection.scoring.levels import levels
from rotorwatch.detection.training import train
from rotorwatch.errors import InputError
from rotorwatch.farm.settings import AlertSettings, RuleName
from rotorwatch.models.masked_autoencoder import MaskedAutoencoder
from tests import farms
from tests.farms import BEARING, CONFIG, NO_FAILURES, NO_STATUS, OIL, day

every_rule = pytest.mark.parametrize("name", RULES)
REPAIR = farms.failure_log(("T1", 270, "gearbox"))


@cache
def hourly(kelvin):
    farm = farms.toy_farm(3, 300)
    return farms.hourly(farms.heated(farm, "T1", [OIL, BEARING], kelvin, 240, 270, ramp_days=5))


def trained(**alerts):
    settings = {"alerts": AlertSettings(**alerts)}
    return train(hourly(9), NO_FAILURES, NO_STATUS, CONFIG.model_copy(update=settings), day(200))


def with_spread(patch):
    def spread_k(_, data):
        return np.full(data.measured.shape, 0.5, "f4")

    patch.setattr(MaskedAutoencoder, "predict_spread", spread_k)


@cache
def watched(name, kelvin=9):
    with pytest.MonkeyPatch.context() as patch:
        with_spread(patch)
        detector = (
            watched(name)[0] if kelvin != 9 else trained(rule=name, false_alerts_per_year=0.1)
        )
        data = detector.known(hourly(kelvin))
        return detector, data, detector.compare(data, detector.score(data, REPAIR), REPAIR)


def cut(data, scores, start, end):
    span = hour_slice(data.hours, start, end)
    arrays = {k: a[:, span] for k, a in vars(scores).items() if isinstance(a, np.ndarray)}
    return data.between(start, end), replace(scores, hours=scores.hours[span], **arrays)


def alerts_of(detector, data, scores, *resume):
    """As they were raised and closed. Peaks and priorities are meant to follow later data."""
    alerts, _ = detector.raise_alerts(data, scores, REPAIR, *resume)
    followed = dict.fromkeys(["peak_excess_k", "peak_severity", "trend", "priority", "act_since"])
    return tuple(replace(alert, **followed) for alert in alerts)


def since_the_fault(alerts):
    """A false alert before it is the business of the test on the budget."""
    return [alert for alert in alerts if alert.raised_at > day(240)]


def test_the_config_offers_exactly_the_rules_there_are():
    assert set(get_args(RuleName)) == {"excess", *RULES}


@every_rule
def test_a_fault_is_one_episode_in_kelvin_that_the_repair_closes(name):
    [alert] = since_the_fault(alerts_of(*watched(name)))
    assert (alert.turbine, alert.component, alert.kind) == ("T1", "gearbox", "overheating")
    assert alert.raised_at < day(255)
    assert alert.closed_at == day(270)
    assert 0 < alert.excess_k < 10


@every_rule
def test_a_cold_component_is_not_overheating(name):
    alerts = since_the_fault(alerts_of(*watched(name, -9)))
    assert [a for a in alerts if a.kind == "overheating" and a.raised_at < day(270)] == []


@every_rule
def test_strictness_scales_the_threshold(name):
    detector, data, scores = watched(name)
    [usual] = since_the_fault(alerts_of(detector, data, scores))
    lax, strict = (
        alerts_of(replace(detector, limits=replace(detector.limits, strictness=x)), data, scores)
        for x in (0.01, 1000)
    )
    assert lax[0].raised_at < usual.raised_at
    assert strict == ()


@every_rule
def test_cutting_the_data_changes_nothing_before_the_cut(name):
    detector, data, scores = watched(name)
    *before, alert = alerts_of(detector, data, scores)
    assert alerts_of(detector, *cut(data, scores, None, alert.raised_at - HOUR)) == tuple(before)
    *_, early = alerts_of(detector, *cut(data, scores, None, alert.raised_at))
    assert early == replace(alert, closed_at=None)


@every_rule
def test_a_saved_monitor_resumed_midway_equals_one_pass(name):
    detector, data, scores = watched(name)
    loaded = load_detector(dump_detector(detector))
    for since in day(240), day(260):
        earlier = alerts_of(detector, *cut(data, scores, None, since))
        recent = cut(data, scores, since - memory_hours(detector.config.alerts) * HOUR, None)
        assert alerts_of(loaded, *recent, since, earlier) == alerts_of(detector, data, scores)


def noise(seed, turbines, hours=8760):
    rng = np.random.default_rng(seed)
    wander = pd.DataFrame(rng.normal(size=(hours, turbines))).ewm(halflife=12, adjust=False).mean()
    residual_k = (6 * wander.to_numpy("f4").T)[..., None]
    residual_k[:, :60] = np.nan
    residual_k[rng.random(residual_k.shape) < 0.1] = np.nan
    index = pd.date_range(day(0), periods=hours, freq="h")
    return RuleInput(index, residual_k, levels(2 * residual_k), np.ones_like(residual_k))


def unrepaired(record):
    return Repairs({}, {}, np.zeros(record.residual_k.shape, bool))


@every_rule
def test_the_indicator_forgets_what_is_beyond_its_memory_or_before_a_repair(name):
    rule, record = RULES[name], noise(0, 1)
    learned, none = rule.learn(record), unrepaired(record)
    changed = replace(record, residual_k=record.residual_k.copy())
    changed = replace(changed, filtered_level=record.filtered_level.copy())
    changed.residual_k[:, 2900:3000] -= np.linspace(0, 9, 100)[:, None]
    changed.filtered_level[:, 2900:3000] = 3
    before, after = (rule.highest(r, learned, none)[0, 3000:] for r in (record, changed))
    assert not np.allclose(before, after, atol=1e-3, equal_nan=True)
    np.testing.assert_allclose(before[rule.memory_hours :], after[rule.memory_hours :], atol=1e-3)
    repaired = replace(none, times={(0, 3000): record.hours[3000]})
    before, after = (rule.highest(r, learned, repaired)[0, 3000:] for r in (record, changed))
    np.testing.assert_allclose(before, after, atol=1e-3)


@every_rule
def test_a_new_healthy_year_comes_near_the_budget(name):
    settings = AlertSettings(rule=name, threshold="budget")
    past, new = noise(0, 40), noise(1, 40)
    limits = calibrate_rule(RULES[name], {"gearbox": (past, unrepaired(past))}, settings)
    indicator = RULES[name].highest(new, limits.learned["gearbox"], unrepaired(new))
    raises, clears = (x[..., 0] for x in crossings(indicator, limits.threshold, settings))
    is_open = pd.DataFrame(np.select([raises, clears], [1, 0], np.nan).T).ffill().fillna(0)
    assert 0.4 < (is_open.diff() == 1).to_numpy().sum() / 40 < 1.6


@pytest.mark.parametrize(
    ("name", "threshold"),
    [("weekly-mean", 5), ("mad-iod", 0.5), ("cusum", 5), ("daily-z", 3), ("bhi", 2.576)],
)
def test_the_published_threshold_is_an_option(name, threshold):
    record, settings = noise(0, 20), AlertSettings(rule=name, threshold="published")
    limits = calibrate_rule(RULES[name], {"gearbox": (record, unrepaired(record))}, settings)
    assert limits.threshold == pytest.approx(threshold, rel=0.04)


@pytest.mark.parametrize("noise_k", [0.1, 5])
def test_weekly_mean_needs_five_standard_deviations_and_two_kelvin(noise_k):
    record, rule = noise(0, 1), RULES["weekly-mean"]
    record = replace(record, residual_k=record.residual_k * noise_k)
    weekly_k = pd.Series(record.residual_k[0, :, 0]).rolling(168, min_periods=48).mean()
    expected = 5 * weekly_k / max(5 * weekly_k.std(ddof=0), 2)
    found = rule.indicator(record, rule.learn(record))[0, :, 0]
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_dhi_refuses_a_model_without_a_spread():
    with pytest.raises(InputError, match="needs a model that predicts a spread"):
        trained(rule="dhi")
