"""One turbine's samples as recorded, in every operating state, on a 10-minute grid."""

from functools import reduce

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.cleaning import flags
from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.cleaning.steps import SLOT_S, ten_minute_means
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import DIRECTIONS

STEPS_AN_HOUR = 6
_RECENT = 5


class Recorded:
    """Gives a signal at each step of the grid. Finer samples are averaged, and a coarser one holds.

    What is no measurement is NaN: a value out of bounds, a broken sensor's default, and a row that
    a historian copied to fill a gap.
    """

    def __init__(self, samples: pd.DataFrame, config: FarmConfig, hours: pd.DatetimeIndex) -> None:
        self.steps, self._start_s = STEPS_AN_HOUR * len(hours), int(hours[0].timestamp())
        self._signals, self._defaults_c = config.signals, config.cleaning.sensor_defaults_c
        if len(samples):
            first, stop = samples.index.searchsorted([hours[0], hours[-1] + HOUR])
            samples = samples.iloc[first:stop]
        self._samples, self._copied = samples, np.flatnonzero(_copied_rows(samples, config))
        self._seconds = pd.DatetimeIndex(samples.index).to_numpy("datetime64[s]").view(np.int64)
        self._is_on_grid = not (self._seconds % SLOT_S).any()
        self._rows: dict[bytes, np.ndarray] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._samples:
            return np.full(self.steps, np.nan, np.float32)
        signal = self._signals[name]
        padded = np.append(self._samples[name].to_numpy(np.float32), np.float32(np.nan))
        values = padded[:-1]
        given = ~np.isnan(values)  # each signal has its own step, since rows may hold only some
        values[flags.mask_reasons(values[:, None], [signal], self._defaults_c)[:, 0] != 0] = np.nan
        values[self._copied] = np.nan
        if self._is_on_grid:
            return padded.take(self._row_of_step(given), mode="clip")
        if signal.quantity not in DIRECTIONS:
            return self._means(values, given)
        east, north = (self._means(part(np.radians(values)), given) for part in (np.sin, np.cos))
        degrees: Floats = np.degrees(np.arctan2(east, north))
        return degrees if signal.quantity == "vane_angle" else degrees % 360

    def _means(self, values: Floats, given: Mask) -> Floats:
        return ten_minute_means(self._seconds[given], values[given], self._start_s, self.steps)

    def _row_of_step(self, given: Mask) -> np.ndarray:
        """(step,): the sample that holds, or one past the last. Most signals share this."""
        if (key := np.packbits(given).tobytes()) not in self._rows:
            rows = np.flatnonzero(given)
            step = (self._seconds[rows] - self._start_s) // SLOT_S
            spans = _spans(step)
            row_of_step = np.full(self.steps + STEPS_AN_HOUR, len(given))
            for later in reversed(range(1, spans.max(initial=1))):  # the newest sample wins
                row_of_step[step[spans > later] + later] = rows[spans > later]
            row_of_step[step] = rows
            self._rows[key] = row_of_step[: self.steps]
        return self._rows[key]


def _spans(step: Ints) -> Ints:
    """(sample,): the steps that it stands for. That is the shortest of the last five intervals, so
    that a coarse signal holds, for an hour at most, and a gap in a 10-minute one stays unknown."""
    intervals = np.diff(step)
    first = intervals[:_RECENT].min() if len(intervals) >= _RECENT else 1
    intervals = np.concatenate([np.full(_RECENT, first), intervals])
    recent = (intervals[k : k + len(step)] for k in range(_RECENT))
    return np.asarray(np.minimum(reduce(np.minimum, recent), STEPS_AN_HOUR))


def _copied_rows(samples: pd.DataFrame, config: FarmConfig) -> Mask:
    """As cleaning finds them. Most rows differ in their first few signals, which saves the rest."""
    names = [signal.signal for signal in scanned_signals(config) if signal.signal in samples]
    alike = np.arange(1, len(samples))
    for name in names:
        if not len(alike):
            break
        values = samples[name].to_numpy()
        now = values[alike]
        alike = alike[(now == values[alike - 1]) | np.isnan(now)]
    rows = np.union1d(alike - 1, alike)
    copied = np.zeros(len(samples), bool)
    if len(rows):
        repeated = flags.repeated_rows(samples.iloc[rows][names].to_numpy(np.float32))
        copied[alike] = repeated[rows.searchsorted(alike)]
    return copied
