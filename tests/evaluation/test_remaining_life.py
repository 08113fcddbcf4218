import numpy as np
import pytest

from rotorwatch.evaluation.remaining_life import coverage, rul_accuracy
from tests.prognosis.histories import alert, failing_fleet, history, ramp


def test_coverage_is_measured_through_censoring():
    life, last_seen = np.random.default_rng(0).uniform(0, [[100], [200]], (2, 1500))
    band = np.full(len(life), 20.0), np.full(len(life), 80.0)
    found = coverage(*band, np.minimum(life, last_seen), life <= last_seen, np.arange(1500) // 5)
    assert found.value == pytest.approx(0.6, abs=0.03)
    assert found.low < 0.6 < found.high


def test_what_is_learned_from_other_turbines_beats_the_constant_on_straight_ramps():
    found = {each.method: each for each in rul_accuracy(failing_fleet(6), 0)}
    constant, tuned = found["constant"], found["fine-tuned transformer"]
    # Lives of 70, 60, ... 10 days: their median, 40, is off by 20 days.
    assert (constant.forecasts, constant.failures, constant.rmse_days) == (42, 6, 20)
    assert max(found["trend"].rmse_days, tuned.rmse_days) < 15
    assert tuned.pinball_days < min(constant.pinball_days, found["transformer"].pinball_days)


def test_without_a_failure_nothing_is_measured():
    assert rul_accuracy(history(ramp(100, 0.1), [alert(130)]), 0) == ()
