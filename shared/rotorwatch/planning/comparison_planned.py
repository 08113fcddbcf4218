"""A simulated year under the optimiser, which replans on what an operator could know."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rotorwatch.arrays import Floats
from rotorwatch.planning.comparison_world import Assumptions, Case, FarmYear
from rotorwatch.planning.optimiser import PLANNED_DAYS, Booking, optimise
from rotorwatch.planning.outlook import Outlook
from rotorwatch.planning.stakes import Job
from rotorwatch.planning.strategies import Site, Visit, visit_by
from rotorwatch.planning.zones import ACTION_IN, Zone
from rotorwatch.prognosis.life import HORIZON_DAYS, QUANTILES, Life

_OUTLOOK_DAYS = PLANNED_DAYS + 30
# The one record is also the history, so it stands in only for other days of the same season.
_HISTORY_SHIFT_DAYS = np.array([-25, -20, -15, -10, 10, 15, 20, 25])
_ZONE_OF = {action: zone for zone, action in ACTION_IN.items()}


def planned_visits(year: FarmYear, assumed: Assumptions) -> list[Visit | None]:
    """By case. A booking binds once it must be ordered before the next plan is made."""
    site, period = year.site, assumed.forecast_days
    visits: dict[int, Visit] = {}
    last_day = max((case.apparent_failure_day for case in year.cases), default=0)
    for today in range(0, int(last_day), period):
        waiting = {
            number: case
            for number, case in enumerate(year.cases)
            if number not in visits and Zone.HEALTHY < case.decline.zone_on(today) < Zone.FAILED
        }
        if not waiting:
            continue
        jobs = [job_on(today, case, site.component, assumed) for case in waiting.values()]
        schedule = optimise(jobs, outlook_on(today, site, period), site.settings)
        for (number, case), booking in zip(waiting.items(), schedule.decisions, strict=True):
            if not isinstance(booking, Booking) or booking.days[0] - booking.lead_days >= period:
                continue
            if visit := _as_it_turns_out(booking, today, case, site):
                visits[number] = visit
    return [
        visits.get(number) or visit_by("corrective", case.decline, site)
        for number, case in enumerate(year.cases)
    ]


def job_on(today: int, case: Case, component: str, assumed: Assumptions) -> Job:
    """The alert as the optimiser sees it: today's indicator and a noisy, calibrated life."""
    lasting = np.random.default_rng(case.seed).normal()
    passing = np.random.default_rng([case.seed, 1, today]).normal()
    error = (lasting + passing) / np.sqrt(2)
    scatter = np.exp(assumed.estimate_spread * (error + ndtri(QUANTILES)))
    quantile_days = np.minimum((case.apparent_failure_day - today) * scatter, HORIZON_DAYS)
    as_of = pd.Timestamp(today, unit="D", tz="UTC")
    life = Life(as_of, "simulated", "", tuple(quantile_days.tolist()))
    wear = float(case.wear[today - int(case.decline.entry_day(Zone.A))])
    return Job(str(case.seed), component, life, wear)


def outlook_on(today: int, site: Site, forecast_days: int) -> Outlook:
    """True weather for `forecast_days`, and none after."""
    ahead = np.arange(24 * _OUTLOOK_DAYS)
    forecast = ahead < 24 * forecast_days
    hour = 24 * today + ahead + np.where(forecast, 0, 24 * _HISTORY_SHIFT_DAYS[:, None])
    waves: Floats | float = np.nan if site.wave_m is None else site.wave_m[24 * today + ahead]
    return Outlook(
        wind_ms=site.hub_wind_ms[hour],
        power_kw=1000 * site.power_mw[hour],
        wave_m=np.where(forecast, waves, np.nan),
        forecast=forecast,
    )


def _as_it_turns_out(booking: Booking, today: int, case: Case, site: Site) -> Visit | None:
    """As under the rules, work that the zone on its day has made pointless is called off."""
    action = site.settings.action(site.component, booking.action)
    vessel = site.settings.vessel(booking.vessel)
    visit = Visit(action, vessel, site.first_window(action, vessel, today + booking.days[0]))
    zone = case.decline.zone_on(visit.day)
    corrective, _ = site.usual["corrective"]
    if zone is Zone.FAILED and vessel.name in corrective.vessels:
        delivered = int(case.decline.failure_day) + corrective.lead_days
        day = site.first_window(corrective, vessel, max(visit.day, delivered))
        return replace(visit, action=corrective, day=day)
    return visit if Zone.HEALTHY < zone <= _ZONE_OF[action.name] else None
