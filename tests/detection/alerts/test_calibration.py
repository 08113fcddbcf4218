import numpy as np
import pandas as pd
import pytest

from rotorwatch.detection.alerts.calibration import calibrate, held_out_error_ratio
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.episodes import triggers
from rotorwatch.detection.alerts.excess import DailyResiduals, measure_excess
from rotorwatch.detection.scoring.days import daily_means
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.settings import AlertSettings
from tests.farms import CONFIG, OIL, WINDINGS

TURBINES, HOURS = 60, 8760
TIMES = pd.date_range("2022", periods=HOURS, freq="h", tz="UTC", unit="us")
NO_FLEET = FleetComparison.unknown(TIMES[::24], (TURBINES, 365, 1))
NO_RESTART = np.zeros((TURBINES, 365, 1), int)
CHANNELS = Channels.of([CONFIG.signals[OIL]])
HELD_OUT = np.broadcast_to((np.arange(HOURS) // 96 % 5 == 2)[:, None], (TURBINES, HOURS, 1))


def healthy_year(seed):
    """Residuals that wander by about 3 K from week to week."""
    noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(HOURS + 500, TURBINES)))
    return (40 * noise.ewm(halflife=24).mean()[500:].to_numpy("f4").T)[..., None]


def by_day(residual_k, settings):
    rest = NO_RESTART, NO_RESTART, NO_FLEET, CHANNELS, settings.false_alerts_per_year
    return DailyResiduals(*daily_means(residual_k, TIMES), *rest)


def limits(residual_k, settings):
    wider = held_out_error_ratio(residual_k, HELD_OUT)
    return calibrate({"gearbox": by_day(residual_k, settings)}, wider, settings)["gearbox"]


@pytest.mark.parametrize("budget", [0.3, 2])
def test_a_new_healthy_year_keeps_to_the_budget_without_wasting_it(budget):
    settings = AlertSettings(false_alerts_per_year=budget)
    normal = limits(healthy_year(0), settings)
    excess = measure_excess(by_day(healthy_year(1), settings), normal, settings)
    raises, clears = triggers(
        excess.limit_ratio, excess.clear_ratio, excess.hours, NO_RESTART > 0, settings
    )
    is_open = pd.DataFrame(np.select([raises, clears], [1, 0], np.nan).T).ffill().fillna(0)
    per_year = (is_open.diff() == 1).to_numpy().sum() / TURBINES
    assert budget / 10 < per_year <= budget


def test_errors_that_grow_on_held_out_hours_widen_the_limits():
    residual_k, settings = healthy_year(0), AlertSettings()
    overfitted = limits(np.where(HELD_OUT, residual_k, residual_k / 3), settings)
    assert overfitted.limit_k.mean() > 0.9 * limits(residual_k, settings).limit_k.mean()


def test_a_cold_phase_does_not_make_the_others_look_hot():
    channels = Channels.of([CONFIG.signals[name] for name in WINDINGS])
    imbalance = channels.reference.any(axis=0)
    pooled_k = channels.pool(
        np.array([[[0, 0, -9], [1, 5, 1]]], "f4"), np.ones((1, 3)), np.ones(7)
    )[0]
    assert pooled_k[:, imbalance].tolist() == [[0, 0, -9], [-4, 4, -4]]
