"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from rotorwatch.reading import limits
from rotorwatch.reading.formats.header import ROWS_SEARCHED, Header, find_header
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Integers, OtherContentError, Table, check_shape, named_columns

_SEPARATORS = ",;\t| "
_LINES_IN_A_CELL = 50
_ROW_BYTES, _CELL_BYTES = 130, 12  # the memory that reading takes, as measured
_CELLS_MENDED_AT_ONCE = 1_000_000


class _Stretch(NamedTuple):
    """Whole lines of a file, by their bytes."""

    start: int
    end: int
    first_line: int


def read_delimited(data: bytes, source: str, remarks: ReadingNotes) -> Iterator[Table]:
    """All cells as text. Regular files go straight through Arrow; others are mended first.

    A file is one table, unless its lines are so many and so short that it would not fit in memory.
    """
    stream = io.BytesIO(data)
    head = [line for _ in range(ROWS_SEARCHED) if (line := stream.readline())]
    separator, header = _dialect([line.decode().rstrip("\n") for line in head], source)
    width, first = len(header.names), header.first_data_row + 1
    body = _Stretch(sum(map(len, head[: header.first_data_row])), len(data), first)
    lines = _lines(data, body)
    check_shape(source, lines, width)
    needed = lines * (_ROW_BYTES + _CELL_BYTES * width)
    fits = needed <= max(limits.MEMORY_FLOOR_BYTES, limits.MEMORY_MULTIPLE * len(data))
    most_lines = lines if fits else limits.MEMORY_FLOOR_BYTES * lines // needed
    for stretch in _stretches(data, body, most_lines):
        parsed, rows = _rows(data, stretch, separator, width, source, remarks)
        columns = named_columns(header.names, parsed.columns)
        yield Table(source, columns, rows, header.preamble, separator=separator)


def _lines(data: bytes, stretch: _Stretch) -> int:
    start, end, _ = stretch
    return data.count(b"\n", start, end) + (start < end and not data.endswith(b"\n", start, end))


