"""A plan's sentences: why each job is what it is, and what the plan rests on."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from rotorwatch.assessment.assessment import Assessment
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.planning.findings import Finding, real_share
from rotorwatch.planning.job_costs import MaintenanceJob
from rotorwatch.planning.optimiser import Booking, JobSchedule, Unplanned
from rotorwatch.planning.plan import BookedJob, PlannedJob
from rotorwatch.planning.weather import WeatherScenarios, history_hours, knows_seasons
from rotorwatch.prognosis.life import in_words

DUE = "Its day has come. Record what was found, or resolve the alert once it is repaired."
BEYOND = "It is booked for a day beyond this plan."
WATCHED = (
    "Its priority is watch, so it gets no trip of its own. Look at it on the next visit, or book "
    "an inspection."
)
_ZONES = (
    ("A: a minor repair can still cure it", "minor"),
    ("B: a major repair can still cure it", "major"),
    ("C: it is past repair", "preventive"),
)
_STALE = pd.Timedelta(days=7)


def summary(jobs: Sequence[PlannedJob], total_eur: int, inspected: bool) -> str:
    if not jobs:
        return f"No alert {'needs work' if inspected else 'is open'}, so there is nothing to plan."
    watched = sum(job.is_only_watched for job in jobs)
    unplanned = sum(job.status == "unplanned" for job in jobs) - watched
    planned = len(jobs) - unplanned - watched
    text = f"{planned or 'No'} job{'s are' if planned > 1 else ' is'} planned"
    if unplanned:
        text += f" and {unplanned} {'are' if unplanned > 1 else 'is'} not"
    text += f", at an expected cost of €{total_eur:,}." if total_eur else "."
    if watched:
        text += f" {watched} alert{'s are' if watched > 1 else ' is'} only watched."
    return text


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
    if job.booked and job.confirmed:
        why = "It stays as booked."
    elif job.confirmed:
        why = f"Confirmed on site. {_why_repair(alert, job, decision, settings)}"
    else:
        why = _why_inspect(alert, assessment, job, decision)
    return f"The weather leaves no window on the booked day. {why}" if decision.no_window else why


def _why_inspect(
    alert: Alert, assessment: Assessment | None, job: MaintenanceJob, decision: Booking
) -> str:
    if kind_of(alert).job.loses_energy:
        cause = f" What to look at: {assessment.diagnosis.title.lower()}." if assessment else ""
        return _loss(alert, decision) + cause
    if why := kind_of(alert).job.why_inspect:
        return why.format(alert=alert)
    if assessment is None or assessment.life.quantile_days is None:
        return "It has no life estimate, so look before choosing a repair."
    if not job.estimated:
        return "Its life estimate is out of date by the plan's start, so look first."
    why = "Nobody has confirmed the alert, so look before ordering work."
    if job.part_sound:
        how_sure = "Likely" if assessment.diagnosis.is_likely else "Possible"
        why += f" {how_sure} cause: {assessment.diagnosis.title}. That leaves the part sound."
    if decision.follow_up is None:
        why += " Even if it is real, no work in this plan would cost less than leaving it."
    elif decision.follow_up.same_visit:
        why += " Take what a minor repair needs, and make it on the same visit."
    return f"{why} Life left if nothing is done: {in_words(assessment.life.quantile_days)}."


def _why_repair(
    alert: Alert, job: MaintenanceJob, decision: Booking, settings: MaintenanceSettings
) -> str:
    if kind_of(alert).job.loses_energy:
        return f"A minor repair is taken to cure it. {_loss(alert, decision)}"
    if why := kind_of(alert).job.why_repair:
        return why.format(alert=alert)
    left = "It has no current life estimate, so its urgency is assumed."
    if job.life and job.life.quantile_days:
        left = f"Life left if nothing is done: {in_words(job.life.quantile_days)}."
    if job.part_sound:
        return f"Its cause leaves the part sound, so a minor repair cures it. {left}"
    wear = job.wear or 0
    zone, least = _ZONES[(wear >= settings.zone_b_share) + (wear >= settings.zone_c_share)]
    but = "" if decision.action == least else ", but this is expected to cost less in the end"
    return f"Zone {zone}{but}. {left}"


def _loss(alert: Alert, decision: Booking) -> str:
    if not alert.weekly_loss_eur:
        can_wait = "" if alert.priority == "act" else ", so it can wait for a cheap day"
        return f"No lost energy has been measured{can_wait}."
    days = 7 * decision.work_eur / alert.weekly_loss_eur
    pays = "within a day" if days < 1.5 else f"in {days:,.0f} days"
    return (
        f"It loses {alert.weekly_loss_mwh:,.1f} MWh a week, worth €{alert.weekly_loss_eur:,}: "
        f"ending that repays this visit {pays}."
    )


def warnings(data_age: pd.Timedelta, settings: MaintenanceSettings, priced: bool) -> Iterator[str]:
    """What a reader must know before the jobs. `priced`: the plan has work on site."""
    if data_age > _STALE:
        yield (
            f"The data ends {data_age.days} days before the plan starts, and every part is taken "
            "to have lasted since. Scan newer data if there is any."
        )
    if priced and settings.site_assumed:
        yield (
            "The farm is assumed to be offshore, which sets every vessel and cost below. Say "
            "where it stands with --site, or under Site and costs on the console's plan page."
        )


def lapsed(alert: Alert, booked: BookedJob, settings: MaintenanceSettings) -> str:
    known = booked.vessel in settings.all_vessels
    cause = "that day has passed" if known else f"the farm no longer has a {booked.vessel}"
    return (
        f"{alert.turbine} {alert.component} was booked for {booked.day}, but {cause} and its "
        "alert stands, so it is planned anew."
    )


def finding_notes(findings: Mapping[Alert, Finding]) -> Iterator[str]:
    for alert, finding in findings.items():
        if finding.result == "nothing_found" and alert.closed_at is None:
            yield f"{alert.turbine} {alert.component} has no job: nothing found on {finding.day}."


def covered_note(alert: Alert) -> str:
    kind = kind_of(alert)
    return (
        f"{alert.turbine} {alert.component} is also {kind.title.lower()}. "
        f"The job for its {kind.job.covered_by} serves both alerts."
    )


def real_share_note(outcomes: Sequence[bool]) -> str:
    basis = "That is assumed until findings are recorded."
    if outcomes:
        basis = f"Of the farm's {len(outcomes)} with a known outcome, {sum(outcomes)} proved real."
    return f"{100 * real_share(outcomes):.0f} % of alerts are taken to be real. {basis}"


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


def basis_notes(schedule: JobSchedule, settings: MaintenanceSettings) -> Iterator[str]:
    if schedule.gap_eur >= 1:
        yield f"With the same priorities, no plan is cheaper by more than €{schedule.gap_eur:,.0f}."
    yield (
        f"Prices, vessels and working times are assumptions for an {settings.site} farm, "
        "except those set under maintenance in the farm's configuration."
    )
