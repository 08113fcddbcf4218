"""A small farm with simple physics, where the right answer is known."""

import numpy as np
import pandas as pd

from rotorwatch.cleaning.clean import clean, scanned_signals
from rotorwatch.cleaning.hourly import gather
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import FAILURE_COLUMNS, STATUS_COLUMNS, empty_table

START = pd.Timestamp("2022-01-01", tz="UTC")
TRAINING_DAYS = 90
OIL, BEARING = "gearbox_oil_temperature", "gearbox_bearing_temperature"
WINDINGS = [f"generator_winding_{n}_temperature" for n in (1, 2, 3)]
CONDITIONS = ["power", "wind_speed", "ambient_temperature"]
# The heat that tests add would pass the default limits too, which have tests of their own.
QUICK = {"model": {"params": {"steps": 100}}, "limits": {"enabled": False}}
NO_FAILURES, NO_STATUS = empty_table(FAILURE_COLUMNS), empty_table(STATUS_COLUMNS)

CONFIG = FarmConfig(
    rated_power_kw=2000,
    columns={name: {"signal": name, "quantity": name} for name in CONDITIONS}
    | {
        name: {
            "signal": name,
            "quantity": "temperature",
            "component": name.split("_")[0],
            "part": name.split("_")[1],
        }
        for name in (OIL, BEARING, *WINDINGS)
    },
    **QUICK,
)


def day(n):
    return START + pd.Timedelta(days=n)


def toy_farm(turbines=4, days=170, seed=0):
    """A wide table at 10 minutes. Temperatures follow the load and the weather."""
    rng = np.random.default_rng(seed)
    times = pd.date_range(START, periods=days * 144, freq="10min", unit="us")
    t = np.arange(len(times)) / 144

    def smooth(half_life):
        noise = pd.Series(rng.normal(size=len(t) + 500)).ewm(halflife=half_life).mean()[500:]
        return (noise / noise.std()).to_numpy()

    weather = 8.5 + 2.5 * smooth(60)
    ambient = 10 + 4 * np.sin(2 * np.pi * t) + 3 * smooth(200)
    frames = []
    for n in range(1, turbines + 1):
        wind = np.abs(weather + rng.normal(0, 0.4, len(t)))
        load = np.clip((wind - 3) / 9, 0, 1) ** 2
        heat = pd.Series(load).ewm(halflife=6).mean().to_numpy()
        gains = {OIL: 20, BEARING: 28} | dict.fromkeys(WINDINGS, 55)
        temperatures = {
            name: 35 + rng.normal(0, 2) + 0.5 * ambient + gain * heat + 0.7 * smooth(6)
            for name, gain in gains.items()
        }
        conditions = dict(zip(CONDITIONS, (2000 * load, wind, ambient), strict=True))
        frames.append(pd.DataFrame({"turbine": f"T{n}", "time": times} | conditions | temperatures))
    return pd.concat(frames, ignore_index=True).round(dict.fromkeys([*CONDITIONS, *gains], 1))


def during(farm, turbines, first, last=10_000):
    """The rows of these turbines (a name or a list) between two day numbers."""
    names = [turbines] if isinstance(turbines, str) else turbines
    return farm["turbine"].isin(names) & (farm["time"] >= day(first)) & (farm["time"] < day(last))


def heated(farm, turbines, signals, kelvin, first, last=10_000, ramp_days=0):
    """A copy with a step, or a ramp that then holds."""
    rows = during(farm, turbines, first, last)
    age_days = (farm.loc[rows, "time"] - day(first)) / pd.Timedelta(days=1)
    share = (age_days / ramp_days).clip(upper=1) if ramp_days else 1
    changed = farm.copy()
    for signal in signals:
        changed.loc[rows, signal] += kelvin * share
    return changed


def overwritten(farm, turbines, signals, value, first, last=10_000):
    changed = farm.copy()
    changed.loc[during(farm, turbines, first, last), signals] = value
    return changed


def failure_log(*entries):
    """From (turbine, day number, component)."""
    rows = [(turbine, day(n), component, "") for turbine, n, component in entries]
    return pd.DataFrame(rows, columns=list(FAILURE_COLUMNS)).astype(FAILURE_COLUMNS)


def hourly(farm, config=CONFIG):
    """The farm cleaned, without going through the reader."""
    parts = [
        clean(turbine, rows.set_index("time"), config).hourly
        for turbine, rows in farm.groupby("turbine")
    ]
    hours = pd.date_range(START, farm["time"].max(), freq="h", unit="us")
    return gather(parts, [part.turbines[0] for part in parts], hours, scanned_signals(config))
