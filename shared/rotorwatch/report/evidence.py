"""The evidence for an alert, cut from a farm's scores: its course in time, and against power."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import observed_median
from rotorwatch.cleaning.hourly import HOUR, Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.alerts.spread import measure_spread, phase_columns
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.fleet.stage import peer_groups
from rotorwatch.detection.scoring.days import days_of
from rotorwatch.detection.scoring.level_change import LevelChange
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config import FarmConfig
from rotorwatch.report.charts.downsample import even_positions
from rotorwatch.report.charts.evidence_chart import MAX_POINTS, evidence_chart
from rotorwatch.report.charts.figure import Json
from rotorwatch.report.charts.phase_chart import phase_chart
from rotorwatch.report.charts.power_chart import power_chart
from rotorwatch.report.power_bins import alert_periods, power_bins

BEFORE = pd.Timedelta(days=90)  # enough to see a slow fault leave the baseline
AFTER = pd.Timedelta(days=30)  # enough to see whether a repair held
_MOST_PEERS = 24  # their median is steady enough, and a large farm has many alerts to draw


@dataclass(frozen=True)
class Evidence:
    """The charts of one signal of an alert, as the macro `evidence` shows them."""

    signal: str
    chart: Json  # against time
    power_chart: Json | None  # None where too few hours were measured
    has_residual: bool  # or else `chart` shows the standing
    peers: int  # behind the charts
    all_peers: int
    phase_chart: Json | None = None  # for an alert on uneven phases


def evidence_of(
    alert: Alert,
    signal: str,
    scores: Scores,
    conditions: Hourly | None,
    peers: Sequence[str],
    failures: pd.DataFrame,
    config: FarmConfig,
    max_points: int = MAX_POINTS,
    detector: Detector | None = None,
) -> Evidence:
    """`conditions` has the turbines and hours of `scores`, which may hold only some `peers`.

    The chart of phases needs the `detector`, and all phases in `scores`.
    """
    zone, window_days = config.zone, config.alerts.window_days
    rows = np.flatnonzero(np.isin(scores.turbines, peers)).tolist()
    rows = [rows[n] for n in even_positions(len(rows), _MOST_PEERS)]
    logged = on_component(failures, alert.turbine, alert.component)
    series = alert_series(scores, alert, signal, rows)
    chart = evidence_chart(
        series,
        alert.raised_at,
        alert.closed_at,
        logged,
        window_days=window_days,
        zone=zone,
        max_points=max_points,
        changes=on_signal(scores.changes, alert.turbine, signal),
    )
    by_power = phases = None
    if conditions and config.rated_power_kw:
        if kind_of(alert).is_farm_wide:
            subject, own, others = "Median turbine", rows, []
        else:
            subject, own, others = alert.turbine, [scores.turbines.index(alert.turbine)], rows
        record = scores.hours[0], scores.hours[-1] + HOUR
        periods = alert_periods(alert, repairs_of(logged, alert), record, window_days)
        measured = scores.measured[..., _column(scores, signal)]
        bins = power_bins(measured, conditions, own, others, periods, config.rated_power_kw)
        by_power = power_chart(bins, subject, alert.closed_at is None, zone)
        if detector and kind_of(alert).chart == "phases":
            known = scores, conditions, failures, detector
            phases = _phases(alert, peers, *known, config.rated_power_kw, zone)
    return Evidence(signal, chart, by_power, "expected" in series, len(rows), len(peers), phases)


def _phases(
    alert: Alert,
    peers: Sequence[str],
    scores: Scores,
    conditions: Hourly,
    failures: pd.DataFrame,
    detector: Detector,
    rated_power_kw: float,
    zone: str,
) -> Json | None:
    """From the same spread that raises the alert. None if the phases are no longer mapped."""
    if not (columns := phase_columns(scores.signals, alert.component)):
        return None
    levels, types = detector.levels(scores, failures), detector.fleet.types
    spread = measure_spread(conditions, scores, columns, levels, types, rated_power_kw)
    days, names = days_of(scores.hours), [scores.signals[s].signal for s in columns]
    shown = days.slice_indexer(
        alert.raised_at - BEFORE, alert.closed_at and alert.closed_at + AFTER
    )
    t, rows = scores.turbines.index(alert.turbine), np.flatnonzero(np.isin(scores.turbines, peers))
    return phase_chart(alert, spread, t, rows.tolist(), names, days, shown, zone)


def on_signal(changes: Iterable[LevelChange], turbine: str, signal: str) -> list[LevelChange]:
    return [change for change in changes if change.turbine == turbine and signal in change.signals]


def peers_of(alert: Alert, turbines: Sequence[str], types: Mapping[str, str]) -> list[str]:
    """The other turbines of its type; all, for a farm-wide alert or a model that knows no types."""
    if kind_of(alert).is_farm_wide:
        return list(turbines)
    return same_type(alert.turbine, turbines, types)


def same_type(turbine: str, turbines: Sequence[str], types: Mapping[str, str]) -> list[str]:
    """The other turbines of its type; all others, if no types are known."""
    groups = [[turbines[t] for t in rows] for rows in peer_groups(turbines, types)]
    group = next((names for names in groups if turbine in names), [] if types else turbines)
    return [name for name in group if name != turbine]


def on_component(failures: pd.DataFrame, turbine: str, component: str | None) -> pd.DataFrame:
    """The log's entries on one part, and those on its turbine that name no part."""
    named = failures["component"].array
    return failures[(failures["turbine"].array == turbine) & ((named == component) | (named == ""))]


