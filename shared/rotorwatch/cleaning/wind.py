"""The farm's wind and power in every hour, the calm and the stormy too."""

import math
from collections.abc import Sequence
from typing import TypeVar

import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import UTC_TIME

WIND_COLUMNS = ("wind_ms", "power_kw")  # at hub height, and of one turbine
_ENOUGH_TURBINES = 9  # for a median that outages and wakes do not move

Item = TypeVar("Item")


def wind_sample(turbines: Sequence[Item]) -> Sequence[Item]:
    """The turbines, spread over the list, whose wind stands for the farm's."""
    return turbines[:: math.ceil(len(turbines) / _ENOUGH_TURBINES) or 1]


def hourly_wind(samples: pd.DataFrame, config: FarmConfig) -> pd.DataFrame:
    """One turbine's WIND_COLUMNS by hour, from samples that are not cleaned."""
    names = {signal.quantity: name for name, signal in config.signals.items()}
    both = samples.reindex(columns=[names.get("wind_speed", ""), names.get("power", " ")])
    return both.set_axis(list(WIND_COLUMNS), axis=1).resample("h").mean()


def farm_wind(turbines: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The median of the turbines' WIND_COLUMNS, by `time`. Hours without either are left out."""
    if not turbines:
        no_hours = pd.DatetimeIndex([], dtype=UTC_TIME, name="time")
        return pd.DataFrame(index=no_hours, columns=list(WIND_COLUMNS), dtype="float32")
    median = pd.concat(turbines).groupby(level=0).median()
    return median.dropna(how="all").rename_axis("time")
