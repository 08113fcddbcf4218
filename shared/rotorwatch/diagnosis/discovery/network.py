"""The contrastive 1D-CNN that embeds windows, and the classifier on its embeddings (Hes 2025)."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from rotorwatch.arrays import Floats, Ints
from rotorwatch.diagnosis.discovery.episodes import WINDOW_HOURS
from rotorwatch.models.base import Weights
from rotorwatch.models.devices import device
from rotorwatch.models.neural import (
    Adam,
    batches,
    one_thread,
    restored,
    seeded,
    tensor,
    weights_of,
)

_WIDTH, _EMBEDDING, _HIDDEN = 32, 8, 32
_BATCH, _WINDOWS_PER_EPOCH = 128, 1024
_EPOCHS, _LEARNING_RATE, _DECAY = 25, 0.005, 0.9
_TEMPERATURE, _MARGIN = 0.7, 1.0
_ENTRY_EPOCH, _RAMP_EPOCHS = 10, 5
_NEIGHBOURS = 5
_CLASSIFIER_STEPS, _CLASSIFIER_RATE = 150, 0.02


def train_encoder(windows: Floats, episode: Ints, label: Ints, seed: int) -> Weights:
    """`windows` is (window, hour, channel). Each has its episode, and a label or -1."""
    inputs, episodes, labels = tensor(windows), tensor(episode), tensor(label)
    with seeded(seed):
        encoder = _encoder(windows.shape[2]).to(device())
        optimiser = Adam(encoder.parameters())
        for epoch in range(_EPOCHS):
            local_share = min(max((epoch - _ENTRY_EPOCH) / _RAMP_EPOCHS, 0), 1)
            for rows in batches(len(inputs), _BATCH, _WINDOWS_PER_EPOCH):
                if len(rows) > _NEIGHBOURS:
                    batch = inputs[rows]
                    nearest, alike = _pairs(batch, episodes[rows], labels[rows])
                    loss = contrastive_loss(_embedded(encoder, batch), nearest, alike, local_share)
                    optimiser.step(loss, _LEARNING_RATE * _DECAY**epoch)
    return weights_of(encoder)


def contrastive_loss(z: Tensor, nearest: Tensor, alike: Tensor, local_share: float) -> Tensor:
    """From the global loss, which picks out each window's nearest neighbour, to the local one,
    which draws alike pairs together and pushes the rest a margin apart. `z` has unit length."""
    itself = torch.eye(len(z), dtype=torch.bool, device=z.device)
    cosine = z @ z.T
    overall = functional.cross_entropy((cosine / _TEMPERATURE).masked_fill(itself, -1e9), nearest)
    distance = (2 - 2 * cosine).clamp(min=1e-6).sqrt()
    pairs = torch.where(alike, distance, (_MARGIN - distance).relu()) ** 2
    return (1 - local_share) * overall + local_share * pairs.masked_fill(itself, 0).sum() / len(z)


def embed(weights: Weights, windows: Floats) -> Floats:
    """(window, embedding), of unit length."""
    encoder = restored(lambda: _encoder(windows.shape[2]), weights)
    with torch.no_grad(), one_thread():
        return _embedded(encoder, tensor(windows)).cpu().numpy()


def train_classifier(embeddings: Floats, cluster: Ints, seed: int) -> Weights:
    inputs, targets = tensor(embeddings), tensor(cluster.astype(np.int64))
    with seeded(seed):
        classifier = _classifier(int(cluster.max()) + 1).to(device())
        optimiser = Adam(classifier.parameters())
        for _ in range(_CLASSIFIER_STEPS):
            optimiser.step(functional.cross_entropy(classifier(inputs), targets), _CLASSIFIER_RATE)
    return weights_of(classifier)


def classify(weights: Weights, embeddings: Floats, clusters: int) -> Floats:
    """(window, cluster) probabilities."""
    classifier = restored(lambda: _classifier(clusters), weights)
    with torch.no_grad(), one_thread():
        return classifier(tensor(embeddings)).softmax(dim=1).cpu().numpy()


def _pairs(windows: Tensor, episode: Tensor, label: Tensor) -> tuple[Tensor, Tensor]:
    """Each window's nearest neighbour in another episode, and which pairs count as alike:
    neighbours and windows of one episode, unless both have labels, which then decide."""
    means = windows.mean(dim=1)
    together = episode[:, None] == episode
    distance = torch.cdist(means, means).masked_fill(together, torch.inf)
    neighbours = distance.topk(_NEIGHBOURS, largest=False).indices
    near = torch.zeros_like(together).scatter(1, neighbours, True)
    labelled = (label[:, None] >= 0) & (label >= 0)
    alike = torch.where(labelled, label[:, None] == label, (near & near.T) | together)
    return neighbours[:, 0], alike


def _embedded(encoder: nn.Module, windows: Tensor) -> Tensor:
    return functional.normalize(encoder(windows.transpose(1, 2)), dim=1)


def _encoder(channels: int) -> nn.Sequential:
    return nn.Sequential(
        *(nn.Conv1d(channels, _WIDTH, 3, padding=1), nn.ReLU(), nn.MaxPool1d(2)),
        *(nn.Conv1d(_WIDTH, _WIDTH, 3, padding=1), nn.ReLU(), nn.MaxPool1d(2)),
        *(nn.Flatten(), nn.Linear(_WIDTH * (WINDOW_HOURS // 4), _EMBEDDING)),
    )


def _classifier(clusters: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(_EMBEDDING, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, clusters))
