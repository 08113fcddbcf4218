"""What counts as a true alert: for the report, the console, the plan and the evaluation alike."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of

WARNING_DAYS = 60  # an earlier alert is not credited with the failure

Verdict = Literal["confirmed", "failed", "false"]


@dataclass(frozen=True)
class MatchedFailure:
    """One logged failure, with the alert that warned of it."""

    turbine: str
    component: str
    time: pd.Timestamp
    remarks: str
    monitored: bool  # the scan had temperatures of this turbine and component
    alert: Alert | None
    older_alert: Alert | None  # raised too early to count, but still open at the failure

    @property
    def lead_days(self) -> int | None:
        return (self.time - self.alert.raised_at).days if self.alert else None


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
    warned = (0 < (time - alert.raised_at) / DAY <= WARNING_DAYS for time in failed_at)
    if kind_of(alert).is_heat and any(warned):
        return "failed"
    return "false" if outcome == "false_alert" else None


def lead_times(same_component: Mask, raised_at: pd.Index, failed_at: pd.Index) -> Floats:
    """Days from each alert to each failure, (alert, failure); NaN where it was no warning.

    A warning is raised on the failing turbine's component, in the `WARNING_DAYS` before.
    """
    raised, failed = (times.to_numpy("datetime64[us]") for times in (raised_at, failed_at))
    days = (failed - raised[:, None]) / np.timedelta64(1, "D")
    return np.where(same_component & (days > 0) & (days <= WARNING_DAYS), days, np.nan)


def match_failures(
    failures: pd.DataFrame, alerts: Iterable[Alert], monitored: Collection[tuple[str, str]]
) -> list[MatchedFailure]:
    """Each failure with its earliest warning. `monitored` holds pairs of turbine and component.

    An alert on heat is preferred to a sensor alert; a farm-wide one never counts.
    """
    ranked = sorted(
        (alert for alert in alerts if not kind_of(alert).is_farm_wide),
        key=lambda alert: (not kind_of(alert).is_heat, alert.raised_at),
    )
    raised_at, matches = pd.DatetimeIndex([alert.raised_at for alert in ranked]), []
    for row in failures.sort_values("time").to_dict("records"):
        place, time = (row["turbine"], row["component"]), row["time"]
        same_part = np.array([(alert.turbine, alert.component) == place for alert in ranked], bool)
        warned = lead_times(same_part[:, None], raised_at, pd.DatetimeIndex([time]))[:, 0] > 0
        others = compress(ranked, same_part & ~warned)
        older = (a for a in others if a.raised_at < time <= (a.closed_at or time))
        warnings = next(compress(ranked, warned), None), next(older, None)
        matches.append(MatchedFailure(*place, time, row["remarks"], place in monitored, *warnings))
    return matches
