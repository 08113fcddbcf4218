"""What a replacement, a repair and an inspection cost, by component."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.meaning.components import component_in_text
from rotorwatch.reading.numbers import parse_numbers
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Table, as_text
from rotorwatch.reading.tables import read_tables


@dataclass(frozen=True)
class Costs:
    """In any one currency."""

    replacement: float
    repair: float
    inspection: float


def read_costs(path: Path, config: FarmConfig) -> dict[str, Costs]:
    """From a table whose headers contain component, replacement, repair and inspection."""
    wanted = ["component", *(each.name for each in fields(Costs))]
    tables: list[Table] = []
    remarks = ReadingNotes()
    read_tables([path], config.reading, remarks, tables.append)
    for source, row, reason, text in remarks.rejected:
        raise InputError(f"{source}, row {row}: {reason}: {text!r}")
    for table in map(_without_blank_rows, tables):
        found = [[name for name in table.columns if word in name.lower()] for word in wanted]
        if len(table) and all(len(names) == 1 for names in found):
            return _costs(table, [name for [name] in found], config)
    raise InputError(
        f"{path}: give a header with one column each for {', '.join(wanted)}, "
        "and a row for each component."
    )


def _without_blank_rows(table: Table) -> Table:
    rows = zip(*(as_text(cells).to_pylist() for cells in table.columns.values()), strict=True)
    return table.where(np.array([any(row) for row in rows], bool))


def _costs(table: Table, names: list[str], config: FarmConfig) -> dict[str, Costs]:
    amounts = [_amounts(table, name, config) for name in names[1:]]
    costs: dict[str, Costs] = {}
    for name, *own in zip(as_text(table.columns[names[0]]).to_pylist(), *amounts, strict=True):
        component = component_in_text(name, config.extra_components)
        if not component or component in costs:
            raise InputError(
                f"{table.source}: {name!r} is unknown or repeated; "
                f"name each of {', '.join(config.components)} once at most."
            )
        costs[component] = Costs(*own)
    return costs


def _amounts(table: Table, name: str, config: FarmConfig) -> list[float]:
    cells, place = table.columns[name], f"{table.source}, column {name!r}"
    # Sums of money are grouped in thousands, so 12.500 is not taken for twelve and a half.
    amounts = parse_numbers(cells, config.reading.decimal, place, dot_is_safe=False).values.tolist()
    for text, amount in zip(as_text(cells).to_pylist(), amounts, strict=True):
        if not amount >= 0:
            raise InputError(f"{place}: {text!r} is not a cost; write a number such as 12500.")
    return amounts
