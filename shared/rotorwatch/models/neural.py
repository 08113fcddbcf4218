"""What the PyTorch models share: tensors, seeding, an optimiser, and weights as arrays."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self, TypeVar

import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.optim.adam import adam

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.models.base import Model, P, Weights, prefixed, section
from rotorwatch.models.devices import device

Net = TypeVar("Net", bound=nn.Module)


class NeuralModel(Model[P]):
    """An NBM that is fine-tuned as it is trained, but starting from its parent's weights."""

    def fit_weights(self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        return self._learn(data, train, validate, {})

    def fine_tune_weights(self, parent: Self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        return self._learn(data, train, validate, parent.weights)

    def predict(self, data: Hourly) -> Floats:
        with one_thread():
            return super().predict(data)

    @abstractmethod
    def _learn(self, data: Hourly, train: Mask, validate: Mask, start: Weights) -> Weights: ...


class BlankLinear(nn.Linear):
    """A layer whose weights are set afterwards. Building it leaves PyTorch's random state alone,
    which threads would otherwise take from each other."""

    def reset_parameters(self) -> None:
        pass


def tensor(array: NDArray[Any]) -> Tensor:
    return torch.tensor(array, device=device())


def shared_tensor(array: NDArray[Any]) -> Tensor:
    """As `tensor`, but on the CPU it shares the array's memory."""
    return torch.from_numpy(array).to(device())


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed PyTorch inside the block, and leave the caller's random state as it was."""
    with torch.random.fork_rng(), one_thread():
        torch.manual_seed(seed)
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """Every machine then sums in one order. Networks this small gain little from more threads,
    and on a busy machine those spin while they wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def weights_of(network: nn.Module) -> Weights:
    return {name: value.cpu().numpy().copy() for name, value in network.state_dict().items()}


def saved(network: nn.Module, **parts: object) -> Weights:
    """The weights of a network and the arrays of dataclasses, each prefixed with its name."""
    arrays = {f"{name}.{k}": v for name, part in parts.items() for k, v in vars(part).items()}
    return arrays | prefixed("network", weights_of(network))


def load(network: nn.Module, weights: Weights) -> None:
    network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})


def for_training(network: Net, start: Weights) -> Net:
    """The network on the device, with the weights of the model `start` unless that is empty."""
    if start:
        load(network, section("network", start))
    return network.to(device())


def restored(build: Callable[[], Net], weights: Weights) -> Net:
    """A network with these weights, on the device, ready to predict."""
    with seeded(0):
        network = build()
    load(network, weights)
    return network.to(device()).eval()


def for_scoring(build: Callable[[], Net], model: Weights) -> Net:
    return restored(build, section("network", model))


def batches(rows: int, size: int, at_most: int) -> Iterable[Tensor]:
    """One epoch of shuffled row numbers."""
    return torch.split(torch.randperm(rows)[:at_most], size)


def masked_mean(values: Tensor, use: Tensor) -> Tensor:
    return (values * use).sum() / use.sum().clamp(min=1)


class Adam:
    """PyTorch's fused AdamW step, without the `torch.optim.AdamW` class around it.

    The class gives bit-equal weights, but imports `torch._dynamo`: 1.7 s of CPU time in every
    process that trains, against 0.005 s here and 0.7 ms a step for both (torch 2.13, one thread).
    """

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


def train_with_early_stopping(
    network: nn.Module,
    loss: Callable[[Tensor], Tensor],
    validation_loss: Callable[[], Tensor],
    epoch_batches: Callable[[], Iterable[Tensor]],
    learning_rates: Iterable[float],
    patience: int,
    beta1: float = 0.9,
) -> None:
    """Run Adam on the `loss` of each batch of row numbers, for one epoch per learning rate.

    `network` is left with the weights of the epoch with the lowest validation loss.
    """
    optimiser = Adam(network.parameters(), beta1=beta1)
    best, best_epoch, weights = math.inf, 0, weights_of(network)
    for epoch, learning_rate in enumerate(learning_rates):
        network.train()
        for batch in epoch_batches():
            optimiser.step(loss(batch), learning_rate)
        network.eval()
        with torch.no_grad():
            error = float(validation_loss())
        if error < best:
            best, best_epoch, weights = error, epoch, weights_of(network)
        elif epoch - best_epoch >= patience:
            break
    load(network, weights)
