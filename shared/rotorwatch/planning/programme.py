"""The selection as a mixed-integer programme, solved by HiGHS through scipy."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from rotorwatch.farm.maintenance import Vessel
from rotorwatch.planning.selection import Means, Option, shared_day_eur

Terms = Mapping[int, float]  # coefficients by variable
ByJobAndDay = dict[int, dict[int, list[int]]]  # of variables


class _Programme:
    def __init__(self) -> None:
        self.eur: list[float] = []
        self.most: list[float] = []
        self.whole: list[bool] = []
        self._rows: list[tuple[Terms, float, float]] = []

    def variable(self, eur: float = 0, most: float = 1, *, whole: bool = True) -> int:
        self.eur.append(eur)
        self.most.append(most)
        self.whole.append(whole)
        return len(self.eur) - 1

    def at_most(self, terms: Terms, limit: float) -> None:
        self._rows.append((terms, -math.inf, limit))

    def exactly(self, terms: Terms, value: float) -> None:
        self._rows.append((terms, value, value))

    def constraints(self) -> LinearConstraint:
        terms, low, high = zip(*self._rows, strict=True)
        entries = [(r, v, value) for r, row in enumerate(terms) for v, value in row.items()]
        rows, variables, values = zip(*entries, strict=True)
        matrix = csr_array((values, (rows, variables)), (len(terms), len(self.eur)), float)
        return LinearConstraint(matrix, low, high)


def solve(
    options: Sequence[Sequence[Option]], means: Means, seconds: float
) -> tuple[list[Option] | None, float]:
    """The best plan found in `seconds`, if any, and a total cost that no plan beats."""
    programme = _Programme()
    taken = [{programme.variable(option.eur): option for option in own} for own in options]
    at_work: dict[int, dict[int, float]] = defaultdict(dict)
    for own in taken:
        programme.exactly(dict.fromkeys(own, 1), 1)
        for variable, option in own.items():
            for day in option.days:
                at_work[day][variable] = option.technicians
    for crews in at_work.values():
        programme.at_most(crews, means.technicians)
    for name, vessel in means.vessels.items():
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

    result = milp(
        programme.eur,
        integrality=programme.whole,
        bounds=Bounds(0, programme.most),
        constraints=programme.constraints(),
        options={"time_limit": seconds, "mip_rel_gap": 0, "presolve": False},
    )
    if result.x is None:
        return None, -math.inf
    return [own[max(own, key=lambda v: result.x[v])] for own in taken], result.mip_dual_bound


def _hire_by_day(programme: _Programme, vessel: Vessel, holding: ByJobAndDay) -> None:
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
