"""What each hour of undisturbed production says of a turbine, against its curves and neighbours.

Neighbours are chosen as in wind-up, but without separating each set of running turbines. OpenOA's
static yaw estimate is not tried, since OpenOA calls it unvalidated.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Ints,
    nan_where_missing,
    observed_median,
    ratio,
    wrapped,
    zero_filled,
)
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.performance.causes import FULL_LOAD
from rotorwatch.detection.performance.power_curve import WINDS_MS, binned_curve, position
from rotorwatch.models.conditions import quantity

NEIGHBOURS = 4  # wind-up asks for three at least
SECTORS = 36
LOADS = np.linspace(0, 1, 101, dtype=np.float32)
# Below it a turbine is starting; above it, the pitch follows the gusts.
_PART_LOAD = 0.15, 0.9
_STEADY_PITCH = 0.15, 0.65

# In per cent, or in degrees for angles. The winds are how much too high the anemometer reads.
OWN = (
    *("power", "energy"),  # at part load, and at any
    *("pitch", "speed", "phase_1", "phase_2", "phase_3", "yaw", "vane"),
    *("wind_by_speed", "wind_by_pitch"),
)
COLUMNS = (*OWN, *["wind_by_neighbours"] * NEIGHBOURS, *["direction"] * NEIGHBOURS)
IS_ANGLE = np.isin(COLUMNS, ("yaw", "vane", "direction"))


@dataclass(frozen=True)
class Running:
    """Hourly means, each (turbine, hour), and NaN unless all of the hour was undisturbed."""

    load: Floats  # share of the turbine's own rated power
    expected: Floats  # the same, by its power curve
    wind_ms: Floats  # normalised
    direction: Floats  # in any hour of production
    ambient_c: Floats  # (hour,), of the farm


def mean_angle(degrees: Floats, axis: int) -> Floats:
    """The median around the circular mean, which one wrong direction among three does not move."""
    radians = np.radians(degrees)
    east, north = (zero_filled(part(radians)).sum(axis, keepdims=True) for part in (np.sin, np.cos))
    mean = np.degrees(np.arctan2(east, north))
    return np.squeeze(mean, axis) + observed_median(wrapped(degrees - mean), axis)


def sectors(direction: Floats, north: Floats) -> Ints:
    """(hour,): the sector of the farm's wind; SECTORS if unknown. `north` aligns the turbines."""
    farm = mean_angle(direction - north[:, None], axis=0) % 360
    return np.nan_to_num(farm * SECTORS // 360 % SECTORS, nan=SECTORS).astype(np.intp)


def nearest(wind_ms: Floats) -> Ints:
    """(turbine, NEIGHBOURS): those whose wind follows its own most closely; -1 where none is."""
    seen = (~np.isnan(wind_ms)).astype(np.float32)
    wind = np.nan_to_num(np.log(np.maximum(wind_ms, 1)))
    hours, sums, squares = seen @ seen.T, wind @ seen.T, wind**2 @ seen.T
    variance = ratio(squares + squares.T - 2 * wind @ wind.T, hours)
    variance -= ratio(sums - sums.T, hours) ** 2
    variance[(hours < 100) | np.eye(len(wind), dtype=bool)] = np.inf
    variance = np.pad(variance.round(5), ((0, 0), (0, NEIGHBOURS)), constant_values=np.inf)
    order = np.argsort(variance, axis=1, kind="stable")[:, :NEIGHBOURS]
    return np.where(np.isinf(np.take_along_axis(variance, order, 1)), -1, order)


@dataclass(frozen=True)
class ControlCurves:
    """One turbine's usual settings. NaN where it has no such signal, or never ran."""

    by_load: Floats  # (5, LOADS): pitch, speed, and each phase's share of the current
    by_wind: Floats  # (2, WINDS_MS): speed at part load, and pitch at full load

    @classmethod
    def fit(cls, turbine: Hourly, load: Floats, wind_ms: Floats) -> Self:
        by_load = [binned_curve(load, y, LOADS, 0.05) for y in settings_of(turbine)]
        by_wind = [binned_curve(wind_ms, y, WINDS_MS, 1.0) for y in _following_wind(turbine, load)]
        return cls(np.stack(by_load), np.stack(by_wind))


def settings_of(turbine: Hourly) -> list[Floats]:
    """Pitch, speed and the three phases' per cent of their mean current, each (hour,)."""
    pitch = quantity(turbine, "pitch_angle")[0]
    phases = [s for s, x in enumerate(turbine.signals) if x.quantity == "phase_current"][:3]
    shares: Sequence[Floats] = [np.full_like(pitch, np.nan)] * 3
    if len(phases) == 3:
        currents = turbine.values[0][:, phases].T
        shares = list(ratio(100 * currents, currents.mean(axis=0)))
    return [pitch, quantity(turbine, "generator_speed", "rotor_speed")[0], *shares]


def _following_wind(turbine: Hourly, load: Floats) -> tuple[Floats, Floats]:
    pitch, speed = settings_of(turbine)[:2]
    return speed, np.where(load > FULL_LOAD, pitch, np.nan)


def hourly_residuals(
    turbine: Hourly, t: int, running: Running, curves: ControlCurves, neighbours: Ints
) -> Floats:
    """(COLUMNS, hour) of turbine `t`, before the wind's direction is allowed for."""
    load, expected, wind = running.load[t], running.expected[t], running.wind_ms[t]
    ran = nan_where_missing(load)
    usual = curves.by_load.take(zero_filled(100 * load + 0.5).astype(np.intp), 1, mode="clip") + ran
    pitch, speed, *phases = settings_of(turbine)
    speed_at, pitch_at = _following_wind(turbine, load)
    facing = quantity(turbine, "wind_direction")[0] - quantity(turbine, "nacelle_direction")[0]
    surplus = 100 * ratio(load - expected, expected)
    rows = [
        *(_where(expected, span, surplus) for span in (_PART_LOAD, (0.1, 1))),
        _where(load, _STEADY_PITCH, pitch - usual[0]),
        _where(load, _PART_LOAD, 100 * ratio(speed - usual[1], usual[1])),
        *(_where(load, (0.3, 2), own - was) for own, was in zip(phases, usual[2:], strict=True)),
        facing + ran,
        quantity(turbine, "vane_angle")[0] + ran,
        _wind_error(speed_at, wind, curves.by_wind[0], 0.4 * np.fmax.reduce(curves.by_wind[0])),
        _wind_error(pitch_at, wind, curves.by_wind[1], 10),
    ]
    present = np.where(neighbours < 0, np.float32(np.nan), 0)[:, None] + ran
    rows += list(100 * np.log(wind / running.wind_ms[neighbours]) + present)
    rows += list(running.direction[t] - running.direction[neighbours] + present)
    return np.stack(rows).astype(np.float32, copy=False)


def _where(load: Floats, bounds: tuple[float, float], values: Floats) -> Floats:
    return np.where((load >= bounds[0]) & (load <= bounds[1]), values, np.nan)


def steepness(curve: Floats) -> Floats:
    """The rise of a curve on WINDS_MS for each unit of the wind's logarithm."""
    return (curve[position(WINDS_MS * 1.05)] - curve[position(WINDS_MS / 1.05)]) / np.log(1.05**2)


def _wind_error(setting: Floats, wind_ms: Floats, curve: Floats, min_slope: float) -> Floats:
    """Per cent by which the wind reads above the one that goes with this speed or pitch."""
    slope = steepness(curve)
    slope[~(slope > min_slope)] = np.nan
    at = position(wind_ms)
    return 100 * (curve[at] - setting) / slope[at] + nan_where_missing(wind_ms)
