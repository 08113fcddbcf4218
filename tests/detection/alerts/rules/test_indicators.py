"""The vectorised indicators against plain loops."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.spatial.distance import mahalanobis

from rotorwatch.arrays import trailing_min
from rotorwatch.detection.alerts.rules.cusum import differences, upper_cusum
from rotorwatch.detection.alerts.rules.daily_z import daily_error
from rotorwatch.detection.alerts.rules.exceedance import reached_by
from rotorwatch.detection.alerts.rules.mahalanobis import (
    above_recent,
    covariance,
    distance,
    smoothed,
)

RNG = np.random.default_rng(0)
FULL = RNG.normal(0.2, 1, (1, 480, 3)).astype("f4")
X = np.where(RNG.random(FULL.shape) < 0.15, np.nan, FULL)
X[:, 200:260] = np.nan
ONE, SERIES = X[..., :1], X[0, :, 0]


def test_cusum_follows_the_recursion_within_its_window_and_restarts_after_a_long_gap():
    expected = []
    for h in range(len(SERIES)):
        total = 0
        for i in range(max(h - 99, 0), h + 1):
            if not np.isnan(SERIES[i]):
                total = max(0, total + SERIES[i] - 0.01)
            elif np.isnan(SERIES[max(i - 47, 0) : i]).all():
                total = 0
        expected.append(total)
    assert_allclose(upper_cusum(ONE, 0.01, 100).ravel(), expected, atol=1e-4)


def test_differences_bridge_short_gaps_only():
    residual_k = np.array([1, np.nan, 4, *[np.nan] * 48, 9, 7], "f4")[:, None]
    found = differences(residual_k).ravel()
    assert {h: found[h] for h in np.flatnonzero(~np.isnan(found))} == {2: 3, 52: -2}


def test_the_counter_needs_six_of_seven_hours():
    expected = [(SERIES[max(h - 6, 0) : h + 1] > -0.3).sum() >= 6 for h in range(len(SERIES))]
    assert any(expected)
    assert (reached_by(ONE, 6, 7).ravel() > -0.3).tolist() == expected


def test_a_trailing_minimum_of_even_length_looks_only_back():
    expected = pd.Series(FULL[0, :, 0]).rolling(72, min_periods=1).min()
    assert_allclose(trailing_min(FULL, 72, np.inf)[0, :, 0], expected)


def test_the_distance_uses_the_sensors_that_are_there():
    mixed = np.where(np.isnan(X), np.nan, FULL + FULL[..., :1])
    spread = covariance(mixed)
    for row, found in zip(mixed[0], distance(mixed, spread)[0], strict=True):
        there, expected = ~np.isnan(row), np.nan
        if there.any():
            inverse = np.linalg.inv(spread[0][there][:, there])
            expected = mahalanobis(row[there], 0 * row[there], inverse) / np.sqrt(there.sum())
        assert_allclose(found, expected, rtol=1e-4)


def test_smoothing_follows_the_recursion_within_its_window():
    expected = []
    for h in range(len(SERIES)):
        z = 0
        for score in np.nan_to_num(SERIES[max(h - 63, 0) : h + 1]):
            z = 0.02 * score + 0.98 * z
        expected.append(z)
    assert_allclose(smoothed(ONE, 0.02, 64).ravel(), expected, atol=1e-5)


def test_the_adaptive_threshold_leaves_out_the_hour_itself():
    z = FULL[0, :, 0]
    expected = [(z[h] - z[h - 50 : h].mean()) / max(z[h - 50 : h].std(), 1) for h in range(50, 480)]
    assert_allclose(above_recent(FULL, 50, np.ones(1))[0, 50:, 0], expected, atol=1e-4)


def test_the_daily_error_is_known_when_the_day_ends():
    hours = pd.date_range("2024-01-01", periods=480, freq="h", tz="UTC")
    found = daily_error(FULL, hours).reshape(20, 24)
    assert np.isnan(found[:, :23]).all()
    assert_allclose(found[:, 23], np.abs(FULL).reshape(20, -1).mean(axis=1), rtol=1e-5)
