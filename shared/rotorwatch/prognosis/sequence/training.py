"""Training and running the networks."""

import torch
from torch import Tensor

from rotorwatch.arrays import Floats
from rotorwatch.models import neural
from rotorwatch.models.base import Weights
from rotorwatch.prognosis.sequence.networks import NETWORKS, Network
from rotorwatch.prognosis.sequence.runs import Labels, Steps
from rotorwatch.prognosis.sequence.settings import SequenceSettings

_TAUGHT_SHARE = 0.25  # of the training, over which teacher forcing falls to nothing
_WEIGHT_DECAY = 0.1
_ROWS_AT_ONCE = 4096


def fit(name: str, steps: Steps, labels: Labels, settings: SequenceSettings, seed: int) -> Weights:
    levels, age, windows = _tensors(steps, settings)
    life, exact = neural.tensor(labels.life), neural.tensor(labels.exact)
    with neural.seeded(seed):
        network = _build(name, steps, settings).to(neural.device())
        optimiser = neural.Adam(network.parameters(), _WEIGHT_DECAY)
        for update in range(settings.updates):
            rows = windows[torch.randint(len(windows), (settings.batch,))]
            forcing = 1 - update / (_TAUGHT_SHARE * settings.updates)
            true, known = life[rows], exact[rows]
            taught = true.where(known & (torch.rand_like(true) < forcing), torch.nan)
            error = network(levels[rows], age[rows], taught) - true
            loss = error.where(known, error.clamp(max=0)).square().mean()
            optimiser.step(loss, neural.cosine(settings.learning_rate, update, settings.updates))
    return neural.weights_of(network)


def predict(name: str, weights: Weights, steps: Steps, settings: SequenceSettings) -> Floats:
    """The last token's life. No label is within reach here."""
    network = neural.restored(lambda: _build(name, steps, settings), weights)
    levels, age, windows = _tensors(steps, settings)
    with torch.no_grad():
        parts = torch.split(windows, _ROWS_AT_ONCE)
        lives = [network(levels[rows], age[rows])[:, -1] for rows in parts]
    return torch.cat(lives).cpu().numpy()


def _build(name: str, steps: Steps, settings: SequenceSettings) -> Network:
    _, views, sensors = steps.levels.shape
    return NETWORKS[name](views, sensors, settings)


def _tensors(steps: Steps, settings: SequenceSettings) -> tuple[Tensor, Tensor, Tensor]:
    windows = steps.windows(settings.tokens, settings.stride)
    return neural.tensor(steps.levels), neural.tensor(steps.age), neural.tensor(windows)
