"""From a farm's alerts to its maintenance plan. The command line, report and API all call this."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import PRIORITIES, Alert, Priority
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.planning import explanation
from rotorwatch.planning.findings import Finding, real_share, with_finding
from rotorwatch.planning.job_costs import MaintenanceJob
from rotorwatch.planning.optimiser import PLANNED_DAYS, Booking, Unplanned, optimise
from rotorwatch.planning.plan import BookedJob, Plan, PlannedJob
from rotorwatch.planning.weather import WeatherScenarios, weather_scenarios
from rotorwatch.prognosis.life import HORIZON_DAYS
from rotorwatch.reading.limits import LAST_YEAR

_SPARE_DAYS = 30  # of weather, in which the last jobs end
_VOID_RUL_PROBABILITY = (
    0.95  # an estimate that gave the part so little chance of lasting until now is void
)
_REPORTING_DAYS = 3  # after its day a booked job stands so long, for its outcome to be recorded
_ASSUMED_RATED_KW = 3000.0  # the turbine that the cost assumptions are for


@dataclass(frozen=True)
class FarmState:
    """What is known of a farm when its data ends."""

    config: FarmConfig
    data_end: pd.Timestamp
    assessments: Mapping[Alert, Assessment | None]  # closed alerts are passed over
    wind: pd.DataFrame  # as from `farm_wind`
    findings: Mapping[Alert, Finding] = field(default_factory=dict)
    bookings: Mapping[Alert, BookedJob] = field(default_factory=dict)
    outcomes: tuple[bool, ...] = ()  # of the farm's alerts on hot parts: whether each was real
    now: pd.Timestamp | None = None  # if given, nothing is planned before it

    def assessment(self, alert: Alert) -> Assessment | None:
        """With what an inspection found."""
        assessed = self.assessments[alert]
        return assessed and with_finding(assessed, self.findings.get(alert), alert.component)

    def result(self, alert: Alert) -> str | None:
        return self.findings[alert].result if alert in self.findings else None

    @property
    def standing(self) -> list[Alert]:
        """The open alerts, less those on which nothing was found."""
        still_open = (alert for alert in self.assessments if alert.closed_at is None)
        return [alert for alert in still_open if self.result(alert) != "nothing_found"]

    @property
    def covered(self) -> list[Alert]:
        """Those whose part is visited for another alert, and that nobody has acted on."""
        visited = {(a.turbine, a.component, a.kind) for a in self.standing}
        untouched = (a for a in self.standing if a not in self.findings and a not in self.bookings)
        return [
            a for a in untouched if (a.turbine, a.component, kind_of(a).job.covered_by) in visited
        ]

    def priorities(self) -> dict[Alert, Priority]:
        """Of each standing alert's job, which may also serve a more urgent alert that it covers."""
        served = defaultdict(list)
        for alert in self.covered:
            served[alert.turbine, alert.component, kind_of(alert).job.covered_by].append(
                alert.priority
            )
        return {
            a: min([a.priority, *served[a.turbine, a.component, a.kind]], key=PRIORITIES.index)
            for a in self.standing
        }

    def is_worth_a_trip(self, alert: Alert) -> bool:
        """Whatever its priority: a person has booked or confirmed it, or it loses energy."""
        is_wanted = alert in self.bookings or self.result(alert) == "confirmed"
        return is_wanted or bool(alert.weekly_loss_mwh or alert.weekly_loss_eur)

    def weather(self, hours: pd.DatetimeIndex, forecast: pd.DataFrame | None) -> WeatherScenarios:
        rated_kw = self.config.rated_power_kw or _ASSUMED_RATED_KW
        usual_kw = rated_kw * self.config.maintenance.capacity_factor
        return weather_scenarios(hours, self.wind, forecast, usual_kw)


