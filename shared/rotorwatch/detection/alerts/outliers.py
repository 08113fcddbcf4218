"""Alerts on a part that stands clearly above its peers, whatever its own past."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, anywhere, observed_mean, streak
from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.alerts import wording
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.fleet.outliers import group_mean, outlier_ratio, sensor_groups
from rotorwatch.farm.signals import GREASED

_RAISE_DAYS, _CLEAR_DAYS = 3, 7  # in a row, of those with a standing
_STREAK_MEMORY_DAYS = 30


@dataclass(frozen=True)
class Standing:
    """One component against its peers. Arrays are (turbine, day, group of sensors)."""

    members: Mask  # (signal, group); the first group is the whole component
    above_k: Floats
    limit_ratio: Floats  # 1 raises an alert; NaN among too few peers

    @classmethod
    def of(cls, scored: ComponentScores, suspect: Mask, strictness: float) -> Self:
        """`suspect` (turbine, day, signal) marks readings that a sensor fault has spoiled."""
        fleet, (members, _) = scored.fleet, sensor_groups(scored.signals)
        above_k, lasting_k = (
            np.where(suspect, np.nan, k) for k in (fleet.above_fleet_k, fleet.lasting_k)
        )
        size = outlier_ratio(lasting_k, fleet.outlier_limit_k, scored.signals)
        return cls(members, group_mean(above_k, members), size / strictness)


def outlier_alerts(
    scored: ComponentScores, standing: Standing, overheating: Sequence[Alert]
) -> Iterator[Alert]:
    """None is raised while an `overheating` alert already tells of the same heat."""
    size, hours = standing.limit_ratio, scored.timeline.hours
    above = streak(size >= 1, size < 1, _STREAK_MEMORY_DAYS)
    warm = anywhere(size >= scored.settings.clear_share, 2)[..., None]
    below = streak(anywhere(~np.isnan(size), 2)[..., None] & ~warm, warm, _STREAK_MEMORY_DAYS)
    days = _RAISE_DAYS * (2 if scored.component in GREASED else 1)  # spikes may come in pairs
    raised = np.where((above >= days) & (size >= 1), size, np.nan)
    for t, turbine in enumerate(scored.turbines):
        flags = np.stack([anywhere(~np.isnan(raised[t]), 1), below[t, :, 0] >= _CLEAR_DAYS], axis=1)
        raises, clears = (scored.hourly(flags[None].astype(np.float32))[0] == 1).T
        for alert in (alert for alert in overheating if alert.turbine == turbine):
            raises[hour_slice(hours, alert.raised_at - HOUR, alert.closed_at)] = False
        # A day's standing is known when the day ends, so a repair must hold until then.
        for h in scored.repairs.on(t):
            raises[h : h + 24] = False
        yield from scored.timeline.episodes(
            (turbine, scored.component, "fleet_outlier"),
            raises,
            partial(_describe, scored, standing, raised[t], t),
            clears,
            scored.repairs.on(t),
        )


def _describe(scored: ComponentScores, standing: Standing, raised: Floats, t: int, h: int) -> Alert:
    raised_at = scored.timeline.known_at(h)
    day = scored.fleet.days.get_loc(raised_at.floor("D") - pd.Timedelta(days=1))
    group = int(np.nanargmax(raised[day]))
    members = np.flatnonzero(standing.members[:, group])
    above_k = float(standing.above_k[t, day, group])
    end = h + 1 - raised_at.hour
    window = scored.measured[t, max(end - 24 * scored.settings.window_days, 0) : end, members]
    measured_c = float(observed_mean(window.ravel(), 0))
    each_k = scored.fleet.above_fleet_k[t, day]
    hottest_first = np.argsort(-each_k[members])
    alone = (each_k > np.nanmax(each_k) / 4).sum() == 1 < (~np.isnan(each_k)).sum()
    return Alert(
        turbine=scored.turbines[t],
        component=scored.component,
        kind="fleet_outlier",
        severity=wording.severity(above_k, scored.settings),
        raised_at=raised_at,
        closed_at=None,
        signals=tuple(scored.signals[s].signal for s in members[hottest_first]),
        excess_k=round(above_k, 1),
        measured_c=round(measured_c, 1),
        expected_c=round(measured_c - above_k, 1),
        fleet_k=None,
        summary=wording.fleet_outlier(scored.component, above_k, measured_c, alone),
        above_fleet_k=round(above_k, 1),
    )
