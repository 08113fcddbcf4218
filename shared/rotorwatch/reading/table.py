"""A table as it stands in a file: named columns of cells that are not yet interpreted."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rotorwatch.errors import InputError
from rotorwatch.reading import limits
from rotorwatch.reading.remarks import ReadingNotes

Cells: TypeAlias = Any  # a pyarrow array
Mask: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.int64]


class OtherContentError(InputError):
    """A table is not of the kind wanted. Beside tables that are, it is only noted."""


class UndecidedError(InputError):
    """A table can be read in two ways, unless another one settles it."""


@dataclass(frozen=True)
class Table:
    source: str
    columns: dict[str, Cells]
    rows: Integers  # where each row stands in the source, from 1
    preamble: dict[str, str] = field(default_factory=dict)  # the "key: value" lines above it
    places: tuple[str, ...] = ()  # names of its sheet, file and folders, innermost first
    separator: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, keep: Mask) -> Self:
        if keep.all():
            return self
        chosen = pa.array(keep)
        columns = {name: cells.filter(chosen) for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[keep])

    def sample(self, name: str, size: int = 200) -> list[str]:
        """Some of a column's filled cells, from all over it, as text."""
        cells = self.columns[name].drop_null()
        return [text for text in as_text(spread(cells, size)).to_pylist() if text]

    def reject(self, bad: Mask, reason: str, remarks: ReadingNotes) -> Integers:
        """List these rows as unusable, but for blank ones and repeated headers; return which."""
        if not bad.any():
            return np.flatnonzero(bad)
        chosen = self.where(bad)
        filled = np.zeros(len(chosen), dtype=bool)
        for name, cells in chosen.columns.items():
            blank = pa.array(["", name, name.split(" [")[0]])
            filled |= ~np.asarray(pc.is_in(as_text(cells), blank))
            if filled.all():
                break
        listed = np.flatnonzero(filled)[: remarks.room]
        lines = pc.binary_join_element_wise(
            *(as_text(cells.take(listed)) for cells in chosen.columns.values()),
            self.separator or ",",
        )
        for row, line in zip(chosen.rows[listed].tolist(), lines.to_pylist(), strict=True):
            remarks.reject(self.source, row, reason, line)
        if unlisted := int(filled.sum()) - len(listed):
            remarks.rejections[reason] += unlisted
        return np.flatnonzero(bad)[filled]


def check_shape(source: str, rows: int, columns: int, cells: int = limits.TABLE_CELLS) -> None:
    if columns > limits.COLUMNS:
        raise InputError(
            f"{source}: {columns} columns, above the limit of {limits.COLUMNS}; split it by turbine"
        )
    if rows * columns > cells:
        raise InputError(
            f"{source}: {rows} rows by {columns} columns, above the limit of "
            f"{cells} cells; split it by turbine or month"
        )


def named_columns(names: Iterable[str], columns: Iterable[Cells]) -> dict[str, Cells]:
    """Trim the names. A repeated column is dropped if it is a copy, and numbered if not."""
    named: dict[str, Cells] = {}
    for position, (title, cells) in enumerate(zip(names, columns, strict=True), 1):
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        name = " ".join(title.replace("\ufeff", "").replace("\u200b", "").split())
        name = unescape(name)
        if not name and cells.null_count == len(cells):
            continue
        name = unique = name or f"column {position}"
        copy = 1
        while unique in named and not named[unique].equals(cells):
            copy += 1
            unique = f"{name} #{copy}"
        named[unique] = cells
    return named


def unescape(text: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running a cell as a formula."""
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text


def spread(cells: Cells, size: int) -> Cells:
    if len(cells) <= size:
        return cells
    return cells.take(_scattered_rows(len(cells), size))


@lru_cache(maxsize=64)
def _scattered_rows(rows: int, size: int) -> Cells:
    """At irregular steps, since regular ones can keep hitting the same tag or hour."""
    return pa.array(np.sort(np.random.default_rng(0).integers(rows, size=size)))


def is_text(cells: Cells) -> bool:
    return cells.type in (pa.string(), pa.large_string(), pa.string_view())


def as_text(cells: Cells) -> Cells:
    """Trimmed text, empty where a cell is missing."""
    try:
        text = cells.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pa.array([cell_text(value) for value in cells.to_pylist()], pa.string())
    return pc.utf8_trim_whitespace(text).fill_null("")


def distinct(cells: Cells) -> tuple[Integers, list[str]]:
    """Each row's position among the column's distinct texts, and those texts."""
    cells = cells if is_text(cells) and cells.type != pa.string_view() else as_text(cells)
    written = pc.unique(cells)  # first, so that each is trimmed once
    text = as_text(written)
    values = pc.unique(text)
    of_written = np.asarray(pc.index_in(text, values), dtype=np.int64)
    row = np.asarray(pc.index_in(cells, written)) if len(written) > 1 else np.zeros(len(cells), int)
    return of_written.take(row), values.to_pylist()


def cell_text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        text = str(value).removesuffix(".0")
        # A fourth decimal keeps a true number from passing for one with grouped thousands.
        return text + "0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
    return str(value).encode(errors="replace").decode()


def cells_of(values: Sequence[object]) -> Cells:
    """A column from Python objects: typed if they are plain numbers, else text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {int, float} or kinds == {str}:
        try:
            return pa.array(values)
        except (pa.ArrowInvalid, OverflowError, UnicodeError):
            pass
    return pa.array([cell_text(value) or None for value in values], pa.string())
