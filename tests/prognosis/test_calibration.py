import numpy as np
import pytest
from scipy.stats import CensoredData, ecdf

from rotorwatch.prognosis.calibration import conformal_quantiles, hazard_calibration, kaplan_meier
from rotorwatch.prognosis.life import QUANTILES


def test_kaplan_meier_passes_a_censored_part_on_to_those_that_outlived_it():
    _, shares = kaplan_meier(np.array([4.0, 1, 2, 3]), np.array([True, True, False, True]))
    assert shares == pytest.approx([1 / 4, 1 / 4, 5 / 8, 1])


def test_kaplan_meier_agrees_with_scipy_on_tied_and_censored_lives():
    rng = np.random.default_rng(0)
    life, failed = rng.integers(30, size=200).astype(float), rng.random(200) < 0.6
    expected = ecdf(CensoredData.right_censored(life, ~failed)).cdf
    ordered, shares = kaplan_meier(life, failed)
    last_of_ties = np.searchsorted(ordered, expected.quantiles, side="right") - 1
    assert shares[last_of_ties] == pytest.approx(expected.probabilities)


def test_censoring_does_not_shorten_the_quantiles():
    life, last_seen = np.random.default_rng(0).exponential(size=(2, 20_000)) * [[1], [2]]
    found = conformal_quantiles(np.minimum(life, last_seen), life <= last_seen, len(life))
    assert found == pytest.approx(-np.log1p(-np.array(QUANTILES)), rel=0.08)


def test_there_is_no_upper_end_when_many_parts_outlive_every_failure():
    found = conformal_quantiles(np.arange(100.0), np.arange(100) < 68, 68)
    assert np.isfinite(found).tolist() == [share < 0.68 for share in QUANTILES]


def test_the_calibration_of_hazards_undoes_a_known_distortion_through_censoring():
    true, last_seen = np.random.default_rng(0).exponential(size=(2, 5000))
    said = (np.minimum(true, last_seen) / 2) ** (1 / 0.7)
    assert hazard_calibration(said, true < last_seen, 5000) == pytest.approx([2, 0.7], rel=0.05)


def test_many_forecasts_of_one_part_hardly_move_the_calibration():
    found = hazard_calibration(np.full(500, 0.01), np.ones(500, bool), units=1)
    assert found == pytest.approx([1, 1], abs=0.6)


def test_few_parts_give_a_wider_interval():
    few, many = (conformal_quantiles(np.arange(100.0), np.ones(100, bool), n) for n in (10, 10**6))
    assert (few[1], many[1], many[17], few[17]) == (5, 9, 90, 93)
