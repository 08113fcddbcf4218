"""The conditional GAN of Appel (2024): the distribution of healthy temperatures, not one value.

It predicts the median of its draws. The epoch kept is that of least error among those whose draws
vary by at least their squared error, and whose held-out error is between half and twice that in
training. If there is none, it is that of least error, and the scan's notes say so.

Departures: one generator serves all temperatures, with a discriminator head for each, and that head
has a hidden layer. Every hour gets the same noise draws, which are saved with the model.
"""

from typing import Literal

import numpy as np
import torch
from pydantic import Field
from torch import Tensor, nn
from torch.nn.functional import leaky_relu, softplus

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.models import neural
from rotorwatch.models.base import Weights, section
from rotorwatch.models.devices import device
from rotorwatch.models.distribution_checks import BAND
from rotorwatch.models.lstm import (
    BETA1,
    INPUTS,
    ConditionsToTemperatures,
    Examples,
    Generator,
    LstmParams,
)

_LEAK = 0.2
_MIN_SPREAD_QUANTILE = 0.01


class CganParams(LstmParams):
    draws: int = Field(100, ge=2, le=1000, description="Samples of each hour's distribution.")
    discriminator_width: int = Field(16, ge=1, le=1024, description="Of its LSTM.")
    discriminator_learning_rate: float = Field(0.0012, gt=0, le=1, description="Of the optimiser.")
    discriminator_decay: float = Field(
        0.9, gt=0, le=1, description="Of that rate, after each epoch."
    )
    discriminator_updates: int = Field(
        3, ge=1, le=20, description="For each update of the generator."
    )
    head: Literal["hidden", "linear"] = Field(
        "hidden",
        description="The published linear one cannot tell whether a temperature suits the "
        "conditions.",
    )


class _Discriminator(nn.Module):
    """An LSTM over the conditions, and a head per temperature that sees no other temperature."""

    def __init__(self, signals: int, params: CganParams) -> None:
        super().__init__()
        width, self.hidden = params.discriminator_width, params.head == "hidden"
        self.steps = nn.Sequential(
            nn.Linear(INPUTS, width),
            nn.LeakyReLU(_LEAK),
            nn.Dropout(params.dropout),
            nn.Linear(width, width),
            nn.LeakyReLU(_LEAK),
        )
        self.lstm = nn.LSTM(width, width, 2, batch_first=True)
        units = width if self.hidden else 1
        self.context = nn.Linear(params.window * width, signals * units)
        self.temperature = nn.Parameter(torch.randn(signals, units))
        self.output = nn.Parameter(torch.randn(signals, units) / units)
        self.bias = nn.Parameter(torch.zeros(signals))

    def forward(self, conditions: Tensor, temperatures: Tensor) -> Tensor:
        """Logits of being real, shaped like the (..., window, signal) temperatures."""
        context = self.context(self.lstm(self.steps(conditions))[0].flatten(1))
        joined = context.unflatten(1, self.temperature.shape)
        joined = joined + (temperatures[..., None] - 0.5) * self.temperature
        if not self.hidden:
            return joined[..., 0]
        return (leaky_relu(joined, _LEAK) * self.output).sum(dim=-1) + self.bias


def choose_epoch(error: Floats, diversity: Floats) -> tuple[int, bool]:
    """The epoch of least error among those neither collapsed nor overfitted, and whether there
    was one; failing that, of least error. Both arrays are (epoch, [training, held out])."""
    mean_error = np.nan_to_num(error.mean(axis=1), nan=np.inf)
    alike = (error[:, 1] >= 0.5 * error[:, 0]) & (error[:, 1] <= 2 * error[:, 0])
    sound = alike & (diversity.mean(axis=1) >= mean_error)
    return int(np.argmin(np.where(sound | ~sound.any(), mean_error, np.inf))), bool(sound.any())


class Cgan(ConditionsToTemperatures[CganParams]):
    name = "cgan"
    params_type = CganParams

    @neural.one_thread()
    def predict_spread(self, data: Hourly) -> Floats:
        """The draws' MAD in K, at least its first held-out percentile: scores are divided by it."""
        span = self.weights["targets.span"][self.rows(data), None]
        return np.maximum(self._summarise(data, _mad), self.weights["min_spread"] * span)

    @property
    def diagnostics(self) -> tuple[str, ...]:
        found = section("checks", self.weights)
        epoch, sound = self.weights["chosen"]
        doubt = (
            f"No epoch of the GAN was both diverse and free of overfitting, so epoch {epoch} was "
            "kept for its low error alone. Do not rely on its bands."
        )
        return (
            f"The GAN kept epoch {epoch} of {self.params.epochs}." if sound else doubt,
            f"Its {BAND[1] - BAND[0]:.0%} band holds {found['coverage'][0]:.0%} of held-out "
            f"temperatures, and its CRPS is {found['crps_k'][0]:.2f} K.",
            *super().diagnostics,
        )

    def _noise(self) -> Floats:
        shape = self.params.draws, self.params.window, INPUTS
        return np.random.default_rng(self.seed).standard_normal(shape, np.float32)

    def _train(
        self, network: Generator, noise: Tensor, learn: Examples, held_out: Examples
    ) -> Weights:
        params = self.params
        discriminator = _Discriminator(learn.target.shape[1], params).to(device())
        g_adam = neural.Adam(network.parameters(), beta1=BETA1)
        d_adam = neural.Adam(discriminator.parameters(), beta1=BETA1)
        checked = learn.subsample(params.checked_windows), held_out
        snapshots, scores = [], []
        for epoch in range(params.epochs):
            network.train()
            g_rate = params.learning_rate * params.decay**epoch
            d_rate = params.discriminator_learning_rate * params.discriminator_decay**epoch
            for at in neural.batches(len(learn.target), params.batch, params.windows_per_epoch):
                conditions, real, known = learn.conditions[at], learn.target[at], learn.known[at]
                with torch.no_grad():
                    repeated = conditions.repeat(params.discriminator_updates, 1, 1)
                    fakes = network(repeated, torch.randn_like(repeated))
                for fake in fakes.split(len(at)):
                    of_real, of_fake = discriminator(conditions, torch.stack([real, fake]))
                    loss = (softplus(-of_real) + softplus(of_fake)) / 2
                    d_adam.step(neural.masked_mean(loss, known), d_rate)
                fake = network(conditions, torch.randn_like(conditions))
                of_fake = discriminator(conditions, fake)
                g_adam.step(neural.masked_mean(softplus(-of_fake), known), g_rate)
            network.eval()
            snapshots.append(neural.weights_of(network))
            scores.append([_error_and_diversity(network, noise, part) for part in checked])
        error, diversity = np.moveaxis(np.array(scores, np.float32), 2, 0)
        best, sound = choose_epoch(error, diversity)
        neural.load(network, snapshots[best])
        spread = _mad(network.sample(held_out.conditions, noise))
        return {
            "chosen": np.array([best + 1, sound]),
            "min_spread": np.quantile(spread, _MIN_SPREAD_QUANTILE, axis=0).astype(np.float32),
        }


def _error_and_diversity(
    network: Generator, noise: Tensor, examples: Examples
) -> tuple[float, float]:
    """The median's mean squared error and the draws' mean standard deviation, both scaled."""
    samples, measured = network.sample(examples.conditions, noise), examples.measured
    known = ~np.isnan(measured)
    error = np.median(samples[known], axis=1) - measured[known]
    return float(np.mean(error**2)), float(samples[known].std(axis=1).mean())


def _mad(samples: Floats) -> Floats:
    return np.median(np.abs(samples - np.median(samples, axis=2, keepdims=True)), axis=2)
