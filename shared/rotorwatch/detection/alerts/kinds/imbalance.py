"""`imbalance`: a component's phases spread much further than on its peers, or than they did."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import Condition, KelvinEvidence, triggers
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Job, kelvin_severity
from rotorwatch.detection.alerts.kinds.fleet_outlier import FLEET_OUTLIER
from rotorwatch.detection.alerts.kinds.heat import HeatKind
from rotorwatch.detection.alerts.kinds.overheating import OVERHEATING
from rotorwatch.detection.alerts.spread import PhaseSpread
from rotorwatch.wording import words


class Imbalance(HeatKind):
    sign = "phases"

    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        if (spread := part.spread) is None:
            return
        ratio = (spread.limit_ratio / part.record.limits.strictness)[..., None]
        raises, clears = triggers(
            ratio, ratio, spread.hours[..., None], part.restarted, part.settings
        )
        for t in range(len(part.turbines)):
            evidence = partial(_evidence, part, spread, t)
            yield part.by_day(
                t, raises[t], clears[t], evidence, [OVERHEATING.name, FLEET_OUTLIER.name]
            )

    def size_sentence(self, alert: Alert, today: Today) -> str:
        return (
            f"The phases of the {words(alert.component)} now lie {today.spread_k:.1f} K apart "
            f"under load, where {today.usual_spread_k:.1f} K is usual."
        )


IMBALANCE = Imbalance(
    name="imbalance",
    title="Uneven phases",
    chart="phases",
    job=Job(
        why_inspect="Its phases run unevenly hot, which gives no life estimate. Check the "
        "connections, the cooling and the sensor of the hottest phase before choosing a repair.",
        covered_by=OVERHEATING.name,
    ),
    no_life="No estimate: its phases are uneven, but it has not been seen to heat up.",
    is_heat=True,
)


def _evidence(part: ComponentScores, spread: PhaseSpread, t: int, d: int) -> KelvinEvidence:
    phases_c, spread_k = spread.phases_c[t, d], float(spread.spread_k[t, d])
    names = [part.scores.signals[spread.columns[s]].signal for s in np.argsort(-phases_c)]
    references = {"on its peers": spread.peers_k, "in its own past": spread.expected_k}
    usual = (f"{k[t, d]:.1f} K {where}" for where, k in references.items() if k[t, d] >= 0)
    excess_k, hottest_c = spread_k - float(spread.usual_k[t, d]), float(phases_c.max())
    return KelvinEvidence(
        severity=kelvin_severity(excess_k, part.settings),
        signals=tuple(names),
        summary=f"The phases of the {words(part.component)} lay {spread_k:.1f} K apart under load, "
        f"against {' and '.join(usual)}. The hottest was the {words(names[0])}, at "
        f"{hottest_c:.0f} °C.",
        excess_k=round(excess_k, 1),
        measured_c=round(hottest_c, 1),
        expected_c=round(hottest_c - excess_k, 1),
    )
