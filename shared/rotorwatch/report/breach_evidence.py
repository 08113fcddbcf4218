"""The evidence for an alert of a limit or a rule: readings, hours by month and warnings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_median
from rotorwatch.cleaning.hourly import DAY, HOUR, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kinds.limit import LimitedPart
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.detection.breaches.table import NO_READING, Breaches
from rotorwatch.report.charts.figure import (
    BLUE,
    GREY,
    ORANGE,
    RULE,
    TOP_LEGEND,
    WARM,
    Json,
    base_layout,
    packed,
    plain,
    wall_clock,
    wall_clocks,
)
from rotorwatch.wording import days_between

_MONTHS, _AFTER = 12, 30 * DAY
_HOURLY_UP_TO = 21 * 24  # a shorter record is drawn by the hour, and a longer one by the day


@dataclass(frozen=True)
class Month:
    """Hours above the limit, or with the rule's condition true. NaN without readings."""

    name: str
    hours: float
    peers_median: float
    peers_most: float
    warnings: int


@dataclass(frozen=True)
class BreachEvidence:
    """As the template `breach_evidence.html` shows it."""

    subject: str  # a signal, or what a rule compares
    chart: Json | None  # None for a warning on a part that has no limit
    months: list[Month]
    warnings: list[dict[str, Any]]  # the message, code, times and period of each
    peers: int
    all_peers: int


def breach_period(
    alert: Alert, record: tuple[pd.Timestamp, pd.Timestamp], zone: str
) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Twelve months of the farm's calendar, to a month after the alert closed, within `record`."""
    end = min(record[1], (alert.closed_at or record[1]) + _AFTER)
    month = (end - HOUR).tz_convert(zone).tz_localize(None).to_period("M") - (_MONTHS - 1)
    start = month.start_time.tz_localize(zone, True, "shift_forward").tz_convert("UTC")
    return max(start.ceil("h"), record[0].floor("h")), end


def breach_evidence(
    alert: Alert, breaches: Breaches, all_peers: int | None = None
) -> BreachEvidence | None:
    """None if its rule is gone. Give `all_peers` if `breaches` hold only a sample of them."""
    config, zone, t = breaches.config, breaches.config.zone, breaches.turbines.index(alert.turbine)
    span = hour_slice(
        breaches.hours, *breach_period(alert, (breaches.hours[0], breaches.hours[-1] + HOUR), zone)
    )
    hours, part = breaches.hours[span], LimitedPart(breaches, alert.turbine, alert.component)
    group = next((rows for rows in breaches.peer_groups if t in rows), [])
    rows, threshold, is_upper = [t, *(row for row in group if row != t)], None, True
    if alert.rule is None:
        names = sorted(part.limits_c, key=lambda name: name not in alert.signals[:1])
        columns, subject = [breaches.signals.index(name) for name in names], "".join(names[:1])
        threshold = part.limits_c.get(subject)
    elif rule := config.rule_named(alert.rule):
        columns, subject = [breaches.column_of(rule)], rule.subject_text
        rows = [row for row in rows if row == t or rule.applies_to(breaches.turbines[row])]
        _, threshold, is_upper = rule.subject
    else:
        return None

    chart = None
    if columns:
        values = breaches.value[rows, span, columns[0]]
        chart = _chart(alert, values, hours, threshold, is_upper, zone)
    at = part.warnings["hour"].to_numpy(int)
    is_shown = (at >= span.start) & (at < span.stop)
    return BreachEvidence(
        subject,
        chart,
        _months(breaches, rows, span, columns, at[is_shown] - span.start),
        _warnings(part.warnings[is_shown], zone) if is_shown.any() else [],
        len(rows) - 1,
        len(rows) - 1 if all_peers is None else all_peers,
    )


