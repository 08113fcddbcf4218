"""How much hotter a component runs than its own past leads to expect, against its own limits.

These harmless changes are taken off before the excess meets its limit:

- Drift: the excess of 100 to 40 days ago, up to one limit; more if it only brought the part up to
  its peers.
- Ventilation and wind direction: what moves with the turbine's other components.
- A service day, on which several components step at once: up to 10 K for 100 days.
- Greasing of a generator or main bearing: spikes of up to 20 K.
- Weather that training did not see: 0.05 K per K outside it, and half of the correction to the air
  response.

Among five turbines or more, the fleet model must show half of the rise too.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Mask,
    anywhere,
    delayed,
    nan_where_missing,
    time_series,
    trailing_mean,
    trailing_sum,
    zero_filled,
)
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.fleet.stage import LASTING_DAYS, MIN_COVERAGE
from rotorwatch.detection.scoring import days
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.parallel import blocks

# The slow mean spans three windows. It finds what a restless sensor hides from one week.
SLOW_WINDOWS = 3
# What a component did between 100 and 40 days ago is its drift: seasons, ageing, fresh grease.
_DRIFT_LAG_HOURS, _DRIFT_HOURS = 40 * 24, 60 * 24
# Fresh grease heats a bearing for some days, by this much above its usual day.
_SPIKE_FROM_K, _LARGEST_SPIKE_K = 2.5, 20.0
# The share of an excess that a second view of it must show too.
_AGREEMENT = 0.5
# Of a window. A mean of fewer hours is less sure, so the limit widens.
_FULL_COVERAGE = 0.4
_WEEK, _SERVICE_SEEN_DAYS = 7, 2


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
class Excess:
    """One component. Arrays are (turbine, hour, channel)."""

    channels: Channels
    limits: AlertLimits
    observed: Mask  # this very hour has a verdict
    own_k: Floats  # the window mean of the residual
    excess_k: Floats  # that, less the part that the fleet shares
    limit_ratio: Floats  # the excess beyond all allowances, in limits: 1 raises an alert
    # The excess divided by the three-week limit, which closes alerts. Drift is not subtracted, or
    # a lasting fault would close its own alert.
    clear_ratio: Floats


def memory_hours(settings: AlertSettings) -> int:
    window = 24 * settings.window_days
    return window + max(SLOW_WINDOWS * window + 24 * LASTING_DAYS, _DRIFT_LAG_HOURS + _DRIFT_HOURS)


def window_mean(values: Floats, repairs: Repairs, settings: AlertSettings) -> Floats:
    hours = 24 * settings.window_days
    return repairs.trailing_mean(values, hours, round(MIN_COVERAGE * hours))


def slow_mean(means: Floats, repairs: Repairs, settings: AlertSettings) -> Floats:
    """The three-week mean, from window means. NaN unless most of its span is known."""
    hours = (SLOW_WINDOWS - 1) * 24 * settings.window_days
    return repairs.trailing_mean(means, hours, round(0.75 * hours))


def greasing_spikes(residual_k: Floats, hours: pd.DatetimeIndex) -> Floats:
    """(turbine, hour, any): how far the last day stands out above the median of the days before.

    A rise that lasts becomes that median within a week, and is then no spike any more.
    """
    usual_k = days.window_median(days.daily_means(residual_k, hours)[0], LASTING_DAYS, 5)
    usual_k = days.as_of_hours(usual_k, days.days_of(hours), hours)
    above_k = trailing_mean(residual_k, 24) - usual_k
    spike_k = np.minimum(1.5 * (above_k - _SPIKE_FROM_K), above_k)  # all of a large one
    return zero_filled(spike_k).clip(0, _LARGEST_SPIKE_K) + nan_where_missing(residual_k)


def measure_excess(
    residual_k: Floats,
    hours: pd.DatetimeIndex,
    fleet: FleetComparison,
    channels: Channels,
    limits: AlertLimits,
    repairs: Repairs,
    settings: AlertSettings,
) -> Excess:
    """One component's excess temperature, from its (turbine, hour, signal) residuals in K."""
    shape = *residual_k.shape[:2], channels.members.shape[1]
    own_k, excess_k, limit_ratio = (time_series(shape) for _ in range(3))
    observed = time_series(shape, dtype=bool)
    floor_k, window = settings.floor_k * channels.floor_factor, 24 * settings.window_days
    pooled = (fleet.shared_k, fleet.rest_k, fleet.service_k)
    *daily, step_k = (
        channels.pool(zero_filled(k), limits.trust, limits.reference_weight) for k in pooled
    )
    daily.append(channels.mean(zero_filled(fleet.doubt_k), limits.trust))
    daily.append(_held(step_k))
    daily += [channels.mean(k, limits.trust) for k in (fleet.above_fleet_k, fleet.rise_k)]
    for rows in blocks(0, len(residual_k), shape[1] * shape[2]):
        own_repairs = repairs.of(rows)
        shared_k, rest_k, doubt_k = (
            days.as_of_hours(zero_filled(k[rows]), fleet.days, hours, before=0) for k in daily[:3]
        )
        service_k, above_k, rise_k = (
            days.as_of_hours(k[rows], fleet.days, hours) for k in daily[3:]
        )
        hourly_k = channels.pool(residual_k[rows], limits.trust[rows], limits.reference_weight)
        observed[rows] = ~np.isnan(hourly_k)
        own_k[rows] = window_mean(hourly_k, own_repairs, settings)
        excess_k[rows] = own_k[rows] - shared_k
        steady_k = excess_k[rows].copy("K")
        if limits.without_spikes:
            steady_k -= window_mean(greasing_spikes(hourly_k, hours), own_repairs, settings)
        lasting_k = steady_k - rest_k
        limit_k, slow_limit_k = limits.limit_k[rows, None], limits.slow_limit_k[rows, None]
        drift_k = _allowed_drift(lasting_k, above_k, slow_limit_k, own_repairs)
        allowed_k = doubt_k + np.fmax(drift_k, service_k)
        # Never above the present excess: what has cooled down is over.
        slow_k = np.minimum(slow_mean(lasting_k, own_repairs, settings), lasting_k)
        size = np.fmax((lasting_k - allowed_k) / limit_k, (slow_k - allowed_k) / slow_limit_k)
        size = np.minimum(size, steady_k / floor_k)
        coverage = trailing_sum(observed[rows], window).astype(np.float32)
        size *= np.sqrt((coverage / (_FULL_COVERAGE * window)).clip(0, 1))
        limit_ratio[rows] = size * _agreement(excess_k[rows], rise_k, channels)
    clear_ratio = excess_k / np.maximum(limits.slow_limit_k[:, None], floor_k)
    return Excess(channels, limits, observed, own_k, excess_k, limit_ratio, clear_ratio)


