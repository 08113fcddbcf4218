"""Gradient-boosted trees on the present step's features."""

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.models.base import Weights
from rotorwatch.models.extras import from_extra
from rotorwatch.models.regressors import predict_boosting
from rotorwatch.prognosis.sequence.runs import Labels, SequenceSettings, Steps

_PARAMETERS = {
    "learning_rate": 0.05,
    "feature_fraction": 0.3,
    "extra_trees": True,  # random splits: neighbouring steps are near copies, and easily memorised
    "max_bin": 63,
    "feature_pre_filter": False,
    "num_threads": 1,  # so that the trees do not depend on the machine
    "force_col_wise": True,
    "verbosity": -1,
}


def fit(name: str, steps: Steps, labels: Labels, settings: SequenceSettings, seed: int) -> Weights:
    lightgbm = from_extra("lightgbm")
    start = labels.life.mean(keepdims=True)

    def one_sided(predicted: Floats, _: object) -> tuple[Floats, Floats]:
        return labels.miss(start + predicted), np.ones_like(predicted)

    chosen = {"objective": one_sided, "num_leaves": settings.leaves, "seed": seed % 2**31}
    booster = lightgbm.train(_PARAMETERS | chosen, lightgbm.Dataset(steps.table), settings.rounds)
    return {"start": start, "text": np.frombuffer(booster.model_to_string().encode(), np.uint8)}


def predict(name: str, weights: Weights, steps: Steps, settings: SequenceSettings) -> Floats:
    return weights["start"] + predict_boosting(weights, steps.table)
