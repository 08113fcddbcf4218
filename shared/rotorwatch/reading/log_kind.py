"""Whether a log is a controller's alarms or a record of repairs.

An entry of the failure log closes the alerts on its component, so an alarm must never pass for one.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rotorwatch.farm.logs import FAILURE_COLUMNS
from rotorwatch.reading.log import Entries
from rotorwatch.reading.log_columns import column_by_values, heading_says, plain
from rotorwatch.reading.meaning.roles import column_called, with_role

_GRADES = re.compile(r"(?:warn|info|alarm|alert|aviso|警告|告警|报警)\w*|stop")
_SHORT = pd.Timedelta(hours=2)  # no repair of a main component is over so soon
_FREQUENT = np.timedelta64(12, "h")
_FEWEST_ENTRIES, _MANY_ENTRIES = 5, 100


def signs_of_alarms(entries: Entries) -> list[str]:
    """What shows that these are a controller's alarms; empty unless that is clear."""
    if column_called(entries.config.reading.log_columns.get("component"), entries.free):
        return []  # a person has said how to read it
    if entries.table.columns.keys() == FAILURE_COLUMNS.keys():
        return []  # as `convert` and `push` write it, having read it as repairs
    is_frequent = _is_frequent(entries)
    signs = [
        *_signs(entries),
        *["a turbine's entries follow each other within hours"] * is_frequent,
    ]
    # Hundreds of entries in quick succession are a controller's, whatever else they show.
    weight = len(signs) + (is_frequent and len(entries.keys) >= _MANY_ENTRIES)
    if weight < 2:
        return []
    against = 2 * _has_work_heading(entries) + 2 * _tells_of_repairs(entries)
    against += bool(with_role("component", entries.free, 1))
    return signs if weight >= 2 + against else []


def looks_like_repairs(entries: Entries) -> bool:
    """Whether a heading speaks of work, and many entries of a repair."""
    return _has_work_heading(entries) and _tells_of_repairs(entries)


def _has_work_heading(entries: Entries) -> bool:
    return any(heading_says(name, "work_heading") for name in entries.table.columns)


def _tells_of_repairs(entries: Entries) -> bool:
    return any(entries.says(text, "repair").mean() >= 0.25 for text in _messages(entries))


def _messages(entries: Entries) -> Iterator[pd.Series]:
    """Some cells of each column that describes the entries."""
    titled = entries.columns("message")
    told = None if titled else column_by_values(entries.table, entries.free, "message")
    for name in filter(None, [*titled, told, *entries.columns("work")]):
        yield pd.Series(entries.table.sample(name), dtype="str")


def _signs(entries: Entries) -> Iterator[str]:
    table, keys = entries.table, entries.keys
    codes = [name for name in with_role("code", entries.free) if "failure" not in name.lower()]
    if codes:
        yield f"it has codes in {codes[0]!r}"
    if headings := [name for name in table.columns if heading_says(name, "alarm_heading")]:
        yield f"the heading {headings[0]!r} is that of alarms"
    if categories := with_role("category", entries.free, 1):
        yield f"it has the categories of {categories[0]!r}"
    for name in entries.free:
        labels = set(table.sample(name))
        if len(labels) <= 12 and any(_GRADES.fullmatch(plain(label)) for label in labels):
            yield f"{name!r} grades them as alarms"
            if any(plain(label).startswith(("warn", "info")) for label in labels):
                yield "some are mere warnings"
            break
    if column_by_values(table, entries.free, "transition"):
        yield "its entries come and go"
    if any(entries.says(text, "normal").any() for text in _messages(entries)):
        yield "some entries tell of a calm or a standby"
    lasting = (keys["end"] - keys["start"]).dropna()
    if len(lasting) and pd.Timedelta(0) < lasting.median() <= _SHORT:
        yield "most entries last two hours or less"
    if (keys["start"].dt.second != 0).mean() > 0.5 and len(keys) > 1:
        yield "its times are to the second"


def _is_frequent(entries: Entries) -> bool:
    turbine = entries.keys["turbine"].factorize()[0]
    start = entries.keys["start"].to_numpy("datetime64[us]")
    order = np.lexsort((start, turbine))
    gaps = np.diff(start[order])[np.diff(turbine[order]) == 0]
    gaps = gaps[gaps > np.timedelta64(0)]
    limit = _FREQUENT if len(gaps) >= _FEWEST_ENTRIES else np.timedelta64(1, "h")
    return len(gaps) > 0 and bool(np.median(gaps) < limit)
