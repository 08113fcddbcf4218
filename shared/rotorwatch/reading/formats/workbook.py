"""Excel and OpenDocument workbooks."""

from collections.abc import Iterator

import numpy as np

from rotorwatch.errors import InputError
from rotorwatch.reading import limits
from rotorwatch.reading.formats.header import ROWS_SEARCHED, find_header
from rotorwatch.reading.remarks import Remarks
from rotorwatch.reading.sources import File, check_size
from rotorwatch.reading.table import Table, cell_text, cells_of, check_shape, named_columns


def read_workbook(file: File, remarks: Remarks) -> Iterator[Table]:
    """A table for each sheet that holds one."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(file.name, file.size, limits.DOCUMENT_BYTES)
    try:
        with file.open() as stream:
            book = CalamineWorkbook.from_filelike(stream)
        for name in book.sheet_names:
            source = f"{file.name}, sheet {name}"
            sheet = book.get_sheet_by_name(name)
            check_shape(source, sheet.height, sheet.width)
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
    except CalamineError as error:
        raise InputError(f"{file.name}: unreadable workbook ({error}); save it as xlsx") from None
