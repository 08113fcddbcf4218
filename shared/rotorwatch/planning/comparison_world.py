"""A simulated year of one component's faults and false alerts on a farm, under real weather."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import MaintenanceSettings, Weibull
from rotorwatch.planning.costs import DAYS_PER_YEAR, mean_life_days
from rotorwatch.planning.strategies import Decline, Site
from rotorwatch.planning.zones import Zone, zones

# The published reference bearing's health indicator at failure.
_REFERENCE_INDICATOR = 25.0
_LONGEST_WARNING_DAYS = 500
# The year of alerts, the longest decline after it, and time to repair and to plan beyond that.
_WEATHER_DAYS = 4 * DAYS_PER_YEAR


@dataclass(frozen=True)
class Assumptions:
    """Of the simulated world. A spread is the standard deviation of a logarithm."""

    turbines: int = 50
    # From alert to failure. The published three were 125, 179 and 281 days.
    warning_days: float = 185
    warning_spread: float = 0.4
    failure_level_spread: float = 0.3  # of the indicator at failure, about the reference
    missed_share: float = 0.2  # failures without a warning
    false_alerts_per_year: float = 1 / 7  # the default budget, shared among seven components
    false_alert_days: float = 30  # on average
    # Of the remaining life that a planner is told. Half of the variance stays with the part.
    estimate_spread: float = 0.6
    forecast_days: int = 7  # of true weather; the plan is made anew as often


@dataclass(frozen=True)
class Case:
    decline: Decline
    # What life estimates scatter about. A false alert has one too, so that it looks like a fault.
    apparent_failure_day: float
    seed: int  # of the errors of those estimates
    wear: Floats  # the indicator over the reference's at failure, by day from the alert

    @property
    def false(self) -> bool:
        return self.decline.failure_day == inf

    @property
    def missed(self) -> bool:
        return self.decline.entry_day(Zone.A) == self.decline.failure_day


@dataclass(frozen=True)
class FarmYear:
    """Every strategy meets the same one."""

    site: Site
    cases: tuple[Case, ...]


def draw_year(record: Site, assumed: Assumptions, rng: np.random.Generator) -> FarmYear:
    """Faults and false alerts that begin within a year, from a random day of `record`, looped."""
    life = record.settings.life(record.component)
    faults = rng.poisson(assumed.turbines * DAYS_PER_YEAR / mean_life_days(life))
    false_alerts = rng.poisson(assumed.turbines * assumed.false_alerts_per_year)
    cases = [
        _draw_case(number >= faults, life, record.settings, assumed, rng)
        for number in range(faults + false_alerts)
    ]
    return FarmYear(looped(record, int(rng.integers(len(record.power_mw) // 24))), tuple(cases))


def looped(record: Site, first_day: int) -> Site:
    def loop(hourly: Floats) -> Floats:
        whole_days = hourly[: len(hourly) // 24 * 24]
        return np.resize(np.roll(whole_days, -24 * first_day), 24 * _WEATHER_DAYS)

    return replace(
        record,
        hub_wind_ms=loop(record.hub_wind_ms),
        power_mw=loop(record.power_mw),
        wave_m=None if record.wave_m is None else loop(record.wave_m),
    )


def _draw_case(
    false: bool,
    life: Weibull,
    settings: MaintenanceSettings,
    assumed: Assumptions,
    rng: np.random.Generator,
) -> Case:
    alert_day, seed = int(rng.integers(DAYS_PER_YEAR)), int(rng.integers(2**32))
    life_days = life.scale_days * rng.weibull(life.shape)
    warning = assumed.warning_days * rng.lognormal(0, assumed.warning_spread)
    warning_days = max(round(min(warning, life_days, _LONGEST_WARNING_DAYS)), 1)
    failure_day = alert_day + warning_days
    indicator = _draw_indicator(warning_days, settings, assumed, rng)
    zone = zones(indicator, _REFERENCE_INDICATOR, settings)
    b_day, c_day = (alert_day + int(np.sum(zone < later)) for later in (Zone.B, Zone.C))
    age_days = life_days - failure_day
    if false:  # it looks like any other until it goes away, which it does before zone B
        clears_day = alert_day + int(rng.geometric(1 / assumed.false_alert_days))
        decline = Decline(age_days, (alert_day, inf, inf, inf), min(clears_day, b_day))
    elif rng.random() < assumed.missed_share:
        decline = Decline(age_days, (inf, inf, inf, failure_day))
    else:
        decline = Decline(age_days, (alert_day, b_day, c_day, failure_day))
    return Case(decline, failure_day, seed, indicator / _REFERENCE_INDICATOR)


def _draw_indicator(
    warning_days: int, settings: MaintenanceSettings, assumed: Assumptions, rng: np.random.Generator
) -> Floats:
    """By day from the alert to the failure: straight to quadratic, like the published ones."""
    alarm = settings.zone_a_indicator
    peak = max(_REFERENCE_INDICATOR * rng.lognormal(0, assumed.failure_level_spread), alarm)
    return alarm + (peak - alarm) * (np.arange(warning_days) / warning_days) ** rng.uniform(1, 2)
