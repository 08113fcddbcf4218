"""The interface of an alarm rule, and what all rules share: restarts and hysteresis."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, anywhere, observed_mean, streak
from rotorwatch.detection.alerts.episodes import STREAK_MEMORY_HOURS
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.models.base import Weights


@dataclass(frozen=True)
class RuleInput:
    """The scores of one component. Arrays are (turbine, hour, signal)."""

    hours: pd.DatetimeIndex
    residual_k: Floats  # NaN without a verdict
    filtered_level: Ints
    spread_k: Floats | None

    def of(self, signals: list[int]) -> "RuleInput":
        spread_k = None if self.spread_k is None else self.spread_k[..., signals]
        residual_k, level = self.residual_k[..., signals], self.filtered_level[..., signals]
        return RuleInput(self.hours, residual_k, level, spread_k)

    def part(self, t: int, hours: slice) -> "RuleInput":
        at = slice(t, t + 1), hours
        spread_k = None if self.spread_k is None else self.spread_k[at]
        return RuleInput(self.hours[hours], self.residual_k[at], self.filtered_level[at], spread_k)


@dataclass(frozen=True)
class RuleLimits:
    """What a rule learned in training."""

    threshold: float
    learned: Mapping[str, Weights]  # by component


class AlarmRule(ABC):
    """Turns a record into an indicator that raises an alert where it passes one threshold.

    Persistence is part of the indicator, so every rule is calibrated in the same way.
    """

    # The indicator depends on that hour and at most this many before it.
    memory_hours: ClassVar[int]
    published: ClassVar[float]
    # Calibration stays within these: healthy data may leave an indicator at zero throughout.
    threshold_range: ClassVar[tuple[float, float]] = 1.0, np.inf
    default_threshold: ClassVar[Literal["budget", "published"]] = "budget"
    needs_spread: ClassVar[bool] = False

    def learn(self, healthy: RuleInput) -> Weights:
        """What the indicator is measured against. Every array has a row for each turbine."""
        return {}

    @abstractmethod
    def indicator(self, record: RuleInput, learned: Weights) -> Floats:
        """(turbine, hour, any), from trailing windows; NaN where it cannot tell."""

    def published_threshold(self, healthy: list[tuple[RuleInput, Weights]]) -> float:
        return self.published

    def highest(self, record: RuleInput, learned: Weights, repairs: Repairs) -> Floats:
        """(turbine, hour, 1): the indicator in hours with a verdict, started anew at repairs."""
        values = np.fmax.reduce(self.indicator(record, learned), axis=2)
        for t, h in repairs.times:
            after = slice(h, h + self.memory_hours + 1)
            own = {name: array[t : t + 1] for name, array in learned.items()}
            values[t, after] = np.fmax.reduce(self.indicator(record.part(t, after), own)[0], axis=1)
        return np.where(anywhere(~np.isnan(record.residual_k), 2), values, np.nan)[..., None]


def crossings(indicator: Floats, threshold: float, settings: AlertSettings) -> tuple[Mask, Mask]:
    """(turbine, hour, 1) each: the hours that raise an alert, and those that clear one."""
    low = settings.clear_share * threshold
    below = streak(indicator < low, indicator >= low, STREAK_MEMORY_HOURS)
    return indicator > threshold, below >= settings.clear_hours


def moments(values: Floats, min_spread: float) -> Weights:
    """Each turbine's mean and standard deviation over the hours, as (turbine, 1, any)."""
    mean = observed_mean(values, axis=1)[:, None]
    spread = np.sqrt(observed_mean((values - mean) ** 2, axis=1))[:, None]
    return {"mean": mean, "spread": np.maximum(spread, min_spread)}


def standardised(values: Floats, learned: Weights) -> Floats:
    return (values - learned["mean"]) / learned["spread"]
