import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES, Life, in_words
from tests.farms import START


def life(days, p_no_failure=None):
    return Life(START, "trend", "", tuple(days), p_no_failure)


def test_a_uniform_life_gives_its_own_quantiles_and_probabilities():
    uniform = life(100 * share for share in QUANTILES)
    assert (uniform.p10_days, uniform.p50_days, uniform.p90_days) == (10, 50, 90)
    within = [uniform.probability_within(days) for days in (-1, 0, 2, 33, 95, 5000)]
    assert within == pytest.approx([0, 0, 0.02, 0.33, 0.95, 1])


def test_what_lies_at_the_horizon_is_not_taken_to_fail():
    half_never = life([*range(1, 11), *[HORIZON_DAYS] * 9])
    assert 0.5 <= half_never.probability_within(10_000) <= 0.55


def test_a_curve_levels_off_at_the_chance_that_anything_fails():
    # 42 % fail, after 30 days on average.
    days = [-30 * np.log(1 - share / 0.42) if share < 0.42 else HORIZON_DAYS for share in QUANTILES]
    within = [life(days, 0.58).probability_within(d) for d in (30, 120, 200, 730, 5000)]
    assert within == pytest.approx(0.42 * (1 - np.exp([-1, -4, -6.7, -24, -166])), abs=0.005)


def test_a_part_that_is_all_but_sound_keeps_its_small_risk():
    sound = life([HORIZON_DAYS] * 19, 0.98)
    assert 0 < sound.probability_within(30) < 0.002
    assert sound.probability_within(HORIZON_DAYS) == pytest.approx(0.02)
    assert in_words(sound.quantile_days) == "two years or more (90 % sure)"


@pytest.mark.parametrize(("longest", "urgency"), [(120, "high"), (121, "medium"), (361, "low")])
def test_urgency_goes_by_the_day_by_which_a_quarter_have_failed(longest, urgency):
    assert life(longest * share for share in QUANTILES).urgency == urgency


def test_no_trend_has_no_numbers():
    none = Life(START, "no trend", "")
    assert none.p50_days is None
    assert none.probability_within(30) is None


@given(
    st.lists(st.sampled_from([0, 1, 7.5, 90, 729, HORIZON_DAYS]), min_size=19, max_size=19),
    st.none() | st.floats(0, 1),
)
def test_the_probability_rises_with_time_and_stays_a_probability(days, p_no_failure):
    curve = life(sorted(days), p_no_failure)
    within = np.round([curve.probability_within(d) for d in (0, 0.5, 1, 7.5, 8, 90, 729, 999)], 12)
    assert np.all(np.diff([0, *within, 1]) >= 0)
