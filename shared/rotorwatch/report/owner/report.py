"""All that is known of a period, and the figures that its sentences and tables share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from rotorwatch.availability.energy import CAUSES
from rotorwatch.availability.period import Period
from rotorwatch.availability.ratios import period_availability
from rotorwatch.availability.stops import list_stops
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.farm.availability import View
from rotorwatch.farm.config import FarmConfig
from rotorwatch.planning.plan import Plan

# A verdict needs weeks of running, so the repairs of so long before the period are shown again.
REPAIRS_LOOK_BACK = pd.Timedelta(days=60)


@dataclass(frozen=True)
class OwnerReport:
    name: str
    config: FarmConfig
    period: Period
    view: View
    data_end: pd.Timestamp | None  # None before the first scan
    timeline: pd.DataFrame  # of the period's days
    energy: pd.DataFrame  # the rows of energy.csv, likewise
    alerts: Mapping[Alert, str]  # each with what people did about it; empty if that is unknown
    repairs: pd.DataFrame  # the rows of repairs.csv
    plan: Plan | None
    doubts: Sequence[str]  # signs that the input was misread

    @cached_property
    def bounds(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        return self.period.bounds(self.config.zone)

    @cached_property
    def availability(self) -> tuple[pd.DataFrame, pd.Series]:
        """By turbine, and of the farm."""
        hours = self.period.hours(self.config.zone)
        return period_availability(self.timeline, hours, self.config, self.view)

    @cached_property
    def stops(self) -> pd.DataFrame:
        """With their hours and losses within the period."""
        return list_stops(self.timeline)

    @cached_property
    def faults(self) -> pd.DataFrame:
        """The forced outages that began in the period, each with its whole `repair_hours`."""
        stops = self.stops[self.stops["category"] == "forced_outage"]
        stops = stops[stops["start"] >= self.bounds[0]]
        return stops.assign(repair_hours=(stops["end"] - stops["start"]).dt.total_seconds() / 3600)

    @cached_property
    def mwh(self) -> pd.DataFrame:
        """By turbine: the sums of energy.csv, and its potential without stops and limits."""
        names = [f"{name}_mwh" for name in (*CAUSES, "own_loss", "lost")]
        produced = self.timeline.groupby("turbine")[["produced_mwh"]].sum()
        # Without a power curve a turbine's loss is unknown, and so is its potential.
        sums = produced.join(self.energy.groupby("turbine")[names].sum()).astype(float)
        return sums.assign(
            potential_mwh=sums["produced_mwh"] + sums["lost_mwh"] - sums["wakes_mwh"]
        )

    @cached_property
    def budget_mwh(self) -> float | None:
        """Each day has its share of its month's. None unless every month has one."""
        budget, days = self.config.availability.budget_mwh, self.period.days
        months = [budget.get(f"{day:%Y-%m}", budget.get(str(day.month), 0)) for day in days]
        shares = (mwh / day.days_in_month for mwh, day in zip(months, days, strict=True))
        return sum(shares) if all(months) else None

    @cached_property
    def alerts_during(self) -> list[Alert]:
        start, end = self.bounds
        return [a for a in self.alerts if a.raised_at < end and (a.closed_at or end) > start]

    @cached_property
    def recent_repairs(self) -> pd.DataFrame:
        start, end = self.bounds
        return self.repairs[self.repairs["time"].between(start - REPAIRS_LOOK_BACK, end, "left")]

    def euros(self, mwh: float) -> int:
        return round(self.config.maintenance.price_eur_mwh * mwh)