def _stretches(data: bytes, whole: _Stretch, most_lines: int) -> Iterator[_Stretch]:
    """`whole` in halves until each has few enough lines. Quoted line breaks stay together."""
    if _lines(data, whole) <= max(most_lines, 4 * _LINES_IN_A_CELL):
        yield whole
        return
    start, end, first = whole
    middle = data.rfind(b"\n", start, (start + end) // 2) + 1 or data.find(b"\n", start) + 1
    quotes, cut = data.count(b'"', start, middle), middle
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            middle = cut if cut < end else middle
            break
        following = data.find(b"\n", cut, end) + 1 or end
        quotes, cut = quotes + data.count(b'"', cut, following), following
    yield from _stretches(data, _Stretch(start, middle, first), most_lines)
    rest = _Stretch(middle, end, first + data.count(b"\n", start, middle))
    yield from _stretches(data, rest, most_lines)


def _rows(
    data: bytes, stretch: _Stretch, separator: str, width: int, source: str, remarks: ReadingNotes
) -> tuple[pa.Table, Integers]:
    """The cells of a stretch, and the line number of each row."""
    with suppress(pa.ArrowInvalid):
        parsed = _parse(pa.py_buffer(data)[stretch.start : stretch.end], separator, width)
        if parsed.num_rows == _lines(data, stretch):
            return parsed, np.arange(stretch.first_line, stretch.first_line + parsed.num_rows)
    tables, numbers = [], []
    for start, end, first in _stretches(data, stretch, _CELLS_MENDED_AT_ONCE // width):
        text, rows = _mend(data[start:end].decode(), separator, width, first, source, remarks)
        tables.append(_parse(pa.py_buffer(text.encode()), separator, width, multiline=True))
        numbers.append(rows)
    return pa.concat_tables(tables), np.concatenate(numbers)


def _dialect(lines: list[str], source: str) -> tuple[str, Header]:
    """The separator under which a header stands above rows of its own width."""
    found: list[tuple[tuple[bool, bool, int], str, Header]] = []
    for separator in _SEPARATORS:
        present = any(separator in line for line in lines)
        if not present or (separator == " " and found):
            continue
        check_shape(source, 0, max(line.count(separator) for line in lines))
        rows = [_cells(line, separator) for line in lines]
        if header := find_header(rows):
            body = [len(row) for row in rows[header.first_data_row :] if any(row)]
            fits = 2 * body.count(len(header.names)) >= len(body)
            found.append(((header.names_time, fits, len(header.names)), separator, header))
    if not found:
        raise OtherContentError(
            f"{source}: no header found; it needs a row of column names above the data, "
            "parted by commas, semicolons or tabs"
        )
    return max(found, key=lambda entry: entry[0])[1:]


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def _parse(buffer: pa.Buffer, separator: str, width: int, multiline: bool = False) -> pa.Table:
    names = [str(position) for position in range(width)]
    if not buffer.size:
        return pa.table({name: pa.array([], pa.string()) for name in names})
    return pyarrow.csv.read_csv(
        pa.BufferReader(buffer),
        pyarrow.csv.ReadOptions(column_names=names, block_size=16 * limits.MIB),
        pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=multiline, ignore_empty_lines=False
        ),
        pyarrow.csv.ConvertOptions(
            check_utf8=False,
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
        ),
    )


def _records(lines: list[str], separator: str, width: int) -> Iterator[tuple[int, str]]:
    """Position and text of each record. A quote that never closes costs only its own line."""
    index = 0
    while index < len(lines):
        length = 1
        if lines[index].count('"') % 2:
            following = lines[index + 1 : index + _LINES_IN_A_CELL]
            end = next((n for n, line in enumerate(following, 2) if line.count('"') % 2), 1)
            joined = "\n".join(lines[index : index + end])
            try:
                cells = next(csv.reader([joined], delimiter=separator, strict=True))
                length = end if len(cells) <= width else 1
            except csv.Error:
                pass
        yield index, "\n".join(lines[index : index + length])
        index += length


def _mend(
    text: str, separator: str, width: int, first: int, source: str, remarks: ReadingNotes
) -> tuple[str, Integers]:
    """The rows that fit the header, and their line numbers. The others are rejected."""
    kept: dict[int, str] = {}
    short: dict[int, list[str]] = {}
    last_cells: Counter[str] = Counter()
    for index, line in _records(text.split("\n"), separator, width):
        if not line.strip(separator + " \t") or line.startswith("# "):
            continue
        cells = _cells(line, separator)
        if len(line) > limits.MIB or any(cell.strip() for cell in cells[width:]):
            remarks.reject(source, first + index, "more cells than the header", line)
        elif len(cells) < width:
            short[index] = cells
        else:
            regular = len(cells) == width and '"' not in line
            kept[index] = line if regular else _joined(cells[:width], separator)
            last = cells[width - 1].strip()
            last_cells["number" if re.match(r"[-+]?\d", last) else "text" if last else "empty"] += 1
    # Some writers drop empty cells at the end of a row; then no row ends in one. Elsewhere a
    # short row may have lost a cell in its middle, and its values would land in wrong columns.
    common = len(short) > max(2, len(kept) / 100)
    trimmed = not last_cells["empty"] and (common or not last_cells["number"])
    for index, cells in short.items():
        if len(cells) == 1 and TURBINE_NAME.search(cells[0]):  # it may head that turbine's rows
            kept[index] = _joined(cells + [""] * (width - 1), separator)
        elif trimmed and len(cells) > 1:
            kept[index] = _joined(cells + [""] * (width - len(cells)), separator)
            remarks.note("short rows were taken to end in empty cells.", source)
        else:
            reason = "fewer cells than the header"
            remarks.reject(source, first + index, reason, separator.join(cells))
    order = sorted(kept)
    return "".join(kept[index] + "\n" for index in order), np.array(order, dtype=np.int64) + first


def _joined(cells: list[str], separator: str) -> str:
    return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)
