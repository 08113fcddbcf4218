"""From hour-by-hour conditions to episodes, resumable at any hour."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, anywhere, streak
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert, Severity
from rotorwatch.farm.settings import AlertSettings

# Persistence is counted in production hours, but no further back than this.
STREAK_MEMORY_DAYS = 30
STREAK_MEMORY_HOURS = 24 * STREAK_MEMORY_DAYS
_WITHOUT_DEFAULT = "closed_at", "excess_k", "measured_c", "expected_c", "fleet_k"  # in `Alert`


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What was seen when an alert was raised. Each field fills that of `Alert` with its name."""

    severity: Severity
    signals: tuple[str, ...]
    summary: str


@dataclass(frozen=True, kw_only=True)
class KelvinEvidence(Evidence):
    """Evidence on a temperature."""

    excess_k: float | None
    measured_c: float | None = None
    expected_c: float | None = None
    fleet_k: float | None = None
    above_fleet_k: float | None = None


@dataclass(frozen=True, kw_only=True)
class SizedEvidence(Evidence):
    """Evidence in any other unit."""

    size: float
    unit: str
    size_limit: float
    began_at: pd.Timestamp
    size_before: float | None = None
    status_code: str | None = None


@dataclass(frozen=True)
class Condition:
    """When an alert on one turbine and component opens and closes. Masks are (hour,)."""

    turbine: str
    component: str
    hours: pd.DatetimeIndex  # for a daily condition, the last hour of each day
    raises: Mask
    clears: Mask | Callable[[Alert], Mask]
    evidence: Callable[[int], Evidence]  # of the hour at this position
    repairs: Mapping[int, pd.Timestamp] = field(default_factory=dict)  # by hour position
    rule: str | None = None  # each of an engineer's rules has episodes of its own
    since: pd.Timestamp | None = None  # the first hour to judge, if it needs no training


def episodes(
    kind: str, condition: Condition, since: pd.Timestamp, earlier: Iterable[Alert]
) -> Iterator[Alert]:
    """Every alert of one turbine, component and kind, with those of `earlier` raised by `since`.

    An alert opens in an hour that raises it, and closes in one that clears it or holds a repair.
    Without a verdict it stays as it is. An hour's mean is known when the hour ends.
    """
    key, hours, clears = (condition.turbine, condition.component), condition.hours, condition.clears
    since, alert = condition.since or since, None
    for old in (each for each in earlier if each.rule == condition.rule):
        if (old.turbine, old.component) == key and old.kind == kind and old.raised_at <= since:
            if old.closed_at is not None and old.closed_at <= since:
                yield old
            else:
                alert = replace(old, closed_at=None)
    h: int | None = int(hours.searchsorted(since))
    while h is not None:
        if alert is None:
            if (h := _first(condition.raises, h)) is None:
                return
            columns: dict[str, Any] = dict.fromkeys(_WITHOUT_DEFAULT) | vars(condition.evidence(h))
            alert, h = Alert(*key, kind, raised_at=hours[h] + HOUR, **columns), h + 1
        cleared = _first(clears(alert) if callable(clears) else clears, h)
        ends = {at: time for at, time in condition.repairs.items() if at >= h}
        if cleared is not None:
            ends.setdefault(cleared, hours[cleared] + HOUR)
        yield replace(alert, closed_at=ends[min(ends)] if ends else None)
        alert, h = None, min(ends) + 1 if ends else None


def triggers(
    limit_ratio: Floats,
    clear_ratio: Floats,
    hours: Floats,
    restarted: Mask,
    settings: AlertSettings,
) -> tuple[Mask, Mask]:
    """Persistence and hysteresis: the days that raise an alert, and those that clear one.

    Arrays are (..., day, channel). `hours` are each day's with a verdict, and `restarted` marks
    the days from which the means begin anew.
    """
    counted, past = np.nan_to_num(hours).round().astype(np.int32), limit_ratio >= 1
    above = streak(counted * past, (limit_ratio < 1) | restarted, STREAK_MEMORY_DAYS)
    raises = anywhere((above >= settings.persistence_hours) & past & (counted > 0), -1)
    warm = anywhere(clear_ratio >= settings.clear_share, -1)[..., None]
    judged = (counted * ~np.isnan(limit_ratio)).max(axis=-1, keepdims=True)
    below = streak(judged, warm, STREAK_MEMORY_DAYS)[..., 0]
    return raises, below >= settings.clear_hours


def _first(flags: Mask, start: int) -> int | None:
    later = np.flatnonzero(flags[start:])
    return start + int(later[0]) if len(later) else None
