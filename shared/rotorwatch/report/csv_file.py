"""CSV that a spreadsheet opens without running anything."""

from pathlib import Path

import pandas as pd

ISO_UTC = "%Y-%m-%dT%H:%M:%SZ"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write `csv_text` as UTF-8."""
    path.write_text(csv_text(table), encoding="utf-8", newline="")


def csv_text(table: pd.DataFrame) -> str:
    """Times as ISO 8601 UTC, and an apostrophe before text that looks like a formula."""
    safe = table.copy(deep=False)
    for name in table.select_dtypes(["object", "str", "category"]):
        safe[name] = table[name].map(_as_text)
    safe = safe.rename(columns=_as_text)
    return safe.to_csv(index=False, date_format=ISO_UTC, lineterminator="\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
