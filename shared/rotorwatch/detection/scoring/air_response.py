"""Keeps each turbine's response to the air temperature plausible, whatever the model.

One year of one turbine cannot tell a season from a passing state: a cool spell in one summer is
learned as "cooler when the air is warmer". The fleet can tell, since its seasons are shared.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import (
    Floats,
    Mask,
    nan_where_missing,
    observed_mean,
    observed_median,
    observed_quantile,
    stack_signals,
    trailing_mean,
    zero_filled,
)
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.scoring.days import daily_means, window_mean
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.models.conditions import exponential_mean, quantity
from rotorwatch.models.ridge import fit_ridge
from rotorwatch.parallel import in_parallel

_AIR_HOURS = 24  # the air is averaged over a day, so the learned response to night and day stays
_TOLERANCE = 0.1  # in K per K, around the fleet's median response


@dataclass(frozen=True)
class AirResponse:
    """Arrays are (turbine, monitored signal) unless noted."""

    correction: Floats  # K per K of air, added to the model's own response
    usual_air_c: Floats  # the mean of the healthy hours, at which nothing is added
    seen_air_c: Floats  # (turbine, 2): the coolest and the warmest week of training

    @classmethod
    def fit(cls, data: Hourly, expected: Floats, healthy: Mask, groups: list[list[int]]) -> Self:
        """From a model's `expected` temperatures. `groups` lists the turbines of each type."""
        slope, usual_c = np.zeros((2, len(expected), expected.shape[2]), np.float32)

        def fit(t: int) -> None:
            air_c = _air_c(data.turbine(t))
            load = exponential_mean(quantity(data.turbine(t), "power")[0, :, None] / 1000, 2.0)
            x = stack_signals(
                [air_c, load, load**2, np.sqrt(np.abs(load)), nan_where_missing(load) + 1]
            )[:, 0]
            use = healthy[t] & ~np.isnan(expected[t]) & ~np.isnan(x.sum(axis=1, keepdims=True))
            slope[t] = np.where(use.any(axis=0), fit_ridge(x, expected[t], use)[0], np.nan)
            usual_c[t] = observed_mean(np.where(use, air_c, np.nan), axis=0)

        in_parallel(fit, range(len(expected)))
        plausible = np.maximum(slope, 0)
        for rows in groups:
            middle = observed_median(slope[rows])
            within = np.clip(slope[rows], middle - _TOLERANCE, middle + _TOLERANCE)
            enough = (~np.isnan(slope[rows])).sum(axis=0) >= MIN_FLEET
            plausible[rows] = np.where(enough, within, plausible[rows])
        weekly_c = _weekly_air_c(data)[..., 0]
        seen_c = np.stack([observed_quantile(weekly_c, q, axis=1) for q in (0, 1)], axis=1)
        return cls(np.nan_to_num(plausible - slope), np.nan_to_num(usual_c), seen_c)

    def doubt_k(self, data: Hourly) -> Floats:
        """(turbine, day, signal) of the learned turbines, which come first in `data`.

        Where the turbine's own response and the fleet's disagree, the truth may lie halfway. And
        outside the weather of training, a response may be off by half the tolerance.
        """
        air_c = _weekly_air_c(data)[: len(self.correction)]
        low_c, high_c = self.seen_air_c.T[..., None, None]
        unseen_k = np.fmax(np.fmax(low_c - air_c, air_c - high_c), 0)
        corrected_k = np.abs(self.correction[:, None] * (air_c - self.usual_air_c[:, None]))
        return (np.nan_to_num(corrected_k) + _TOLERANCE * unseen_k) / 2

    def added_k(self, turbine: Hourly, row: int) -> Floats:
        """(hour, signal) to add to one turbine's expected temperatures."""
        return self.correction[row] * zero_filled(
            (_air_c(turbine).T - self.usual_air_c[row, :, None]).T
        )


def _weekly_air_c(data: Hourly) -> Floats:
    air_c = quantity(data, "ambient_temperature", "nacelle_temperature")[..., None]
    return window_mean(*daily_means(air_c, data.hours), 7, 24)


def _air_c(turbine: Hourly) -> Floats:
    air_c = quantity(turbine, "ambient_temperature", "nacelle_temperature")[0, :, None]
    return trailing_mean(air_c, _AIR_HOURS)
