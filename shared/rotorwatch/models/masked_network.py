"""The masked autoencoder's network: three dense layers, and a code for each turbine."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rotorwatch.arrays import Floats, Ints
from rotorwatch.models import neural
from rotorwatch.models.base import Weights, cosine
from rotorwatch.models.devices import device
from rotorwatch.parallel import blocks, in_parallel

_INPUT_LIMIT = 3.0  # standard deviations; beyond them only the linear path answers
_HUBER_DELTA = 2.0
# Hours in a batch on a GPU, times the network's width: a layer's output then takes 200 MB.
_GPU_BATCH_CELLS = 50_000_000


class Inputs(NamedTuple):
    """What the network reads. A row is one hour of one turbine."""

    conditions: Floats  # (row, condition)
    turbine: Ints  # (row,)
    others: Floats  # (row, signal): what a component is shown of those that are not hidden


class Schedule(NamedTuple):
    steps: int
    batch: int
    hidden_share: float  # of the components, in each row
    learning_rate: float
    weight_decay: float


class MaskedNetwork(nn.Module):
    """Gives each signal's correction to the linear path, in units of that signal's scale."""

    def __init__(
        self, conditions: int, turbines: int, signals: int, wide: int, narrow: int
    ) -> None:
        super().__init__()
        # These names are those of the arrays in a model file.
        self.conditions = neural.BlankLinear(conditions, wide)
        self.turbine = nn.Embedding(turbines, wide, _weight=torch.zeros(turbines, wide))
        self.others = neural.BlankLinear(signals, wide, bias=False)
        self.rest = nn.Sequential(
            nn.ReLU(inplace=True),
            neural.BlankLinear(wide, narrow),
            nn.ReLU(inplace=True),
            neural.BlankLinear(narrow, signals),
        )

    @classmethod
    def of(cls, weights: Weights) -> Self:
        """Return the network with these weights, on the device."""
        turbines, wide = weights["turbine.weight"].shape
        signals, narrow = weights["rest.3.weight"].shape
        network = cls(weights["conditions.weight"].shape[1], turbines, signals, wide, narrow)
        neural.load(network, weights)
        return network.to(device())

    @torch.no_grad()
    def randomise(self, generator: torch.Generator) -> None:
        """Draw weights within one over the root of each layer's inputs; the codes start at zero."""
        for layer in self.modules():
            bound = 1 / math.sqrt(layer.in_features) if isinstance(layer, nn.Linear) else 0
            for parameter in layer.parameters(recurse=False):
                parameter.uniform_(-bound, bound, generator=generator)

    def context(self, conditions: Tensor, turbine: Tensor) -> Tensor:
        """Return the part of the first layer that is the same whichever component is hidden."""
        limited = conditions.clamp(-_INPUT_LIMIT, _INPUT_LIMIT)
        return self.conditions(limited).add_(self.turbine(turbine))

    def forward(self, context: Tensor, others: Tensor) -> Tensor:
        """Return (row, signal). `others` must be zero for the signals that are hidden."""
        return self.rest(torch.addmm(context, others, self.others.weight.T))


@neural.one_thread()
def train(
    inputs: Inputs,
    target: Floats,
    component: Ints,
    start: Weights | tuple[int, int, int],
    schedule: Schedule,
    seed: int,
) -> Weights:
    """Run AdamW on random rows. In each row some components hide, and the loss is on those.

    Args:
        inputs: The training hours. They are copied to the device once.
        target: (row, signal); NaN where there is nothing to learn.
        component: (signal,), the number of each signal's component, from zero.
        start: The weights to start from; or, for a new network, the number of turbines and the
            widths of the wide and the narrow layer.
        schedule: How long and how fast to learn.
        seed: For the first weights and the batches.

    Returns:
        The trained weights.
    """
    # Drawn on the CPU, so that a seed gives the same batches on every device.
    generator = torch.Generator().manual_seed(seed)
    if isinstance(start, tuple):
        turbines, wide, narrow = start
        network = MaskedNetwork(inputs.conditions.shape[1], turbines, len(component), wide, narrow)
        network.randomise(generator)
    else:
        network = MaskedNetwork.of(start)
    place = device()
    optimiser = neural.Adam(network.to(place).parameters(), schedule.weight_decay)
    columns = [neural.shared_tensor(np.ascontiguousarray(each)) for each in (*inputs, target)]
    component_of, components = neural.tensor(component), int(component.max()) + 1
    for step in range(schedule.steps):
        rows = torch.randint(len(target), (schedule.batch,), generator=generator).to(place)
        drawn = torch.rand(schedule.batch, components, generator=generator).to(place)
        # Masks are floats, and rows are taken with `index_select`: both are several times quicker.
        hidden = (drawn < schedule.hidden_share).float().index_select(1, component_of)
        conditions, turbine, others, wanted = (each.index_select(0, rows) for each in columns)
        output = network(network.context(conditions, turbine), others * (1 - hidden))
        error = functional.huber_loss(
            output, wanted.nan_to_num(), reduction="none", delta=_HUBER_DELTA
        )
        loss = neural.masked_mean(error, hidden.masked_fill(wanted.isnan(), 0))
        optimiser.step(loss, cosine(schedule.learning_rate, step, schedule.steps))
    return neural.weights_of(network)


@neural.one_thread()
def predict(
    weights: Weights,
    component: Ints,
    rows: Sequence[int],
    inputs_of: Callable[[int], Inputs],
    on_result: Callable[[int, Floats], None],
) -> None:
    """Predict each component with its own signals hidden, for every turbine.

    The CPU takes a turbine on each core, in blocks that fit its cache. A GPU takes as many turbines
    in one batch as fit. Only the turbines in hand have their inputs in memory.

    Args:
        weights: As `train` gave them.
        component: (signal,), the number of each signal's component, from zero.
        rows: How many rows each turbine has.
        inputs_of: Gives the inputs of the turbine at this position in `rows`.
        on_result: Takes that position, and the turbine's (row, signal) outputs.
    """
    network = MaskedNetwork.of(weights)
    hiding = neural.tensor((np.unique(component)[:, None] == component).astype(np.float32))
    wide, turbines = network.conditions.out_features, range(len(rows))

    @neural.one_thread()
    def on_one_core(t: int) -> None:
        on_result(t, _outputs(network, hiding, inputs_of(t), blocks(0, rows[t], 2 * wide)))

    if device().type == "cpu":
        in_parallel(on_one_core, turbines)
        return
    at_once = max(_GPU_BATCH_CELLS // (wide * max([1, *rows])), 1)
    for first in turbines[::at_once]:
        batch = turbines[first : first + at_once]
        joined = Inputs(*map(np.concatenate, zip(*in_parallel(inputs_of, batch), strict=True)))
        outputs = _outputs(network, hiding, joined, [slice(None)])
        ends = np.cumsum([rows[t] for t in batch])
        for t, output in zip(batch, np.split(outputs, ends[:-1]), strict=True):
            on_result(t, output)


@torch.no_grad()
def _outputs(
    network: MaskedNetwork, hiding: Tensor, inputs: Inputs, parts: Sequence[slice]
) -> Floats:
    """`hiding` is (component, signal), and 1 for the component's own signals."""
    conditions, turbine, others = map(neural.shared_tensor, inputs)
    outputs, showing = others.new_zeros(others.shape), 1 - hiding
    for part in parts:
        context, output = network.context(conditions[part], turbine[part]), outputs[part]
        all_shown = others[part].contiguous()
        for hidden, shown in zip(hiding, showing, strict=True):
            output.addcmul_(network(context, all_shown * shown), hidden)
    return outputs.cpu().numpy()
