"""The four published strategies, priced for a farm's own alerts, weather and cost settings.

Figures are means over equally likely failure days from the RUL distribution, each under several
weather histories. Each alert hires its usual vessel alone, whatever the number of vessels and
technicians. The part's age is the mean life of a new part less the mean RUL. A sound part gets a
minor repair in any zone, and gains no life by it.

The perfect strategy takes a zone's last window even if more production is lost then, so it can cost
slightly more than the condition-based one.

`life_cycle_eur` is all work up to the replacement, unlike the `expected_cost_eur` of a plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from math import ceil
from statistics import fmean, mode

import pandas as pd

from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.errors import InputError
from rotorwatch.farm.maintenance import ActionName, MaintenanceSettings
from rotorwatch.planning.costs import DAYS_PER_YEAR, starting_age_days
from rotorwatch.planning.job_costs import MaintenanceJob, failure_days
from rotorwatch.planning.planner import FarmState, calendar_for, job_for
from rotorwatch.planning.strategies import (
    STRATEGIES,
    ComponentSite,
    Degradation,
    Strategy,
    first_visit,
    whole_life,
)
from rotorwatch.planning.weather import WeatherScenarios

_FAILURE_DAYS = 50  # equally likely ones, from each RUL distribution
_SCENARIOS = 8  # at most; each meets every failure day
_WEATHER_DAYS = 5 * DAYS_PER_YEAR  # the longest RUL, the longest lead time, and a year to wait


@dataclass(frozen=True)
class StrategyCost:
    """A row of strategies.csv: means over the RUL distribution and the weather scenarios."""

    turbine: str
    component: str
    strategy: Strategy
    likeliest_action: ActionName
    p_failure_first: float
    first_action_eur: int  # with the production lost
    life_cycle_eur: int  # that and all later work, up to and including the replacement
    life_days: int  # from new to replacement or failure
    annual_cost_eur: int  # the life cycle's cost per year of life


def compare_strategies(
    state: FarmState, forecast: pd.DataFrame | None = None, start: date | None = None
) -> tuple[list[StrategyCost], list[str]]:
    """Four rows for each open alert with an RUL estimate, and a note on each alert left out.

    The arguments are those of `plan_maintenance`.
    """
    calendar = calendar_for(state, forecast, start)
    weather = state.weather(calendar.hours(_WEATHER_DAYS), forecast)
    rows: list[StrategyCost] = []
    notes = []
    for alert in sorted(state.standing, key=lambda alert: (alert.turbine, alert.component)):
        if not kind_of(alert).has_life:
            continue
        job = job_for(alert, state, calendar.time(0))
        try:
            rows += _compare(job, weather, state.config.maintenance)
        except InputError as error:
            notes.append(f"{job.turbine} {job.component} is not compared. {error}")
    return rows, notes


def _compare(
    job: MaintenanceJob, weather: WeatherScenarios, settings: MaintenanceSettings
) -> list[StrategyCost]:
    if not job.estimated:
        raise InputError("It has no current estimate of its remaining useful life (RUL).")
    new_part = settings.life(job.component)
    days = failure_days(job, new_part, _FAILURE_DAYS).tolist()
    age_days = starting_age_days(new_part, fmean(days))
    courses = [_degradation(job, age_days, day, settings) for day in days]
    mean_kw, step = float(weather.power_kw.mean()), ceil(len(weather.wind_ms) / _SCENARIOS)
    sites = [
        ComponentSite(settings, job.component, mean_kw, wind_ms, power_kw / 1000, weather.wave_m)
        for wind_ms, power_kw in zip(weather.wind_ms[::step], weather.power_kw[::step], strict=True)
    ]
    return [_mean_cost(job, strategy, courses, sites) for strategy in STRATEGIES]


def _degradation(
    job: MaintenanceJob, age_days: float, failure_day: float, settings: MaintenanceSettings
) -> Degradation:
    """As in the plan, wear rises evenly from its level at the RUL estimate to 1 at failure."""
    wear, since = job.wear or 0, job.elapsed_days
    # `first_visit` reads the zone at midnight, but what counts is the zone when the shift starts.
    earlier = since + settings.shift_start_hour / 24
    b_day, c_day = (
        max((failure_day + since) * (share - wear) / (1 - wear) - earlier, 0) if wear < share else 0
        for share in (settings.zone_b_share, settings.zone_c_share)
    )
    return Degradation(age_days, (0, b_day, c_day, failure_day), part_sound=job.part_sound)


def _mean_cost(
    job: MaintenanceJob,
    strategy: Strategy,
    courses: Sequence[Degradation],
    sites: Sequence[ComponentSite],
) -> StrategyCost:
    actions, first_eur, later_eur, life_days = zip(
        *(_life_cycle(strategy, course, site) for site in sites for course in courses), strict=True
    )
    cycle_eur = fmean(first_eur) + fmean(later_eur)
    return StrategyCost(
        turbine=job.turbine,
        component=job.component,
        strategy=strategy,
        likeliest_action=mode(actions),
        p_failure_first=round(actions.count("corrective") / len(actions), 3),
        first_action_eur=round(fmean(first_eur)),
        life_cycle_eur=round(cycle_eur),
        life_days=round(fmean(life_days)),
        annual_cost_eur=round(DAYS_PER_YEAR * cycle_eur / max(fmean(life_days), 1)),
    )


def _life_cycle(
    strategy: Strategy, course: Degradation, site: ComponentSite
) -> tuple[ActionName, float, float, float]:
    """The first action, its cost, the cost of all later work, and the part's life in days."""
    visit = first_visit(strategy, course, site)
    assert visit is not None  # every course ends in failure
    if course.part_sound and not visit.action.replaces:  # curing its cooling adds no life
        life_days = course.age_days + course.failure_day
        later_eur = site.usual_cost_eur("preventive")
    else:
        age_days = course.age_days + min(visit.day, course.failure_day)
        life_days, later_eur = whole_life(visit.action, age_days, site)
    return visit.action.name, site.cost(visit, course.failure_day).total_eur, later_eur, life_days
