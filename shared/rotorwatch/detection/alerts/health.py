"""Each component's figures at the end of each day, and a health score from them."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rotorwatch.arrays import (
    Floats,
    Mask,
    anywhere,
    forward_filled,
    nan_where_missing,
    stack_signals,
    trailing_sum,
)
from rotorwatch.detection.alerts.component import STALE_DAYS, ComponentScores
from rotorwatch.detection.alerts.excess import Excess
from rotorwatch.detection.alerts.spread import spread_limit_k
from rotorwatch.detection.scoring.days import daily_means, window_mean
from rotorwatch.farm.logs import UTC_TIME

LEVEL_WINDOW_DAYS = 30
GROWTH_DAYS = 42
AT_LIMIT = 80  # the health of a component whose excess stands at its alert limit


class Today(NamedTuple):
    """One part's figures on one day. Each is NaN where it is unknown.

    They are stored in this order, so new ones go at the end.
    """

    health: float = np.nan
    excess_k: float = np.nan  # against its own past
    fleet_k: float = np.nan  # the peers' own excess
    above_fleet_k: float = np.nan  # against its peers
    limit_k: float = np.nan  # the excess at which it would alert
    growth_k: float = np.nan  # in four weeks, steps aside
    spread_k: float = np.nan  # between its phases, under load
    usual_spread_k: float = np.nan
    sensor_k: float = np.nan  # how far a sensor that has jumped reads from expected

    @property
    def is_uneven(self) -> bool:
        return bool(self.spread_k >= spread_limit_k(np.array(self.usual_spread_k)))

    @property
    def is_past_limit(self) -> bool:
        return self.health <= AT_LIMIT

    @property
    def worst_k(self) -> float:
        """The largest of its signs of heat."""
        signs_k = (
            self.excess_k,
            self.above_fleet_k,
            self.spread_k - self.usual_spread_k,
            self.sensor_k,
        )
        return max((k for k in signs_k if not math.isnan(k)), default=math.nan)


HEALTH_COLUMNS = {"turbine": "str", "component": "str", "day": UTC_TIME} | dict.fromkeys(
    Today._fields, "float32"
)


def figures_of(health: pd.DataFrame) -> list[Today]:
    """Each row of a table of health."""
    return list(map(Today._make, health.reindex(columns=Today._fields).to_numpy().tolist()))


def todays_figures(health: pd.DataFrame) -> dict[tuple[str, str], Today]:
    """The last day of a table of health, by turbine and component."""
    last = health[health["day"] == health["day"].max()]
    parts = zip(last["turbine"], last["component"], strict=True)
    return dict(zip(parts, figures_of(last), strict=True))


def health_at(limit_ratio: Floats | float) -> Floats:
    """The health index of anything that stands at this multiple of its alert limit."""
    return np.asarray(np.interp(limit_ratio, [0.5, 1, 3], [100, AT_LIMIT, 0]))


def daily_health(part: ComponentScores) -> pd.DataFrame:
    """The rows of health.parquet: the worst of a part's own past, its standing and its phases."""
    standing, days = part.standing, part.fleet.days
    shape = standing.above_k.shape[:2]
    columns = {name: np.full(shape, np.nan, np.float32) for name in Today._fields}
    past_ratio = np.zeros(shape, np.float32)
    if part.excess:
        past_ratio, figures = _against_past(part, part.excess)
        columns |= figures
    peer_ratio = _at_highest(standing.limit_ratio, standing.limit_ratio)
    # The standing is that of the sensors that are nearest to a limit, or else of the whole.
    columns["above_fleet_k"] = np.select(
        [peer_ratio > np.fmax(past_ratio, 0.5), past_ratio > 0.5],
        [_at_highest(standing.above_k, standing.limit_ratio), columns["above_fleet_k"]],
        standing.above_k[..., 0],
    )
    judged_k = columns["excess_k"] if part.excess else columns["above_fleet_k"]
    columns["growth_k"] = growth_k(judged_k, part.settings.window_days)
    if spread := part.spread:
        columns |= {"spread_k": spread.spread_k, "usual_spread_k": spread.usual_k}
        peer_ratio = np.fmax(
            peer_ratio, np.where(spread.limit_ratio >= 0.5, spread.limit_ratio, np.nan)
        )
    reporting = trailing_sum(part.hours_measured, STALE_DAYS)
    peer_ratio[~anywhere(reporting > 0, 2)] = np.nan
    columns["sensor_k"] = part.sensor_k
    ratio = np.fmax(
        peer_ratio, np.where(part.sensor_k > 0, part.sensor_k / part.settings.high_k, np.nan)
    )
    # A part whose own past gives no verdict now is not cleared by its peers alone.
    learned = anywhere(~np.isnan(part.residual_k), 1).any(axis=1, keepdims=True)
    unsure = learned & np.isnan(columns["health"]) & ~(ratio >= 1)
    health = np.where(unsure, np.nan, np.fmin(columns["health"], health_at(ratio)))
    columns["health"] = np.where(_is_blind(part, reporting) & (health > AT_LIMIT), np.nan, health)
    labels = {
        "turbine": pd.array(part.turbines, "str").repeat(len(days)),
        "component": part.component,
        "day": days[np.tile(np.arange(len(days)), len(part.turbines))],
    }
    return pd.DataFrame(labels | {k: v.ravel().astype(np.float32) for k, v in columns.items()})


