"""Inferred failures: the farm's persistent episodes of overheating, and what came of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.alerts.alert import in_order
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.spans import Entry

_MERGE_GAP = 14 * DAY
LOGGED_WITHIN = 30 * DAY  # after an episode's end
_UNALERTED = 14 * DAY


@dataclass(frozen=True)
class Episode:
    turbine: str
    component: str
    start: pd.Timestamp
    end: pd.Timestamp  # the end of the data if it is still open
    closed: bool = True
    entry: Entry | None = None  # what the log says came of it

    @property
    def mode(self) -> str | None:
        return self.entry.mode if self.entry and self.entry.failed else None


def inferred_failures(history: History, log: Sequence[Entry]) -> list[Episode]:
    """Overheating alerts, joined where one soon follows another with no repair between."""
    episodes: list[Episode] = []
    latest: dict[tuple[str, str], int] = {}
    for alert in in_order(a for a in history.alerts if a.kind == "overheating"):
        place, end = (alert.turbine, alert.component), alert.closed_at
        new = Episode(*place, alert.raised_at, end or history.scores.hours[-1] + HOUR, bool(end))
        last = episodes[latest[place]] if place in latest else None
        if last and new.start - last.end <= _MERGE_GAP and not _first(log, last, new.start):
            episodes[latest[place]] = replace(new, start=last.start)
        else:
            latest[place] = len(episodes)
            episodes.append(new)
    return [replace(each, entry=_first(log, each, each.end + LOGGED_WITHIN)) for each in episodes]


def unalerted_failures(log: Sequence[Entry], episodes: Sequence[Episode]) -> list[Episode]:
    """The last weeks before logged failures that ended no episode, as in the training period."""
    explained = {episode.entry for episode in episodes}
    return [
        Episode(entry.turbine, entry.component, entry.time - _UNALERTED, entry.time, entry=entry)
        for entry in log
        if entry.failed and entry not in explained
    ]


def _first(log: Sequence[Entry], episode: Episode, until: pd.Timestamp) -> Entry | None:
    place = episode.turbine, episode.component
    own = (entry for entry in log if (entry.turbine, entry.component) == place)
    return next((entry for entry in own if episode.start <= entry.time <= until), None)
