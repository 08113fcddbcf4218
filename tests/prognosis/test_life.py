import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES, Life
from tests.farms import START


def life(days):
    return Life(START, "trend", "", tuple(days))


def test_a_uniform_life_gives_its_own_quantiles_and_probabilities():
    uniform = life(100 * share for share in QUANTILES)
    assert (uniform.p10_days, uniform.p50_days, uniform.p90_days) == (10, 50, 90)
    within = [uniform.probability_within(days) for days in (-1, 0, 2, 33, 95, 5000)]
    assert within == pytest.approx([0, 0, 0.02, 0.33, 0.95, 1])


def test_what_lies_at_the_horizon_is_not_taken_to_fail():
    half_never = life([*range(1, 11), *[HORIZON_DAYS] * 9])
    assert 0.5 <= half_never.probability_within(10_000) <= 0.55


def test_no_trend_has_no_numbers():
    none = Life(START, "no trend", "")
    assert none.p50_days is None
    assert none.probability_within(30) is None


@given(st.lists(st.sampled_from([0, 1, 7.5, 90, 729, HORIZON_DAYS]), min_size=19, max_size=19))
def test_the_probability_rises_with_time_and_stays_a_probability(days):
    within = [life(sorted(days)).probability_within(d) for d in (0, 0.5, 1, 7.5, 8, 90, 729, 999)]
    assert np.all(np.diff([0, *within, 1]) >= 0)
