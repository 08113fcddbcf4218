"""Parquet files and data frames, whose columns have types already."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from rotorwatch.errors import InputError
from rotorwatch.reading.sources import File
from rotorwatch.reading.table import Cells, Table, cells_of, check_shape, named_columns

_BATCH_CELLS = 10_000_000


def read_parquet(file: File) -> Iterator[Table]:
    """In batches, so that a file may be larger than memory."""
    content = str(file.content) if isinstance(file.content, Path) else pa.BufferReader(file.content)
    try:
        with pyarrow.parquet.ParquetFile(content) as parquet:
            width = parquet.metadata.num_columns
            # A file of constants packs to nothing, so small ones are held to the limit on cells.
            rows = parquet.metadata.num_rows
            check_shape(file.name, rows if rows * width > 1000 * file.size else 0, width)
            first = 1
            for batch in parquet.iter_batches(_BATCH_CELLS // max(width, 1)):
                columns = named_columns(batch.schema.names, batch.columns)
                yield Table(file.name, columns, np.arange(first, first + batch.num_rows))
                first += batch.num_rows
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file.name}: damaged Parquet ({error}); export it again") from None


def read_frame(frame: pd.DataFrame, source: str) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    check_shape(source, 0, frame.shape[1])
    names = [".".join(map(str, n)).strip(".") if isinstance(n, tuple) else str(n) for n in frame]
    columns = named_columns(names, (_cells(column) for _, column in frame.items()))
    return Table(source, columns, np.arange(1, len(frame) + 1))


def _cells(column: pd.Series) -> Cells:
    if column.dtype == object:
        return cells_of(column.where(column.notna(), None).tolist())
    return pa.array(column, from_pandas=True)
