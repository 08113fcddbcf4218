"""A maintenance plan: what people and programs are shown."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from rotorwatch.detection.alerts.alert import Priority
from rotorwatch.detection.alerts.registry import KindName
from rotorwatch.farm.maintenance import ActionName, Site

Status = Literal["firm", "provisional", "unplanned"]


@dataclass(frozen=True)
class BookedJob:
    """Work that a planner has ordered, and that later plans leave where it is."""

    action: ActionName
    vessel: str
    day: date  # on the farm's calendar


@dataclass(frozen=True, kw_only=True)
class PlannedJob:
    """The fields are the columns of plan.csv. Times are UTC; euros are expected values."""

    turbine: str
    component: str
    action: ActionName | Literal["review"]
    vessel: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    expected_cost_eur: int | None = None  # the sum of work, risk and life
    status: Status
    waiting_cost_eur: int | None = None
    work_eur: int | None = None
    risk_eur: int | None = None
    life_eur: int | None = None
    saved_by_sharing_eur: int | None = None
    p_failure_first: float | None = None
    weather_wait_days: float | None = None
    order_by: date | None = None  # where vessel or material has a lead time
    technicians: int | None = None
    alert_kind: KindName
    alert_raised_at: datetime
    reason: str
    booked: bool = False
    p_real: float | None = None  # that an inspection confirms the alert
    # What follows if it does. None of it is ordered, or counted in `expected_cost_eur`.
    follow_up_action: ActionName | None = None
    follow_up_vessel: str | None = None
    follow_up_date: date | None = None
    follow_up_work_eur: int | None = None
    alert_rule: str | None = None  # tells apart the alerts of an engineer's rules on one part
    priority: Priority = "plan"  # of the most urgent alert that it serves

    @property
    def is_only_watched(self) -> bool:
        """Whether the row is of an alert that gets no trip, since its priority is `watch`."""
        return self.action == "review" and self.status == "unplanned"


@dataclass(frozen=True)
class Plan:
    start: datetime  # the farm's midnight
    end: datetime  # every job starts before it
    forecast_until: datetime | None
    timezone: str
    summary: str  # one plain sentence
    expected_cost_eur: int
    jobs: tuple[PlannedJob, ...]  # by priority, then by start; the unplanned last
    notes: tuple[str, ...]  # what was assumed
    warnings: tuple[str, ...]  # to be read first: old data, an assumed site, a lapsed booking
    site: Site
    data_end: datetime
