"""A plan's sentences: why each job is what it is, and what the plan rests on."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.job_costs import MaintenanceJob
from rotorwatch.planning.optimiser import Booking, JobSchedule, Unplanned
from rotorwatch.planning.plan import PlannedJob
from rotorwatch.planning.weather import WeatherScenarios, history_hours, knows_seasons
from rotorwatch.prognosis.life import in_words

REVIEW = "The whole farm shifted together: look for the common cause from the office. No trip."
_ZONES = (
    ("A: a minor repair can still cure it", "minor"),
    ("B: a major repair can still cure it", "major"),
    ("C: it is past repair", "preventive"),
)
_STALE = pd.Timedelta(days=7)


def summary(jobs: Sequence[PlannedJob], total_eur: int) -> str:
    if not jobs:
        return "No alert is open, so there is nothing to plan."
    unplanned = sum(job.status == "unplanned" for job in jobs)
    planned = len(jobs) - unplanned
    counts = f"{planned or 'No'} job{'s are' if planned > 1 else ' is'} planned"
    if unplanned:
        counts += f" and {unplanned} {'are' if unplanned > 1 else 'is'} not"
    return f"{counts}, at an expected cost of €{total_eur:,}." if total_eur else f"{counts}."


def reason(
    alert: Alert,
    assessment: Assessment | None,
    job: MaintenanceJob,
    decision: Booking | Unplanned,
    settings: MaintenanceSettings,
) -> str:
    """The `reason` column: why the job has this action, or why it is not planned."""
    if isinstance(decision, Unplanned):
        return decision.reason
    if alert.kind == "sensor":
        return "Check the sensor: until then the component is not fully watched."
    if alert.kind == "fleet_outlier":
        return (
            "It runs hotter than its peers, which gives no life estimate. Check its cooling and "
            "its sensors, and whether it is of another make, before choosing a repair."
        )
    if assessment is None or assessment.life.quantile_days is None:
        return "It has no life estimate, so look before choosing a repair."
    if not job.estimated:
        return "Its life estimate is out of date by the plan's start, so look first."
    left = in_words(assessment.life.quantile_days)
    if job.part_sound:
        return (
            f"Likely cause: {assessment.diagnosis.title}. That leaves the part sound, so a repair "
            f"cures it; confirm this on site. Life left if nothing is done: {left}."
        )
    wear = job.wear or 0
    zone, least = _ZONES[(wear >= settings.zone_b_share) + (wear >= settings.zone_c_share)]
    but = "" if decision.action == least else ", but this is expected to cost less in the end"
    return f"Zone {zone}{but}. Life left: {left}."


def weather_notes(weather: WeatherScenarios, given: bool, history: pd.DataFrame) -> Iterator[str]:
    """Which days rest on the forecast, and which on history. `given`: there was a forecast."""
    hours, rest = int(weather.forecast.sum()), "All days"
    if hours:
        yield f"The forecast covers {round(hours / 24, 1):g} days of the plan."
        if np.isnan(weather.wave_m[weather.forecast]).any():
            yield "Where the forecast gives no wave height, wave limits are not checked."
        rest = "The other days"
    else:
        yield f"No forecast {'covers the days planned' if given else 'was given'}."
    if hours == len(weather.forecast):
        return
    if not history_hours(history):
        yield (
            f"The farm has no wind history. {rest} are taken as workable, and lost production "
            "is counted at mean power."
        )
        return
    season = "for the same season" if knows_seasons(history) else "(under a year, so of any season)"
    yield (
        f"{rest} are planned on the farm's own wind history {season}, without waves. "
        "Jobs on them are provisional, and their cost allows for waiting on weather."
    )


def basis_notes(
    data_age: pd.Timedelta, schedule: JobSchedule, settings: MaintenanceSettings
) -> Iterator[str]:
    if data_age > _STALE:
        yield (
            f"The data ends {data_age.days} days before the plan starts, and every part is taken "
            "to have lasted since. Scan newer data if there is any."
        )
    if any(decision.action == "preventive" for decision in schedule.decisions):
        yield "Every alert is taken as true: confirm the fault before ordering a replacement."
    if schedule.gap_eur >= 1:
        yield f"No plan is cheaper than this one by more than €{schedule.gap_eur:,.0f}."
    yield (
        f"Prices, vessels and working times are assumptions for an {settings.site} farm, "
        "except those set under maintenance in the farm's configuration."
    )
