"""What the failure and status logs share: turbine, times and text columns."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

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
    site_column,
    time_column,
    turbine_cells,
    turbine_column,
    turbine_of_table,
)
from rotorwatch.reading.log_columns import column_by_values, column_of_turbines, is_flag, plain
from rotorwatch.reading.log_turbines import are_strangers, heading_turbines
from rotorwatch.reading.meaning.components import component_in_text
from rotorwatch.reading.meaning.roles import column_called, with_role
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME, TurbineNames, turbine_of_place
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT
from rotorwatch.reading.remarks import ReadingNotes, rejected_table, some
from rotorwatch.reading.sources import Payload, Source
from rotorwatch.reading.table import (
    Integers,
    Mask,
    OtherContentError,
    Table,
    UndecidedError,
    as_text,
    distinct,
    unescape,
)
from rotorwatch.reading.tables import read_tables
from rotorwatch.reading.times import NO_TIME, Clock, parse_iso
from rotorwatch.reading.zones import to_utc

Span = tuple[pd.Timestamp, pd.Timestamp]

_ONE_HOUR = np.timedelta64(1, "h")
_NOTHING_SAID = re.compile(r"(?i)^(?:\d+|-|n/?a|nan|null)$")


@dataclass(frozen=True)
class Log:
    table: pd.DataFrame  # as in farm/logs.py, sorted by time
    notes: tuple[str, ...]
    rejected: pd.DataFrame  # source, row, reason, text
    warnings: tuple[str, ...] = ()  # those of the notes that a receipt stresses


@dataclass(frozen=True)
class Entries:
    """The usable rows of one log table."""

    table: Table
    keys: pd.DataFrame  # turbine, start, end
    free: list[str]  # the columns that are not keys
    has_end: bool  # a column for it, however empty
    config: FarmConfig
    remarks: ReadingNotes
    told: dict[str, str] = field(default_factory=dict)  # by role: the column that its values show
    used: set[str] = field(default_factory=set)  # the columns that `take` has been asked for
    _texts: dict[str | None, pd.Series] = field(default_factory=dict)
    _flags: dict[str, bool] = field(default_factory=dict)

    def columns(self, role: str) -> list[str]:
        options = {str(key): name for key, name in self.config.reading.log_columns.items()}
        if chosen := column_called(options.get(role), self.free) or self.told.get(role):
            return [chosen]
        names = [name for name in with_role(role, self.free) if name not in self.told.values()]
        if role == "message" or role.endswith("_flag"):  # "FaultMsg" may be either
            return [name for name in names if self.is_flag(name) != (role == "message")]
        return names

    def is_flag(self, name: str) -> bool:
        """Whether a column holds only yes and no."""
        if name not in self._flags:
            self._flags[name] = is_flag(self.table, name)
        return self._flags[name]

    def unused(self, roles: Sequence[str]) -> list[str]:
        """The columns that serve none of these roles."""
        used = {name for role in roles for name in self.columns(role)}
        return [name for name in self.free if name not in used]

    def tell_by_values(self, roles: Sequence[str], others: Sequence[str] = ()) -> None:
        """Find, among the columns without a role, those of the `roles` that no heading names."""
        for role in roles:
            spare = [] if self.columns(role) else self.unused([*roles, *others, "site"])
            if name := column_by_values(self.table, spare, role):
                self.told[role] = name
                self.remarks.note(
                    f"column {name!r} was taken for the {role}, from its values.", self.table.source
                )

    def says(self, text: pd.Series, kind: str) -> pd.Series:
        """Which texts hold one of the vocabulary's terms of this kind."""
        terms = re.compile(f"(?<![a-z])(?:{LOG_TEXT[kind]})")
        return text.isin([each for each in text.unique() if terms.search(plain(each))])

    def text(self, name: str | None) -> pd.Series:
        """A column's text; all empty without a column."""
        if name not in self._texts:
            codes, texts = np.zeros(len(self.keys), np.int64), [""]
            if name is not None:
                codes, texts = distinct(self.table.columns[name])
            cells = pd.array(list(map(unescape, texts)), dtype="str").take(codes)
            self._texts[name] = pd.Series(cells)
        return self._texts[name]

    def first(self, role: str) -> pd.Series:
        return self.take(next(iter(self.columns(role)), None))

    def take(self, name: str | None) -> pd.Series:
        """As `text`, for a column that goes into the result and so is not passed over."""
        self.used.update(filter(None, [name]))
        return self.text(name)

    def components(self, remarks: pd.Series) -> tuple[pd.Series, pd.Series]:
        """Each entry's component, and the words that state it. The remarks count without those."""
        position, texts = remarks.factorize()
        stated = np.full(len(remarks), "", object)
        component = stated.copy()
        for name in self._component_columns():
            row, cells = self.text(name).factorize()
            # A number is a key to a table that is not here.
            said = np.array([_NOTHING_SAID.sub("", str(cell)) for cell in cells.tolist()], "O")
            named = self._components_in(said)[row]
            better = (component == "") & ((stated == "") | (named != "")) & (said[row] != "")
            if better.any():
                self.used.add(name)
                stated[better], component[better] = said[row][better], named[better]
        if (unstated := stated == "").any():
            component[unstated] = self._components_in(map(str, texts.tolist()))[position[unstated]]
        return pd.Series(component, dtype="str"), pd.Series(stated, dtype="str")

    def _component_columns(self) -> list[str]:
        """Those whose headings say so, and then one whose values do, unless a person chose."""
        names = self.columns("component")
        if not names or "component" in {*self.told, *self.config.reading.log_columns}:
            return names
        spare = [name for name in self.unused(["component", "message"]) if name not in self.used]
        return [*names, *filter(None, [column_by_values(self.table, spare, "component")])]

    def _components_in(self, texts: Iterable[str]) -> np.ndarray:
        return np.array([component_in_text(x, self.config.extra_components) for x in texts], object)

    def note_passed_over(self) -> None:
        names = [name for name in self.free if name not in self.used and self.table.sample(name, 5)]
        if names:
            self.remarks.note(
                f"columns passed over: {some(names, 8)}. If one is needed, name it under "
                "reading.log_columns.",
                self.table.source,
            )


