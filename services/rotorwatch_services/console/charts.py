"""The report's charts, drawn from the store.

Long series are thinned to 3,000 points that keep their peaks. A large fleet's line is from a
sample.
"""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from sqlalchemy import Connection

from rotorwatch.cleaning.clean import scanned_signals
from rotorwatch.cleaning.hourly import HOUR, hour_range
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.farm.signals import Signal
from rotorwatch.report.breach_evidence import BreachEvidence, breach_evidence, breach_period
from rotorwatch.report.charts.evidence_chart import evidence_chart
from rotorwatch.report.charts.figure import Json, wall_clock
from rotorwatch.report.charts.heat_map import health_grid, heat_map
from rotorwatch.report.evidence import (
    AFTER,
    BEFORE,
    Evidence,
    evidence_of,
    on_component,
    on_signal,
    peers_of,
    repairs_of,
    signal_series,
)
from rotorwatch.report.performance_evidence import (
    PerformanceEvidence,
    evidence_period,
    performance_evidence,
)
from rotorwatch.report.power_bins import CONDITIONS, alert_periods
from rotorwatch.wording import label
from rotorwatch_services.console.pages import zone_of
from rotorwatch_services.farms.models import active_detector
from rotorwatch_services.farms.records import Farm, Turbine
from rotorwatch_services.results.blocks import (
    load_comparison,
    load_hourly,
    load_performance,
    load_scores,
)
from rotorwatch_services.results.breaches import stored_breaches
from rotorwatch_services.results.level_changes import load_changes
from rotorwatch_services.stops.timeline import load_stops

# What one page reads. A large farm's median is drawn from an even sample of its turbines.
_TURBINE_HOURS = 75_000
_FEWEST_TURBINES = 4


def alert_evidence(
    db: Connection,
    farm: Farm,
    alert: Alert,
    signal: Signal,
    turbines: dict[str, Turbine],
    failures: pd.DataFrame,
) -> Evidence | None:
    own = [] if kind_of(alert).is_farm_wide else [turbines.get(alert.turbine)]
    if farm.judged_until is None or not turbines or None in own:
        return None
    record = min(t.first_sample_at for t in turbines.values()), farm.judged_until
    window_days = farm.config.alerts.window_days
    periods = alert_periods(alert, repairs_of(failures, alert), record, window_days)
    first = max(min(alert.raised_at - BEFORE, *(start for start, _ in periods.values())), record[0])
    last = min(farm.judged_until - HOUR, (alert.closed_at or farm.judged_until) + AFTER)
    if last < max(first, alert.raised_at - BEFORE):
        return None
    hours = hour_range(first, last)
    config, types, detector = farm.config, {}, None
    if farm.active_model:  # rated power and types may have been inferred in training
        detector = active_detector(db, farm)
        config = config.model_copy(update={"rated_power_kw": detector.config.rated_power_kw})
        types = detector.fleet.types
    peers = peers_of(alert, list(turbines), types)
    signals, sample = [signal], _even_sample(peers, len(hours))
    if kind_of(alert).chart == "phases":  # its limit goes by all peers
        signals = [s for s in farm.config.signals.values() if s.component == signal.component]
        signals, sample = [s for s in signals if s.monitored], peers
    shown = [*filter(None, own), *(turbines[name] for name in sample)]
    conditions = [s for s in farm.config.signals.values() if s.quantity in CONDITIONS]
    data = load_hourly(db, shown, [*signals, *conditions], hours)
    learned_k = detector.learned_k(data.turbines, signals) if detector else None
    scores = load_scores(db, shown, signals, hours, data, filtered_of=len(own), learned_k=learned_k)
    scores = replace(scores, changes=tuple(load_changes(db, shown).values()))
    if own:  # it comes first, and only its standing is drawn
        scores = replace(scores, fleet=load_comparison(db, shown[:1], scores))
    return evidence_of(
        alert, signal.signal, scores, data, peers, failures, config, detector=detector
    )


def evidence_on_performance(
    db: Connection, farm: Farm, alert: Alert, turbines: dict[str, Turbine]
) -> PerformanceEvidence | None:
    if farm.judged_until is None or alert.turbine not in turbines:
        return None
    record = min(t.first_sample_at for t in turbines.values()).floor("h"), farm.judged_until
    start, end = evidence_period(alert, record)
    hours = hour_range(min(max(start, record[0]), end - HOUR), end - HOUR)
    others = [name for name in turbines if name != alert.turbine]
    shown = [turbines[name] for name in (alert.turbine, *_even_sample(others, 3 * len(hours)))]
    data = load_hourly(
        db, shown, [s for s in scanned_signals(farm.config) if not s.monitored], hours
    )
    stops = load_stops(db, farm, start - HOUR, end, shown, "forced_outage")
    found = load_performance(db, shown, hours)
    return performance_evidence(alert, found, data, stops, zone_of(farm))


def evidence_of_breach(
    db: Connection, farm: Farm, alert: Alert, turbines: dict[str, Turbine]
) -> BreachEvidence | None:
    if farm.judged_until is None or alert.turbine not in turbines:
        return None
    record = min(t.first_sample_at for t in turbines.values()), farm.judged_until
    start, end = breach_period(alert, record, zone_of(farm))
    hours = hour_range(min(start, end - HOUR), end - HOUR)
    types = active_detector(db, farm).fleet.types if farm.active_model else {}
    peers = peers_of(alert, list(turbines), types)
    shown = [turbines[name] for name in (alert.turbine, *_even_sample(peers, len(hours)))]
    return breach_evidence(alert, stored_breaches(db, farm, shown, hours), len(peers))


def _even_sample(names: Sequence[str], hours: int) -> list[str]:
    count = min(len(names), max(_TURBINE_HOURS // hours, _FEWEST_TURBINES))
    return [names[n * len(names) // count] for n in range(count)]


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
    scores = replace(scores, fleet=load_comparison(db, [turbine], scores))
    chart = evidence_chart(
        signal_series(scores, 0, signal.signal),
        hours[0],
        None,
        on_component(failures, turbine.name, signal.component),
        window_days=farm.config.alerts.window_days,
        zone=zone,
        changes=on_signal(load_changes(db, [turbine]).values(), turbine.name, signal.signal),
    )
    shade, *event_lines = chart["layout"]["shapes"]
    spans = [
        {"x0": wall_clock(a.raised_at, zone), "x1": wall_clock(a.closed_at or hours[-1], zone)}
        for a in alerts
        if a.component == signal.component
    ]
    shades = [shade | span | {"showlegend": n == 0} for n, span in enumerate(spans)]
    chart["layout"]["shapes"] = shades + event_lines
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
