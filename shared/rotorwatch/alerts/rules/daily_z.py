"""A component's daily error against its first hundred days (Geerts 2025)."""

import numpy as np

from rotorwatch.alerts.rules.rule import Record, Rule, moments, standardised
from rotorwatch.arrays import Floats
from rotorwatch.models.base import Weights
from rotorwatch.scoring.daily_error import daily_error
from rotorwatch.scoring.windows import held

_BASELINE_DAYS = 100
_MIN_SPREAD_K = 0.05


class DailyZ(Rule):
    memory_hours = 48
    published = 3.0

    def learn(self, healthy: Record) -> Weights:
        error_k = daily_error(healthy.residual_k, healthy.hours)
        early = np.cumsum(~np.isnan(error_k), axis=1) <= _BASELINE_DAYS
        return moments(np.where(early, error_k, np.nan), _MIN_SPREAD_K)

    def indicator(self, record: Record, learned: Weights) -> Floats:
        """A day's value stands until the next day has ended."""
        return held(standardised(daily_error(record.residual_k, record.hours), learned), 23)
