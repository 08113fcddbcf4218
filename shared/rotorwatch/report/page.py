"""report.html: one self-contained page that opens offline."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.availability.stops import list_stops
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.endings import Ending, ending_of
from rotorwatch.detection.alerts.health import todays_figures
from rotorwatch.detection.alerts.performance.trends import latest_power
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.errors import InputError
from rotorwatch.planning.plan import Plan
from rotorwatch.planning.planner import FarmState, plan_maintenance
from rotorwatch.report.assets import inline_assets, static_text, template_environment
from rotorwatch.report.breach_evidence import BreachEvidence, breach_evidence
from rotorwatch.report.charts.evidence_chart import MAX_POINTS
from rotorwatch.report.charts.figure import Json
from rotorwatch.report.charts.heat_map import HEALTH_EDGES, health_grid, heat_map, worst_health
from rotorwatch.report.data_quality import ever_scored, masked_by_reason, verdict_coverage
from rotorwatch.report.energy import energy_tables
from rotorwatch.report.evidence import Evidence, charted_signal, evidence_of, peers_of
from rotorwatch.report.performance_evidence import PerformanceEvidence, performance_evidence
from rotorwatch.report.repairs.check import Repair, repairs_of_scan
from rotorwatch.report.repairs.shown import repairs_shown
from rotorwatch.scan import ScanResult
from rotorwatch.triage.outcomes import WARNING_DAYS, match_failures
from rotorwatch.triage.ranking import open_alerts
from rotorwatch.triage.turbine_status import headline, leading_shift, rank_turbines
from rotorwatch.wording import label

# Alert charts share a budget of points, so that hundreds of them still fit in an e-mail.
PAGE_POINTS = 40_000
MIN_POINTS = 180
_MOST_BREACH_CHARTS = 50  # one loose rule can raise thousands of alerts


@dataclass(frozen=True)
class AlertChart:
    """An alert with its charts, if it has a signal to draw."""

    alert: Alert
    evidence: Evidence | PerformanceEvidence | BreachEvidence | None


def render_report(
    result: ScanResult, *, simulated: bool = False, repairs: Sequence[Repair] | None = None
) -> str:
    """The HTML of a scan's report. `simulated` adds a banner that says the data is made up.

    Pass `repairs` if they are checked already.
    """
    scores = result.scores
    zone = result.config.zone
    components, monitored = result.config.monitored_components, ever_scored(scores)
    turbines = (*scores.turbines, *result.unmonitored)
    power = latest_power(result.performance)
    statuses = rank_turbines(turbines, components, result.health, result.alerts, monitored, power)
    energy, availability = (
        table[table["month"] >= f"{result.train_until:%Y-%m}"]
        for table in (result.energy, result.availability)
    )
    learned = any(not np.isnan(expected).all() for expected in scores.expected)
    end = scores.hours[-1] + pd.Timedelta(hours=1)
    failures = result.failures[result.failures["time"].between(result.train_until, end)]
    return (
        template_environment()
        .get_template("report.html")
        .render(
            result=result,
            simulated=simulated,
            learned=learned,
            has_heat=bool(scores.signals),
            zone=zone,
            components=components,
            statuses=statuses,
            headline=headline(statuses, result.alerts),
            shift=leading_shift(statuses, result.alerts),
            today=todays_figures(result.health),
            heat_maps=_heat_maps(result, [each.turbine for each in statuses], zone, learned),
            energy=energy_tables(energy, availability, result.config),
            health_edges=HEALTH_EDGES,
            endings=_endings(result),
            alert_charts=_alert_charts(result),
            links={alert: f"alert-{n}" for n, alert in enumerate(result.alerts, start=1)},
            matches=match_failures(failures, result.alerts, monitored),
            repairs=repairs_shown(repairs_of_scan(result) if repairs is None else repairs, zone),
            plan=_plan(result, end),
            warning_days=WARNING_DAYS,
            coverage=verdict_coverage(scores, result.train_until).to_dict("records"),
            masked=masked_by_reason(result.quality).to_dict("records"),
            **inline_assets(static_text("charts.js")),
        )
    )


def _endings(result: ScanResult) -> dict[Alert, Ending]:
    known = result.alerts, result.failures, result.config.zone
    return {alert: ending for alert in result.alerts if (ending := ending_of(alert, *known))}


def _plan(result: ScanResult, end: pd.Timestamp) -> Plan | str:
    """The maintenance plan, or the reason why planning failed, which the report then shows."""
    assessments = {alert: result.assessments.get(alert) for alert in result.alerts}
    try:
        return plan_maintenance(FarmState(result.config, end, assessments, result.wind))
    except InputError as error:
        return str(error)
    except Exception as error:
        logging.getLogger(__name__).exception("Planning failed")
        return f"planning failed with {error!r}."


def _heat_maps(
    result: ScanResult, turbines: Sequence[str], zone: str, learned: bool
) -> list[tuple[str, Json]]:
    if result.health.empty:
        return []
    components = [name for name in result.config.components if name in result.scores.components]
    days, grid = health_grid(result.health, turbines, components)
    logged = result.failures
    views = [("Worst of all components", worst_health(grid, axis=0), logged)] + [
        (label(component), health, logged[logged["component"] == component])
        for component, health in zip(components, grid, strict=True)
    ]
    start = result.train_until if learned else None
    return [
        (name, heat_map(health, turbines, days, failures, zone=zone, monitored_from=start))
        for name, health, failures in views
    ]


def _alert_charts(result: ScanResult) -> list[AlertChart]:
    """Open alerts by urgency, then closed ones from the latest back."""
    still_open = open_alerts(result.alerts, result.health)
    closed = [alert for alert in reversed(result.alerts) if alert.closed_at]
    points = min(max(PAGE_POINTS // max(len(result.alerts), 1), MIN_POINTS), MAX_POINTS)
    uncharted = set([a for a in still_open + closed if kind_of(a).is_breach][_MOST_BREACH_CHARTS:])
    return [
        AlertChart(alert, None) if alert in uncharted else _alert_chart(result, alert, points)
        for alert in still_open + closed
    ]


def _alert_chart(result: ScanResult, alert: Alert, points: int) -> AlertChart:
    scores, types = result.scores, result.detector.fleet.types if result.detector else {}
    if kind_of(alert).is_on_performance and result.performance and result.conditions:
        stops = list_stops(result.timeline)
        inputs = result.performance, result.conditions, stops, result.config.zone
        return AlertChart(alert, performance_evidence(alert, *inputs))
    if kind_of(alert).is_breach and result.breaches:
        return AlertChart(alert, breach_evidence(alert, result.breaches))
    signal = charted_signal(scores, alert)
    if signal is None:
        return AlertChart(alert, None)
    peers = peers_of(alert, scores.turbines, types)
    known = result.conditions, peers, result.failures, result.config
    return AlertChart(alert, evidence_of(alert, signal, scores, *known, points, result.detector))
