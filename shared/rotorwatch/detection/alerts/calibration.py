"""Limits that meet the user's false-alert budget.

A budget of one alert per turbine-year cannot be counted out on a small farm's healthy data: there
are too few events. So the limits come from the spread of healthy window means, by Rice's formula
for how often a smooth process crosses a level, and are widened by what held-out hours show. The
healthy record is then replayed, and the limits raised further if it still alerts too often.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    anywhere,
    nan_where_missing,
    observed_mean,
    observed_median,
    ratio,
    streak,
)
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.episodes import triggers
from rotorwatch.detection.alerts.excess import (
    SLOW_WINDOWS,
    AlertLimits,
    greasing_spikes,
    measure_excess,
    slow_mean,
    window_mean,
)
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.fleet.stage import SEASON_DAYS
from rotorwatch.detection.scoring.days import as_of_hours
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.parallel import blocks, in_parallel

# A spread from few windows is drawn towards the fleet's, which counts as this many.
_PRIOR_WINDOWS = 8
# Next year differs from last year by about this much, however steady the sensor was.
_YEARLY_CHANGE_K = 0.55
# And the seasons that training did not see add up to this share of the spread.
_UNSEEN_SEASONS = 0.65
_SHARE_POWER = 3  # how quickly a component's share of the budget falls below the floor
_DRIFT_RELIEF = 0.15  # the share of Rice's level that the slow mean does without
_SLOW_FLOOR = 0.75  # the slow mean lags a rise; the window mean must pass the whole floor too
_STEADIEST_K2 = 0.1  # no sensor is trusted more than this weekly variance allows
_STRICTER = 1.1 ** np.arange(15)


@dataclass(frozen=True)
class HealthyResiduals:
    """One component's training residuals, NaN where it was not healthy."""

    residual_k: Floats  # (turbine, hour, signal)
    hours: pd.DatetimeIndex
    fleet: FleetComparison  # of these residuals
    channels: Channels
    repairs: Repairs


def calibrate(
    components: Mapping[str, HealthyResiduals], held_out: Mask, settings: AlertSettings
) -> dict[str, AlertLimits]:
    """Each component's limits. `held_out` (turbine, hour, 1) marks hours not learned from."""
    wider = held_out_error_ratio(components, held_out)
    found = in_parallel(lambda own: _spreads(own, wider, settings), components.values())
    spreads = dict(zip(components, found, strict=True))
    alike = settings.false_alerts_per_year / len(components)
    # A component so steady that the floor sets its limit uses little of its share of the budget.
    shares = 0.0
    for name, own in spreads.items():
        slow_k = observed_median(_at_budget(own, alike, settings).slow_limit_k[:, 0])
        floors = slow_k / (settings.floor_k * components[name].channels.floor_factor[0])
        shares += float(np.clip(np.nan_to_num(floors), 0, 1) ** _SHARE_POWER)
    budget = settings.false_alerts_per_year / max(shares, 1)
    normal = {name: _at_budget(own, budget, settings) for name, own in spreads.items()}
    factor = _replay_factor(components, normal, settings)
    return {name: _scaled(normal[name], factor, own, settings) for name, own in components.items()}


def crossing_level(window_days: float, crossings_per_year: float) -> float:
    """The level, in standard deviations, that a window mean crosses upwards this often (Rice)."""
    zero_crossings = 365 / (2 * window_days)
    return float(np.sqrt(2 * np.log(max(zero_crossings / crossings_per_year, np.e))))


def _at_budget(spreads: AlertLimits, budget: float, settings: AlertSettings) -> AlertLimits:
    """The limits that each time scale crosses with half of the `budget`."""
    fast_k = crossing_level(settings.window_days, budget / 2) * spreads.limit_k
    slow_k = crossing_level(settings.window_days * SLOW_WINDOWS, budget / 2) * spreads.slow_limit_k
    return replace(spreads, limit_k=fast_k, slow_limit_k=np.minimum(slow_k, fast_k))


def _spreads(healthy: HealthyResiduals, wider: float, settings: AlertSettings) -> AlertLimits:
    """With limits of one standard deviation, taken `wider` times as large as in training."""
    repairs = healthy.repairs
    variance = observed_mean(window_mean(healthy.residual_k, repairs, settings) ** 2, axis=1)
    trust = 1 / (np.nan_to_num(variance, nan=1) + _STEADIEST_K2)
    channels, fleet = healthy.channels, healthy.fleet
    weight = _reference_weight(healthy.residual_k, channels)
    hourly_k = channels.pool(healthy.residual_k, trust, weight)
    if channels.greased:
        hourly_k -= greasing_spikes(hourly_k, healthy.hours)
    own_k = window_mean(hourly_k, repairs, settings)
    shared_k = as_of_hours(
        channels.pool(np.nan_to_num(fleet.shared_k + fleet.rest_k), trust, weight),
        fleet.days,
        healthy.hours,
    )
    excess_k = own_k - np.nan_to_num(shared_k)

    days = settings.window_days
    seen = np.minimum((~np.isnan(own_k)).sum(axis=1) / (24 * SEASON_DAYS), 1)
    # With too few healthy days for a window mean, one hour's spread is the cautious stand-in.
    fast_k = _spread(excess_k, days, np.sqrt(observed_mean(hourly_k**2, axis=1)))
    slow_k = _spread(slow_mean(excess_k, repairs, settings), days * SLOW_WINDOWS, fast_k)
    # Much of a repaired component's record is the old part's, and the new one may be less steady.
    repaired = anywhere(repairs.mask, 1)
    fast_k, slow_k = (
        wider * np.where(repaired, np.fmax(k, observed_median(k)), k) for k in (fast_k, slow_k)
    )
    change_k = np.hypot(
        _YEARLY_CHANGE_K * np.minimum(channels.floor_factor, 1) ** seen,
        _UNSEEN_SEASONS * (1 - seen) * fast_k,
    )
    fast_k = np.hypot(fast_k, change_k)
    # Once the seasons are known, the allowance for drift takes out the slow mean's share of the
    # change between years, and some of its crossings. But grease changes with every new fill.
    drift_known = seen * channels.whole
    slow_k = np.hypot(slow_k, change_k * (1 if channels.greased else 1 - drift_known))
    slow_k *= 1 - _DRIFT_RELIEF * drift_known
    fast_k, slow_k = fast_k * channels.limit_factor, slow_k * channels.limit_factor
    return AlertLimits(trust, weight, fast_k, slow_k, np.array(channels.greased))


