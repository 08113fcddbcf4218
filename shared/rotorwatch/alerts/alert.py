"""An alert: one episode on one component."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

Kind = Literal["overheating", "sensor", "fleet_wide"]
Severity = Literal["low", "medium", "high"]

WHOLE_FLEET = "fleet"  # the turbine of a fleet_wide alert


@dataclass(frozen=True)
class Alert:
    """The fields are the columns of alerts.csv. Temperatures are those at the episode's peak."""

    turbine: str
    component: str  # "ambient" or "nacelle" for a sensor alert on one of those thermometers
    kind: Kind
    severity: Severity
    raised_at: pd.Timestamp  # when the system could first have known
    closed_at: pd.Timestamp | None
    signals: tuple[str, ...]  # the strongest first
    excess_k: float | None  # above expected, less the fleet's share; None for a silent sensor
    measured_c: float | None
    expected_c: float | None
    fleet_k: float | None  # what the other turbines showed
    summary: str  # one plain sentence