def plan_maintenance(
    state: FarmState, forecast: pd.DataFrame | None = None, start: date | None = None
) -> Plan:
    """Choose an action, vessel and day for each open alert, by priority and then at least cost.

    Args:
        state: The farm's alerts, with what was found and booked.
        forecast: From `read_weather`. Without it, the farm's own wind history is used.
        start: The first day. By default it is the first midnight after the data's end, the
            forecast's beginning and `state.now`.

    Returns:
        The jobs by priority and then in order of time, with their costs and reasons.
    """
    config, settings = state.config, state.config.maintenance
    calendar = calendar_for(state, forecast, start)
    begins, ends = calendar.time(0), calendar.time(24 * PLANNED_DAYS)
    rows = {a: _review(a, calendar, config) for a in state.standing if kind_of(a).job.at_desk}
    covered, priorities = state.covered, state.priorities()
    jobs = {}
    for alert in (a for a in state.standing if not kind_of(a).job.at_desk and a not in covered):
        if priorities[alert] == "watch" and not state.is_worth_a_trip(alert):
            rows[alert] = _about(alert, explanation.WATCHED)
        else:
            jobs[alert] = replace(job_for(alert, state, begins), urgent=priorities[alert] == "act")
    warnings = list(explanation.warnings(begins - state.data_end, settings, bool(jobs)))
    for alert, booked in state.bookings.items():
        if alert not in jobs or (booked.action == "inspection" and jobs[alert].confirmed):
            continue
        day = (booked.day - calendar.first_day).days
        if day < -_REPORTING_DAYS or booked.vessel not in settings.all_vessels:
            warnings.append(explanation.lapsed(alert, booked, settings))
        elif 0 <= day < PLANNED_DAYS:
            fixed, repair = (booked.action, booked.vessel, day), booked.action != "inspection"
            jobs[alert] = replace(jobs[alert], booked=fixed, confirmed=repair)
        else:
            del jobs[alert]
            rows[alert] = _booked_outside(alert, booked, calendar, config)
    notes = [*explanation.finding_notes(state.findings), *map(explanation.covered_note, covered)]
    if start and start < calendar.first_day:
        notes.append(f"{start} has passed, so the plan starts today.")
    forecast_until = None
    if jobs:
        hours = calendar.hours(PLANNED_DAYS + _SPARE_DAYS)
        weather = state.weather(hours, forecast)
        schedule = optimise(list(jobs.values()), weather, settings)
        for (alert, job), decision in zip(jobs.items(), schedule.decisions, strict=True):
            why = explanation.reason(alert, state.assessment(alert), job, decision, settings)
            rows[alert] = _row(alert, job, decision, calendar, why)
        if weather.forecast.any():
            forecast_until = hours[weather.forecast][-1] + pd.Timedelta(hours=1)
        notes += explanation.weather_notes(weather, forecast is not None, state.wind)
        if any(row.p_real for row in rows.values()):
            notes.append(explanation.real_share_note(state.outcomes))
        notes += explanation.basis_notes(schedule, settings)
    in_turn = sorted(
        (replace(row, priority=priorities[alert]) for alert, row in rows.items()),
        key=lambda row: (
            PRIORITIES.index(row.priority),
            *(row.start is None, row.start or begins, row.turbine, row.component),
        ),
    )
    total_eur = sum(row.expected_cost_eur or 0 for row in in_turn)
    return Plan(
        start=begins,
        end=ends,
        forecast_until=forecast_until,
        timezone=calendar.zone,
        summary=explanation.summary(in_turn, total_eur, bool(state.findings)),
        expected_cost_eur=total_eur,
        jobs=tuple(in_turn),
        notes=tuple(notes),
        warnings=tuple(warnings),
        site=settings.site,
        data_end=state.data_end,
    )


@dataclass(frozen=True)
class FarmCalendar:
    """Hours are counted on the farm's clock, so that shifts stay put when the clocks change."""

    first_day: date
    zone: str

    def time(self, hour: float) -> pd.Timestamp:
        clock = pd.Timestamp(self.first_day) + pd.Timedelta(minutes=round(60 * hour))
        return clock.tz_localize(self.zone, True, "shift_forward").tz_convert("UTC")

    def hours(self, days: int) -> pd.DatetimeIndex:
        clock = pd.date_range(self.first_day, periods=24 * days, freq="h", unit="us")
        local = clock.tz_localize(self.zone, np.ones(len(clock), bool), "shift_forward")
        return local.tz_convert("UTC").floor("h")


def calendar_for(
    state: FarmState, forecast: pd.DataFrame | None, asked: date | None
) -> FarmCalendar:
    zone = state.config.zone

    def clock(time: pd.Timestamp) -> pd.Timestamp:
        return time.tz_convert(zone).tz_localize(None)

    if asked is None:
        known = [state.data_end, *([] if forecast is None else forecast.index[:1])]
        known += [state.now] if state.now else []
        return FarmCalendar(clock(max(known)).ceil("D").date(), zone)
    last_day = clock(state.data_end - pd.Timedelta(hours=1)).date()
    if not last_day <= asked <= date(LAST_YEAR, 1, 1):
        raise InputError(
            f"start {asked}: the data ends on {last_day}; "
            f"give that day or a later one, before {LAST_YEAR}."
        )
    return FarmCalendar(max(asked, clock(state.now).date()) if state.now else asked, zone)


