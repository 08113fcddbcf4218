"""Level changes as JSON, as sentences, and as the rows of changes.csv."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch.farm.logs import UTC_TIME, typed_table
from rotorwatch.wording import kelvin, words

_TIMES = "time", "noticed_at", "settled_at", "ended_at"
_COLUMNS = {
    "turbine": "str",
    "component": "str",
    "time": UTC_TIME,
    "signals": "str",
    "size_k": "float64",
    "kind": "str",
    "taken_off_k": "float64",
    "noticed_at": UTC_TIME,
    "ended_at": UTC_TIME,
    "decision": "str",
    "summary": "str",
}
_NOTED = 5
_CAUSES = {
    "service": "together with other components, as after a service",
    "sensor": "on one sensor alone",
    "unexplained": "for no known reason",
}


def as_record(change: LevelChange) -> dict[str, Any]:
    times = {name: time.isoformat() for name in _TIMES if (time := getattr(change, name))}
    return asdict(change) | times


def change_from(record: Mapping[str, Any]) -> LevelChange:
    values: dict[str, Any] = {
        name: tuple(v) if isinstance(v, list) else v for name, v in record.items()
    }
    values |= {
        name: pd.Timestamp(record[name]).tz_convert("UTC") for name in _TIMES if record[name]
    }
    return LevelChange(**values)


def summary(change: LevelChange) -> str:
    """What happened, and what is made of it."""
    part, taken_off_k = words(change.component), max(change.taken_off_k(), key=abs)
    if change.kind == "repair":
        if not change.largest_k:
            return f"The logged work on the {part} left its normal level as it was."
        return (
            f"The logged work on the {part} moved its normal level by {kelvin(change.largest_k)}."
        )
    text = f"The {part} stepped by {kelvin(change.largest_k)}, {_CAUSES[change.kind]}."
    if change.swapped:
        text = f"The {' and the '.join(map(words, change.signals))} look swapped."
    if change.ended_at:
        return f"{text} The readings have since returned."
    if change.is_sensor_fault:
        return f"{text} It has a sensor alert."
    if taken_off_k:
        return f"{text} A step of {kelvin(taken_off_k)} is taken as the new normal."
    return f"{text} It is judged against the old level."


def change_notes(changes: Iterable[LevelChange]) -> list[str]:
    """A sentence on the steps up that are taken as normal, and so raise no alert."""
    excused = [c for c in changes if c.kind != "repair" and not (c.is_sensor_fault or c.ended_at)]
    rises = sorted(excused, key=lambda change: -max(change.taken_off_k()))
    if not (rises := [change for change in rises if max(change.taken_off_k()) > 0]):
        return []
    named = "; ".join(
        f"{c.turbine} {words(c.component)} {max(c.taken_off_k()):+.1f} K on {c.time:%Y-%m-%d}"
        for c in rises[:_NOTED]
    )
    return [
        f"Steps up that are taken as normal, such as those of a service day: {named}"
        f"{f'; and {len(rises) - _NOTED} more' if len(rises) > _NOTED else ''}. "
        "changes.csv lists every level change."
    ]


def changes_table(changes: Iterable[LevelChange]) -> pd.DataFrame:
    """The rows of changes.csv. Sizes are of the signal that moved furthest, which comes first."""
    rows = []
    for change in changes:
        order = sorted(range(len(change.signals)), key=lambda s: -abs(change.size_k[s]))
        rows.append(
            (
                *(change.turbine, change.component, change.time),
                ";".join(change.signals[s] for s in order),
                *(change.size_k[order[0]], change.kind, change.taken_off_k()[order[0]]),
                *(change.noticed_at, change.ended_at, change.decision or "", summary(change)),
            )
        )
    return typed_table(rows, _COLUMNS)
