"""A masked conditional autoencoder: each component is predicted with its own sensors hidden.

A plain autoencoder can copy a fault from its input to its output, and so hide it. This one
cannot. A linear path per turbine carries the physics and extrapolates; the network, shared by
the farm, corrects it from the conditions and from the components that are not hidden. A dead
sensor is one more hidden input.

The linear path takes power with its square and cube, speed, wind, ambient and nacelle temperature,
their 1-hour and 4-hour exponential means, and the wind direction. The network also gets a code for
the turbine. A missing condition is estimated from the rest.

The network is imported only to train or predict, so a farm without temperatures needs no PyTorch.
"""

import math
from typing import Self

import numpy as np
from pydantic import Field

from rotorwatch.arrays import Floats, Ints, Mask, anywhere, observed_mean, time_series, zero_filled
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.farm.section import Section
from rotorwatch.models.base import Model, Weights, prefixed, section
from rotorwatch.models.conditions import MEMORY_HOURS, Conditions, exponential_mean
from rotorwatch.models.ridge import fit_pooled_ridge, fit_ridge_change
from rotorwatch.parallel import in_parallel

_MAX_EPOCHS = 40  # on a short record, more steps only learn it by heart
_SLOW_HALF_LIFE_H = 8.0
# Fine-tuning takes this share of the steps and of the learning rate, and the old slopes count as
# this many hours: a few weeks of one season must not undo a year.
_FINE_TUNE_SHARE, _FINE_TUNE_PULL_HOURS = 0.1, 500.0


class MaskedAutoencoderParams(Section):
    width: int = Field(96, ge=4, le=1024, description="Of the hidden layers.")
    bottleneck: int = Field(32, ge=2, le=1024, description="Width of the narrowest layer.")
    steps: int = Field(
        2000, ge=1, le=1_000_000, description="Updates; a short record gets 40 passes at most."
    )
    batch: int = Field(256, ge=8, le=65536, description="Hours in an update.")
    learning_rate: float = Field(0.006, gt=0, le=1, description="Of the optimiser.")
    weight_decay: float = Field(0.1, ge=0, description="Of the optimiser.")
    pooling: float = Field(2000.0, ge=0, description="Hours of pull towards the farm's linear fit.")
    hidden_share: float = Field(
        0.4, gt=0, le=1, description="Of the components, in each training row."
    )


class MaskedAutoencoder(Model[MaskedAutoencoderParams]):
    name = "masked-autoencoder"
    params_type = MaskedAutoencoderParams
    memory_hours = 2 * MEMORY_HOURS

    def fit_weights(self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        hours = anywhere(train, 2)
        conditions = Conditions.fit(data, hours)
        every_hour = _inputs(conditions, data)
        measured = data.measured
        linear = fit_pooled_ridge(
            zip(every_hour, measured, train, strict=True), self.params.pooling
        )
        return self._fit_network(data, train, conditions, every_hour, linear, {})

    def fine_tune_weights(self, parent: Self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        old = Conditions(**section("conditions", parent.weights))
        conditions = old.refitted(data, anywhere(train, 2))
        every_hour = _inputs(conditions, data)
        per_turbine = "linear", "network.turbine.weight"
        self.weights = parent.weights | prefixed("conditions", vars(conditions))
        self.weights |= {name: parent._turbine_rows(name, data) for name in per_turbine}
        # The linear path takes up what the whole old model gets wrong, not what its network adds.
        errors = zip(every_hour, data.measured - self.predict_expected(data), train, strict=True)
        change = np.stack([fit_ridge_change(*turbine, _FINE_TUNE_PULL_HOURS) for turbine in errors])
        linear = self.weights["linear"] + change
        return self._fit_network(data, train, conditions, every_hour, linear, self.weights)

    def _fit_network(
        self,
        data: Hourly,
        train: Mask,
        conditions: Conditions,
        every_hour: list[Floats],
        linear: Floats,
        start: Weights,
    ) -> Weights:
        from rotorwatch.models import masked_network

        hours, measured = anywhere(train, 2), data.measured

        def rows_of(t: int) -> tuple[Floats, Floats, Floats]:
            residual_k = measured[t] - (linear[t].T @ every_hour[t].T).T
            healthy_k = np.where(train[t], residual_k, np.nan)
            return every_hour[t][hours[t]], healthy_k[hours[t]], _fluctuation(residual_k)[hours[t]]

        inputs, residuals, fluctuations = zip(*in_parallel(rows_of, range(len(hours))), strict=True)
        residual_k = np.concatenate(residuals)
        scale_k = np.fmax(np.sqrt(observed_mean(residual_k**2, 0)), 0.1)
        scale_k = start.get("scale_k", scale_k)
        params, share = self.params, _FINE_TUNE_SHARE if start else 1
        most_steps = math.ceil(_MAX_EPOCHS * len(residual_k) / params.batch)
        network = masked_network.train(
            masked_network.Inputs(
                np.concatenate(inputs),
                np.nonzero(hours)[0],
                np.tanh(np.concatenate(fluctuations) / scale_k),
            ),
            residual_k / scale_k,
            self._components(),
            section("network", start) or (len(self.turbines), params.width, params.bottleneck),
            masked_network.Schedule(
                steps=min(round(share * params.steps), most_steps),
                batch=params.batch,
                hidden_share=params.hidden_share,
                learning_rate=share * params.learning_rate,
                weight_decay=params.weight_decay,
            ),
            self.seed,
        )
        learned = prefixed("conditions", vars(conditions)) | prefixed("network", network)
        return learned | {"linear": linear, "scale_k": scale_k}

    def predict_expected(self, data: Hourly) -> Floats:
        from rotorwatch.models import masked_network

        conditions = Conditions(**section("conditions", self.weights))
        linear, scale_k = self.weights["linear"], self.weights["scale_k"]
        expected = time_series((*data.state.shape, len(scale_k)))
        rows, producing = self.rows(data), [np.flatnonzero(hours) for hours in data.producing]

        def run_linear_path(t: int) -> masked_network.Inputs:
            turbine, row, hours = data.turbine(t), rows[t], producing[t]
            x = conditions.inputs(turbine, row)
            expected[t] = (linear[row].T @ x.T).T
            fluctuation_k = _fluctuation(turbine.measured[0] - expected[t])
            x, others_k = (each.T.take(hours, axis=1).T for each in (x, fluctuation_k))
            return masked_network.Inputs(x, np.full(len(x), row), np.tanh(others_k / scale_k))

        def add_correction(t: int, correction: Floats) -> None:
            for signal_c, correction_k in zip(expected[t].T, (scale_k * correction).T, strict=True):
                signal_c[producing[t]] += correction_k

        network, counts = section("network", self.weights), [len(hours) for hours in producing]
        masked_network.predict(network, self._components(), counts, run_linear_path, add_correction)
        return expected

    def _components(self) -> Ints:
        """A number for each monitored signal's component."""
        names = [str(signal.component) for signal in self.signals if signal.monitored]
        return np.unique(names, return_inverse=True)[1]


def _inputs(conditions: Conditions, data: Hourly) -> list[Floats]:
    return in_parallel(lambda t: conditions.inputs(data.turbine(t), t), range(len(data.turbines)))


def _fluctuation(residual_k: Floats) -> Floats:
    """(hour, signal) residuals in K less their exponential mean; zero where missing.

    Other components are shown only in this form. A gust or a cool-down reaches them all and is
    worth knowing; a lasting offset is a fault or a repair, and must not leak into a neighbour.
    """
    return zero_filled(residual_k - exponential_mean(residual_k, _SLOW_HALF_LIFE_H))
