"""Choosing one option for each job, within capacity and at the least total cost."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from rotorwatch.planning.resources import (
    Option,
    Resources,
    mobilisations,
    shared_day_eur,
    total_eur,
)

_FEW_PLANS = 2000  # trying them all is quicker than importing the solver


@dataclass(frozen=True)
class Selection:
    chosen: list[Option]  # by job
    gap_eur: float  # no plan is cheaper by more than this


def select(options: Sequence[Sequence[Option]], resources: Resources, seconds: float) -> Selection:
    """The cheapest plan found in `seconds`, from each job's list of options.

    Each list needs an option without a vessel, so that there is always a plan. Only jobs that are
    settled need none: they come first, with one option each, and fit together.
    """
    first = _greedy(options, resources)
    options = _prune(options, resources, total_eur(first, resources))
    if math.prod(map(len, options)) <= _FEW_PLANS:
        allowed = (plan for plan in itertools.product(*options) if fits(plan, resources))
        return Selection(list(min(allowed, key=lambda plan: total_eur(plan, resources))), 0.0)

    from rotorwatch.planning.milp import solve

    best, bound_eur = solve(options, resources, first, seconds)
    return Selection(best, max(total_eur(best, resources) - bound_eur, 0.0))


def fits(plan: Iterable[Option], resources: Resources) -> bool:
    """Whether the vessels and technicians suffice on every day."""
    bookings = _Bookings(resources)
    for option in plan:
        if not bookings.has_room(option):
            return False
        bookings.add(option)
    return True


class _Bookings:
    """The vessels and technicians in use by day, while a plan is built up."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        self._aboard: dict[str, Counter[int]] = defaultdict(Counter)
        self._starts: dict[str, list[int]] = defaultdict(list)
        self._at_work: Counter[int] = Counter()

    def add(self, option: Option, times: int = 1) -> None:
        if option.vessel is None:
            return
        starts = self._starts[option.vessel]
        (starts.append if times > 0 else starts.remove)(option.days[0])
        for day in option.days:
            self._aboard[option.vessel][day] += times
            self._at_work[day] += times * option.technicians

    def has_room(self, option: Option) -> bool:
        return option.vessel is None or all(
            self._aboard[option.vessel][day] < self._resources.vessels[option.vessel].capacity
            and self._at_work[day] + option.technicians <= self._resources.technicians
            for day in option.days
        )

    def added_eur(self, option: Option) -> float:
        if option.vessel is None:
            return option.eur
        vessel, aboard = self._resources.vessels[option.vessel], self._aboard[option.vessel]
        boats = sum(aboard[day] % vessel.jobs_per_day == 0 for day in option.days)
        eur = option.eur + boats * shared_day_eur(vessel)
        if vessel.mobilisation_eur:
            starts = self._starts[option.vessel]
            before, after = (mobilisations(s, vessel) for s in (starts, [*starts, option.days[0]]))
            eur += vessel.mobilisation_eur * (len({*after.values()}) - len({*before.values()}))
        return eur

    def cheapest(self, rising: Iterable[Option]) -> Option:
        best, best_eur = Option(math.inf), math.inf
        for option in rising:
            if option.eur >= best_eur:
                break
            if self.has_room(option) and (eur := self.added_eur(option)) < best_eur:
                best, best_eur = option, eur
        return best


def _greedy(options: Sequence[Sequence[Option]], resources: Resources) -> list[Option]:
    """Each job in turn takes its cheapest free option. The solver's result is never worse."""
    rising = [sorted(own, key=lambda option: option.eur) for own in options]
    bookings, plan = _Bookings(resources), [Option(0.0)] * len(options)
    for _ in range(3):
        for j, own in enumerate(rising):
            bookings.add(plan[j], -1)
            plan[j] = bookings.cheapest(own)
            bookings.add(plan[j])
    return plan


def _prune(
    options: Sequence[Sequence[Option]], resources: Resources, known_eur: float
) -> list[list[Option]]:
    """The options that can be in a plan of `known_eur` or less."""
    kept = [list(own) for own in options]
    while True:
        users = Counter(name for own in kept for name in {option.vessel for option in own})
        floors = [[_lower_bound_eur(option, resources, users) for option in own] for own in kept]
        least_eur = sum(map(min, floors))
        ceilings = [min(own) + known_eur - least_eur + 1e-3 for own in floors]
        fewer = [
            [option for option, eur in zip(own, own_floors, strict=True) if eur <= ceiling]
            for own, own_floors, ceiling in zip(kept, floors, ceilings, strict=True)
        ]
        if fewer == kept:
            return kept
        kept = fewer


def _lower_bound_eur(
    option: Option, resources: Resources, users: Mapping[str | None, int]
) -> float:
    """The option's cost if every job that could share its vessel did."""
    if option.vessel is None:
        return option.eur
    vessel, sharing = resources.vessels[option.vessel], users[option.vessel]
    days_eur = len(option.days) * shared_day_eur(vessel) / min(sharing, vessel.jobs_per_day)
    return option.eur + days_eur + vessel.mobilisation_eur / sharing
