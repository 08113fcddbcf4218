"""The interface of every normal-behaviour model (NBM)."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from rotorwatch.arrays import Floats, Mask, observed_mean
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.errors import InputError
from rotorwatch.farm.config_file import describe
from rotorwatch.farm.section import Section
from rotorwatch.farm.signals import Signal

Weights = dict[str, NDArray[Any]]
P = TypeVar("P", bound=Section)

# Each method that a subclass overrides, and the name that it had in release 0.1.0.
_OLD_NAMES = {
    "fit_weights": "_fit",
    "fine_tune_weights": "_fine_tune",
    "predict_expected": "_predict",
}


class Model(ABC, Generic[P]):
    """Predicts what each monitored temperature would be on a healthy turbine.

    Parameters go to the constructor and learning happens in `fit`. All that is learned is a
    dictionary of arrays, so saving and loading need no code in the model.
    """

    name: ClassVar[str]  # as in farm.yaml
    params_type: type[P]  # a Section, which checks `model.params`
    uses_fleet: ClassVar[bool] = False  # predicts from other turbines, so all are scored together

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """A method that is overridden under its old or its new name gets the other name too."""
        super().__init_subclass__(**kwargs)
        for names in _OLD_NAMES.items():
            nearest = next(vars(each) for each in cls.__mro__ if vars(each).keys() & names)
            for name, other in names, names[::-1]:
                if name not in nearest:
                    setattr(cls, name, nearest[other])

    def __init__(self, params: Mapping[str, Any] | None = None, seed: int = 0) -> None:
        try:
            self.params: P = self.params_type.model_validate(params or {})
        except ValidationError as error:
            raise InputError(f"model.params of {self.name}: {describe(error)}") from None
        self.seed: int = seed  # for anything random
        self.turbines: tuple[str, ...] = ()
        self.signals: tuple[Signal, ...] = ()
        self.weights: Weights = {}  # what `fit_weights` returned

    @property
    def memory_hours(self) -> int:
        """A prediction depends on that hour and at most this many before it."""
        return 0

    def fit(self, data: Hourly, train: Mask, validate: Mask) -> None:
        """Learn from `train`. Both masks are (turbine, hour, monitored signal), and healthy."""
        self.turbines, self.signals = data.turbines, data.signals
        self.weights = self.fit_weights(data, train, validate)

    def fine_tune(self, parent: Self, data: Hourly, train: Mask, validate: Mask) -> None:
        """As `fit`, starting from `parent`. `data` holds its signals, and any turbines."""
        self.turbines, self.signals = data.turbines, data.signals
        self.weights = self.fine_tune_weights(parent, data, train, validate)

    def predict(self, data: Hourly) -> Floats:
        """(turbine, hour, monitored signal) in degC; NaN where the model cannot tell.

        `data` holds the signals of `fit`, and any of its turbines: all of them if `uses_fleet`.
        """
        expected = self.predict_expected(data)
        expected += np.where(data.producing, np.float32(0), np.nan)[..., None]
        return expected

    def predict_spread(self, data: Hourly) -> Floats | None:
        """The median absolute deviation of the predicted distribution, in K, shaped and masked
        like `predict`. None if the model predicts no distribution."""
        return None

    @property
    def diagnostics(self) -> tuple[str, ...]:
        """Sentences on the quality of the fit, for the scan's notes."""
        return ()

    def rows(self, data: Hourly) -> list[int]:
        """The position of each of the data's turbines among those of `fit`."""
        return [self.turbines.index(turbine) for turbine in data.turbines]

    def fine_tune_weights(self, parent: Self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        """As `fit_weights`, starting from `parent.weights`. Optional."""
        raise InputError(f"The model {self.name} cannot be fine-tuned; train it anew.")

    def _turbine_rows(self, name: str, data: Hourly) -> Floats:
        """`weights[name]` with a row per turbine of `data`; a new turbine gets the mean row."""
        learned = dict(zip(self.turbines, np.nan_to_num(self.weights[name]), strict=True))
        farm = np.nan_to_num(observed_mean(self.weights[name], 0))
        return np.stack([learned.get(turbine, farm) for turbine in data.turbines])

    @abstractmethod
    def fit_weights(self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        """Learn from `train`, and return all that was learned as named arrays.

        Both masks are (turbine, hour, monitored signal), and healthy.
        """

    @abstractmethod
    def predict_expected(self, data: Hourly) -> Floats:
        """A new (turbine, hour, monitored signal) array in degC, from `self.weights`.

        NaN is no verdict. `data` may hold any of the learned turbines, which `self.rows(data)`
        locates. No hour may depend on a later one.
        """

    _fit, _fine_tune, _predict = fit_weights, fine_tune_weights, predict_expected


def prefixed(prefix: str, weights: Weights) -> Weights:
    """The arrays renamed to "prefix.name", so that the parts of a model share one dictionary."""
    return {f"{prefix}.{name}": array for name, array in weights.items()}


def section(prefix: str, weights: Weights) -> Weights:
    """The arrays named "prefix.name", without the prefix: the reverse of `prefixed`."""
    start = f"{prefix}."
    return {k.removeprefix(start): array for k, array in weights.items() if k.startswith(start)}


def cosine(learning_rate: float, step: int, steps: int) -> float:
    """A short warm-up, then a cosine decay to zero."""
    return (
        learning_rate * min(1, 20 * (step + 1) / steps) * (1 + math.cos(math.pi * step / steps)) / 2
    )
