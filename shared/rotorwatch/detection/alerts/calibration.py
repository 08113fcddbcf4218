"""Limits that meet the user's false-alert budget.

A budget of one alert per turbine-year cannot be counted out on a small farm's healthy data: there
are too few events. So the limits come from the spread of healthy window means, by Rice's formula
for how often a smooth process crosses a level, and are widened by what held-out hours show. The
healthy record is then replayed, and the limits raised further if it still alerts too often.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Mask,
    anywhere,
    observed_mean,
    observed_median,
    ratio,
    streak,
)
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.excess import (
    SLOW_WINDOWS,
    AlertLimits,
    measure_excess,
    slow_mean,
    window_mean,
)
from rotorwatch.detection.alerts.overheating import triggers
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.fleet.median import peer_median
from rotorwatch.farm.settings import AlertSettings

# A spread from few windows is drawn towards the fleet's, which counts as this many.
_PRIOR_WINDOWS = 8
# Next year differs from last year by about this much, however steady the sensor was.
_YEARLY_CHANGE_K = 0.45
# And the seasons that training did not see add up to this share of the spread.
_UNSEEN_SEASONS = 0.75
_STEADIEST_K2 = 0.1  # no sensor is trusted more than this weekly variance allows
_STRICTER = 1.1 ** np.arange(15)


@dataclass(frozen=True)
class HealthyResiduals:
    """One component's training residuals, NaN where it was not healthy."""

    residual_k: Floats  # (turbine, hour, signal)
    channels: Channels
    repairs: Repairs


def calibrate(
    components: Mapping[str, HealthyResiduals], held_out: Mask, settings: AlertSettings
) -> dict[str, AlertLimits]:
    """Each component's limits. `held_out` (turbine, hour, 1) marks hours not learned from."""
    budget = settings.false_alerts_per_year / len(components)
    normal = {name: _limits_from_spread(own, budget, settings) for name, own in components.items()}
    factor = _replay_factor(components, normal, settings) * held_out_error_ratio(
        components, held_out
    )
    return {name: _scaled(normal[name], factor, own, settings) for name, own in components.items()}


def crossing_level(window_days: float, crossings_per_year: float) -> float:
    """The level, in standard deviations, that a window mean crosses upwards this often (Rice)."""
    zero_crossings = 365 / (2 * window_days)
    return float(np.sqrt(2 * np.log(max(zero_crossings / crossings_per_year, np.e))))


def _limits_from_spread(
    healthy: HealthyResiduals, budget: float, settings: AlertSettings
) -> AlertLimits:
    """With limits from the spread alone."""
    repairs = healthy.repairs
    variance = observed_mean(window_mean(healthy.residual_k, repairs, settings) ** 2, axis=1)
    trust = 1 / (np.nan_to_num(variance, nan=1) + _STEADIEST_K2)
    hourly_k = healthy.channels.pool(healthy.residual_k, trust)
    own_k = window_mean(hourly_k, repairs, settings)
    peers_k = np.where(np.isnan(own_k), np.nan, peer_median(own_k))
    shared = ratio(np.nansum(own_k * peers_k, axis=(0, 1)), np.nansum(peers_k**2, axis=(0, 1)))
    weight = np.clip(np.nan_to_num(shared), 0, 1)
    excess_k = own_k - weight * np.nan_to_num(peers_k)

    days = settings.window_days
    seen = np.minimum((~np.isnan(own_k)).sum(axis=1) / (24 * 270), 1)
    # With too few healthy days for a window mean, one hour's spread is the cautious stand-in.
    fast_k = _spread(excess_k, days, np.sqrt(observed_mean(hourly_k**2, axis=1)))
    slow_k = _spread(slow_mean(excess_k, repairs, settings), days * SLOW_WINDOWS, fast_k)
    # Much of a repaired component's record is the old part's, and the new one may be less steady.
    repaired = anywhere(repairs.mask, 1)
    fast_k, slow_k = (
        np.where(repaired, np.fmax(k, observed_median(k)), k) for k in (fast_k, slow_k)
    )
    change_k = np.hypot(_YEARLY_CHANGE_K, _UNSEEN_SEASONS * (1 - seen) * fast_k)
    share = budget / 2  # of each time scale
    fast_k = crossing_level(days, share) * np.hypot(fast_k, change_k)
    slow_k = crossing_level(days * SLOW_WINDOWS, share) * np.hypot(slow_k, change_k)
    limit_factor = healthy.channels.limit_factor
    return AlertLimits(
        trust, weight, fast_k * limit_factor, np.minimum(slow_k, fast_k) * limit_factor
    )


def _spread(means_k: Floats, days: int, fallback_k: Floats) -> Floats:
    """(turbine, channel): the RMS of healthy `days`-long means, shrunk towards the fleet's."""
    variance = observed_mean(means_k**2, axis=1)
    windows = (~np.isnan(means_k)).sum(axis=1) / (24 * days)
    prior = _PRIOR_WINDOWS * observed_median(variance)
    spread_k = np.sqrt((np.nan_to_num(variance) * windows + prior) / (windows + _PRIOR_WINDOWS))
    return np.where(np.isnan(spread_k), fallback_k, spread_k).astype(np.float32)


def held_out_error_ratio(components: Mapping[str, HealthyResiduals], held_out: Mask) -> float:
    """How much larger the errors are on hours that the model did not learn from."""
    ratios = []
    for own in components.values():
        out, learned = (np.where(hours, own.residual_k, np.nan) for hours in (held_out, ~held_out))
        ratios += (
            ratio(*(observed_mean(np.abs(e), axis=1) for e in (out, learned))).ravel().tolist()
        )
    return float(np.fmax(observed_median(np.array(ratios)), 1))


def _replay_factor(
    components: Mapping[str, HealthyResiduals],
    normal: Mapping[str, AlertLimits],
    settings: AlertSettings,
) -> float:
    """The least factor on the limits with which the healthy record keeps to the budget."""
    replays, years = [], 0.0
    for name, own in components.items():
        limits = _scaled(normal[name], 1, own, settings)
        excess = measure_excess(own.residual_k, own.channels, limits, own.repairs, settings)
        years += anywhere(~np.isnan(excess.limit_ratio), 2).sum() / 8760 / len(components)
        replays.append((excess, own.repairs.mask))
    for factor in _STRICTER:
        alerts = sum(
            _episodes(
                *triggers(e.limit_ratio / factor, e.clear_ratio, e.observed, repaired, settings)
            )
            for e, repaired in replays
        )
        if alerts <= settings.false_alerts_per_year * years:
            break
    return float(factor)


def _episodes(raises: Mask, clears: Mask) -> int:
    opened = raises[..., None]
    return int((opened & (streak(opened, clears[..., None], raises.shape[1]) == 1)).sum())


def _scaled(
    normal: AlertLimits, factor: float, own: HealthyResiduals, settings: AlertSettings
) -> AlertLimits:
    floor_k = settings.floor_k * own.channels.limit_factor
    limits_k = normal.limit_k, normal.slow_limit_k
    fast_k, slow_k = (np.fmax(factor * k, floor_k).astype(np.float32) for k in limits_k)
    return replace(normal, limit_k=fast_k, slow_limit_k=slow_k)
