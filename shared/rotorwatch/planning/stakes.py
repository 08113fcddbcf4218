"""What is at stake in a job: failing first, coming too late to repair, and the part's life.

A day of a part's life is worth the cost of a planned replacement over the life of a new part.
A replacement throws the remaining days away. A repair gains days, but the replacement stays owed.
Curing the cooling of a sound part neither costs nor gains it any life.
"""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, ActionName, MaintenanceSettings, Vessel
from rotorwatch.planning.access import lead_days, mission_hours
from rotorwatch.planning.costs import action_cost, mean_life_days, starting_age_days
from rotorwatch.planning.selection import hire_eur
from rotorwatch.prognosis.life import HORIZON_DAYS, Life

# ASSUMPTION: a hot part without a trend lasts HORIZON_DAYS on average at no excess, falling to
# this at its limit. It only sets how urgent the inspection is.
_DAYS_AT_LIMIT = 30.0
_GRID_DAYS = np.arange(0, HORIZON_DAYS + 0.25, 0.25)


@dataclass(frozen=True)
class Job:
    """Without a life estimate it is an inspection."""

    turbine: str
    component: str
    life: Life | None = None
    wear: float | None = None  # the excess as a share of that at failure; None for a sensor
    elapsed_days: float = 0.0  # from the life estimate to day 0, which the part has survived
    age_days: float | None = None  # if unknown, that of a part that fails at the mean age
    extension_used: float = 0.0  # by earlier repairs, as a share of the age
    part_sound: bool = False  # the fault is in its cooling or the like, and a minor repair cures it

    @property
    def estimated(self) -> bool:
        return self.life is not None and self.life.quantile_days is not None


@dataclass(frozen=True)
class Outcome:
    """Expected values, by when the work begins. The hire of a shared vessel is not among them."""

    p_failure: Floats  # before then
    work_eur: Floats
    risk_eur: Floats
    life_eur: Floats


