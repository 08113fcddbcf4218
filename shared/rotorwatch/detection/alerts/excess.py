"""How much hotter a component runs than its own past leads to expect, against its own limits.

docs/method.md lists what is taken off on the way, and docs/results.md what each of those earns.
"""

from dataclasses import dataclass, replace

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask, delayed, zero_filled
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.fleet.stage import (
    LASTING_DAYS,
    MIN_COVERAGE,
    MIN_LASTING_DAYS,
    SLOW_WINDOWS,
)
from rotorwatch.detection.scoring.days import window_mean, window_median
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.settings import AlertSettings

# What a component did between 100 and 40 days ago is its drift: seasons, ageing, fresh grease.
_DRIFT_LAG_DAYS, _DRIFT_DAYS = 40, 60
# The share of an excess over a reference that the sensor must show by itself.
_AGREEMENT = 0.5
_CHANCES = 6  # to cross a limit: two time scales, and the whole component beside its parts


@dataclass(frozen=True)
class AlertLimits:
    """One component's calibrated limits, and the weights that its excess is measured with."""

    trust: Floats  # (turbine, signal): each sensor's weight when they are pooled
    reference_weight: Floats  # (channel,): K taken off per K of the oil or the other phases
    limit_k: Floats  # (turbine, channel), for the window mean
    slow_limit_k: Floats  # (turbine, channel)
    without_spikes: Mask  # (): greasing spikes were taken out when the limits were set

    def of(self, turbines: slice) -> "AlertLimits":
        by_turbine = "trust", "limit_k", "slow_limit_k"
        return replace(self, **{name: getattr(self, name)[turbines] for name in by_turbine})


@dataclass(frozen=True)
class DailyResiduals:
    """One component on some turbines. Arrays are (turbine, day, signal)."""

    residual_k: Floats  # counted from each day's normal level
    hours: Floats  # behind each daily value
    first: Ints  # (turbine, day, 1): the earliest day that a mean may reach back to
    first_after_repair: Ints  # the same, for repairs alone
    fleet: FleetComparison
    channels: Channels
    alerts_per_year: float  # the component's share of the budget


@dataclass(frozen=True)
class Excess:
    """One component at the end of each day. Arrays are (turbine, day, channel)."""

    hours: Floats  # of that day, with a verdict
    residual_k: Floats  # its mean over the alert window
    shared_k: Floats  # the part of that which the fleet shares
    greasing_k: Floats
    excess_k: Floats  # the residual less those two
    rest_k: Floats  # what goes with the turbine's other components
    drift_k: Floats
    lasting_k: Floats  # the excess less `rest_k`
    slow_k: Floats  # that, over three windows
    limit_k: Floats  # for `excess_k`, with what is allowed for
    slow_limit_k: Floats  # likewise, for `slow_k`
    limit_ratio: Floats  # 1 raises an alert
    # The excess divided by the three-week limit, which closes alerts. Drift is not subtracted, or
    # a lasting fault would close its own alert.
    clear_ratio: Floats


def memory_days(settings: AlertSettings) -> int:
    """How many earlier days the excess of one day depends on."""
    window = max(settings.window_days, LASTING_DAYS)
    return window + max(SLOW_WINDOWS * settings.window_days, _DRIFT_LAG_DAYS + _DRIFT_DAYS)


