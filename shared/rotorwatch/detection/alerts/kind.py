"""What a kind of alert supplies: conditions, evidence, wording, a chart, a rank and a job.

To add a kind, subclass `KelvinKind` or `SizedKind` in `kinds/`, and list it in `registry.py`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import pandas as pd

from rotorwatch.detection.alerts.alert import Alert, Priority, Severity, Trend
from rotorwatch.detection.alerts.component import ComponentScores
from rotorwatch.detection.alerts.episodes import Condition
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.record import Record
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.wording import kelvin, sized, words

# The temperature against what was expected, against the peers, phase by phase, or as the median of
# all turbines; or else the curves of power and control, or the hours in breach of a limit or rule.
Chart = Literal["expected", "peers", "phases", "farm", "performance", "breaches"]
PRIORITY_OF: dict[Severity, Priority] = {"high": "act", "medium": "plan", "low": "watch"}


@dataclass(frozen=True)
class Job:
    """What the maintenance plan does about an alert. The texts are the plan's reasons, and may
    name a field as `{alert.rule}`."""

    at_desk: bool = False  # nobody travels
    loses_energy: bool = False  # so that waiting has a cost
    why_inspect: str = ""  # if empty, the diagnosis and the remaining life give the reason
    why_repair: str = ""
    covered_by: str | None = None  # another kind, whose visit to the same part serves both


class Course(NamedTuple):
    """How an alert has gone since it was raised."""

    sizes: Sequence[float]  # by day, in the kind's own unit
    severities: Sequence[Severity]  # that it has reached
    priorities: Sequence[tuple[pd.Timestamp, Priority]] = ()  # each from that time on
    trend: Trend = "steady"


@dataclass(frozen=True, eq=False, kw_only=True)
class AlertKind(ABC):
    """One kind of alert. It says when to raise one; `pipeline.py` does the rest."""

    name: str  # in the column `kind`
    title: str  # in lists and filters
    component: str | None = None  # tells apart kinds that share a name
    chart: Chart = "expected"
    job: Job = field(default_factory=Job)
    advice: str = "Compare the turbine with its neighbours, and have it inspected if it stands out."
    symptom: str | None = None  # its name in the ontology, if the alert itself is the only symptom
    no_life: str = "Only a component that overheats has a remaining life."
    is_heat: bool = False  # one part runs hot, and may be taking damage
    has_life: bool = False  # its remaining life is estimated
    is_sensor_fault: bool = False
    is_farm_wide: bool = False

    @property
    def is_against_peers(self) -> bool:
        """Whether its kelvin are counted from the peers, and not from the part's own past."""
        return self.chart == "peers"

    @property
    def is_on_performance(self) -> bool:
        return self.chart == "performance"

    @property
    def is_breach(self) -> bool:
        """Whether it is of a limit or a rule, and so rests on no model."""
        return self.chart == "breaches"

    def on_component(self, part: ComponentScores) -> Iterable[Condition]:
        """Its conditions on one component of some turbines. Several of these run in parallel."""
        return ()

    def on_farm(self, record: Record, raised: Sequence[Alert]) -> Iterable[Condition]:
        """Its conditions that need the whole farm. `raised` holds the alerts found before it."""
        return ()

    def course(self, alert: Alert, record: Record) -> Course | None:
        """The days since it was raised; None if it stays as it was raised."""
        return None

    def first_priority(self, alert: Alert) -> Priority:
        """The priority that it is raised with, until its `course` gives another."""
        return PRIORITY_OF[alert.severity]

    def with_losses(self, alert: Alert, record: Record, alerts: Sequence[Alert]) -> Alert:
        """The alert with the energy that it has cost. `alerts` are all of the farm's."""
        return alert

    @abstractmethod
    def with_peak(self, alert: Alert, sizes: Sequence[float]) -> Alert:
        """The alert with the worst of its own size and these later ones."""

    @abstractmethod
    def peak_text(self, alert: Alert) -> str:
        """The largest that it has been, with its unit; empty if it has no size."""

    @abstractmethod
    def now_text(self, alert: Alert, today: Today | None) -> str:
        """Its size today, with its unit; empty if that is unknown."""

    @abstractmethod
    def share_of_high(self, alert: Alert, today: Today | None) -> float:
        """Its size today, divided by that of `high` severity, to order alerts of unlike units."""

    def may_be_heat(self, alert: Alert) -> bool:
        """Whether the part may really be hot, so that the alert ranks with those on heat."""
        return self.is_heat

    def is_change(self, alert: Alert) -> bool:
        """Whether it tells of a change that is probably harmless."""
        return False

    def is_past_peak(self, alert: Alert, today: Today) -> bool:
        """Whether it has been clearly larger than it is today."""
        return False

    def title_of(self, alert: Alert) -> str:
        """What pages call this alert."""
        return self.title

    def title_now(self, alert: Alert, today: Today | None) -> str:
        """What lists and notices call it while it is open. `today` has its part's figures."""
        return self.title_of(alert)

    def short_name(self, alert: Alert) -> str:
        """What the subject of a notice calls it."""
        return words(self.name)

    def advice_in(self, alert: Alert, config: FarmConfig) -> str | None:
        """What to do, in place of what the diagnosis says."""
        return None

    def headline(self, alert: Alert, today: Today | None) -> str:
        """What follows "Look at T01 first:"."""
        return f"{self.title.lower()} in the {words(alert.component)}"

    def present(self, alert: Alert, today: Today | None) -> str:
        """How an open alert stands now, in sentences. `today` has its part's figures, if any."""
        return alert.summary