def _warnings(logged: pd.DataFrame, zone: str) -> list[dict[str, Any]]:
    """Each with its latest wording, the most frequent first."""
    by_name: dict[str, list[Any]] = {}
    for entry in logged[["name", "message", "code", "start"]].itertuples():
        by_name.setdefault(str(entry.name), []).append(entry)
    return [
        {
            "message": entries[-1].message,
            "code": entries[-1].code,
            "times": len(entries),
            "period": days_between(entries[0].start, entries[-1].start, zone),
        }
        for entries in sorted(by_name.values(), key=len, reverse=True)
    ]


def _months(
    breaches: Breaches, rows: list[int], span: slice, columns: list[int], warned_at: np.ndarray
) -> list[Month]:
    """`rows` are the turbine and then its peers, and `warned_at` are positions within `span`."""
    local = breaches.hours[span].tz_convert(breaches.config.zone)
    starts = np.flatnonzero(np.diff(local.month, prepend=0))

    def by_month(values: np.ndarray) -> np.ndarray:
        hourly = np.zeros((len(rows), len(local)), values.dtype)
        for column in columns:
            np.maximum(hourly, values[rows, span, column], out=hourly)
        return np.add.reduceat(hourly, starts, axis=1, dtype=np.int32)

    known = by_month(breaches.state) != NO_READING
    hours = np.where(known, by_month(breaches.steps) / STEPS_AN_HOUR, np.nan)
    peers = hours[1:] if len(rows) > 1 else np.full_like(hours, np.nan)
    warnings = np.bincount(starts.searchsorted(warned_at, "right") - 1, minlength=len(starts))
    figures = hours[0], observed_median(peers), np.fmax.reduce(peers), warnings
    names = local[starts].strftime("%b %Y")
    return [Month(*each) for each in zip(names, *(f.tolist() for f in figures), strict=True)]


def _chart(
    alert: Alert,
    values: Floats,
    hours: pd.DatetimeIndex,
    threshold: float | None,
    is_upper: bool,
    zone: str,
) -> Json:
    """`values` are (the turbine and then its peers, hour)."""
    step = 1 if len(hours) <= _HOURLY_UP_TO else 24
    extreme = np.fmax if is_upper else np.fmin
    extremes = extreme.reduceat(values, np.arange(0, len(hours), step), axis=1)
    what = f"{'highest' if is_upper else 'lowest'} of each {'hour' if step == 1 else 'day'}"
    times = wall_clocks(hours[::step], zone)

    def line(name: str, y: Floats, colour: str, width: float) -> Json:
        style = {"mode": "lines", "line": {"color": colour, "width": width}}
        return {"type": "scatter", "name": plain(name), "x": times, "y": packed(y)} | style

    traces = [line(f"{alert.turbine}, {what}", extremes[0], BLUE, 1.6)]
    if len(values) > 1:
        traces.insert(0, line("Median of its peers", observed_median(extremes[1:]), GREY, 1))
    if threshold is not None:
        name = "Threshold" if alert.rule else "Limit"
        traces.insert(0, line(name, np.full(len(times), threshold), ORANGE, 1.2))
    in_alert = max(alert.raised_at, hours[0]), alert.closed_at or hours[-1] + HOUR
    x0, x1 = (wall_clock(time, zone) for time in in_alert)
    shade = {"type": "rect", "yref": "paper", "x0": x0, "x1": x1, "y0": 0, "y1": 1}
    shade |= {"fillcolor": WARM[0], "opacity": 0.35, "line": {"width": 0}, "layer": "below"}
    y_axis = {"gridcolor": RULE, "zeroline": False, "hoverformat": ".4~g", "fixedrange": True}
    layout = base_layout(300) | {
        "margin": {"l": 56, "r": 12, "t": 36, "b": 36},
        "legend": TOP_LEGEND,
        "hovermode": "x unified",
        "xaxis": {"type": "date", "gridcolor": RULE},
        "yaxis": y_axis | {"ticksuffix": "" if alert.rule else " °C", "automargin": True},
        "shapes": [shade | {"name": "In alert", "showlegend": True}],
    }
    return {"data": traces, "layout": layout}
