"""Records with named fields to a table; shared by JSON and line protocol."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from rotorwatch.errors import InputError
from rotorwatch.reading import limits
from rotorwatch.reading.meaning.components import component_named
from rotorwatch.reading.meaning.roles import with_role
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME
from rotorwatch.reading.meaning.words import words
from rotorwatch.reading.table import Table, cell_text, cells_of, check_shape, named_columns

Record = dict[str, object]


def check_records(source: str, records: int, size: int) -> None:
    """Refuse a flood of records too short to be data, before each is made an object."""
    if records > max(limits.RECORDS_FLOOR, size // limits.RECORD_BYTES):
        raise InputError(
            f"{source}: {records} records of under {limits.RECORD_BYTES} bytes each, above the "
            f"limit of {limits.RECORDS_FLOOR} for such short ones; split it, or use CSV"
        )


def records_table(source: str, records: Sequence[Record], rows: Sequence[int]) -> Table:
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_shape(source, len(records), len(names), limits.DOCUMENT_CELLS)
    cells = (cells_of([record.get(name) for record in records]) for name in names)
    columns = named_columns(map(cell_text, names), cells)
    return Table(source, columns, np.array(rows, dtype=np.int64))


def series_keys(measurement: str, tags: Mapping[str, object]) -> tuple[Record, str, str]:
    """How the points of one Influx or Telegraf series become wide records.

    Gives the cells that they share, the prefix of their fields, and the name of a field `value`.
    """
    shared: Record = dict(tags)
    if TURBINE_NAME.fullmatch(measurement) and not with_role("turbine", tags):
        shared["turbine"], measurement = measurement, ""
    places = [measurement, *(str(shared.pop(name)) for name in with_role("component", tags, 1))]
    place = " ".join(text for text in places if component_named(words(text)))
    prefix = f"{place}." if place else ""
    if tag := next(iter(with_role("tag", tags)), None):
        return shared, prefix, prefix + str(shared.pop(tag))
    return shared, prefix, " ".join(places).strip() or "value"


def point_record(
    keys: tuple[Record, str, str], fields: Mapping[str, object], time: object
) -> Record:
    shared, prefix, value_name = keys
    record = {"time": time, **shared}
    for name, value in fields.items():
        is_text = isinstance(value, str)
        record[value_name if name == "value" else name if is_text else prefix + name] = value
    return record
