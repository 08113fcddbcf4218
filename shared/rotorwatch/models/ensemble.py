"""The shallow ensemble of Chesterman (2024): four regressors, weighted by their precision."""

import numpy as np
from pydantic import Field

from rotorwatch.arrays import MAD_TO_SIGMA, Floats
from rotorwatch.models import regressors
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.models.elastic_net import DeviationRegression, ElasticNetParams, Rows

_MEMBERS = {
    "elastic net": regressors.predict_elastic_net,
    "random forest": regressors.predict_forest,
    "LightGBM": regressors.predict_boosting,
    "perceptron": regressors.predict_perceptron,
}
_MIN_SIGMA_K = 0.01


class EnsembleParams(ElasticNetParams):
    # The source gives no sizes; these keep a small farm's training under a minute.
    trees: int = Field(30, ge=1, le=2000)
    depth: int = Field(10, ge=1, le=32)
    boosting_rounds: int = Field(100, ge=1, le=10_000)
    leaves: int = Field(31, ge=2, le=1024)
    width: int = Field(32, ge=1, le=1024)
    epochs: int = Field(30, ge=1)


def precision_shares(errors_k: Floats) -> Floats:
    """Inverse-variance weights from (member, row), each variance taken robustly."""
    mad_k = np.median(np.abs(errors_k - np.median(errors_k, axis=1, keepdims=True)), axis=1)
    precision = np.maximum(MAD_TO_SIGMA * mad_k, _MIN_SIGMA_K) ** -2
    return precision / precision.sum()


class Ensemble(DeviationRegression[EnsembleParams]):
    name = "ensemble"
    params_type = EnsembleParams

    def _fit_signal(self, learn: Rows, held_out: Rows) -> Weights:
        params = self.params
        members = (
            self._fit_elastic_net(learn),
            regressors.fit_forest(*learn, params.trees, params.depth, self.seed),
            regressors.fit_boosting(*learn, params.boosting_rounds, params.leaves, self.seed),
            regressors.fit_perceptron(*learn, params.width, params.epochs, self.seed),
        )
        weights: Weights = {}
        for name, member in zip(_MEMBERS, members, strict=True):
            weights |= prefixed(name, member)
        x, y = held_out
        return weights | {"shares": precision_shares(y - _predictions(weights, x))}

    def _predict_signal(self, weights: Weights, x: Floats) -> Floats:
        return weights["shares"] @ _predictions(weights, x)

    @property
    def diagnostics(self) -> tuple[str, ...]:
        shares = [array for name, array in self.weights.items() if name.endswith(".shares")]
        if not shares:
            return super().diagnostics
        parts = zip(_MEMBERS, np.mean(shares, axis=0), strict=True)
        listed = ", ".join(f"{name} {share:.0%}" for name, share in parts)
        return (*super().diagnostics, f"Mean weights in the ensemble: {listed}.")


def _predictions(weights: Weights, x: Floats) -> Floats:
    """(member, row)."""
    return np.stack([predict(section(name, weights), x) for name, predict in _MEMBERS.items()])
