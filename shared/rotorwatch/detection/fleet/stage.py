"""The fleet stage: each turbine's days beside those of its peers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rotorwatch.arrays import (
    MAD_TO_SIGMA,
    Floats,
    Ints,
    Mask,
    nan_where_missing,
    observed_mean,
    observed_median,
    ratio,
    time_series,
    trailing_mean,
)
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.fleet import filter as published_filter
from rotorwatch.detection.fleet import standing, whole_turbine
from rotorwatch.detection.fleet.median import majority_shift, peer_median
from rotorwatch.detection.fleet.types import NEWCOMER_DAYS, unlike_days
from rotorwatch.detection.scoring.baselines import load_slope
from rotorwatch.detection.scoring.days import daily_means, days_of, window_mean, window_median
from rotorwatch.detection.scoring.level_change import Levels
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.farm.signals import GREASED, Signal, by_component, wearing

MIN_COVERAGE = 0.2  # of a window; a turbine produces in about two hours of three
# The median of this many days ignores a greasing spike of five.
LASTING_DAYS, MIN_LASTING_DAYS = 11, 6
# The mean that is compared with the coolest turbines is weighted by energy, since heat does its
# damage under load. It needs this many hours at full load.
_COOL_DAYS, _COOL_HOURS = 28, 40
# The slow mean spans three windows. It finds what a restless sensor hides from one week.
SLOW_WINDOWS = 3
_LARGE_FLEET, _WANDER_DAYS = 8, 14  # from so many turbines their spread is known, over so many days
_STEP_DAYS = 70  # that finding a level change and settling its size look back
SEASON_DAYS = 270  # of training, that count as having seen every season
_LOAD_PRIOR = 0.3  # the load variance, summed over days, that speaks for a level standing


def memory_hours(config: FarmConfig) -> int:
    """How many earlier hours the stage's results for one hour depend on."""
    window_days = max(config.alerts.window_days, LASTING_DAYS)
    days = NEWCOMER_DAYS + standing.MODEL_DAYS + max(window_days, _COOL_DAYS)
    days = max(days, SLOW_WINDOWS * window_days + _WANDER_DAYS, _STEP_DAYS)
    return max(24 * (days + 1), published_filter.memory_hours(config.filter))


