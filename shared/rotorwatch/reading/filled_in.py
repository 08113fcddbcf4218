"""Small tables that a person has filled in, such as an earlier plan.csv or changes.csv."""

import csv
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

import pandas as pd

from rotorwatch.errors import InputError

Cells = dict[str, str]
Parsed = TypeVar("Parsed")


def read_rows(
    source: Path | pd.DataFrame, needed: Sequence[str], parse: Callable[[Cells], Parsed]
) -> list[Parsed]:
    """Each row that is not blank, as `parse` gives it. Its errors get the file and the row."""
    if isinstance(source, pd.DataFrame):
        table, place, first = source.astype("str"), "The table", 1
    else:
        table, place, first = _read_csv(source), str(source), 2
    names = [plain_name(str(name)) for name in table.columns]
    if missing := [name for name in needed if name not in names]:
        raise InputError(f"{place}: has no column {missing[0]}; it needs {', '.join(needed)}.")
    rows = []
    for number, row in enumerate(table.fillna("").to_numpy().tolist(), first):
        try:
            if any(row):
                rows.append(parse(dict(zip(names, map(str.strip, row), strict=True))))
        except InputError as error:
            raise InputError(f"{place}, row {number}: {error}") from None
    return rows


def plain_name(text: str) -> str:
    """`Generator bearing` as `generator_bearing`."""
    return "_".join(text.lower().split())


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(
            path, sep=None, engine="python", dtype=str, na_filter=False, encoding="utf-8-sig"
        )
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}: is no CSV file in UTF-8: {error}.") from None
