import numpy as np
import pandas as pd
import pytest

from rotorwatch_services.senders.averages import time_weighted, time_weighted_direction

START = pd.Timestamp("2024-07-01", tz="UTC")
STEPS = pd.date_range(START, periods=3, freq="10min")
NAN = np.nan


def means(by_minute, is_stepped=False, mean=time_weighted):
    values = pd.Series(list(by_minute.values()), START + pd.to_timedelta(list(by_minute), "min"))
    return mean(values, STEPS, is_stepped=is_stepped, max_gap=pd.Timedelta(hours=1)).tolist()


@pytest.mark.parametrize(
    ("by_minute", "is_stepped", "expected"),
    [
        pytest.param({-10: 0, 30: 40}, False, [15, 25, 35], id="a line through two values"),
        pytest.param({0: 10, 12: 20, 30: 99}, True, [10, 18, 20], id="steps"),
        pytest.param({0: 5, 25: 5}, False, [5, 5, NAN], id="nothing after the last value"),
        pytest.param({0: 5, 16: NAN, 27: 9, 30: 9}, False, [5, 5, NAN], id="a bad stretch"),
        pytest.param({-40: 5, 21: 7, 30: 7}, False, [NAN, NAN, 7], id="a gap too long"),
        pytest.param({0: 5}, False, [NAN] * 3, id="one value"),
    ],
)
def test_means_follow_the_curve_that_the_historian_stands_for(by_minute, is_stepped, expected):
    assert means(by_minute, is_stepped) == pytest.approx(expected, nan_ok=True)


def test_a_direction_is_averaged_across_north():
    assert means({0: 350, 5: 30, 30: 30}, True, time_weighted_direction) == pytest.approx(
        [10, 30, 30]
    )
