"""From a farm's alerts to its maintenance plan. The command line, report and API all call this."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.planning import explanation
from rotorwatch.planning.job_costs import MaintenanceJob
from rotorwatch.planning.optimiser import PLANNED_DAYS, Booking, Unplanned, optimise
from rotorwatch.planning.plan import Plan, PlannedJob
from rotorwatch.planning.weather import WeatherScenarios, weather_scenarios
from rotorwatch.prognosis.life import HORIZON_DAYS
from rotorwatch.reading.limits import LAST_YEAR

_SPARE_DAYS = 30  # of weather, in which the last jobs end
_VOID_RUL_PROBABILITY = (
    0.95  # an estimate that gave the part so little chance of lasting until now is void
)
_ASSUMED_RATED_KW = 3000.0  # the turbine that the cost assumptions are for


@dataclass(frozen=True)
class FarmState:
    """What is known of a farm when its data ends."""

    config: FarmConfig
    data_end: pd.Timestamp
    assessments: Mapping[Alert, Assessment | None]  # closed alerts are passed over
    wind: pd.DataFrame  # as from `farm_wind`

    def weather(self, hours: pd.DatetimeIndex, forecast: pd.DataFrame | None) -> WeatherScenarios:
        rated_kw = self.config.rated_power_kw or _ASSUMED_RATED_KW
        usual_kw = rated_kw * self.config.maintenance.capacity_factor
        return weather_scenarios(hours, self.wind, forecast, usual_kw)


def plan_maintenance(
    state: FarmState, forecast: pd.DataFrame | None = None, start: date | None = None
) -> Plan:
    """Action, vessel and day for each open alert, at the least expected cost for the farm.

    `forecast` is from `read_weather`. `start` is the first day; by default it is the first midnight
    after the data ends, or after a later forecast begins.
    """
    config, settings = state.config, state.config.maintenance
    calendar = calendar_for(state, forecast, start)
    begins, ends = calendar.time(0), calendar.time(24 * PLANNED_DAYS)
    still_open = {a: each for a, each in state.assessments.items() if a.closed_at is None}
    jobs = {
        alert: job_for(alert, assessment, config, begins)
        for alert, assessment in still_open.items()
        if alert.kind != "fleet_wide"
    }
    rows = [_review(alert, calendar, config) for alert in still_open if alert not in jobs]
    notes: list[str] = []
    forecast_until = None
    if jobs:
        hours = calendar.hours(PLANNED_DAYS + _SPARE_DAYS)
        weather = state.weather(hours, forecast)
        schedule = optimise(list(jobs.values()), weather, settings)
        for (alert, job), decision in zip(jobs.items(), schedule.decisions, strict=True):
            why = explanation.reason(alert, still_open[alert], job, decision, settings)
            rows.append(_row(alert, decision, job.estimated, calendar, why))
        if weather.forecast.any():
            forecast_until = hours[weather.forecast][-1] + pd.Timedelta(hours=1)
        notes = [
            *explanation.weather_notes(weather, forecast is not None, state.wind),
            *explanation.basis_notes(begins - state.data_end, schedule, settings),
        ]
    rows.sort(key=lambda row: (row.start is None, row.start or begins, row.turbine, row.component))
    total_eur = sum(row.expected_cost_eur or 0 for row in rows)
    summary = explanation.summary(rows, total_eur)
    zone = calendar.zone
    return Plan(begins, ends, forecast_until, zone, summary, total_eur, tuple(rows), tuple(notes))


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
    zone = state.config.timezone or "UTC"

    def clock(time: pd.Timestamp) -> pd.Timestamp:
        return time.tz_convert(zone).tz_localize(None)

    if asked is None:
        known = [state.data_end, *([] if forecast is None else forecast.index[:1])]
        return FarmCalendar(clock(max(known)).ceil("D").date(), zone)
    last_day = clock(state.data_end - pd.Timedelta(hours=1)).date()
    if not last_day <= asked <= date(LAST_YEAR, 1, 1):
        raise InputError(
            f"start {asked}: the data ends on {last_day}; "
            f"give that day or a later one, before {LAST_YEAR}."
        )
    return FarmCalendar(asked, zone)


def job_for(
    alert: Alert, assessment: Assessment | None, config: FarmConfig, begins: pd.Timestamp
) -> MaintenanceJob:
    """The alert's job. It carries the RUL estimate only if that still holds at `begins`."""
    if alert.kind == "sensor":
        return MaintenanceJob(alert.turbine, alert.component)
    # The peak, since damage does not heal on a cool day.
    wear = max(alert.worst_k or 0, 0) / config.prognosis.limit_of(alert.component)
    job = MaintenanceJob(alert.turbine, alert.component, wear=wear)
    if assessment is None or assessment.life.quantile_days is None:
        return job
    life, mode = assessment.life, config.diagnosis.all_modes.get(assessment.diagnosis.cause)
    elapsed_days = max((begins - life.as_of) / pd.Timedelta(days=1), 0)
    failed = life.probability_within(elapsed_days) or 0
    if failed > _VOID_RUL_PROBABILITY or elapsed_days > HORIZON_DAYS - PLANNED_DAYS:
        return job
    return replace(
        job, life=life, elapsed_days=elapsed_days, part_sound=bool(mode and mode.part_sound)
    )


def _about(alert: Alert, why: str) -> PlannedJob:
    return PlannedJob(
        turbine=alert.turbine,
        component=alert.component,
        action="review",
        status="unplanned",
        alert_kind=alert.kind,
        alert_raised_at=alert.raised_at,
        reason=why,
    )


def _review(alert: Alert, calendar: FarmCalendar, config: FarmConfig) -> PlannedJob:
    shift = config.maintenance
    return replace(
        _about(alert, explanation.REVIEW),
        status="firm",
        start=calendar.time(shift.shift_start_hour),
        end=calendar.time(shift.shift_start_hour + shift.shift_hours),
        expected_cost_eur=0,
    )


def _row(
    alert: Alert, decision: Booking | Unplanned, estimated: bool, calendar: FarmCalendar, why: str
) -> PlannedJob:
    row = replace(_about(alert, why), action=decision.action)
    if isinstance(decision, Unplanned):
        eur = None if decision.expected_eur is None else round(decision.expected_eur)
        return replace(row, expected_cost_eur=eur, risk_eur=eur)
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
        p_failure_first=round(decision.p_failure, 3) if estimated else None,
        weather_wait_days=round(decision.weather_wait_days, 1),
        order_by=order_by if decision.lead_days else None,
        technicians=decision.technicians,
    )
