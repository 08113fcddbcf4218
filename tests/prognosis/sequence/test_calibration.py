import numpy as np
import pytest

from rotorwatch.errors import InputError
from rotorwatch.prognosis.sequence import interval, quantiles
from rotorwatch.prognosis.sequence.regression import calibrate
from rotorwatch.prognosis.sequence.runs import Labels

ROWS = 4000
HALF = np.array([50.0])


def calibrated(life, exact=True, units=ROWS):
    """Every held-out prediction was 50, under a cap of 100."""
    labels = Labels(np.minimum(life / 100, 1), np.full(ROWS, exact))
    table = calibrate(np.full(ROWS, 0.5), labels, np.arange(ROWS) % units)
    return {"cap": np.array([100.0]), "calibration": table}


def test_quantiles_are_those_of_the_held_out_lives():
    learned = calibrated(np.linspace(30, 70, ROWS))
    assert quantiles(learned, HALF, (0.1, 0.5, 0.9))[0] == pytest.approx([34, 50, 66], abs=0.1)


def test_few_units_widen_the_band():
    """With 8 units, 80 % becomes 80 % x 9 / 8."""
    low, high = interval(calibrated(np.linspace(30, 70, ROWS), units=8), HALF, 0.8)
    assert [*low, *high] == pytest.approx([32, 68], abs=0.1)


def test_censoring_does_not_shorten_the_quantiles():
    life, watched = np.random.default_rng(0).uniform((30, 20), (70, 80), (ROWS, 2)).T
    learned = calibrated(np.minimum(life, watched), exact=life <= watched)
    assert quantiles(learned, HALF, (0.1, 0.5, 0.9))[0] == pytest.approx([34, 50, 66], abs=1)


def test_a_band_that_reaches_the_cap_leaves_its_whole_fifth_below():
    low, high = interval(calibrated(np.linspace(20, 120, ROWS)), HALF, 0.8)
    assert [*low, *high] == pytest.approx([40, 100], abs=0.1)


def test_a_percentage_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        quantiles(calibrated(np.linspace(30, 70, ROWS)), HALF, (10, 90))
