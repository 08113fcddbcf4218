"""Quantiles of life given a prediction, from the errors made on held-out units.

Cross-conformal prediction (Vovk 2015), taken separately around each predicted life, so that the
band narrows towards failure. A censored step enters as a lower bound (Kaplan-Meier).
"""

from collections.abc import Sequence

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.errors import InputError
from rotorwatch.models.base import Weights
from rotorwatch.prognosis.sequence.runs import Labels

_KNOTS = np.linspace(0, 1, 51)  # predicted lives, as shares of the cap
_PROBABILITIES = np.linspace(0, 1, 101)
_NEAR = 0.04  # predictions this close to a knot speak for it...
_MIN_ROWS = 100  # ...and at least this many


def calibrate(predicted: Floats, labels: Labels, unit: Ints) -> Floats:
    """(knot, probability): the life as a share of the cap. `predicted` is from held-out units."""
    table = []
    for knot in _KNOTS:
        distance = np.abs(predicted - knot)
        near = distance <= max(_NEAR, np.sort(distance)[:_MIN_ROWS][-1])
        # A unit's steps err together, so the finite-sample correction counts units.
        units = len(np.unique(unit[near]))
        widened = 0.5 + (_PROBABILITIES - 0.5) * (units + 1) / units
        moved = np.where(labels.life < 1, labels.life + knot - predicted, 1).clip(0, 1)
        table.append(_kaplan_meier(moved[near], labels.exact[near], widened))
    return np.array(table, np.float32)


def _kaplan_meier(life: Floats, exact: Mask, probabilities: Floats) -> Floats:
    """Quantiles. The probability that censoring leaves unplaced goes to the cap."""
    order = np.lexsort((~exact, life))
    failed = 1 - np.cumprod(1 - exact[order] / np.arange(len(life), 0, -1))
    at = np.searchsorted(failed, np.clip(probabilities, 1e-9, 1 - 1e-9))
    return np.append(life[order], 1)[at]


def quantiles(learned: Weights, predicted: Floats, probabilities: Sequence[float]) -> Floats:
    """(prediction, probability) in steps, from 0 to the cap. `predicted` is (prediction,)."""
    if not all(0 < probability < 1 for probability in probabilities):
        raise InputError(f"Probabilities must lie between 0 and 1, not {list(probabilities)}.")
    cap = learned["cap"][0]
    table = np.array([np.interp(probabilities, _PROBABILITIES, k) for k in learned["calibration"]])
    shares = [np.interp(predicted / cap, _KNOTS, column) for column in table.T]
    return (cap * np.stack(shares, axis=-1)).astype(np.float32)


def interval(learned: Weights, predicted: Floats, coverage: float) -> tuple[Floats, Floats]:
    """The low and high ends of a band around each prediction that holds the capped life.

    No capped life lies above the cap, so a band that reaches it leaves out only short lives.
    """
    tail = (1 - coverage) / 2
    low, one_sided, high = quantiles(learned, predicted, (tail, 2 * tail, 1 - tail)).T
    low = np.where(high >= learned["cap"][0], one_sided, low)
    return np.minimum(low, predicted), np.maximum(high, predicted)
