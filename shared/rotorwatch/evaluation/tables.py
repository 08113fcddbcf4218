"""An evaluation as tables of text, which the terminal and the page both show."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass

from rotorwatch.evaluation.evaluate import STANDARD, Evaluation
from rotorwatch.evaluation.injection import DetectionRate
from rotorwatch.evaluation.intervals import Estimate, poisson
from rotorwatch.evaluation.logged import FailureLogMetrics
from rotorwatch.evaluation.performance import CLOSE_ENOUGH, SOON_DAYS, PerformanceEvaluation
from rotorwatch.evaluation.performance_faults import FAULT_DAYS, LOSS
from rotorwatch.evaluation.unseen_turbines import UnseenTurbines
from rotorwatch.prognosis.held_out import CAP_DAYS
from rotorwatch.triage.outcomes import WARNING_DAYS
from rotorwatch.wording import MISSING, counted, day, label

Row = tuple[str, ...]
_DETECTION = "Cases", "Found, %", "Lead, days", "Kept, %", "Elsewhere"


@dataclass(frozen=True)
class ResultTable:
    key: str  # its anchor on the page, and that of its charts
    title: str
    hint: str
    headers: Row
    rows: list[Row]
    text_columns: int = 1  # the rest are numbers
    detail: bool = False  # left out of the terminal


def number(value: float, digits: int = 0, scale: float = 1) -> str:
    return MISSING if math.isnan(value) else f"{value * scale:z,.{digits}f}"


def ranged(estimate: Estimate, digits: int = 0, scale: float = 1) -> str:
    """An estimate with its interval, as `62 (48 to 74)`."""
    value, low, high = (
        number(each, digits, scale) for each in (estimate.value, estimate.low, estimate.high)
    )
    return value if low == high else f"{value} ({low} to {high})"


def headline(result: Evaluation) -> str:
    if result.performance and not result.burden.turbine_years:
        rate = f"{result.performance.per_turbine_year.value:.1f} alerts per turbine-year"
        shares = [each.soon.value for each in result.performance.injected if each.name == LOSS.name]
        if not shares:
            return f"{rate}; no injected loss could be counted"
        return (
            f"{shares[0] * 100:.0f} % of injected 5 % losses found in {SOON_DAYS} days, at {rate}"
        )
    rate = f"{result.burden.per_turbine_year.value:.1f} alerts per turbine-year"
    if not result.standard or not result.standard.detection.cases:
        return f"{rate}; no injected ramp could be counted"
    share = result.standard.detection.share_found.value
    return f"{share * 100:.0f} % of injected {STANDARD.size_k:+g} K ramps found, at {rate}"


def tables(result: Evaluation) -> list[ResultTable]:
    """Every table that has a row, in the order of the page."""
    if not result.burden.turbine_years:
        return [table for table in performance_tables(result.performance) if table.rows]
    every = (
        *_injected(result),
        *performance_tables(result.performance),
        _diagnosis(result),
        *_real(result),
        *_model(result),
        _remaining_life(result),
        *unseen_tables(result.unseen_turbines),
    )
    return [table for table in every if table.rows]


def _detection(name: str, each: DetectionRate) -> Row:
    return (
        name,
        str(each.cases),
        ranged(each.share_found, scale=100),
        ranged(each.lead_days),
        number(each.share_kept, scale=100),
        str(sum(each.elsewhere.values())),
    )


def _injected(result: Evaluation) -> Iterator[ResultTable]:
    yield ResultTable(
        "injected",
        "Injected faults",
        "Faults added to this farm's measured temperatures. Found: the right kind of alert on the "
        "right turbine and component before the fault's end, 60 days after its start (14 for a "
        "sensor fault). A part that is hot from the first day must be called hotter than its "
        "peers in the first 14 days of monitoring, and is tried only in a large enough fleet. One "
        "sensor: the heat reaches only one of the component's sensors. Lead: the median time left "
        "until the end. Kept: the share of the heat that shows in the residual. Elsewhere: other "
        "alerts that the faults caused. A case counts only if no such alert was open without the "
        "fault.",
        ("Fault", *_DETECTION),
        [_detection(each.name, each.detection) for each in result.injected],
    )
    parts = (result.standard, ""), (result.other_components, " (apart)")
    yield ResultTable(
        "components",
        f"{STANDARD.name}, by component",
        "Components marked apart have cases of their own, and are in no other injected figure.",
        ("Component", *_DETECTION),
        [
            _detection(label(name) + mark, each)
            for injected, mark in parts
            if injected
            for name, each in injected.by_component.items()
        ],
    )
    swept = [each for each in result.injected if each.curve]
    yield ResultTable(
        "curve",
        "Faults found against alerts",
        "Every limit multiplied by one factor; 1 is the farm as configured. Alerts are all "
        "overheating alerts on the untouched data, real faults included. Lower limits leave fewer "
        "cases that count.",
        ("Limits", "Alerts per turbine-year", "Time in alert, %", *(f"{e.name}, %" for e in swept)),
        [
            (
                f"\N{MULTIPLICATION SIGN} {points[0].strictness:g}",
                ranged(points[0].burden.per_turbine_year, 1),
                ranged(points[0].burden.time_in_alert, 1, 100),
                *(ranged(point.detection.share_found, scale=100) for point in points),
            )
            for points in zip(*(each.curve for each in swept), strict=True)
        ],
        detail=True,
    )


def performance_tables(result: PerformanceEvaluation | None) -> Iterator[ResultTable]:
    if result is None:
        return
    yield ResultTable(
        "performance",
        "Injected faults of performance",
        f"Each lasts {FAULT_DAYS} days, on a turbine with nearly all of its data. Alone: found, "
        "and the turbine got no other alert, such as a loss for a wrong anemometer. Energy: how "
        "far the alerts' lost energy is off in sum, and the share of cases in which it is within "
        f"{CLOSE_ENOUGH * 100:.0f} %. Elsewhere: alerts that the faults caused on other turbines.",
        (
            *("Fault", "Cases", f"Found in {SOON_DAYS} days, %", "Found, %", "Alone, %"),
            *("Median days", "Energy off, %", "Energy close, %", "Elsewhere"),
        ),
        [
            (
                *(each.name, str(each.cases), ranged(each.soon, scale=100)),
                *(number(share.value, scale=100) for share in (each.at_all, each.rightly)),
                *(number(each.median_days), number(each.energy_error, scale=100)),
                *(number(each.energy_close.value, scale=100), str(each.elsewhere)),
            )
            for each in result.injected
        ],
    )
    yield ResultTable(
        "performance-alerts",
        "Alerts on performance in the untouched data",
        f"In {result.turbine_years:.1f} turbine-years, real faults included.",
        ("Kind", "Alerts", "Per turbine-year"),
        [
            (label(kind), str(count), ranged(poisson(count, result.turbine_years), 2))
            for kind, count in (result.alerts | {"all": sum(result.alerts.values())}).items()
        ],
    )
    yield ResultTable(
        "performance-logged",
        "Logged failures after an alert on performance",
        f"Any such alert on the same turbine in the {WARNING_DAYS} days before. By chance: if the "
        "failures had come on any monitored day and turbine.",
        ("Component", "Failures", "Preceded", "By chance"),
        [
            (
                label(e.component or "not named"),
                str(e.failures),
                str(e.preceded),
                number(e.by_chance, 1),
            )
            for e in result.logged
        ],
    )


def _diagnosis(result: Evaluation) -> ResultTable:
    return ResultTable(
        "diagnosis",
        "Diagnosis of injected faults",
        "The ontology's answer when the turbine's first new alert is raised. Component: the right "
        "one comes first. Sensor: a sensor fault is told from real heat. Beside each are the "
        "alert's own component or kind, and always giving the commonest answer.",
        (
            *("Fault", "Detected", "Unknown"),
            *("Component, %", "Alert", "Majority", "Sensor, %", "Alert", "Majority"),
        ),
        [
            (
                *(e.name, str(e.detected), str(e.unknown)),
                ranged(e.diagnosis.component, scale=100),
                *(number(by.component.value, scale=100) for by in (e.alert_alone, e.majority)),
                ranged(e.diagnosis.sensor, scale=100),
                *(number(by.sensor.value, scale=100) for by in (e.alert_alone, e.majority)),
            )
            for e in result.diagnosis
        ],
    )


def _real(result: Evaluation) -> Iterator[ResultTable]:
    zone = result.config.zone
    if result.logged:
        yield from _logged("logged", "forward in time", result.logged, zone)
    if result.logged_leaving_one_out:
        yield from _logged("left-out", "one turbine left out", result.logged_leaving_one_out, zone)
    if care := result.care:
        figures = care.score, care.coverage, care.accuracy, care.reliability, care.earliness
        yield ResultTable(
            "care",
            "CARE score",
            f"On {care.anomalous_datasets} stretches of 90 days that end in a logged failure and "
            f"{care.normal_datasets} without one, with the paper's earliness. A coin scores 0.5. "
            "It cannot be compared with scores on the CARE data set.",
            ("CARE", "Coverage", "Accuracy", "Reliability", "Earliness"),
            [tuple(number(figure, 2) for figure in figures)],
            text_columns=0,
        )


def _logged(key: str, how: str, logged: FailureLogMetrics, zone: str) -> Iterator[ResultTable]:
    measures = (
        *(f"Hits, of {len(logged.entries)}", "Hits, %", "Median lead, days"),
        *("Unexplained per turbine-year", "Time in alert, %", "Savings, thousands"),
    )
    columns = [
        (
            f"{round(record.hits, 1):g}",
            ranged(record.share_hit, scale=100),
            ranged(record.lead_days),
            ranged(record.unexplained_per_turbine_year, 1),
            ranged(record.time_in_alert, 1, 100),
            ranged(record.savings, scale=0.001),
        )
        for record in (logged.alerts, logged.random, logged.never)
    ]
    yield ResultTable(
        key,
        f"Logged failures, {how}",
        "A hit is a heat alert on that component that was open on the eve, or was raised in the "
        f"{WARNING_DAYS} days before the entry. "
        f"As many alerts at random do as well or better in {logged.p_value * 100:.1f} % of "
        f"draws. Entries outside what was monitored, and left out: {logged.left_out}.",
        ("Measure", "Rotorwatch", "Random alerts", "No alerts"),
        [row for row in zip(measures, *columns, strict=True) if set(row[1:]) != {MISSING}],
    )
    yield ResultTable(
        f"{key}-entries",
        f"Each logged failure, {how}",
        "Planned work and faults that give off no heat show no warning in temperatures.",
        (
            "Date",
            "Turbine",
            "Component",
            "Log entry",
            "Open on the eve",
            f"Raised within {WARNING_DAYS} days",
            "Lead, days",
        ),
        [
            (
                *(day(e.time, zone), e.turbine, label(e.component), e.remarks),
                *("Yes" if flag else "No" for flag in (e.is_open_on_eve, e.is_recent)),
                number(e.lead_days),
            )
            for e in logged.entries
        ],
        text_columns=6,
        detail=True,
    )


def _model(result: Evaluation) -> Iterator[ResultTable]:
    yield ResultTable(
        "residuals",
        "Residuals",
        "MARE: a signal's mean absolute residual while healthy. UHH: that of the 210 days before "
        "a logged failure, divided by it. A low MARE can come from hiding faults. "
        "Wasserstein: how far the residuals of those days lie from the healthy ones.",
        ("Component", "MARE, K", "Largest", "UHH", "Largest", "Wasserstein, K", "Largest"),
        [
            (label(name), *(number(x, 2) for x in astuple(e)))
            for name, e in result.residuals.items()
        ],
    )
    zones = "Healthy, %", "Healthy before, %", "Unhealthy, %"
    configured = result.config.filter.distance, result.config.filter.threshold
    yield ResultTable(
        "filter",
        "Fleet-median filter",
        "The share of the summed anomaly level that is removed. Unhealthy: a component's 210 days "
        "before a logged failure. Healthy: all that is 60 days clear of those. Healthy before: "
        "the last 210 days of that before each failure.",
        ("Distance", "Threshold", *zones, "Failures lost"),
        [
            (
                label(e.distance),
                e.threshold + " (in use)" * ((e.distance, e.threshold) == configured),
                *(number(share, 1, 100) for share in (e.healthy, e.before, e.unhealthy)),
                f"{e.failures_lost} of {e.failures_shown}",
            )
            for e in result.filter
        ],
        text_columns=2,
        detail=True,
    )
    own = result.indicator
    figures = own.monotonicity, own.trendability, own.mean_trendability, own.prognosability
    yield ResultTable(
        "indicator",
        "Health indicator",
        f"The daily excess temperature before {counted(own.runs, 'logged failure')}; 1 is best.",
        ("Monotonicity", "Trendability", "Mean trendability", "Prognosability"),
        [tuple(number(figure, 2) for figure in figures)] if own.runs else [],
        text_columns=0,
    )


def _remaining_life(result: Evaluation) -> ResultTable:
    return ResultTable(
        "remaining-life",
        "Remaining life",
        "A forecast every ten days of each overheating alert, learned and calibrated on the other "
        "turbines. The trend gives none where the excess is not clearly rising. RMSE: of the "
        f"median, with lives capped at {CAP_DAYS} days; beside it, that of a constant on the same "
        "forecasts. Covered: the lives within their 10-90 % interval, which should be 80 %, or "
        "90 % where it has no upper end. Parts that did not fail count for as long as they ran.",
        ("Method", "Forecasts", "Failures", "RMSE, days", "Constant", "Covered, %", "Width, days"),
        [
            (
                label(e.method),
                *(str(count) for count in (e.forecasts, e.failures)),
                *(number(days, 1) for days in (e.rmse_days, e.constant_rmse_days)),
                ranged(e.coverage, scale=100),
                number(e.width_days),
            )
            for e in result.remaining_life
            if e.forecasts
        ],
    )


def unseen_tables(unseen: UnseenTurbines | None) -> Iterator[ResultTable]:
    if not unseen:
        return
    yield ResultTable(
        "unseen-turbines",
        "Diagnosis on unseen turbines",
        f"{counted(unseen.cases, 'failure')} of a known mode that an alert led up to, diagnosed a "
        "day before the failure with what other turbines teach. No answer counts as wrong; a "
        "method with too little data gives none.",
        ("Method", "Answered, %", "Component, %", "Mode, %", "Mode when raised, %"),
        [
            (
                label(name),
                *(number(share.value, scale=100) for share in (e.answered, e.component)),
                *(ranged(share, scale=100) for share in (e.mode, e.mode_when_raised)),
            )
            for name, e in unseen.methods.items()
        ],
    )
    yield ResultTable(
        "fingerprint-zones",
        "Fingerprints before and after failures",
        f"Of {unseen.zone_count} zones on unseen turbines, those judged right: a day flagged in "
        "the three months before a failure, and none in months two to four after it.",
        ("Miner", "Accuracy, %"),
        [(label(miner), ranged(share, scale=100)) for miner, share in unseen.zones.items()],
        detail=True,
    )
    yield ResultTable(
        "groups",
        "Groups found without labels",
        "The adjusted Rand index against the failures' modes: 1 is the same grouping, 0 is chance.",
        ("Grouping", "ARI"),
        [(name, number(ari, 2)) for name, ari in unseen.ari.items()],
        detail=True,
    )
