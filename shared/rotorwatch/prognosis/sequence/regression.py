"""Fit a regressor once without each fold of units; predict with the mean of those members.

The held-out errors give the quantiles: cross-conformal prediction (Vovk 2015), taken separately
around each predicted RUL, so that the band narrows towards failure.
"""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints
from rotorwatch.errors import InputError
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.prognosis.calibration import conformal_quantiles
from rotorwatch.prognosis.sequence.runs import (
    Labels,
    Run,
    SequenceSettings,
    labels_of,
    sensor_scale,
    steps_of,
)

# Each module has `fit` and `predict`, in shares of the cap, and is imported only when asked for.
_MODULES = {
    "transformer": "networks",
    "encoder": "networks",
    "lstm": "networks",
    "boosting": "boosting",
    "constant": "constant",
}
REGRESSORS = tuple(_MODULES)
_KNOTS = np.linspace(0, 1, 51)  # predicted lives, as shares of the cap
_PROBABILITIES = np.linspace(0, 1, 101)
_NEAR = 0.04  # predictions this close to a knot speak for it...
_MIN_ROWS = 100  # ...and at least this many


def fit(
    name: str, runs: Sequence[Run], cap: float, seed: int, settings: SequenceSettings | None = None
) -> Weights:
    """Learn the steps left to failure, up to `cap`. Two units or more must have failed."""
    regressor, settings = _regressor(name), settings or SequenceSettings()
    if not 0 < cap < np.inf:
        raise InputError(f"The cap on remaining life must be a positive number, not {cap}.")
    unit, fold = _units_and_folds(runs, settings.folds, seed)
    errors = [run.errors for run in runs]
    _check(errors, errors[0].shape[-1])
    scale = sensor_scale(errors)
    steps = steps_of([run / scale for run in errors], cap, settings)
    labels = labels_of(runs, cap)

    members: Weights = {}
    held_out = np.empty_like(labels.life)
    folds = int(fold.max()) + 1
    for n in range(folds):
        out = fold == n
        member = regressor.fit(name, steps[~out], labels[~out], settings, seed * folds + n)
        held_out[out] = regressor.predict(name, member, steps[out], settings).clip(0, 1)
        members |= prefixed(f"member{n}", member)
    return members | {
        "name": _encoded(name),
        "settings": _encoded(settings.model_copy(update={"folds": folds}).model_dump_json()),
        "cap": np.array([cap], np.float32),
        "scale": scale,
        "calibration": calibrate(held_out, labels, unit),
        "held_out_rmse": cap * np.sqrt(np.square(labels.miss(held_out)).mean(keepdims=True)),
    }


def predict(learned: Weights, errors: Sequence[Floats]) -> list[Floats]:
    """For each (step, sensor) array, the steps left at each step, from the steps up to it."""
    if not errors:
        return []
    _check(errors, len(learned["scale"]))
    name, cap = learned["name"].tobytes().decode(), learned["cap"][0]
    settings = SequenceSettings.model_validate_json(learned["settings"].tobytes())
    steps = steps_of([run / learned["scale"] for run in errors], cap, settings)
    shares = [
        _regressor(name).predict(name, section(f"member{n}", learned), steps, settings).clip(0, 1)
        for n in range(settings.folds)
    ]
    life = cap * np.mean(shares, axis=0, dtype=np.float32)
    return np.split(life, np.flatnonzero(steps.step == 0)[1:])


def held_out_rmse(learned: Weights) -> float:
    """In steps, one-sided where censored, each step predicted by the member that never saw it."""
    return float(learned["held_out_rmse"][0])


def _regressor(name: str) -> ModuleType:
    if name not in _MODULES:
        raise InputError(f"There is no regressor {name!r}; choose one of {', '.join(REGRESSORS)}.")
    return import_module(f"{__package__}.{_MODULES[name]}")


def _units_and_folds(runs: Sequence[Run], folds: int, seed: int) -> tuple[Ints, Ints]:
    """Each row's unit and fold. Failed units are dealt out first, so that every fold has one."""
    names = np.array([n if run.unit is None else run.unit for n, run in enumerate(runs)], object)
    unit = pd.factorize(names)[0]
    failed = np.bincount(unit, [run.failed for run in runs]) > 0
    if failed.sum() < 2:
        raise InputError(
            "Learning remaining life needs failures on 2 units or more, one to learn from and "
            f"one to calibrate on; these runs have {failed.sum()}."
        )
    order = np.lexsort((np.random.default_rng(seed).random(len(failed)), ~failed))
    fold = np.argsort(order) % min(folds, failed.sum())
    rows = np.repeat(unit, [len(run.errors) for run in runs])
    return rows, fold[rows]


def _check(errors: Sequence[Floats], sensors: int) -> None:
    for n, run in enumerate(errors):
        if run.shape[1:] != (sensors,) or not run.size:
            raise InputError(f"Run {n} has shape {run.shape}; give (steps, {sensors}), not empty.")
        if np.isinf(run).any():
            raise InputError(f"Run {n} has an infinite error; mark unknown values with NaN.")
        if np.isnan(run).all():
            raise InputError(f"Run {n} has no observed value; leave it out.")


def _encoded(text: str) -> Ints:
    return np.frombuffer(text.encode(), np.uint8)


def calibrate(predicted: Floats, labels: Labels, unit: Ints) -> Floats:
    """(knot, probability): RUL quantiles in caps, from (row,) predictions for held-out units."""
    table = []
    for knot in _KNOTS:
        distance = np.abs(predicted - knot)
        near = distance <= max(_NEAR, np.sort(distance)[:_MIN_ROWS][-1])
        units = len(np.unique(unit[near]))
        moved = np.where(labels.life < 1, labels.life + knot - predicted, 1).clip(0, 1)
        table.append(conformal_quantiles(moved[near], labels.exact[near], units, _PROBABILITIES, 0))
    return np.array(table, np.float32).clip(max=1)  # what censoring hides goes to the cap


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
