"""What is watched in one component: the whole, each part, each sensor, and phase against phase.

Pooling sensors averages noise away; a single sensor shows a local fault at full size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Mask, ratio
from rotorwatch.farm.signals import Signal, wearing

# Limits are wider where there are many chances to cross them, or where a crossing means less.
_ONE_OF_SEVERAL, _ACCESSORY = 1.75, 2.5


@dataclass(frozen=True)
class Channels:
    """Groups of one component's sensors, each monitored as one temperature."""

    members: Mask  # (signal, channel)
    other_phases: Mask  # (signal, channel): the other phases, of which the hottest is taken off
    limit_factor: Floats  # (channel,): the factor on its limit

    @classmethod
    def of(cls, signals: Sequence[Signal]) -> Self:
        parts = np.array([str(signal.part) for signal in signals])
        wears = np.array(wearing(signals))
        singles, nobody = np.eye(len(signals), dtype=bool), np.zeros(len(signals), bool)
        groups = [wears, *(parts == part for part in parts), *singles]
        pairs = [(own, nobody) for own in {group.tobytes(): group for group in groups}.values()]
        for signal, own in zip(signals, singles, strict=True):
            others = (parts == signal.part) & ~own
            if signal.part in ("winding", "inverter") and others.sum() >= 2:
                pairs.append((own, others))
        members, other_phases = (np.array(side).T for side in zip(*pairs, strict=True))
        limit_factor = np.where((members.sum(axis=0) == 1) & (wears.sum() > 1), _ONE_OF_SEVERAL, 1)
        limit_factor = np.where(wears @ members, limit_factor, _ACCESSORY)
        return cls(members, other_phases, limit_factor.astype(np.float32))

    def pool(self, residual_k: Floats, trust: Floats) -> Floats:
        """(turbine, hour, signal) to (turbine, hour, channel), by the observed sensors' mean.

        `trust` is (turbine, signal): a steady sensor counts for more than a restless one.
        """
        observed = ~np.isnan(residual_k)
        weights = (trust[:, :, None] * self.members).astype(np.float32)
        pooled_k = ratio(np.where(observed, residual_k, 0) @ weights, observed @ weights)
        for c in np.flatnonzero(self.other_phases.any(axis=0)):
            others = (residual_k[..., s] for s in np.flatnonzero(self.other_phases[:, c]))
            pooled_k[..., c] -= np.maximum.reduce(list(others))
        return pooled_k
