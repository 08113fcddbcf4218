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


def read_csv(path: Path, types: dict[str, str]) -> pd.DataFrame:
    """The reverse of `write_csv`. The columns that `types` does not name are inferred."""
    texts = [name for name, kind in types.items() if kind == "str"]
    converters = dict.fromkeys(texts, _as_written)
    return pd.read_csv(path, converters=converters, encoding="utf-8").astype(types)


def _as_written(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA_STARTS) else cell


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
