"""A farm's SCADA as it was recorded: by turbine, still under its own column names and units."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence

import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import Signal
from rotorwatch.reading import value_guess
from rotorwatch.reading.frame_store import FrameStore
from rotorwatch.reading.identity import (
    Part,
    grouped,
    join_signal_files,
    name_at_two_sites,
    part_colliding_files,
    prefer_file_names,
)
from rotorwatch.reading.mapping import ColumnSurvey
from rotorwatch.reading.meaning.turbine_names import TurbineNames
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.samples import SampleReader
from rotorwatch.reading.sources import Source
from rotorwatch.reading.table import OtherContentError, Table
from rotorwatch.reading.tables import read_tables

Losses = Counter[tuple[str, str, str]]  # by turbine, column ("" for whole rows) and reason


class ScadaParts:
    """Reads the sources, and loads those of their columns that are `wanted`."""

    def __init__(
        self, sources: Sequence[Source], config: FarmConfig, wanted: Callable[[str], bool]
    ) -> None:
        self.remarks, self.frames = ReadingNotes(), FrameStore()
        self.survey = ColumnSurvey(config, self.remarks)
        self.parts: list[Part] = []  # in the order of the sources
        self._config, self._reader = config, SampleReader(config, self.remarks, wanted)
        self._order: dict[str, int] = {}
        self._lost: dict[str, Losses] = defaultdict(Counter)  # by source
        self.passed_over = read_tables(sources, config.reading, self.remarks, self._add)
        self.parts.sort(key=lambda part: self._order[part.source])

        as_read = [(part.source, part.turbine) for part in self.parts]
        site_column = self._name_by_site()
        join_signal_files(self.parts, self.remarks)
        if not config.reading.keep_last:
            prefer_file_names(self.parts, self.remarks)
            part_colliding_files(self.parts, self.frames, self.remarks)
        names = dict(zip(as_read, (part.turbine for part in self.parts), strict=True))
        self.lost: Losses = Counter()
        for source, losses in self._lost.items():
            for (turbine, column, reason), count in losses.items():
                self.lost[names.get((source, turbine), turbine), column, reason] += count
        self.options = config.reading.model_copy(
            update={
                "site_column": site_column,
                "seen_day_first": self._reader.seen_day_first,
                "seen_decimal": self._reader.seen_decimal,
            }
        )

    @property
    def turbines(self) -> dict[str, list[Part]]:
        groups = grouped(self.parts, lambda part: part.turbine)
        return dict(sorted((own[0].turbine, own) for own in groups))

    def mapping(self) -> dict[str, Signal | None]:
        """What each column means. It also notes the tables that were passed over."""
        for error in self.passed_over:
            self.remarks.note(f"Passed over {error}.")
        return self.survey.mapping(self._beginnings)

    def _beginnings(self, columns: Collection[str]) -> list[pd.DataFrame]:
        """The first weeks of these columns on a few turbines, as 10-minute means."""
        beginnings, wanted = [], set(columns)
        for own in list(self.turbines.values())[: value_guess.TURBINES]:
            end = min(part.first for part in own) + value_guess.SPAN
            frames = (self.frames[part.key] for part in own if part.first < end)
            rows = pd.concat(
                frame.loc[frame.index < end, [name for name in frame if name in wanted]]
                for frame in frames
            )
            beginnings.append(rows.groupby(pd.DatetimeIndex(rows.index).floor("10min")).mean())
        return beginnings

    def _add(self, table: Table) -> None:
        is_first = table.source not in self._order
        self._order.setdefault(table.source, len(self._order))  # kept if the table has to wait
        if not len(table) and is_first:
            raise OtherContentError(f"{table.source}: no rows of data; export it again")
        if not len(table) or self.survey.take_descriptions(table):
            return
        self._reader.lost = self._lost[table.source]
        for turbine, frame, offered, site, named_by in self._reader.read(table):
            if len(frame):
                key, span = str(len(self.frames)), (frame.index.min(), frame.index.max())
                origin = site, named_by, table.source, table.places
                self.survey.add(table.source, turbine, frame, offered)
                self.parts.append(Part(turbine, *origin, key, tuple(frame.columns), *span))
                self.frames.add(key, frame)

    def _name_by_site(self) -> str | None:
        """Put the site before each turbine's name if need be, and return the sites' column."""
        options = self._config.reading
        column = options.site_column
        if not column and not options.keep_last and (name := name_at_two_sites(self.parts)):
            column = min(self._reader.site_columns)
            if self._config.columns:  # new names would part the turbines from their past
                raise InputError(
                    f"column {column!r} has a turbine {name} at two sites; set reading.site_column "
                    f"to {column!r}, or read one site at a time"
                )
            self.remarks.note(f"{name} is at two sites, so {column!r} is put before every name.")
        names = TurbineNames(options.turbine_aliases)
        for part in self.parts if column else ():
            part.turbine = names(f"{part.site} {part.turbine}")
        return column