def repairs_of(failures: pd.DataFrame, alert: Alert) -> pd.Series:
    """The times of the log's entries on the alert's own part."""
    own = failures["turbine"].array == alert.turbine
    return failures["time"][own & (failures["component"].array == alert.component)]


def charted_signal(scores: Scores, alert: Alert) -> str | None:
    """The alert's strongest signal that has scores; ambient and nacelle thermometers have none."""
    scored = {signal.signal for signal in scores.signals}
    return next((name for name in alert.signals if name in scored), None)


def alert_series(scores: Scores, alert: Alert, signal: str, peers: list[int]) -> pd.DataFrame:
    """One signal around an episode, in the columns that `evidence_chart` takes.

    The fleet is the median of the rows `peers`. A farm-wide alert shows the median turbine. An
    outlier, and a part of which nothing is expected, show their standing.
    """
    last = scores.hours[-1] if alert.closed_at is None else alert.closed_at + AFTER
    hours = scores.hours.slice_indexer(alert.raised_at - BEFORE, last)
    column = _column(scores, signal)
    measured = scores.measured[peers, hours, column]
    residual_k = measured - scores.expected[peers, hours, column]

    if kind_of(alert).is_farm_wide:
        typical = observed_median(np.where(np.isnan(residual_k), np.nan, measured))
        columns = {"measured": typical, "expected": typical - observed_median(residual_k)}
        return pd.DataFrame(columns, index=scores.hours[hours])

    own = scores.turbines.index(alert.turbine)
    series = signal_series(
        scores, own, signal, standing=kind_of(alert).is_against_peers, hours=hours
    )
    if peers:
        series["fleet_measured"] = observed_median(measured)
        series["fleet_residual_k"] = observed_median(residual_k)
    return series


def signal_series(
    scores: Scores, t: int, signal: str, *, standing: bool = False, hours: slice = slice(None)
) -> pd.DataFrame:
    """One turbine's columns for `evidence_chart`: its standing if asked, or if it has no other."""
    column = _column(scores, signal)
    at, index = (t, hours, column), scores.hours[hours]
    columns, unknown = {"measured": scores.measured[at]}, np.isnan(scores.expected[at])
    if scores.fleet and (standing or unknown.all()):
        days = scores.fleet.days.get_indexer(index.floor("D"))
        columns["above_fleet_k"] = scores.fleet.above_fleet_k[t, days, column]
    else:
        columns["expected"] = scores.expected[at]
        columns["level"] = np.where(unknown, np.nan, scores.level[at])
        columns["filtered_level"] = np.where(unknown, np.nan, scores.filtered_level[at])
    return pd.DataFrame(columns, index)


def _column(scores: Scores, signal: str) -> int:
    return [scored.signal for scored in scores.signals].index(signal)
