"""From cleaned data to the cause of every sample, and to the hours of undisturbed production."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, gather, hour_range
from rotorwatch.detection.performance.causes import (
    DAY_SAMPLES,
    Cause,
    logged_causes,
    own_causes,
    with_shared,
)
from rotorwatch.detection.performance.power_curve import ICE_FREE_C, Samples, farm_ambient, position
from rotorwatch.detection.performance.residuals import Running
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import Quantity, Signal
from rotorwatch.models.conditions import quantity
from rotorwatch.parallel import Result, in_parallel

COMPASS: tuple[Quantity, ...] = ("wind_direction", "nacelle_direction")
_MIN_WIND_MS = 4.0


def conditions(signals: tuple[Signal, ...]) -> tuple[Signal, ...]:
    """The signals that performance is judged on."""
    return tuple(signal for signal in signals if not signal.is_temperature)


def directions(signals: tuple[Signal, ...]) -> tuple[Signal, ...]:
    return tuple(signal for signal in signals if signal.quantity in COMPASS)


def whole_days(
    data: Hourly, turbines: tuple[str, ...], signals: tuple[Signal, ...] | None = None
) -> Hourly:
    """The `signals` of these turbines, by default the `conditions`, padded to whole UTC days."""
    hours = hour_range(data.hours[0].floor("D"), data.hours[-1].floor("D") + DAY - HOUR)
    days = gather([data], turbines, hours, conditions(data.signals) if signals is None else signals)
    # A direction that the neighbours lent says nothing of how this turbine stands to the wind.
    days.values[days.fault != 0] = np.nan
    return days


def by_turbine(data: Hourly, function: Callable[[int, Samples], Result]) -> list[Result]:
    """`function` of each turbine's position and samples."""
    ten_minute = _ten_minute(data)
    farm_c = farm_ambient(ten_minute)
    return in_parallel(
        lambda t: function(t, Samples.of(ten_minute[t], farm_c)), range(len(ten_minute))
    )


def _ten_minute(data: Hourly) -> Floats:
    assert data.ten_minute is not None
    return data.ten_minute


def causes_of(data: Hourly, status: pd.DataFrame, curves: Floats, config: FarmConfig) -> Ints:
    """(turbine, sample) of Cause."""
    logs = list(logged_causes(status, data.turbines, data.hours))
    storm_ms = config.performance.storm_ms
    causes = np.stack(
        by_turbine(data, lambda t, samples: own_causes(samples, curves[t], logs[t], storm_ms))
    )
    with_shared(causes)
    return causes


def undisturbed(data: Hourly, causes: Ints, curves: Floats) -> Running:
    means = np.empty((3, *data.state.shape), np.float32)
    sixth = np.full(6, 1 / 6, np.float32)

    def one(t: int, samples: Samples) -> None:
        curve, by_day = curves[t, 0], causes[t].reshape(-1, DAY_SAMPLES)
        # On a day with ice, the cold hours that the rule lets through are iced as well.
        icy = ((by_day == Cause.ICING) | (by_day == Cause.ICED_ANEMOMETER)).any(axis=1)
        iced = np.repeat(icy, DAY_SAMPLES) & (samples.ambient_c <= ICE_FREE_C)
        sound = (causes[t] == Cause.NONE) & ~iced & (samples.power_kw > 0)
        wind = np.where(sound, samples.wind_ms, np.nan)
        series = samples.power_kw / curve[-1], curve[position(wind)] / curve[-1], wind
        means[:, t] = [each.reshape(-1, 6) @ sixth for each in series]
        means[:, t, ~(means[2, t] >= _MIN_WIND_MS)] = np.nan

    by_turbine(data, one)
    direction = quantity(data, *COMPASS)
    return Running(means[0], means[1], means[2], direction, farm_ambient(_ten_minute(data)))