class Stakes:
    def __init__(self, job: Job, mean_power_kw: float, settings: MaintenanceSettings) -> None:
        self._job, self._settings = job, settings
        self._mwh_per_day = 24 * mean_power_kw / 1000
        self._weibull = settings.life(job.component)
        self._replacement_eur = self._usual_eur("preventive")
        self._day_eur = self._replacement_eur / mean_life_days(self._weibull)
        self._failed = self._failed_by_day()
        steps = np.diff(_GRID_DAYS) * (self._failed[1:] + self._failed[:-1]) / 2
        self._days_failed = np.r_[0, np.cumsum(steps)]
        self.failure_eur = self._usual_eur("corrective", stands_from_order=True)

    def actions(self) -> list[Action]:
        """Those that can still cure on day 0."""
        job, settings = self._job, self._settings
        if not job.estimated:
            return [settings.action(job.component, "inspection")]
        if job.part_sound:
            return [settings.action(job.component, "minor")]
        repairs = [settings.action(job.component, name) for name in ("minor", "major")]
        return [
            *(r for r in repairs if (job.wear or 0) < self._zone_end(r) and self._repeats(r)),
            settings.action(job.component, "preventive"),
        ]

    def outcome(self, action: Action, vessel: Vessel, day: Floats, work_eur: Floats) -> Outcome:
        """Of work that begins at `day` and, if it takes place, costs `work_eur`."""
        failed = self._failed_by(day)
        if action.name == "inspection":
            avoidable_eur = max(self.failure_eur - self._replacement_eur, 0)
            return Outcome(failed, work_eur + 0 * day, failed * avoidable_eur, 0 * day)
        work_eur, unused_eur = (1 - failed) * work_eur, self._day_eur * self._days_left(day)
        if self._job.part_sound:
            return Outcome(failed, work_eur, failed * self.failure_eur, 0 * day)
        if action.replaces:
            return Outcome(failed, work_eur, self._failure_before_eur(vessel, day), unused_eur)
        # The excess climbs evenly to failure, so the shorter the life the sooner a zone is left.
        wear, since = self._job.wear or 0, self._job.elapsed_days
        too_late = self._failed_by(
            (day + since) * (1 - wear) / (self._zone_end(action) - wear) - since
        )
        # A part found beyond repair is replaced once a vessel can come, unless it fails first.
        replacement = self._settings.action(self._job.component, "preventive")
        order_days = lead_days(replacement, self._settings.vessel(replacement.vessels[0]))
        lost = np.minimum(too_late, self._failed_by(day + order_days))
        risk_eur = lost * self.failure_eur + (too_late - lost) * self._replacement_eur
        owed_eur = (1 - too_late) * self._owed_after_eur(action)
        return Outcome(failed, work_eur, risk_eur, unused_eur + owed_eur)

    def _failure_before_eur(self, vessel: Vessel, day: Floats) -> Floats:
        """The failed turbine waits for the booked vessel, unless ordering anew is cheaper."""
        settings = self._settings
        corrective = settings.action(self._job.component, "corrective")
        if vessel.name not in corrective.vessels:
            return self._failed_by(day) * self.failure_eur
        down_days = corrective.lead_days + mission_hours(corrective, vessel, settings) / 24
        cost = action_cost(corrective, vessel, down_days * self._mwh_per_day, settings)
        booked_eur = min(cost.total_eur - hire_eur(corrective, vessel, settings), self.failure_eur)
        idle_day_eur = self._mwh_per_day * settings.price_eur_mwh
        patience_days = (self.failure_eur - booked_eur) / max(idle_day_eur, 1e-9)
        idle_days = self._days_failed_by(day) - self._days_failed_by(day - patience_days)
        return self._failed_by(day) * booked_eur + idle_days * idle_day_eur

    def _owed_after_eur(self, repair: Action) -> float:
        """The replacement, less the life gained by this repair and by repeats that pay."""
        age_days = self._job.age_days
        if age_days is None:
            age_days = starting_age_days(self._weibull, float(self._days_left(np.zeros(1))[0]))
        gain_eur = self._day_eur * repair.life_extension * age_days
        repeats_eur = (self._repeats(repair) - 1) * max(gain_eur - self._usual_eur(repair.name), 0)
        return max(self._replacement_eur - gain_eur - repeats_eur, 0)

    def _repeats(self, repair: Action) -> int:
        left = self._settings.max_life_extension - self._job.extension_used
        return max(int(round(left / repair.life_extension, 9)), 0) if repair.life_extension else 0

    def _zone_end(self, repair: Action) -> float:
        settings = self._settings
        return settings.zone_b_share if repair.name == "minor" else settings.zone_c_share

    def _usual_eur(self, name: ActionName, *, stands_from_order: bool = False) -> float:
        settings = self._settings
        action = settings.action(self._job.component, name)
        vessel = settings.vessel(action.vessels[0])
        down_days = mission_hours(action, vessel, settings) / 24
        down_days += lead_days(action, vessel) * stands_from_order
        return action_cost(action, vessel, down_days * self._mwh_per_day, settings).total_eur

    def _failed_by_day(self) -> Floats:
        """The probability of having failed, at _GRID_DAYS."""
        job = self._job
        if job.life is None or job.life.quantile_days is None:
            mean_days = mean_life_days(self._weibull)
            if job.wear is not None:
                mean_days = np.interp(job.wear, [0, 1], [HORIZON_DAYS, _DAYS_AT_LIMIT])
            return -np.expm1(-_GRID_DAYS / mean_days)
        tail = job.life.quantile_days[-1] + np.geomspace(0.5, HORIZON_DAYS, 20)
        knots = np.unique([0, 1e-3, *job.life.quantile_days, *tail, HORIZON_DAYS])
        shares = np.array([job.life.probability_within(days) for days in knots], float)
        failed = np.interp(_GRID_DAYS + job.elapsed_days, knots, shares)
        return (failed - failed[0]) / max(1 - failed[0], 1e-9)

    def _failed_by(self, day: Floats) -> Floats:
        return np.interp(day, _GRID_DAYS, self._failed)

    def _days_failed_by(self, day: Floats) -> Floats:
        return np.interp(day, _GRID_DAYS, self._days_failed)

    def _days_left(self, day: Floats) -> Floats:
        """Expected, up to HORIZON_DAYS; a part that has failed has none."""
        return HORIZON_DAYS - day - (self._days_failed[-1] - self._days_failed_by(day))
