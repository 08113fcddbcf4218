"""The canonical failure and status logs, and the list of stops. Times are UTC."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

UTC_TIME = "datetime64[us, UTC]"

FAILURE_COLUMNS = {
    "turbine": "str",
    "time": UTC_TIME,
    "component": "str",  # empty when the entry names none that is known
    "remarks": "str",
}

STATUS_COLUMNS = {
    "turbine": "str",
    "start": UTC_TIME,
    "end": UTC_TIME,  # NaT when the log gives none
    "code": "str",
    "message": "str",
    "severity": "str",  # info, warning or stop
    "forced": "bool",  # a forced outage in the sense of IEC 61400-26-1
    "component": "str",  # empty when unknown
    "category": "str",  # one of CATEGORIES, by the log's own category or `forced`; else empty
}

# The list of stops. All but `name` are the columns of stops.csv.
STOP_COLUMNS = {
    "turbine": "str",
    "start": UTC_TIME,
    "end": UTC_TIME,
    "hours": "float64",
    "category": "str",
    "code": "str",
    "message": "str",
    "component": "str",
    "lost_mwh": "float64",  # NaN if no turbine measured the wind
    "cause": "str",  # the column of energy.csv that takes the loss
    "comment": "str",
    "edited": "bool",  # a person chose its category
    "name": "str",  # that it recurs under; empty for a stop that no log explains
}


def without_readings(message: str) -> str:
    """Controllers write readings into their messages."""
    return re.sub(r" *[-+]?\d[\d.,]*", " #", message).strip()


def empty_table(columns: dict[str, str]) -> pd.DataFrame:
    """A table with these columns and types, and no rows."""
    return typed_table([], columns)


def typed_table(rows: Sequence[Sequence[Any]], columns: dict[str, Any]) -> pd.DataFrame:
    """Built a column at a time, which for few rows is several times quicker than `astype`."""
    typed = enumerate(columns.items())
    arrays = {name: pd.array([row[c] for row in rows], dtype) for c, (name, dtype) in typed}
    return pd.DataFrame(arrays, copy=False)
