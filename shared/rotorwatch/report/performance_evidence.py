"""The evidence for an alert on performance: the curve that moved, and its course in time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, nan_where_missing, observed_median, trailing_sum, wrapped
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.kinds import curves, recurring_stops
from rotorwatch.detection.alerts.kinds.derating import DERATING
from rotorwatch.detection.alerts.kinds.performance import Check
from rotorwatch.detection.alerts.kinds.recurring_stops import STOPS
from rotorwatch.detection.alerts.performance.trends import WINDOW_DAYS
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.performance.power_curve import normalised
from rotorwatch.detection.performance.residuals import settings_of
from rotorwatch.detection.scoring.days import window_mean
from rotorwatch.models.conditions import quantity
from rotorwatch.report.charts.figure import Json
from rotorwatch.report.charts.performance_charts import Curve, course_chart, curve_chart
from rotorwatch.report.evidence import AFTER, BEFORE
from rotorwatch.wording import days_between

Period = tuple[pd.Timestamp, pd.Timestamp]

_SPAN, _YEAR = pd.Timedelta(days=45), pd.Timedelta(days=365)
_MIN_HOURS = 5  # in a bin
_BIN_MS, _POWER_BINS = 0.5, 20
_BY_WIND = curves.POWER, curves.ANEMOMETER, DERATING
_WITNESSES = {"wind_by_neighbours": "By its neighbours", "wind_by_speed": "By its speed"}
_WITNESSES |= {"wind_by_pitch": "By its pitch"}
_COURSES: dict[Check, str] = {
    curves.POWER: "Power against its curve (%)",
    curves.ANEMOMETER: "Anemometer reads high by (%)",
    curves.VANE: "Direction against neighbours (°)",
    curves.PITCH: "Pitch against its curve (°)",
    curves.SPEED: "Speed against its curve (%)",
    curves.YAW: "Change in yaw offset (°)",
    curves.PHASES: "Largest change of a phase (%)",
}


@dataclass(frozen=True)
class PerformanceEvidence:
    """As the macro `evidence` shows it."""

    curve: Json | None  # None for a check without a curve, or with too few hours
    course: Json


def evidence_period(alert: Alert, record: Period) -> Period:
    """The part of the farm's `record` that `performance_evidence` reads."""
    start, end = _course_period(alert, record[1])
    return min(start, _curve_periods(alert, record)["before"][0]), end


def performance_evidence(
    alert: Alert, performance: Performance, data: Hourly, stops: pd.DataFrame, zone: str
) -> PerformanceEvidence:
    """`performance` holds the alert's turbine. The others, also of `data`, are the fleet."""
    record, check, curve = (data.hours[0], data.hours[-1] + HOUR), kind_of(alert), None
    assert isinstance(check, Check)
    if alert.turbine in data.turbines and check not in (STOPS, curves.VANE):
        shown = data.between(*evidence_period(alert, record))
        curve = _curve(alert, check, shown, _curve_periods(alert, record), zone)
    start, end = _course_period(alert, record[1])
    performance = performance.between(start, end + DAY - HOUR)
    return PerformanceEvidence(curve, _course(alert, check, performance, stops))


def _course_period(alert: Alert, data_end: pd.Timestamp) -> Period:
    began = alert.began_at or alert.raised_at
    return began - BEFORE, min(data_end, (alert.closed_at or data_end) + AFTER)


def _curve_periods(alert: Alert, record: Period) -> dict[str, Period]:
    """Seasons move a curve by more than many a fault does. So a long alert's last weeks are set
    against those of a year before, or else its first weeks against those just before it began."""
    began, end = alert.began_at or alert.raised_at, alert.closed_at or record[1]
    if end - began > _SPAN and record[0] <= end - _SPAN - _YEAR and end - _YEAR <= began:
        return {"before": (end - _SPAN - _YEAR, end - _YEAR), "in alert": (end - _SPAN, end)}
    before = max(began - _SPAN, record[0]), began
    return {"before": before, "in alert": (began, min(began + _SPAN, end))}


