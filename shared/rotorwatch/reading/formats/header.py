"""Finding the header among the first rows of a sheet or text file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rotorwatch.reading.meaning.roles import with_role
from rotorwatch.reading.meaning.turbine_names import TURBINE_NAME
from rotorwatch.reading.meaning.units import unit_spelled
from rotorwatch.reading.times import DATE_LIKE

ROWS_SEARCHED = 100
_NUMBER = re.compile(r"[-+]?[\d.,]+")
_STATISTICS = {"avg", "mean", "average", "min", "max", "std", "stddev"}


class Header(NamedTuple):
    names: list[str]
    first_data_row: int  # from 0
    preamble: dict[str, str]
    names_time: bool


def find_header(head: Sequence[Sequence[str]]) -> Header | None:
    """The widest row of titles, preferably one that names a time; None if there is none."""
    rows = [[cell.strip() for cell in row] for row in head]
    best, position = (False, 1), None
    for index, row in enumerate(rows):
        filled = [cell for cell in row if cell]
        if len(filled) < 2 or _holds_data(filled):
            continue
        score = bool(with_role("time", filled, 2) or with_role("start", filled)), len(filled)
        if score > best and not (position is not None and _is_legend(row)):
            best, position = score, index
    if position is None:
        return None
    names, start = list(rows[position]), position + 1
    names[0] = names[0].lstrip("#").strip()
    if position and _is_turbine_row(rows[position - 1]):
        names = _under_turbines(rows[position - 1], names)
    elif _is_turbine_row(names) and start < len(rows) and not _holds_data(rows[start]):
        names, start = _under_turbines(names, rows[start]), start + 1
    is_description = bool(with_role("description", names)) and not best[0]
    while not is_description and start < len(rows) and _is_legend(rows[start]):
        legend = [*rows[start], *[""] * len(names)]
        names = [_with_legend(name, cell) for name, cell in zip(names, legend, strict=False)]
        start += 1
    return Header(names, start, _preamble(rows[:position]), best[0])


def _holds_data(cells: Sequence[str]) -> bool:
    if any(map(DATE_LIKE.match, cells)):  # most rows show it in their first cells
        return True
    return 3 * sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= len(cells) > 0


def _is_legend(row: Sequence[str]) -> bool:
    """A row of units or statistics under the names."""
    filled = [cell for cell in row if cell not in ("", "-", "[-]")]
    known = sum(bool(unit_spelled(cell)) or cell.lower() in _STATISTICS for cell in filled)
    return known > 0 and 2 * known >= len(filled) - 1 and not _holds_data(filled)


def _with_legend(name: str, cell: str) -> str:
    if cell.lower() in _STATISTICS:
        return f"{name} {cell}"
    telling = unit_spelled(cell) or re.search("(?i)utc|gmt|dd.mm|mm.dd", cell)
    return f"{name} [{cell.strip('[]()')}]" if name and telling else name


def _is_turbine_row(row: Sequence[str]) -> bool:
    named = [cell for cell in row[1:] if cell]
    return len(set(named)) > 1 and all(TURBINE_NAME.fullmatch(cell) for cell in named)


def _under_turbines(turbines: Sequence[str], signals: Sequence[str]) -> list[str]:
    """Join two header rows. A merged cell names its turbine only over the first column."""
    names, turbine = [], ""
    for above, signal in zip([*turbines, *[""] * len(signals)], signals, strict=False):
        turbine = above if TURBINE_NAME.fullmatch(above) else turbine
        names.append(f"{turbine}.{signal}" if turbine else signal or above)
    return names


def _preamble(rows: Sequence[Sequence[str]]) -> dict[str, str]:
    found = {}
    for row in rows:
        cells = [cell for cell in row if cell]
        line = ": ".join(cells).lstrip("# ")
        if match := re.fullmatch(r"([^:=]+)[:=][:= ]*(.+)", line):
            found[match[1].strip()] = match[2].strip()
    return found
