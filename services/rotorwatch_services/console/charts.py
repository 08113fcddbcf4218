"""The report's charts, drawn from the store."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.hourly import HOUR, hour_range
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.signals import Signal
from rotorwatch.report.charts.evidence_chart import evidence_chart
from rotorwatch.report.charts.figure import Json, wall_clock
from rotorwatch.report.charts.heat_map import health_grid, heat_map
from rotorwatch.report.evidence import AFTER, BEFORE, alert_series
from rotorwatch.report.wording import label
from rotorwatch_services.console.pages import zone_of
from rotorwatch_services.store.blocks import load_scores
from rotorwatch_services.store.farms import Farm, Turbine

# What one page reads. A large farm's median is drawn from an even sample of its turbines.
_TURBINE_HOURS = 75_000
_FEWEST_TURBINES = 4


@dataclass(frozen=True)
class Evidence:
    chart: Json
    peers: int  # in the fleet's median
    all_peers: int


def alert_evidence(
    db: Connection,
    farm: Farm,
    alert: Alert,
    signal: Signal,
    turbines: dict[str, Turbine],
    failures: pd.DataFrame,
) -> Evidence | None:
    own = [] if alert.kind == "fleet_wide" else [turbines.get(alert.turbine)]
    if farm.judged_until is None or not turbines or None in own:
        return None
    first = max(alert.raised_at - BEFORE, min(t.first_sample_at for t in turbines.values()))
    last = min(farm.judged_until - HOUR, (alert.closed_at or farm.judged_until) + AFTER)
    if last < first:
        return None
    hours = hour_range(first, last)
    peers = [turbine for turbine in turbines.values() if turbine not in own]
    count = min(len(peers), max(_TURBINE_HOURS // len(hours), _FEWEST_TURBINES))
    sample = [peers[n * len(peers) // count] for n in range(count)]
    scores = load_scores(db, [*filter(None, own), *sample], [signal], hours)
    chart = evidence_chart(
        alert_series(scores, alert, signal.signal),
        alert.raised_at,
        alert.closed_at,
        _on_component(failures, alert.turbine, alert.component),
        window_days=farm.config.alerts.window_days,
        zone=zone_of(farm),
    )
    return Evidence(chart, count, len(peers))


def signal_history(
    db: Connection,
    farm: Farm,
    turbine: Turbine,
    signal: Signal,
    alerts: Sequence[Alert],
    failures: pd.DataFrame,
) -> Json:
    """All of one signal, with each alert on its component shaded."""
    hours, zone = hour_range(turbine.first_sample_at, turbine.last_sample_at), zone_of(farm)
    scores = load_scores(db, [turbine], [signal], hours)
    levels = {"level": scores.level, "filtered_level": scores.filtered_level}
    columns = {"measured": scores.measured, "expected": scores.expected}
    columns |= {name: np.where(scores.verdict, each, np.nan) for name, each in levels.items()}
    chart = evidence_chart(
        pd.DataFrame({name: values[0, :, 0] for name, values in columns.items()}, hours),
        hours[0],
        None,
        _on_component(failures, turbine.name, signal.component),
        window_days=farm.config.alerts.window_days,
        zone=zone,
    )
    shade, *failure_lines = chart["layout"]["shapes"]
    spans = [
        {"x0": wall_clock(a.raised_at, zone), "x1": wall_clock(a.closed_at or hours[-1], zone)}
        for a in alerts
        if a.component == signal.component
    ]
    shades = [shade | span | {"showlegend": n == 0} for n, span in enumerate(spans)]
    chart["layout"]["shapes"] = shades + failure_lines
    return chart


def component_history(
    farm: Farm,
    turbine: Turbine,
    components: Sequence[str],
    health: pd.DataFrame,
    failures: pd.DataFrame,
) -> Json:
    """A turbine's health with a row per component, and the log's entries on their rows."""
    days, grid = health_grid(health, [turbine.name], components)
    own = failures[failures["turbine"] == turbine.name]
    marks = own.assign(turbine=own["component"].map(label))
    return heat_map(grid[:, 0], [*map(label, components)], days, marks, zone=zone_of(farm))


def _on_component(failures: pd.DataFrame, turbine: str, component: str | None) -> pd.DataFrame:
    return failures[(failures["turbine"] == turbine) & failures["component"].isin([component, ""])]
