import numpy as np
import pytest

from rotorwatch.simulation.processes import lag, ou_noise


def test_lag_covers_63_percent_of_a_step_in_one_time_constant():
    response = lag(np.r_[10.0, np.full(50, 20.0)], hours=2)
    assert response[0] == pytest.approx(10)
    assert response[12] == pytest.approx(20 - 10 / np.e)


@pytest.mark.parametrize("hours", [0.5, 24])
def test_wander_has_unit_variance_and_forgets_in_its_time_constant(hours):
    series, steps = ou_noise(np.random.default_rng(0), 500_000, hours), int(hours * 6)
    assert series.std() == pytest.approx(1, abs=0.06)
    assert np.corrcoef(series[steps:], series[:-steps])[0, 1] == pytest.approx(1 / np.e, abs=0.05)
