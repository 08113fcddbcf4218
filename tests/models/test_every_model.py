"""What every model must do."""

import numpy as np
import pytest

from rotorwatch.farm.settings import ModelSettings
from rotorwatch.models.registry import model_names
from rotorwatch.monitor.model_file import dump_monitor, load_monitor
from rotorwatch.monitor.training import train
from tests.farms import (
    CONFIG,
    NO_FAILURES,
    NO_STATUS,
    OIL,
    day,
    during,
    hourly,
    overwritten,
    toy_farm,
)

QUICK_PARAMS = {"masked-autoencoder": {"steps": 100}, "autoencoder": {"epochs": 30}}
FARM = toy_farm(3, 70)
DATA = hourly(FARM)
MONITORED = slice(50 * 24, None)


def trained(name, seed=0):
    settings = ModelSettings(name=name, params=QUICK_PARAMS.get(name, {}), seed=seed)
    config = CONFIG.model_copy(update={"model": settings})
    return train(DATA, NO_FAILURES, NO_STATUS, config, day(50))


def expected(monitor, data=DATA):
    return monitor.score(data, NO_FAILURES)[0].expected


@pytest.fixture(scope="module", params=model_names())
def monitor(request):
    return trained(request.param)


def test_it_explains_most_of_the_variation(monitor):
    error_k = np.nanmean(np.abs(DATA.measured - expected(monitor))[:, MONITORED])
    assert error_k < 0.35 * np.nanmean(np.abs(DATA.measured - np.nanmean(DATA.measured, (0, 1))))


def test_it_does_not_look_ahead(monitor):
    cut = expected(monitor, DATA.between(None, day(60.3)))
    np.testing.assert_allclose(cut, expected(monitor)[:, : cut.shape[1]], atol=1e-3)


def test_it_looks_back_no_further_than_it_says(monitor):
    start = 60 * 24
    recent = expected(monitor, DATA.between(DATA.hours[start - monitor.model.memory_hours], None))
    whole = expected(monitor)[:, start:]
    np.testing.assert_allclose(recent[:, -whole.shape[1] :], whole, atol=1e-3)


def test_it_is_the_same_after_saving_and_loading(monitor):
    np.testing.assert_array_equal(expected(load_monitor(dump_monitor(monitor))), expected(monitor))


def test_the_same_seed_gives_the_same_model(monitor):
    np.testing.assert_array_equal(expected(trained(monitor.model.name)), expected(monitor))


def test_a_gap_has_no_verdict_and_what_follows_has(monitor):
    after_gap = expected(monitor, hourly(FARM[~during(FARM, "T1", 55, 58)]))[0]
    assert np.isnan(after_gap[55 * 24 : 58 * 24]).all()
    assert np.isfinite(after_gap[62 * 24 :]).mean() > 0.6


def test_a_dead_sensor_has_no_verdict_and_does_not_disturb_the_others(monitor):
    data = hourly(overwritten(FARM, "T1", OIL, np.nan, first=50))
    shift_k = (expected(monitor, data) - expected(monitor))[0, MONITORED]
    dead = np.array([signal.signal == OIL for signal in data.monitored_signals])
    assert np.isnan(shift_k[:, dead]).all()
    assert np.isfinite(shift_k[:, ~dead]).mean() > 0.6
    assert np.abs(np.nanmean(shift_k[:, ~dead], axis=0)).max() < 1.5
