"""The expected cost of a job by its start day, from the part's remaining useful life (RUL).

A day of life is worth a planned replacement divided by the mean life of a new part. A replacement
wastes the RUL. A repair gains life but only defers the replacement, and is charged the difference.

Failing first costs the corrective replacement and the standstill, which a booked vessel shortens if
it can do that work. Mobilisations and shared vessel days are paid even then. A repair that comes
too late wastes the visit, and the part is replaced.

Wear is taken to rise evenly until failure. A sound part neither gains nor loses life. An
inspection's risk is the chance that the alert is real, times what the delay adds to the best
follow-up. Vessel and material are ordered together, so the longer lead time counts.

An alert on performance is taken as real, and each day until the visit costs its mean daily loss so
far. Without a measured loss it waits for a cheap day. Once confirmed it is repaired, unless two
years of that loss, with a new part's risk of failing, cost less.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, ActionName, MaintenanceSettings, Vessel, Weibull
from rotorwatch.planning.access import lead_days, mission_hours
from rotorwatch.planning.costs import (
    action_cost,
    mean_life_days,
    repeats,
    starting_age_days,
    usual_cost_eur,
)
from rotorwatch.planning.resources import hire_eur
from rotorwatch.prognosis.life import HORIZON_DAYS, Life

# ASSUMPTION: a hot part without a trend lasts HORIZON_DAYS on average at no excess, falling to
# this at its limit. It only sets how urgent the inspection is.
_DAYS_AT_LIMIT = 30.0
_GRID_DAYS = np.arange(0, HORIZON_DAYS + 0.25, 0.25)


@dataclass(frozen=True)
class MaintenanceJob:
    """The work that one alert calls for. Until the alert is confirmed, that is an inspection."""

    turbine: str
    component: str
    life: Life | None = None
    wear: float | None = None  # the excess as a share of that at failure; None for a sensor
    elapsed_days: float = 0.0  # from the RUL estimate to day 0, which the part has survived
    part_sound: bool = False  # the fault is in its cooling or the like, and a minor repair cures it
    confirmed: bool = False
    real_share: float = 1.0  # of the farm's alerts
    booked: tuple[ActionName, str, int] | None = None  # action, vessel and day
    loss_mwh_per_day: float = 0.0  # that the fault costs until it is mended
    urgent: bool = False  # its priority is `act`

    @property
    def estimated(self) -> bool:
        return self.life is not None and self.life.quantile_days is not None


class ExpectedCosts(NamedTuple):
    """Each has the shape of the start days given. Shared vessel costs are not included."""

    p_failure: Floats  # before the work begins
    work_eur: Floats
    risk_eur: Floats  # of failing first, or of being past repair; and energy lost until then
    life_eur: Floats  # unused life, and after a repair the deferred replacement


class JobCosts:
    """Prices one job, given that its alert is real; an inspection, by the chance that it is.

    `failure_eur` is the cost of a failure.
    """

    def __init__(
        self, job: MaintenanceJob, mean_power_kw: float, settings: MaintenanceSettings
    ) -> None:
        self._job, self._settings = job, settings
        self._mwh_per_day = 24 * mean_power_kw / 1000
        self._usual_eur = partial(
            usual_cost_eur, job.component, mean_power_kw=mean_power_kw, settings=settings
        )
        self._weibull = settings.life(job.component)
        self._replacement_eur = self._usual_eur("preventive")
        self._day_eur = self._replacement_eur / mean_life_days(self._weibull)
        self._failed = _failure_probability(job, self._weibull)
        steps = np.diff(_GRID_DAYS) * (self._failed[1:] + self._failed[:-1]) / 2
        self._days_failed = np.r_[0, np.cumsum(steps)]
        self.failure_eur = self._usual_eur("corrective")
        self._loss_eur_per_day = job.loss_mwh_per_day * settings.price_eur_mwh

    @property
    def undone_eur(self) -> float:
        """Of doing nothing. A damaged part that outlasts HORIZON_DAYS is still to be replaced."""
        failed = float(self._failed[-1])
        later_eur = 0 if self._job.part_sound else self._replacement_eur
        lost_eur = self._loss_eur_per_day * HORIZON_DAYS
        return failed * self.failure_eur + (1 - failed) * later_eur + lost_eur

    def actions(self) -> list[Action]:
        """The actions that can still cure the part on day 0, the lightest first."""
        job, settings = self._job, self._settings
        if job.part_sound:
            return [settings.action(job.component, "minor")]
        repairs = [settings.action(job.component, name) for name in ("minor", "major")]
        return [
            *(r for r in repairs if (job.wear or 0) < self._zone_end(r) and repeats(r, settings)),
            settings.action(job.component, "preventive"),
        ]

    def expected(
        self, action: Action, vessel: Vessel, day: Floats, work_eur: Floats
    ) -> ExpectedCosts:
        """The costs of work that begins on `day` and, if it takes place, costs `work_eur`."""
        failed, lost_eur = self._failed_by(day), self._loss_eur_per_day * day
        if action.name == "inspection":
            avoidable_eur = max(self.failure_eur - self._replacement_eur, 0)
            failed = self._job.real_share * failed
            risk_eur = failed * avoidable_eur + self._job.real_share * lost_eur
            return ExpectedCosts(
                failed, work_eur + np.zeros_like(day), risk_eur, np.zeros_like(day)
            )
        work_eur, unused_eur = (1 - failed) * work_eur, self._day_eur * self._days_left(day)
        if self._job.part_sound:
            return ExpectedCosts(
                failed, work_eur, failed * self.failure_eur + lost_eur, np.zeros_like(day)
            )
        if action.replaces:
            risk_eur = self._failure_before_eur(vessel, day)
            return ExpectedCosts(failed, work_eur, risk_eur, unused_eur)
        # The excess climbs evenly to failure, so the shorter the life the sooner a zone is left.
        wear, since = self._job.wear or 0, self._job.elapsed_days
        room = self._zone_end(action) - wear  # none where a part has outgrown its booked repair
        too_late = np.ones_like(day)
        if room > 0:
            too_late = self._failed_by((day + since) * (1 - wear) / room - since)
        # A part found beyond repair is replaced once a vessel can come, unless it fails first.
        replacement = self._settings.action(self._job.component, "preventive")
        order_days = lead_days(replacement, self._settings.vessel(replacement.vessels[0]))
        lost = np.minimum(too_late, self._failed_by(day + order_days))
        risk_eur = lost * self.failure_eur + (too_late - lost) * self._replacement_eur
        deferred_eur = (1 - too_late) * self._deferred_replacement_eur(action)
        return ExpectedCosts(failed, work_eur, risk_eur, unused_eur + deferred_eur)

    def _failure_before_eur(self, vessel: Vessel, day: Floats) -> Floats:
        """Expected cost of failing before `day`: wait for the booked vessel, or order anew."""
        settings = self._settings
        corrective = settings.action(self._job.component, "corrective")
        if vessel.name not in corrective.vessels:
            return self._failed_by(day) * self.failure_eur
        down_days = corrective.lead_days + mission_hours(corrective, vessel, settings) / 24
        cost = action_cost(corrective, vessel, down_days * self._mwh_per_day, settings)
        booked_eur = min(cost.total_eur - hire_eur(corrective, vessel, settings), self.failure_eur)
        idle_day_eur = self._mwh_per_day * settings.price_eur_mwh
        break_even_days = (self.failure_eur - booked_eur) / max(idle_day_eur, 1e-9)
        idle_days = self._days_failed_by(day) - self._days_failed_by(day - break_even_days)
        return self._failed_by(day) * booked_eur + idle_days * idle_day_eur

    def _deferred_replacement_eur(self, repair: Action) -> float:
        """The replacement, less the life gained by this repair and by repeats that pay."""
        age_days = starting_age_days(self._weibull, float(self._days_left(np.zeros(1))[0]))
        gain_eur = self._day_eur * repair.life_extension * age_days
        later = repeats(repair, self._settings) - 1
        repeats_eur = later * max(gain_eur - self._usual_eur(repair.name), 0)
        return max(self._replacement_eur - gain_eur - repeats_eur, 0)

    def _zone_end(self, repair: Action) -> float:
        settings = self._settings
        return settings.zone_b_share if repair.name == "minor" else settings.zone_c_share

    def _failed_by(self, day: Floats) -> Floats:
        return np.interp(day, _GRID_DAYS, self._failed)

    def _days_failed_by(self, day: Floats) -> Floats:
        return np.interp(day, _GRID_DAYS, self._days_failed)

    def _days_left(self, day: Floats) -> Floats:
        """The expected RUL on `day`, in days up to HORIZON_DAYS. A failed part counts as 0."""
        return HORIZON_DAYS - day - (self._days_failed[-1] - self._days_failed_by(day))


def _failure_probability(job: MaintenanceJob, new_part: Weibull) -> Floats:
    """The probability of failure by each of _GRID_DAYS, given survival until day 0.

    It is that of a real alert. An estimate with a chance of no failure already allows for false
    alerts, so that part is taken out: the lower of the two chances counts, never their product.
    """
    if job.life is None or job.life.quantile_days is None:
        mean_days = mean_life_days(new_part)
        if job.wear is not None:
            mean_days = np.interp(job.wear, [0, 1], [HORIZON_DAYS, _DAYS_AT_LIMIT])
        return -np.expm1(-_GRID_DAYS / mean_days)
    last = max((days for days in job.life.quantile_days if days < HORIZON_DAYS), default=0)
    tail = last + np.geomspace(0.5, HORIZON_DAYS, 20)
    knots = np.unique([0, 1e-3, *job.life.quantile_days, *tail, HORIZON_DAYS])
    shares = np.array([job.life.probability_within(days) for days in knots], float)
    shares = np.minimum(shares / max(1 - (job.life.p_no_failure or 0), job.real_share, 1e-9), 1)
    failed = np.interp(_GRID_DAYS + job.elapsed_days, knots, shares)
    return (failed - failed[0]) / max(1 - failed[0], 1e-9)


def failure_days(job: MaintenanceJob, new_part: Weibull, count: int) -> Floats:
    """`count` equally likely days of failure if nothing is done, none after HORIZON_DAYS."""
    shares = (np.arange(count) + 0.5) / count
    return np.interp(shares, _failure_probability(job, new_part), _GRID_DAYS)
