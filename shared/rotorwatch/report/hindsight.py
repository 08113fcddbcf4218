"""Logged failures set against the alerts that came before them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import pandas as pd

from rotorwatch.detection.alerts.alert import Alert

WARNING_DAYS = 60  # an earlier alert is not credited with the failure


@dataclass(frozen=True)
class Hindsight:
    """One logged failure."""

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


def review_failures(
    failures: pd.DataFrame,
    alerts: Iterable[Alert],
    monitored: Collection[tuple[str, str]],
) -> list[Hindsight]:
    """Each failure with the earliest alert raised on its component in the days before it.

    An overheating alert is preferred to a sensor alert; a farm-wide one never counts. `monitored`
    holds pairs of turbine and component.
    """
    candidates = sorted(
        (alert for alert in alerts if alert.kind != "fleet_wide"),
        key=lambda alert: (alert.kind != "overheating", alert.raised_at),
    )
    reviews = []
    for row in failures.sort_values("time").to_dict("records"):
        turbine, component, time = row["turbine"], row["component"], row["time"]
        earliest = time - pd.Timedelta(days=WARNING_DAYS)
        before = [
            alert
            for alert in candidates
            if (alert.turbine, alert.component) == (turbine, component) and alert.raised_at < time
        ]
        timely = (alert for alert in before if alert.raised_at >= earliest)
        older = (
            alert
            for alert in before
            if alert.raised_at < earliest and (alert.closed_at is None or alert.closed_at >= time)
        )
        reviews.append(
            Hindsight(
                turbine,
                component,
                time,
                row["remarks"],
                monitored=(turbine, component) in monitored,
                alert=next(timely, None),
                older_alert=next(older, None),
            )
        )
    return reviews
