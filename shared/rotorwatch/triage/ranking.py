"""The order in which to look at open alerts, of whatever kind and farm."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import pandas as pd

from rotorwatch.detection.alerts.alert import PRIORITIES, Alert, Trend
from rotorwatch.detection.alerts.health import Today, todays_figures
from rotorwatch.detection.alerts.registry import kind_of

# Of a part or a turbine, the most urgent first. The last three have no alert.
State = Literal["act", "plan", "sensor", "watch", "unknown", "unusual", "normal"]
STATES: tuple[State, ...] = get_args(State)

# A fault that grows will soon be larger than a steady one of its size.
_TREND_WEIGHTS: dict[Trend, float] = {"growing": 1.5, "steady": 1.0, "fading": 0.5}


class Rank(NamedTuple):
    """A sort key. The lowest comes first, and an earlier field outweighs all later ones."""

    priority: int
    is_indirect: bool  # about a sensor or the whole farm, and not a fault of the turbine
    smallness: float  # the negative of today's size as a share of `high`, weighted by its trend


def rank_of(alert: Alert, today: Today | None = None) -> Rank:
    """`today` has the figures of the alert's part. Without them, its size when raised counts."""
    kind = kind_of(alert)
    return Rank(
        PRIORITIES.index(alert.priority),
        alert_state(alert) == "sensor" or kind.is_farm_wide,
        -kind.share_of_high(alert, today) * _TREND_WEIGHTS[alert.trend],
    )


def open_alerts(alerts: Iterable[Alert], health: pd.DataFrame) -> list[Alert]:
    """Rank one farm's open alerts.

    Args:
        alerts: Open and closed ones.
        health: The farm's daily health, of which the last day counts.

    Returns:
        The open alerts, the most urgent first.
    """
    today = todays_figures(health)
    return sorted(
        (alert for alert in alerts if alert.closed_at is None),
        key=lambda alert: rank_of(alert, today.get((alert.turbine, alert.component))),
    )


def alert_state(alert: Alert) -> State:
    """Its priority. A routine sensor fault has a state of its own, since the part may be well."""
    kind = kind_of(alert)
    is_routine = kind.is_sensor_fault and not kind.may_be_heat(alert) and alert.priority == "plan"
    return "sensor" if is_routine else alert.priority
