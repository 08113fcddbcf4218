"""What diagnosis and prognosis may look at."""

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
    """To learn from: the whole farm and record. To assess alerts: their turbines, recently."""

    config: FarmConfig
    data: Hourly
    scores: Scores  # of the same turbines and hours
    health: pd.DataFrame  # of these turbines; may reach further back than the hours
    failures: pd.DataFrame
    status: pd.DataFrame
    alerts: tuple[Alert, ...]
