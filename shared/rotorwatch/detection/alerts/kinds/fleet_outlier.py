"""`fleet_outlier`: a part stands clearly above its peers, whatever its own past."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorwatch.arrays import Floats, anywhere, observed_mean, streak
from rotorwatch.cleaning.hourly import DAY, HOUR, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import Condition, KelvinEvidence
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Course, Job, kelvin_severity
from rotorwatch.detection.alerts.kinds.heat import HeatKind
from rotorwatch.detection.alerts.kinds.overheating import OVERHEATING
from rotorwatch.detection.alerts.record import Record
from rotorwatch.farm.signals import GREASED
from rotorwatch.wording import label, words

_RAISE_DAYS, _CLEAR_DAYS = 3, 7  # in a row, of those with a standing
_STREAK_MEMORY_DAYS = 30


class FleetOutlier(HeatKind):
    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        """None is raised while an alert on overheating already tells of the same heat."""
        size, hours = part.standing.limit_ratio, part.hours
        above = streak(size >= 1, size < 1, _STREAK_MEMORY_DAYS)
        warm = anywhere(size >= part.settings.clear_share, 2)[..., None]
        below = streak(anywhere(~np.isnan(size), 2)[..., None] & ~warm, warm, _STREAK_MEMORY_DAYS)
        days = _RAISE_DAYS * (2 if part.component in GREASED else 1)  # spikes may come in pairs
        past_limit = np.where((above >= days) & (size >= 1), size, np.nan)
        for t, name in enumerate(part.turbines):
            daily = anywhere(~np.isnan(past_limit[t]), 1), below[t, :, 0] >= _CLEAR_DAYS
            raises, clears = (part.hourly(np.stack(daily, 1)[None].astype(np.float32))[0] == 1).T
            for alert in part.raised:
                if (alert.turbine, alert.kind) == (name, OVERHEATING.name):
                    raises[hour_slice(hours, alert.raised_at - HOUR, alert.closed_at)] = False
            # A day's standing is known when the day ends, so a repair must hold until then.
            for h in (repairs := part.repairs.on(t)):
                raises[h : h + 24] = False
            evidence = partial(_evidence, part, past_limit[t], t)
            yield Condition(name, part.component, hours, raises, clears, evidence, repairs)

    def course(self, alert: Alert, record: Record) -> Course | None:
        if (days := record.health_during(alert)) is None:
            return None
        daily_k = [round(k, 1) for k in days["above_fleet_k"].dropna().tolist()]
        return Course(daily_k, [kelvin_severity(k, record.config.alerts) for k in daily_k if k > 0])

    def size_today(self, today: Today) -> float:
        return today.above_fleet_k

    def headline(self, alert: Alert) -> str:
        return f"its {words(alert.component)} runs hotter than its peers"

    def present(self, alert: Alert, today: Today | None) -> str:
        if today is None or math.isnan(today.above_fleet_k):
            return alert.summary
        return self.temperature_now(alert, today, "its peers at equal load and weather")


FLEET_OUTLIER = FleetOutlier(
    name="fleet_outlier",
    title="Hotter than its peers",
    chart="peers",
    job=Job(
        why_inspect="It runs hotter than its peers, which gives no life estimate. Check its "
        "cooling and its sensors, and whether it is of another make, before choosing a repair.",
        covered_by=OVERHEATING.name,
    ),
    no_life="No estimate: it runs hot, but has not been seen to worsen.",
    is_heat=True,
)


def _evidence(part: ComponentScores, past_limit: Floats, t: int, h: int) -> KelvinEvidence:
    raised_at, standing = part.hours[h] + HOUR, part.standing
    day = part.fleet.days.get_loc(raised_at.floor("D") - DAY)
    group = int(np.nanargmax(past_limit[day]))
    members = np.flatnonzero(standing.members[:, group])
    above_k = float(standing.above_k[t, day, group])
    end = h + 1 - raised_at.hour
    window = part.measured[t, max(end - 24 * part.settings.window_days, 0) : end, members]
    measured_c = float(observed_mean(window.ravel(), 0))
    each_k = part.fleet.above_fleet_k[t, day]
    alone = (each_k > np.nanmax(each_k) / 4).sum() == 1 < (~np.isnan(each_k)).sum()
    doubt = " Only one of its sensors shows this, so check that sensor too." if alone else ""
    return KelvinEvidence(
        severity=kelvin_severity(above_k, part.settings),
        signals=tuple(part.signals[s].signal for s in members[np.argsort(-each_k[members])]),
        summary=f"{label(part.component)} runs {above_k:.1f} K hotter than its peers at equal load "
        f"and weather: measured {measured_c:.0f} °C, peers {measured_c - above_k:.0f} °C.{doubt}",
        excess_k=round(above_k, 1),
        measured_c=round(measured_c, 1),
        expected_c=round(measured_c - above_k, 1),
        above_fleet_k=round(above_k, 1),
    )
