import numpy as np
import pytest

from rotorwatch.prognosis.sequence import Run, SequenceSettings
from rotorwatch.prognosis.sequence.runs import labels_of, steps_of


def test_a_censored_life_is_exact_only_where_it_reaches_the_cap():
    labels = labels_of([Run(np.ones((4, 1)), True), Run(np.ones((4, 1)), False)], cap=2)
    assert labels.life.tolist() == [1, 1, 0.5, 0] * 2
    assert labels.exact.tolist() == [True] * 6 + [False] * 2
    assert labels.miss(np.full(8, 0.25)).tolist()[2:] == [-0.25, 0.25, -0.75, -0.75, -0.25, 0]


def test_the_baseline_is_the_mean_of_the_first_observed_steps_so_far():
    errors = np.array([[2.0], [np.nan], [4.0], [9.0]])
    steps = steps_of([errors], 2, SequenceSettings(spans=(1,), baseline_steps=2))
    above, baseline, age = steps.table.T
    assert baseline.tolist() == [2, 2, 3, 3]
    assert above == pytest.approx([0, 0, 1, 6])
    assert age.tolist() == [0, 0.5, 1, 1.5]


def test_a_window_never_reaches_into_the_run_before():
    steps = steps_of([np.ones((2, 1)), np.ones((4, 1))], 2, SequenceSettings())
    assert steps.windows(tokens=2, stride=2).tolist() == [
        [0, 0], [0, 1], [2, 2], [2, 3], [2, 4], [3, 5],
    ]  # fmt: skip
