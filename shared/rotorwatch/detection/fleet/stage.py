"""The fleet stage: each turbine's days beside those of its peers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    nan_where_missing,
    observed_mean,
    observed_median,
    ratio,
    time_series,
)
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import DAY, Hourly, State
from rotorwatch.detection.fleet import filter as published_filter
from rotorwatch.detection.fleet import standing, whole_turbine
from rotorwatch.detection.fleet.median import majority_shift, peer_median
from rotorwatch.detection.fleet.types import NEWCOMER_DAYS, unlike_days
from rotorwatch.detection.scoring.baselines import load_slope
from rotorwatch.detection.scoring.days import daily_means, days_of, window_mean, window_median
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.parallel import blocks, in_parallel

MIN_COVERAGE = 0.2  # of a window; a turbine produces in about two hours of three
# The median of this many days ignores a greasing spike of five.
LASTING_DAYS, _MIN_LASTING_DAYS = 11, 6
SEASON_DAYS = 270  # of training, that count as having seen every season
_STOP_HOURS = 3
_LOAD_PRIOR = 0.3  # the load variance, summed over days, that speaks for a level standing


def memory_hours(config: FarmConfig) -> int:
    """How many earlier hours the stage's results for one hour depend on."""
    window_days = max(config.alerts.window_days, LASTING_DAYS)
    days = max(NEWCOMER_DAYS + standing.MODEL_DAYS + window_days, whole_turbine.MEMORY_DAYS)
    return max(24 * (days + 1), published_filter.memory_hours(config.filter))


@dataclass(frozen=True)
class Standings:
    """What the fleet model alone says. Arrays are (turbine, day, monitored signal)."""

    daily_k: Floats
    hours: Floats  # behind each daily value
    load: Floats  # (turbine, day, 1)
    first: Ints  # the first day after the last logged repair
    mean_k: Floats  # over the alert window
    lasting_k: Floats  # the lower of that and the median of LASTING_DAYS
    limit_k: Floats  # for `lasting_k`; NaN among too few peers

    @classmethod
    def of(
        cls, data: Hourly, failures: pd.DataFrame, types: Mapping[str, str], config: FarmConfig
    ) -> Self:
        assert config.rated_power_kw is not None
        measured_c, hours = daily_means(data.values, data.hours, data.monitored)
        inputs, produced = standing.daily_conditions(data, config.rated_power_kw)
        hours[hours < 0.8 * produced] = 0  # or it would not match the day's mean load
        known = np.isin(data.turbines, list(types))
        if known.any() and not known.all():
            unlike = unlike_days(data, np.flatnonzero(known).tolist(), config.rated_power_kw)
            hours[unlike & ~known[:, None]] = 0
        first, groups = _first_days(data, failures), peer_groups(data.turbines, types)
        daily_k, limit_k = time_series((2, *measured_c.shape), np.nan)
        for rows in groups:
            daily_k[rows] = standing.daily_standing(measured_c[rows], hours[rows], inputs[rows])
        mean_k = _alert_window_mean(daily_k, hours, first, config)
        median_k = window_median(daily_k, LASTING_DAYS, _MIN_LASTING_DAYS, first)
        for rows in groups:
            limit_k[rows] = standing.outlier_limit(median_k[rows], config.fleet)
        lasting_k = np.minimum(mean_k, median_k)
        return cls(daily_k, hours, inputs[..., :1], first, mean_k, lasting_k, limit_k)


