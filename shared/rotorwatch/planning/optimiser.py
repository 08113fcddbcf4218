"""Action, vessel and day for each job, at the least expected cost. Time is in days from day 0."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, ActionName, MaintenanceSettings, Vessel
from rotorwatch.planning.access import lead_days
from rotorwatch.planning.costs import action_cost
from rotorwatch.planning.job_costs import JobCosts, MaintenanceJob
from rotorwatch.planning.resources import Option, Resources, hire_eur, shares_eur
from rotorwatch.planning.selection import Selection, select
from rotorwatch.planning.weather import StartDays, WeatherScenarios, start_days

PLANNED_DAYS = 180
WAIT_DAYS = 7  # the delay that the cost of waiting is for
SOLVER_SECONDS = 6.0
_SKIPPED_INSPECTION_EUR = 1e7  # an inspection is left out only if it cannot be done
_DROPPED_BOOKING_EUR = 1e8  # and a booked job only for another booked job
# From its first window. The RUL may be wrong, so looking is not put off for as long as it allows.
_INSPECT_WITHIN_DAYS = 28
# ASSUMPTION: an urgent inspection is not put off by a day to save less. It is in no cost shown.
_URGENT_DAY_EUR = 5000.0


@dataclass(frozen=True)
class FollowUp:
    """The work that follows if an inspection confirms the alert."""

    action: ActionName
    vessel: str
    day: int
    work_eur: float  # beyond the inspection, with the vessel hired alone
    same_visit: bool = False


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
    follow_up: FollowUp | None = None
    no_window: bool = False  # it was booked for a day that the weather now rules out

    @property
    def expected_eur(self) -> float:
        return self.work_eur + self.risk_eur + self.life_eur


@dataclass(frozen=True)
class Unplanned:
    reason: str
    action: ActionName  # what it needs
    expected_eur: float | None  # of doing nothing; None for an inspection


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
    work_eur: Floats  # (day,), if it takes place, with the hire
    no_window: bool
    follow_ups: dict[int, FollowUp] = field(default_factory=dict)  # by day, for an inspection


class JobOptions:
    """A job's priced actions, and the reasons why its other actions are impossible."""

    def __init__(self, job: MaintenanceJob, job_costs: JobCosts) -> None:
        self.job, self.job_costs = job, job_costs
        self.priced_actions: list[PricedAction] = []
        self.obstacles: list[str] = []
        undone_eur = job_costs.undone_eur if job.confirmed else _SKIPPED_INSPECTION_EUR
        self.undone = Option(_DROPPED_BOOKING_EUR if job.booked else undone_eur)

    @property
    def options(self) -> list[Option]:
        bookings = (option for each in self.priced_actions for option in each.options.values())
        return [*bookings, self.undone]

    @property
    def hurried_options(self) -> list[Option]:
        """The same, with a price on each day that an urgent inspection waits."""
        if self.job.booked or self.job.confirmed:
            return self.options
        return [
            option._replace(eur=option.eur + _URGENT_DAY_EUR * min(option.days, default=0))
            for option in self.options
        ]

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
    pricing = _Pricing(weather, settings, days)
    all_choices = [pricing.options_of(job) for job in jobs]
    resources = Resources(settings.all_vessels, settings.technicians)
    selection = _select_urgent_first(all_choices, resources, seconds)
    shares = shares_eur(selection.chosen, resources)
    decisions = [
        _booking(choices, option, share_eur) if option.vessel else _unplanned(choices)
        for choices, option, share_eur in zip(all_choices, selection.chosen, shares, strict=True)
    ]
    return JobSchedule(decisions, selection.gap_eur)


