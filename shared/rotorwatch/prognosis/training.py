"""Training the network: pretraining, fine-tuning on a farm and the C-MAPSS benchmark alike."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats, Ints
from rotorwatch.models import neural
from rotorwatch.models.base import Weights, cosine
from rotorwatch.parallel import in_parallel
from rotorwatch.prognosis.calibration import UNCALIBRATED, hazard_calibration
from rotorwatch.prognosis.network import Transformer, initial_weights
from rotorwatch.prognosis.survival import Curves, Examples, SurvivalModel, exposure


@dataclass(frozen=True)
class Schedule:
    updates: int
    learning_rate: float
    batch: int = 128
    weight_decay: float = 0.0
    folds: int = 4  # of the units
    members: int = 4  # each is trained without one fold; at most `folds`


@dataclass(frozen=True)
class Pretraining:
    """What fine-tuning starts from. Some of its `examples` go into every batch, or a farm that has
    had only false alerts would teach the network that nothing ever fails."""

    weights: Weights
    examples: Examples
    per_batch: int


def fit(
    examples: Examples,
    times: Floats,
    schedule: Schedule,
    seed: int,
    start: Pretraining | None = None,
) -> tuple[SurvivalModel, Curves]:
    """Train by maximum likelihood, and calibrate on held-out units. A part that was last seen
    working counts for as long as it ran.

    Args:
        examples: What to learn from.
        times: The edges of the hazard's intervals, from 0 to the horizon.
        schedule: How long and how fast to learn, and how many networks.
        seed: For the folds, the first weights and the batches.
        start: What to fine-tune, or None to start from random weights.

    Returns:
        The model, and each example's curve from the member that never saw its unit, before
        calibration. That curve is NaN in the folds that no member left out.
    """
    _, tokens, features = examples.tokens.shape
    fold = _folds(examples, schedule.folds, seed)
    left_out = np.unique(fold)[: schedule.members]
    hazard = np.full((len(fold), len(times)), np.nan)

    @neural.one_thread()
    def train_without(n: int) -> Weights:
        rng = np.random.default_rng([seed, n])
        first = start.weights if start else initial_weights(tokens, features, len(times) - 1, rng)
        sources = [(examples, np.flatnonzero(fold != n), schedule.batch)]
        if start:
            sources.append((start.examples, np.arange(len(start.examples.unit)), start.per_batch))
        batches = (
            Examples.joined([source[rng.choice(rows, size)] for source, rows, size in sources])
            for _ in range(schedule.updates)
        )
        member = _train(first, batches, times, schedule)
        alone = SurvivalModel(times, (member,), UNCALIBRATED)
        hazard[fold == n] = alone.predict(examples.tokens[fold == n]).hazard
        return member

    with neural.one_thread():
        members = in_parallel(train_without, left_out)
    rows = np.isin(fold, left_out)
    unseen = examples[rows]
    reached = Curves(times, hazard[rows]).hazard_at(unseen.time_left)
    failed = unseen.failed & (unseen.time_left <= times[-1])
    calibration = hazard_calibration(reached, failed, len(set(unseen.unit)))
    return SurvivalModel(times, tuple(members), calibration), Curves(times, hazard)


def _folds(examples: Examples, folds: int, seed: int) -> Ints:
    """Each row's fold. Units with a failure are dealt out first, to spread them evenly."""
    unit = np.unique(examples.unit, return_inverse=True)[1]
    failed = np.bincount(unit, examples.failed) > 0
    order = np.lexsort((np.random.default_rng(seed).random(len(failed)), ~failed))
    return (np.argsort(order) % folds)[unit]


def _train(
    first: Weights, batches: Iterable[Examples], times: Floats, schedule: Schedule
) -> Weights:
    network = Transformer.of(first)
    optimiser = neural.Adam(network.parameters(), schedule.weight_decay)
    for update, batch in enumerate(batches):
        lived = exposure(times, batch.time_left).astype(np.float32)
        interval = np.searchsorted(times[1:], batch.time_left)
        ended = batch.failed[:, None] & (interval[:, None] == np.arange(len(times) - 1))
        logs = network(neural.tensor(batch.tokens))
        loss = logs.exp() * neural.tensor(lived) - logs * neural.tensor(ended)
        rate = cosine(schedule.learning_rate, update, schedule.updates)
        optimiser.step(loss.sum(1).mean(), rate)
    return network.weights
