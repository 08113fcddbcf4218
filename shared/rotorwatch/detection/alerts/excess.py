"""How much hotter a component runs than expected and than its peers, against its own limits."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats, Mask, delayed, observed_median, trailing_sum
from rotorwatch.detection.alerts.channels import Channels
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.fleet.median import peer_median
from rotorwatch.farm.settings import AlertSettings

_MIN_COVERAGE = 0.2  # of a window; a turbine produces in about two hours of three
# The slow mean spans three windows. It finds what a restless sensor hides from one week.
SLOW_WINDOWS = 3
# What a component did between 100 and 40 days ago is its drift: seasons, ageing, fresh grease.
_DRIFT_LAG_HOURS, _DRIFT_HOURS = 40 * 24, 60 * 24


@dataclass(frozen=True)
class AlertLimits:
    """One component's calibrated limits, and the weights that its excess is measured with."""

    trust: Floats  # (turbine, signal): each sensor's weight when they are pooled
    peer_weight: Floats  # (channel,): the share of the peers' residual that a turbine shows too
    limit_k: Floats  # (turbine, channel), for the window mean
    slow_limit_k: Floats  # (turbine, channel)


@dataclass(frozen=True)
class Excess:
    """One component. Arrays are (turbine, hour, channel)."""

    channels: Channels
    observed: Mask  # this very hour has a verdict
    own_k: Floats  # the window mean of the residual
    peers_k: Floats  # the other turbines' median of it; NaN without a fleet
    excess_k: Floats  # own, less the part that the fleet explains
    limit_ratio: Floats  # the excess beyond drift, in limits: 1 raises an alert
    limit_k: Floats  # (turbine, 1, channel), for the window mean
    slow_limit_k: Floats

    @property
    def clear_ratio(self) -> Floats:
        """Excess temperature divided by the three-week limit, (turbine, hour, channel).

        Used to close alerts. Drift is not subtracted, or a lasting fault would close its own alert.
        """
        return self.excess_k / self.slow_limit_k


def memory_hours(settings: AlertSettings) -> int:
    window = 24 * settings.window_days
    return max(SLOW_WINDOWS * window, window + _DRIFT_LAG_HOURS + _DRIFT_HOURS)


def window_mean(values: Floats, repairs: Repairs, settings: AlertSettings) -> Floats:
    hours = 24 * settings.window_days
    return repairs.trailing_mean(values, hours, round(_MIN_COVERAGE * hours))


def slow_mean(means: Floats, repairs: Repairs, settings: AlertSettings) -> Floats:
    """The three-week mean, from window means. NaN unless most of its span is known."""
    hours = (SLOW_WINDOWS - 1) * 24 * settings.window_days
    return repairs.trailing_mean(means, hours, round(0.75 * hours))


def measure_excess(
    residual_k: Floats,
    channels: Channels,
    normal: AlertLimits,
    repairs: Repairs,
    settings: AlertSettings,
) -> Excess:
    """One component's excess temperature, from its (turbine, hour, signal) residuals in K."""
    own_k = channels.pool(residual_k, normal.trust)
    observed = ~np.isnan(own_k)
    own_k = window_mean(own_k, repairs, settings)
    peers_k = peer_median(own_k)
    limit_k, slow_limit_k = normal.limit_k[:, None], normal.slow_limit_k[:, None]
    excess_k = own_k - _fleet_share(peers_k, normal)
    limit_ratio = _limit_ratio(excess_k, normal, repairs, settings)
    return Excess(channels, observed, own_k, peers_k, excess_k, limit_ratio, limit_k, slow_limit_k)


def _fleet_share(peers_k: Floats, normal: AlertLimits) -> Floats:
    """In a small fleet the peers' median is mostly noise, so only its learned share is taken off.
    As it nears the limit it can only be a shift of the whole farm, and all of it is."""
    shift_k = np.where(np.isnan(peers_k), 0, peers_k)
    shift_k *= np.clip(shift_k / observed_median(normal.slow_limit_k), normal.peer_weight, 1)
    # Cool neighbours alone do not make a turbine hot.
    return np.maximum(shift_k, -normal.slow_limit_k[:, None] / 2, out=shift_k)


def _limit_ratio(
    excess_k: Floats, normal: AlertLimits, repairs: Repairs, settings: AlertSettings
) -> Floats:
    limit_ratio = np.empty_like(excess_k)
    for t, own_k in enumerate(excess_k[:, None]):
        own_repairs, slow_limit_k = repairs.of(t), normal.slow_limit_k[t]
        # Drift is forgiven up to one limit, so a slow fault is still found at twice the limit.
        drift_k = np.minimum(_drift(own_k, own_repairs), slow_limit_k)
        # Never above the present excess: what has cooled down is over.
        slow_k = np.minimum(slow_mean(own_k, own_repairs, settings), own_k)
        limit_ratio[t] = np.fmax(
            (own_k - drift_k) / normal.limit_k[t], (slow_k - drift_k) / slow_limit_k
        )
    return limit_ratio


def _drift(excess_k: Floats, repairs: Repairs) -> Floats:
    """The mean excess of 100 to 40 days ago, in K; zero if negative, unknown or since repaired."""
    earlier_k = repairs.trailing_mean(excess_k, _DRIFT_HOURS, _DRIFT_HOURS // 4)
    unrepaired = trailing_sum(repairs.mask, _DRIFT_LAG_HOURS) == 0
    return np.fmax(delayed(earlier_k, _DRIFT_LAG_HOURS), 0) * unrepaired