@dataclass(frozen=True)
class Fleet:
    """What the fleet stage learned in training, of the signals that the NBM learned."""

    types: dict[str, str]  # by turbine; empty in a model of format 1, which has no standings
    peer_weight: Floats  # (signal,): the share of the peers' residual that a turbine shows too
    spread_k: Floats  # (signal,): of a healthy window mean
    rest_weight_k: Floats  # (signal,): its excess per spread of the turbine's other components
    step_spread_k: Floats  # (signal,): of healthy changes from one week to the next days
    unseen: Floats  # (turbine, 1, 1): the share of the seasons that its training lacked
    usual_k: Floats  # (turbine, 2, signal): the healthy standing at no load, and per rated load

    @classmethod
    def fit(
        cls,
        data: Hourly,
        residual_k: Floats,
        standings: Standings,
        types: dict[str, str],
        config: FarmConfig,
    ) -> Self:
        """`residual_k` is (turbine, hour, monitored signal), and NaN where it was not healthy."""
        daily_k, hours = daily_means(residual_k, data.hours)
        own_k = _alert_window_mean(daily_k, hours, standings.first, config)
        groups = _shift_groups(data.turbines, types)
        peers_k = np.where(np.isnan(own_k), np.nan, _of_peers(own_k, groups))
        peer_weight = _slope(own_k, peers_k).clip(0, 1)
        spread_k = np.fmax(observed_median(np.sqrt(observed_mean(own_k**2, axis=1))), 0.1)
        excess_k = own_k - peer_weight * np.nan_to_num(peers_k)
        rest = whole_turbine.rest_of_turbine(excess_k, spread_k, data.monitored_signals)
        seen = np.minimum((~np.isnan(own_k)).any(axis=2).sum(axis=1) / SEASON_DAYS, 1)
        return cls(
            types,
            peer_weight,
            spread_k,
            np.maximum(_slope(excess_k, rest + nan_where_missing(excess_k)), 0),
            whole_turbine.step_spread(_daily_excess(daily_k, hours, groups)),
            1 - seen[:, None, None].astype(np.float32),
            _usual_standing(standings, hours > 0),
        )

    def compare(
        self,
        data: Hourly,
        residuals: tuple[Floats, Floats],
        failures: pd.DataFrame,
        train_until: pd.Timestamp,
        config: FarmConfig,
        removed_k: Floats | None = None,
    ) -> FleetComparison:
        """Compare every turbine of `data`, whose first turbines and signals are those learned.

        `residuals` are the `daily_means` of the learned ones. `removed_k` is the part of those
        means that the fleet-median filter calls common, if alerts are to heed it.
        """
        daily_k, hours = residuals
        standings = Standings.of(data, failures, self.types, config)
        found = FleetComparison.unknown(days_of(data.hours), standings.mean_k.shape)
        found = replace(
            found,
            above_fleet_k=standings.mean_k,
            lasting_k=standings.lasting_k,
            outlier_limit_k=standings.limit_k,
        )
        if not daily_k.size:
            return found
        learned = slice(len(daily_k)), slice(None), slice(daily_k.shape[2])
        if len(data.turbines) > len(daily_k):  # a rise is against the peers of training
            data = data.select(data.turbines[learned[0]], data.signals)
            standings = Standings.of(data, failures, self.types, config)
        first, groups = standings.first[learned], _shift_groups(data.turbines, self.types)
        own_k = _alert_window_mean(daily_k, hours, first, config)
        found.peers_k[learned] = _of_peers(own_k, groups)
        shared_k = found.shared_k[learned]
        for rows, peers in groups:
            found.majority_k[learned][rows] = majority_shift(own_k[peers])
            shared_k[rows] = self._shared(
                found.peers_k[learned][rows], rows, len(peers) - 1, config
            )
        rise_k = self._rise(standings, data, failures[failures["time"] >= train_until], config)
        # After a short training the fleet model knows as much as the NBM, and their mean errs less.
        shared_k += self.unseen / 2 * np.nan_to_num(own_k - shared_k - rise_k)
        found.rise_k[learned] = np.where(np.isnan(standings.limit_k[learned]), np.nan, rise_k)
        if removed_k is not None:
            common_k = _alert_window_mean(removed_k, hours, first, config)
            np.copyto(shared_k, common_k, where=common_k > np.maximum(shared_k, 0))
        signals = data.monitored_signals[learned[2]]
        excess_k, stopped = _daily_excess(daily_k, hours, groups), _stopped(data)

        def across_components(rows: slice) -> None:
            rest = whole_turbine.rest_of_turbine(
                own_k[rows] - shared_k[rows], self.spread_k, signals
            )
            found.rest_k[learned][rows] = self.rest_weight_k * rest
            found.service_k[learned][rows] = whole_turbine.service_steps(
                daily_k[rows], excess_k[rows], stopped[rows], self.step_spread_k, signals
            )

        in_parallel(across_components, blocks(0, len(own_k), own_k[0].size))
        return found

    def _rise(
        self, standings: Standings, data: Hourly, repairs: pd.DataFrame, config: FarmConfig
    ) -> Floats:
        """The learned parts' standing less that in training; NaN after these later `repairs`."""
        learned = slice(len(self.usual_k)), slice(None), slice(self.usual_k.shape[2])
        usual_k = self.usual_k[:, :1] + self.usual_k[:, 1:] * standings.load
        daily_k, hours = standings.daily_k[learned] - usual_k, standings.hours[learned]
        rise_k = _alert_window_mean(daily_k, hours, standings.first[learned], config)
        return np.where(_first_days(data, repairs, earliest=1)[learned] > 0, np.nan, rise_k)

    def _shared(self, peers_k: Floats, rows: list[int], peers: int, config: FarmConfig) -> Floats:
        """How much of the peers' median residual is taken off a turbine's, in K.

        In a small fleet that median is mostly noise, so only its learned share is. As it nears the
        size of an alert it can only be a shift of the whole farm, and all of it is. So it is after
        a short training, when every turbine's model errs the same way in a new season.
        """
        shift_k, limit_k = np.nan_to_num(peers_k), np.fmax(3 * self.spread_k, config.alerts.floor_k)
        unseen = self.unseen[rows]
        shift_k *= np.clip(shift_k / limit_k, np.maximum(self.peer_weight, unseen), 1)
        # A few cool neighbours do not make a turbine hot; many of them say more.
        return np.maximum(shift_k, -limit_k * (np.sqrt(max(peers, 3) / 12) + 2 * unseen))


