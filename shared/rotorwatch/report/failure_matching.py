"""Which alerts warned of which logged failures, for the report and the evaluation alike."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask
from rotorwatch.detection.alerts.alert import HEAT_KINDS, Alert

WARNING_DAYS = 60  # an earlier alert is not credited with the failure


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
        (alert for alert in alerts if alert.kind != "fleet_wide"),
        key=lambda alert: (alert.kind not in HEAT_KINDS, alert.raised_at),
    )
    raised_at, matches = pd.DatetimeIndex([alert.raised_at for alert in ranked]), []
    for row in failures.sort_values("time").to_dict("records"):
        place, time = (row["turbine"], row["component"]), row["time"]
        own = np.array([(alert.turbine, alert.component) == place for alert in ranked], bool)
        warned = lead_times(own[:, None], raised_at, pd.DatetimeIndex([time]))[:, 0] > 0
        others = compress(ranked, own & ~warned)
        older = (a for a in others if a.raised_at < time <= (a.closed_at or time))
        found = next(compress(ranked, warned), None), next(older, None)
        matches.append(MatchedFailure(*place, time, row["remarks"], place in monitored, *found))
    return matches
