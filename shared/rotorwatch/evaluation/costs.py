"""What a replacement, a repair and an inspection cost, by component."""

import csv
import math
from dataclasses import dataclass, fields
from pathlib import Path

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.meaning.components import component_in_text


@dataclass(frozen=True)
class Costs:
    """In any one currency."""

    replacement: float
    repair: float
    inspection: float


def read_costs(path: Path, config: FarmConfig) -> dict[str, Costs]:
    """From a CSV file whose headers contain component, replacement, repair and inspection."""
    wanted = ["component", *(each.name for each in fields(Costs))]
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines() or [""]
    try:
        header, *rows = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    except csv.Error as error:
        raise InputError(f"{path}: {error}; give a CSV file.") from None
    found = [[c for c, name in enumerate(header) if word in name.lower()] for word in wanted]
    if any(len(columns) != 1 for columns in found) or not any(rows):
        raise InputError(
            f"{path}: give a header with one column each for {', '.join(wanted)}, "
            "and a row for each component."
        )
    costs: dict[str, Costs] = {}
    for line, row in enumerate(rows, start=2):
        if not any(row):
            continue
        name, *amounts = (row[c] if c < len(row) else "" for [c] in found)
        component = component_in_text(name, config.extra_components)
        if not component or component in costs:
            raise InputError(
                f"{path}, line {line}: {name!r} is unknown or repeated; "
                f"name each of {', '.join(config.components)} once at most."
            )
        costs[component] = Costs(*(_amount(text, f"{path}, line {line}") for text in amounts))
    return costs


def _amount(text: str, place: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(f"{place}: {text!r} is not a cost; write a number such as 12500.")
    return amount
