"""What the failure and status logs share: turbine, times and text columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import empty_table
from rotorwatch.reading.frame_store import utc_index
from rotorwatch.reading.keys import (
    TimeColumn,
    holds_dates,
    time_column,
    turbine_column,
    turbine_of_table,
)
from rotorwatch.reading.meaning.roles import column_called, with_role
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch.reading.remarks import ReadingNotes, rejected_table, some
from rotorwatch.reading.sources import Payload, Source
from rotorwatch.reading.table import OtherContentError, Table, as_text, distinct, unescape
from rotorwatch.reading.tables import read_tables
from rotorwatch.reading.times import NO_TIME, Clock
from rotorwatch.reading.zones import to_utc


@dataclass(frozen=True)
class Log:
    table: pd.DataFrame  # as in farm/logs.py, sorted by time
    notes: tuple[str, ...]
    rejected: pd.DataFrame  # source, row, reason, text


@dataclass(frozen=True)
class Entries:
    """The usable rows of one log table."""

    table: Table
    keys: pd.DataFrame  # turbine, start, end
    free: list[str]  # the columns that are not keys
    config: FarmConfig
    remarks: ReadingNotes

    def columns(self, role: str) -> list[str]:
        options = {str(key): name for key, name in self.config.reading.log_columns.items()}
        chosen = column_called(options.get(role), self.free)
        return [chosen] if chosen else with_role(role, self.free)

    def text(self, name: str | None) -> pd.Series:
        """A column's text; all empty without a column."""
        if name is None:
            return pd.Series("", self.keys.index, dtype="str")
        codes, texts = distinct(self.table.columns[name])
        return pd.Series(pd.array(list(map(unescape, texts)), dtype="str").take(codes))

    def first(self, role: str) -> pd.Series:
        return self.text(next(iter(self.columns(role)), None))


def read_log(
    sources: Sequence[Source],
    config: FarmConfig,
    turbines: Sequence[str],
    columns: dict[str, str],
    interpret: Callable[[Entries], pd.DataFrame],
    finish: Callable[[pd.DataFrame], pd.DataFrame] = lambda log: log,
) -> Log:
    """`interpret` turns each table into log rows; `finish` sees them all, in order of time."""
    remarks = ReadingNotes()
    reader = _EntryReader(config, TurbineNames(config.reading.turbine_aliases, turbines), remarks)
    frames: list[pd.DataFrame] = []
    passed_over = read_tables(
        sources,
        config.reading,
        remarks,
        lambda table: frames.append(
            interpret(reader.read(table)) if len(table) else pd.DataFrame()
        ),
    )
    if passed_over and not frames:
        raise InputError("\n".join(str(error) for error in passed_over[:5]))
    for error in passed_over:
        remarks.note(f"Passed over {error}.")
    log = empty_table(columns)
    if filled := [frame for frame in frames if len(frame)]:
        time = list(columns)[1]
        rows = pd.concat(filled).sort_values([time, "turbine"], kind="stable", ignore_index=True)
        whole = finish(rows)[list(columns)].astype(columns)
        log = whole.drop_duplicates(ignore_index=True)
        if len(log) < len(whole):
            remarks.note(f"Repeated log entries, kept once: {len(whole) - len(log)}.")
    elif remarks.rejected and not all(isinstance(source, Payload) for source in sources):
        source, row, reason, text = remarks.rejected[0]
        raise InputError(
            f"{source}: no entry could be used. Row {row}: {reason}: {text[:120]!r}. "
            "Each needs a turbine and a time such as 2024-01-31 13:10"
        )
    if turbines and (unknown := sorted(set(log["turbine"].unique()) - set(turbines))):
        remarks.note(
            f"Log entries for turbines without SCADA: {some(unknown)}. "
            "If they go by other names there, set reading.turbine_aliases."
        )
    return Log(log, remarks.notes, rejected_table(remarks.rejected))


