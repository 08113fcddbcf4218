"""How much hotter a component runs than expected and than its peers, against its own limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.alerts.repairs import Repairs
from rotorwatch.arrays import Floats, Mask, observed_mean, observed_median, ratio
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.farm.signals import Signal
from rotorwatch.fleet.median import peer_median

_MIN_COVERAGE = 0.2  # of a window; a turbine produces in about two hours of three
# A spread from few weeks is drawn towards the fleet's, which counts as this many.
_PRIOR_WINDOWS = 8


def channels(signals: Sequence[Signal]) -> Mask:
    """(signal, channel): what is watched in one component.

    The whole, each part and each sensor: pooling averages noise away, and a single sensor shows
    a local fault at full size.
    """
    parts = [signal.part for signal in signals]
    groups = [
        (True,) * len(parts),
        *(tuple(part == own for part in parts) for own in parts),
        *(tuple(row) for row in np.eye(len(parts), dtype=bool).tolist()),
    ]
    return np.array(list(dict.fromkeys(groups))).T


def pooled(values: Floats, members: Mask) -> Floats:
    """(..., signal) to (..., channel): the mean of each channel's observed sensors."""
    observed, weights = ~np.isnan(values), members.astype(np.float32)
    return ratio(np.where(observed, values, 0) @ weights, observed.astype(np.float32) @ weights)


def window_mean(values: Floats, repairs: Repairs, settings: AlertSettings) -> Floats:
    hours = 24 * settings.window_days
    return repairs.trailing_mean(values, hours, round(_MIN_COVERAGE * hours))


@dataclass(frozen=True)
class Normal:
    """How the window means of one component's channels behave when healthy."""

    spread_k: Floats  # (turbine, channel)
    peer_weight: Floats  # (channel,): the share of the peers' residual that a turbine shows too

    @classmethod
    def fit(cls, own_k: Floats, settings: AlertSettings) -> Self:
        """From (turbine, hour, channel) window means, NaN outside healthy hours."""
        peers_k = np.where(np.isnan(own_k), np.nan, peer_median(own_k))
        shared = ratio(np.nansum(own_k * peers_k, axis=(0, 1)), np.nansum(peers_k**2, axis=(0, 1)))
        weight = np.clip(np.nan_to_num(shared), 0, 1)
        variance = observed_mean((own_k - weight * np.nan_to_num(peers_k)) ** 2, axis=1)
        windows = (~np.isnan(own_k)).sum(axis=1) / (24 * settings.window_days)
        prior = _PRIOR_WINDOWS * observed_median(variance)
        variance = (np.nan_to_num(variance) * windows + prior) / (windows + _PRIOR_WINDOWS)
        return cls(np.sqrt(variance).astype(np.float32), weight)

    def limit_k(self, settings: AlertSettings) -> Floats:
        return np.maximum(settings.sigmas * self.spread_k, settings.floor_k)


@dataclass(frozen=True)
class Excess:
    """One component. Arrays are (turbine, hour, channel)."""

    members: Mask  # (signal, channel)
    observed: Mask  # this very hour has a verdict
    own_k: Floats  # the window mean of the residual
    peers_k: Floats  # the other turbines' median of it; NaN without a fleet
    excess_k: Floats  # own, less the part that the fleet explains
    limit_k: Floats  # (turbine, 1, channel)

    @property
    def strength(self) -> Floats:
        """The excess in limits: 1 raises an alert."""
        return self.excess_k / self.limit_k


def measure_excess(
    residual_k: Floats,
    signals: Sequence[Signal],
    normal: Normal,
    repairs: Repairs,
    settings: AlertSettings,
) -> Excess:
    """From the (turbine, hour, signal) residuals of one component."""
    members = channels(signals)
    hourly_k = pooled(residual_k, members)
    own_k = window_mean(hourly_k, repairs, settings)
    peers_k = peer_median(own_k)
    limit_k = normal.limit_k(settings)[:, None]
    # In a small fleet the peers' median is mostly noise, so only its learned share is taken off.
    # As it nears the limit it can only be a shift of the whole farm, and all of it is.
    shift_k = np.nan_to_num(peers_k)
    weight = np.clip(shift_k / observed_median(limit_k), normal.peer_weight, 1)
    # Cool neighbours alone do not make a turbine hot.
    excess_k = own_k - np.maximum(weight * shift_k, -limit_k / 2)
    return Excess(members, ~np.isnan(hourly_k), own_k, peers_k, excess_k, limit_k)
