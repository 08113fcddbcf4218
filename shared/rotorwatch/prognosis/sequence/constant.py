"""The baseline: one life for every step."""

import numpy as np
from scipy.optimize import minimize_scalar

from rotorwatch.arrays import Floats
from rotorwatch.models.base import Weights
from rotorwatch.prognosis.sequence.runs import Labels, SequenceSettings, Steps


def fit(name: str, steps: Steps, labels: Labels, settings: SequenceSettings, seed: int) -> Weights:
    def loss(life: float) -> float:
        return float(np.square(labels.miss(np.full(len(labels.life), life))).mean())

    return {"life": np.array([minimize_scalar(loss, bounds=(0, 1)).x], np.float32)}


def predict(name: str, weights: Weights, steps: Steps, settings: SequenceSettings) -> Floats:
    return np.repeat(weights["life"], len(steps.step))