class _EntryReader:
    def __init__(self, config: FarmConfig, names: TurbineNames, remarks: ReadingNotes) -> None:
        self._config, self._names, self._remarks = config, names, remarks
        self._orders_shown: set[bool] = set()

    def read(self, table: Table) -> Entries:
        options, remarks = self._config.reading, self._remarks
        start, end = self._time_columns(table)
        used = (*start.made_of, *(end.made_of if end else ()))
        free = [name for name in table.columns if name not in used]
        signals = sum(meaning_of(name).quantity != "other" for name in free)
        if signals > 1 and not any(
            with_role(role, free) for role in ("message", "component", "code")
        ):
            raise OtherContentError(f"{table.source}: this is SCADA, not a log; give it as SCADA")
        clocks = self._clocks(table, [start, end] if end else [start])

        chosen = options.log_columns.get("turbine", options.turbine_column)
        candidates = [name for name in free if name == chosen or not with_role("component", [name])]
        if column := turbine_column(table, candidates, chosen):
            owner, texts = distinct(table.columns[column])
            free.remove(column)
        else:
            owner, texts = np.zeros(len(table), int), [turbine_of_table(table, options, remarks)]
        turbine = np.array([self._names(text) for text in texts], dtype=object)[owner]
        # Entries share times, so a repeat says nothing about which autumn hour is meant.
        series, zone = np.arange(len(table)), self._config.timezone
        times = [to_utc(clock, series, table, start.name, zone, remarks) for clock in clocks]
        ends = times[1] if end else np.full(len(table), NO_TIME)
        if end:
            written = np.asarray(pc.match_substring_regex(as_text(end.cells), r"\d"))
            if (((written & np.isnat(ends)) | (ends < times[0])) & ~np.isnat(times[0])).any():
                remarks.note("ends that are unreadable or too early were left open.", table.source)
        ends = np.where(ends >= times[0], ends, NO_TIME)
        table.reject(np.isnat(times[0]), "unreadable time", remarks)
        table.reject((turbine == "") & ~np.isnat(times[0]), "no turbine", remarks)
        keep = (turbine != "") & ~np.isnat(times[0])
        keys = pd.DataFrame(
            {
                "turbine": turbine[keep],
                "start": utc_index(times[0][keep]),
                "end": utc_index(ends[keep]),
            }
        )
        return Entries(table.where(keep), keys, free, self._config, remarks)

    def _time_columns(self, table: Table) -> tuple[TimeColumn, TimeColumn | None]:
        names, chosen = list(table.columns), self._config.reading.log_columns
        start, end = (column_called(chosen.get(key), names) for key in ("start", "end"))
        ends = [end] if end else with_role("end", names)
        starts = [start] if start else with_role("start", names)
        found = time_column(table, starts) or time_column(
            table, [name for name in names if name not in ends and holds_dates(table, name)]
        )
        if found is None and not starts:
            raise OtherContentError(
                f"{table.source}: no time column among {some(names, 8)}; "
                "add one, or name it as start under reading.log_columns"
            )
        found = found or TimeColumn(starts[0], table.columns[starts[0]], (starts[0],))
        return found, time_column(table, ends)

    def _clocks(self, table: Table, columns: list[TimeColumn]) -> list[Clock]:
        """Start and end are read as one column, so that either can prove the order of dates."""
        settled = self._config.reading.day_first
        if settled is None and len(self._orders_shown) == 1:
            settled = next(iter(self._orders_shown))
        texts = [pa.chunked_array([as_text(column.cells)]).combine_chunks() for column in columns]
        clock = columns[0]._replace(cells=pa.concat_arrays(texts)).parse(table, settled)
        if clock.day_first is not None:
            self._orders_shown.add(clock.day_first)
        halves = (np.split(array, len(columns)) for array in (clock.times, clock.is_utc))
        return [Clock(times, is_utc) for times, is_utc in zip(*halves, strict=True)]