def _reference_weight(residual_k: Floats, channels: Channels) -> Floats:
    """(channel,): 1 for other phases, and for oil the K that its bearing follows it by."""
    weight = np.ones(len(channels.against_oil), np.float32)
    for c in np.flatnonzero(channels.against_oil):
        bearing_k = residual_k[..., channels.members[:, c].argmax()]
        oil_k = residual_k[..., channels.reference[:, c]].max(axis=2) + nan_where_missing(bearing_k)
        weight[c] = np.clip(np.nansum(bearing_k * oil_k) / (np.nansum(oil_k**2) + 1), 0, 1.5)
    return weight


def _spread(means_k: Floats, days: int, fallback_k: Floats) -> Floats:
    """(turbine, channel): the RMS of healthy `days`-long means, shrunk towards the fleet's."""
    variance = observed_mean(means_k**2, axis=1)
    windows = (~np.isnan(means_k)).sum(axis=1) / (24 * days)
    prior = _PRIOR_WINDOWS * observed_median(variance)
    spread_k = np.sqrt((np.nan_to_num(variance) * windows + prior) / (windows + _PRIOR_WINDOWS))
    return np.where(np.isnan(spread_k), fallback_k, spread_k).astype(np.float32)


def held_out_error_ratio(components: Mapping[str, HealthyResiduals], held_out: Mask) -> float:
    """How much larger the errors are on hours that the model did not learn from."""

    def of(own: HealthyResiduals) -> Floats:
        errors_k = (
            np.where(hours, np.abs(own.residual_k), np.nan) for hours in (held_out, ~held_out)
        )
        return ratio(*(observed_mean(each, axis=1) for each in errors_k)).ravel()

    ratios = np.concatenate(in_parallel(of, components.values()), dtype=float)
    return float(np.fmax(observed_median(ratios), 1))


def _replay_factor(
    components: Mapping[str, HealthyResiduals],
    normal: Mapping[str, AlertLimits],
    settings: AlertSettings,
) -> float:
    """The least factor on the limits with which the healthy record keeps to the budget."""

    def replay(name: str, rows: slice) -> tuple[int, Ints]:
        """The hours with a verdict, and the episodes at each factor."""
        own = components[name]
        limits, repairs = _scaled(normal[name], 1, own, settings).of(rows), own.repairs.of(rows)
        fleet = own.fleet.select(rows, slice(None))
        excess = measure_excess(
            own.residual_k[rows], own.hours, fleet, own.channels, limits, repairs, settings
        )
        episodes = np.zeros(len(_STRICTER), int)
        for n, factor in enumerate(_STRICTER):
            limit_ratio, seen = excess.limit_ratio / factor, excess.observed
            episodes[n] = _episodes(
                *triggers(limit_ratio, excess.clear_ratio, seen, repairs.mask, settings)
            )
            if not episodes[n]:
                break
        return int(anywhere(~np.isnan(excess.limit_ratio), 2).sum()), episodes

    turbines, hours, _ = next(iter(components.values())).residual_k.shape
    parts = product(components, blocks(0, turbines, 4 * hours))
    judged, episodes = zip(*in_parallel(lambda part: replay(*part), parts), strict=True)
    allowed = settings.false_alerts_per_year * sum(judged) / 8760 / len(components)
    kept = np.sum(episodes, axis=0) <= max(
        allowed, 1
    )  # one episode in a short record proves nothing
    factor = _STRICTER[kept.argmax() if kept.any() else -1]
    return float(factor)


def _episodes(raises: Mask, clears: Mask) -> int:
    opened = raises[..., None]
    return int((opened & (streak(opened, clears[..., None], raises.shape[1]) == 1)).sum())


def _scaled(
    normal: AlertLimits, factor: float, own: HealthyResiduals, settings: AlertSettings
) -> AlertLimits:
    floor_k = settings.floor_k * own.channels.floor_factor
    slow_floor_k = floor_k * np.where(own.channels.whole, _SLOW_FLOOR, 1)
    fast_k = np.fmax(factor * normal.limit_k, floor_k).astype(np.float32)
    slow_k = np.fmax(factor * normal.slow_limit_k, slow_floor_k).astype(np.float32)
    return replace(normal, limit_k=fast_k, slow_limit_k=slow_k)
