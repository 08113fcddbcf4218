"""Exports as tables that can be cut anywhere and still mean the same.

A file may need its name, its folder, its preamble or another file to be understood, and none of
that survives cutting it to fit a request. So turbines, times and numbers are settled here. Column
names and units stay those of the source, for the farm's `columns` to map on the server.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Source
from rotorwatch.reading.frame_store import FrameStore
from rotorwatch.reading.meaning.signal_names import is_statistic
from rotorwatch.reading.remarks import rejected_table
from rotorwatch.reading.scada_parts import Losses, ScadaParts

BATCH_VALUES = 2_000_000  # at most 8 MB, and a second or two of the server's time

Columns = tuple[str, ...]
_UNKNOWN = "unknown"  # an empty component would be looked for in the text again


class ScadaExport:
    """SCADA files, read in full before anything is sent."""

    def __init__(self, sources: Sequence[Source], config: FarmConfig) -> None:
        self._config, self._frames = config, FrameStore()
        read = ScadaParts(sources, config, self._wanted)
        if not read.parts:
            reasons = [*map(str, read.passed_over[:5]), *read.remarks.notes]
            raise InputError("\n".join(["No SCADA to send.", *reasons]))
        self.columns = read.mapping()  # as a scan of the same files would map them
        self.turbines = list(read.turbines)
        self.rejected = rejected_table(read.remarks.rejected)
        self.notes = (*read.remarks.notes, *_emptied_cells(read.lost))
        # By month and columns: (position among the parts, turbine, key of the frame).
        self._parts: dict[tuple[int, Columns], list[tuple[int, str, str]]] = defaultdict(list)
        self.rows = 0
        for position, part in enumerate(read.parts):
            self._add(position, part.turbine, read.frames.take(part.key))

    def batches(self) -> Iterator[pd.DataFrame]:
        """Month by month, so that no turbine lags and an old month is the same batch next time."""
        for group in self._groups():
            yield from self._batches(group)

    def first_batches(self) -> Iterator[pd.DataFrame]:
        """The batches in which a server would first meet each column."""
        met: set[str] = set()
        for month, columns in self._groups():
            if not met.issuperset(columns):
                met.update(columns)
                yield next(self._batches((month, columns)))

    def _groups(self) -> list[tuple[int, Columns]]:
        return sorted(self._parts, key=lambda group: (group[0], min(self._parts[group])[0]))

    def _batches(self, group: tuple[int, Columns]) -> Iterator[pd.DataFrame]:
        most_rows = BATCH_VALUES // (len(group[1]) + 2)
        held: list[pd.DataFrame] = []
        for _, turbine, key in sorted(self._parts[group], key=lambda part: part[0]):
            table = self._labelled(turbine, self._frames[key])
            for first in range(0, len(table), most_rows):
                piece = table.iloc[first : first + most_rows]
                if sum(map(len, held)) + len(piece) > most_rows:
                    yield pd.concat(held)
                    held = []
                held.append(piece)
        yield pd.concat(held)

    def _labelled(self, turbine: str, frame: pd.DataFrame) -> pd.DataFrame:
        options = self._config.reading
        keys = {options.turbine_column or "turbine": turbine}
        labels = pd.DataFrame({**keys, options.time_column or "time": frame.index})
        return pd.concat([labels, frame.reset_index(drop=True)], axis=1)

    def _wanted(self, name: str) -> bool:
        """Unmapped averages are sent too, so that a later mapping finds them on the server."""
        signal = self._config.columns.get(name)
        if signal and signal.signal in self._config.signals_in_rules:
            return True
        return not is_statistic(name) or (signal is not None and signal.quantity != "other")

    def _add(self, position: int, turbine: str, frame: pd.DataFrame) -> None:
        self.rows += len(frame)
        times = pd.DatetimeIndex(frame.index)
        months = np.asarray(times.year * 12 + times.month)
        for month in np.unique(months).tolist() if len(frame.columns) else ():
            key = str(len(self._frames))
            self._parts[month, tuple(frame.columns)].append((position, turbine, key))
            self._frames.add(key, frame[months == month])


def _emptied_cells(lost: Losses) -> list[str]:
    totals: Counter[str] = Counter()
    for (_, column, reason), count in lost.items():
        totals[reason] += count if column else 0
    return [f"Cells left empty ({r.replace('_', ' ')}): {n}." for r, n in (+totals).items()]


def failure_table(log: pd.DataFrame) -> pd.DataFrame:
    """A failure log in the form that reads back as itself."""
    unnamed = (log["component"] == "") & (log["remarks"] != "")
    return log.assign(component=log["component"].mask(unnamed, _UNKNOWN), type="corrective")


def status_table(log: pd.DataFrame) -> pd.DataFrame:
    """A status log in the form that reads back as itself."""
    return log.drop(columns="forced").assign(
        component=log["component"].replace("", _UNKNOWN),
        category=np.where(log["forced"], "Forced outage", log["category"]),
    )
