"""Limits on what an upload holds. Bytes alone do not bound memory: a short line can be a record
of a kilobyte, and a long table spreads into a row for each time by a column for each tag."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading import Payload
from rotorwatch.reading.formats.line_protocol import is_line_protocol
from rotorwatch.reading.layout import find_layout, tags_of
from rotorwatch.reading.meaning.roles import first_with_role
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Cells, Integers, Table
from rotorwatch.reading.tables import read_tables
from rotorwatch_services.errors import TooLargeError

CELLS = 25_000_000  # rows by columns, as stored
RECORDS = 300_000  # of a log, a forecast, JSON or line protocol, which each become objects
RECORD_VALUES = 4_000_000

_HEAD_BYTES = 2**16
_JSON_LINE = re.compile(rb"(?m)^[ \t\x80-\xff]*+(?:\{|\[\s*[\[{])")  # after any byte order mark
_ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b")


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(
            f"The body holds {count:,} {what}, over the limit of {limit:,}; split it."
        )


def check_file(data: bytes, *, is_scada: bool) -> None:
    """For one unpacked file, by counting its separators or reading Parquet's footer."""
    if data.startswith(b"PAR1"):
        file = pq.read_metadata(pa.BufferReader(data))
        check_count(file.num_rows * file.num_columns, CELLS if is_scada else RECORD_VALUES, "cells")
        check_count(0 if is_scada else file.num_rows, RECORDS, "rows")
        return
    head = data[:_HEAD_BYTES].replace(b"\0", b"")  # as UTF-16 too
    if b"worksheet xmlns" in head:
        check_count(data.count(b"<c ") + data.count(b":c "), RECORD_VALUES, "cells")
        return
    if _JSON_LINE.search(head):
        records = data.count(b"{") + data.count(b"[")
    elif not is_scada or is_line_protocol(head):
        records = max(data.count(b"\n"), data.count(b"\r"))
    else:
        return
    check_count(records, RECORDS, "records")
    check_count(data.count(b","), RECORD_VALUES, "values")


def check_spread(payload: Payload, config: FarmConfig) -> None:
    """Count the cells of long tables and of archives before the reader makes them."""
    if len(payload.data) < _HEAD_BYTES and not payload.data.startswith((*_ARCHIVES, b"PAR1")):
        return
    rows, signals = 0, set[str]()

    def count(table: Table) -> None:
        nonlocal rows
        if (layout := find_layout(table, config)).tag is None:
            rows += len(table)
            signals.update(name for name in layout.values if config.columns.get(name, True))
        else:
            codes, tags = tags_of(table, layout, config)
            owner = pd.factorize(np.array([turbine for turbine, _ in tags]))[0][codes]
            if layout.turbine:
                owner = _codes(table.columns[layout.turbine])
            keys = pd.DataFrame(
                {"row": owner * len(table) + _codes(layout.time.cells), "tag": codes}
            )
            rows += int(keys.value_counts(sort=False).groupby("row").max().sum())
            signals.update(signal for _, signal in tags)
        check_count(rows * len(signals), CELLS, "cells once its tags and files are side by side")

    with suppress(InputError, pa.ArrowException):  # the reader says what is wrong
        if _may_spread(payload.data):
            read_tables([payload], config.reading, ReadingNotes(), count)


def _may_spread(data: bytes) -> bool:
    """A single wide table is not read twice."""
    if data.startswith(b"PAR1"):
        names = pq.read_schema(pa.BufferReader(data)).names
    else:
        head = data[:_HEAD_BYTES].replace(b"\0", b"").decode(errors="replace")
        names = list(set(re.findall(r"[^\W\d]+", head)))
    return data.startswith(_ARCHIVES) or first_with_role("value", names) is not None


def _codes(cells: Cells) -> Integers:
    return np.asarray(pc.index_in(cells, pc.unique(cells)), np.int64)