@dataclass(frozen=True)
class Standings:
    """What the fleet model alone says. Arrays are (turbine, day, monitored signal)."""

    daily_k: Floats
    hours: Floats  # behind each daily value
    load: Floats  # (turbine, day, 1)
    mean_k: Floats  # over the alert window
    # The rest are for alerts, and leave out any rise that a level change excuses.
    lasting_k: Floats  # the lower of the mean and the median of LASTING_DAYS
    limit_k: Floats  # for `lasting_k`; NaN among too few peers
    above_cool_k: Floats  # only where the fleet is too small for that limit, or is split

    @classmethod
    def of(cls, data: Hourly, levels: Levels, types: Mapping[str, str], config: FarmConfig) -> Self:
        """`levels` covers at least the turbines of `data`, which come first in it."""
        assert config.rated_power_kw is not None
        measured_c, hours = daily_means(data.values, data.hours, data.monitored)
        inputs, produced = standing.daily_conditions(data, config.rated_power_kw)
        hours[hours < 0.8 * produced] = 0  # or it would not match the day's mean load
        known = np.isin(data.turbines, list(types))
        if known.any() and not known.all():
            unlike = unlike_days(data, np.flatnonzero(known).tolist(), config.rated_power_kw)
            hours[unlike & ~known[:, None]] = 0
        first, moved_k = levels.first[: len(hours)], levels.moved_k[: len(hours)]
        # A sensor that reads too low would make its neighbours look hot.
        excused_k = np.where(levels.faulty[: len(hours)], moved_k, moved_k.clip(0, None))
        daily_k, cool_k, limit_k = time_series((3, *measured_c.shape), np.nan)
        for rows in (groups := peer_groups(data.turbines, types)):
            level_k = standing.at_equal_load(measured_c[rows], hours[rows], inputs[rows])
            daily_k[rows] = level_k - peer_median(level_k)
            cool_k[rows] = standing.above_cool_third(level_k - excused_k[rows]) + excused_k[rows]
        judged_k, cool_k = (levels.unswapped(k) - excused_k for k in (daily_k, cool_k))
        median_k = window_median(judged_k, LASTING_DAYS, MIN_LASTING_DAYS, first)
        cool_k = window_mean(cool_k, hours * inputs[..., :1], _COOL_DAYS, _COOL_HOURS, first)
        for rows in groups:
            limit_k[rows] = standing.outlier_limit(median_k[rows], config.fleet)
            has_yardstick = standing.median_is_sound(limit_k[rows[0]], cool_k[rows])
            cool_k[rows] = np.where(has_yardstick, np.nan, cool_k[rows])
        return cls(
            daily_k,
            hours,
            inputs[..., :1],
            _alert_window_mean(daily_k, hours, first, config),
            np.minimum(_alert_window_mean(judged_k, hours, first, config), median_k),
            limit_k,
            cool_k,
        )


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
        residuals: tuple[Floats, Floats],
        standings: Standings,
        levels: Levels,
        types: dict[str, str],
        step_spread_k: Floats,
        config: FarmConfig,
    ) -> Self:
        """`residuals` are the `daily_means` of the healthy hours."""
        daily_k, hours = residuals
        own_k = _alert_window_mean(daily_k, hours, levels.first, config)
        peers_k = np.where(np.isnan(own_k), np.nan, of_peers(own_k, data.turbines, types))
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
            step_spread_k,
            1 - seen[:, None, None].astype(np.float32),
            _usual_standing(standings, levels.first, hours > 0),
        )

    def compare(
        self,
        data: Hourly,
        residuals: tuple[Floats, Floats],
        levels: Levels,
        repaired: Mask,
        config: FarmConfig,
        removed_k: Floats | None = None,
    ) -> FleetComparison:
        """Compare every turbine of `data`, whose first turbines and signals are those learned.

        `residuals` are the `daily_means` of the learned ones, and `repaired` (turbine, day,
        signal) marks the parts that were repaired since training. `removed_k` is the part of those
        means that the fleet-median filter calls common, if alerts are to heed it.
        """
        daily_k, hours = levels.corrected(residuals[0]), residuals[1]
        standings = Standings.of(data, levels, self.types, config)
        compared = FleetComparison.unknown(days_of(data.hours), standings.mean_k.shape)
        compared = replace(
            compared,
            above_fleet_k=standings.mean_k,
            lasting_k=standings.lasting_k,
            outlier_limit_k=standings.limit_k,
            above_cool_k=standings.above_cool_k,
        )
        if not daily_k.size:
            return compared
        learned = slice(len(daily_k)), slice(None), slice(daily_k.shape[2])
        if len(data.turbines) > len(daily_k):  # a rise is against the peers of training
            data = data.select(data.turbines[learned[0]], data.signals)
            standings = Standings.of(data, levels, self.types, config)
        first, groups = levels.first[learned], _shift_groups(data.turbines, self.types)
        own_k = _alert_window_mean(daily_k, hours, first, config)
        compared.peers_k[learned] = of_peers(own_k, data.turbines, self.types)
        shared_k = compared.shared_k[learned]
        for rows, peers in groups:
            compared.majority_k[learned][rows] = majority_shift(own_k[peers])
            shared_k[rows] = self._shared(
                compared.peers_k[learned][rows], rows, len(peers) - 1, config
            )
        rise_k = np.where(repaired[learned], np.nan, self._rise(standings, levels, config))
        shared_k += short_training_k(own_k - shared_k, rise_k, self.unseen)
        if removed_k is not None:
            common_k = _alert_window_mean(removed_k, hours, first, config)
            np.copyto(shared_k, common_k, where=common_k > np.maximum(shared_k, 0))
        signals = data.monitored_signals[learned[2]]
        windows = {config.alerts.window_days: compared.wander_k}
        windows[SLOW_WINDOWS * config.alerts.window_days] = compared.slow_wander_k
        for rows in (r for r in peer_groups(data.turbines, self.types) if len(r) >= _LARGE_FLEET):
            for days, wander_k in windows.items():
                spread_k = _wander(daily_k[rows], hours[rows], first[rows], signals, days)
                # After a short training the limits are widened for the seasons that it lacked.
                wander_k[learned][rows] = (1 - self.unseen[rows]) * spread_k
        rest = whole_turbine.rest_of_turbine(own_k - shared_k, self.spread_k, signals)
        compared.rest_k[learned] = self.rest_weight_k * rest
        return compared

    def _rise(self, standings: Standings, levels: Levels, config: FarmConfig) -> Floats:
        """The learned parts' standing, less that in training at the same load."""
        learned = slice(len(self.usual_k)), slice(None), slice(self.usual_k.shape[2])
        usual_k = self.usual_k[:, :1] + self.usual_k[:, 1:] * standings.load
        daily_k = levels.corrected(standings.daily_k[learned]) - usual_k
        return _alert_window_mean(daily_k, standings.hours[learned], levels.first[learned], config)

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


