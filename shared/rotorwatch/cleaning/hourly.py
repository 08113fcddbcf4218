"""Cleaned hourly data on a regular grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, take_signals, time_series
from rotorwatch.farm.signals import Quantity, Signal

HOUR, DAY = pd.Timedelta(hours=1), pd.Timedelta(days=1)
# Kept at ten minutes and in every state, since stops, icing and lost energy are told from them.
TEN_MINUTE: tuple[Quantity, ...] = ("power", "wind_speed", "ambient_temperature")


class State(IntEnum):
    """What a turbine did in an hour."""

    OFFLINE = 0  # no usable data
    STOPPED = 1
    PRODUCING = 2
    CURTAILED = 3


class MaskReason(IntEnum):
    """Why a producing turbine's reading is not used. The names are the reasons in quality.csv."""

    NONE = 0
    MISSING = 1
    OUT_OF_BOUNDS = 2
    SENSOR_DEFAULT = 3
    STUCK = 4
    # From the comparison with the neighbours, whose value then stands in `Hourly.values`.
    FIXED_VALUES = 5
    ERRATIC = 6
    FAR_FROM_FLEET = 7


@dataclass(frozen=True)
class Hourly:
    """Means over production samples. An hour is labelled by its start, in UTC."""

    turbines: tuple[str, ...]
    hours: pd.DatetimeIndex
    signals: tuple[Signal, ...]
    values: Floats  # (turbine, hour, signal); NaN when masked or not producing
    state: Ints  # (turbine, hour), of State
    fault: Ints  # (turbine, hour, signal), of MaskReason
    ten_minute: Floats | None = None  # (turbine, hour, TEN_MINUTE, 6), as float16

    @classmethod
    def blank(
        cls, turbines: Sequence[str], hours: pd.DatetimeIndex, signals: Sequence[Signal]
    ) -> Self:
        """Every turbine offline throughout."""
        shape = len(turbines), len(hours), len(signals)
        values, fault = time_series(shape, np.nan), time_series(shape, 0, np.int8)
        state = np.zeros(shape[:2], np.int8)
        return cls(tuple(turbines), hours, tuple(signals), values, state, fault)

    @property
    def producing(self) -> Mask:
        return self.state >= State.PRODUCING.value  # NumPy would compare an enum in 64 bits

    @property
    def monitored(self) -> list[int]:
        """Positions of the signals that models predict."""
        return [s for s, signal in enumerate(self.signals) if signal.monitored]

    @property
    def monitored_signals(self) -> tuple[Signal, ...]:
        return tuple(signal for signal in self.signals if signal.monitored)

    @property
    def measured(self) -> Floats:
        """(turbine, hour, monitored signal), in degC."""
        return take_signals(self.values, self.monitored)

    @property
    def observed(self) -> Mask:
        """Where `measured` has a value."""
        return take_signals(~np.isnan(self.values), self.monitored)

    def position(self, quantity: Quantity) -> int | None:
        """Where the first signal of this quantity stands on the last axis of `values`."""
        return next((s for s, x in enumerate(self.signals) if x.quantity == quantity), None)

    def turbine(self, t: int) -> Self:
        """A view of one turbine."""
        return self.of(slice(t, t + 1))

    def of(self, turbines: slice) -> Self:
        """A view of some turbines."""
        return self._view(turbines, slice(None))

    def between(self, start: pd.Timestamp | None, end: pd.Timestamp | None) -> Self:
        """A view of the hours from `start` up to, not including, `end`."""
        return self._view(slice(None), hour_slice(self.hours, start, end))

    def select(self, turbines: Sequence[str], signals: Sequence[Signal]) -> "Hourly":
        """These turbines and signals in this order. Those that are not here are missing."""
        if (tuple(turbines), tuple(signals)) == (self.turbines, self.signals):
            return self
        return gather([self], turbines, self.hours, signals)

    def put(self, part: "Hourly") -> None:
        """Copy `part` in where it belongs, matching turbines and signals by name."""
        part = part.between(self.hours[0], self.hours[-1] + HOUR)
        if part.hours.empty:
            return
        span = hour_slice(self.hours, part.hours[0], part.hours[-1] + HOUR)
        known = {signal.signal: s for s, signal in enumerate(part.signals)}
        rows = {turbine: t for t, turbine in enumerate(self.turbines)}
        for p, turbine in enumerate(part.turbines):
            if turbine in rows:
                at = rows[turbine], span
                values, fault = self.values[at], self.fault[at]
                for s, signal in enumerate(self.signals):
                    if (k := known.get(signal.signal)) is not None:
                        values[:, s], fault[:, s] = part.values[p, :, k], part.fault[p, :, k]
                    else:
                        values[:, s] = np.nan
                        fault[:, s] = part.turbine(p).producing[0] * np.int8(MaskReason.MISSING)
                self.state[at] = part.state[p]
                if self.ten_minute is not None and part.ten_minute is not None:
                    self.ten_minute[at] = part.ten_minute[p]

    def _view(self, turbines: slice, hours: slice) -> Self:
        return replace(
            self,
            turbines=self.turbines[turbines],
            hours=self.hours[hours],
            values=self.values[turbines, hours],
            state=self.state[turbines, hours],
            fault=self.fault[turbines, hours],
            ten_minute=None if self.ten_minute is None else self.ten_minute[turbines, hours],
        )


def no_samples(turbines: int, hours: int) -> Floats:
    """An empty `Hourly.ten_minute`."""
    return np.full((turbines, hours, len(TEN_MINUTE), 6), np.nan, np.float16)


def hour_range(first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    """Every hour from the one holding `first` to the one holding `last`."""
    return pd.date_range(first.floor("h"), last.floor("h"), freq="h", unit="us")


def hour_slice(
    hours: pd.DatetimeIndex, start: pd.Timestamp | None, end: pd.Timestamp | None
) -> slice:
    """Positions of the hours that start in [start, end)."""
    first = 0 if start is None else int(hours.searchsorted(start.ceil("h")))
    stop = len(hours) if end is None else int(hours.searchsorted(end.ceil("h")))
    return slice(first, max(first, stop))


def gather(
    parts: Sequence[Hourly],
    turbines: Sequence[str],
    hours: pd.DatetimeIndex,
    signals: Sequence[Signal],
) -> Hourly:
    """Lay the parts on one grid, matching turbines and signals by name."""
    whole = Hourly.blank(turbines, hours, signals)
    if any(part.ten_minute is not None for part in parts):
        whole = replace(whole, ten_minute=no_samples(len(turbines), len(hours)))
    for part in parts:
        whole.put(part)
    return whole
