"""What stood on the eve of a logged failure, and what chance would have given."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from rotorwatch.cleaning.farm import CleanFarm
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.performance.trends import latest_power
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.evaluation.replay.walk import Known
from rotorwatch.triage.outcomes import MatchedFailure, match_failures
from rotorwatch.triage.ranking import open_alerts
from rotorwatch.triage.turbine_status import rank_turbines

Outcome = Literal[
    "open", "closed again", "missed", "not monitored", "before the first model", "after the record"
]
TESTED: tuple[Outcome, ...] = "open", "closed again", "missed"


@dataclass(frozen=True)
class Eve:
    """One log entry. Alerts are as they stood on its eve."""

    turbine: str
    component: str
    time: pd.Timestamp
    remarks: str
    outcome: Outcome  # of the alerts on heat
    trained_until: pd.Timestamp | None = None
    open_alert: Alert | None = None  # on heat; the one that has been open longest
    recent_alert: Alert | None = None  # on heat, raised in the last WARNING_DAYS, open or not
    other_alerts: tuple[Alert, ...] = ()  # open on the part, and not on heat
    elsewhere: tuple[Alert, ...] = ()  # open on the turbine's other parts
    rank: float | None = None
    turbines: int | None = None  # that were ranked
    chance: float | None = None  # the share of turbines with a heat alert open on this component
    time_in_alert: float | None = None  # of this part, until the eve


def eves_at(known: Known, entries: pd.DataFrame, farm: CleanFarm) -> list[Eve]:
    """Judge the log's `entries`, in order of time, whose eve is the time of `known`."""
    days = part_days(known.health, known.alerts)
    heat = [alert for alert in known.alerts if kind_of(alert).is_heat]
    monitored = {*zip(days["turbine"], days["component"], strict=True)}
    monitored |= {(alert.turbine, alert.component) for alert in heat}
    still_open, ranks = open_alerts(known.alerts, known.health), _ranks(known, farm)
    hot = {(alert.turbine, alert.component) for alert in heat if alert.closed_at is None}

    def judged(match: MatchedFailure) -> Eve:
        its = [alert for alert in still_open if alert.turbine == match.turbine]
        on_part = [alert for alert in its if alert.component == match.component]
        alike = [part in hot for part in monitored if part[1] == match.component]
        rows = (days["turbine"] == match.turbine) & (days["component"] == match.component)
        return Eve(
            *(match.turbine, match.component, match.time, match.remarks),
            outcome=_outcome(match),
            trained_until=known.detector.train_until,
            open_alert=match.open_alert,
            recent_alert=match.alert,
            other_alerts=tuple(alert for alert in on_part if not kind_of(alert).is_heat),
            elsewhere=tuple(alert for alert in its if alert not in on_part),
            rank=ranks.get(match.turbine),
            turbines=len(ranks) if match.turbine in ranks else None,
            chance=float(np.mean(alike)) if match.monitored else None,
            time_in_alert=float(days["in_alert"][rows].mean()) if rows.any() else None,
        )

    # The earlier entries too, since a closed alert counts for the next one only.
    so_far = pd.concat([farm.failures[farm.failures["time"] < known.time], entries])
    return [judged(match) for match in match_failures(so_far, heat, monitored)[-len(entries) :]]


def _outcome(match: MatchedFailure) -> Outcome:
    if not match.monitored:
        return "not monitored"
    return "open" if match.open_alert else "closed again" if match.alert else "missed"


def part_days(health: pd.DataFrame, alerts: Iterable[Alert]) -> pd.DataFrame:
    """The rows of `health` that have a verdict or an open heat alert, with the flag `in_alert`."""
    in_alert, day_ends = np.zeros(len(health), bool), pd.DatetimeIndex(health["day"]) + DAY
    rows_of = health.groupby(["turbine", "component"], observed=True).indices
    for alert in (each for each in alerts if kind_of(each).is_heat):
        rows = np.asarray(rows_of.get((alert.turbine, alert.component), []), int)
        ends = day_ends[rows]
        is_over = ends >= alert.closed_at if alert.closed_at else np.False_
        in_alert[rows] |= (ends >= alert.raised_at) & ~is_over
    return health.assign(in_alert=in_alert)[health["health"].notna() | in_alert]


def _ranks(known: Known, farm: CleanFarm) -> dict[str, float]:
    """Each turbine's place in the report's ranking, among those that have sent data so far."""
    data, power = farm.data.between(None, known.time), latest_power(known.performance)
    started = [n for n, its in zip(data.turbines, data.state, strict=True) if its.any()]
    components = farm.config.monitored_components

    def places(turbines: Sequence[str]) -> dict[str, int]:
        ranked = rank_turbines(turbines, components, known.health, known.alerts, None, power)
        return {status.turbine: place for place, status in enumerate(ranked, start=1)}

    # Turbines that nothing tells apart share their mean place, or names would decide.
    forward, backward = places(started), places(started[::-1])
    return {name: (forward[name] + backward[name]) / 2 for name in started}