def measure_excess(daily: DailyResiduals, limits: AlertLimits, settings: AlertSettings) -> Excess:
    """One component's excess temperature, and how it stands to its limits."""
    channels, fleet, window = daily.channels, daily.fleet, settings.window_days

    def pooled(values_k: Floats) -> Floats:
        return channels.pool(values_k, limits.trust, limits.reference_weight)

    def averaged(values_k: Floats) -> Floats:
        return channels.mean(values_k, limits.trust)

    day_k = pooled(daily.residual_k)
    hours = zero_filled(averaged(daily.hours), ~np.isnan(day_k))
    residual_k = window_mean(day_k, hours, window, MIN_COVERAGE * 24 * window, daily.first)
    shared_k, spikes_k = pooled(zero_filled(fleet.shared_k)), np.zeros_like(residual_k)
    if limits.without_spikes:
        spikes_k = greasing_k(day_k, residual_k, daily.first)
    excess_k = residual_k - shared_k - spikes_k
    rest_k = pooled(zero_filled(fleet.rest_k))
    lasting_k = excess_k - rest_k
    span = (SLOW_WINDOWS - 1) * window
    slow_k = window_mean(lasting_k, np.ones_like(hours), span, 0.75 * span, daily.first)

    above_k, floor_k = averaged(fleet.above_fleet_k), settings.floor_k * channels.floor_factor
    limit_k, slow_limit_k = (
        np.fmax(trained_k[:, None], fleet_limit_k(wander_k, days, daily))
        for trained_k, wander_k, days in (
            (limits.limit_k, fleet.wander_k, window),
            (limits.slow_limit_k, fleet.slow_wander_k, SLOW_WINDOWS * window),
        )
    )
    drift_k = allowed_drift(lasting_k, above_k, slow_limit_k, daily.first_after_repair)
    # The slow mean counts for no more than the present excess: what has cooled down is over.
    size = np.fmax(
        (lasting_k - drift_k) / limit_k,
        (np.minimum(slow_k, lasting_k) - drift_k) / slow_limit_k,
    )
    widest_k = widest_limit_k(above_k, settings)
    size = np.where(excess_k > widest_k / 2, np.fmax(size, excess_k / widest_k), size)
    size = np.minimum(size, excess_k / floor_k)
    size *= reference_agreement(excess_k, channels)
    return Excess(
        hours,
        residual_k,
        shared_k,
        spikes_k,
        excess_k,
        rest_k,
        drift_k,
        lasting_k,
        slow_k,
        np.maximum(np.minimum(limit_k + rest_k + drift_k, widest_k), floor_k),
        np.maximum(slow_limit_k + drift_k, 0),
        size,
        excess_k / np.maximum(slow_limit_k, floor_k),
    )


def crossing_level(window_days: float, crossings_per_year: float) -> float:
    """The level, in standard deviations, that a window mean crosses upwards this often (Rice)."""
    zero_crossings = 365 / (2 * window_days)
    return float(np.sqrt(2 * np.log(max(zero_crossings / crossings_per_year, np.e))))


def fleet_limit_k(wander_k: Floats, days: int, daily: DailyResiduals) -> Floats:
    """The limit that keeps to the budget, by how far the peers' means lie apart of late.

    A model fits the year that it learned better than the next, and a large fleet shows by how much.
    """
    channels = daily.channels
    factor = np.where(channels.against_oil, 0, channels.limit_factor)
    return crossing_level(days, daily.alerts_per_year / _CHANCES) * wander_k[..., :1] * factor


def greasing_k(day_k: Floats, mean_k: Floats, first: Ints) -> Floats:
    """How far the window's mean lies above the median of the last days.

    Fresh grease heats a bearing for some days. A rise that lasts becomes that median within a week.
    """
    median_k = window_median(day_k, LASTING_DAYS, MIN_LASTING_DAYS - 1, first)
    return zero_filled(mean_k - median_k).clip(0, None)


def widest_limit_k(above_fleet_k: Floats, settings: AlertSettings) -> Floats:
    """However restless a sensor is, it earns no wide limit while it stands well above its peers."""
    return np.where(above_fleet_k >= settings.medium_k, np.float32(settings.high_k), np.inf)


def allowed_drift(excess_k: Floats, above_k: Floats, limit_k: Floats, first: Ints) -> Floats:
    """What is taken off for the mean excess of 100 to 40 days ago; nothing across a repair.

    Upwards it is allowed for up to one limit, so a slow fault is still found at twice the limit,
    and beyond that as far as it only brought the part up to its peers. A part that has long run
    clearly cool is measured from there, so that the cool does not hide a rise.
    """
    earlier_k = window_mean(excess_k, np.ones_like(excess_k), _DRIFT_DAYS, _DRIFT_DAYS / 4, first)
    unrepaired = first == delayed(first, _DRIFT_LAG_DAYS, 0)
    drift_k = zero_filled(delayed(earlier_k, _DRIFT_LAG_DAYS)) * unrepaired
    upwards_k = drift_k.clip(0, np.fmax(limit_k, excess_k - above_k))
    return upwards_k + np.clip(drift_k + limit_k / 3, -limit_k, 0)


def reference_agreement(excess_k: Floats, channels: Channels) -> Floats:
    """A sensor that stands above its reference must itself be warm: cooler oil does not make a
    bearing hot."""
    seen_k = np.full_like(excess_k, np.nan)
    single_k = np.moveaxis(excess_k, 2, 0)[channels.singles]
    for c in np.flatnonzero(channels.reference.any(axis=0)):
        others_k = np.fmax.reduce(single_k[channels.reference[:, c]], initial=0)
        seen_k[..., c] = single_k[channels.members[:, c].argmax()] - others_k
    return 1 - zero_filled(1 - seen_k / (_AGREEMENT * excess_k.clip(0.1, None))).clip(0, 1)
