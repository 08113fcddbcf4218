"""A maintenance plan: what people and programs are shown."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from rotorwatch.detection.alerts.alert import Kind
from rotorwatch.farm.maintenance import ActionName

Status = Literal["firm", "provisional", "unplanned"]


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
    alert_kind: Kind
    alert_raised_at: datetime
    reason: str


@dataclass(frozen=True)
class Plan:
    start: datetime  # the farm's midnight
    end: datetime  # every job starts before it
    forecast_until: datetime | None
    timezone: str
    summary: str  # one plain sentence
    expected_cost_eur: int
    jobs: tuple[PlannedJob, ...]  # by start; the unplanned last
    notes: tuple[str, ...]  # what was assumed
