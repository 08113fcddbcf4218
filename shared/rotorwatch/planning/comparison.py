"""The published strategies and the optimised plan, priced alike on the same simulated years."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import gamma
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import ActionName, MaintenanceSettings
from rotorwatch.planning.comparison_planned import planned_visits
from rotorwatch.planning.comparison_world import Assumptions, FarmYear, draw_year
from rotorwatch.planning.costs import DAYS_PER_YEAR
from rotorwatch.planning.selection import Means, Option, hire_eur, shares_eur
from rotorwatch.planning.strategies import STRATEGIES, Site, Visit, visit_by, whole_life

OPTIMISED = "optimised"
_REPAIRS: tuple[ActionName, ...] = ("minor", "major")
_FALSE = {False: "false repair", True: "false replacement"}
_RESAMPLES = 2000


@dataclass(frozen=True)
class Trial:
    year: FarmYear
    turbines: int
    visits: dict[str, list[Visit | None]]  # by strategy, then by case

    @classmethod
    def of(cls, year: FarmYear, assumed: Assumptions) -> Self:
        visits: dict[str, list[Visit | None]] = {
            strategy: [visit_by(strategy, case.decline, year.site) for case in year.cases]
            for strategy in STRATEGIES
        }
        return cls(year, assumed.turbines, visits | {OPTIMISED: planned_visits(year, assumed)})


def run_trials(record: Site, assumed: Assumptions, years: int, seed: int) -> list[Trial]:
    """A seed gives the same faults and weather whatever the prices, and however many years."""
    generators = np.random.default_rng(seed).spawn(years)
    return [Trial.of(draw_year(record, assumed, rng), assumed) for rng in generators]


def annual_costs_eur(trials: Sequence[Trial], strategy: str, extension_share: float = 1) -> Floats:
    """Per turbine-year: first of the trials as they are, then of bootstrap resamples of them.

    Every strategy gets the same resamples, so that a difference or ratio of two is paired.
    With `extension_share`, the same work turns out to add only that share of the assumed life.
    """
    totals = np.array([_totals(trial, strategy, extension_share) for trial in trials])
    resamples = np.random.default_rng(0).integers(len(trials), size=(_RESAMPLES, len(trials)))
    sums = totals[np.vstack([np.arange(len(trials)), resamples])].sum(axis=1)
    parts_eur, life_days, false_eur, turbine_years = sums.T
    return DAYS_PER_YEAR * parts_eur / life_days + false_eur / turbine_years


def first_actions(trials: Sequence[Trial], strategy: str) -> Counter[str]:
    """How many faults were met by each action, and the false alerts repaired or replaced."""
    return Counter(
        _FALSE[visit.action.replaces] if case.false else visit.action.name
        for trial in trials
        for case, visit in zip(trial.year.cases, trial.visits[strategy], strict=True)
        if visit
    )


def with_extension(site: Site, share: float) -> Site:
    """As many repairs as before, each adding `share` of the life."""
    content = site.settings.model_dump()
    content["max_life_extension"] *= share
    edits = content["actions"].setdefault(site.component, {})
    for name in _REPAIRS:
        extension = site.settings.action(site.component, name).life_extension
        edits.setdefault(name, {})["life_extension"] = share * extension
    return replace(site, settings=MaintenanceSettings(**content))


def _totals(trial: Trial, strategy: str, extension_share: float) -> tuple[float, ...]:
    """The cost and days of the parts' whole lives, the cost of false alerts, and turbine-years."""
    site = trial.year.site
    truth = with_extension(site, extension_share)
    work = [(c, v) for c, v in zip(trial.year.cases, trial.visits[strategy], strict=True) if v]
    parts_eur = life_days = false_eur = 0.0
    for (case, visit), saved_eur in zip(work, _saved_eur([v for _, v in work], site), strict=True):
        decline = case.decline
        visit_eur = site.cost(visit, decline.failure_day).total_eur - saved_eur
        if case.false:
            false_eur += visit_eur - visit.action.replaces * _renewal_eur(site)
            continue
        age_days = decline.age_days + min(visit.day, decline.failure_day)
        days, later_eur = whole_life(truth.usual[visit.action.name][0], age_days, truth)
        parts_eur += visit_eur + later_eur
        life_days += days
    return parts_eur, life_days, false_eur, trial.turbines


def _renewal_eur(site: Site) -> float:
    """What a new part is worth beyond a sound one, picked at random from those in service."""
    shape = site.settings.life(site.component).shape
    share_left = gamma(1 + 2 / shape) / (2 * gamma(1 + 1 / shape) ** 2)
    return (1 - share_left) * site.usual_cost_eur("preventive")


def _saved_eur(visits: Sequence[Visit], site: Site) -> list[float]:
    """By sharing vessels, whether by plan or by chance."""
    settings = site.settings
    held = [
        Option(0, v.vessel.name, tuple(site.access(v.action, v.vessel).days_of(v.day)))
        for v in visits
    ]
    shares = shares_eur(held, Means(settings.all_vessels, settings.technicians))
    return [hire_eur(v.action, v.vessel, settings) - s for v, s in zip(visits, shares, strict=True)]
