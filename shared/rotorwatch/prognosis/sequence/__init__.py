"""Regressors of remaining useful life (RUL) on runs of NBM residuals. All times are in steps.

    learned = fit("boosting", runs, cap=125, seed=0)
    life = predict(learned, [errors])[0]                 # (step,), each from the steps up to it
    low, median, high = quantiles(learned, life[-1:], (0.1, 0.5, 0.9))[0]

A life equal to the cap means "the cap or more".
"""

from rotorwatch.prognosis.sequence.regression import (
    REGRESSORS,
    fit,
    held_out_rmse,
    interval,
    predict,
    quantiles,
)
from rotorwatch.prognosis.sequence.runs import Run, SequenceSettings

__all__ = [
    "REGRESSORS",
    "Run",
    "SequenceSettings",
    "fit",
    "held_out_rmse",
    "interval",
    "predict",
    "quantiles",
]
