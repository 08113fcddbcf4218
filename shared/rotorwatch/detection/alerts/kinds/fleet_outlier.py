"""`fleet_outlier`: a part stands clearly above its peers, whatever its own past."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorwatch.arrays import Floats, anywhere, streak
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_DAYS, Condition, KelvinEvidence
from rotorwatch.detection.alerts.kind import Job, kelvin_severity
from rotorwatch.detection.alerts.kinds.heat import HeatKind
from rotorwatch.detection.alerts.kinds.overheating import OVERHEATING
from rotorwatch.farm.signals import GREASED
from rotorwatch.wording import label

_RAISE_DAYS, _CLEAR_DAYS = 3, 7  # in a row, of those with a standing


class FleetOutlier(HeatKind):
    sign = "peers"

    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        size = part.standing.limit_ratio
        above = streak(size >= 1, (size < 1) | part.restarted, STREAK_MEMORY_DAYS)
        warm = anywhere(size >= part.settings.clear_share, 2)[..., None]
        below = streak(anywhere(~np.isnan(size), 2)[..., None], warm, STREAK_MEMORY_DAYS)
        days = _RAISE_DAYS * (2 if part.component in GREASED else 1)  # spikes may come in pairs
        past_limit = np.where((above >= days) & (size >= 1), size, np.nan)
        raises, clears = anywhere(~np.isnan(past_limit), 2), below[..., 0] >= _CLEAR_DAYS
        if part.spread:  # one hot phase is told as an imbalance
            raises &= ~(part.spread.limit_ratio >= part.record.limits.strictness)
        for t in range(len(part.turbines)):
            evidence = partial(_evidence, part, past_limit[t], t)
            yield part.by_day(t, raises[t], clears[t], evidence, [OVERHEATING.name])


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


def _evidence(part: ComponentScores, past_limit: Floats, t: int, d: int) -> KelvinEvidence:
    group, standing = int(np.nanargmax(past_limit[d])), part.standing
    members, above_k = standing.members[:, group], float(standing.above_k[t, d, group])
    measured_c, each_k = (
        part.measured_c(slice(t, t + 1), d, members),
        part.fleet.above_fleet_k[t, d],
    )
    peers, doubt = "its peers", ""
    if standing.is_above_cool[t, d, group]:
        types, each_k = part.record.types, part.fleet.above_cool_k[t, d]
        count = sum(name == types.get(part.turbines[t]) for name in types.values()) or len(types)
        peers = "its coolest peers"
        why = "" if count < part.record.config.fleet.min_turbines else ", of which several run hot"
        doubt = (
            f" There is little to compare with: {count} turbines{why}. Check whether the part is "
            "of another make."
        )
    if (each_k > np.nanmax(each_k) / 4).sum() == 1 < (~np.isnan(each_k)).sum():
        doubt += " Only one of its sensors shows this, so check that sensor too."
    hottest_first = np.flatnonzero(members)[np.argsort(-each_k[members])]
    return KelvinEvidence(
        severity=kelvin_severity(above_k, part.settings),
        signals=tuple(part.signals[s].signal for s in hottest_first),
        summary=f"{label(part.component)} runs {above_k:.1f} K hotter than {peers} at equal load "
        f"and weather: measured {measured_c:.0f} °C, peers {measured_c - above_k:.0f} °C.{doubt}",
        excess_k=round(above_k, 1),
        measured_c=round(measured_c, 1),
        expected_c=round(measured_c - above_k, 1),
        above_fleet_k=round(above_k, 1),
    )
