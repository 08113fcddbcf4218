"""Estimates a missing signal from the others of the same hour, for networks that need them all."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, observed_mean

_RIDGE = 0.01  # of each signal's variance


@dataclass(frozen=True)
class Imputer:
    """The conditional mean of a Gaussian, centred on each turbine's own mean."""

    mean: Floats  # (turbine, signal); NaN for a signal that the turbine had not in training
    covariance: Floats  # (signal, signal)

    @classmethod
    def fit(cls, values: Floats) -> Self:
        """From (turbine, hour, signal), scaled, and NaN where it must not be learned."""
        mean = observed_mean(values, 1)
        centred = (values - mean[:, None]).reshape(-1, values.shape[2])
        known, centred = (~np.isnan(centred)).astype(np.float32), np.nan_to_num(centred)
        # Pairs observed in different hours need not make a valid covariance.
        size, axes = np.linalg.eigh(centred.T @ centred / np.maximum(known.T @ known, 1))
        return cls(mean, (axes * size.clip(0)) @ axes.T)

    def fill(self, values: Floats, row: int) -> Floats:
        """(hour, signal) of one turbine, without NaN."""
        centred = values - self.mean[row]
        missing = np.isnan(centred)
        centred[missing] = 0
        covariance = self.covariance.astype(np.float64)
        steadied = covariance + np.diag(_RIDGE * np.diag(covariance) + 1e-6)
        patchy = np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1))
        patterns, pattern_of = np.unique(missing[patchy], axis=0, return_inverse=True)
        for p, gone in enumerate(patterns):
            hours = patchy[pattern_of == p]
            guess = np.linalg.solve(steadied[np.ix_(~gone, ~gone)], covariance[np.ix_(~gone, gone)])
            centred[np.ix_(hours, gone)] = centred[np.ix_(hours, ~gone)] @ guess
        farm_mean = np.nan_to_num(observed_mean(self.mean, 0))
        return centred + np.where(np.isnan(self.mean[row]), farm_mean, self.mean[row])

    def fill_fleet(self, values: Floats, rows: list[int] | range) -> Floats:
        """As `fill`, for (turbine, hour, signal)."""
        return np.stack([self.fill(own, row) for own, row in zip(values, rows, strict=True)])
