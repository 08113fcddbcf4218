"""Joining a turbine's parts into one frame, in canonical signals and units."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.reading.collisions import may_be_clock_change
from rotorwatch.reading.frame_store import FrameStore
from rotorwatch.reading.identity import Part
from rotorwatch.reading.scada_parts import Losses


class Feed(NamedTuple):
    """The signal that a column gives, as `factor` times its value plus `offset`."""

    signal: str
    factor: float
    offset: float
    per_step: bool = False  # that gives the energy of a row, and not yet power


@dataclass(frozen=True, eq=False)
class JoinedTurbines(Mapping[str, pd.DataFrame]):
    """Each turbine's frame, joined when it is asked for: a large farm's do not fit in memory."""

    frames: FrameStore
    parts: Mapping[str, list[Part]]  # by turbine
    feeds: Mapping[str, Feed]  # by column
    signals: list[str]

    def join(self, turbine: str, signals: list[str]) -> tuple[pd.DataFrame, Losses, list[str]]:
        """These signals, with the duplicates that were merged and notes on them."""
        lost: Losses = Counter()
        notes: list[str] = []
        parts = [self._canonical(part, signals) for part in self.parts[turbine]]
        whole = pd.concat(parts) if len(parts) > 1 else parts[0]
        return _merged(turbine, whole, lost, notes), lost, notes

    def _canonical(self, part: Part, signals: list[str]) -> pd.DataFrame:
        """Where several columns feed one signal, the last with a value counts."""
        position = {signal: s for s, signal in enumerate(signals)}
        feeds = {name: self.feeds[name] for name in part.columns if name in self.feeds}
        names = [name for name, feed in feeds.items() if feed.signal in position]
        names.sort(key=lambda name: position[feeds[name].signal])
        frame = self.frames.read(part.key, names)
        if [feeds[name] for name in names] == [Feed(signal, 1, 0) for signal in signals]:
            return frame.set_axis(signals, axis=1)
        block = np.full((len(signals), len(frame)), np.nan, dtype=np.float32)
        for name, values in zip(names, frame.to_numpy().T, strict=True):
            signal, factor, offset, per_step = feeds[name]
            if per_step:
                values = _per_hour(values, pd.DatetimeIndex(frame.index))
            if (factor, offset) != (1, 0):
                values = (values.astype(np.float64) * factor + offset).astype(np.float32)
            np.copyto(block[position[signal]], values, where=~np.isnan(values))
        return pd.DataFrame(block.T, frame.index, signals, copy=False)

    def __getitem__(self, turbine: str) -> pd.DataFrame:
        return self.join(turbine, self.signals)[0]

    def __contains__(self, turbine: object) -> bool:
        return turbine in self.parts

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)


def _per_hour(energy: Floats, times: pd.DatetimeIndex) -> Floats:
    """A row lasts until the next. Before a gap, it lasts as long as the rows around it."""
    read = times[~np.isnan(energy)].unique().sort_values()
    hours = pd.Series((read - read.min()).total_seconds() / 3600, read).diff().shift(-1)
    hours = hours.clip(upper=np.fmax(hours.shift(1), hours.shift(-1))).ffill()
    return energy / hours.reindex(times).to_numpy(np.float32)


def _merged(turbine: str, frame: pd.DataFrame, lost: Losses, notes: list[str]) -> pd.DataFrame:
    """One row per time. Rows that only complete each other are not duplicates."""
    if not frame.index.is_monotonic_increasing:
        frame = frame.sort_index(kind="stable")
    if frame.index.is_unique:
        return frame
    if frame.columns.empty:
        return frame[~frame.index.duplicated()]
    repeated = frame.index.duplicated(keep=False)
    groups = frame[repeated].groupby(level=0)
    lost[turbine, "", "duplicate"] += int((groups.count().max(axis=1) - 1).clip(lower=0).sum())
    conflicts = groups.max() > groups.min()
    times = pd.DatetimeIndex(conflicts.index[conflicts.any(axis=1)])
    if len(times) and may_be_clock_change(times).mean() > 0.5:
        notes.append("an hour comes twice, as when clocks go back; set timezone.")
    for signal, count in conflicts.sum().items():
        lost[turbine, str(signal), "conflicting_duplicate"] += int(count)
    return pd.concat([frame[~repeated], groups.last()]).sort_index()
