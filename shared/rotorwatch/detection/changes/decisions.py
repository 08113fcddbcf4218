"""What a person may decide on a level change, and the changes.csv in which they say so."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pandas as pd

from rotorwatch.detection.changes.stage import Decided
from rotorwatch.detection.scoring.level_change import Decision, LevelChange
from rotorwatch.errors import InputError
from rotorwatch.reading.filled_in import Cells, plain_name, read_rows
from rotorwatch.wording import words

# A path of an earlier changes.csv, or its table.
DecisionFile = str | Path | pd.DataFrame | None

_DECISIONS: dict[str, Decision] = {name: name for name in get_args(Decision)}
_EFFECTS: dict[str, dict[Decision, str]] = {
    "service": {
        "confirmed": "It was a service. The step goes on being taken off.",
        "rejected": "It was no service. The part is judged against its old level, and may alert.",
        "accepted": "The whole step is normal. Only a further rise raises an alert.",
    },
    "sensor": {
        "confirmed": "The sensor is at fault. Its alert stays until the readings return.",
        "rejected": "The readings are true. The sensor alert goes, and a rise is judged as heat.",
        "accepted": "The sensor was moved or replaced. Its level is normal, and its alert goes.",
    },
    "unexplained": {
        "confirmed": "The step is real, and its cause is unknown. It is judged as before.",
        "rejected": "The new level is not normal. The part is judged against its old level.",
        "accepted": "The new level is normal. Its alert goes, and only a further rise counts.",
    },
}


def choices(change: LevelChange) -> dict[Decision, str]:
    """The decisions that are worth offering, each with what it does.

    Left out are the present one, and any that would judge the part just as confirming does.
    """
    undecided = replace(change, decision=None)
    return {
        decision: effect
        for decision, effect in _EFFECTS.get(change.kind, {}).items()
        if decision != change.decision
        and (
            decision == "confirmed"
            or undecided.is_sensor_fault
            or replace(change, decision=decision).taken_off_k() != undecided.taken_off_k()
        )
    }


def require_decidable(kind: str) -> None:
    if kind == "repair":
        raise InputError(
            "decision: a repair takes none, since it comes from the failure log; correct its "
            "entry there."
        )


def read_decisions(source: DecisionFile) -> list[Decided]:
    """The rows of a changes.csv. An empty `decision` takes back what a saved model has learned.

    Raises:
        InputError: A row cannot be used. The message names it and the cause.
    """
    if source is None:
        return []
    said: list[Decided] = []

    def parse(cells: Cells) -> Decided:
        decided = _decided(cells)
        if decided.decision:
            if any(each[:3] == decided[:3] and each != decided for each in said):
                raise InputError("decision: an earlier row has another for the same part and time.")
            said.append(decided)
        return decided

    table = source if isinstance(source, pd.DataFrame) else Path(source)
    rows = read_rows(table, ("turbine", "component", "time", "decision"), parse)
    return sorted(rows, key=lambda row: row.decision is None)  # the first that fits counts


def decision_notes(decisions: Sequence[Decided], changes: Sequence[LevelChange]) -> list[str]:
    """A sentence on each decision that none of the changes has taken."""
    said = [each for each in decisions if each.decision]
    if decisions and not said:
        return ["No level change has anything in the column `decision`."]
    return [
        f"The decision `{each.decision}` on the {words(each.component)} of {each.turbine} on "
        f"{each.time:%Y-%m-%d} matches no level change of this scan, and was not used."
        for each in said
        if not any(each.is_about(c) and c.decision == each.decision for c in changes)
    ]


def _decided(cells: Cells) -> Decided:
    if (word := cells["decision"].lower()) and word not in _DECISIONS:
        raise InputError(
            f"decision: {cells['decision']!r}; write {', '.join(_DECISIONS)}, or nothing."
        )
    if word:
        require_decidable(cells.get("kind", ""))
    if empty := [name for name in ("turbine", "component") if not cells[name]]:
        raise InputError(f"{empty[0]}: it is empty; give that of the change.")
    time = pd.to_datetime(cells["time"], format="ISO8601", errors="coerce", utc=True)
    if pd.isna(time):
        raise InputError(f"time: {cells['time']!r}; write it as 2024-05-01.")
    turbine = re.sub(r"^'(?=[=+@-])", "", cells["turbine"])  # changes.csv guards a formula so
    return Decided(turbine, plain_name(cells["component"]), time, _DECISIONS.get(word))
