"""The upper CUSUM of each sensor's differenced residual (Chesterman 2024)."""

import numpy as np

from rotorwatch.alerts.rules.rule import Record, Rule, moments, standardised
from rotorwatch.arrays import Floats
from rotorwatch.models.base import Weights
from rotorwatch.scoring.cusum import LONG_GAP_HOURS, differences, upper_cusum

_ALLOWANCE = 0.01
_SUM_HOURS = 90 * 24  # the three months in which the source looks for a detection
_MIN_SPREAD_K = 0.1


class Cusum(Rule):
    memory_hours = _SUM_HOURS + 2 * LONG_GAP_HOURS
    published = 5.0

    def learn(self, healthy: Record) -> Weights:
        return moments(differences(healthy.residual_k), _MIN_SPREAD_K)

    def indicator(self, record: Record, learned: Weights) -> Floats:
        x = standardised(differences(record.residual_k), learned)
        return np.where(np.isnan(x), np.nan, upper_cusum(x, _ALLOWANCE, _SUM_HOURS))
