"""Fit any regressor once without each fold of units; predict with the mean of those members."""

from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints
from rotorwatch.errors import InputError
from rotorwatch.models.base import Weights, prefixed, section
from rotorwatch.prognosis.sequence.calibration import calibrate
from rotorwatch.prognosis.sequence.runs import Run, labels_of, sensor_scale, steps_of
from rotorwatch.prognosis.sequence.settings import SequenceSettings

# Each module has `fit` and `predict`, in shares of the cap, and is imported only when asked for.
_MODULES = {
    "transformer": "training",
    "encoder": "training",
    "lstm": "training",
    "boosting": "boosting",
    "constant": "constant",
}
REGRESSORS = tuple(_MODULES)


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
    """Both per row. Failed units are dealt out first, so that every fold has one."""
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