def job_for(alert: Alert, state: FarmState, begins: pd.Timestamp) -> MaintenanceJob:
    """The alert's job. It carries the RUL estimate only if that still holds at `begins`."""
    config, assessment, finding = state.config, state.assessment(alert), state.findings.get(alert)
    confirmed = state.result(alert) == "confirmed"
    if not kind_of(alert).is_heat:
        return MaintenanceJob(
            alert.turbine,
            alert.component,
            part_sound=True,
            confirmed=confirmed,
            loss_mwh_per_day=(alert.weekly_loss_mwh or 0) / 7,
        )
    cause = (finding and finding.cause) or (assessment and assessment.diagnosis.cause)
    mode = config.diagnosis.all_modes.get(cause or "")
    job = MaintenanceJob(
        alert.turbine,
        alert.component,
        # The peak, since damage does not heal on a cool day.
        wear=max(alert.worst_k or 0, 0) / config.prognosis.limit_of(alert.component),
        part_sound=bool(mode and mode.part_sound),
        confirmed=confirmed,
        real_share=real_share(state.outcomes),
    )
    if assessment is None or assessment.life.quantile_days is None:
        return job
    life = assessment.life
    elapsed_days = max((begins - life.as_of) / pd.Timedelta(days=1), 0)
    failed = life.probability_within(elapsed_days) or 0
    if failed > _VOID_RUL_PROBABILITY or elapsed_days > HORIZON_DAYS - PLANNED_DAYS:
        return job
    return replace(job, life=life, elapsed_days=elapsed_days)


def _about(alert: Alert, why: str) -> PlannedJob:
    return PlannedJob(
        turbine=alert.turbine,
        component=alert.component,
        action="review",
        status="unplanned",
        alert_kind=alert.kind,
        alert_raised_at=alert.raised_at,
        alert_rule=alert.rule,
        reason=why,
    )


def _review(alert: Alert, calendar: FarmCalendar, config: FarmConfig) -> PlannedJob:
    shift = config.maintenance
    return replace(
        _about(alert, kind_of(alert).job.why_inspect),
        status="firm",
        start=calendar.time(shift.shift_start_hour),
        end=calendar.time(shift.shift_start_hour + shift.shift_hours),
        expected_cost_eur=0,
    )


def _booked_outside(
    alert: Alert, booked: BookedJob, calendar: FarmCalendar, config: FarmConfig
) -> PlannedJob:
    """A booked job that has just begun, or lies beyond the days planned. It is not priced."""
    shift = _review(alert, replace(calendar, first_day=booked.day), config)
    why = explanation.DUE if booked.day < calendar.first_day else explanation.BEYOND
    work = replace(shift, action=booked.action, vessel=booked.vessel, booked=True)
    return replace(work, expected_cost_eur=None, reason=why)


def _row(
    alert: Alert,
    job: MaintenanceJob,
    decision: Booking | Unplanned,
    calendar: FarmCalendar,
    why: str,
) -> PlannedJob:
    row = replace(_about(alert, why), action=decision.action, booked=job.booked is not None)
    if kind_of(alert).is_heat and not job.confirmed:
        row = replace(row, p_real=round(job.real_share, 2))
    if isinstance(decision, Unplanned):
        eur = None if decision.expected_eur is None else round(decision.expected_eur)
        return replace(row, expected_cost_eur=eur, risk_eur=eur)
    if then := decision.follow_up:
        row = replace(
            row,
            follow_up_action=then.action,
            follow_up_vessel=then.vessel,
            follow_up_date=calendar.first_day + timedelta(then.day),
            follow_up_work_eur=round(then.work_eur),
        )
    work, risk, life = map(round, (decision.work_eur, decision.risk_eur, decision.life_eur))
    order_by = calendar.first_day + timedelta(decision.days[0] - decision.lead_days)
    return replace(
        row,
        vessel=decision.vessel,
        start=calendar.time(decision.start_hour),
        end=calendar.time(decision.end_hour),
        expected_cost_eur=work + risk + life,
        status="firm" if decision.firm else "provisional",
        waiting_cost_eur=None if decision.waiting_eur is None else round(decision.waiting_eur),
        work_eur=work,
        risk_eur=risk,
        life_eur=life,
        saved_by_sharing_eur=round(decision.saved_eur),
        p_failure_first=round(decision.p_failure, 3) if job.estimated else None,
        weather_wait_days=round(decision.weather_wait_days, 1),
        order_by=order_by if decision.lead_days and not job.booked else None,
        technicians=decision.technicians,
    )
