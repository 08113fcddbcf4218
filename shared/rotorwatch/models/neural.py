"""What the PyTorch models share: the device, seeding, an optimiser, and weights as arrays."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.optim.adam import adam

from rotorwatch.errors import InputError
from rotorwatch.models.base import Weights

Net = TypeVar("Net", bound=nn.Module)


def device() -> torch.device:
    """ROTORWATCH_DEVICE if it is set, else CUDA when present."""
    name = os.environ.get("ROTORWATCH_DEVICE") or ("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.empty(0, device=name).device
    except (RuntimeError, AssertionError) as error:
        raise InputError(f"ROTORWATCH_DEVICE={name} cannot be used: {error}") from None


def tensor(array: NDArray[Any]) -> Tensor:
    return torch.tensor(array, device=device())


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed PyTorch inside the block, and leave the caller's random state as it was."""
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        yield


def weights_of(network: nn.Module) -> Weights:
    return {name: value.cpu().numpy().copy() for name, value in network.state_dict().items()}


def load(network: nn.Module, weights: Weights) -> None:
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def restored(build: Callable[[], Net], weights: Weights) -> Net:
    """A network with these weights, on the device, ready to predict."""
    with seeded(0):
        network = build()
    load(network, weights)
    return network.to(device()).eval()


def batches(rows: int, size: int, at_most: int) -> Iterable[Tensor]:
    """One epoch of shuffled row numbers."""
    return torch.split(torch.randperm(rows)[:at_most], size)


def masked_mean(values: Tensor, use: Tensor) -> Tensor:
    return (values * use).sum() / use.sum().clamp(min=1)


class Adam:
    """PyTorch's own fused Adam step. `torch.optim.Adam` would import the compiler stack, which
    takes as long as training the default model."""

    def __init__(
        self, parameters: Iterable[nn.Parameter], weight_decay: float = 0.0, beta1: float = 0.9
    ) -> None:
        self._parameters: list[Tensor] = list(parameters)
        self._means = [torch.zeros_like(p) for p in self._parameters]
        self._squares = [torch.zeros_like(p) for p in self._parameters]
        self._steps = [torch.zeros((), device=p.device) for p in self._parameters]
        self._weight_decay, self._beta1 = weight_decay, beta1

    def step(self, loss: Tensor, learning_rate: float) -> None:
        gradients = torch.autograd.grad(loss, self._parameters, materialize_grads=True)
        with torch.no_grad():
            adam(
                self._parameters,
                [gradient.contiguous() for gradient in gradients],
                self._means,
                self._squares,
                [],
                self._steps,
                fused=True,
                decoupled_weight_decay=True,
                amsgrad=False,
                beta1=self._beta1,
                beta2=0.999,
                lr=learning_rate,
                weight_decay=self._weight_decay,
                eps=1e-8,
                maximize=False,
            )


def cosine(learning_rate: float, step: int, steps: int) -> float:
    """A short warm-up, then a cosine decay to zero."""
    return (
        learning_rate * min(1, 20 * (step + 1) / steps) * (1 + math.cos(math.pi * step / steps)) / 2
    )


def train_until_no_gain(
    network: nn.Module,
    train_epoch: Callable[[int], None],
    validation_loss: Callable[[], float],
    epochs: int,
    patience: int,
) -> Weights:
    """Early stopping: the weights of the epoch with the lowest validation loss."""
    best, best_epoch, weights = math.inf, 0, weights_of(network)
    for epoch in range(epochs):
        network.train()
        train_epoch(epoch)
        network.eval()
        with torch.no_grad():
            loss = validation_loss()
        if loss < best:
            best, best_epoch, weights = loss, epoch, weights_of(network)
        elif epoch - best_epoch >= patience:
            break
    return weights