def growth_k(means_k: Floats, window_days: int) -> Floats:
    """(turbine, day): the rise in four weeks that no single step can explain.

    A line and a step are fitted to the window means of the last six weeks, with the step on each
    day in turn. The slope that lies nearest to zero counts, so a step alone gives none.
    """
    day = np.arange(GROWTH_DAYS)
    steps = (np.clip((day - start) / window_days, 0, 1) for start in range(-3, GROWTH_DAYS - 1))
    fits = [np.linalg.pinv(np.stack([day, step, np.ones_like(day)], axis=1))[0] for step in steps]
    known_k = forward_filled(means_k[..., None], GROWTH_DAYS // 2)[..., 0]
    padded_k = np.pad(known_k, ((0, 0), (GROWTH_DAYS - 1, 0)), constant_values=np.nan)
    slopes = sliding_window_view(padded_k, GROWTH_DAYS, axis=1) @ np.array(fits, np.float32).T
    growth = 28 * (slopes.min(axis=2).clip(0, None) + slopes.max(axis=2).clip(None, 0))
    return growth + nan_where_missing(means_k)


def _against_past(part: ComponentScores, excess: Excess) -> tuple[Floats, dict[str, Floats]]:
    """The highest limit ratio, and the figures of the channel that has it.

    Health is 100 x (1 - A / 3), A being the largest 30-day mean of the filtered levels, or lower
    where the excess says so: 80 at the alert limit and 0 at three times that. This is our
    extension of the moving averages of Chesterman (2024).
    """
    learned, channels = part.learned, part.channels
    levels = learned.taken_from(part.scores.filtered_level) + nan_where_missing(learned.residual_k)
    levels, hours = daily_means(levels, part.hours)
    # A level that the fleet's shift accounts for is not held against the turbine.
    warm = stack_signals([anywhere(excess.limit_ratio[..., c] > 0.5, 2) for c in channels.members])
    mean_level = window_mean(levels * warm, hours, LEVEL_WINDOW_DAYS, 72, part.first)
    by_level = 100 * (1 - np.nan_to_num(mean_level).max(axis=2).clip(0) / 3)
    ratios = np.where(trailing_sum(excess.hours, STALE_DAYS) > 0, excess.limit_ratio, np.nan)
    by_channel = {
        "excess_k": excess.excess_k,
        "fleet_k": channels.mean(learned.fleet.peers_k, part.limits.trust),
        "above_fleet_k": channels.mean(learned.fleet.above_fleet_k, part.limits.trust),
        "limit_k": excess.limit_k,
    }
    figures = {name: _at_highest(values, ratios) for name, values in by_channel.items()}
    ratio = _at_highest(ratios, ratios)
    return ratio, figures | {"health": np.minimum(health_at(ratio), by_level)}


def _is_blind(part: ComponentScores, reporting: Floats) -> Mask:
    """(turbine, day): a sensor has mostly been out, so finding nothing proves nothing."""
    if not (out := (part.fault != 0) & part.installed).any():
        return anywhere(part.suspect, 2)
    share, hours = daily_means(out.astype(np.float32), part.hours)
    return anywhere(part.suspect | (trailing_sum(share * hours, STALE_DAYS) > reporting), 2)


def _at_highest(values: Floats, ratio: Floats) -> Floats:
    """(turbine, day, any) to (turbine, day): the value where `ratio` is highest, if any."""
    chosen, highest = np.full(ratio.shape[:2], np.nan, values.dtype), np.fmax.reduce(ratio, axis=2)
    for k in reversed(range(ratio.shape[2])):  # of equals, the first
        chosen = np.where(ratio[..., k] == highest, values[..., k], chosen)
    return chosen
