"""Notes for the user and rejected rows, collected while files are read."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from rotorwatch.farm.logs import typed_table
from rotorwatch.reading import limits

_REJECTED_COLUMNS = {"source": "str", "row": "int64", "reason": "str", "text": "str"}
_TEXT_CHARACTERS = 500


def rejected_table(rows: Sequence[tuple[str, int, str, str]] = ()) -> pd.DataFrame:
    """Rows that could not be used. `row` counts lines, sheet rows or records from 1."""
    return typed_table(rows, _REJECTED_COLUMNS)


def some(names: Iterable[str], shown: int = 5) -> str:
    """The first few names, for a sentence."""
    listed = [name[:80] for name in names]
    more = f" and {len(listed) - shown} more" if len(listed) > shown else ""
    return ", ".join(listed[:shown]) + more


@dataclass
class ReadingNotes:
    """Collects notes and rejected rows. A note made about many files is told once."""

    rejected: list[tuple[str, int, str, str]] = field(default_factory=list)
    rejections: Counter[str] = field(default_factory=Counter)
    _notes: dict[str, dict[str, None]] = field(default_factory=dict)

    def note(self, sentence: str, source: str = "") -> None:
        sources = self._notes.setdefault(sentence, {})
        if source:
            sources[source] = None

    @property
    def room(self) -> int:
        return limits.REJECTED_ROWS_LISTED - len(self.rejected)

    def reject(self, source: str, row: int, reason: str, text: str) -> None:
        self.rejections[reason] += 1
        if self.room:
            self.rejected.append((source, row, reason, text[:_TEXT_CHARACTERS]))

    @property
    def notes(self) -> tuple[str, ...]:
        told = [
            f"{some(sources, 2)}: {sentence}" if sources else sentence
            for sentence, sources in self._notes.items()
        ]
        for reason, count in self.rejections.items():
            first = next((entry for entry in self.rejected if entry[2] == reason), None)
            where = f" (first: {first[0]}, row {first[1]})" if first else ""
            told.append(f"{count} row{'s' * (count != 1)} left out: {reason}{where}.")
        return tuple(told)
