from functools import partial

import numpy as np
import pytest
from scipy.stats import norm

from rotorwatch.detection.model_file import dump_detector, load_detector
from rotorwatch.detection.training import train
from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models import distribution_checks as checks
from rotorwatch.models.cgan import choose_epoch
from tests.farms import CONFIG, NO_FAILURES, NO_STATUS, day
from tests.models.quick import DATA, QUICK_PARAMS, fitted

GAUSSIAN = norm.ppf((np.arange(2000) + 0.5) / 2000)


@pytest.fixture(scope="module")
def gan():
    return fitted("cgan", draws=40, epochs=5)


def band(gan, data):
    return [gan._summarise(data, partial(np.quantile, q=q, axis=2)) for q in checks.BAND]


def test_the_band_surrounds_the_prediction_and_the_spread_fits_in_it(gan):
    expected, spread_k = gan.predict(DATA), gan.predict_spread(DATA)
    (low, high), known = band(gan, DATA), ~np.isnan(expected)
    np.testing.assert_array_equal(~np.isnan(spread_k), known)
    assert ((low < expected) & (expected < high) & (spread_k > 0))[known].all()
    # A Gaussian's band is 4.9 of its median absolute deviations wide.
    assert 3.5 < np.median(((high - low) / spread_k)[known]) < 7


def test_an_hour_has_the_same_draws_whatever_stretch_is_scored(gan):
    part = gan.predict_spread(DATA.turbine(2).between(day(60), day(63)))[0, gan.memory_hours :]
    whole = gan.predict_spread(DATA.between(day(55), None))[2, 5 * 24 + gan.memory_hours : 8 * 24]
    assert np.isfinite(part).any()
    np.testing.assert_allclose(part, whole, atol=1e-3)


def test_the_reported_coverage_is_that_of_the_band(gan):
    late = DATA.between(day(50), None)
    low, high = band(gan, late)
    inside = ((low <= late.measured) & (late.measured <= high))[~np.isnan(low)]
    assert gan.weights["checks.coverage"][0] == pytest.approx(inside.mean(), abs=0.1)


def test_the_checks_reach_the_notes_of_a_saved_monitor():
    params = QUICK_PARAMS["cgan"] | {"epochs": 1, "head": "linear"}
    config = CONFIG.model_copy(update={"model": ModelSettings(name="cgan", params=params)})
    detector = load_detector(dump_detector(train(DATA, NO_FAILURES, NO_STATUS, config, day(50))))
    notes = " ".join(detector.notes)
    assert all(word in notes for word in ("epoch 1", "90% band", "CRPS", "Wasserstein", "regime"))
    assert "nan" not in notes


def test_collapsed_and_overfitted_epochs_are_passed_over():
    error = np.array([[0.004, 0.004], [0.001, 0.001], [0.0005, 0.002], [0.003, 0.003]])
    diversity = np.array([[0.03] * 2, [0.0001] * 2, [0.03] * 2, [0.03] * 2])
    assert choose_epoch(error, diversity) == (3, True)
    assert choose_epoch(error, 0 * diversity) == (1, False)


def test_crps_matches_the_closed_form_for_a_gaussian():
    y = 0.7
    exact = y * (2 * norm.cdf(y) - 1) + 2 * norm.pdf(y) - 1 / np.sqrt(np.pi)
    samples = np.tile(GAUSSIAN, (1, 2, 1))
    assert checks.crps_k(samples, np.array([[y, np.nan]])) == pytest.approx(exact, abs=1e-3)


def test_coverage_counts_the_measurements_inside_the_band():
    measured = np.array([[-1.7, -1.6, 0, 1.6, np.nan]])
    assert checks.coverage(np.tile(GAUSSIAN, (1, 5, 1)), measured) == 0.75


def test_the_wasserstein_distance_of_a_shift_is_the_shift():
    values = np.stack([GAUSSIAN, GAUSSIAN], axis=1)
    assert checks.wasserstein_k(values, values + np.array([1, -3])) == pytest.approx(2)


def test_regimes_are_numbered_by_load():
    load = np.repeat([3, 0, 4, 1, 2], 10)
    noisy = load[:, None] + np.random.default_rng(0).normal(0, 0.01, (50, 2))
    np.testing.assert_array_equal(checks.regimes(noisy, noisy[:, 0]), load)
