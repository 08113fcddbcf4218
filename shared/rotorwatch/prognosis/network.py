"""The Transformer that turns a part's recent history into a survival curve.

It gives a constant hazard for each interval of the future (a piecewise exponential model), and so
leaves a chance that the part outlasts them all.
"""

from typing import Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rotorwatch.arrays import Floats
from rotorwatch.models import neural
from rotorwatch.models.base import Weights
from rotorwatch.models.devices import device

_WIDTH, _HEADS = 32, 2


class Transformer(nn.Module):
    """An encoder (Vaswani et al. 2017), normalised before each block and read at the last token."""

    def __init__(self, tokens: int, features: int, intervals: int) -> None:
        super().__init__()
        # These names are those of the stored arrays.
        self.position = nn.Parameter(torch.empty(tokens, _WIDTH))
        self.embed = neural.BlankLinear(features, _WIDTH)
        self.layer0, self.layer1 = _EncoderLayer(), _EncoderLayer()
        self.head = neural.BlankLinear(_WIDTH, 2 * _WIDTH)
        self.hazard = neural.BlankLinear(2 * _WIDTH, intervals)

    @classmethod
    def of(cls, weights: Weights) -> Self:
        """Return the network with these stored weights, on the device."""
        sizes = (len(weights[name]) for name in ("position", "embed.weight", "hazard.bias"))
        network = cls(*sizes)
        neural.load(network, _transposed(weights))
        return network.to(device())

    @property
    def weights(self) -> Weights:
        """The weights as they are stored."""
        return _transposed(neural.weights_of(self))

    def forward(self, tokens: Tensor) -> Tensor:
        """Turn (row, token, feature) into (row, interval) log hazards."""
        x = self.layer0(self.embed(tokens) + self.position, slice(None))
        present = self.layer1(x, slice(-1, None))[:, 0]
        return self.hazard(self.head(present).relu()).clamp(-20, 5)

    @torch.no_grad()
    @neural.one_thread()
    def log_hazards(self, tokens: Floats) -> Floats:
        """Run the network on an array, without gradients."""
        return self(neural.tensor(tokens.astype(np.float32, copy=False))).cpu().numpy()


class _EncoderLayer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.query, self.key, self.value, self.attended = (
            neural.BlankLinear(_WIDTH, _WIDTH) for _ in range(4)
        )
        self.widen = neural.BlankLinear(_WIDTH, 2 * _WIDTH)
        self.narrow = neural.BlankLinear(2 * _WIDTH, _WIDTH)

    def forward(self, x: Tensor, wanted: slice) -> Tensor:
        """Return the new state of the `wanted` tokens, which attend to all."""
        past = _normalised(x)
        projections = self.query(past[:, wanted]), self.key(past), self.value(past)
        query, key, value = (
            torch.unflatten(each, 2, (_HEADS, -1)).transpose(1, 2) for each in projections
        )
        attended = functional.scaled_dot_product_attention(query, key, value)
        x = x[:, wanted] + self.attended(attended.transpose(1, 2).flatten(2))
        return x + self.narrow(self.widen(_normalised(x)).relu())


def initial_weights(
    tokens: int, features: int, intervals: int, rng: np.random.Generator
) -> Weights:
    """Return random weights as they are stored, with a total hazard of about one."""
    blank = Transformer(tokens, features, intervals).weights
    weights = {name: np.zeros_like(array) for name, array in blank.items()}
    for name, array in weights.items():
        if not name.endswith(".bias"):
            spread = 0.3 if name == "position" else (3 * len(array)) ** -0.5
            array[:] = rng.normal(0, spread, array.shape)
    weights["hazard.bias"] -= np.log(intervals)
    return weights


def _normalised(x: Tensor) -> Tensor:
    return functional.rms_norm(x, (_WIDTH,), eps=1e-5)


def _transposed(weights: Weights) -> Weights:
    """A layer's matrix is stored as (input, output), and PyTorch holds it as (output, input)."""
    return {k: array.T.copy() if k.endswith(".weight") else array for k, array in weights.items()}
