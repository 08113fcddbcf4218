"""What counts as a true alert: for the report, the console, the plan, evaluation and replay."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of

WARNING_DAYS = 60  # an earlier alert counts only if it is still open on the eve

Verdict = Literal["confirmed", "failed", "false"]


@dataclass(frozen=True)
class MatchedFailure:
    """One logged failure, with the alert that warned of it."""

    turbine: str
    component: str
    time: pd.Timestamp
    remarks: str
    monitored: bool  # the scan had temperatures of this turbine and component
    alert: Alert | None  # raised in the `WARNING_DAYS` before, whether or not it closed again
    open_alert: Alert | None  # open on the eve, however long ago it was raised

    @property
    def lead_days(self) -> int | None:
        return (self.time - self.alert.raised_at).days if self.alert else None


class Warnings(NamedTuple):
    """How each alert stands to each failure. Arrays are (alert, failure)."""

    is_recent: Mask
    is_open: Mask
    lead_days: Floats  # NaN where it is neither, and so was no warning


def verdict_on(
    alert: Alert, outcome: str | None, finding: str | None, failed_at: Sequence[pd.Timestamp]
) -> Verdict | None:
    """What became of an alert. A failure that followed outweighs a dismissal.

    Args:
        alert: The alert.
        outcome: What a person gave on resolving or dismissing it.
        finding: The result of its inspection.
        failed_at: The times of the logged failures of its part.

    Returns:
        None while nothing tells whether it was true.
    """
    if outcome in ("repair", "replacement") or finding == "confirmed":
        return "confirmed"
    # An alert that nobody closes would in the end be open before some failure.
    if kind_of(alert).is_heat and warned_of(alert, failed_at, recent_only=True):
        return "failed"
    return "false" if outcome == "false_alert" else None


def eve_of(failed_at: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The last midnight (UTC) before each failure: what a nightly scan would have known."""
    return failed_at.floor("D")


def warnings_of(
    same_part: Mask, raised_at: pd.Index, closed_at: pd.Index, failed_at: pd.Index
) -> Warnings:
    """The one rule for which alert warned of which failure.

    An alert on the failing part is a warning if it is open on the eve. So is one raised in the
    `WARNING_DAYS` before, but of the part's next failure only.

    Args:
        same_part: (alert, failure): they are on the same turbine and component.
        raised_at: Of each alert.
        closed_at: Likewise; NaT while it is open.
        failed_at: Of each failure, in order of time.
    """
    raised, closed, failed, eve = (
        times.to_numpy("datetime64[us]")
        for times in (raised_at, closed_at, failed_at, eve_of(pd.DatetimeIndex(failed_at)))
    )
    days = (failed - raised[:, None]) / np.timedelta64(1, "D")
    follows = same_part & (days > 0)
    is_recent = follows & (follows.cumsum(axis=1) == 1) & (days <= WARNING_DAYS)
    # An entry at midnight closes its alert on the eve itself.
    was_over = (closed[:, None] <= eve) & (closed[:, None] < failed)
    is_open = follows & (raised[:, None] <= eve) & ~was_over
    return Warnings(is_recent, is_open, np.where(is_recent | is_open, days, np.nan))


def times_of(alerts: Sequence[Alert]) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """When the alerts were raised and closed, as `warnings_of` takes it."""
    return (
        pd.DatetimeIndex([alert.raised_at for alert in alerts], tz="UTC"),
        pd.DatetimeIndex([alert.closed_at for alert in alerts], tz="UTC"),
    )


def warned_of(
    alert: Alert, failed_at: Sequence[pd.Timestamp], *, recent_only: bool = False
) -> list[pd.Timestamp]:
    """Those of its part's failures that the alert was a warning of."""
    if not (times := sorted(failed_at)):
        return []
    same_part = np.ones((1, len(times)), bool)
    is_recent, is_open, _ = warnings_of(same_part, *times_of([alert]), pd.DatetimeIndex(times))
    return list(compress(times, is_recent[0] if recent_only else (is_recent | is_open)[0]))


def match_failures(
    failures: pd.DataFrame, alerts: Iterable[Alert], monitored: Collection[tuple[str, str]]
) -> list[MatchedFailure]:
    """Each failure with its earliest warnings. `monitored` holds pairs of turbine and component.

    An alert on heat is preferred to a sensor alert; a farm-wide one never counts.
    """
    ranked = sorted(
        (alert for alert in alerts if not kind_of(alert).is_farm_wide),
        key=lambda alert: (not kind_of(alert).is_heat, alert.raised_at),
    )
    log = failures.sort_values("time", kind="stable")
    same_part = np.ones((len(ranked), len(log)), bool)
    for name in "turbine", "component":
        of_alerts = np.array([getattr(alert, name) for alert in ranked], object)
        same_part &= of_alerts[:, None] == log[name].to_numpy(object)
    is_recent, is_open, _ = warnings_of(same_part, *times_of(ranked), pd.Index(log["time"]))
    matches = []
    for f, row in enumerate(log.to_dict("records")):
        place = row["turbine"], row["component"]
        recent, still_open = (next(compress(ranked, m[:, f]), None) for m in (is_recent, is_open))
        time, remarks = row["time"], row["remarks"]
        matches.append(
            MatchedFailure(*place, time, remarks, place in monitored, recent, still_open)
        )
    return matches
