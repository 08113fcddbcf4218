"""Everything that one scan found."""

from dataclasses import dataclass, field

import pandas as pd

from rotorwatch.alerts.alert import Alert
from rotorwatch.assessment.assessment import Assessment
from rotorwatch.cleaning.wind import farm_wind
from rotorwatch.farm.config import FarmConfig
from rotorwatch.monitor.monitor import Monitor
from rotorwatch.scoring.scores import Scores


@dataclass(frozen=True)
class ScanResult:
    """Scores span training and monitoring; alerts are raised after `train_until` only."""

    config: FarmConfig
    train_until: pd.Timestamp
    scores: Scores
    # A row per turbine, component and day (UTC midnight), as of that day's end:
    # turbine, component, day, health (100 is normal, 0 the worst), excess_k (the 7-day excess).
    # Both are NaN without a verdict.
    health: pd.DataFrame
    alerts: tuple[Alert, ...]  # in the order raised
    quality: pd.DataFrame  # turbine, signal ("" for whole rows), reason, samples, share
    failures: pd.DataFrame
    status: pd.DataFrame
    notes: tuple[str, ...]  # sentences for the user: what was chosen, assumed or passed over
    unmonitored: tuple[str, ...] = ()  # turbines with too little training data, and so no scores
    monitor: Monitor | None = None
    assessments: dict[Alert, Assessment] = field(default_factory=dict)  # one for each alert
    wind: pd.DataFrame = field(default_factory=lambda: farm_wind([]))
