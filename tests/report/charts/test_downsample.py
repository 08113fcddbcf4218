import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rotorwatch.report.charts.downsample import extremes, peak_positions


@given(st.lists(st.floats(-200, 200), min_size=1, max_size=300), st.integers(2, 50))
def test_the_highest_and_lowest_value_survive_within_the_budget(values, budget):
    kept = np.array(values)[peak_positions(np.array(values), budget)]
    assert len(kept) <= budget
    assert (kept.min(), kept.max()) == (min(values), max(values))


def test_an_outage_stays_a_gap():
    values = np.ones(1000)
    values[400:600] = np.nan
    assert np.isnan(values[peak_positions(values, 40)]).any()


def test_extremes_keep_their_sign():
    levels = np.array([1, -3, np.nan, 2, np.nan, np.nan, 1])
    np.testing.assert_array_equal(extremes(levels, 2), [-3, 2, np.nan, 1])
