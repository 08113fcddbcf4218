"""Units, told from the size of the values."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rotorwatch.farm.signals import MEASURES
from rotorwatch.reading.meaning.signal_names import Meaning

_ENOUGH_ROWS = 12
_LONG_RUN = 72  # samples: half a day
_PRODUCING_WIND_MS = 6


def guess_units(sample: pd.DataFrame, meanings: Mapping[str, Meaning]) -> dict[str, str]:
    """The units of those columns of one table whose values leave no doubt."""
    columns = {name: meanings[name] for name in sample.columns[sample.notna().any()]}
    wind = next((name for name, m in columns.items() if m.quantity == "wind_speed"), None)
    guesses = {
        name: unit
        for name, meaning in columns.items()
        if meaning.quantity == "power" and (unit := _power_unit(sample, name, wind))
    }
    thermal = {n: m for n, m in columns.items() if MEASURES[m.quantity].unit == "degC"}
    for label in {meaning.unit for meaning in thermal.values()}:
        guesses |= _temperature_units(sample, {n: m for n, m in thermal.items() if m.unit == label})
    return guesses


def other_scale(cold: np.ndarray, hot: np.ndarray) -> str | None:
    """The scale in which the `hot` readings of a sensor are its `cold` ones in Celsius, if any."""
    if min(len(cold), len(hot)) < _ENOUGH_ROWS or not hot.max() > hot.min() > cold.max():
        return None
    celsius, other = np.median(cold), np.median(hot)
    as_celsius = {"degF": (other - 32) / 1.8, "K": other - 273.15}
    alike = (scale for scale, value in as_celsius.items() if abs(value - celsius) < 12)
    return next(alike, None) if other - celsius > 50 else None


def thousandfold_change(power: pd.Series) -> pd.Timestamp | None:
    """When power first changes its unit: it goes on varying, at a thousandth the size."""
    values = power.to_numpy()
    positions = np.flatnonzero(values > 0)
    if len(positions) < 2 * _ENOUGH_ROWS + _LONG_RUN:
        return None
    top = np.partition(values[positions], -_ENOUGH_ROWS)[-_ENOUGH_ROWS]
    edges = np.r_[-1, np.flatnonzero(values > top / 300), len(values)]
    for gap in np.flatnonzero(np.diff(edges) > _LONG_RUN):
        start, end = edges[gap] + 1, edges[gap + 1]
        run = values[start:end][~np.isnan(values[start:end])]
        producing = run[run > top / 30_000]  # a turbine that stands reads zero or less
        is_varied = len(producing) > 0.6 * len(run) and len(np.unique(producing)) >= _ENOUGH_ROWS
        if is_varied and len(run) >= _LONG_RUN and producing.max() > top / 3000:
            return power.index[start or end]
    return None


def _power_unit(sample: pd.DataFrame, name: str, wind: str | None) -> str | None:
    """Small values prove nothing by themselves: a calm day in kW looks like a windy one in MW."""
    high, values = MEASURES["power"].high, sample[name].to_numpy()
    known = ~np.isnan(values)
    power = values[known]
    beyond_kw = power[(power >= high) & (power <= 1000 * high)]
    is_varied = len(np.unique(beyond_kw)) >= 3 and len(beyond_kw) > len(power) / 5  # not spikes
    if is_varied or (len(power) < _ENOUGH_ROWS and power.min() > 100_000):
        return "W"
    if len(power) < _ENOUGH_ROWS:
        return None
    if wind:
        speed = sample[wind].to_numpy()
        power = values[known & (speed >= _PRODUCING_WIND_MS) & (speed <= 25)]
    elif (times := sample.index[known]).max() - times.min() < pd.Timedelta(days=7):
        return None
    producing = power[power > 0.02]
    if len(np.unique(producing)) < _ENOUGH_ROWS or len(producing) < len(power) / 2:
        return None
    top = np.quantile(producing, 0.95)
    ranges = {"pu": (0.85, 1.1), "MW": (1.1, 20), "kW": (150, high)}
    return next((unit for unit, (least, most) in ranges.items() if least < top <= most), None)


def _temperature_units(sample: pd.DataFrame, meanings: Mapping[str, Meaning]) -> dict[str, str]:
    """The temperature scale by a vote of the sensors, so that a broken one cannot decide it."""
    values = sample[list(meanings)]
    typical = values.median()
    alive = values.max() > values.min()
    voters = typical[alive] if len(sample) >= _ENOUGH_ROWS else typical
    if len(sample) < _ENOUGH_ROWS and len(voters) < 2:
        return {}
    if len(voters) and voters.between(235, 450).mean() > 0.7:
        return dict.fromkeys(meanings, "K")
    # Above these, a sensor's usual reading cannot be in Celsius.
    ceilings = {"ambient_temperature": 48, "nacelle_temperature": 65, "oil": 90, "bearing": 100}
    votes = [
        bool(ceiling < value < 200)
        for name, value in voters.items()
        if (ceiling := ceilings.get(meanings[str(name)].part or meanings[str(name)].quantity))
    ]
    if sum(votes) >= 2 and 2 * sum(votes) >= len(votes):
        return dict.fromkeys(meanings, "degF")
    return dict.fromkeys(meanings, "degC") if len(votes) >= 2 and not any(votes) else {}
