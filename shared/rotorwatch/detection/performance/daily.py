"""Each turbine's days: its deviations from normal, and the energy that it lost by cause."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import hour_slice
from rotorwatch.detection.performance.causes import Cause

# Degrees for pitch, yaw and direction, and per cent for the rest. `wind` and the `wind_by` are how
# much too high the anemometer reads, if the power or the thing named is right.
CHANNELS = (
    *("power", "energy", "pitch", "speed", "phases", "yaw", "direction"),
    *("wind", "wind_by_speed", "wind_by_pitch", "wind_by_neighbours"),
)
LOSSES = (*(cause.name.lower() for cause in Cause if cause >= Cause.STOPS), "wakes")
_UNUSED = 4  # where release 0.2.0 packed two figures on stops, among those with one value a day


@dataclass(frozen=True)
class Performance:
    """Arrays are (turbine, day) by UTC day unless noted, and NaN where nothing is known."""

    turbines: tuple[str, ...]
    days: pd.DatetimeIndex
    deviation: Floats  # (turbine, day, CHANNELS), less what the other turbines share
    weight: Floats  # of each `deviation`: its hours, at full load for those of power
    lost_mwh: Floats  # (turbine, day, LOSSES)
    hours: Floats  # with power and wind
    produced_mwh: Floats
    expected_mwh: Floats  # in undisturbed operation, by its curve
    iced_anemometer_hours: Floats
    derated_hours: Floats
    derated_load: Floats  # the mean in those hours, as a share of its rated power
    top_load: Floats

    @classmethod
    def unknown(cls, turbines: tuple[str, ...], days: pd.DatetimeIndex) -> Self:
        width = 2 * len(CHANNELS) + len(LOSSES) + len(fields(cls)[5:]) + 2
        return cls.unpacked(
            turbines, days, np.full((len(turbines), len(days), width), np.nan, np.float32)
        )

    @classmethod
    def unpacked(cls, turbines: tuple[str, ...], days: pd.DatetimeIndex, values: Floats) -> Self:
        """The reverse of `packed`."""
        *wide, rest = np.split(values, np.cumsum([len(CHANNELS), len(CHANNELS), len(LOSSES)]), 2)
        singles = list(np.moveaxis(rest, 2, 0))
        del singles[_UNUSED : _UNUSED + 2]
        return cls(turbines, days, *wide, *singles)

    def packed(self) -> Floats:
        """(turbine, day, every value). Databases hold this, so the order must not change."""
        arrays, unused = list(self.arrays.values()), np.full_like(self.hours, np.nan)
        return np.dstack([*arrays[: 3 + _UNUSED], unused, unused, *arrays[3 + _UNUSED :]])

    @property
    def arrays(self) -> dict[str, Floats]:
        return {each.name: getattr(self, each.name) for each in fields(self)[2:]}

    def channel(self, name: str) -> tuple[Floats, Floats]:
        """Its deviation and weight."""
        c = CHANNELS.index(name)
        return self.deviation[..., c], self.weight[..., c]

    def between(self, start: pd.Timestamp | None, end: pd.Timestamp | None) -> Self:
        """A view of the days from the one that holds `start`, as far as they are over by `end`."""
        days = hour_slice(self.days, start and start.floor("D"), end and end.floor("D"))
        return type(self)(
            self.turbines, self.days[days], *(a[:, days] for a in self.arrays.values())
        )

    def lost(self, cause: str) -> Floats:
        return self.lost_mwh[..., LOSSES.index(cause)]
