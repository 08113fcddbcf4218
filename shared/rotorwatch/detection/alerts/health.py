"""A daily health score per component, and each alert's peak from it."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, trailing_sum
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts import wording
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.excess import Excess
from rotorwatch.farm.settings import AlertSettings

LEVEL_WINDOW_HOURS = 30 * 24
AT_LIMIT = 80  # the health of a component whose excess stands at its alert limit
_STALE_HOURS = 48  # without a verdict for this long, the last one no longer stands


def daily_health(
    scored: ComponentScores,
    excess: Excess,
    limit_ratio: Floats,
    filtered_level: Ints,
    sensor_out: Mask,
) -> pd.DataFrame:
    """turbine, component, day, health, excess_k and fleet_k, as of each day's last hour.

    Health is 100 x (1 - A / 3), A being the largest 30-day mean of the filtered levels, or lower
    where the excess says so: 80 at the alert limit and 0 at three times that. This is our
    extension of Chesterman's moving averages.
    """
    hours = scored.timeline.hours
    ends = np.flatnonzero((hours.hour == 23) | (hours == hours[-1]))
    judged_now = ~np.isnan(scored.residual_k) & ~sensor_out
    # A level that the fleet's shift accounts for is not held against the turbine.
    own_heat = (limit_ratio > 0.5) @ excess.channels.members.T
    levels = np.where(judged_now, filtered_level * own_heat, np.float32(np.nan))
    mean_level = scored.repairs.trailing_mean(levels, LEVEL_WINDOW_HOURS, 72)[:, ends]
    fresh = trailing_sum(excess.observed, _STALE_HOURS)[:, ends] > 0
    at_end = np.where(fresh, limit_ratio[:, ends], np.nan)
    strongest = np.nan_to_num(at_end, nan=-np.inf).argmax(axis=2)[..., None]
    judged = ~np.isnan(at_end).all(axis=2)

    def of_strongest(values: Floats) -> Floats:
        return np.where(judged, np.take_along_axis(values, strongest, 2)[..., 0], np.nan)

    by_excess = np.interp(of_strongest(at_end), [0.5, 1, 3], [100, AT_LIMIT, 0])
    by_level = 100 * (1 - np.nan_to_num(mean_level).max(axis=2).clip(0) / 3)
    health = np.minimum(by_excess, by_level)
    # With a sensor out, finding nothing proves nothing.
    blind = (
        trailing_sum(sensor_out, _STALE_HOURS)[:, ends]
        > trailing_sum(judged_now, _STALE_HOURS)[:, ends]
    )
    health[blind.any(axis=2) & (health > AT_LIMIT)] = np.nan
    days = hours[ends].floor("D")
    return pd.DataFrame(
        {
            "turbine": pd.array(scored.turbines, "str").repeat(len(days)),
            "component": scored.component,
            "day": days[np.tile(np.arange(len(days)), len(scored.turbines))],
            "health": health.ravel().astype(np.float32),
            "excess_k": of_strongest(excess.excess_k[:, ends]).ravel(),
            "fleet_k": of_strongest(excess.peers_k[:, ends]).ravel(),
        }
    )


def with_peaks(
    alerts: Iterable[Alert], health: pd.DataFrame, settings: AlertSettings
) -> list[Alert]:
    """The alerts with the largest daily excess of each overheating episode."""
    rows_of = health.groupby(["turbine", "component"]).indices
    peaked = []
    for alert in alerts:
        key = alert.turbine, alert.component
        if alert.kind == "overheating" and alert.excess_k is not None and key in rows_of:
            days = health.iloc[rows_of[key]]
            during = days["day"] + DAY >= alert.raised_at
            if alert.closed_at is not None:
                during &= days["day"] + DAY <= alert.closed_at
            peak_k = round(float(np.fmax(alert.excess_k, days["excess_k"][during].max())), 1)
            severity = wording.severity(peak_k, settings)
            alert = replace(alert, peak_excess_k=peak_k, peak_severity=severity)
        peaked.append(alert)
    return peaked
