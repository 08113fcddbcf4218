"""Overheating alerts whose hours a rule chose, with the common evidence in kelvin."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rotorwatch.alerts.alert import Alert
from rotorwatch.alerts.excess import Excess
from rotorwatch.alerts.overheating import describe_turbine
from rotorwatch.alerts.rules.rule import crossings
from rotorwatch.alerts.watch import Watch
from rotorwatch.arrays import Floats, anywhere


def rule_alerts(
    watch: Watch, excess: Excess, strength: Floats, indicator: Floats, threshold: float
) -> Iterator[Alert]:
    """`strength` only chooses the channel to describe."""
    raises, clears = crossings(indicator, threshold, watch.settings)
    # Some indicators rise for a cold component too, and that is no overheating.
    warm = np.where(excess.own_k > 0, strength, np.nan)
    raises = raises[..., 0] & anywhere(~np.isnan(warm), 2)
    warmest = warm == np.fmax.reduce(warm, axis=2, keepdims=True)
    evidence = np.where(warmest, np.maximum(warm, 1), warm)
    for t, turbine in enumerate(watch.turbines):
        yield from watch.timeline.episodes(
            (turbine, watch.component, "overheating"),
            raises[t],
            partial(describe_turbine, watch, excess, evidence[t], t),
            clears[t, :, 0],
            watch.repairs.on(t),
        )
