"""Histories whose daily excess is given outright."""

import numpy as np
import pandas as pd

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.history import History
from rotorwatch.farm.prognosis_settings import PrognosisSettings
from tests.farms import BEARING, CONFIG, NO_STATUS, OIL, START, day, failure_log

DAYS = np.arange(1, 401)  # the day numbers at which the daily values are known


def ramp(onset, k_per_day, until=10_000):
    return np.where(until >= DAYS, k_per_day * (DAYS - onset).clip(0), 0.0)


def alert(raised, closed=None, turbine="T0", kind="overheating"):
    times = day(raised), closed and day(closed)
    return Alert(turbine, "gearbox", kind, "low", *times, (), None, None, None, None, "")


def history(daily_k, alerts=(), log=(), noise_k=0.2, **prognosis):
    """`daily_k` is (turbine, day); `log` holds (turbine, day number, remarks) of gearboxes."""
    rng = np.random.default_rng(0)
    daily_k = np.atleast_2d(daily_k) + rng.normal(0, noise_k, np.atleast_2d(daily_k).shape)
    turbines = tuple(f"T{n}" for n in range(len(daily_k)))
    weekly_k = pd.DataFrame(daily_k.T).rolling(7, min_periods=1).mean().to_numpy().T
    health = pd.DataFrame(
        {
            "turbine": np.repeat(turbines, len(DAYS)),
            "component": "gearbox",
            "day": START + pd.to_timedelta(np.tile(DAYS - 1, len(turbines)), "D"),
            "excess_k": weekly_k.ravel(),
            "above_fleet_k": np.nan,
        }
    )
    sensors_k = np.stack([daily_k, daily_k / 2], axis=2)
    measured = sensors_k.repeat(24, axis=1).astype(np.float32)
    hours = pd.date_range(START, periods=measured.shape[1], freq="h", unit="us")
    signals, level = (CONFIG.signals[BEARING], CONFIG.signals[OIL]), np.zeros(measured.shape, int)
    scores = Scores(turbines, hours, signals, measured, np.zeros_like(measured), level, level)
    failures = failure_log(*((turbine, n, "gearbox") for turbine, n, _ in log))
    failures["remarks"] = pd.array([remarks for *_, remarks in log], "str")
    config = CONFIG.model_copy(update={"prognosis": PrognosisSettings(**prognosis)})
    data = Hourly.blank(turbines, hours, [CONFIG.signals["power"]])
    return History(config, data, scores, health, failures, NO_STATUS, tuple(alerts))


def failing_fleet(turbines, level_k=10, **prognosis):
    """Each warms by 0.1 K a day from about day 100, and fails at `level_k`."""
    onsets = 100 + np.arange(turbines)
    ends = onsets + round(10 * level_k)
    return history(
        [ramp(onset, 0.1, end) for onset, end in zip(onsets, ends, strict=True)],
        [alert(onsets[t] + 30, ends[t], f"T{t}") for t in range(turbines)],
        [(f"T{t}", ends[t], "damaged") for t in range(turbines)],
        **prognosis,
    )
