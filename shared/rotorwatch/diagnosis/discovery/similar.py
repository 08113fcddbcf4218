"""Earlier episodes that looked like the present one. Needs no network, and one episode will do."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.discovery.episodes import Episode
from rotorwatch.diagnosis.votes import PastEpisode

_LISTED = 3
_MIN_SIMILARITY = 0.5

Record = dict[str, str]


def record_of(episode: Episode) -> Record:
    """What is kept of an episode."""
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
    records: Sequence[Record],
    signatures_k: Floats,
    present_k: Floats,
    alert: Alert,
    as_of: pd.Timestamp,
) -> tuple[PastEpisode, ...]:
    """The most alike in size and shape, among those that were over by `as_of`."""
    sizes_k = np.linalg.norm(signatures_k, axis=1) + np.linalg.norm(present_k)
    similarity = 1 - np.linalg.norm(signatures_k - present_k, axis=1) / np.maximum(sizes_k, 1e-6)
    found: list[PastEpisode] = []
    for e in np.argsort(-similarity, kind="stable"):
        if similarity[e] < _MIN_SIMILARITY or len(found) == _LISTED:
            break
        record = records[e]
        start, end = (pd.Timestamp(record[key]).tz_convert("UTC") for key in ("start", "end"))
        itself = record["turbine"] == alert.turbine and end >= alert.raised_at
        if record["component"] != alert.component or end > as_of or itself:
            continue
        known = "logged_at" in record and pd.Timestamp(record["logged_at"]) <= as_of
        outcome = record["outcome"] if known else "It ended; nothing logged for this component."
        found.append(
            PastEpisode(
                record["turbine"], alert.component, start, end, float(similarity[e]), outcome
            )
        )
    return tuple(found)
