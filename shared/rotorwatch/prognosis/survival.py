"""Examples of part lives, survival curves, and the ensemble of networks that gives the curves.

PyTorch is imported only when a curve is predicted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.models.base import Weights, prefixed, section

if TYPE_CHECKING:
    from rotorwatch.prognosis.network import Transformer


@dataclass(frozen=True)
class Examples:
    """Moments in the lives of parts, and what became of them."""

    tokens: Floats  # (row, token, feature); the last token is the present
    time_left: Floats  # (row,), to the failure or else to when the part was last seen working
    failed: Mask
    unit: Ints  # (row,): the turbine or engine, whose rows are held out together

    def __getitem__(self, rows: Ints | Mask) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


@dataclass(frozen=True)
class Curves:
    """Survival curves. A part outlasts a time with the probability exp(-cumulative hazard)."""

    times: Floats  # rising from 0 to the horizon
    hazard: Floats  # (row, time), cumulative; linear in between

    def hazard_at(self, time: Floats) -> Floats:
        """(row,): each curve's cumulative hazard at its own time, or at the horizon."""
        return (np.diff(self.hazard) * exposure(self.times, time)).sum(axis=1)

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """(row, probability): when that share has failed, or else the horizon."""
        wanted = -np.log1p(-np.asarray(probabilities))
        return np.array([np.interp(wanted, hazard, self.times) for hazard in self.hazard])

    @property
    def p_no_failure(self) -> Floats:
        return np.exp(-self.hazard[:, -1])

    @property
    def mean(self) -> Floats:
        """(row,): the expected life, counted up to the horizon."""
        return np.trapezoid(np.exp(-self.hazard), self.times)

    def calibrated(self, calibration: Floats) -> Self:
        """With the result of `calibration.hazard_calibration` applied."""
        factor, power = calibration
        return type(self)(self.times, factor * self.hazard**power)


@dataclass(frozen=True)
class SurvivalModel:
    """Networks whose log hazards are averaged, and their calibration."""

    times: Floats
    members: tuple[Weights, ...]
    calibration: Floats

    @classmethod
    def of(cls, weights: Weights) -> Self:
        members = takewhile(bool, (section(f"member{n}", weights) for n in count()))
        return cls(weights["times"], tuple(members), weights["calibration"])

    @property
    def weights(self) -> Weights:
        weights = {"times": self.times, "calibration": self.calibration}
        for n, member in enumerate(self.members):
            weights |= prefixed(f"member{n}", member)
        return weights

    def predict(self, tokens: Floats) -> Curves:
        """A curve for each row of (row, token, feature)."""
        logs = np.mean([network.log_hazards(tokens) for network in self._networks], axis=0)
        hazard = np.pad(np.exp(logs, dtype=float).cumsum(axis=1), ((0, 0), (1, 0)))
        return Curves(self.times, hazard).calibrated(self.calibration)

    @cached_property
    def _networks(self) -> list["Transformer"]:
        """The members, which stay on the device from one prediction to the next."""
        from rotorwatch.prognosis.network import Transformer

        return [Transformer.of(member) for member in self.members]


def exposure(times: Floats, time_left: Floats) -> Floats:
    """(row, interval): the share of each interval between `times` that a part lived through."""
    # A part that fails at once has still been at risk.
    return ((time_left[:, None].clip(1e-3) - times[:-1]) / np.diff(times)).clip(0, 1)
