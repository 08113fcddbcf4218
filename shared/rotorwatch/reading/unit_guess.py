"""Units that no name states, told from the size of the values."""

from collections.abc import Mapping

import pandas as pd

from rotorwatch.farm.signals import MEASURES
from rotorwatch.reading.meaning.signal_names import Meaning

_ENOUGH_ROWS = 12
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
    thermal = {
        n: m for n, m in columns.items() if MEASURES[m.quantity].unit == "degC" and not m.unit
    }
    return guesses | (_temperature_units(sample, thermal) if thermal else {})


def _power_unit(sample: pd.DataFrame, name: str, wind: str | None) -> str | None:
    """Small values prove nothing by themselves: a calm day in kW looks like a windy one in MW."""
    power = sample[name].dropna()
    beyond_kw = power[power.between(MEASURES["power"].high, 1000 * MEASURES["power"].high)]
    is_varied = beyond_kw.nunique() >= 3 and len(beyond_kw) > len(power) / 5  # not spikes, or stuck
    if is_varied or (len(power) < _ENOUGH_ROWS and power.min() > 100_000):
        return "W"
    if len(power) < _ENOUGH_ROWS:
        return None
    if wind:
        power = sample[name][sample[wind].between(_PRODUCING_WIND_MS, 25)].dropna()
    elif power.index.max() - power.index.min() < pd.Timedelta(days=7):
        return None
    producing = power[power > 0.02]
    if producing.nunique() < _ENOUGH_ROWS or len(producing) < len(power) / 2:
        return None
    top = producing.quantile(0.95)
    ranges = {"pu": (0.85, 1.1), "MW": (1.1, 20), "kW": (150, MEASURES["power"].high)}
    return next((unit for unit, (low, high) in ranges.items() if low < top <= high), None)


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
