"""Action, vessel and day for each job, at the least expected cost. Time is in days from day 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, ActionName, MaintenanceSettings, Vessel
from rotorwatch.planning.access import lead_days
from rotorwatch.planning.costs import action_cost
from rotorwatch.planning.job_costs import JobCosts, MaintenanceJob
from rotorwatch.planning.resources import Option, Resources, hire_eur, shares_eur
from rotorwatch.planning.selection import select
from rotorwatch.planning.weather import StartDays, WeatherScenarios, start_days

PLANNED_DAYS = 180
WAIT_DAYS = 7  # the delay that the cost of waiting is for
SOLVER_SECONDS = 6.0
_SKIPPED_INSPECTION_EUR = 1e7  # an inspection is left out only if it cannot be done


@dataclass(frozen=True)
class Booking:
    """A scheduled job. Costs are expected values, so work that may not happen counts in part."""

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
    life_eur: float  # thrown away, and after a repair the replacement that is still to come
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
class JobSchedule:
    decisions: list[Booking | Unplanned]  # by job
    gap_eur: float  # no schedule is cheaper by more than this; 0 for the very optimum


@dataclass(frozen=True)
class PricedAction:
    """An action by a vessel, priced for each day on which it can be booked."""

    action: Action
    vessel: Vessel
    starts: StartDays
    options: dict[int, Option]
    parts: Floats  # (4, day): the fields of ExpectedCosts
    hire_eur: float


class JobOptions:
    """A job's priced actions, and the reasons why its other actions are impossible."""

    def __init__(self, job: MaintenanceJob, job_costs: JobCosts) -> None:
        self.job, self.job_costs = job, job_costs
        self.priced_actions: list[PricedAction] = []
        self.obstacles: list[str] = []
        self.undone = Option(job_costs.failure_eur if job.estimated else _SKIPPED_INSPECTION_EUR)

    @property
    def options(self) -> list[Option]:
        bookings = (option for each in self.priced_actions for option in each.options.values())
        return [*bookings, self.undone]

    def unshared_eur(self) -> list[tuple[int, float]]:
        """The start day of each booking, and its cost if the job hires the vessel alone."""
        return [(d, o.eur + a.hire_eur) for a in self.priced_actions for d, o in a.options.items()]


def optimise(
    jobs: Sequence[MaintenanceJob],
    weather: WeatherScenarios,
    settings: MaintenanceSettings,
    days: int = PLANNED_DAYS,
    seconds: float = SOLVER_SECONDS,
) -> JobSchedule:
    """Book each job to start within `days`, or say why not. The solver stops after `seconds`."""
    all_choices = _price_jobs(jobs, weather, settings, days)
    resources = Resources(settings.all_vessels, settings.technicians)
    selection = select([choices.options for choices in all_choices], resources, seconds)
    shares = shares_eur(selection.chosen, resources)
    decisions = [
        _booking(choices, option, share_eur) if option.vessel else _unplanned(choices)
        for choices, option, share_eur in zip(all_choices, selection.chosen, shares, strict=True)
    ]
    return JobSchedule(decisions, selection.gap_eur)


def _price_jobs(
    jobs: Sequence[MaintenanceJob],
    weather: WeatherScenarios,
    settings: MaintenanceSettings,
    days: int,
) -> list[JobOptions]:
    mean_power_kw = float(weather.power_kw.mean())
    all_choices = [JobOptions(job, JobCosts(job, mean_power_kw, settings)) for job in jobs]
    known: dict[tuple[float, str], StartDays] = {}
    for choices in all_choices:
        for action in choices.job_costs.actions():
            for vessel in map(settings.vessel, action.vessels):
                if obstacle := _shortage(action, vessel, settings, days):
                    choices.obstacles.append(obstacle)
                    continue
                if (key := (action.hours, vessel.name)) not in known:
                    known[key] = start_days(action, vessel, weather, settings)
                priced = _price(choices.job_costs, action, vessel, known[key], settings, days)
                if priced.options:
                    choices.priced_actions.append(priced)
                else:
                    choices.obstacles.append(_no_window(action, vessel, days))
    return all_choices


def _shortage(action: Action, vessel: Vessel, settings: MaintenanceSettings, days: int) -> str:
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


def _price(
    job_costs: JobCosts,
    action: Action,
    vessel: Vessel,
    starts: StartDays,
    settings: MaintenanceSettings,
    days: int,
) -> PricedAction:
    hire = hire_eur(action, vessel, settings)
    own_eur = action_cost(action, vessel, starts.lost_mwh, settings).total_eur - hire
    expected = job_costs.expected(action, vessel, starts.begun_day, own_eur)
    parts = np.mean(expected, axis=1)
    eur = parts[1:].sum(axis=0).tolist()
    options = {
        day: Option(eur[day], vessel.name, starts.days_held[day], action.technicians)
        for day in np.flatnonzero(starts.possible[:days]).tolist()
        if day >= lead_days(action, vessel)
    }
    return PricedAction(action, vessel, starts, options, parts, hire)


def _waiting_eur(choices: JobOptions, day: int) -> float | None:
    """The extra cost of starting WAIT_DAYS or more after `day`, if no vessel is shared."""
    alone = choices.unshared_eur()
    later_eur = [eur for start, eur in alone if start >= day + WAIT_DAYS]
    if choices.job.estimated:
        later_eur.append(choices.undone.eur)
    return min(later_eur) - min(eur for start, eur in alone if start == day) if later_eur else None


def _booking(choices: JobOptions, option: Option, share_eur: float) -> Booking:
    day = option.days[0]
    priced = next(priced for priced in choices.priced_actions if priced.options.get(day) is option)
    p_failure, work_eur, risk_eur, life_eur = priced.parts[:, day].tolist()
    return Booking(
        action=priced.action.name,
        vessel=priced.vessel.name,
        start_hour=float(priced.starts.start_hour[day]),
        end_hour=float(priced.starts.end_hour[day]),
        days=option.days,
        technicians=option.technicians,
        lead_days=lead_days(priced.action, priced.vessel),
        firm=bool(priced.starts.firm[day]),
        weather_wait_days=float(priced.starts.wait_days[day]),
        p_failure=p_failure,
        work_eur=work_eur + share_eur,
        risk_eur=risk_eur,
        life_eur=life_eur,
        saved_eur=priced.hire_eur - share_eur,
        waiting_eur=_waiting_eur(choices, day),
    )


def _unplanned(choices: JobOptions) -> Unplanned:
    alone_eur = [eur for _, eur in choices.unshared_eur()]
    if not alone_eur:
        reason = f"Impossible: {'; '.join(dict.fromkeys(choices.obstacles))}."
    elif min(alone_eur) < choices.undone.eur:
        reason = "Vessels or technicians are taken by other jobs for as long as it would help."
    else:
        reason = "No action that can be had in time is expected to cost less than the failure."
    expected_eur = choices.undone.eur if choices.job.estimated else None
    return Unplanned(reason, choices.job_costs.actions()[0].name, expected_eur)
