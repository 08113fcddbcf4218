"""A farm without temperatures, whose turbines follow known curves, and faults to put into it."""

from functools import cache

import numpy as np
import pandas as pd

from tests.farms import START, day, during

RATED_KW, UNTIL, ONSET, DAYS = 2000, 70, 85, 130
CURRENTS = [f"Grid current L{n} (A)" for n in (1, 2, 3)]


def running_farm(turbines=4, days=DAYS):
    return _made(turbines, days).copy()


@cache
def _made(turbines, days):
    rng = np.random.default_rng(0)
    times = pd.date_range(START, periods=days * 144, freq="10min", unit="us")

    def smooth(half_life):
        noise = pd.Series(rng.normal(size=len(times) + 500)).ewm(halflife=half_life).mean()[500:]
        return (noise / noise.std()).to_numpy()

    def noise(size):
        return rng.normal(0, size, len(times))

    weather, heading, ambient = 8.5 + 2.5 * smooth(40), 240 + 90 * smooth(90), 15 + 3 * smooth(99)
    frames = []
    for n in range(1, turbines + 1):
        wind = np.abs(weather * (1 + 0.03 * smooth(10)) + noise(0.3))
        felt = wind * np.cbrt(288.15 / (273.15 + ambient))
        power = RATED_KW * np.clip((felt - 3) / 9, 0, 1) ** 2 + noise(3)
        direction = heading + noise(3)
        columns = {
            "power": power,
            "wind_speed": np.abs(wind + noise(0.1)),
            "ambient_temperature": ambient + noise(0.1),
            "pitch_angle": 2.5 * np.maximum(felt - 12, 0) + noise(0.1),
            "generator_speed": np.clip(170 * felt, 900, 1700) + noise(4),
            "wind_direction": direction % 360,
            "nacelle_direction": (direction + noise(3)) % 360,
        } | {name: np.abs(0.84 * power + noise(2)) for name in CURRENTS}
        frames.append(pd.DataFrame({"turbine": f"T{n}", "time": times} | columns))
    return pd.concat(frames, ignore_index=True)


def change(farm, turbines, column, how, first=ONSET, last=10_000):
    """In place. Gives the MWh that it takes, if the column is the power."""
    return _change(farm, during(farm, turbines.split(), first, last), column, how)


def with_stops(farm, turbines, starts):
    """In place: an hour without power from each start. Gives the MWh lost."""
    rows = farm["turbine"].isin(turbines.split()) & farm["time"].dt.floor("h").isin(starts)
    return _change(farm, rows, "power", lambda kw: 0 * kw)


def with_sector_stops(farm, turbine, first):
    """It stands above 7 m/s in 30 degrees from this direction on, all through the record."""
    barred = ((farm["wind_direction"] - first) % 360 < 30) & (farm["wind_speed"] > 7)
    return farm.assign(power=farm["power"].mask(barred & (farm["turbine"] == turbine), 0))


def _change(farm, rows, column, how):
    before = farm.loc[rows, column].copy()
    farm.loc[rows, column] = how(before)
    return (before - farm.loc[rows, column]).sum() / 6000


def stop_log(turbine, starts, message="Pitch <b>fault</b>"):
    rows = {"turbine": turbine, "start": starts, "end": [t + pd.Timedelta(hours=1) for t in starts]}
    return pd.DataFrame(rows | {"code": "71", "message": message, "severity": "stop"})


@cache
def faulty_farm():
    """Twelve turbines, nine of them with a fault from ONSET; its log; and the MWh lost."""
    farm = running_farm(12)
    starts = [day(n + 0.25) for n in range(ONSET, DAYS)]
    lost = {
        "T1": change(farm, "T1", "power", lambda kw: 0.94 * kw),
        "T7": change(farm, "T7", "power", lambda kw: kw.clip(upper=1200)),
        "T9": with_stops(farm, "T9", starts),
    }
    change(farm, "T2", "wind_speed", lambda ms: 1.08 * ms)
    change(farm, "T3", "pitch_angle", lambda deg: deg + 2)
    change(farm, "T4", "nacelle_direction", lambda deg: (deg + 10) % 360)
    change(farm, "T5", "wind_direction", lambda deg: (deg - 20) % 360)
    change(farm, "T6", CURRENTS[1], lambda amps: 1.06 * amps)
    change(farm, "T8", "generator_speed", lambda rpm: 0.95 * rpm)
    return farm, stop_log("T9", starts), lost
