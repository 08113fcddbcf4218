"""What several components of one turbine show at once: a service day, or a warm week."""

from collections.abc import Sequence

import numpy as np

from rotorwatch.arrays import (
    MAD_TO_SIGMA,
    Floats,
    Mask,
    anywhere,
    delayed,
    observed_mean,
    observed_median,
    trailing_sum,
)
from rotorwatch.cleaning.healthy import affects
from rotorwatch.detection.scoring.days import window_mean
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.signals import UNASSIGNED, Signal, by_component

_DAYS_BEFORE = 7
_DAYS_AFTER = (2, 3, 5, 7)  # a large step is plain after two days, a small one after a week
MEMORY_DAYS = _DAYS_BEFORE + 1 + max(_DAYS_AFTER)
_SIGMAS, _SIGMAS_AFTER_STOP, _MIN_STEP_K = 4.0, 2.8, 1.0
_MAX_STEP_K = 10.0  # new filters, fans and set points explain no more
_ALIKE = 2.0  # one step of a service day is at most this many times another
_NOTED = 12
_MAX_SPREADS = 4.0  # and no weather explains more of a whole turbine's heat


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


def step_spread(excess_k: Floats) -> Floats:
    """(signal,): the robust spread of a healthy fleet's steps, from (turbine, day, signal)."""
    step_k, _ = _steps(excess_k, 3)
    return MAD_TO_SIGMA * observed_median(np.abs(step_k).reshape(-1, excess_k.shape[2]))


def service_steps(
    own_k: Floats, excess_k: Floats, stopped: Mask, spread_k: Floats, signals: Sequence[Signal]
) -> Floats:
    """(turbine, day, signal): the rise in K from a service day, on the days that recognise it.

    `own_k` is each day's mean residual, and `excess_k` that less the peers'. A service day shows
    in both: as steps in three components, or in two if one became cooler, which damage does not
    cause. After a day on which the turbine `stopped` (turbine, day, 1), two smaller, like steps do.
    Generator bearings do not count: they step with every greasing, and with their generator.
    """
    rise_k = np.zeros_like(excess_k)
    counted = [own for name, own in _named(signals).items() if name != "generator_bearing"]
    for days in _DAYS_AFTER if counted else ():
        step_k, after_k = _steps(excess_k, days)
        own_step_k, _ = _steps(own_k, days)
        step_k = np.where(own_step_k * step_k >= step_k**2 / 2, step_k, 0)  # else a peer stepped
        after_stop = delayed(stopped.astype(np.float32), days) == 1
        sigmas = np.where(after_stop, _SIGMAS_AFTER_STOP, _SIGMAS)
        size = step_k / np.maximum(sigmas * spread_k, _MIN_STEP_K)
        sizes = np.stack([observed_mean(size[..., own], axis=2)[..., None] for own in counted])
        count, cooler = (np.abs(sizes) >= 1).sum(axis=0), (sizes <= -1).any(axis=0)
        plain = (count >= 3) | ((count == 2) & cooler)
        # A trip stops a turbine too, and the heat that follows it dwarfs any chance step beside it.
        second = np.sort(np.abs(np.nan_to_num(sizes)), axis=0)[-2:][0]
        alike = (count == 2) & after_stop & (size <= _ALIKE * second)
        serviced = (plain | alike) & (size >= 0.5)
        rise_k = np.where(serviced, np.fmax(rise_k, np.minimum(step_k, after_k)), rise_k)
    return np.minimum(rise_k, _MAX_STEP_K)


def service_notes(turbines: Sequence[str], fleet: FleetComparison) -> list[str]:
    """A sentence on the service days that made something warmer, with the day each was seen."""
    seen = anywhere(fleet.service_k > 0, 2)[..., None]
    first = seen & (trailing_sum(seen, MEMORY_DAYS) == 1)
    days = [f"{turbines[t]} by {fleet.days[d]:%Y-%m-%d}" for t, d, _ in np.argwhere(first)]
    if not days:
        return []
    more = f" and {len(days) - _NOTED} more" if len(days) > _NOTED else ""
    return [
        "Several components stepped at once, as on a service day, and those steps raise no alert: "
        f"{', '.join(days[:_NOTED])}{more}."
    ]


def _named(signals: Sequence[Signal]) -> dict[str, list[int]]:
    """The components, without the unassigned temperatures: several of those may be one part."""
    components = by_component(signals)
    return {name: own for name, own in components.items() if signals[own[0]].part != UNASSIGNED}


def _steps(excess_k: Floats, days: int) -> tuple[Floats, Floats]:
    """The mean of the last `days` less that of the week before the day that precedes them; and
    that mean itself."""
    alike = np.ones_like(excess_k)
    after_k = window_mean(excess_k, alike, days, max(2, days - 2))
    return after_k - delayed(window_mean(excess_k, alike, _DAYS_BEFORE, 4), days + 1), after_k
