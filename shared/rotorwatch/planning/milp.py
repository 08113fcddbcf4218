"""The selection as a mixed-integer programme, solved by HiGHS through scipy."""

import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array

from rotorwatch.arrays import Floats, Mask
from rotorwatch.farm.maintenance import Vessel
from rotorwatch.planning.resources import Option, Resources, shared_day_eur, total_eur

Terms = Mapping[int, float]  # coefficients by variable
ByJobAndDay = dict[int, dict[int, list[int]]]  # of variables

# The search starts among this many options a job, the most promising, and widens while time lasts.
_FIRST_SHORTLIST = 8
_WIDENING = 3
_CLOSE_ENOUGH = 0.01  # share of the total; the inputs are far less sure than this
_SMALL = 600  # options; so few are solved to the last euro


class _Programme:
    def __init__(self) -> None:
        self.eur: list[float] = []
        self.most: list[float] = []
        self.whole: list[bool] = []
        self._limits: list[tuple[Terms, float]] = []
        self._equations: list[tuple[Terms, float]] = []

    def variable(self, eur: float = 0, most: float = 1, *, whole: bool = True) -> int:
        self.eur.append(eur)
        self.most.append(most)
        self.whole.append(whole)
        return len(self.eur) - 1

    def at_most(self, terms: Terms, limit: float) -> None:
        self._limits.append((terms, limit))

    def exactly(self, terms: Terms, value: float) -> None:
        self._equations.append((terms, value))

    def relaxed(self) -> tuple[float, Floats, Floats]:
        """The linear relaxation: its cost, its solution and the reduced cost of each variable."""
        limits, equations = self._matrix(self._limits), self._matrix(self._equations)
        result = linprog(self.eur, *limits, *equations, [(0, most) for most in self.most])
        return result.fun, result.x, result.lower.marginals

    def solved(self, barred: Mask, gap: float, seconds: float) -> tuple[Floats | None, float]:
        """The best solution found with the `barred` variables at 0, and its dual bound."""
        (limited, limits), (equated, values) = map(self._matrix, (self._limits, self._equations))
        result = milp(
            self.eur,
            integrality=self.whole,
            bounds=Bounds(0, np.where(barred, 0, self.most)),
            constraints=[
                LinearConstraint(limited, ub=limits),
                LinearConstraint(equated, values, values),
            ],
            options={"time_limit": seconds, "mip_rel_gap": gap},
        )
        return result.x, -math.inf if result.x is None else result.mip_dual_bound

    def _matrix(self, rows: list[tuple[Terms, float]]) -> tuple[csr_array, list[float]]:
        variables = [variable for terms, _ in rows for variable in terms]
        values = [value for terms, _ in rows for value in terms.values()]
        starts = np.cumsum([0, *(len(terms) for terms, _ in rows)])
        matrix = csr_array((values, variables, starts), (len(rows), len(self.eur)), float)
        return matrix, [side for _, side in rows]


def solve(
    options: Sequence[Sequence[Option]], resources: Resources, known: list[Option], seconds: float
) -> tuple[list[Option], float]:
    """The best plan found in `seconds`, `known` at worst, and a lower bound on its cost in EUR."""
    deadline = time.monotonic() + seconds
    programme, taken = _formulate(options, resources)
    relaxed_eur, fractions, added_eur = programme.relaxed()
    small = sum(map(len, options)) <= _SMALL
    gap = 0.0 if small else _CLOSE_ENOUGH
    best, best_eur, bound_eur = known, total_eur(known, resources), relaxed_eur
    listed = _SMALL if small else _FIRST_SHORTLIST
    while (left := deadline - time.monotonic()) > 0 and best_eur - bound_eur > gap * best_eur:
        barred = np.zeros(len(fractions), np.bool_)
        for own, so_far in zip(taken, best, strict=True):
            ranked = sorted(own, key=lambda v: (-fractions[v], added_eur[v]))
            barred[[v for v in ranked[listed:] if own[v].vessel and own[v] != so_far]] = True
        values, listed_bound_eur = programme.solved(barred, gap / 4, left)
        if values is not None:
            found = [own[max(own, key=values.item)] for own in taken]
            if (found_eur := total_eur(found, resources)) < best_eur:
                best, best_eur = found, found_eur
        barred_bound_eur = relaxed_eur + added_eur[barred].min(initial=math.inf)
        bound_eur = max(bound_eur, min(listed_bound_eur, barred_bound_eur))
        if not barred.any():
            break
        listed *= _WIDENING
    return best, bound_eur


