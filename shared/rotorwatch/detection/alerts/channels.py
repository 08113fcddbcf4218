"""What is watched in one component: the whole, each part, each sensor, phase against phase, and
each bearing against its oil.

Pooling sensors averages noise away; a single sensor shows a local fault at full size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask, ratio, zero_filled
from rotorwatch.detection.fleet.outliers import sensor_groups
from rotorwatch.farm.signals import GREASED, PHASES, UNASSIGNED, Signal, wearing

# Limits are wider where there are many chances to cross them, or where a crossing means less.
_ONE_OF_SEVERAL, _ACCESSORY = 1.75, 2.5
# The oil shares nearly all that moves a healthy bearing, so half the usual floor will do.
_AGAINST_OIL = 0.5
_UNASSIGNED = 2.0  # on the floor: a cabinet or the hub follows its heater and its fan


@dataclass(frozen=True)
class Channels:
    """Groups of one component's sensors, each monitored as one temperature.

    Their order is part of the model file: new kinds of channel go at the end.
    """

    members: Mask  # (signal, channel)
    reference: Mask  # (signal, channel): the other phases or the oil; the hottest is taken off
    against_oil: Mask  # (channel,)
    limit_factor: Floats  # (channel,)
    floor_factor: Floats  # (channel,): on `alerts.floor_k`
    greased: bool

    @classmethod
    def of(cls, signals: Sequence[Signal]) -> Self:
        parts, wears = np.array([str(s.part) for s in signals]), np.array(wearing(signals))
        singles, nobody = np.eye(len(signals), dtype=bool), np.zeros(len(signals), bool)
        pairs = [(group, nobody) for group in sensor_groups(signals)[0].T]
        for signal, own in zip(signals, singles, strict=True):
            others = (parts == signal.part) & ~own
            if signal.part in PHASES and others.sum() >= 2:
                pairs.append((own, others))
        oil = parts == "oil"
        pairs += [(own, oil) for own in singles[(parts == "bearing") & oil.any()]]
        members, reference = (np.array(side).T for side in zip(*pairs, strict=True))
        factor = np.where((members.sum(axis=0) == 1) & (wears.sum() > 1), _ONE_OF_SEVERAL, 1)
        factor = np.where(oil @ reference, 1, np.where(wears @ members, factor, _ACCESSORY))
        greased = signals[0].component in GREASED and not oil.any()
        floor = np.where(
            oil @ reference, _AGAINST_OIL, factor * _UNASSIGNED ** (parts[0] == UNASSIGNED)
        )
        factors = factor.astype(np.float32), floor.astype(np.float32)
        return cls(members, reference, oil @ reference, *factors, greased)

    @property
    def singles(self) -> Ints:
        """(signal,): the channel that is this sensor by itself."""
        return (self.members & (self.members.sum(axis=0) == 1)).argmax(axis=1)

    @property
    def whole(self) -> Mask:
        """(channel,): the whole component or a wearing part of several sensors."""
        return (self.limit_factor == 1) & ~self.against_oil

    def mean(self, values: Floats, trust: Floats) -> Floats:
        """(turbine, time, signal) to (turbine, time, channel), by the observed members' mean.

        `trust` is (turbine, signal): a steady sensor counts for more than a restless one.
        """
        observed = ~np.isnan(values)
        weights = (trust[:, None] * self.members.T).astype(np.float32)
        total = weights @ zero_filled(values, observed).mT
        return ratio(total, weights @ observed.mT.astype(np.float32)).mT

    def pool(self, residual_k: Floats, trust: Floats, reference_weight: Floats) -> Floats:
        """As `mean`, less the (channel,) `reference_weight` times the hottest reference."""
        pooled_k = self.mean(residual_k, trust)
        for c in np.flatnonzero(self.reference.any(axis=0)):
            others = (residual_k[..., s] for s in np.flatnonzero(self.reference[:, c]))
            pooled_k[..., c] -= reference_weight[c] * np.maximum.reduce(list(others))
        return pooled_k
