"""What several components of one turbine show at once, such as a warm week."""

from collections.abc import Sequence

import numpy as np

from rotorwatch.arrays import (
    Floats,
    observed_mean,
    observed_median,
)
from rotorwatch.cleaning.healthy import affects
from rotorwatch.farm.signals import UNASSIGNED, Signal, by_component

_MAX_SPREADS = 4.0  # no weather explains more of a whole turbine's heat


def rest_of_turbine(excess_k: Floats, spread_k: Floats, signals: Sequence[Signal]) -> Floats:
    """(turbine, day, signal): the other components' median excess, in their `spread_k`.

    Ventilation and the wind's direction move them all together. A component's own bearings do not
    count as another, and with fewer than three others it is zero, since one may have a fault.
    """
    components = by_component(signals)
    size = {
        name: observed_mean((excess_k / spread_k)[..., own], 2) for name, own in components.items()
    }
    rest = np.zeros_like(excess_k)
    for name, own in components.items():
        touched = [
            other
            for other, its in components.items()
            if affects(name, signals[its[0]]) or affects(other, signals[own[0]])
        ]
        others = np.array([size[other] for other in _named(signals) if other not in touched])
        if len(others):
            enough = (~np.isnan(others)).sum(axis=0) >= 3
            median = np.where(enough, observed_median(others), 0).clip(-_MAX_SPREADS, _MAX_SPREADS)
            rest[..., own] = median[..., None]
    return rest


def _named(signals: Sequence[Signal]) -> dict[str, list[int]]:
    """The components, without the unassigned temperatures: several of those may be one part."""
    components = by_component(signals)
    return {name: own for name, own in components.items() if signals[own[0]].part != UNASSIGNED}