def peer_groups(turbines: Sequence[str], types: Mapping[str, str]) -> list[list[int]]:
    """The positions of the turbines of each type. A newcomer joins a farm's only type."""
    names = set(types.values())
    only = names.pop() if len(names) == 1 else None
    groups: dict[str, list[int]] = {}
    for t, turbine in enumerate(turbines):
        if name := types.get(turbine, only):
            groups.setdefault(name, []).append(t)
    return list(groups.values())


def _shift_groups(
    turbines: Sequence[str], types: Mapping[str, str]
) -> list[tuple[list[int], list[int]]]:
    """Turbines, and those whose residuals they are compared with: their type, or else all."""
    everyone = list(range(len(turbines)))
    large = [rows for rows in peer_groups(turbines, types) if len(rows) >= MIN_FLEET]
    rest = sorted(set(everyone).difference(*large))
    return [(rows, rows) for rows in large] + ([(rest, everyone)] if rest else [])


def _of_peers(values: Floats, groups: list[tuple[list[int], list[int]]]) -> Floats:
    medians = np.empty_like(values)
    for rows, peers in groups:
        medians[rows] = peer_median(values[peers])[np.searchsorted(peers, rows)]
    return medians


def _slope(y: Floats, x: Floats) -> Floats:
    """(signal,): least squares through the origin, over all turbines and days."""
    return np.nan_to_num(ratio(np.nansum(y * x, axis=(0, 1)), np.nansum(x**2, axis=(0, 1))))


def _stopped(data: Hourly) -> Mask:
    """(turbine, day, 1): it stood still for some hours in which most turbines produced."""
    reporting = (data.state != State.OFFLINE.value).sum(axis=0)
    idle = ~data.producing & (data.producing.sum(axis=0) > reporting / 2)
    share, hours = daily_means(idle[..., None].astype(np.float32), data.hours)
    return share * hours > _STOP_HOURS - 0.5


def _daily_excess(
    daily_k: Floats, hours: Floats, groups: list[tuple[list[int], list[int]]]
) -> Floats:
    daily_k = np.where(hours >= 6, daily_k, np.nan)
    return daily_k - _of_peers(daily_k, groups)


def _alert_window_mean(daily: Floats, hours: Floats, first: Ints, config: FarmConfig) -> Floats:
    days = config.alerts.window_days
    return window_mean(daily, hours, days, MIN_COVERAGE * 24 * days, first)


def _first_days(data: Hourly, failures: pd.DataFrame, earliest: int = 0) -> Ints:
    """(turbine, day, monitored signal): the position of the day after the last logged repair."""
    days, signals = days_of(data.hours), data.monitored_signals
    first = time_series((len(data.turbines), len(days), len(signals)), 0, np.int32)
    logged = failures[failures["turbine"].isin(data.turbines)].sort_values("time")
    for turbine, time, component in logged[["turbine", "time", "component"]].to_numpy():
        day, own = (time - days[0]) // DAY, [affects(component, signal) for signal in signals]
        first[data.turbines.index(turbine), max(day, 0) :, own] = max(day + 1, earliest)
    return first


def _usual_standing(standings: Standings, healthy: Mask) -> Floats:
    """(turbine, 2, signal): a line in the load, through the latest part's healthy standings."""
    latest = np.arange(healthy.shape[1])[:, None] >= standings.first[:, -1:]
    daily_k = np.where(healthy & latest, standings.daily_k, np.nan)
    slope_k, mean_load = load_slope(daily_k, standings.load, _LOAD_PRIOR)
    mean_k = observed_mean(daily_k, 1)
    enough = (~np.isnan(daily_k)).sum(axis=1) >= LASTING_DAYS
    return np.stack([np.where(enough, mean_k - slope_k * mean_load, np.nan), slope_k], axis=1)
