"""The Transformer that turns a part's recent history into a survival curve.

It is written once, in operations that NumPy and PyTorch share: PyTorch trains it, and NumPy runs
it, so an estimate needs no PyTorch. It gives a constant hazard for each interval of the future
(a piecewise exponential model), and so leaves a chance that the part outlasts them all.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count, takewhile
from types import ModuleType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.models.base import Weights, prefixed, section

_WIDTH, _HEADS, _LAYERS = 32, 2, 2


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
        logs = np.mean([log_hazards(np, member, tokens) for member in self.members], axis=0)
        hazard = np.pad(np.exp(logs, dtype=float).cumsum(axis=1), ((0, 0), (1, 0)))
        return Curves(self.times, hazard).calibrated(self.calibration)


def exposure(times: Floats, time_left: Floats) -> Floats:
    """(row, interval): the share of each interval between `times` that a part lived through."""
    # A part that fails at once has still been at risk.
    return ((time_left[:, None].clip(1e-3) - times[:-1]) / np.diff(times)).clip(0, 1)


def initial_weights(
    tokens: int, features: int, intervals: int, rng: np.random.Generator
) -> Weights:
    layer = dict.fromkeys(("query", "key", "value", "attended"), (_WIDTH, _WIDTH))
    layer |= {"widen": (_WIDTH, 2 * _WIDTH), "narrow": (2 * _WIDTH, _WIDTH)}
    shapes = {
        "embed": (features, _WIDTH),
        **{f"layer{n}.{name}": shape for n in range(_LAYERS) for name, shape in layer.items()},
        "head": (_WIDTH, 2 * _WIDTH),
        "hazard": (2 * _WIDTH, intervals),
    }
    weights = {"position": rng.normal(0, 0.3, (tokens, _WIDTH))}
    for name, (inputs, outputs) in shapes.items():
        weights[f"{name}.weight"] = rng.normal(0, (3 * inputs) ** -0.5, (inputs, outputs))
        weights[f"{name}.bias"] = np.zeros(outputs)
    weights["hazard.bias"] -= np.log(intervals)
    return {name: array.astype(np.float32) for name, array in weights.items()}


def log_hazards(xp: ModuleType, weights: Mapping[str, Any], tokens: Any) -> Any:
    """(row, token, feature) to (row, interval). `xp` is numpy or torch, as the arrays are.

    An encoder (Vaswani et al. 2017) with normalisation before each block, read at the last token.
    """

    def linear(name: str, x: Any) -> Any:
        return x @ weights[f"{name}.weight"] + weights[f"{name}.bias"]

    def heads(name: str, x: Any) -> Any:
        return linear(name, x).reshape(*x.shape[:2], _HEADS, -1).swapaxes(1, 2)

    def normalised(x: Any) -> Any:
        return x * (1 / xp.sqrt((x * x).mean(-1)[..., None] + 1e-5))

    def relu(x: Any) -> Any:
        return x.clip(min=0) if xp is np else x.relu()  # whose gradient is several times quicker

    x = linear("embed", tokens) + weights["position"]
    for n in range(_LAYERS):
        layer, past = f"layer{n}", normalised(x)
        asking = slice(-1, None) if n == _LAYERS - 1 else slice(None)
        match = heads(f"{layer}.query", past[:, asking]) @ heads(f"{layer}.key", past).mT
        attention = xp.exp((match * (_WIDTH / _HEADS) ** -0.5).clip(-30, 30))
        attended = attention @ heads(f"{layer}.value", past) / attention.sum(-1)[..., None]
        x = x[:, asking]
        x = x + linear(f"{layer}.attended", attended.swapaxes(1, 2).reshape(x.shape))
        x = x + linear(f"{layer}.narrow", relu(linear(f"{layer}.widen", normalised(x))))
    return linear("hazard", relu(linear("head", x[:, -1]))).clip(-20, 5)
