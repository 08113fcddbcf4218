import sys
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from safetensors.numpy import load, save

from rotorwatch.farm.config import FarmConfig
from rotorwatch.prognosis.estimate import learn, model_rul, trend_rul, why_no_model
from rotorwatch.prognosis.excess import day_number
from rotorwatch.prognosis.runs import ComponentResiduals, runs_and_forecasts
from rotorwatch.prognosis.track_record import TrackRecord
from tests.farms import day
from tests.prognosis.histories import DAYS, alert, failing_fleet, history, ramp


def life_on(n, farm, learned=None):
    return trend_rul(farm, learned or {}, alert(130), day(n))


def test_a_ramp_reaches_the_configured_limit_when_arithmetic_says():
    life = life_on(180, history(ramp(100, 0.1), limit_k={"gearbox": 12}, limit_spread=0.01))
    assert life.p10_days < 40 < life.p90_days < 60
    assert life.p50_days == pytest.approx(40, rel=0.25)
    assert "configured limit of 12 K" in life.summary


def test_an_uncertain_level_of_failure_widens_the_interval():
    sure, unsure = (life_on(160, history(ramp(100, 0.1), limit_spread=s)) for s in (0.01, 0.3))
    assert unsure.p10_days < sure.p10_days < sure.p90_days < unsure.p90_days


def test_a_fault_that_speeds_up_is_not_taken_for_a_straight_line():
    # 6 K on day 200 and 10 K on day 220; its mean slope would take until day 267.
    daily_k = 6 * np.expm1((DAYS - 100).clip(0) / 42) / np.expm1(100 / 42)
    assert life_on(200, history(daily_k, limit_spread=0.01)).p50_days == pytest.approx(20, abs=5)


@pytest.mark.parametrize(
    "daily_k", [0 * DAYS, 6.0 * (DAYS > 130), ramp(100, 0.2).clip(max=6), 9 - ramp(100, 0.05)]
)
def test_what_is_flat_or_has_stopped_or_cools_has_no_trend(daily_k):
    life = life_on(190, history(daily_k))
    assert (life.method, life.quantile_days) == ("no trend", None)


def test_slowly_wandering_noise_is_seldom_a_trend():
    steps = np.random.default_rng(1).normal(0, 0.4, (30, len(DAYS)))
    noises = [np.convolve(each, 0.93 ** np.arange(100))[: len(DAYS)] for each in steps]
    assert sum(life_on(300, history(noise)).method == "trend" for noise in noises) <= 2


def test_past_the_limit_a_rising_part_has_days_and_a_steady_one_an_inspection():
    rising = life_on(160, history(ramp(100, 0.3)))
    assert 0 < rising.p50_days < 14
    assert "already past the assumed limit of 10 K" in rising.summary
    assert "inspect it now" in life_on(250, history(15.0 * (DAYS > 150))).summary


def test_neither_later_data_nor_the_distant_past_changes_an_estimate():
    daily_k = ramp(200, 0.1)
    changed = np.where((DAYS > 260) | (DAYS < 130), 50, daily_k)
    assert life_on(260, history(changed)) == life_on(260, history(daily_k))


@pytest.mark.parametrize(
    "farm",
    [
        history(np.where(DAYS < 150, ramp(100, 0.1), np.nan)),
        history(ramp(100, 0.1), log=[("T0", 172, "damaged")]),
        history(np.full(len(DAYS), np.nan)),
    ],
    ids=["silent for a month", "just repaired", "never judged"],
)
def test_without_recent_days_of_this_part_there_is_no_estimate(farm):
    assert "too few recent days" in life_on(180, farm).summary


def test_a_sensor_alert_has_no_life():
    life = trend_rul(history(ramp(100, 0.1)), {}, alert(130, kind="sensor"), day(180))
    assert life.quantile_days is None


def test_a_limit_for_an_unknown_component_is_refused():
    with pytest.raises(ValidationError, match="unknown component 'gerabox'"):
        FarmConfig(prognosis={"limit_k": {"gerabox": 5}})


