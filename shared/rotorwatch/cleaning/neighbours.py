"""Each turbine's thermometer, vane and directions against those of the other turbines.

The turbines of a farm stand in the same air. A sensor that disagrees with the rest gets a
`MaskReason`, and the neighbours' value stands in for it until it agrees again. Directions are
compared by how they move, since every turbine has its own north mark.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    delayed,
    observed_mean,
    observed_median,
    ratio,
    trailing_mean,
    trailing_sum,
    wrapped,
    zero_filled,
)
from rotorwatch.cleaning.hourly import TEN_MINUTE, Hourly, MaskReason
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.farm.signals import DIRECTIONS, Quantity, Signal
from rotorwatch.wording import counted, words

_DAY_HOURS, _STUCK_HOURS, _PATTERN_HOURS = 24, 12, 72
_HELD_HOURS = 14 * 24  # a verdict outlasts calm or steady weather, but not by more than this
# An hour's verdict depends on at most this many hours before it.
NEIGHBOUR_MEMORY_HOURS = _HELD_HOURS + _PATTERN_HOURS + 1
_SPREADS = 4  # on a site of hills and valleys, the limits widen to so many median deviations
_AIR = TEN_MINUTE.index("ambient_temperature")


@dataclass(frozen=True)
class _Limits:
    """In kelvin or degrees."""

    moved: float  # in an hour; any working sensor shows a change of this size
    jitter: float  # an hourly change that differs by more from the fleet's is a jump
    offset: float  # of a day's mean


_LIMITS: dict[Quantity, _Limits] = {
    # Sun, waste heat and a hundred metres of height each explain a kelvin or two.
    "ambient_temperature": _Limits(moved=1, jitter=3, offset=3.5),
    # A change of up to 45 degrees is for the alerts on yaw and direction to judge.
    "wind_direction": _Limits(moved=10, jitter=40, offset=45),
    "nacelle_direction": _Limits(moved=10, jitter=40, offset=45),
    "vane_angle": _Limits(moved=0.4, jitter=20, offset=30),
}
_IMPOSSIBLE_K = 12  # even for ten minutes, beside the other turbines' air

FAULT_WORDS = {
    MaskReason.STUCK: "is stuck at one value",
    MaskReason.FIXED_VALUES: "sits on a few fixed values",
    MaskReason.ERRATIC: "is erratic",
    MaskReason.FAR_FROM_FLEET: "is far from the neighbours'",
}


def compared_signals(signals: tuple[Signal, ...]) -> tuple[Signal, ...]:
    """Those of `signals` that `use_neighbours` looks at."""
    return tuple(signal for signal in signals if signal.quantity in _LIMITS)


def use_neighbours(data: Hourly, config: FarmConfig) -> Mask:
    """Mark the conditions that disagree with the fleet, and put the neighbours' in their place.

    Args:
        data: The whole farm as `clean` left it, with `ten_minute`. It is changed in place.
        config: Says whether to compare at all.

    Returns:
        (turbine, hour): something was marked or replaced.
    """
    changed = np.zeros(data.state.shape, bool)
    if len(data.turbines) < MIN_FLEET or not config.cleaning.compare_conditions:
        return changed
    assert data.ten_minute is not None
    samples = data.ten_minute[:, :, _AIR]
    at = {quantity: s for quantity in _LIMITS if (s := data.position(quantity)) is not None}
    series = {quantity: data.values[..., s, None].copy() for quantity, s in at.items()}
    offsets = _compass_offsets(series)
    for quantity, s in at.items():
        values, limits, is_angle = series[quantity], _LIMITS[quantity], quantity in DIRECTIONS
        offset: Floats
        if not is_angle:  # icing is told from the air at a standstill too
            air_c = np.moveaxis(samples, 2, 0).astype(np.float32, order="C")[..., None]
            values = observed_mean(air_c, axis=0)
            offset = values - _fleet(values)
        elif quantity == "vane_angle":
            offset = wrapped(values - _fleet_angle(values))
        else:
            offset = offsets.get(quantity, np.full_like(values, np.nan))
        reasons = _by_movement(values, limits, wrapped if is_angle else np.asarray)
        is_far = _is_far(offset, limits.offset)
        if not is_angle:
            furthest_k = np.fmax.reduce(np.abs(air_c - (values - offset)))
            is_far |= furthest_k > np.fmax(_IMPOSSIBLE_K, _SPREADS * _fleet(np.abs(offset)))
        reasons[is_far & (reasons == 0)] = MaskReason.FAR_FROM_FLEET
        reasons[np.isnan(values)] = 0
        # What cleaning took out by itself keeps its reason, and is replaced as well.
        fault = data.fault[..., s]
        replaced = (reasons[..., 0] != 0) | (fault > MaskReason.MISSING.value)
        if not replaced.any():
            continue
        sound = np.where(replaced[..., None], np.nan, values)
        theirs = (_fleet_angle(sound, 1) % 360 if is_angle else _fleet(sound, 1))[:, 0]
        np.copyto(fault, reasons[..., 0], where=(fault == 0) & data.producing)
        np.copyto(data.values[..., s], theirs, where=replaced & data.producing)
        if not is_angle:
            np.copyto(samples, theirs[:, None], where=replaced[..., None])
        changed |= replaced
    return changed


def neighbour_notes(data: Hourly) -> list[str]:
    """A sentence for each sensor that the neighbours stood in for, for a day or more."""
    notes = []
    for s in map(data.signals.index, compared_signals(data.signals)):
        fault = data.fault[..., s]
        is_faulty = fault >= MaskReason.STUCK.value
        for t in np.flatnonzero(is_faulty.sum(axis=1) >= _DAY_HOURS):
            hours = data.hours[is_faulty[t]]
            reason = MaskReason(int(np.bincount(fault[t, is_faulty[t]]).argmax()))
            note = (
                f"{data.turbines[t]}: the {words(data.signals[s].signal)} {FAULT_WORDS[reason]} in "
                f"{counted(len(hours), 'hour')} of production between {hours[0]:%Y-%m-%d} and "
                f"{hours[-1]:%Y-%m-%d}."
            )
            stood_in = not np.isnan(data.values[t, is_faulty[t], s]).all()
            notes.append(note + " The neighbours' value was used." * stood_in)
    return notes


def _by_movement(values: Floats, limits: _Limits, difference: Callable[[Floats], Floats]) -> Ints:
    """(turbine, hour, 1) of MaskReason: the sensor misses the fleet's changes, or has its own."""
    step = difference(values - delayed(values, 1))
    fleet_step = _fleet(step)
    compared = ~np.isnan(step + fleet_step)
    still, moves = compared & (np.abs(step) < 1e-3), np.abs(step) >= 1e-3
    reasons = np.zeros(values.shape, np.int8)

    deviation = np.abs(difference(step - fleet_step))
    jumps = trailing_sum(
        deviation > np.fmax(limits.jitter, _SPREADS * _fleet(deviation)), _DAY_HOURS
    )
    hours = trailing_sum(compared, _DAY_HOURS)
    is_erratic = (jumps >= 6) & (3 * jumps >= hours)
    reasons[_held(is_erratic, (hours >= 12) & (jumps <= 1))] = MaskReason.ERRATIC
    if not still.any():
        return reasons

    due = compared & (np.abs(fleet_step) > limits.moved)
    missed, chances, rests, hours = (
        trailing_sum(each, _PATTERN_HOURS) for each in (due & still, due, still, compared)
    )
    # A nacelle rests between its turns and a whole degree lasts, but then the others rest too.
    resting = np.where(hours >= _DAY_HOURS, ratio(rests, hours), np.nan)
    is_fixed = (missed >= 4) & (2 * missed > chances)
    is_fixed |= (missed >= 1) & (resting > 0.4 + _fleet(resting))
    is_free = (missed == 0) & (resting < 0.15 + _fleet(resting))
    reasons[_held(is_fixed, is_free)] = MaskReason.FIXED_VALUES

    missed_change = np.fmax.reduce(
        [
            np.abs(trailing_sum(zero_filled(still * fleet_step), span))
            * (trailing_sum(moves, span) == 0)
            for span in (_STUCK_HOURS, _PATTERN_HOURS)
        ]
    )
    is_stuck = (missed_change > 3 * limits.moved) & (
        trailing_sum(still, _DAY_HOURS) >= _STUCK_HOURS
    )
    reasons[_held(is_stuck, moves)] = MaskReason.STUCK
    return reasons