def _select_urgent_first(
    all_choices: Sequence[JobOptions], resources: Resources, seconds: float
) -> Selection:
    """Booked and urgent jobs choose as if there were no others, which then take what is left."""
    if not any(choices.job.urgent for choices in all_choices):
        return select([choices.options for choices in all_choices], resources, seconds)
    first = [choices for choices in all_choices if choices.job.booked or choices.job.urgent]
    rest = [choices for choices in all_choices if choices not in first]
    hurried = [choices.hurried_options for choices in first]
    ahead = select(hurried, resources, seconds / 2 if rest else seconds)
    settled = [
        [choices.options[options.index(option)]]
        for choices, options, option in zip(first, hurried, ahead.chosen, strict=True)
    ]
    whole = select([*settled, *(choices.options for choices in rest)], resources, seconds / 2)
    chosen = dict(zip([*first, *rest], whole.chosen, strict=True))
    return Selection([chosen[choices] for choices in all_choices], ahead.gap_eur + whole.gap_eur)


def inspection_with_repair(component: str, settings: MaintenanceSettings) -> Action:
    """One visit, on which the crew inspects and then makes the minor repair."""
    inspection, repair = (settings.action(component, name) for name in ("inspection", "minor"))
    return repair.model_copy(update={"hours": inspection.hours + repair.hours})


