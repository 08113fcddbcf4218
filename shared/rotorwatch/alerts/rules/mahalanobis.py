"""The smoothed Mahalanobis indicator against an adaptive threshold and a backstop (Hes 2025)."""

import numpy as np

from rotorwatch.alerts.rules.rule import Record, Rule, moments, standardised
from rotorwatch.arrays import Floats, observed_mean
from rotorwatch.models.base import Weights
from rotorwatch.scoring.mahalanobis import above_recent, covariance, distance, smoothed

# The source's 0.0001 and 3,000 samples, in hours.
_RATE, _RECENT_HOURS = 0.0006, 500
_SMOOTHING_HOURS = 4096
# In healthy sizes of the smoothed score: the least spread of the adaptive threshold, and the
# spread of the backstop. A steady ramp never stands more than sqrt(3) above its own past.
_MIN_SPREAD, _BACKSTOP = 0.5, 2.0
_TINY = 1e-3


class Mahalanobis(Rule):
    memory_hours = _SMOOTHING_HOURS + _RECENT_HOURS
    published = 3.5

    def learn(self, healthy: Record) -> Weights:
        learned: Weights = {"covariance": covariance(healthy.residual_k)}
        learned |= moments(_errors(healthy, learned), _TINY)
        judged = ~np.isnan(healthy.residual_k).all(axis=2, keepdims=True)
        z = np.where(judged, _smoothed_score(healthy, learned), np.nan)
        return learned | {"size": np.maximum(np.sqrt(observed_mean(z**2, 1)), _TINY)[:, None]}

    def indicator(self, record: Record, learned: Weights) -> Floats:
        z, size = _smoothed_score(record, learned), learned["size"]
        return np.fmax(above_recent(z, _RECENT_HOURS, _MIN_SPREAD * size), z / (_BACKSTOP * size))


def _errors(record: Record, learned: Weights) -> Floats:
    """(turbine, hour, 2): the distance and the mean squared error."""
    squared_k2 = observed_mean(record.residual_k**2, axis=2)
    return np.stack([distance(record.residual_k, learned["covariance"]), squared_k2], axis=-1)


def _smoothed_score(record: Record, learned: Weights) -> Floats:
    score = standardised(_errors(record, learned), learned).mean(axis=2, keepdims=True)
    return smoothed(score, _RATE, _SMOOTHING_HOURS)
