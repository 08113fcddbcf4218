"""What the kinds on lost power, control, wind sensors and stops have in common."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.episodes import SizedEvidence
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import Chart, Course, Job, SizedKind
from rotorwatch.detection.alerts.performance.losses import days_in_alert
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.farm.settings import PerformanceSettings
from rotorwatch.farm.signals import Quantity
from rotorwatch.wording import euros

# How often a year a healthy three-week mean has a new chance to pass its limit.
_CHANCES_PER_YEAR = 25
# The checks that share each budget of false alerts.
_CHECKS = {"underperformance": 1, "sensor": 2, "control": 5, "recurring_stops": 1}

At = tuple[int, slice]  # a turbine, and the days of its alert


@dataclass(frozen=True, eq=False, kw_only=True)
class Check(SizedKind):
    """One thing that is watched besides heat. Several checks may share the name of a kind."""

    component: str
    subject: str  # what pages call an alert of this check
    floor: float  # however steady the turbine, nobody climbs it for less
    sentence: str  # of the size without its sign, and of `side`
    sides: tuple[str, str] | None = None  # for a negative and a positive size
    needs: tuple[Quantity, ...] = ("power",)  # any of them, besides power and wind
    channel: str | None = None  # of `Performance`; None for those that count hours or stops
    one_sided: bool = False
    chart: Chart = "performance"
    job: Job = field(default=Job(loses_energy=True))
    symptom: str | None = "performance"

    def standard_deviations(self, settings: PerformanceSettings) -> float:
        """The limit that keeps the check within its share of its kind's budget."""
        per_year = getattr(settings, f"{self.name}_alerts_per_year") / _CHECKS[self.name]
        return NormalDist().inv_cdf(1 - per_year / _CHANCES_PER_YEAR / (1 if self.one_sided else 2))

    def says(self, size: float) -> str:
        return self.sentence.format(size=abs(size), side=self.sides and self.sides[size > 0])

    def evidence(self, record: Record, began: int, size: float, limit: float) -> SizedEvidence:
        """`began` is the position of a day in `record.curves`."""
        assert record.curves
        signals, size = record.config.signals.values(), round(float(size), 1)
        return SizedEvidence(
            severity=self.severity(size),
            signals=tuple(s.signal for need in self.needs for s in signals if s.quantity == need),
            summary=self.says(size),
            size=size,
            unit=self.unit,
            size_limit=round(float(limit), 1),
            began_at=record.curves.performance.days[began],
        )

    @abstractmethod
    def daily_sizes(self, alert: Alert, record: Record, performance: Performance, at: At) -> Floats:
        """Its size on each day of the alert."""

    def course(self, alert: Alert, record: Record) -> Course | None:
        if not (performance := record.performance) or alert.turbine not in performance.turbines:
            return None
        at = days_in_alert(alert, performance)
        daily = self.daily_sizes(alert, record, performance, at)
        ends = performance.days[at[1]] + DAY
        known = (ends > alert.raised_at) & ~np.isnan(daily)
        return self.course_of(alert, list(ends[known]), [round(float(s), 1) for s in daily[known]])

    def priced(
        self, alert: Alert, record: Record, at: At, lost_mwh: float, hours: Floats | None = None
    ) -> Alert:
        """The alert with what it has lost in all and in a week, and its `hours` by day."""
        assert record.performance
        if not (seen_days := float(np.nansum(record.performance.hours[at]) / 24)):
            return alert
        lost_mwh = max(lost_mwh, 0)
        weekly_mwh = 7 * lost_mwh / seen_days
        return replace(
            alert,
            lost_mwh=round(lost_mwh, 1),
            weekly_loss_mwh=round(weekly_mwh, 1),
            lost_eur=round(record.price_eur_mwh * lost_mwh),
            weekly_loss_eur=round(record.price_eur_mwh * weekly_mwh),
            lost_hours=None if hours is None else round(float(np.nansum(hours)), 1),
        )

    def title_of(self, alert: Alert) -> str:
        return self.subject if alert.component == self.component else self.title

    def short_name(self, alert: Alert) -> str:
        return self.title_of(alert).lower()

    def headline(self, alert: Alert, today: Today | None) -> str:
        return self.title_of(alert).lower()

    def size_now(self, alert: Alert) -> str:
        """A sentence on its latest size, unless that has changed sides."""
        latest = alert.latest_size or 0
        return self.says(latest) if latest * (alert.size or 0) > 0 else alert.summary

    def present(self, alert: Alert, today: Today | None) -> str:
        if not alert.lost_mwh:
            return self.size_now(alert)
        return (
            f"{self.size_now(alert)} That has cost {alert.lost_mwh:,.1f}\N{NO-BREAK SPACE}MWh "
            f"({euros(alert.lost_eur)}), at {euros(alert.weekly_loss_eur)} a week."
        )
