"""`overheating`: a part runs hotter than its own past leads to expect."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, anywhere
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import Condition, KelvinEvidence, triggers
from rotorwatch.detection.alerts.excess import Excess
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Course, kelvin_severity
from rotorwatch.detection.alerts.kinds.heat import LEVEL_WITH_PEERS_K, HeatKind, standing_sentence
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.alerts.rules.registry import RULES
from rotorwatch.detection.alerts.rules.rule import RuleInput, RuleLimits, crossings
from rotorwatch.wording import label, words


class Overheating(HeatKind):
    def on_component(self, part: ComponentScores) -> Iterator[Condition]:
        if part.excess is None:
            return
        learned, excess = part.learned, part.excess
        limit_ratio = excess.limit_ratio
        if rule := part.record.limits.rule:
            suspect = part.suspect[..., : part.learned_signals]
            raises, clears, limit_ratio = _by_rule(learned, excess, suspect, rule)
        else:
            raises, clears = triggers(
                limit_ratio, excess.clear_ratio, excess.observed, part.repairs.mask, part.settings
            )
        for t, name in enumerate(part.turbines):
            evidence = partial(_evidence, learned, excess, limit_ratio[t], t)
            yield Condition(
                name, part.component, part.hours, raises[t], clears[t], evidence, part.repairs.on(t)
            )

    def course(self, alert: Alert, record: Record) -> Course | None:
        if (days := record.health_during(alert)) is None:
            return None
        daily_k, standing_k = days["excess_k"].tolist(), days["above_fleet_k"].tolist()
        above_k = pd.Series([alert.above_fleet_k, *standing_k], dtype=float).ffill()[1:]
        counted_k = map(_counted_k, daily_k, above_k)
        return Course(
            [round(k, 1) for k in daily_k if not math.isnan(k)],
            [kelvin_severity(round(k, 1), record.config.alerts) for k in counted_k if k > 0],
        )

    def is_change(self, alert: Alert) -> bool:
        """The rise left the part no hotter than its peers, and its severity has not grown since."""
        level = alert.above_fleet_k is not None and alert.above_fleet_k < LEVEL_WITH_PEERS_K
        return level and alert.worst_severity == "low"

    def title_of(self, alert: Alert) -> str:
        return "Changed from its own past" if self.is_change(alert) else self.title

    def headline(self, alert: Alert) -> str:
        what = "a change" if self.is_change(alert) else "overheating"
        return f"{what} in the {words(alert.component)}"

    def present(self, alert: Alert, today: Today | None) -> str:
        if today is None or math.isnan(today.excess_k):
            return alert.summary
        now = self.temperature_now(alert, today, "expected")
        return now + standing_sentence(today.above_fleet_k)


OVERHEATING = Overheating(name="overheating", title="Overheating", is_heat=True, has_life=True)


def _by_rule(
    part: ComponentScores, excess: Excess, suspect: Mask, rule: RuleLimits
) -> tuple[Mask, Mask, Floats]:
    """Under a published alarm rule: the hours that raise, those that clear, and a limit ratio
    that only chooses the channel to describe."""
    scores = part.scores
    spread_k = None if scores.spread_k is None else part.taken_from(scores.spread_k)
    residual_k = np.where(suspect, np.nan, part.residual_k)
    given = RuleInput(part.hours, residual_k, part.taken_from(scores.filtered_level), spread_k)
    learned = {name: array[part.rows] for name, array in rule.learned[part.component].items()}
    indicator = RULES[part.settings.rule].highest(given, learned, part.repairs)
    threshold = rule.threshold * part.record.limits.strictness
    raises, clears = crossings(indicator, threshold, part.settings)
    # Some indicators rise for a cold component too, and that is no overheating.
    warm = np.where(excess.own_k > 0, excess.limit_ratio, np.nan)
    warmest = warm == np.fmax.reduce(warm, axis=2, keepdims=True)
    raises = raises[..., 0] & anywhere(~np.isnan(warm), 2)
    return raises, clears[..., 0], np.where(warmest, np.maximum(warm, 1), warm)


def _counted_k(excess_k: float, above_fleet_k: float | None) -> float:
    """The kelvin that set the severity.

    A rise counts for at most twice what the part now stands above its peers, so one that only
    brings it up to them is `low`.
    """
    if above_fleet_k is None or math.isnan(above_fleet_k):
        return excess_k
    return min(excess_k, max(2 * above_fleet_k, 0))


def _evidence(
    part: ComponentScores, excess: Excess, limit_ratio: Floats, t: int, h: int
) -> KelvinEvidence:
    channel = int(np.nanargmax(limit_ratio[h]))
    excess_k = float(excess.excess_k[t, h, channel])
    daily_k = np.stack([part.fleet.peers_k[t], part.fleet.above_fleet_k[t]])
    known_k = part.hourly(excess.channels.mean(daily_k, excess.limits.trust[[t, t]]))
    fleet_k, above_fleet_k = (
        None if np.isnan(k) else round(k, 1) + 0.0  # never "-0.0"
        for k in known_k[:, h, channel].tolist()
    )
    members = excess.channels.members
    measured_c, residual_k = part.window_means(slice(t, t + 1), h, members[:, channel])
    # After a short training the excess is partly the fleet model's, which may expect less.
    expected_c = measured_c - max(
        float(excess.own_k[t, h, channel]), excess_k + min(fleet_k or 0, 0)
    )
    involved = np.flatnonzero(members[:, limit_ratio[h] >= 1].any(axis=1))
    hottest_first = sorted(involved, key=lambda s: -np.nan_to_num(residual_k[s], nan=-np.inf))
    named = [s for s in hottest_first if residual_k[s] > excess_k / 3] or hottest_first[:1]
    fleet = "no fleet to compare with" if fleet_k is None else f"fleet {fleet_k:+.1f} K"
    readings = f"measured {measured_c:.0f} °C, expected {expected_c:.0f} °C, {fleet}"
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