def _is_far(offset: Floats, limit: float) -> Mask:
    """A day's mean offset is past the limit, and has not come back to half of it since."""
    if not (np.abs(offset) > limit).any():
        return np.zeros(offset.shape, bool)
    # Clipped, so that a wild hour does not condemn the day.
    mean = np.abs(trailing_mean(offset.clip(-3 * limit, 3 * limit), _DAY_HOURS, 6))
    widened = np.fmax(limit, _SPREADS * _fleet(mean))
    return _held(mean > widened, mean < limit / 2)


def _compass_offsets(series: dict[Quantity, Floats]) -> dict[Quantity, Floats]:
    """How far each direction is off, where the turbine's other direction shows that it is.

    Where both are off alike, or there is only one, that is the turbine's north mark.
    """
    if not {"wind_direction", "nacelle_direction"} <= series.keys():
        return {}
    wind, nacelle = series["wind_direction"], series["nacelle_direction"]
    apart = np.abs(wrapped(wind - nacelle - _fleet_angle(wind - nacelle)))
    wind_off, nacelle_off = (np.abs(wrapped(x - _fleet_angle(x))) for x in (wind, nacelle))
    blames_wind = trailing_mean(wind_off - nacelle_off, _DAY_HOURS) > 0
    return {"wind_direction": apart * blames_wind, "nacelle_direction": apart * ~blames_wind}


def _held(begins: Mask, ends: Mask) -> Mask:
    """From each hour in which a fault shows, until it ends or has not shown for _HELD_HOURS."""
    if not begins.any():
        return begins
    hour = np.arange(begins.shape[-2], dtype=np.int32)[:, None]
    began, ended = (np.maximum.accumulate(np.where(x, hour, -1), axis=-2) for x in (begins, ends))
    return (began >= np.maximum(ended, 0)) & (hour - began < _HELD_HOURS)


def _fleet(values: Floats, fewest: int = MIN_FLEET) -> Floats:
    """(hour, 1): the median over turbines, and NaN where fewer than `fewest` have a value."""
    return np.where((~np.isnan(values)).sum(axis=0) >= fewest, observed_median(values), np.nan)


def _fleet_angle(degrees: Floats, fewest: int = MIN_FLEET) -> Floats:
    """As `_fleet`, around the circular mean."""
    radians = np.radians(degrees)
    east, north = (zero_filled(part(radians)).sum(axis=0) for part in (np.sin, np.cos))
    mean = np.degrees(np.arctan2(east, north))
    return mean + _fleet(wrapped(degrees - mean), fewest)
