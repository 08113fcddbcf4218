import numpy as np
import pytest

from rotorwatch.detection.scoring.levels import levels, mad_iod


def test_levels_step_at_three_four_and_five_sigma():
    z = np.array([-9, -4.5, -3.1, -3, 0, np.nan, 3, 3.1, 4, 4.1, 5, 5.1])
    assert levels(z).tolist() == [-3, -2, -1, 0, 0, 0, 0, 1, 1, 2, 2, 3]


def test_outliers_do_not_widen_the_scale():
    residual_k = np.random.default_rng(0).normal(1, 2, (20_000, 1))
    residual_k[:4000] += 30
    centre_k, scale_k = mad_iod(residual_k)
    assert (centre_k[0], scale_k[0]) == pytest.approx((1, 2), abs=0.06)


def test_a_constant_residual_still_has_a_scale():
    assert mad_iod(np.zeros((50, 1)))[1][0] > 0
