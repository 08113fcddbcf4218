"""Cleaned hourly data on a regular grid."""

from dataclasses import dataclass
from enum import IntEnum

import pandas as pd

from rotorwatch.arrays import Floats, Ints
from rotorwatch.farm.signals import Signal


class State(IntEnum):
    """What a turbine did in an hour."""

    OFFLINE = 0  # no usable data
    STOPPED = 1
    PRODUCING = 2
    CURTAILED = 3


@dataclass(frozen=True)
class Hourly:
    """Means over production samples. An hour is labelled by its start, in UTC."""

    turbines: tuple[str, ...]
    hours: pd.DatetimeIndex
    signals: tuple[Signal, ...]
    values: Floats  # (turbine, hour, signal); NaN when masked or not producing
    state: Ints  # (turbine, hour), of State
    fault: Ints  # (turbine, hour, signal), of Fault: why a producing turbine gave no value