def _formulate(
    options: Sequence[Sequence[Option]], resources: Resources
) -> tuple[_Programme, list[dict[int, Option]]]:
    """The programme, and each job's options by their variable."""
    programme = _Programme()
    taken = [{programme.variable(option.eur): option for option in own} for own in options]
    at_work: dict[int, dict[int, float]] = defaultdict(dict)
    for own in taken:
        programme.exactly(dict.fromkeys(own, 1), 1)
        for variable, option in own.items():
            for day in option.days:
                at_work[day][variable] = option.technicians
    for crews in at_work.values():
        programme.at_most(crews, resources.technicians)
    for name, vessel in resources.vessels.items():
        holding: ByJobAndDay = defaultdict(lambda: defaultdict(list))
        starting: ByJobAndDay = defaultdict(lambda: defaultdict(list))
        for j, own in enumerate(taken):
            for variable, option in own.items():
                if option.vessel == name:
                    starting[j][option.days[0]].append(variable)
                    for day in option.days:
                        holding[j][day].append(variable)
        _hire_by_day(programme, vessel, holding)
        if vessel.mobilisation_eur:
            _mobilise(programme, vessel, starting)
    return programme, taken


def _hire_by_day(programme: _Programme, vessel: Vessel, holding: ByJobAndDay) -> None:
    """Limit each day's jobs to the vessels' capacity, and charge shared day rates."""
    for day in sorted({day for days in holding.values() for day in days}):
        jobs = [dict.fromkeys(days[day], 1.0) for days in holding.values() if day in days]
        aboard = {variable: 1.0 for job in jobs for variable in job}
        if not shared_day_eur(vessel):
            programme.at_most(aboard, vessel.capacity)
            continue
        boats = programme.variable(shared_day_eur(vessel), vessel.count)
        programme.at_most(aboard | {boats: -vessel.jobs_per_day}, 0)
        for job in jobs:  # implied for whole numbers, but it keeps the relaxation tight
            programme.at_most(job | {boats: -1}, 0)


def _mobilise(programme: _Programme, vessel: Vessel, starting: ByJobAndDay) -> None:
    """A job joins a mobilisation on its first day, and waits in it until it starts itself.

    Merely asking that each start be covered would let a job spread over many days pay a sliver.
    """
    firsts = sorted({day for days in starting.values() for day in days})
    mobilised = {day: programme.variable(vessel.mobilisation_eur) for day in firsts}
    span = vessel.mobilisation_days
    for starts in starting.values():
        joins: dict[int, int] = {}
        waited: dict[int, float] = {}
        days = [day for day in firsts if min(starts) - span < day <= max(starts)]
        for day, next_day in zip(days, [*days[1:], math.inf], strict=True):
            joins[day] = programme.variable(whole=False)
            programme.at_most({joins[day]: 1, mobilised[day]: -1}, 0)
            waiting = programme.variable(whole=False)
            leaving = dict.fromkeys([*starts.get(day, ()), waiting], -1.0)
            programme.exactly(waited | {joins[day]: 1} | leaving, 0)
            lasting = {join: -1.0 for first, join in joins.items() if next_day < first + span}
            programme.at_most(lasting | {waiting: 1}, 0)
            waited = {waiting: 1}