def _course(alert: Alert, check: Check, performance: Performance, stops: pd.DataFrame) -> Json:
    t = performance.turbines.index(alert.turbine)
    others = np.arange(len(performance.turbines)) != t
    limit = (alert.size_before or 0) + np.sign(alert.size or 0) * (alert.size_limit or 0)
    if check is STOPS:
        faults = recurring_stops.faults_named(stops, alert.status_code)
        counts = recurring_stops.daily_counts(faults, performance)
        sums = trailing_sum(counts[..., None], recurring_stops.WINDOW_DAYS)[..., 0]
        lines = {"In four weeks": sums[t]}
        if others.any():
            lines["Other turbines' median"] = observed_median(sums[others])
        daily = np.where(counts[t] > 0, counts[t], np.nan)
        return course_chart(performance.days, daily, lines, "Stops", limit, alert)
    if check is DERATING:
        top = np.where(performance.hours > 0, 100 * performance.top_load, np.nan)
        lines = {"Highest of the day": top[t]}
        if others.any():
            lines["Other turbines' median"] = observed_median(top[others])
        return course_chart(performance.days, None, lines, "Power (% of its rating)", None, alert)

    def mean(channel: str) -> Floats:
        values, weight = (each[t, :, None] for each in performance.channel(channel))
        return window_mean(values, weight, WINDOW_DAYS, _MIN_HOURS)[:, 0]

    lines = {"Three-week mean": mean(str(check.channel))}
    if check is curves.ANEMOMETER:
        lines = {"By its power": mean("wind")} | {v: mean(k) for k, v in _WITNESSES.items()}
    daily = performance.channel(str(check.channel))[0][t]
    return course_chart(performance.days, daily, lines, _COURSES[check], limit, alert)


def _curve(
    alert: Alert, check: Check, data: Hourly, periods: dict[str, Period], zone: str
) -> Json | None:
    t = data.turbines.index(alert.turbine)
    spans = {name: hour_slice(data.hours, *period) for name, period in periods.items()}
    x, y, titles = _axes(check, data, t, spans)
    top = np.fmax.reduce(x, axis=None)
    by_wind = check in _BY_WIND
    width = _BIN_MS if by_wind else top / _POWER_BINS
    others = [row for row in range(len(x)) if row != t]
    lines = []
    for rows, who in ([t], alert.turbine), (others, "Others"):
        for when, (first, last) in periods.items():
            label = f"{who} {when}" if rows == [t] else who
            name = f"{label}, {days_between(first, max(first, last - HOUR), zone)}"
            lines.append(_binned(name, x[rows, spans[when]], y[rows, spans[when]], width))
    return curve_chart(lines, *titles, with_change=by_wind) if len(lines[1].x) else None


def _axes(
    check: Check, data: Hourly, t: int, spans: dict[str, slice]
) -> tuple[Floats, Floats, tuple[str, str]]:
    """Two (turbine, hour), and their titles."""
    power = quantity(data, "power")
    if check in _BY_WIND:
        wind = normalised(quantity(data, "wind_speed"), quantity(data, "ambient_temperature"))
        return wind, power, ("Wind at the density of 15 °C (m/s)", "Power (kW)")
    settings = np.stack([settings_of(data.turbine(row)) for row in range(len(power))], axis=1)
    if check is curves.YAW:
        facing = quantity(data, "wind_direction") - quantity(data, "nacelle_direction")
        options, names = wrapped(np.stack([quantity(data, "vane_angle"), facing])), ["", ""]
        title = "Wind against the nacelle (°)"
    elif check is curves.PHASES:
        options, names = settings[2:], [f"Phase {n}: " for n in (1, 2, 3)]
        title = "share of the mean current (%)"
    else:
        at, title = (0, "Pitch (°)") if check is curves.PITCH else (1, "Speed (rpm)")
        options, names = settings[at : at + 1], [""]
        # Near full load the pitch follows the wind, and would dwarf the rest.
        power = np.where(power < 0.85 * np.fmax.reduce(power[t]), power, np.nan)
    levels = [
        observed_median(np.pad(options[:, t, s], ((0, 0), (0, 1)), constant_values=np.nan), 1)
        for s in spans.values()
    ]
    moved = int(np.nan_to_num(np.abs(levels[1] - levels[0]), nan=-1).argmax())
    return power, options[moved], ("Power (kW)", names[moved] + title)


def _binned(name: str, x: Floats, y: Floats, width: float) -> Curve:
    """Of (turbine, hour): each turbine's median by bin, and then the median of those.

    So neither the odd curtailed hour nor one odd turbine bends the curve.
    """
    rows, bins = [], np.floor(x / width) + nan_where_missing(y)
    for n in np.unique(bins[~np.isnan(bins)]):
        own = bins == n
        own &= own.sum(axis=1, keepdims=True) >= _MIN_HOURS
        if 2 * own.any(axis=1).sum() > len(x):
            medians = (observed_median(np.where(own, each, np.nan), axis=1) for each in (x, y))
            rows.append((*map(observed_median, medians), own.sum()))
    return Curve(name, *np.reshape(rows, (-1, 3)).T)
