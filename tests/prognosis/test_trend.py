"""The estimate with `prognosis.model: null`."""

from functools import partial

import numpy as np
import pytest
from safetensors.numpy import load, save

from rotorwatch.prognosis.estimate import learn, remaining_life
from tests.farms import day
from tests.prognosis import histories
from tests.prognosis.histories import DAYS, alert, failing_fleet, ramp

history = partial(histories.history, model=None)


def life_on(n, farm, learned=None):
    return remaining_life(farm, learned or {}, alert(130), day(n))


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
    assert "Inspect it now" in life_on(250, history(15.0 * (DAYS > 150))).summary


def test_a_farm_whose_parts_outlast_the_limit_learns_so_once_they_have_failed():
    farm = failing_fleet(12, level_k=20, model=None)
    learned = load(save(learn(farm, 0)))
    assert life_on(170, farm, learned) == life_on(170, farm)
    # A new fault, at 6 K: 40 days from the assumed limit, 140 from this farm's failures.
    later = history(ramp(330, 0.1))
    assumed, calibrated = life_on(390, later), life_on(390, later, learned)
    assert assumed.p90_days < 140
    assert assumed.p50_days < calibrated.p10_days < 140 < calibrated.p90_days
    assert "12 failures of this farm" in calibrated.summary
