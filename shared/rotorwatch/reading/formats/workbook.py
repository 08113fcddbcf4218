"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator

import numpy as np

from rotorwatch.errors import InputError
from rotorwatch.reading import limits
from rotorwatch.reading.formats.header import ROWS_SEARCHED, find_header
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.sources import ARCHIVE_ERRORS, File, check_size
from rotorwatch.reading.table import Table, cell_text, cells_of, check_shape, named_columns

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>')


def read_workbook(file: File, remarks: ReadingNotes) -> Iterator[Table]:
    """A table for each sheet that holds one."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(file.name, file.size, limits.DOCUMENT_BYTES)
    try:
        _check_extent(file)
        with file.open() as stream:
            book = CalamineWorkbook.from_filelike(stream)
        for name in book.sheet_names:
            source = f"{file.name}, sheet {name}"
            sheet = book.get_sheet_by_name(name)
            check_shape(source, sheet.height, sheet.width, limits.DOCUMENT_CELLS)
            grid = sheet.to_python(skip_empty_area=False)
            header = find_header([list(map(cell_text, row)) for row in grid[:ROWS_SEARCHED]])
            if header is None:
                if grid:
                    remarks.note("passed over, as it has no row of column names.", source)
                continue
            body = grid[header.first_data_row :]
            cells = (
                cells_of([None if row[position] == "" else row[position] for row in body])
                for position in range(len(header.names))
            )
            rows = np.arange(len(body)) + header.first_data_row + 1
            yield Table(source, named_columns(header.names, cells), rows, header.preamble, (name,))
    except (CalamineError, *ARCHIVE_ERRORS) as error:
        raise InputError(f"{file.name}: unreadable workbook ({error}); save it as xlsx") from None


def _check_extent(file: File) -> None:
    """A sheet is loaded as a full grid, so one stray cell far out would exhaust memory."""
    if not file.head(2).startswith(b"PK"):
        return
    with file.open() as packed, zipfile.ZipFile(packed) as archive:
        for name in archive.namelist():
            if not name.startswith("xl/worksheets/"):
                continue
            height = width = filled = 0
            with archive.open(name) as sheet:
                while block := sheet.read(4 * limits.MIB):
                    if cells := _FILLED_CELL.findall(block):
                        filled += len(cells)
                        height = max(height, *(int(row) for _, row in cells))
                        width = max(width, *map(_column_number, {column for column, _ in cells}))
            most = min(max(limits.SPARSE_SHEET_CELLS, 3 * filled), limits.DOCUMENT_CELLS)
            check_shape(file.name, height, width, most)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
