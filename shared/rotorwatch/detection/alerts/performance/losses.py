"""The energy that each alert has cost."""

import numpy as np

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.performance import trends
from rotorwatch.detection.performance.daily import Performance

BEFORE_DAYS = 42  # before an alert began, which give the level that its loss is counted from


def days_in_alert(alert: Alert, performance: Performance) -> tuple[int, slice]:
    """The positions of the alert's turbine, and of its days since it began."""
    end = performance.days[-1] + DAY if alert.closed_at is None else alert.closed_at
    days = slice(*performance.days.searchsorted([alert.began_at or alert.raised_at, end]))
    return performance.turbines.index(alert.turbine), days


def low_at_every_load(performance: Performance, at: tuple[int | slice, slice]) -> Mask:
    """One that loses a tenth at every load also tops out a tenth lower, and is not derated."""
    return performance.channel("power")[0][at] < -60 * (1 - performance.derated_load[at])


def held_alone(performance: Performance, at: tuple[int | slice, slice]) -> Mask:
    """By day: its power never passed a limit that only this turbine had."""
    limited = (performance.derated_hours[at] >= 1) & (
        performance.top_load[at] < performance.derated_load[at] + 0.05
    )
    return limited & ~low_at_every_load(performance, at)


def shortfall_mwh(alert: Alert, performance: Performance) -> Floats:
    """By day of the alert. Signed, so that the noise of single days cancels."""
    t, days = days_in_alert(alert, performance)
    percent, weight = (each[t] for each in performance.channel("energy"))
    earlier = slice(max(days.start - BEFORE_DAYS, 0), days.start)
    known = np.where(np.isnan(percent), 0, weight)[earlier].sum()
    before = trends.FORGIVEN * np.nansum((percent * weight)[earlier]) / max(known, 50)
    share = np.nan_to_num(before - percent[days]) / 100
    return share * performance.expected_mwh[t, days] + _held_by_loss(performance, (t, days))


def _held_by_loss(performance: Performance, at: tuple[int, slice]) -> Floats:
    """What was taken for a derating on days when the turbine was as low at every load."""
    return np.where(low_at_every_load(performance, at), performance.lost("derating")[at], 0)
