"""Choosing one option for each job, within capacity and at the least total cost.

Two costs are shared, and so are counted here and not in an option: a mobilisation, among the jobs
that start within it, and the day rate of a vessel that serves several jobs a day.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rotorwatch.farm.maintenance import Action, MaintenanceSettings, Vessel
from rotorwatch.planning.costs import vessel_days

_FEW_PLANS = 2000  # trying them all is quicker than importing the solver


class Option(NamedTuple):
    """Without a vessel it stands for leaving the job undone."""

    eur: float
    vessel: str | None = None
    days: tuple[int, ...] = ()  # on which it holds vessel and crew, rising
    technicians: int = 0


@dataclass(frozen=True)
class Means:
    vessels: Mapping[str, Vessel]
    technicians: int


@dataclass(frozen=True)
class Selection:
    chosen: list[Option]  # by job
    gap_eur: float  # no plan is cheaper by more than this


def shared_day_eur(vessel: Vessel) -> float:
    return vessel.day_rate_eur if vessel.jobs_per_day > 1 and not vessel.round_the_clock else 0.0


def hire_eur(action: Action, vessel: Vessel, settings: MaintenanceSettings) -> float:
    """The part of an action's cost that other jobs may share."""
    return vessel.mobilisation_eur + shared_day_eur(vessel) * vessel_days(action, vessel, settings)


def select(options: Sequence[Sequence[Option]], means: Means, seconds: float) -> Selection:
    """Each job needs an option without a vessel, so that there is always a plan."""
    first = _one_at_a_time(options, means)
    options = _contenders(options, means, total_eur(first, means))
    if math.prod(map(len, options)) <= _FEW_PLANS:
        allowed = (plan for plan in itertools.product(*options) if fits(plan, means))
        return Selection(list(min(allowed, key=lambda plan: total_eur(plan, means))), 0.0)

    from rotorwatch.planning.programme import solve

    best, bound_eur = solve(options, means, first, seconds)
    return Selection(best, max(total_eur(best, means) - bound_eur, 0.0))


def fits(plan: Iterable[Option], means: Means) -> bool:
    bookings = _Bookings(means)
    for option in plan:
        if not bookings.has_room(option):
            return False
        bookings.add(option)
    return True


def total_eur(plan: Sequence[Option], means: Means) -> float:
    return sum(option.eur for option in plan) + sum(shares_eur(plan, means))


def shares_eur(plan: Sequence[Option], means: Means) -> list[float]:
    """Each job's equal part of the mobilisation and the vessel days that it uses."""
    shares = [0.0] * len(plan)
    for name, vessel in means.vessels.items():
        own = [j for j, option in enumerate(plan) if option.vessel == name]
        aboard = Counter(day for j in own for day in plan[j].days)
        begun = _mobilisations([plan[j].days[0] for j in own], vessel)
        sharing = Counter(begun[plan[j].days[0]] for j in own)
        for j in own:
            days = plan[j].days
            boats = sum(math.ceil(aboard[day] / vessel.jobs_per_day) / aboard[day] for day in days)
            shares[j] = shared_day_eur(vessel) * boats
            shares[j] += vessel.mobilisation_eur / sharing[begun[days[0]]]
    return shares


def _mobilisations(starts: Iterable[int], vessel: Vessel) -> dict[int, int]:
    """For each start day, the first day of its mobilisation. No other grouping has fewer."""
    begun: dict[int, int] = {}
    first = -vessel.mobilisation_days
    for day in sorted(starts):
        first = begun[day] = day if day >= first + vessel.mobilisation_days else first
    return begun


class _Bookings:
    def __init__(self, means: Means) -> None:
        self._means = means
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
            self._aboard[option.vessel][day] < self._means.vessels[option.vessel].capacity
            and self._at_work[day] + option.technicians <= self._means.technicians
            for day in option.days
        )

    def added_eur(self, option: Option) -> float:
        if option.vessel is None:
            return option.eur
        vessel, aboard = self._means.vessels[option.vessel], self._aboard[option.vessel]
        boats = sum(aboard[day] % vessel.jobs_per_day == 0 for day in option.days)
        eur = option.eur + boats * shared_day_eur(vessel)
        if vessel.mobilisation_eur:
            starts = self._starts[option.vessel]
            before, after = (_mobilisations(s, vessel) for s in (starts, [*starts, option.days[0]]))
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


def _one_at_a_time(options: Sequence[Sequence[Option]], means: Means) -> list[Option]:
    """A good plan, quickly: it bounds the search, and stands if the solver runs out of time."""
    rising = [sorted(own, key=lambda option: option.eur) for own in options]
    bookings, plan = _Bookings(means), [Option(0.0)] * len(options)
    for _ in range(3):
        for j, own in enumerate(rising):
            bookings.add(plan[j], -1)
            plan[j] = bookings.cheapest(own)
            bookings.add(plan[j])
    return plan


def _contenders(
    options: Sequence[Sequence[Option]], means: Means, known_eur: float
) -> list[list[Option]]:
    """The options that can be in a plan of `known_eur` or less."""
    kept = [list(own) for own in options]
    while True:
        users = Counter(name for own in kept for name in {option.vessel for option in own})
        floors = [[_floor_eur(option, means, users) for option in own] for own in kept]
        least_eur = sum(map(min, floors))
        ceilings = [min(own) + known_eur - least_eur + 1e-3 for own in floors]
        fewer = [
            [option for option, eur in zip(own, own_floors, strict=True) if eur <= ceiling]
            for own, own_floors, ceiling in zip(kept, floors, ceilings, strict=True)
        ]
        if fewer == kept:
            return kept
        kept = fewer


def _floor_eur(option: Option, means: Means, users: Mapping[str | None, int]) -> float:
    """Its cost if every job that could share with it did."""
    if option.vessel is None:
        return option.eur
    vessel, sharing = means.vessels[option.vessel], users[option.vessel]
    days_eur = len(option.days) * shared_day_eur(vessel) / min(sharing, vessel.jobs_per_day)
    return option.eur + days_eur + vessel.mobilisation_eur / sharing