def of_peers(
    values: Floats, turbines: Sequence[str], types: Mapping[str, str], *, across_types: bool = True
) -> Floats:
    """For each turbine (axis 0), the median of the others of its type; NaN among too few.

    With `across_types`, a turbine with too few of its type is compared with all the others.
    """
    medians = np.full_like(values, np.nan)
    alike = [(rows, rows) for rows in peer_groups(turbines, types)]
    for rows, peers in _shift_groups(turbines, types) if across_types else alike:
        medians[rows] = peer_median(values[peers])[np.searchsorted(peers, rows)]
    return medians


def _wander(
    daily_k: Floats, hours: Floats, first: Ints, signals: Sequence[Signal], days: int
) -> Floats:
    """(day, signal): how far the turbines' means lie apart, for the signal's component."""
    wander_k = np.empty(daily_k.shape[1:], np.float32)
    for component, columns in by_component(signals).items():
        wears = np.compress(wearing([signals[s] for s in columns]), columns)
        day_k, at = observed_mean(daily_k[..., wears], 2)[..., None], np.s_[..., wears[:1]]
        mean_k = window_mean(day_k, hours[at], days, MIN_COVERAGE * 24 * days, first[at])
        if component in GREASED:
            span = max(days, LASTING_DAYS)
            mean_k = np.minimum(mean_k, window_median(day_k, span, MIN_LASTING_DAYS, first[at]))
        spread_k = MAD_TO_SIGMA * observed_median(np.abs(mean_k - observed_median(mean_k)))
        wander_k[:, columns] = trailing_mean(spread_k, _WANDER_DAYS)
    return wander_k


def short_training_k(excess_k: Floats, rise_k: Floats, unseen: Floats) -> Floats:
    """What else to take off after a short training. The fleet model then knows as much as the
    turbine's own, and the mean of the two errs less."""
    return unseen / 2 * np.nan_to_num(excess_k - rise_k)


def _slope(y: Floats, x: Floats) -> Floats:
    """(signal,): least squares through the origin, over all turbines and days."""
    return np.nan_to_num(ratio(np.nansum(y * x, axis=(0, 1)), np.nansum(x**2, axis=(0, 1))))


def _alert_window_mean(daily: Floats, hours: Floats, first: Ints, config: FarmConfig) -> Floats:
    days = config.alerts.window_days
    return window_mean(daily, hours, days, MIN_COVERAGE * 24 * days, first)


def _usual_standing(standings: Standings, first: Ints, healthy: Mask) -> Floats:
    """(turbine, 2, signal): a line in the load, through the latest part's healthy standings."""
    latest = np.arange(healthy.shape[1])[:, None] >= first[:, -1:]
    daily_k = np.where(healthy & latest, standings.daily_k, np.nan)
    slope_k, mean_load = load_slope(daily_k, standings.load, _LOAD_PRIOR)
    mean_k = observed_mean(daily_k, 1)
    enough = (~np.isnan(daily_k)).sum(axis=1) >= LASTING_DAYS
    return np.stack([np.where(enough, mean_k - slope_k * mean_load, np.nan), slope_k], axis=1)
