"""`overheating`: a part runs hotter than its own past leads to expect."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, anywhere, trailing_sum
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import Condition, KelvinEvidence, triggers
from rotorwatch.detection.alerts.excess import Excess
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import kelvin_severity
from rotorwatch.detection.alerts.kinds.heat import LEVEL_WITH_PEERS_K, HeatKind
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.alerts.rules.rule import RuleInput, RuleLimits, crossings
from rotorwatch.wording import label


class Overheating(HeatKind):
    sign = "past"

    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        if part.excess is None:
            return
        excess, settings = part.excess, part.settings
        if rule := part.record.limits.rule:
            yield from _by_rule(part, excess, rule)
            return
        ratios = excess.limit_ratio, excess.clear_ratio
        raises, clears = triggers(*ratios, excess.hours, part.restarted, settings)
        # Heat that a level change has explained need not be waited out.
        is_cool = np.fmax.reduce(excess.clear_ratio, axis=2) < settings.clear_share
        clears |= is_cool & (trailing_sum(part.restarted, settings.window_days)[..., 0] > 0)
        clears &= ~part.has_other_signs  # or the same fault would open an alert of another kind
        for t in range(len(part.turbines)):
            evidence = partial(_evidence, part, excess, excess.limit_ratio[t], t)
            yield part.by_day(t, raises[t], clears[t], evidence)

    def counted_k(self, alert: Alert, days: list[Today]) -> list[float]:
        standings_k = [alert.above_fleet_k, *(day.above_fleet_k for day in days)]
        above_k = pd.Series(standings_k, dtype=float).ffill()[1:]
        return list(map(_counted_k, (day.excess_k for day in days), above_k))

    def is_change(self, alert: Alert) -> bool:
        """The rise left the part no hotter than its peers, and it has not become serious since."""
        level = alert.above_fleet_k is not None and alert.above_fleet_k < LEVEL_WITH_PEERS_K
        return level and alert.worst_severity == "low" and alert.priority != "act"

    def title_of(self, alert: Alert) -> str:
        return "Changed from its own past" if self.is_change(alert) else self.title


OVERHEATING = Overheating(name="overheating", title="Overheating", is_heat=True, has_life=True)


def _by_rule(part: ComponentScores, excess: Excess, rule: RuleLimits) -> Iterator[Condition]:
    """A published alarm rule chooses the hours, and the last day's excess is the evidence."""
    learned, scores, strictness = part.learned, part.scores, part.record.limits.strictness
    spread_k = None if scores.spread_k is None else learned.taken_from(scores.spread_k)
    unsound = (part.suspect | part.levels.faulty)[..., : part.learned_signals]
    residual_k = np.where(part.hourly(unsound.astype(np.float32)) == 1, np.nan, learned.residual_k)
    given = RuleInput(part.hours, residual_k, learned.taken_from(scores.filtered_level), spread_k)
    weights = {name: array[part.rows] for name, array in rule.learned[part.component].items()}
    indicator = RULES[part.settings.rule].highest(given, weights, part.repairs)
    raises, clears = crossings(indicator, rule.threshold * strictness, part.settings)
    # Some indicators rise for a cold component too, and that is no overheating.
    warm = np.where(excess.residual_k > 0, excess.limit_ratio, np.nan)
    raises = raises[..., 0] & anywhere(~np.isnan(part.hourly(warm)), 2)
    warm = np.where(warm == np.fmax.reduce(warm, axis=2, keepdims=True), np.maximum(warm, 1), warm)

    def evidence(t: int, h: int) -> KelvinEvidence:
        return _evidence(
            part, excess, warm[t], t, (part.hours[h] + HOUR - part.fleet.days[0]).days - 1
        )

    for t, name in enumerate(part.turbines):
        conditions = raises[t], clears[t, :, 0], partial(evidence, t), part.repairs.on(t)
        yield Condition(name, part.component, part.hours, *conditions)


def _counted_k(excess_k: float, above_fleet_k: float | None) -> float:
    """The kelvin that set the severity.

    A rise counts for at most twice what the part now stands above its peers, so one that only
    brings it up to them is `low`.
    """
    if above_fleet_k is None or math.isnan(above_fleet_k):
        return excess_k
    return min(excess_k, max(2 * above_fleet_k, 0))


def _evidence(
    part: ComponentScores, excess: Excess, limit_ratio: Floats, t: int, d: int
) -> KelvinEvidence:
    channel, channels, fleet = int(np.nanargmax(limit_ratio[d])), part.channels, part.daily.fleet
    excess_k = float(excess.excess_k[t, d, channel])
    daily_k = np.stack([fleet.peers_k[t], fleet.above_fleet_k[t]])
    fleet_k, above_fleet_k = (
        None if np.isnan(k) else round(k, 1) + 0.0  # never "-0.0"
        for k in channels.mean(daily_k, part.limits.trust[[t, t]])[:, d, channel].tolist()
    )
    measured_c = part.learned.measured_c(slice(t, t + 1), d, channels.members[:, channel])
    # After a short training the excess is partly the fleet model's, which may expect less.
    expected_c = measured_c - max(
        float(excess.residual_k[t, d, channel]), excess_k + min(fleet_k or 0, 0)
    )
    residual_k = excess.residual_k[t, d, channels.singles]
    involved = np.flatnonzero(channels.members[:, limit_ratio[d] >= 1].any(axis=1))
    hottest_first = sorted(involved, key=lambda s: -np.nan_to_num(residual_k[s], nan=-np.inf))
    named = [s for s in hottest_first if residual_k[s] > excess_k / 3] or hottest_first[:1]
    shared = "no fleet to compare with" if fleet_k is None else f"fleet {fleet_k:+.1f} K"
    readings = f"measured {measured_c:.0f} °C, expected {expected_c:.0f} °C, {shared}"
    return KelvinEvidence(
        severity=kelvin_severity(_counted_k(excess_k, above_fleet_k), part.settings),
        signals=tuple(part.signals[s].signal for s in named),
        summary=f"{_rise(part.component, excess_k, above_fleet_k)}: {readings}.",
        excess_k=round(excess_k, 1),
        measured_c=round(measured_c, 1),
        expected_c=round(expected_c, 1),
        fleet_k=fleet_k,
        above_fleet_k=above_fleet_k,
    )


def _rise(component: str, excess_k: float, above_fleet_k: float | None) -> str:
    name = label(component)
    if above_fleet_k is None:
        return f"{name} ran {excess_k:.1f} K above normal"
    if above_fleet_k < LEVEL_WITH_PEERS_K:
        return (
            f"{name} changed: it ran {excess_k:.1f} K above its own past, but no hotter than its "
            f"peers ({above_fleet_k:+.1f} K)"
        )
    return f"{name} ran {excess_k:.1f} K above normal and {above_fleet_k:.1f} K above its peers"
