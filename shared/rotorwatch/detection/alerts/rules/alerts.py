"""Overheating alerts whose hours a rule chose, with the common evidence in kelvin."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorwatch.arrays import Floats, anywhere
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.excess import Excess
from rotorwatch.detection.alerts.overheating import describe_turbine
from rotorwatch.detection.alerts.rules.rule import crossings


def rule_alerts(
    scored: ComponentScores,
    excess: Excess,
    limit_ratio: Floats,
    indicator: Floats,
    threshold: float,
) -> Iterator[Alert]:
    """`limit_ratio` only chooses the channel to describe."""
    raises, clears = crossings(indicator, threshold, scored.settings)
    # Some indicators rise for a cold component too, and that is no overheating.
    warm = np.where(excess.own_k > 0, limit_ratio, np.nan)
    raises = raises[..., 0] & anywhere(~np.isnan(warm), 2)
    warmest = warm == np.fmax.reduce(warm, axis=2, keepdims=True)
    evidence = np.where(warmest, np.maximum(warm, 1), warm)
    for t, turbine in enumerate(scored.turbines):
        yield from scored.timeline.episodes(
            (turbine, scored.component, "overheating"),
            raises[t],
            partial(describe_turbine, scored, excess, evidence[t], t),
            clears[t, :, 0],
            scored.repairs.on(t),
        )
