"""What is learned of each turbine's running, and how its days are measured against that."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    observed_median,
    ratio,
    trailing_mean,
    trailing_sum,
    wrapped,
    zero_filled,
)
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.detection.fleet.median import peer_median
from rotorwatch.detection.performance import residuals
from rotorwatch.detection.performance.causes import DAY_SAMPLES, MEMORY_DAYS, Cause
from rotorwatch.detection.performance.daily import CHANNELS, Performance
from rotorwatch.detection.performance.power_curve import Samples, fit_power_curve, position
from rotorwatch.detection.performance.residuals import (
    COLUMNS,
    IS_ANGLE,
    OWN,
    ControlCurves,
    Running,
    mean_angle,
)
from rotorwatch.detection.performance.running import (
    COMPASS,
    by_turbine,
    causes_of,
    undisturbed,
    whole_days,
)
from rotorwatch.detection.performance.sector_stops import (
    fit_sector_stops,
    in_stop_sector,
    sectors_in_words,
)
from rotorwatch.detection.performance.weather import fit_wakes, fit_weather
from rotorwatch.detection.scoring.days import window_median
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.models.conditions import quantity
from rotorwatch.parallel import in_parallel

_MIN_DAY_HOURS = 2  # for a day to count
_LATELY_DAYS, _WEEK_DAYS = 5, 7
LOOK_BACK_DAYS = MEMORY_DAYS + _LATELY_DAYS + 2 * _WEEK_DAYS
_FAR_OFF, _USUALLY_FAR_OFF = (
    {"power": 7.0, "energy": 7.0, "pitch": 1.0, "yaw": 6.0, "vane": 6.0},
    3.0,
)
# Shares of "far off": the most that a week's weather moves a farm, and parts its turbines.
_BY_WEATHER, _BEHIND = 0.6, 0.8


@dataclass(frozen=True)
class Reference:
    """Arrays are by turbine first, but for `air_c`."""

    turbines: tuple[str, ...]
    power_kw: Floats  # (3, WINDS_MS), as from `fit_power_curve`
    by_load: Floats  # and `by_wind`: of ControlCurves
    by_wind: Floats
    neighbours: Ints  # (NEIGHBOURS,)
    north: Floats  # degrees by which its direction reads above the farm's
    wake: Floats  # (sector,): the unwaked wind divided by its own
    air_c: Floats  # the farm's low, usual and high ambient temperature in training
    usual: Floats  # (COLUMNS, sector): the residual of a healthy hour at the usual temperature
    scatter: Floats  # (COLUMNS, sector): its standard deviation
    per_k: Floats  # (COLUMNS,): its slope on the ambient temperature
    sector_stops: Floats  # (sector,), as from `fit_sector_stops`

    @property
    def arrays(self) -> dict[str, Floats | Ints]:
        return {each.name: getattr(self, each.name) for each in fields(self)[1:]}

    @classmethod
    def fit(
        cls, data: Hourly, status: pd.DataFrame, config: FarmConfig, healthy: Mask
    ) -> Self | None:
        """From the `healthy` (turbine, hour) of `data`; None if no turbine has a power curve."""
        whole = whole_days(data, data.turbines)
        usable = np.zeros(whole.state.shape, bool)
        usable[:, hour_slice(whole.hours, data.hours[0], data.hours[-1] + HOUR)] = healthy
        usable &= (usable & whole.producing).sum(axis=1)[:, None] >= config.training.min_hours
        curves = np.stack(
            by_turbine(whole, lambda t, samples: fit_power_curve(samples, np.repeat(usable[t], 6)))
        )
        if not (learned := ~np.isnan(curves[:, 0, 0])).any():
            return None
        whole = whole.select(np.compress(learned, data.turbines).tolist(), whole.signals)
        curves, usable = curves[learned], usable[learned]
        causes = causes_of(whole, status, curves, config)
        causes[~np.repeat(usable, 6, axis=1)] = Cause.NO_DATA
        running = undisturbed(whole, causes, curves)
        north = mean_angle(running.direction - mean_angle(running.direction, axis=0), axis=1)
        sector = residuals.sectors(running.direction, north)
        neighbours = residuals.nearest(running.wind_ms)
        seen_c = running.ambient_c[~np.isnan(running.ambient_c)]
        air_c = np.quantile(seen_c, (0.01, 0.5, 0.99)) if len(seen_c) else np.zeros(3)
        warmer_k = _warmer_k(running, air_c := air_c.astype(np.float32))

        def learn(t: int) -> tuple[Floats, ...]:
            own = whole.turbine(t)
            control = ControlCurves.fit(own, running.load[t], running.wind_ms[t])
            hourly = residuals.hourly_residuals(own, t, running, control, neighbours[t])
            return control.by_load, control.by_wind, *fit_weather(hourly, sector, warmer_k)

        learned_of = in_parallel(learn, range(len(curves)))
        by_load, by_wind, usual, scatter, per_k = map(np.stack, zip(*learned_of, strict=True))
        wake = fit_wakes(running.wind_ms, sector)

        def stops(t: int, samples: Samples) -> Floats:
            potential_kw = curves[t, 0, position(samples.wind_ms)]
            return fit_sector_stops(
                causes[t], samples.power_kw > 0, potential_kw, np.repeat(sector, 6)
            )

        arrays = curves, by_load, by_wind, neighbours, north, wake, air_c, usual, scatter, per_k
        return cls(whole.turbines, *arrays, np.stack(by_turbine(whole, stops)))

    def covers_same(self, other: Self) -> bool:
        """Both have learned the same signals of the same turbines."""
        own, its = (np.isnan(each.usual[:, : len(OWN), 0]).all(axis=0) for each in (self, other))
        return self.turbines == other.turbines and np.array_equal(own, its)

    @property
    def stop_sectors(self) -> dict[str, str]:
        """In words, for each turbine that is stopped in some wind directions."""
        words = map(sectors_in_words, self.sector_stops, self.north)
        return {name: text for name, text in zip(self.turbines, words, strict=True) if text}

    def in_stop_sectors(self, data: Hourly) -> dict[str, Mask]:
        """For the same turbines, by hour of the whole days of `data`: the wind is from there."""
        direction = quantity(whole_days(data, self.turbines), *COMPASS)
        sector = residuals.sectors(direction, self.north)
        shares = dict(zip(self.turbines, self.sector_stops, strict=True))
        return {name: in_stop_sector(shares[name], sector) for name in self.stop_sectors}

    def measure(self, data: Hourly, status: pd.DataFrame, config: FarmConfig) -> Performance:
        """Every day of `data`. A day depends on no more than the LOOK_BACK_DAYS before it."""
        data = whole_days(data, self.turbines)
        found = Performance.unknown(self.turbines, data.hours[::24])
        causes = causes_of(data, status, self.power_kw, config)
        running = undisturbed(data, causes, self.power_kw)
        sector = residuals.sectors(running.direction, self.north)

        def one(t: int, samples: Samples) -> tuple[Floats, Floats, Floats]:
            self._account(found, t, samples, causes[t], np.repeat(sector, 6))
            return self._daily(t, data.turbine(t), running, sector)

        days = by_turbine(data, one)
        means, weights, slopes = map(np.stack, zip(*days, strict=True))
        # What the others show on the same day is turbulence, shear or air pressure.
        having = (~np.isnan(self.usual[:, : len(OWN), 0])).sum(axis=0)
        for c in np.flatnonzero(having >= MIN_FLEET):
            far_off = _FAR_OFF.get(OWN[c], _USUALLY_FAR_OFF)
            theirs = _of_the_others(means[:, c], far_off)
            means[:, c] -= theirs - _not_weather(means[:, c], theirs, far_off)
        found.deviation[:], found.weight[:] = _channels(means, weights, slopes)
        return found

    def _account(
        self, found: Performance, t: int, samples: Samples, cause: Ints, sector: Ints
    ) -> None:
        curve, days = self.power_kw[t, 0], len(found.days)
        power, expected = zero_filled(samples.power_kw), curve[position(samples.wind_ms)]
        key = np.repeat(len(Cause) * np.arange(days), DAY_SAMPLES) + cause

        def daily(values: Floats | None) -> Floats:
            """(day, Cause), in hours or in kWh."""
            return np.bincount(key, values, days * len(Cause)).reshape(days, -1) / 6

        hours, made, possible = (
            daily(None),
            daily(power.clip(0, np.inf)) / 1e3,
            daily(expected) / 1e3,
        )
        unwaked = daily(curve[position(samples.wind_ms * self.wake[t].take(sector))]) / 1e3
        lost = np.maximum(possible - made, 0)[:, Cause.STOPS :]
        found.lost_mwh[t] = np.column_stack([lost, (unwaked - possible)[:, 1:].sum(axis=1)])
        found.hours[t] = hours[:, 1:].sum(axis=1)
        found.produced_mwh[t] = power.reshape(days, -1).sum(axis=1) / 6e3
        found.expected_mwh[t] = possible[:, Cause.NONE]
        found.iced_anemometer_hours[t] = hours[:, Cause.ICED_ANEMOMETER]
        found.derated_hours[t] = hours[:, Cause.DERATING]
        found.derated_load[t] = ratio(1e3 * made, hours)[:, Cause.DERATING] / curve[-1]
        found.top_load[t] = power.reshape(days, -1).max(axis=1) / curve[-1]

    def _daily(
        self, t: int, turbine: Hourly, running: Running, sector: Ints
    ) -> tuple[Floats, Floats, Floats]:
        """(COLUMNS, day): the mean residual and its weight. And (day,): the per cent of power that
        go with one of wind."""
        curves = ControlCurves(self.by_load[t], self.by_wind[t])
        hourly = residuals.hourly_residuals(turbine, t, running, curves, self.neighbours[t])
        hourly -= self.usual[t].take(sector, axis=1) + self.per_k[t, :, None] * _warmer_k(
            running, self.air_c
        )
        hourly[IS_ANGLE] = wrapped(hourly[IS_ANGLE])
        known = ~np.isnan(hourly)
        # Waked sectors scatter most, and count least.
        trust = np.nan_to_num((self.scatter[t, :, -1:] / self.scatter[t]) ** 2)
        trust[OWN.index("energy")] = 1
        weight = known * trust.take(sector, axis=1)
        weight[:2] *= zero_filled(running.expected[t])

        def daily(values: Floats | Mask) -> Floats:
            return np.einsum("...h->...", values.reshape(*values.shape[:-1], -1, 24), dtype="f4")

        weights = np.where(daily(known) >= _MIN_DAY_HOURS, daily(weight), 0)
        curve = self.power_kw[t, 0]
        slope = np.nan_to_num(ratio(residuals.steepness(curve), curve))[
            position(running.wind_ms[t])
        ]
        means = ratio(daily(zero_filled(hourly, known) * weight), weights)
        return means, weights, ratio(daily(slope * weight[0]), weights[0])


def _warmer_k(running: Running, air_c: Floats) -> Floats:
    return zero_filled(running.ambient_c.clip(air_c[0], air_c[2]) - air_c[1])


def _of_the_others(daily: Floats, far_off: float) -> Floats:
    """(turbine, day): their median, without those that have lately been far from the rest.

    In a small farm one wrong anemometer would otherwise hide half of a neighbour's loss. If that
    leaves a turbine only two others for long, it deviates only as far as it does from both.
    """
    lately = trailing_mean(daily[..., None], _LATELY_DAYS, 2)[..., 0]
    usual = observed_median(np.pad(lately, ((0, 1), (0, 0))))  # zero breaks a tie
    is_far = np.abs(lately - usual) > far_off
    sound = np.where(is_far, np.nan, daily)
    stays_far = trailing_sum(is_far[..., None], _WEEK_DAYS)[..., 0] == _WEEK_DAYS
    three_left = stays_far.any(axis=0) & ((~np.isnan(sound)).sum(axis=0) == 3)
    of_sound = np.where(three_left, observed_median(sound), peer_median(sound))
    return np.where(np.isnan(of_sound), peer_median(daily), of_sound)


def _not_weather(own: Floats, theirs: Floats, far_off: float) -> Floats:
    """(turbine, day): how far the others have moved by themselves, as after an uprate.

    A large move that leaves a turbine far behind says nothing of it. It then stands against its
    own curve, and is not judged as long as the weather can explain where it stands.
    """
    own, theirs = (window_median(each[..., None], _WEEK_DAYS, 2)[..., 0] for each in (own, theirs))
    by_weather = _BY_WEATHER * far_off
    have_moved = np.abs(theirs) > np.maximum(by_weather, 0.8 * np.abs(own))
    is_behind = (theirs - own) * np.sign(theirs) > np.maximum(_BEHIND * far_off, np.abs(theirs) / 2)
    return np.where(have_moved & is_behind, theirs - own * (np.abs(own) < by_weather), 0)


def _channels(means: Floats, weights: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """(turbine, COLUMNS, day) to the deviation and weight of `Performance`."""

    def columns(*names: str) -> Mask:
        return np.isin(COLUMNS, names)

    sources = {name: columns(name) for name in CHANNELS} | {
        "phases": columns("phase_1", "phase_2", "phase_3"),
        "yaw": columns("yaw", "vane"),
        "wind": columns("power"),
    }
    of = {name: means[:, chosen] for name, chosen in sources.items()}
    values = {name: own[:, 0] for name, own in of.items()} | {
        "phases": np.fmax.reduce(np.abs(of["phases"]), axis=1),
        "yaw": _furthest(of["yaw"]),
        "wind": 100 * np.expm1(-ratio(np.log1p(of["wind"][:, 0].clip(-90) / 100), slopes.clip(1))),
        "wind_by_neighbours": observed_median(of["wind_by_neighbours"], axis=1),
        "direction": _agreed(of["direction"]),
    }
    weight = [weights[:, sources[name]].max(axis=1) for name in CHANNELS]
    return np.stack([values[name] for name in CHANNELS], axis=-1), np.stack(weight, axis=-1)


def _furthest(values: Floats) -> Floats:
    """Along axis 1, the value furthest from zero."""
    at = np.nan_to_num(np.abs(values), nan=-1).argmax(axis=1, keepdims=True)
    return np.take_along_axis(values, at, axis=1)[:, 0]


def _agreed(degrees: Floats) -> Floats:
    """Of (turbine, neighbour, day): the median, unless too many neighbours see no such turn.

    North marks are lost so often that two of a turbine's neighbours may both be wrong.
    """
    middle, present = wrapped(mean_angle(degrees, axis=1)), (~np.isnan(degrees)).sum(axis=1)
    turn = (wrapped(degrees - middle[:, None]) + middle[:, None]) * middle[:, None]
    agreeing = (turn >= 0.3 * middle[:, None] ** 2).sum(axis=1)
    # Of three, the median moves when one of them turns. The least of them does not.
    least = np.sign(middle) * np.fmin.reduce(np.abs(wrapped(degrees)), axis=1)
    middle = np.where(present > 3, middle, least)
    return np.where(present < 2, np.nan, middle * (agreeing >= np.minimum(present, 3)))
