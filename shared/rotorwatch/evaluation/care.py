"""The CARE score: coverage, accuracy, reliability, earliness (Gück, Roelofs and Faulstich 2024)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np
import pandas as pd

from rotorwatch.arrays import Ints, Mask, anywhere
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.evaluation.alert_rate import MonitoredTime
from rotorwatch.triage.outcomes import WARNING_DAYS

ALARM_ROWS = 72  # of ten minutes
ROWS_PER_HOUR = 6

# Where in an event the weight of earliness begins to fall: at half in the paper, and at a quarter
# in its authors' energy-fault-detector.
Knee = Literal["half", "quarter"]

_DATASET = pd.Timedelta(days=90)
_EVENT = pd.Timedelta(days=WARNING_DAYS)


@dataclass(frozen=True)
class Dataset:
    """One turbine's prediction rows."""

    flagged: Mask
    normal_status: Mask
    event: Mask | None = None  # None in a normal dataset


@dataclass(frozen=True)
class Care:
    score: float
    coverage: float
    accuracy: float
    reliability: float
    earliness: float
    anomalous_datasets: int
    normal_datasets: int
    knee: Knee


def care(datasets: Sequence[Dataset], knee: Knee = "half") -> Care | None:
    """CARE and its four parts, each 0 to 1. None without an anomalous and a normal dataset."""
    events = [(each, each.event) for each in datasets if each.event is not None]
    normal = [each for each in datasets if each.event is None and each.normal_status.any()]
    if not events or not normal:
        return None
    coverage = fmean([_f_score(d.flagged[d.normal_status], e[d.normal_status]) for d, e in events])
    earliness = fmean([_earliness(d.flagged[e], knee) for d, e in events])
    accuracy = fmean([1 - d.flagged[d.normal_status].mean() for d in normal])
    alarms = np.array(
        [(criticality(d.flagged[d.normal_status]) >= ALARM_ROWS).any() for d in datasets]
    )
    reliability = _f_score(alarms, np.array([each.event is not None for each in datasets]))
    score = (coverage + earliness + reliability + 2 * accuracy) / 5 if accuracy > 0.5 else accuracy
    score = score if alarms.any() else 0.0
    return Care(score, coverage, accuracy, reliability, earliness, len(events), len(normal), knee)


def criticality(flagged: Mask) -> Ints:
    """A counter that gains 1 on a flagged row and loses 1 on another, down to 0."""
    walk = np.cumsum(np.where(flagged, 1, -1))
    return walk - np.minimum(np.minimum.accumulate(walk), 0)


def farm_datasets(
    alerts: Sequence[Alert], failures: pd.DataFrame, data: Hourly, monitored: MonitoredTime
) -> Iterator[Dataset]:
    """A farm's record cut into datasets of 90 days, each hour as six rows.

    An anomalous one ends at a logged failure, and its event is the last 60 days. A normal one has
    no failure in it or in the 60 days after. A row is flagged while any overheating alert is open.
    """
    hours, in_alert = monitored.hours, monitored.in_alert(monitored.overheating(alerts))
    end = hours[-1] + HOUR
    for turbine, producing in zip(
        data.turbines, data.between(hours[0], end).producing, strict=True
    ):
        flagged = anywhere(in_alert[[place[0] == turbine for place in monitored.places]], 0)
        times = failures["time"][failures["turbine"] == turbine]
        anomalous = [(time, hours >= time - _EVENT) for time in times[times.between(hours[0], end)]]
        normal = [
            (last, None)
            for last in pd.date_range(hours[0] + _DATASET, end, freq=_DATASET)
            if not times.between(last - _DATASET, last + _EVENT).any()
        ]
        for last, event in (*anomalous, *normal):
            span = hour_slice(hours, last - _DATASET, last)
            rows = np.arange(span.start, span.stop).repeat(ROWS_PER_HOUR)
            if producing[rows].any():
                yield Dataset(
                    flagged[rows], producing[rows], None if event is None else event[rows]
                )


def _f_score(flagged: Mask, true: Mask) -> float:
    """The F-score with beta 1/2, which weighs precision above recall."""
    hits = 1.25 * (flagged & true).sum()
    return (
        float(hits / (hits + 0.25 * (~flagged & true).sum() + (flagged & ~true).sum()))
        if hits
        else 0
    )


def _earliness(flagged: Mask, knee: Knee) -> float:
    """The weighted share of an event's rows that are flagged."""
    rows = len(flagged)
    if knee == "half":
        falling = np.linspace(2, 0, rows)
    else:
        falling = (1 - 4 * np.arange(rows) / (4 * rows - 1)) / 0.75
    return float(np.average(flagged, weights=np.minimum(falling, 1)))
