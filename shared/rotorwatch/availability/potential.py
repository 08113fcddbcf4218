"""What each turbine made and could have made, ten minutes at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, nan_where_missing, observed_median
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.performance.losses import low_at_every_load
from rotorwatch.detection.performance.causes import (
    DAY_SAMPLES,
    Cause,
    in_a_row,
    own_causes,
    with_shared,
)
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.performance.power_curve import NO_POWER, Samples, position
from rotorwatch.detection.performance.reference import Reference
from rotorwatch.detection.performance.residuals import COLUMNS
from rotorwatch.detection.performance.running import by_turbine
from rotorwatch.detection.scoring.days import window_mean
from rotorwatch.farm.config import FarmConfig

# An anemometer is in doubt once a week's mean is so many per cent off its neighbours', and its
# power agrees. The doubt lasts through a stop, in which nothing can clear it.
_DOUBT_PERCENT, _DOUBT_WINDOW_DAYS, _DOUBT_LASTS_DAYS = 4.0, 7, 60
DOUBT_MEMORY_DAYS = _DOUBT_WINDOW_DAYS + _DOUBT_LASTS_DAYS
_FROZEN_SAMPLES = 7  # one more than an hourly reading fills
_ANY_CURVE = (3, 5, 6.5, 12), (0, 0.05, 0.15, 1)  # m/s and load, for a turbine without its own
_BY_NEIGHBOURS = np.isin(COLUMNS, "wind_by_neighbours")


@dataclass(frozen=True)
class Output:
    """One turbine on whole UTC days. Each array is (sample,), and NaN where nothing is known."""

    power_kw: Floats
    potential_kw: Floats
    usable: Floats  # the wind, as the share of rated power that it would give
    cause: Ints  # of Cause, from the SCADA alone
    idle: Mask
    producing: Mask
    in_stop_sector: Mask  # the wind is from where it is stopped on purpose
    stop_sectors: str  # those directions in words

    @cached_property
    def missing(self) -> Mask:
        return ~(self.idle | self.producing)


def farm_output(
    data: Hourly, reference: Reference | None, performance: Performance | None, config: FarmConfig
) -> tuple[Mask, Mask, Iterator[Output]]:
    """Work out each turbine's potential power from its own curve.

    The wind is its own, or that of its neighbours while its anemometer is dead or in doubt.

    Args:
        data: Whole UTC days with their ten-minute values and directions.
        reference: The power curves. A turbine without one has no potential.
        performance: The daily deviations, which cast doubt on an anemometer.
        config: The farm's configuration.

    Returns:
        Where each turbine stands and where it produces, both (turbine, sample); and each
        turbine's output in turn, since a large farm's would take much memory at once.
    """
    learned = {name: r for r, name in enumerate(reference.turbines if reference else ())}
    doubted, low = (_by_day(data, performance, rule) for rule in (_in_doubt, _low_at_every_load))
    winds = np.stack(by_turbine(data, lambda t, samples: _sound_wind(samples, doubted[t])))
    causes = np.zeros(winds.shape, np.int8)
    sectors = reference.stop_sectors if reference else {}
    in_sector = reference.in_stop_sectors(data) if reference and sectors else {}

    idle, producing = np.zeros(winds.shape, bool), np.zeros(winds.shape, bool)

    def curve_of(t: int) -> Floats | None:
        r = learned.get(data.turbines[t])
        return reference.power_kw[r] if reference and r is not None else None

    def judge(t: int, samples: Samples) -> Floats:
        curve = curve_of(t)
        no_power_kw = NO_POWER * (config.rated_power_kw or 0 if curve is None else curve[0, -1])
        idle[t], producing[t] = samples.power_kw <= no_power_kw, samples.power_kw > no_power_kw
        wind = _best_wind(samples, winds[t], producing[t], partial(nearby, t))
        if curve is not None:
            measured = np.where(wind == samples.wind_ms, samples.measured_ms, wind)
            best = replace(samples, wind_ms=wind, measured_ms=measured)
            causes[t] = own_causes(best, curve, 0 * causes[t], config.performance.storm_ms)
            # That is lost power, which its alert counts.
            causes[t, low[t] & (causes[t] == Cause.DERATING)] = Cause.NONE
        # A lull can be local, so an anemometer that is only in doubt may still report one.
        lesser = np.where(doubted[t] & (samples.wind_ms < wind), samples.wind_ms, wind)
        return np.array([wind, lesser], np.float16)

    def output(t: int, wind: Floats, lesser: Floats) -> Output:
        assert data.ten_minute is not None
        power, unknown = (
            data.ten_minute[t, :, 0].astype(np.float32).ravel(),
            nan_where_missing(wind),
        )
        if (curve := curve_of(t)) is None:
            potential, usable = np.full_like(wind, np.nan), np.interp(wind, *_ANY_CURVE)
        else:
            potential = curve[0, position(wind)] + unknown
            usable = curve[0, position(lesser)] / curve[0, -1] + unknown
        name, never = data.turbines[t], np.zeros(len(data.hours), bool)
        barred, said = in_sector.get(name, never).repeat(6), sectors.get(name, "")
        return Output(power, potential, usable, causes[t], idle[t], producing[t], barred, said)

    def nearby(t: int, at: Ints) -> Floats:
        """Its neighbours' wind, scaled by how its own usually compares; else the farm's."""
        wind = np.full(len(at), np.nan, np.float32)
        if reference and (r := learned.get(data.turbines[t])) is not None:
            factors = np.exp(np.nan_to_num(reference.usual[r, _BY_NEIGHBOURS, -1]) / 100)
            scaled = [
                factor * winds[data.turbines.index(reference.turbines[n]), at]
                for n, factor in zip(reference.neighbours[r], factors, strict=True)
                if n >= 0 and reference.turbines[n] in data.turbines
            ]
            wind = observed_median(np.stack([wind, *scaled]))
        if len(lacking := np.flatnonzero(np.isnan(wind))) and len(winds) > 1:
            wind[lacking] = observed_median(
                np.delete(winds[:, at[lacking]], t, axis=0).astype(np.float32)
            )
        return wind

    best = by_turbine(data, judge)
    with_shared(causes)
    return idle, producing, (output(t, *pair.astype(np.float32)) for t, pair in enumerate(best))


def _sound_wind(samples: Samples, doubted: Mask) -> Floats:
    frozen = in_a_row(np.diff(samples.measured_ms, prepend=np.nan) == 0, _FROZEN_SAMPLES - 1)
    return np.where(doubted | frozen, np.nan, samples.wind_ms).astype(np.float16)


def _best_wind(
    samples: Samples, sound_ms: Floats, producing: Mask, nearby: Callable[[Ints], Floats]
) -> Floats:
    wind = samples.wind_ms.copy()
    at = np.flatnonzero(np.isnan(sound_ms) | ~producing)
    theirs = nearby(at)
    # A turbine without supply may report next to no wind, and has no power to show that up.
    wrong = np.isnan(sound_ms[at]) | ((theirs > 6) & (wind[at] < 0.5))
    taken = wrong & ~np.isnan(theirs)
    wind[at[taken]] = theirs[taken]
    return wind


def _in_doubt(performance: Performance) -> Mask:
    def mean(channel: str) -> Floats:
        percent, hours = performance.channel(channel)
        return window_mean(percent[..., None], hours[..., None], _DOUBT_WINDOW_DAYS, 6)

    by_neighbours, by_power = mean("wind_by_neighbours"), mean("wind")
    agreed = np.minimum(np.abs(by_neighbours), 2 * by_power * np.sign(by_neighbours))[..., 0]
    return pd.DataFrame(agreed.T).ffill(limit=_DOUBT_LASTS_DAYS).to_numpy().T > _DOUBT_PERCENT


def _low_at_every_load(performance: Performance) -> Mask:
    return low_at_every_load(performance, np.s_[:, :])


def _by_day(
    data: Hourly, performance: Performance | None, rule: Callable[[Performance], Mask]
) -> Mask:
    """The (turbine, day) flags of a `rule`, as (turbine, sample) of `data`."""
    flags = pd.DataFrame(dtype=bool)
    if performance is not None:
        flags = pd.DataFrame(rule(performance), list(performance.turbines), performance.days)
    days = flags.reindex(index=list(data.turbines), columns=data.hours[::24], fill_value=False)
    return days.to_numpy(bool).repeat(DAY_SAMPLES, axis=1)