def _agreement(excess_k: Floats, rise_k: Floats, channels: Channels) -> Floats:
    """1 where other views bear an excess out or know nothing, falling to 0 where they deny it.

    The fleet model must see the part rise too. And a sensor that stands above its reference must
    itself be warm, and warmer than that: cooler oil does not make a bearing hot.
    """
    seen_k = rise_k.copy("K")
    single_k = np.moveaxis(excess_k, 2, 0)[channels.singles]
    for c in np.flatnonzero(channels.reference.any(axis=0)):
        own_k = single_k[channels.members[:, c].argmax()]
        others_k = np.fmax.reduce(single_k[channels.reference[:, c]], initial=0)
        seen_k[..., c] = np.fmin(rise_k[..., c], own_k - others_k)
    return 1 - zero_filled(1 - seen_k / (_AGREEMENT * excess_k.clip(0.1, np.inf))).clip(0, 1)


def _held(step_k: Floats) -> Floats:
    """(turbine, day, any): a service day's step stands until the drift has taken it in.

    One that is seen on a single day may be a fault beside a passing swing, and stands for a week.
    It is NaN where none stands.
    """
    held_k, seen = np.maximum(step_k, 0), anywhere(step_k > 0, 2)[..., None]
    lasting = trailing_sum(seen, _WEEK) >= _SERVICE_SEEN_DAYS
    for t, day, _ in np.argwhere(seen):
        hold = (_DRIFT_LAG_HOURS + _DRIFT_HOURS) // 24 if lasting[t, day, 0] else _WEEK
        span = held_k[t, day : day + hold]
        np.fmax(span, step_k[t, day], out=span)
    return np.where(held_k > 0, held_k, np.nan)


def _allowed_drift(excess_k: Floats, above_k: Floats, limit_k: Floats, repairs: Repairs) -> Floats:
    """What is taken off for the mean excess of 100 to 40 days ago; nothing across a repair.

    Upwards it is allowed for up to one limit, so a slow fault is still found at twice the limit,
    and beyond that as far as it only brought the part up to its peers. A part that has long run
    clearly cool is measured from there, so that the cool does not hide a rise.
    """
    earlier_k = repairs.trailing_mean(excess_k, _DRIFT_HOURS, _DRIFT_HOURS // 4)
    unrepaired = trailing_sum(repairs.mask, _DRIFT_LAG_HOURS) == 0
    drift_k = zero_filled(delayed(earlier_k, _DRIFT_LAG_HOURS)) * unrepaired.astype(np.float32)
    upwards_k = drift_k.clip(0, np.fmax(limit_k + np.zeros_like(excess_k), excess_k - above_k))
    return upwards_k + np.clip(drift_k + limit_k / 3, -limit_k, 0)
