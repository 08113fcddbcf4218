"""Repairs as the rows of repairs.csv and of the API."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from rotorwatch.farm.logs import UTC_TIME, typed_table
from rotorwatch.report.repairs.check import Repair
from rotorwatch.report.repairs.verdict import Finding

_FIGURES = "before_k", "after_k", "peers_before_k", "peers_after_k", "change_k"
COLUMNS = {
    "turbine": "str",
    "component": "str",
    "time": UTC_TIME,
    "remarks": "str",
    "verdict": "str",
    "was_hot": "boolean",
    "summary": "str",
    "signals": "str",
    **dict.fromkeys(_FIGURES, "float64"),
    **dict.fromkeys((f"spread_{name}" for name in _FIGURES), "float64"),
    "peers": "Int64",
    "before_from": UTC_TIME,
    "after_until": UTC_TIME,
}


def repair_row(repair: Repair) -> dict[str, Any]:
    """The values of `COLUMNS`, with None for what is unknown."""
    row: dict[str, Any] = {name: getattr(repair, name, None) for name in COLUMNS}
    row |= _figures(repair.temperature, "") | _figures(repair.spread, "spread_")
    if finding := repair.temperature or repair.spread:
        curves = next(iter(repair.curves.values())).own
        row |= {
            "signals": ";".join(finding.signals),
            "peers": finding.across.peers,
            "before_from": curves["before"].period[0],
            "after_until": curves["after"].period[1],
        }
    return row


def repairs_table(repairs: Sequence[Repair]) -> pd.DataFrame:
    """The rows of repairs.csv."""
    return typed_table([list(repair_row(repair).values()) for repair in repairs], COLUMNS)


def _figures(finding: Finding | None, prefix: str) -> dict[str, float]:
    if finding is None:
        return {}
    values = *finding.across.turbine_k, *finding.across.peers_k, finding.across.change_k
    named = zip(_FIGURES, values, strict=True)
    return {prefix + name: round(value, 1) for name, value in named if pd.notna(value)}
