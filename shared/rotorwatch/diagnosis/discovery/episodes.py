"""Episodes of overheating: their logged outcome, their residuals, and the search for like ones.

Overheating alerts less than 14 days apart, with no repair between, make one episode. So do the last
weeks before a logged failure that raised no alert, if a sensor was hotter than `alerts.floor_k`.
Like episodes are the same component's, ranked by the distance between mean residuals.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_mean
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.alerts.alert import Alert, in_order
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.history import History, SharedFailure
from rotorwatch.diagnosis.learned import FailureLogEntry, residuals_before
from rotorwatch.diagnosis.sharing import on_own_sensors
from rotorwatch.diagnosis.votes import PastEpisode, utc_time

_MERGE_GAP = 14 * DAY
LOGGED_WITHIN = 30 * DAY  # after an episode's end
_UNALERTED = 14 * DAY
WINDOW_HOURS = 24  # of production
WINDOWS = 8  # of an episode
_LOOK_BACK_HOURS = 30 * 24

Channel = tuple[str, str, str]  # component, part and signal
_LISTED = 3
_MIN_SIMILARITY = 0.5

EpisodeRecord = dict[str, str]


@dataclass(frozen=True)
class Episode:
    turbine: str
    component: str
    start: pd.Timestamp
    end: pd.Timestamp  # the end of the data if it is still open
    closed: bool = True
    entry: FailureLogEntry | None = None  # what the log says came of it

    @property
    def mode(self) -> str | None:
        return self.entry.mode if self.entry and self.entry.failed else None


def inferred_failures(history: History, log: Sequence[FailureLogEntry]) -> list[Episode]:
    """Overheating alerts, joined where one soon follows another with no repair between."""
    episodes: list[Episode] = []
    latest: dict[tuple[str, str], int] = {}
    for alert in in_order(a for a in history.alerts if kind_of(a).has_life):
        place, end = (alert.turbine, alert.component), alert.closed_at
        new = Episode(*place, alert.raised_at, end or history.scores.hours[-1] + HOUR, bool(end))
        last = episodes[latest[place]] if place in latest else None
        if last and new.start - last.end <= _MERGE_GAP and not _first(log, last, new.start):
            episodes[latest[place]] = replace(new, start=last.start)
        else:
            latest[place] = len(episodes)
            episodes.append(new)
    return [replace(each, entry=_first(log, each, each.end + LOGGED_WITHIN)) for each in episodes]


def unalerted_failures(
    log: Sequence[FailureLogEntry], episodes: Sequence[Episode]
) -> list[Episode]:
    """The last weeks before logged failures that ended no episode, as in the training period."""
    explained = {episode.entry for episode in episodes}
    return [
        Episode(entry.turbine, entry.component, entry.time - _UNALERTED, entry.time, entry=entry)
        for entry in log
        if entry.failed and entry not in explained
    ]


def _first(
    log: Sequence[FailureLogEntry], episode: Episode, until: pd.Timestamp
) -> FailureLogEntry | None:
    place = episode.turbine, episode.component
    own = (entry for entry in log if (entry.turbine, entry.component) == place)
    return next((entry for entry in own if episode.start <= entry.time <= until), None)


def channels_of(scores: Scores) -> list[Channel]:
    return sorted((str(s.component), s.part or "", s.signal) for s in scores.signals)


def windows_before(
    scores: Scores, channels: Sequence[Channel], turbine: str, component: str, end: pd.Timestamp
) -> Floats:
    """(window, hour, channel): the component's last NBM residuals in K; 0 for other components."""
    signals = [signal for own, _, signal in channels if own == component]
    residual_k = residuals_before(scores, turbine, signals, end, _LOOK_BACK_HOURS)
    return _windows(residual_k, channels, component)


def shared_windows(failure: SharedFailure, channels: Sequence[Channel]) -> Floats:
    """As `windows_before`, for another farm's failure."""
    places = [(own, part) for own, part, _ in channels if own == failure.component]
    before_k, _ = on_own_sensors(failure, places)
    return _windows(before_k[-_LOOK_BACK_HOURS:], channels, failure.component)


def _windows(residual_k: Floats, channels: Sequence[Channel], component: str) -> Floats:
    """From the (hour, sensor) residuals of the component's channels.

    Sensors of one part are ordered hottest first, so that it does not matter which phase fails. A
    silent sensor takes the mean of the others.
    """
    own = [c for c, channel in enumerate(channels) if channel[0] == component]
    residual_k = residual_k[~np.isnan(residual_k).all(axis=1)]
    count = min(len(residual_k) // WINDOW_HOURS, WINDOWS)
    windows_k = np.zeros((count * WINDOW_HOURS, len(channels)), np.float32)
    if count:
        residual_k = residual_k[-len(windows_k) :]
        others_k = observed_mean(residual_k, axis=1)[:, None]
        windows_k[:, own] = np.where(np.isnan(residual_k), others_k, residual_k)
        for _, alike in groupby(own, key=lambda c: channels[c][1]):
            part = np.array(list(alike))
            windows_k[:, part] = windows_k[:, part[np.argsort(-windows_k[:, part].mean(axis=0))]]
    return windows_k.reshape(count, WINDOW_HOURS, len(channels))


def signature_k(windows_k: Floats) -> Floats:
    """(channel,): the mean residual."""
    return windows_k.mean(axis=(0, 1))


def shapes(windows_k: Floats) -> Floats:
    """Scaled so that the hottest channel averages 1: a mode keeps its shape as it grows."""
    return windows_k / max(float(np.abs(signature_k(windows_k)).max()), 1.0)


def record_of(episode: Episode) -> EpisodeRecord:
    """The episode and its logged outcome, for the stored JSON header."""
    record = {
        "turbine": episode.turbine,
        "component": episode.component,
        "start": episode.start.isoformat(),
        "end": episode.end.isoformat(),
    }
    if entry := episode.entry:
        what = "Failure" if entry.failed else "Preventive work"
        said = f": {entry.remarks}" if entry.remarks else "."
        record["logged_at"] = entry.time.isoformat()
        record["outcome"] = f"{what} logged on {entry.time:%Y-%m-%d}{said}"
    return record


def similar_episodes(
    records: Sequence[EpisodeRecord],
    signatures_k: Floats,
    present_k: Floats,
    alert: Alert,
    as_of: pd.Timestamp,
) -> tuple[PastEpisode, ...]:
    """The episodes over by `as_of` whose (episode, channel) signatures are nearest `present_k`."""
    sizes_k = np.linalg.norm(signatures_k, axis=1) + np.linalg.norm(present_k)
    similarity = 1 - np.linalg.norm(signatures_k - present_k, axis=1) / np.maximum(sizes_k, 1e-6)
    found: list[PastEpisode] = []
    for e in np.argsort(-similarity, kind="stable"):
        if similarity[e] < _MIN_SIMILARITY or len(found) == _LISTED:
            break
        record = records[e]
        start, end = utc_time(record["start"]), utc_time(record["end"])
        itself = record["turbine"] == alert.turbine and end >= alert.raised_at
        if record["component"] != alert.component or end > as_of or itself:
            continue
        known = "logged_at" in record and pd.Timestamp(record["logged_at"]) <= as_of
        outcome = record["outcome"] if known else "It ended; nothing logged for this component."
        place = record["turbine"], alert.component
        found.append(PastEpisode(*place, start, end, float(similarity[e]), outcome))
    return tuple(found)
