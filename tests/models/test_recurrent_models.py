import numpy as np
import pytest

from rotorwatch.errors import InputError
from rotorwatch.models.lstm_autoencoder import distinct_signals
from rotorwatch.models.preprocessing import Imputer, trailing_windows
from tests.farms import OIL, day, heated, hourly
from tests.models.quick import DATA, FARM, fitted

RECURRENT = ["lstm-autoencoder", "conditional-lstm-autoencoder", "lstm", "cgan"]


def test_a_window_spans_a_short_gap_but_neither_a_long_one_nor_two_turbines():
    present = np.array([[1, 1, 0, 1, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0, 0, 0, 0]], bool)
    windows = trailing_windows(present, length=3, max_gap_hours=1)
    assert windows.tolist() == [[0, 1, 3], [6, 7, 8], [9, 10, 11]]


def test_a_missing_signal_is_estimated_from_the_others_and_the_turbines_own_level():
    load = np.random.default_rng(0).normal(size=(2, 500))
    values = np.stack([load, 2 * load + np.array([[0], [10]])], axis=-1)
    filled = Imputer.fit(values).fill(np.array([[1.0, np.nan], [1.0, 3.0]]), row=1)
    np.testing.assert_allclose(filled, [[1, 12], [1, 3]], atol=0.05)


def test_only_a_condition_that_repeats_another_on_every_turbine_is_dropped():
    a, b = np.random.default_rng(0).normal(size=(2, 200))
    values = np.stack([np.stack([a, a, a, -a, a], -1), np.stack([a, a, a, -a, b], -1)])
    assert distinct_signals(values, monitored=2, max_correlation=0.95).tolist() == [0, 1, 2, 4]


def test_the_conditional_autoencoder_gives_an_hour_one_value_wherever_scoring_starts():
    model = fitted("conditional-lstm-autoencoder", epochs=1)
    whole = model.predict(DATA)
    for start in (1000, 1001, 1017):
        part = model.predict(DATA.between(DATA.hours[start - model.memory_hours], None))
        np.testing.assert_allclose(part[:, model.memory_hours :], whole[:, start:], atol=1e-3)
    assert np.isfinite(whole[DATA.producing]).all()


def test_the_lstm_never_sees_a_temperature():
    model, hot = fitted("lstm", epochs=1), hourly(heated(FARM, "T1", [OIL], 5, first=55))
    np.testing.assert_array_equal(model.predict(hot), model.predict(DATA))
    assert model.predict_spread(DATA) is None


def test_a_window_longer_than_any_healthy_stretch_is_refused():
    with pytest.raises(InputError, match="no turbine has 72 healthy production hours in a row"):
        fitted("lstm", DATA.between(None, day(2)), window=72)


@pytest.mark.parametrize("name", RECURRENT)
def test_the_device_is_the_one_asked_for(monkeypatch, name):
    monkeypatch.setenv("ROTORWATCH_DEVICE", "abacus")
    with pytest.raises(InputError, match="ROTORWATCH_DEVICE=abacus"):
        fitted(name)