def read_log(
    sources: Sequence[Source],
    config: FarmConfig,
    turbines: Sequence[str],
    columns: dict[str, str],
    interpret: Callable[[Entries], pd.DataFrame],
    finish: Callable[[pd.DataFrame], pd.DataFrame] = lambda log: log,
    span: Span | None = None,
) -> Log:
    """`interpret` turns each table into log rows; `finish` sees them all, in order of time.

    `turbines` and `span` are those of the SCADA beside the log.
    """
    remarks = ReadingNotes()
    reader = _EntryReader(config, turbines, span, remarks)
    frames: list[pd.DataFrame] = []

    def use(table: Table) -> None:
        entries = reader.read(table) if len(table) else None
        if entries and len(entries.keys):
            frames.append(interpret(entries))
            entries.note_passed_over()
        else:
            frames.append(pd.DataFrame())

    passed_over = read_tables(sources, config.reading, remarks, use)
    if passed_over and not frames:
        raise InputError("\n".join(str(error) for error in passed_over[:5]))
    for error in passed_over:
        remarks.note(f"Passed over {error}.")
    log = empty_table(columns)
    if filled := [frame for frame in frames if len(frame)]:
        time = list(columns)[1]
        rows = pd.concat(filled).sort_values([time, "turbine"], kind="stable", ignore_index=True)
        whole = finish(rows)[list(columns)].astype(columns)
        # An event that is exported again may have ended since, and is still one event.
        same = ["turbine", time, "code", "message"] if "code" in columns else None
        log = whole.drop_duplicates(same, keep="last" if same else "first", ignore_index=True)
        if len(log) < len(whole):
            remarks.note(f"Repeated log entries, kept once: {len(whole) - len(log)}.")
    elif remarks.rejected and not all(isinstance(source, Payload) for source in sources):
        source, row, reason, text = remarks.rejected[0]
        raise InputError(
            f"{source}: no entry could be used. Row {row}: {reason}: {text[:120]!r}. "
            "Each needs a turbine and a time such as 2024-01-31 13:10"
        )
    names = set(log["turbine"].unique())
    if not turbines or not (unknown := sorted(names - set(turbines))):
        return Log(log, remarks.notes, rejected_table(remarks.rejected))
    is_foreign = len(unknown) == len(names) and are_strangers(unknown, turbines)
    # A server keeps such a log: an alias, or the turbines' SCADA, may follow.
    if is_foreign and not all(isinstance(source, Payload) for source in sources):
        raise InputError(
            f"{reader.last_source}: none of the log's turbines ({some(unknown)}) is among the "
            f"SCADA's ({some(turbines)}). Match them with reading.turbine_aliases, or name the "
            "turbines' column under reading.log_columns"
        )
    note = (
        f"Log entries for turbines without SCADA: {some(unknown)}. "
        "If they go by other names there, set reading.turbine_aliases."
    )
    return Log(log, (*remarks.notes, note), rejected_table(remarks.rejected), (note,) * is_foreign)


