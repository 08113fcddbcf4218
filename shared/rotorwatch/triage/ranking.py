"""The order in which to look at open alerts, of whatever kind and farm."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple

import pandas as pd

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.health import Today, health_at, todays_figures
from rotorwatch.detection.alerts.registry import kind_of

State = Literal["high", "medium", "low", "sensor", "unknown", "watch", "normal"]
STATES: tuple[State, ...] = ("high", "medium", "low", "sensor", "unknown", "watch", "normal")


class Rank(NamedTuple):
    """A sort key. The lowest comes first, and an earlier field outweighs all later ones."""

    is_indirect: bool  # about a sensor or the whole farm, and not a fault of the turbine
    severity: int
    can_wait: bool  # by its remaining life
    is_change: bool
    health: float  # today's, since a part that has cooled can wait
    smallness: float  # the negative of its peak, as a share of `high`


def rank_of(alert: Alert, today: Today | None = None, *, is_failing_soon: bool = False) -> Rank:
    """`today` has the figures of the alert's part. Without them it counts as the least healthy."""
    kind = kind_of(alert)
    if (limit_ratio := kind.limit_ratio(alert)) is not None:
        health = float(health_at(limit_ratio))
    else:
        health = 0 if today is None or math.isnan(today.health) else today.health
    return Rank(
        kind.is_sensor_fault or kind.is_farm_wide,
        STATES.index(alert.worst_severity),
        not is_failing_soon,
        kind.is_change(alert),
        health,
        -kind.share_of_high(alert),
    )


def failing_soon(assessments: Mapping[Alert, Assessment]) -> set[Alert]:
    """The open alerts whose remaining life is of high urgency."""
    return {a for a, its in assessments.items() if not a.closed_at and its.life.urgency == "high"}


def open_alerts(
    alerts: Iterable[Alert], health: pd.DataFrame, soon: Collection[Alert] = ()
) -> list[Alert]:
    """Rank one farm's open alerts.

    Args:
        alerts: Open and closed ones.
        health: The farm's daily health, of which the last day counts.
        soon: From `failing_soon`.

    Returns:
        The open alerts, the most urgent first.
    """
    today = todays_figures(health)
    return sorted(
        (alert for alert in alerts if alert.closed_at is None),
        key=lambda a: rank_of(a, today.get((a.turbine, a.component)), is_failing_soon=a in soon),
    )


def alert_state(alert: Alert) -> State:
    return "sensor" if kind_of(alert).is_sensor_fault else alert.worst_severity
