"""One threshold for a rule: the published one, or the lowest that keeps to the budget."""

from collections.abc import Mapping

import numpy as np

from rotorwatch.arrays import Floats, Mask, observed_mean, observed_median, ratio, streak
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.alerts.rules.rule import AlarmRule, RuleInput, RuleLimits, crossings
from rotorwatch.farm.settings import AlertSettings

_STEP = 0.98  # from one candidate threshold to the next
_TAIL_EPISODES = 5  # the highest healthy episodes, whose spacing gives the tail's slope


def calibrate_rule(
    rule: AlarmRule, healthy: Mapping[str, tuple[RuleInput, Repairs]], settings: AlertSettings
) -> RuleLimits:
    """`healthy` holds each component's training scores, NaN where it was not healthy."""
    learned = {name: rule.learn(record) for name, (record, _) in healthy.items()}
    if (settings.threshold or rule.default_threshold) == "published":
        pairs = [(record, learned[name]) for name, (record, _) in healthy.items()]
        return RuleLimits(rule.published_threshold(pairs), learned)
    replays = [rule.highest(record, learned[name], rs) for name, (record, rs) in healthy.items()]
    repaired = np.concatenate([repairs.mask for _, repairs in healthy.values()])
    indicator = np.concatenate(replays)
    watched_days = sum(_days_watched(replay) for replay in replays) / len(replays)
    allowed = settings.false_alerts_per_year * watched_days / 365
    lowest, highest = rule.threshold_range
    threshold = _threshold(indicator, repaired, allowed, lowest, settings)
    return RuleLimits(min(threshold, highest), learned)


def as_if_held_out(residual_k: Floats, held_out: Mask) -> Floats:
    """The residuals, with those that the model learned from widened to the held-out error.

    Held-out blocks are shorter than most rules' windows, so they cannot be replayed alone.
    """
    sides = (np.where(hours, np.abs(residual_k), np.nan) for hours in (held_out, ~held_out))
    optimism = observed_median(ratio(*(observed_mean(side, axis=1) for side in sides)))
    return np.where(held_out, residual_k, residual_k * np.fmax(optimism, 1))


def _threshold(
    indicator: Floats, repaired: Mask, allowed: float, lowest: float, settings: AlertSettings
) -> float:
    """The lowest threshold at which the healthy record raises at most `allowed` alerts."""
    top = float(np.fmax.reduce(indicator, axis=None, initial=lowest))
    wanted = allowed if allowed >= 1 else _TAIL_EPISODES
    level = top
    # From the top down, since low thresholds also give few episodes: endless ones.
    while level > lowest and _episodes(indicator, repaired, level * _STEP, settings) + 1 <= wanted:
        level = max(level * _STEP, lowest)
    if allowed >= 1 or allowed == 0:
        return level
    # Too short a record to count the budget out on: follow an exponential tail beyond it.
    return top + (top - level) * float(np.log(1 / allowed) / np.log(_TAIL_EPISODES))


def _episodes(indicator: Floats, repaired: Mask, threshold: float, settings: AlertSettings) -> int:
    rows = (indicator > threshold).any(axis=(1, 2))
    raises, clears = crossings(indicator[rows], threshold, settings)
    return int((raises & (streak(raises, clears | repaired[rows], raises.shape[1]) == 1)).sum())


def _days_watched(indicator: Floats) -> int:
    """Summed over the turbines. A day counts in full although calms have no verdict."""
    judged = ~np.isnan(indicator[..., 0])
    return int(np.logical_or.reduceat(judged, np.arange(0, judged.shape[1], 24), axis=1).sum())