def _has_clock(table: Table, name: str) -> bool:
    return any(":" in text for text in table.sample(name, 20))


def _is_short_number(table: Table, column: TimeColumn) -> bool:
    """Whole numbers that could be a spreadsheet's days, but as well codes or seconds."""
    cells = table.sample(column.made_of[0], 50)
    return len(column.made_of) == 1 and all(text.isdigit() and len(text) < 8 for text in cells)


class _EntryReader:
    def __init__(
        self, config: FarmConfig, turbines: Sequence[str], span: Span | None, remarks: ReadingNotes
    ) -> None:
        self._config, self._turbines, self._span, self._remarks = config, turbines, span, remarks
        self._names = TurbineNames(config.reading.turbine_aliases, turbines)
        self._waited: set[str] = set()
        self._orders_shown: set[bool] = set()
        self.last_source = ""

    def read(self, table: Table) -> Entries:
        remarks, self.last_source = self._remarks, table.source
        start, end = self._time_columns(table)
        used = (*start.made_of, *(end.made_of if end else ()))
        free = [name for name in table.columns if name not in used]
        signals = sum(meaning_of(name).quantity != "other" for name in free)
        if signals > 1 and not any(
            with_role(role, free) for role in ("message", "component", "code")
        ):
            raise OtherContentError(f"{table.source}: this is SCADA, not a log; give it as SCADA")
        clocks = self._clocks(table, [start, end] if end else [start])

        grouped = self._grouped(table, free, ~np.isnat(clocks[0].times))
        owner, texts, is_heading = grouped or (*self._owners(table, free), np.False_)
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
        table.reject(np.isnat(times[0]) & ~is_heading, "unreadable time", remarks)
        table.reject((turbine == "") & ~np.isnat(times[0]), "no turbine", remarks)
        keep = (turbine != "") & ~np.isnat(times[0])
        keys = pd.DataFrame(
            {
                "turbine": turbine[keep],
                "start": utc_index(times[0][keep]),
                "end": utc_index(ends[keep]),
            }
        )
        return Entries(table.where(keep), keys, free, end is not None, self._config, remarks)

    def _grouped(
        self, table: Table, free: list[str], is_entry: Mask
    ) -> tuple[Integers, list[str], Mask] | None:
        """As `_owners`, with the rows that are headings, if turbines stand above their entries."""
        named = with_role("turbine", free)
        columns = [*named, *list(table.columns)[:2]]
        if not (grouping := heading_turbines(table, columns, is_entry, self._turbines)):
            return None
        column, owner, texts, is_heading = grouping
        if named and column != named[0] and table.sample(named[0]):
            return None
        if column in free:
            free.remove(column)
        self._remarks.note("a turbine that heads a group holds for the rows below.", table.source)
        return owner, texts, is_heading

    def _owners(self, table: Table, free: list[str]) -> tuple[Integers, list[str]]:
        """Each row's position in a list of turbines. Their column is taken out of `free`."""
        options = self._config.reading
        chosen = options.log_columns.get("turbine", options.turbine_column)
        candidates = [name for name in free if name == chosen or not with_role("component", [name])]
        unclaimed = [name for name in free if not with_role("code", [name])]
        column = (
            column_called(chosen, free)
            or next(iter(with_role("turbine", candidates, 2)), None)
            or (column_of_turbines(table, unclaimed, self._turbines) if self._turbines else None)
            or turbine_column(table, candidates, chosen)
        )
        if column is None:
            return np.zeros(len(table), int), [self._only_turbine(table)]
        free.remove(column)
        owner, texts = turbine_cells(table, column, self._remarks)
        if site := site_column(table, column, options.site_column):
            codes, sites = distinct(table.columns[site])
            owner, pairs = pd.factorize(owner * len(sites) + codes)
            both = [(sites[pair % len(sites)], texts[pair // len(sites)]) for pair in pairs]
            texts = [self._at_site(*pair) for pair in both]
        return owner, texts

    def _at_site(self, site: str, turbine: str) -> str:
        whole = self._names(f"{site} {turbine}")
        is_meant = self._config.reading.site_column or whole in self._turbines
        return whole if turbine and is_meant else turbine

    def _only_turbine(self, table: Table) -> str:
        """A log that names no turbine, beside the SCADA of just one, is that one's."""
        options = self._config.reading
        is_named = options.turbine or with_role("turbine", table.preamble)
        place = turbine_of_place(table.places) or ""
        if len(self._turbines) == 1 and not is_named and not TURBINE_NAME.search(place):
            self._remarks.note(f"no turbine column, so taken as {self._turbines[0]}.", table.source)
            return self._turbines[0]
        return turbine_of_table(table, options, self._remarks)

    def _order_of_scada(self, table: Table, column: TimeColumn) -> bool | None:
        """The order that puts all entries within the SCADA, or else the SCADA's own."""
        if self._span:
            first, last = (time.tz_convert(None).to_datetime64() for time in self._span)
            readings = (column.parse(table, order).times for order in (True, False))
            day = np.timedelta64(1, "D")
            inside = [not ((t < first - day) | (t > last + day)).any() for t in readings]
            if inside[0] != inside[1]:
                return inside[0]
        orders = set(self._config.reading.seen_day_first.values())
        return orders.pop() if len(orders) == 1 else None

    def _time_columns(self, table: Table) -> tuple[TimeColumn, TimeColumn | None]:
        names, chosen = list(table.columns), self._config.reading.log_columns
        start, end = (column_called(chosen.get(key), names) for key in ("start", "end"))
        ends = [end] if end else with_role("end", names)
        starts = [start] if start else with_role("start", names)
        # A code such as 10-02-17 or 45210 can pass for a date, so written dates come first.
        codes = {*with_role("code", names), *with_role("turbine", names, 2)}
        dated = [n for n in names if n not in codes and n not in ends and holds_dates(table, n)]
        dated.sort(key=lambda name: (not with_role("clock", [name]), not _has_clock(table, name)))
        found = time_column(table, starts)
        if not found or (not start and _is_short_number(table, found)):
            found = time_column(table, dated) or found
        if found is None and not starts:
            raise OtherContentError(
                f"{table.source}: no time column among {some(names, 8)}; "
                "add one, or name it as start under reading.log_columns"
            )
        found = found or TimeColumn(starts[0], table.columns[starts[0]], (starts[0],))
        ending = time_column(table, ends)
        if (
            ending
            and not end
            and _is_short_number(table, ending)
            and not _is_short_number(table, found)
        ):
            ending = None
        return found, ending or self._later_column(table, found, dated)

    def _later_column(self, table: Table, start: TimeColumn, dated: list[str]) -> TimeColumn | None:
        """The end, under a heading that does not say so: the one time that follows the start."""
        others = [name for name in dated if name not in start.made_of and _has_clock(table, name)]
        others = [name for name in others if not with_role("clerical_time", [name])]
        if len(others) != 1:
            return None
        column = TimeColumn(others[0], table.columns[others[0]], (others[0],))
        day_first = self._config.reading.day_first is not False
        lasting = column.parse(table, day_first).times - start.parse(table, day_first).times
        if not len(lasting := lasting[~np.isnat(lasting)]):
            return None
        # The same time in another zone follows by one amount, or by two in the course of a year.
        is_zone = bool(
            not (lasting % np.timedelta64(30, "m")).any() and np.ptp(lasting) <= _ONE_HOUR
        )
        is_zone &= bool(with_role("time", others)) or len(lasting) > 5
        if is_zone or (lasting >= np.timedelta64(0)).mean() < 0.9:
            return None
        self._remarks.note(
            f"column {others[0]!r} was taken for the end, from its values.", table.source
        )
        return column

    def _clocks(self, table: Table, columns: list[TimeColumn]) -> list[Clock]:
        """Start and end are read as one column, so that either can prove the order of dates."""
        settled = self._config.reading.day_first
        if settled is None and len(self._orders_shown) == 1:
            settled = next(iter(self._orders_shown))
        texts = [as_text(column.cells) for column in columns]
        iso = [clock for text in texts if (clock := parse_iso(text))]
        if len(iso) == len(texts):
            return iso
        chunks = [chunk for text in texts for chunk in getattr(text, "chunks", [text])]
        column = columns[0]._replace(cells=pa.chunked_array(chunks, pa.string()).combine_chunks())
        try:
            clock = column.parse(table, settled)
        except UndecidedError:
            has_waited = table.source in self._waited  # for the other logs, which know better
            self._waited.add(table.source)
            if not has_waited or (day_first := self._order_of_scada(table, column)) is None:
                raise
            clock = column.parse(table, day_first)
            first = "day" if day_first else "month"
            self._remarks.note(
                f"dates were read with the {first} first, to suit the SCADA; "
                "if that is wrong, set reading.day_first.",
                table.source,
            )
        if clock.day_first is not None:
            self._orders_shown.add(clock.day_first)
        halves = (np.split(array, len(columns)) for array in (clock.times, clock.is_utc))
        return [Clock(times, is_utc) for times, is_utc in zip(*halves, strict=True)]
