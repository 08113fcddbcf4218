"""Each sample's cause, on one day of a turbine whose curve is a straight line."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rotorwatch.detection.performance.causes import (
    MEMORY_DAYS,
    Cause,
    _latch,
    logged_causes,
    own_causes,
)
from rotorwatch.detection.performance.power_curve import WINDS_MS, Samples, normalised
from rotorwatch.detection.performance.residuals import SECTORS
from rotorwatch.detection.performance.weather import fit_wakes
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table
from tests.farms import START

MEAN_KW = 200 * np.clip(WINDS_MS - 3, 0, 10)
CURVE = np.stack([MEAN_KW, 0.9 * MEAN_KW, 1.1 * MEAN_KW])


def causes(shares, ambient_c=10.0, wind_ms=8.0, message=None):
    """`shares` of the curve's power from sample 10 on; normal before and after."""
    wind = np.full(144, wind_ms) + np.tile([0, 0.2], 72)
    power = np.interp(wind, WINDS_MS, MEAN_KW)
    power[10 : 10 + len(shares)] *= shares
    start = START + pd.Timedelta(minutes=95)
    rows = [("T1", start, None, "", message, "info", False, "", "")] if message else []
    hours = pd.date_range(START, periods=24, freq="h")
    [logged] = logged_causes(typed_table(rows, STATUS_COLUMNS), ["T1"], hours)
    samples = Samples(power, wind, wind, np.full(144, ambient_c))
    cause = own_causes(samples, CURVE, logged, storm_ms=20)
    return {Cause(c): np.flatnonzero(cause == c).tolist() for c in set(cause) - {Cause.NONE}}


def span(first, count):
    return list(range(first, first + count))


@given(st.lists(st.tuples(st.sampled_from("+-*."), st.sampled_from([1, 2, 144 * MEMORY_DAYS - 1]))))
def test_an_event_lasts_until_it_is_ended_or_forgotten(runs):
    """+ begins it, - ends it and * does both."""
    samples = np.array(list("".join(mark * count for mark, count in runs) or "."))
    wanted, left = [], 0
    for mark in samples:
        left = {"+": 144 * MEMORY_DAYS, ".": left - 1}.get(mark, 0)
        wanted.append(left > 0)
    assert _latch(np.isin(samples, ["+", "*"]), np.isin(samples, ["-", "*"])).tolist() == wanted


def test_icing_begins_with_three_cold_samples_below_the_tenth_percentile():
    assert causes([0.8] * 2, ambient_c=-2) == {}
    assert causes([0.8] * 3, ambient_c=-2) == {Cause.ICING: span(10, 3)}
    assert causes([0.8] * 3, ambient_c=0.5) == {}


def test_icing_ends_only_with_three_samples_above_it():
    shares = [0.8] * 3 + [1, 1, 0.8]
    assert causes(shares, ambient_c=-2) == {Cause.ICING: span(10, 6)}


def test_a_cold_stop_is_icing_only_if_low_power_led_to_it():
    assert causes([0.8] + [0] * 9, ambient_c=-2) == {Cause.ICING: span(10, 10)}
    assert causes([0] * 9, ambient_c=-2) == {Cause.STOPS: span(10, 9)}


def test_too_much_power_in_the_cold_is_an_iced_anemometer():
    assert causes([1.3] * 4, ambient_c=-2) == {Cause.ICED_ANEMOMETER: span(10, 4)}


def test_a_stop_in_a_storm_or_a_calm_is_no_fault():
    assert causes([0] * 6, wind_ms=24) == {Cause.STORM: span(10, 6)}
    assert causes([0.6] * 6, wind_ms=24) == {Cause.STORM: span(10, 6)}
    assert causes([0] * 6, wind_ms=3.1) == {}


@pytest.mark.parametrize(
    ("message", "cause"),
    [("Scheduled service", Cause.MAINTENANCE), ("Shadow flicker stop", Cause.CURTAILMENT)],
)
def test_a_log_entry_without_an_end_explains_the_whole_stop(message, cause):
    assert causes([0] * 30, message=message) == {cause: span(10, 30)}


def test_cold_air_counts_as_more_wind_by_the_cube_root_of_its_density():
    wind = normalised(np.full(3, 10.0), np.array([15, -15, np.nan]))
    assert wind == pytest.approx([10, 10 * (288.15 / 258.15) ** (1 / 3), 10])


def test_a_wake_is_the_lack_of_wind_from_one_direction_and_not_from_all():
    sector = np.repeat(np.arange(SECTORS), 40)
    wind = np.full((4, len(sector)), 8.0)
    wind[0, sector == 5] *= 0.8
    wind[1] *= 0.9
    expected = np.ones((4, SECTORS + 1))
    expected[0, 5] = 1.25
    assert fit_wakes(wind, sector) == pytest.approx(expected, rel=1e-4)
