"""Sources to tables, and the walk over them that all readers share."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.reading_options import ReadingOptions
from rotorwatch.reading import limits
from rotorwatch.reading.formats.columnar import read_frame, read_parquet
from rotorwatch.reading.formats.delimited import read_delimited
from rotorwatch.reading.formats.encoding import to_utf8
from rotorwatch.reading.formats.json_records import read_json
from rotorwatch.reading.formats.line_protocol import is_line_protocol, read_line_protocol
from rotorwatch.reading.formats.workbook import read_workbook
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.sources import File, Source, check_size, files
from rotorwatch.reading.table import OtherContentError, Table, UndecidedError

_JSON_START = re.compile(rb"(?:\s*+(?:#|//|```).*\n)*+\s*(?:\{|\[\s*[\[\]{])")


def read_tables(
    sources: Sequence[Source],
    options: ReadingOptions,
    remarks: ReadingNotes,
    use: Callable[[Table], None],
) -> list[OtherContentError]:
    """Hand each table to `use`, and return why some were of another kind.

    A table that `use` cannot decide on is offered again when all others have been seen.
    """
    passed_over: list[OtherContentError] = []
    waiting: list[Table] = []

    def offer(table: Table) -> None:
        try:
            use(table)
        except UndecidedError:
            waiting.append(table)
        except OtherContentError as error:
            passed_over.append(error.with_traceback(None))

    for position, source in enumerate(sources, 1):
        if isinstance(source, pd.DataFrame):
            offer(read_frame(source, f"table {position}"))
            continue
        try:
            for file in files(source, remarks):
                try:
                    for table in _tables(file, options, remarks):
                        offer(replace(table, places=table.places + file.places))
                except OtherContentError as error:
                    passed_over.append(error.with_traceback(None))
        except OSError as error:
            name = error.filename or getattr(source, "name", source)
            raise InputError(f"{name}: cannot be read ({error.strerror}); check it") from None
    for table in waiting:
        use(table)
    return passed_over


def _tables(file: File, options: ReadingOptions, remarks: ReadingNotes) -> Iterator[Table]:
    """Content decides the format, because names and media types are often wrong."""
    magic = file.head(4)
    if magic == b"PAR1":
        yield from read_parquet(file)
    elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        yield from read_workbook(file, remarks)
    else:
        yield from _text_tables(file, options, remarks)


def _text_tables(file: File, options: ReadingOptions, remarks: ReadingNotes) -> Iterator[Table]:
    media_type = (file.media_type or "").lower()
    data = to_utf8(file.read(limits.TEXT_BYTES), file.name, options.encoding, remarks)
    if not data or data.isspace():
        raise OtherContentError(f"{file.name}: the file is empty; it needs a header and rows")
    if "parquet" in media_type:
        raise InputError(f"{file.name}: not Parquet; check the body and its media type")
    if _JSON_START.match(data) or "json" in media_type:
        check_size(file.name, len(data), limits.DOCUMENT_BYTES)
        yield read_json(data, file.name, remarks)
    elif is_line_protocol(data[: 2**16]) or re.search("influx|line.?protocol", media_type):
        check_size(file.name, len(data), limits.DOCUMENT_BYTES)
        yield read_line_protocol(data, file.name, remarks)
    else:
        yield from read_delimited(data, file.name, remarks)
