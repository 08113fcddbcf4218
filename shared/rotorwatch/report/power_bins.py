"""An alert's measured temperature by power: now, before, and on its peers. No model is involved."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Ints,
    anywhere,
    observed_median,
    observed_quantile,
    ratio,
    zero_filled,
)
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.signals import Quantity
from rotorwatch.models.conditions import quantity

Period = tuple[pd.Timestamp, pd.Timestamp]  # from, and up to but not including

CONDITIONS: tuple[Quantity, ...] = "power", "ambient_temperature"
BINS = 10  # from no power to rated power
MIN_HOURS = 6  # of one turbine in one bin
_NOW, _BEFORE = 30 * DAY, 90 * DAY
_ONSET = 30 * DAY  # a slow fault is already there in the weeks before its alert
_SHORTEST_BEFORE = 14 * DAY
_RECENT_REPAIR = 180 * DAY


@dataclass(frozen=True)
class Curve:
    """Arrays are (bin,), and hold only the bins with enough hours."""

    period: Period  # narrowed to the hours that were measured
    power_kw: Floats
    temperature: Floats  # a turbine's mean; of several turbines, the median of their means
    low: Floats  # the 10th percentile of the turbines
    high: Floats  # and the 90th
    hours: Floats
    turbines: Floats


@dataclass(frozen=True)
class PowerBins:
    """Each curve by the name of its period. A period without enough hours is left out."""

    own: dict[str, Curve]
    peers: dict[str, Curve]
    over_ambient: bool  # temperatures are K over ambient, or else degC


def alert_periods(
    alert: Alert, repairs: pd.Series, record: Period, window_days: int
) -> dict[str, Period]:
    """`now`, and where there is one, `raised`, `before` and `before_repair`.

    Now is the last 30 days of an open alert, or all of a closed one, with the window that raised
    it. An older open alert has that window as `raised`. Only `before_repair` reaches back past
    the last of the part's logged `repairs`, if that is recent.
    """
    repaired = repairs[repairs < alert.raised_at].max()
    first = record[0] if pd.isna(repaired) else max(record[0], repaired)
    start = max(alert.raised_at - window_days * DAY, first)
    now = (start, alert.closed_at) if alert.closed_at else (max(start, record[1] - _NOW), record[1])
    end = start - _ONSET if start - _ONSET - first >= _SHORTEST_BEFORE else start
    periods = {"now": now}
    if now[0] > alert.raised_at:
        periods["raised"] = start, alert.raised_at
    if end - first >= _SHORTEST_BEFORE:
        periods["before"] = max(end - _BEFORE, first), end
    if pd.notna(repaired) and alert.raised_at - repaired <= _RECENT_REPAIR:
        periods["before_repair"] = repaired - _BEFORE, repaired
    return periods


def power_bins(
    measured_c: Floats,
    conditions: Hourly,
    own: Sequence[int],
    peers: Sequence[int],
    periods: dict[str, Period],
    rated_power_kw: float,
) -> PowerBins:
    """`measured_c` is (turbine, hour) like `conditions`; `own` and `peers` are rows of both.

    Ambient is their median, so that one turbine's thermometer cannot move its curve.
    """
    spans = {name: hour_slice(conditions.hours, *period) for name, period in periods.items()}
    power_kw, air_c = (quantity(conditions, name) for name in CONDITIONS)
    shown = sorted({*own, *peers})
    over_ambient = not np.isnan(air_c[shown, spans["now"]]).all()
    found = PowerBins({}, {}, over_ambient)
    for name, span in spans.items():
        hours = conditions.hours[span]
        ambient_c = observed_median(air_c[shown, span]) if over_ambient else 0
        for rows, curves in (list(own), found.own), (list(peers), found.peers):
            if curve := binned_curve(
                measured_c[rows, span] - ambient_c, power_kw[rows, span], hours, rated_power_kw
            ):
                curves[name] = curve
    return found


def bin_of(power_kw: Floats, rated_power_kw: float) -> Ints:
    return (power_kw / rated_power_kw * BINS).clip(0, BINS - 1).astype(int)


def bin_means(
    temperature: Floats, power_kw: Floats, rated_power_kw: float
) -> tuple[Floats, Floats, Ints]:
    """From (turbine, hour) to (turbine, bin): the mean temperature and power, and the hours.

    A bin with fewer than `MIN_HOURS` counts as empty.
    """
    known = ~np.isnan(temperature + power_kw)
    temperature, power_kw = zero_filled(temperature, known), zero_filled(power_kw, known)
    bins = bin_of(power_kw, rated_power_kw)
    bins += BINS * np.arange(len(bins))[:, None]
    count, total, total_kw = (
        np.bincount(bins.ravel(), weights.ravel(), len(bins) * BINS).reshape(-1, BINS)
        for weights in (known, temperature, power_kw)
    )
    count = count.astype(int)
    count[count < MIN_HOURS] = 0
    return ratio(total, count), ratio(total_kw, count), count


def binned_curve(
    temperature: Floats, power_kw: Floats, hours: pd.DatetimeIndex, rated_power_kw: float
) -> Curve | None:
    """One curve for the turbines of (turbine, hour) arrays; None if no bin has enough hours."""
    means, means_kw, count = bin_means(temperature, power_kw, rated_power_kw)
    # A median of the few turbines that reached a bin would not be that of the rest.
    shown = 2 * (count > 0).sum(axis=0) > count.any(axis=1).sum()
    if not shown.any():
        return None
    means, means_kw = means[:, shown], means_kw[:, shown]
    measured = np.flatnonzero(anywhere(~np.isnan(temperature + power_kw), 0))
    return Curve(
        (hours[measured[0]], hours[measured[-1]] + HOUR),
        observed_median(means_kw),
        observed_median(means),
        low=observed_quantile(means, 0.1),
        high=observed_quantile(means, 0.9),
        hours=count.sum(axis=0)[shown],
        turbines=(count > 0).sum(axis=0)[shown],
    )
