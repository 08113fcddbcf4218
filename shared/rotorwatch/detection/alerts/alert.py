"""An alert as users see it: one flat row for one episode on one component."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from typing import Literal, get_args

import pandas as pd

from rotorwatch.farm.logs import UTC_TIME

KindName = str  # one of those in `registry.py`
Severity = Literal["low", "medium", "high"]

Trend = Literal["growing", "steady", "fading"]
Priority = Literal["act", "plan", "watch"]

PRIORITIES: tuple[Priority, ...] = get_args(Priority)
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
TIMES = ("raised_at", "closed_at", "began_at", "act_since")
WHOLE_FLEET = "fleet"  # the turbine of a fleet_wide alert


@dataclass(frozen=True)
class Alert:
    """The fields are the columns of alerts.csv.

    All are fixed when the alert is raised, so later data never rewrites what was said, but for
    `closed_at`, the `peak_` fields and those from `latest_size` on. Rank alerts by `priority`.
    """

    turbine: str
    component: str  # "conditions" for a sensor alert on, say, the ambient thermometer
    kind: KindName
    severity: Severity
    raised_at: pd.Timestamp  # when the system could first have known
    closed_at: pd.Timestamp | None
    signals: tuple[str, ...]  # the strongest first
    excess_k: float | None  # above expected, less the fleet's share; None for a silent sensor
    measured_c: float | None
    expected_c: float | None
    fleet_k: float | None  # what the other turbines showed
    summary: str  # one plain sentence
    peak_excess_k: float | None = None
    peak_severity: Severity | None = None
    above_fleet_k: float | None = None  # above its peers at equal load; None without peers
    # The rest are of alerts on performance, limits and rules, which have no kelvin.
    size: float | None = None  # in `unit`, and signed
    unit: str | None = None  # "%", "deg", "stops", or "h" in seven days for a limit or rule
    size_limit: float | None = None
    size_before: float | None = None  # the turbine's own recent level, which `size` is counted from
    began_at: pd.Timestamp | None = None  # as well as the data tells
    status_code: str | None = None  # that recurs; None for stops that no log explains
    peak_size: float | None = None
    latest_size: float | None = None
    lost_mwh: float | None = None  # since it began
    weekly_loss_mwh: float | None = None  # on average since then
    lost_eur: int | None = None
    weekly_loss_eur: int | None = None
    lost_hours: float | None = None
    stop_count: int | None = None
    # These are of today, or of its last day once it is closed.
    trend: Trend = "steady"
    priority: Priority = "plan"
    act_since: pd.Timestamp | None = None  # when its priority first was `act`
    rule: str | None = None  # the name of the engineer's rule that raised it

    @property
    def is_on_performance(self) -> bool:
        """Whether its size is in `unit`, and not in kelvin."""
        return self.unit is not None

    @property
    def worst_size(self) -> float | None:
        return self.size if self.peak_size is None else self.peak_size

    @property
    def worst_severity(self) -> Severity:
        """The highest that it has reached."""
        return self.peak_severity or self.severity

    @property
    def worst_k(self) -> float | None:
        return self.excess_k if self.peak_excess_k is None else self.peak_excess_k


def in_order(alerts: Iterable[Alert]) -> tuple[Alert, ...]:
    """Sorted by when they were raised."""
    return tuple(
        sorted(alerts, key=lambda a: (a.raised_at, a.turbine, a.component, a.kind, a.rule or ""))
    )


def alerts_table(alerts: Iterable[Alert]) -> pd.DataFrame:
    """The rows of alerts.csv."""
    rows = [asdict(alert) | {"signals": ";".join(alert.signals)} for alert in alerts]
    table = pd.DataFrame(rows, columns=[field.name for field in fields(Alert)])
    return table.astype(
        dict.fromkeys(TIMES, UTC_TIME)
        | dict.fromkeys(("lost_eur", "weekly_loss_eur", "stop_count"), "Int64")
    )
