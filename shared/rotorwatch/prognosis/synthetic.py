"""Synthetic histories of alerted parts, on which the network is pretrained.

Every figure here is an ASSUMPTION, drawn from a wide range so that no one of them is relied on.
Heat is in shares of the component's limit, and arrays are (history, day) or (history, 1).

A fault grows exponentially, by a power, by several slopes, by a step and a rise, or ends suddenly
short of its limit. Half of those that stall recover, and half of the harmless shifts fade. The
noise is autocorrelated and seasonal, follows the load and has spikes. There are outages, late
starts, farms without peers and farms without a status log.

Of the histories, 58 % fail, 8 % stall, 20 % are harmless shifts and 14 % are noise.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from rotorwatch.arrays import Floats, Ints, Mask, forward_filled, nan_where_missing, trailing_mean
from rotorwatch.prognosis.inputs import LOAD, RECENT_DAYS, WARNINGS, tokens_of
from rotorwatch.prognosis.survival import Examples

ONSET, DAYS = RECENT_DAYS, RECENT_DAYS + 360
_CLEAR_DAYS = 9  # an alert closes after so many days below half its limit
_AT_ONCE = 2000  # histories

# From the share of its time that has passed, 0 to 1, to the share of its final heat.
Shape = Callable[[Generator, Floats], Floats]


def between(rng: Generator, low: float, high: float, like: Floats | Ints) -> Floats:
    """(history, 1): a uniform draw for each history."""
    return rng.uniform(low, high, (len(like), 1))


def log_between(rng: Generator, low: float, high: float, like: Floats | Ints) -> Floats:
    return low * (high / low) ** between(rng, 0, 1, like)


def _exponential(rng: Generator, x: Floats) -> Floats:
    bend = between(rng, -1.5, 5, x)
    return np.expm1(bend * x) / np.expm1(bend)


def _power(rng: Generator, x: Floats) -> Floats:
    return x ** log_between(rng, 0.6, 3.5, x)


def _several_slopes(rng: Generator, x: Floats) -> Floats:
    took, rose = (rng.dirichlet([evenness] * 4, len(x)).T[..., None] for evenness in (3, 1.5))
    return (rose * ((x - took.cumsum(axis=0) + took) / took).clip(0, 1)).sum(axis=0)


def _step_then_rise(rng: Generator, x: Floats) -> Floats:
    step = between(rng, 0.1, 0.6, x)
    return step * (x / between(rng, 0.01, 0.15, x)).clip(max=1) + (1 - step) * _power(rng, x)


def _sudden(rng: Generator, x: Floats) -> Floats:
    """It runs hot, and fails with no further warning, short of its limit."""
    return between(rng, 0.4, 1, x) * (x / between(rng, 0.05, 0.7, x)).clip(max=1)


SHAPES: Mapping[Shape, float] = {
    _exponential: 0.33,
    _power: 0.22,
    _several_slopes: 0.3,
    _step_then_rise: 0.1,
    _sudden: 0.05,
}


@dataclass(frozen=True)
class Forecasts:
    """A row for each day of an alert on which a forecast is made."""

    days: Floats  # (row, RECENT_DAYS, column), as `PartDays.recent` gives them
    days_left: Floats  # infinite if the part never fails
    history: Ints


def pretraining_examples(histories: int, seed: int) -> Examples:
    rng, parts = np.random.default_rng(seed), []
    for first in range(0, histories, _AT_ONCE):
        count = min(_AT_ONCE, histories - first)
        spread = np.where(rng.random(count) < 0.6, 0.3, rng.uniform(0.01, 1, count) ** 1.5)
        made = synthetic_forecasts(rng, spread[:, None])
        tokens = tokens_of(made.days, spread[made.history])
        fails = np.isfinite(made.days_left)
        parts.append(Examples(tokens, made.days_left, fails, first + made.history))
    return Examples.joined(parts)


def synthetic_forecasts(rng: Generator, limit_spread: Floats) -> Forecasts:
    """Of as many histories as `limit_spread`, (history, 1), has rows."""
    heat, life_days = _heat(rng, limit_spread)
    noise_size = log_between(rng, 0.02, 0.25, heat)
    days = with_heat(rng, _healthy_days(rng, noise_size), heat)
    days[..., WARNINGS] = _warnings(rng, heat, life_days)
    days[_gaps(rng, heat), :WARNINGS] = np.nan
    limit = np.maximum(noise_size * between(rng, 1.5, 4, heat), between(rng, 0.1, 0.3, heat))
    # Long alerts are thinned out by their age alone, which says nothing of what comes next.
    age = alert_age(days[..., 0], limit)
    chosen = (age >= 0) & (rng.random(age.shape) < np.where(age < RECENT_DAYS, 1 / 14, 1 / 60))
    return forecasts_on(chosen, days, life_days)


def with_heat(rng: Generator, healthy: Floats, heat: Floats) -> Floats:
    """(history, day, column): healthy days with heat added, part of which follows the load."""
    load = healthy[..., LOAD] / np.nanmean(healthy[..., LOAD], axis=1, keepdims=True)
    daily = heat * (1 + between(rng, 0, 0.7, heat) * np.nan_to_num(load - 1))
    weekly = _weekly(daily)
    added = np.stack([weekly, weekly, daily * between(rng, 1, 1.3, heat)], axis=2)
    return np.concatenate([healthy[..., :LOAD] + added, healthy[..., LOAD:]], 2, dtype=np.float32)


def alert_age(excess: Floats, limit: Floats) -> Ints:
    """The days since an alert was raised; negative while none is open."""
    day = np.arange(excess.shape[1])

    def last(happened: Mask) -> Ints:
        return np.maximum.accumulate(np.where(happened, day, -1), axis=1)

    excess = forward_filled(excess[..., None])[..., 0]
    cleared = day - last(excess >= limit / 2) >= _CLEAR_DAYS
    is_open = last(excess >= limit) > last(cleared)
    return day - last(~is_open) - 1


def forecasts_on(chosen: Mask, days: Floats, life_days: Floats) -> Forecasts:
    """At the end of the `chosen` days from ONSET on, if the part still runs and has a verdict."""
    days_left = ONSET + life_days - np.arange(1, days.shape[1] + 1)
    usable = (np.arange(days.shape[1]) >= ONSET) & (days_left > 0) & ~np.isnan(days[..., 0])
    history, day = np.nonzero(chosen & usable)
    recent = days[history[:, None], day[:, None] + np.arange(1 - RECENT_DAYS, 1)]
    return Forecasts(recent, days_left[history, day], history)


def _heat(rng: Generator, limit_spread: Floats) -> tuple[Floats, Floats]:
    """The added heat, and the days from its onset to failure: infinite for those that last."""
    like = limit_spread
    since = (np.arange(DAYS) + 1.0 - ONSET).clip(0)
    life_days = 110 * np.exp(0.75 * rng.normal(size=like.shape)).clip(0.1, 6)
    fate = rng.choice(["fails", "stalls", "shifts", "noise"], like.shape, p=[0.58, 0.08, 0.2, 0.14])
    # A fault that stalls cannot be told from one that fails until it does so.
    stops_at = np.where(fate == "stalls", between(rng, 0.2, 0.85, like), 1)
    x = np.minimum(since / life_days, stops_at)
    fault, family = np.empty_like(x), rng.choice(len(SHAPES), len(x), p=list(SHAPES.values()))
    for n, shape in enumerate(SHAPES):
        fault[family == n] = shape(rng, x[family == n])
    fault *= np.exp(limit_spread * rng.normal(size=like.shape))
    fault *= 1 + between(rng, 0, 1, like) ** 2 * 0.15 * _wandering(rng, like, 5, 40)
    # A shift is a new setting, a dirty filter or the like: it comes within days or weeks.
    rise_days = log_between(rng, 1, 40, like)
    shift = 0.45 * np.exp(0.5 * rng.normal(size=like.shape)) * -np.expm1(-since / rise_days)
    ends = np.where(fate == "stalls", stops_at * life_days, 2 * rise_days)
    ends += log_between(rng, 3, 150, like)
    fading = np.exp(-(since - ends).clip(0) / log_between(rng, 2, 60, like))
    recovers = (fate != "fails") & (between(rng, 0, 1, like) < 0.5)
    heat = np.select([fate == "noise", fate == "shifts"], [0, shift], fault)
    return heat * np.where(recovers, fading, 1), np.where(fate == "fails", life_days, np.inf)


def _healthy_days(rng: Generator, size: Floats) -> Floats:
    """(history, day, column). The weekly excess has about the standard deviation `size`."""
    wind = _wandering(rng, size, 1, 3) + between(rng, 0, 0.6, size) * _seasons(rng, size)
    load = np.exp(0.7 * wind).clip(max=3)
    sources = (
        2 * _wandering(rng, size, 0.5, 3),
        _wandering(rng, size, 5, 60),
        _seasons(rng, size),
        rng.choice([-1, 1], size.shape) * 1.5 * wind,  # the NBM's error depends on the load
        3 * _fading(rng.exponential(size=wind.shape) * (rng.random(wind.shape) < 0.03), 0.75),
    )
    shares = rng.dirichlet([2, 2, 1, 0.7, 0.5], len(size)).T[..., None]
    own = size * ((shares**0.5 * sources).sum(axis=0) + rng.normal(0.2, 0.5, size.shape))
    # What the fleet shares is in the residual alone. A standing has its own offset and noise.
    shared = (
        size * between(rng, 0, 1.2, size) * (_wandering(rng, size, 1, 40) + _seasons(rng, size))
    )
    offset = log_between(rng, 0.05, 0.8, size) * rng.normal(size=size.shape)
    apart = log_between(rng, 0.02, 0.3, size) * (_wandering(rng, size, 2, 40) + _seasons(rng, size))
    standing = offset + _weekly(between(rng, 0, 1, size) * own + apart)
    standing[rng.random(len(size)) < 0.15] = np.nan  # no peers
    daily = log_between(rng, 0.01, 0.12, size) * (
        rng.normal(size=own.shape) + between(rng, 0, 1, size)
    )
    return np.stack(
        [_weekly(own), standing, own + shared + daily, load, nan_where_missing(load)], axis=2
    )


def _warnings(rng: Generator, heat: Floats, life_days: Floats) -> Ints:
    """Half the farms have no log. Some warnings follow heat, harmless or not, and some damage."""
    days_left = (ONSET + life_days - np.arange(DAYS)).clip(0)
    of_heat, of_damage = (
        log_between(rng, 0.03, 2, heat) * (between(rng, 0, 1, heat) < 0.6) for _ in range(2)
    )
    rate = log_between(rng, 0.001, 0.1, heat) + of_heat * heat.clip(0, 2) ** 4 / 2
    rate += of_damage * np.exp(-days_left / log_between(rng, 4, 40, heat))
    return rng.poisson(rate * (between(rng, 0, 1, heat) < 0.5))


def _gaps(rng: Generator, like: Floats) -> Mask:
    """Calm days, an outage, and a record that starts late, as after a repair."""
    day = np.arange(DAYS)
    calm = rng.random(like.shape) < between(rng, 0, 0.4, like) ** 2
    into_outage = day - between(rng, 0, DAYS, like)
    outage = (into_outage >= 0) & (into_outage < log_between(rng, 1, 40, like))
    return calm | outage | (day < between(rng, -5 * ONSET, ONSET + 20, like))


def _wandering(rng: Generator, like: Floats, shortest_days: float, longest_days: float) -> Floats:
    """Autoregressive noise of unit variance, with a memory of so many days."""
    kept = np.exp(-1 / log_between(rng, shortest_days, longest_days, like))[:, 0]
    noise = rng.normal(size=(DAYS, len(like)))
    for day in range(1, DAYS):
        noise[day] = kept * noise[day - 1] + (1 - kept**2) ** 0.5 * noise[day]
    return noise.T


def _fading(spikes: Floats, kept: float) -> Floats:
    """(history, day), in place: each day keeps this share of the day before."""
    for day in range(1, spikes.shape[1]):
        spikes[:, day] += kept * spikes[:, day - 1]
    return spikes


def _seasons(rng: Generator, like: Floats) -> Floats:
    return 2**0.5 * np.sin(2 * np.pi * (np.arange(DAYS) / 365 + between(rng, 0, 1, like)))


def _weekly(daily: Floats) -> Floats:
    return trailing_mean(daily[..., None], 7)[..., 0]
