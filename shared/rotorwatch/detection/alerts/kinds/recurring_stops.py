"""`recurring_stops`: forced outages of one status code, or of none, became much more frequent."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, delayed, ratio, trailing_sum
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.episodes import Condition, SizedEvidence
from rotorwatch.detection.alerts.kinds.performance import At, Check
from rotorwatch.detection.alerts.performance.losses import days_in_alert
from rotorwatch.detection.alerts.performance.trends import Curves
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.fleet.median import peer_median
from rotorwatch.detection.performance.daily import Performance

WINDOW_DAYS = 28
_BEFORE_DAYS, _LOG_SILENCE_DAYS = 70, 35
MEMORY_DAYS = WINDOW_DAYS + _BEFORE_DAYS + _LOG_SILENCE_DAYS
_MOST_A_DAY = 3  # that count towards the limit: one bad day is no trend
_CLUSTERING = 1.4  # stops come in runs, so counts scatter this much more than Poisson's
_LEAST_EXPECTED = 0.5
_WHOLE_DAY_HOURS = 20  # an export without its stopped rows says nothing of stops


class RecurringStops(Check):
    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterator[Condition]:
        return _conditions(record, record.curves) if record.curves else iter(())

    def daily_sizes(self, alert: Alert, record: Record, performance: Performance, at: At) -> Floats:
        counts = daily_counts(faults_named(record.stops, alert.status_code), performance)[at]
        return trailing_sum(counts[:, None], WINDOW_DAYS)[:, 0]

    def with_losses(self, alert: Alert, record: Record, alerts: Sequence[Alert]) -> Alert:
        assert record.performance
        at = days_in_alert(alert, record.performance)
        stops, days = faults_named(record.stops, alert.status_code), record.performance.days[at[1]]
        alert = replace(alert, stop_count=int(daily_counts(stops, record.performance)[at].sum()))
        stops = stops[(stops["turbine"] == alert.turbine) & stops["start"].dt.floor("D").isin(days)]
        lost_mwh = float(stops["lost_mwh"].sum())
        return self.priced(alert, record, at, lost_mwh, stops["hours"].to_numpy())

    def size_now(self, alert: Alert) -> str:
        if (alert.stop_count or 0) > (alert.size or 0) > 0:
            return f"{alert.summary} By now it has happened {alert.stop_count} times."
        return alert.summary


STOPS = RecurringStops(
    name="recurring_stops",
    title="Recurring stops",
    component="turbine",  # unless the status code names one
    subject="Recurring stops",
    unit="stops",
    floor=6,
    medium=15,
    high=40,
    one_sided=True,
    sentence="It stopped {size:.0f} times in four weeks.",
)


def faults_named(stops: pd.DataFrame, name: str | None) -> pd.DataFrame:
    """The forced outages of one status code; for None, those that no log explains."""
    return stops[(stops["category"] == "forced_outage") & (stops["name"] == (name or ""))]


def daily_counts(stops: pd.DataFrame, performance: Performance) -> Floats:
    """(turbine, day), of some stops. Failed restarts within an hour of each other count once."""
    stops = stops[~(stops.groupby(["turbine", "name"])["start"].diff() < HOUR)]
    counts = np.zeros(performance.hours.shape, np.float32)
    t = pd.Index(performance.turbines).get_indexer(pd.Index(stops["turbine"]))
    d = np.asarray((stops["start"] - performance.days[0]) // DAY)
    inside = (t >= 0) & (d >= 0) & (d < len(performance.days))
    np.add.at(counts, (t[inside], d[inside]), 1)
    return counts


@dataclass(frozen=True)
class _Series:
    """One code, or the unexplained stops. Arrays are (turbine, day), over the trailing window."""

    daily: Floats
    count: Floats
    before: Floats  # what its own past gives for a window
    fleet: Floats
    limit: Floats
    known: Mask


def _conditions(record: Record, curves: Curves) -> Iterator[Condition]:
    """One episode for each turbine and component, named after its most frequent code."""
    performance, stops = curves.performance, record.stops
    unexplained = daily_counts(faults_named(stops, None), performance)
    stops = stops[(stops["category"] == "forced_outage") & (stops["name"] != "")]
    sigmas = STOPS.standard_deviations(record.config.performance)
    whole = performance.hours >= _WHOLE_DAY_HOURS
    series: dict[str | None, _Series] = {None: _series(unexplained, whole, sigmas)}
    components: dict[str | None, str] = {None: STOPS.component}
    per_day = daily_counts(stops, performance).sum(axis=0, keepdims=True)
    logging = (_window(per_day, _LOG_SILENCE_DAYS) > 0) & (performance.hours > 0)
    earlier = [a for a in record.earlier if a.kind == STOPS.name]
    for name, entries in stops.groupby("name"):
        frequent = entries["turbine"].value_counts().max() >= STOPS.floor
        if frequent or any(alert.status_code == name for alert in earlier):
            series[str(name)] = _series(daily_counts(entries, performance), logging, sigmas)
            components[str(name)] = entries["component"].iloc[0] or STOPS.component

    def evidence(t: int, names: list[str | None], d: int) -> SizedEvidence:
        name = max(
            names, key=lambda n: np.nan_to_num(series[n].count[t, d] / series[n].limit[t, d])
        )
        code, first = series[name], max(d + 1 - WINDOW_DAYS, 0)
        days = code.daily[t, first : d + 1]
        began = first + int(np.argmax(days > 0))
        seen = STOPS.evidence(record, began, days.sum(), code.limit[t, d])
        said = stops[(stops["name"] == name) & (stops["start"] < performance.days[d] + DAY)]
        summary = _summary(name, said, seen.size, code.before[t, d], code.fleet[t, d])
        return replace(seen, status_code=name, summary=summary)

    def clears(t: int, alert: Alert) -> Mask:
        if (code := series.get(alert.status_code)) is None:
            return logging[t]
        return code.known[t] & (code.count[t] <= (alert.size_limit or 0) / 3)

    for component in sorted({*components.values(), *(alert.component for alert in earlier)}):
        names = [name for name, about in components.items() if about == component]
        raises = np.zeros(performance.hours.shape, bool)
        for each in (series[name] for name in names):
            raises |= (each.count >= each.limit) & (each.daily > 0)
        for t, turbine in enumerate(performance.turbines):
            callbacks = partial(clears, t), partial(evidence, t, names)
            yield Condition(turbine, component, curves.last_hours, raises[t], *callbacks)


def _window(daily: Floats | Mask, days: int) -> Floats:
    return trailing_sum(daily[..., None], days)[..., 0].astype(np.float32)


def _series(daily: Floats, observed: Mask, sigmas: float) -> _Series:
    """The limit is that of a Poisson count on the square-root scale, where its spread is 1/2."""
    daily = np.where(observed, daily, 0)
    counted = np.minimum(daily, _MOST_A_DAY)
    count, seen = _window(counted, WINDOW_DAYS), _window(observed, WINDOW_DAYS)
    days = _window(observed, _BEFORE_DAYS)
    rate = ratio(_window(counted, _BEFORE_DAYS), np.where(days >= WINDOW_DAYS, days, 0))
    before = WINDOW_DAYS * delayed(rate[..., None], WINDOW_DAYS)[..., 0]
    of_each = np.where(seen >= WINDOW_DAYS / 4, count, np.nan)
    fleet = of_each[::-1] if len(count) == 2 else peer_median(of_each)
    expected = np.maximum(np.fmax(before, fleet), _LEAST_EXPECTED)
    limit = np.maximum((np.sqrt(expected) + _CLUSTERING * sigmas / 2) ** 2, 2.5 * expected)
    limit = np.maximum(limit, STOPS.floor)
    return _Series(daily, count, before, fleet, limit, seen >= WINDOW_DAYS / 2)


def _summary(
    name: str | None, said: pd.DataFrame, count: float, before: float, fleet: float
) -> str:
    what = "in good wind, with no cause in the log,"
    if name is not None:
        message, code = said["message"].iloc[-1], said["code"].iloc[-1]
        what = f'with "{message}"' if message else "with"
        what += f" (code {code})" if code and message else f" code {code}" if code else ""
    usual = {"before": before, "on the other turbines": fleet}
    against = " and ".join(f"{n:.0f} {where}" for where, n in usual.items() if not np.isnan(n))
    return f"It stopped {what} {count:.0f} times in four weeks, against {against}."
