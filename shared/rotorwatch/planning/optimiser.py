"""Action, vessel and day for each job, at the least expected cost. Time is in days from day 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, ActionName, MaintenanceSettings, Vessel
from rotorwatch.planning.access import lead_days
from rotorwatch.planning.costs import action_cost
from rotorwatch.planning.outlook import Outlook
from rotorwatch.planning.selection import (
    Means,
    Option,
    hire_eur,
    select,
    shares_eur,
)
from rotorwatch.planning.slots import Slots, slots_for
from rotorwatch.planning.stakes import Job, Stakes

PLANNED_DAYS = 180
WAIT_DAYS = 7  # the delay that the cost of waiting is for
SOLVER_SECONDS = 6.0
_NEGLECT_EUR = 1e7  # an inspection is left out only if it cannot be done


@dataclass(frozen=True)
class Booking:
    """Costs are expected values, so work that a failure may forestall counts in part."""

    action: ActionName
    vessel: str
    start_hour: float
    end_hour: float
    days: tuple[int, ...]  # on which it holds vessel and crew
    technicians: int
    lead_days: int
    firm: bool  # within the forecast; otherwise weather permitting
    weather_wait_days: float
    p_failure: float  # before work begins
    work_eur: float  # material, labour, lost production, and its share of the vessel
    risk_eur: float  # of failing first, or of being past repair
    life_eur: float  # thrown away, and after a repair the replacement still owed
    saved_eur: float  # by sharing the vessel
    waiting_eur: float | None  # more for the best choice WAIT_DAYS or more later; None if none

    @property
    def expected_eur(self) -> float:
        return self.work_eur + self.risk_eur + self.life_eur


@dataclass(frozen=True)
class Unplanned:
    reason: str
    action: ActionName  # what it needs
    expected_eur: float | None  # of running to failure; None without a life estimate


@dataclass(frozen=True)
class Schedule:
    decisions: list[Booking | Unplanned]  # by job
    gap_eur: float  # no schedule is cheaper by more than this; 0 for the very optimum


@dataclass(frozen=True)
class Way:
    """An action by a vessel, priced for each day on which it can be booked."""

    action: Action
    vessel: Vessel
    slots: Slots
    options: dict[int, Option]
    parts: Floats  # (4, day): the fields of an Outcome
    hire_eur: float


class Offer:
    """The ways to do a job, and why others are closed."""

    def __init__(self, job: Job, stakes: Stakes) -> None:
        self.job, self.stakes = job, stakes
        self.ways: list[Way] = []
        self.obstacles: list[str] = []
        self.undone = Option(stakes.failure_eur if job.estimated else _NEGLECT_EUR)

    @property
    def options(self) -> list[Option]:
        return [*(option for way in self.ways for option in way.options.values()), self.undone]


def optimise(
    jobs: Sequence[Job],
    outlook: Outlook,
    settings: MaintenanceSettings,
    days: int = PLANNED_DAYS,
    seconds: float = SOLVER_SECONDS,
) -> Schedule:
    """Jobs start within `days`, and end within the outlook."""
    offers = offers_for(jobs, outlook, settings, days)
    means = Means(settings.all_vessels, settings.technicians)
    selection = select([offer.options for offer in offers], means, seconds)
    shares = shares_eur(selection.chosen, means)
    decisions = [
        _booking(offer, option, share_eur) if option.vessel else _unplanned(offer)
        for offer, option, share_eur in zip(offers, selection.chosen, shares, strict=True)
    ]
    return Schedule(decisions, selection.gap_eur)


def offers_for(
    jobs: Sequence[Job], outlook: Outlook, settings: MaintenanceSettings, days: int
) -> list[Offer]:
    mean_power_kw = float(outlook.power_kw.mean())
    offers = [Offer(job, Stakes(job, mean_power_kw, settings)) for job in jobs]
    known: dict[tuple[float, str], Slots] = {}
    for offer in offers:
        for action in offer.stakes.actions():
            for vessel in map(settings.vessel, action.vessels):
                if obstacle := _lacking(action, vessel, settings, days):
                    offer.obstacles.append(obstacle)
                    continue
                if (key := (action.hours, vessel.name)) not in known:
                    known[key] = slots_for(action, vessel, outlook, settings)
                way = _way(offer.stakes, action, vessel, known[key], settings, days)
                if way.options:
                    offer.ways.append(way)
                else:
                    offer.obstacles.append(_no_window(action, vessel, days))
    return offers


def _lacking(action: Action, vessel: Vessel, settings: MaintenanceSettings, days: int) -> str:
    if not vessel.count:
        return f"no {vessel.name} is available"
    if action.technicians > settings.technicians:
        return f"it takes {action.technicians} technicians, and there are {settings.technicians}"
    if (lead := lead_days(action, vessel)) >= days:
        return f"the lead time of {lead} days is beyond the {days} days planned"
    return ""


def _no_window(action: Action, vessel: Vessel, days: int) -> str:
    waves = f" and waves of {vessel.wave_limit_m:g} m" if vessel.wave_limit_m else ""
    return (
        f"the {vessel.name} has no weather window for {action.hours:g} hours of work within "
        f"{days} days (its limits are wind of {vessel.wind_limit_ms:g} m/s at 10 m{waves})"
    )


def _way(
    stakes: Stakes,
    action: Action,
    vessel: Vessel,
    slots: Slots,
    settings: MaintenanceSettings,
    days: int,
) -> Way:
    hire = hire_eur(action, vessel, settings)
    own_eur = action_cost(action, vessel, slots.lost_mwh, settings).total_eur - hire
    outcome = stakes.outcome(action, vessel, slots.begun_day, own_eur)
    parts = np.mean([outcome.p_failure, outcome.work_eur, outcome.risk_eur, outcome.life_eur], 1)
    eur = parts[1:].sum(axis=0).tolist()
    options = {
        day: Option(eur[day], vessel.name, slots.days_held[day], action.technicians)
        for day in np.flatnonzero(slots.possible[:days]).tolist()
        if day >= lead_days(action, vessel)
    }
    return Way(action, vessel, slots, options, parts, hire)


def _waiting_eur(offer: Offer, day: int) -> float | None:
    """For the job on its own, since losing a shared vessel says nothing of its urgency."""
    alone = [(d, o.eur + way.hire_eur) for way in offer.ways for d, o in way.options.items()]
    later_eur = [eur for start, eur in alone if start >= day + WAIT_DAYS]
    if offer.job.estimated:
        later_eur.append(offer.undone.eur)
    return min(later_eur) - min(eur for start, eur in alone if start == day) if later_eur else None


def _booking(offer: Offer, option: Option, share_eur: float) -> Booking:
    day = option.days[0]
    way = next(way for way in offer.ways if way.options.get(day) is option)
    p_failure, work_eur, risk_eur, life_eur = way.parts[:, day].tolist()
    return Booking(
        action=way.action.name,
        vessel=way.vessel.name,
        start_hour=float(way.slots.start_hour[day]),
        end_hour=float(way.slots.end_hour[day]),
        days=option.days,
        technicians=option.technicians,
        lead_days=lead_days(way.action, way.vessel),
        firm=bool(way.slots.firm[day]),
        weather_wait_days=float(way.slots.wait_days[day]),
        p_failure=p_failure,
        work_eur=work_eur + share_eur,
        risk_eur=risk_eur,
        life_eur=life_eur,
        saved_eur=way.hire_eur - share_eur,
        waiting_eur=_waiting_eur(offer, day),
    )


def _unplanned(offer: Offer) -> Unplanned:
    alone_eur = [option.eur + way.hire_eur for way in offer.ways for option in way.options.values()]
    if not alone_eur:
        reason = f"Impossible: {'; '.join(dict.fromkeys(offer.obstacles))}."
    elif min(alone_eur) < offer.undone.eur:
        reason = "Vessels or technicians are taken by other jobs for as long as it would help."
    else:
        reason = "No action that can be had in time is expected to cost less than the failure."
    expected_eur = offer.undone.eur if offer.job.estimated else None
    return Unplanned(reason, offer.stakes.actions()[0].name, expected_eur)