class KelvinKind(AlertKind):
    """A kind whose evidence is `KelvinEvidence`."""

    def size_today(self, today: Today) -> float:
        """Today's value of the figure that the alert is about."""
        return today.excess_k

    def with_peak(self, alert: Alert, sizes: Sequence[float]) -> Alert:
        return replace(alert, peak_excess_k=max([alert.excess_k or 0, *sizes]))

    def peak_text(self, alert: Alert) -> str:
        return "" if alert.worst_k is None else kelvin(alert.worst_k)

    def now_text(self, alert: Alert, today: Today | None) -> str:
        now_k = self.size_today(today or Today())
        return "" if math.isnan(now_k) else kelvin(now_k)

    def share_of_high(self, alert: Alert, today: Today | None) -> float:
        if today and self.may_be_heat(alert):
            # Phases count only where pages tell of them.
            shown = today if today.is_uneven else today._replace(spread_k=math.nan)
            if known := [k for k in (shown.worst_k, self.size_today(today)) if not math.isnan(k)]:
                return max(*known, 0) / _HIGH_K
        return abs(alert.excess_k or 0) / _HIGH_K


@dataclass(frozen=True, eq=False, kw_only=True)
class SizedKind(AlertKind):
    """A kind whose evidence is `SizedEvidence`. The thresholds of severity are in its `unit`."""

    unit: str
    medium: float
    high: float

    def severity(self, size: float) -> Severity:
        return severity_of(size, self.medium, self.high)

    def course_of(self, alert: Alert, ends: Sequence[pd.Timestamp], sizes: list[float]) -> Course:
        """From its size on the days that have these `ends`. Its priority follows its severity."""
        side = -1 if (alert.size or 0) < 0 else 1
        severities = [self.severity(max(side * size, 0)) for size in sizes]
        growth = side * (sizes[-1] - sizes[-_TREND_DAYS:][0]) / self.medium if sizes else 0
        trend: Trend = "growing" if growth >= 0.25 else "fading" if growth <= -0.25 else "steady"
        priorities = list(zip(ends, map(PRIORITY_OF.__getitem__, severities), strict=True))
        return Course(sizes, severities, priorities, trend)

    def with_peak(self, alert: Alert, sizes: Sequence[float]) -> Alert:
        sizes = [first := alert.size or 0, *sizes]
        return replace(alert, peak_size=max(sizes, key=lambda s: s * first), latest_size=sizes[-1])

    def peak_text(self, alert: Alert) -> str:
        return sized(alert.worst_size, alert.unit)

    def now_text(self, alert: Alert, today: Today | None) -> str:
        return self.peak_text(replace(alert, peak_size=alert.latest_size))

    def share_of_high(self, alert: Alert, today: Today | None) -> float:
        first = alert.size or 0
        latest = first if alert.latest_size is None else alert.latest_size
        return abs(latest) / self.high if latest * first > 0 else 0


_TREND_DAYS = 15
_HIGH_K = AlertSettings().high_k


def severity_of(size: float, medium: float, high: float) -> Severity:
    return "high" if abs(size) >= high else "medium" if abs(size) >= medium else "low"


def kelvin_severity(size_k: float, settings: AlertSettings) -> Severity:
    return severity_of(size_k, settings.medium_k, settings.high_k)
