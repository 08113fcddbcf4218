"""The input of the alert pipeline."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.hourly import DAY, Hourly
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.excess import AlertLimits
from rotorwatch.detection.alerts.performance.trends import Curves
from rotorwatch.detection.alerts.rules.rule import RuleLimits
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.level_change import Levels
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.config import FarmConfig


@dataclass(frozen=True)
class FarmLimits:
    """What the alert stage learned in training."""

    normal: Mapping[str, AlertLimits]  # by component
    scale_k: Floats  # (turbine, monitored signal): the healthy spread of one hour
    installed: Mask  # (turbine, signal of the hourly data): it reported during training
    strictness: float = 1.0  # a factor on every limit, to trace faults found against false alerts
    rule: RuleLimits | None = None  # None for the rule `excess`


@dataclass(frozen=True)
class Record:
    """All that was measured, expected and logged on a farm, and the limits to judge it by.

    The turbines and signals that `limits` cover come first. The others have only their peers.
    """

    config: FarmConfig
    limits: FarmLimits
    data: Hourly
    scores: Scores | None  # of `data`, after the fleet stage; None leaves temperatures unjudged
    levels: Levels | None  # of `scores`
    types: Mapping[str, str]  # by turbine
    performance: Performance | None
    curves: Curves | None  # the whole days of `performance`
    failures: pd.DataFrame
    stops: pd.DataFrame  # STOP_COLUMNS
    price_eur_mwh: float
    since: pd.Timestamp  # the first hour to judge
    earlier: tuple[Alert, ...]  # the alerts known so far
    health: pd.DataFrame  # of the days before `since`; for `AlertKind.course`, of all days
    breaches: Breaches | None = None  # None leaves limits and rules unchecked

    def health_during(self, alert: Alert) -> pd.DataFrame | None:
        """The part's health on the days that ended while the alert was open; None without any."""
        figures, rows = self._health_by_part
        if (alert.turbine, alert.component) not in rows:
            return None
        days = figures.take(rows[alert.turbine, alert.component])
        ended = days["day"] + DAY
        return days[(ended >= alert.raised_at) & (ended <= (alert.closed_at or ended))]

    @cached_property
    def _health_by_part(self) -> tuple[pd.DataFrame, Mapping[Hashable, Any]]:
        part = ["turbine", "component"]  # taking rows of a long text column would copy all of it
        return self.health.drop(columns=part), self.health.groupby(part).indices