class _Pricing:
    """Prices jobs for each of `days` start days, under one farm's weather and settings."""

    def __init__(self, weather: WeatherScenarios, settings: MaintenanceSettings, days: int) -> None:
        self._weather, self._settings, self._days = weather, settings, days
        self._mean_power_kw = float(weather.power_kw.mean())
        self._known_starts: dict[tuple[float, str], StartDays] = {}

    def options_of(self, job: MaintenanceJob) -> JobOptions:
        settings = self._settings
        choices = JobOptions(job, JobCosts(job, self._mean_power_kw, settings))
        if job.booked:
            name, vessel, day = job.booked
            action = settings.action(job.component, name)
            self._add(choices, action, settings.vessel(vessel), day)
        else:
            inspection = settings.action(job.component, "inspection")
            for action in choices.job_costs.actions() if job.confirmed else [inspection]:
                for vessel in action.vessels:
                    self._add(choices, action, settings.vessel(vessel))
        if job.estimated and not job.confirmed and choices.priced_actions:
            choices.priced_actions = self._with_follow_ups(choices)
        return choices

    def _add(
        self, choices: JobOptions, action: Action, vessel: Vessel, booked_day: int | None = None
    ) -> None:
        if obstacle := _shortage(action, vessel, self._settings, self._days):
            choices.obstacles.append(obstacle)
            return
        priced = self._price(choices.job_costs, action, vessel, booked_day)
        if not priced.options:
            choices.obstacles.append(_no_window(action, vessel, self._days))
            return
        choices.priced_actions.append(priced)

    def _price(
        self, costs: JobCosts, action: Action, vessel: Vessel, booked_day: int | None = None
    ) -> PricedAction:
        weather, settings = self._weather, self._settings
        if (key := (action.hours, vessel.name)) not in self._known_starts:
            self._known_starts[key] = start_days(action, vessel, weather, settings)
        starts = self._known_starts[key]
        # Only a planner moves a booked job, so on a day without a window it is priced as if calm.
        if no_window := booked_day is not None and not starts.possible[booked_day]:
            wind_ms, wave_m = np.zeros_like(weather.wind_ms), np.zeros_like(weather.wave_m)
            calm = replace(weather, wind_ms=wind_ms, wave_m=wave_m)
            starts = start_days(action, vessel, calm, settings)
        hire = hire_eur(action, vessel, settings)
        own_eur = action_cost(action, vessel, starts.lost_mwh, settings).total_eur - hire
        parts = np.mean(costs.expected(action, vessel, starts.begun_day, own_eur), axis=1)
        eur = parts[1:].sum(axis=0).tolist()
        options = {
            day: Option(eur[day], vessel.name, starts.days_held[day], action.technicians)
            for day in np.flatnonzero(starts.possible[: self._days]).tolist()
            if (day >= lead_days(action, vessel) if booked_day is None else day == booked_day)
        }
        work_eur = own_eur + hire
        return PricedAction(action, vessel, starts, options, parts, hire, work_eur, no_window)

    def _with_follow_ups(self, choices: JobOptions) -> list[PricedAction]:
        """The inspections, whose risk is what a real fault costs more if confirmed on that day."""
        job, inspections = choices.job, choices.priced_actions
        confirmed = self.options_of(replace(job, confirmed=True, booked=None))
        until = min(min(each.options) for each in inspections) + _INSPECT_WITHIN_DAYS
        best = [self._best_follow_ups(each, confirmed, until) for each in inspections]
        least_eur = min(eur for by_day in best for eur, _ in by_day.values())
        repriced = []
        for inspection, by_day in zip(inspections, best, strict=True):
            parts, options = inspection.parts.copy(), {}
            for day, (eur, _) in by_day.items():
                parts[2, day] = job.real_share * (eur - least_eur)
                options[day] = inspection.options[day]._replace(eur=float(parts[1:, day].sum()))
            follow_ups = {day: work for day, (_, work) in by_day.items() if work}
            repriced.append(
                replace(inspection, options=options, parts=parts, follow_ups=follow_ups)
            )
        return repriced

    def _best_follow_ups(
        self, inspection: PricedAction, confirmed: JobOptions, until: int
    ) -> dict[int, tuple[float, FollowUp | None]]:
        """By inspection day before `until`: the least expected cost of the fault, and its work."""
        at_once, best = self._repair_on_the_spot(inspection, confirmed), {}
        for day in (day for day in inspection.options if day < until):
            found: list[tuple[float, FollowUp | None]] = [(confirmed.undone.eur, None)]
            if at_once and day in at_once.options:
                paid_eur = float(inspection.work_eur[day])
                more_eur = float(at_once.work_eur[day]) - paid_eur
                repair = FollowUp("minor", at_once.vessel.name, day, more_eur, same_visit=True)
                found.append((at_once.options[day].eur + at_once.hire_eur - paid_eur, repair))
            known_day = day + round(inspection.starts.wait_days[day])
            for each in confirmed.priced_actions:
                ready = known_day + max(lead_days(each.action, each.vessel), 1)
                if possible := [(o.eur, d) for d, o in each.options.items() if d >= ready]:
                    eur, start = min(possible)
                    work_eur = float(each.work_eur[start])
                    work = FollowUp(each.action.name, each.vessel.name, start, work_eur)
                    found.append((eur + each.hire_eur, work))
            best[day] = min(found, key=lambda pair: pair[0])
        return best

    def _repair_on_the_spot(
        self, inspection: PricedAction, choices: JobOptions
    ) -> PricedAction | None:
        """None unless a minor repair cures the part, and needs no other crew, vessel or order."""
        both = inspection_with_repair(choices.job.component, self._settings)
        possible = (
            choices.job_costs.actions()[0].name == "minor"
            and inspection.vessel.name in both.vessels
            and both.technicians <= inspection.action.technicians
            and not both.lead_days
        )
        return self._price(choices.job_costs, both, inspection.vessel) if possible else None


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


def _waiting_eur(choices: JobOptions, day: int) -> float | None:
    """The extra cost of starting WAIT_DAYS or more after `day`, if no vessel is shared."""
    alone = choices.unshared_eur()
    later_eur = [eur for start, eur in alone if start >= day + WAIT_DAYS]
    if choices.job.confirmed and not choices.job.booked:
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
        follow_up=priced.follow_ups.get(day),
        no_window=priced.no_window,
    )


def _unplanned(choices: JobOptions) -> Unplanned:
    alone_eur = [eur for _, eur in choices.unshared_eur()]
    if not alone_eur:
        reason = f"Impossible: {'; '.join(dict.fromkeys(choices.obstacles))}."
    elif min(alone_eur) < choices.undone.eur:
        reason = "Vessels or technicians are taken by other jobs for as long as it would help."
    else:
        reason = "No action that can be had in time is expected to cost less than leaving it."
    job, costs = choices.job, choices.job_costs
    needed = costs.actions()[0].name if job.confirmed else "inspection"
    action = job.booked[0] if job.booked else needed
    return Unplanned(reason, action, costs.undone_eur if job.confirmed else None)
