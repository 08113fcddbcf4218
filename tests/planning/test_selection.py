"""The chosen plan against every plan there is, costed here without the product's functions."""

import itertools
import math

import numpy as np
import pytest

from rotorwatch.farm.maintenance import Vessel
from rotorwatch.planning import milp
from rotorwatch.planning.resources import Option, Resources, shares_eur
from rotorwatch.planning.selection import select

COMMON = {"fuel_eur_km": 0, "speed_kmh": 20, "wind_limit_ms": 10}
DAYS = 9


def small_case(seed, jobs=4, options=6):
    rng = np.random.default_rng(seed)
    boat = {"day_rate_eur": 30, "jobs_per_day": 2, "count": int(rng.integers(1, 3))}
    rig = {"day_rate_eur": 1, "mobilisation_eur": 70, "mobilisation_days": int(rng.integers(1, 6))}
    vessels = {
        "boat": Vessel(name="boat", **boat, **COMMON),
        "rig": Vessel(name="rig", round_the_clock=True, **rig, **COMMON),
    }

    def option():
        first = int(rng.integers(DAYS - 2))
        days = tuple(range(first, first + int(rng.integers(1, 3))))
        return Option(rng.uniform(0, 60), str(rng.choice(list(vessels))), days, rng.integers(1, 4))

    offered = [[*(option() for _ in range(options)), Option(170.0)] for _ in range(jobs)]
    return offered, Resources(vessels, technicians=int(rng.integers(2, 7)))


def cost_of(plan, resources):
    boat, rig = resources.vessels.values()
    eur = sum(option.eur for option in plan)
    for day in range(DAYS):
        busy = [option for option in plan if day in option.days]
        boats = math.ceil(sum(option.vessel == "boat" for option in busy) / 2)
        rigs = sum(option.vessel == "rig" for option in busy)
        if (
            boats > boat.count
            or rigs > 1
            or sum(o.technicians for o in busy) > resources.technicians
        ):
            return math.inf
        eur += 30 * boats
    starts = [option.days[0] for option in plan if option.vessel == "rig"]
    return eur + 70 * next(
        n
        for n in range(len(starts) + 1)
        for firsts in itertools.combinations(starts, n)
        if all(any(0 <= day - first < rig.mobilisation_days for first in firsts) for day in starts)
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_equals_brute_force_with_and_without_the_solver(seed):
    options, resources = small_case(seed)
    least = min(cost_of(plan, resources) for plan in itertools.product(*options))
    solved, bound = milp.solve(options, resources, [own[-1] for own in options], seconds=60)
    assert cost_of(solved, resources) == pytest.approx(least) == bound
    chosen = select(options, resources, seconds=60).chosen
    assert cost_of(chosen, resources) == pytest.approx(least)
    assert sum(o.eur for o in chosen) + sum(shares_eur(chosen, resources)) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(8))
def test_a_search_by_shortlists_ends_within_a_hundredth_and_says_how_close(seed, monkeypatch):
    monkeypatch.setattr(milp, "_SMALL", 0)
    monkeypatch.setattr(milp, "_FIRST_SHORTLIST", 1)
    options, resources = small_case(seed)
    least = min(cost_of(plan, resources) for plan in itertools.product(*options))
    solved, bound = milp.solve(options, resources, [own[-1] for own in options], seconds=60)
    assert bound - 1e-6 <= least <= cost_of(solved, resources) <= least / 0.99


def test_without_time_to_search_the_plan_is_still_allowed():
    options, resources = small_case(0, jobs=9, options=12)
    hurried, best = (select(options, resources, seconds) for seconds in (0, 60))
    assert (
        cost_of(hurried.chosen, resources) - hurried.gap_eur
        <= cost_of(best.chosen, resources) + 1e-6
    )
    assert cost_of(hurried.chosen, resources) < 9 * 170
