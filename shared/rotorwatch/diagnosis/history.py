"""The input of diagnosis and prognosis."""

from dataclasses import dataclass

import pandas as pd

from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config import FarmConfig

# Assessing an alert needs its own turbine's hours this far back, and no other turbine's.
RECENT = pd.Timedelta(days=120)


@dataclass(frozen=True)
class History:
    """Data, NBM scores, logs and alerts: of the whole farm and record for learning, and of at least
    an alert's turbine over the last `RECENT` for assessing it."""

    config: FarmConfig
    data: Hourly
    scores: Scores  # of the same turbines and hours
    health: pd.DataFrame  # of these turbines; may reach further back than the hours
    failures: pd.DataFrame
    status: pd.DataFrame
    alerts: tuple[Alert, ...]