def test_only_a_failure_ends_a_run_and_the_rest_are_censored_where_last_seen():
    farm = history(
        [ramp(100, 0.1, 200)] * 4,
        [alert(150, closed, f"T{t}") for t, closed in enumerate([200, 200, 200, None])],
        [("T0", 200, "damaged"), ("T1", 200, "preventive replacement")],
    )
    record = TrackRecord.of(farm)
    first = record[record.made_at == day_number(day(150))]
    assert first.days_left.tolist() == [50, 50, 250, 250]
    assert first.failed.tolist() == [True, False, False, False]
    earlier = first.as_of(day_number(day(190)))
    assert (earlier.days_left.tolist(), earlier.failures) == ([40] * 4, 0)


def test_an_inferred_failure_is_the_first_day_at_the_limit():
    # The mean of a week lags by three days, and so passes 10 K on day 170.
    farm = history(ramp(100, 0.15), [alert(150)], noise_k=0, learn_from="inferred")
    record = TrackRecord.of(farm)
    assert (record.days_left.tolist(), record.failures) == ([20, 10], 1)


def test_a_farm_whose_parts_outlast_the_limit_learns_so_once_they_have_failed():
    farm = failing_fleet(12, level_k=20)
    learned = load(save(learn(farm, 0)))
    assert life_on(170, farm, learned) == life_on(170, farm)
    # A new fault, at 6 K: 40 days from the assumed limit, 140 from this farm's failures.
    later = history(ramp(330, 0.1))
    assumed, calibrated = life_on(390, later), life_on(390, later, learned)
    assert assumed.p90_days < 140
    assert assumed.p50_days < calibrated.p10_days < 140 < calibrated.p90_days
    assert "12 failures of this farm" in calibrated.summary
    assert "No remaining-life model was tried" in why_no_model(learned)


def test_a_run_counts_down_to_its_failure_in_shares_of_the_limit():
    runs, inputs = runs_and_forecasts(farm := failing_fleet(1, noise_k=0), TrackRecord.of(farm))
    assert [(run.failed, run.unit) for run in runs] == [(True, "T0")]
    assert runs[0].errors[-2:, 0] == pytest.approx([0.93, 0.98])
    assert inputs[0][-1, 0] == pytest.approx(0.28)


def test_a_models_input_holds_nothing_from_later_or_from_before_a_repair():
    daily_k = np.where((DAYS <= 200) | (DAYS > 233), 50.0, 1.0)
    errors = ComponentResiduals.of(
        history(daily_k, log=[("T0", 200, "damaged")], noise_k=0), "T0", "gearbox"
    )
    assert errors.recent(day_number(day(233)))[:, :3] == pytest.approx(0.1)


@pytest.fixture(scope="module")
def telling_oil():
    """The excess is steady and says nothing; the oil's error counts down to each failure."""
    ends = np.random.default_rng(0).integers(230, 340, 24)
    oil_k = np.array([-0.05 * (end - DAYS).clip(0) for end in ends])
    alerts = [alert(200, end, f"T{t}") for t, end in enumerate(ends)]
    log = [(f"T{t}", end, "damaged") for t, end in enumerate(ends)]
    return history(np.full(oil_k.shape, 4.0), alerts, log, oil_k=oil_k)


def test_a_model_that_wins_is_used_but_not_on_the_time_that_it_learned_from(telling_oil):
    learned = load(save(learn(telling_oil, 0)))
    new = history(np.full(len(DAYS), 4.0), oil_k=-0.05 * (440 - DAYS)[None])
    life = model_rul(new, learned, alert(380), day(400))
    assert (life.method, why_no_model(learned)) == ("boosting", None)
    assert life.p50_days == pytest.approx(40, abs=8)
    assert model_rul(new, learned, alert(380), day(390)) is None
    assert model_rul(new, learned, alert(380), day(430)) is None  # no data for a month


def test_a_model_with_nothing_to_go_on_is_not_used(telling_oil):
    noise = np.random.default_rng(0).normal(size=telling_oil.scores.measured.shape)
    blind = replace(telling_oil, scores=replace(telling_oil.scores, measured=noise))
    learned = learn(blind, 0)
    assert "did not clearly beat" in why_no_model(learned)
    assert model_rul(blind, learned, alert(380), day(400)) is None


def test_a_missing_extra_is_told_and_the_scan_goes_on(telling_oil, monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    assert "rotorwatch[models]" in why_no_model(learn(telling_oil, 0))
