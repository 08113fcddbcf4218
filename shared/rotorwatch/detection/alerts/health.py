"""A daily health score per component."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, anywhere, stack_signals, trailing_sum
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.excess import Excess
from rotorwatch.detection.scoring.days import day_ends
from rotorwatch.farm.logs import UTC_TIME

LEVEL_WINDOW_HOURS = 30 * 24
AT_LIMIT = 80  # the health of a component whose excess stands at its alert limit
_STALE_HOURS = 48  # without a verdict for this long, the last one no longer stands
HEALTH_COLUMNS = {"turbine": "str", "component": "str", "day": UTC_TIME} | dict.fromkeys(
    ("health", "excess_k", "fleet_k", "above_fleet_k", "limit_k"), "float32"
)


class Today(NamedTuple):
    """One part's figures on the last day. Each is NaN where it is unknown."""

    health: float = np.nan
    excess_k: float = np.nan  # against its own past
    above_fleet_k: float = np.nan  # against its peers
    limit_k: float = np.nan  # the excess at which it would alert
    fleet_k: float = np.nan  # the peers' own excess


def todays_figures(health: pd.DataFrame) -> dict[tuple[str, str], Today]:
    """The last day of a table of health, by turbine and component."""
    last = health[health["day"] == health["day"].max()]
    figures = last.reindex(columns=Today._fields).to_numpy().tolist()
    return dict(
        zip(
            zip(last["turbine"], last["component"], strict=True),
            map(Today._make, figures),
            strict=True,
        )
    )


@dataclass(frozen=True)
class _HealthAgainstPast:
    """One component against its own past, at each day's end. Arrays are (turbine, day)."""

    health: Floats
    excess_k: Floats  # like the rest, of the channel that is nearest to its limit
    fleet_k: Floats
    above_fleet_k: Floats
    limit_k: Floats
    limit_ratio: Floats


def _against_past(part: ComponentScores, excess: Excess, sensor_out: Mask) -> _HealthAgainstPast:
    """Health is 100 x (1 - A / 3), A being the largest 30-day mean of the filtered levels, or lower
    where the excess says so: 80 at the alert limit and 0 at three times that.

    This is our extension of the moving averages of Chesterman (2024).
    """
    ends, limit_ratio = day_ends(part.hours), excess.limit_ratio
    filtered_level = part.taken_from(part.scores.filtered_level)
    judged_now = ~np.isnan(part.residual_k) & ~sensor_out
    # A level that the fleet's shift accounts for is not held against the turbine.
    warm = limit_ratio > 0.5
    own_heat = stack_signals([anywhere(warm[..., c], 2) for c in excess.channels.members])
    levels = np.where(judged_now, filtered_level * own_heat, np.float32(np.nan))
    mean_level = part.repairs.trailing_mean(levels, LEVEL_WINDOW_HOURS, 72)[:, ends]
    fresh = trailing_sum(excess.observed, _STALE_HOURS)[:, ends] > 0
    at_end = np.where(fresh, limit_ratio[:, ends], np.nan)
    ratio = _at_highest(at_end, at_end)
    by_level = 100 * (1 - np.nan_to_num(mean_level).max(axis=2).clip(0) / 3)
    health = np.minimum(health_at(ratio), by_level)
    health[_blind(sensor_out, judged_now, ends) & (health > AT_LIMIT)] = np.nan
    excess_k, fleet = excess.excess_k[:, ends], part.fleet
    limit_k = excess_k + (1 - at_end) * excess.limits.limit_k[:, None]
    of_fleet = (
        excess.channels.mean(k, excess.limits.trust) for k in (fleet.peers_k, fleet.above_fleet_k)
    )
    return _HealthAgainstPast(
        health, *(_at_highest(k, at_end) for k in (excess_k, *of_fleet, limit_k, at_end))
    )


def daily_health(part: ComponentScores) -> pd.DataFrame:
    """The rows of health.parquet: the worse of a part's own past and its standing."""
    sensor_out, standing = part.suspect | ((part.fault != 0) & part.installed), part.standing
    days, shape = part.fleet.days, standing.above_k.shape[:2]
    columns = {each.name: np.full(shape, np.nan, np.float32) for each in fields(_HealthAgainstPast)}
    if part.excess:
        past = _against_past(part.learned, part.excess, sensor_out[..., : part.learned_signals])
        for name, values in vars(past).items():
            columns[name][:] = values
    past_ratio = np.nan_to_num(columns.pop("limit_ratio"))
    ratio = _at_highest(standing.limit_ratio, standing.limit_ratio)
    fresh = trailing_sum(anywhere(~np.isnan(part.measured), 2)[..., None], _STALE_HOURS)
    ratio[fresh[:, day_ends(part.hours), 0] == 0] = np.nan
    # A part whose own past gives no verdict now is not cleared by its peers alone.
    learned = anywhere(~np.isnan(part.residual_k), 1).any(axis=1, keepdims=True)
    unsure = learned & np.isnan(columns["health"]) & ~(ratio >= 1)
    columns["health"] = np.where(unsure, np.nan, np.fmin(columns["health"], health_at(ratio)))
    measuring = ~np.isnan(part.measured) & ~sensor_out
    blind = _blind(sensor_out, measuring, day_ends(part.hours))
    columns["health"][blind & (columns["health"] > AT_LIMIT)] = np.nan
    # The standing is that of the sensors that are nearest to a limit, or else of the whole.
    columns["above_fleet_k"] = np.select(
        [ratio > np.maximum(past_ratio, 0.5), past_ratio > 0.5],
        [_at_highest(standing.above_k, standing.limit_ratio), columns["above_fleet_k"]],
        standing.above_k[..., 0],
    )
    labels = {
        "turbine": pd.array(part.turbines, "str").repeat(len(days)),
        "component": part.component,
        "day": days[np.tile(np.arange(len(days)), len(part.turbines))],
    }
    return pd.DataFrame(labels | {k: v.ravel().astype(np.float32) for k, v in columns.items()})


def _blind(sensor_out: Mask, working: Mask, ends: Ints) -> Mask:
    """(turbine, day): a sensor has mostly been out, so finding nothing proves nothing."""
    if not sensor_out.any():
        return np.zeros((len(sensor_out), len(ends)), bool)
    out, worked = (trailing_sum(hours, _STALE_HOURS)[:, ends] for hours in (sensor_out, working))
    return np.asarray((out > worked).any(axis=2))


def health_at(limit_ratio: Floats | float) -> Floats:
    """The health index of anything that stands at this multiple of its alert limit."""
    return np.asarray(np.interp(limit_ratio, [0.5, 1, 3], [100, AT_LIMIT, 0]))


def _at_highest(values: Floats, ratio: Floats) -> Floats:
    """(turbine, day, any) to (turbine, day): the value where `ratio` is highest, if any."""
    chosen, highest = np.full(ratio.shape[:2], np.nan, values.dtype), np.fmax.reduce(ratio, axis=2)
    for k in reversed(range(ratio.shape[2])):  # of equals, the first
        chosen = np.where(ratio[..., k] == highest, values[..., k], chosen)
    return chosen
