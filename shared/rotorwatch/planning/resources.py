"""Vessels and technicians, and the costs that jobs share.

Jobs that start within one mobilisation share its cost, and jobs on one vessel share its day rate.
"""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rotorwatch.farm.maintenance import Action, MaintenanceSettings, Vessel
from rotorwatch.planning.costs import vessel_days


class Option(NamedTuple):
    """One way to book a job. Without a vessel, the job is left undone."""

    eur: float  # expected, without the shared costs
    vessel: str | None = None
    days: tuple[int, ...] = ()  # on which it holds vessel and crew, rising
    technicians: int = 0


@dataclass(frozen=True)
class Resources:
    """What all jobs compete for: the vessel classes by name, and the technicians of one day."""

    vessels: Mapping[str, Vessel]
    technicians: int


def shared_day_eur(vessel: Vessel) -> float:
    """The day rate if jobs can share the vessel, else 0: it is then in the job's own cost."""
    return vessel.day_rate_eur if vessel.jobs_per_day > 1 and not vessel.round_the_clock else 0.0


def hire_eur(action: Action, vessel: Vessel, settings: MaintenanceSettings) -> float:
    """The part of an action's cost that other jobs may share."""
    return vessel.mobilisation_eur + shared_day_eur(vessel) * vessel_days(action, vessel, settings)


def total_eur(plan: Sequence[Option], resources: Resources) -> float:
    """The cost of one option for each job, with the shared costs."""
    return sum(option.eur for option in plan) + sum(shares_eur(plan, resources))


def shares_eur(plan: Sequence[Option], resources: Resources) -> list[float]:
    """Each job's equal part of the mobilisation and the vessel days that it uses."""
    shares = [0.0] * len(plan)
    for name, vessel in resources.vessels.items():
        own = [j for j, option in enumerate(plan) if option.vessel == name]
        aboard = Counter(day for j in own for day in plan[j].days)
        begun = mobilisations([plan[j].days[0] for j in own], vessel)
        sharing = Counter(begun[plan[j].days[0]] for j in own)
        for j in own:
            days = plan[j].days
            boats = sum(math.ceil(aboard[day] / vessel.jobs_per_day) / aboard[day] for day in days)
            shares[j] = shared_day_eur(vessel) * boats
            shares[j] += vessel.mobilisation_eur / sharing[begun[days[0]]]
    return shares


def mobilisations(starts: Iterable[int], vessel: Vessel) -> dict[int, int]:
    """For each start day, the first day of its mobilisation. No other grouping has fewer."""
    begun: dict[int, int] = {}
    first = -vessel.mobilisation_days
    for day in sorted(starts):
        first = begun[day] = day if day >= first + vessel.mobilisation_days else first
    return begun
