"""The interface of every normal-behaviour model."""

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


class Model(ABC, Generic[P]):
    """Predicts what each monitored temperature would be on a healthy turbine.

    Parameters go to the constructor and learning happens in `fit`. All that is learned is a
    dictionary of arrays, so saving and loading need no code in the model.
    """

    name: ClassVar[str]
    params_type: type[P]
    # A prediction depends on other turbines too, so the whole fleet is scored together.
    uses_fleet: ClassVar[bool] = False

    def __init__(self, params: Mapping[str, Any] | None = None, seed: int = 0) -> None:
        try:
            self.params = self.params_type.model_validate(params or {})
        except ValidationError as error:
            raise InputError(f"model.params of {self.name}: {describe(error)}") from None
        self.seed = seed
        self.turbines: tuple[str, ...] = ()
        self.signals: tuple[Signal, ...] = ()
        self.weights: Weights = {}

    @property
    def memory_hours(self) -> int:
        """A prediction depends on that hour and at most this many before it."""
        return 0

    def fit(self, data: Hourly, train: Mask, validate: Mask) -> None:
        """Learn from `train`. Both masks are (turbine, hour, monitored signal), and healthy."""
        self.turbines, self.signals = data.turbines, data.signals
        self.weights = self._fit(data, train, validate)

    def fine_tune(self, parent: Self, data: Hourly, train: Mask, validate: Mask) -> None:
        """As `fit`, starting from `parent`. `data` holds its signals, and any turbines."""
        self.turbines, self.signals = data.turbines, data.signals
        self.weights = self._fine_tune(parent, data, train, validate)

    def predict(self, data: Hourly) -> Floats:
        """(turbine, hour, monitored signal) in degC; NaN where the model cannot tell.

        `data` holds the signals of `fit`, and any of its turbines: all of them if `uses_fleet`.
        """
        expected = self._predict(data)
        expected[~data.producing] = np.nan
        return expected

    def predict_spread(self, data: Hourly) -> Floats | None:
        """The median absolute deviation of the predicted distribution, in K, shaped and masked
        like `predict`. None if the model predicts no distribution."""
        return None

    @property
    def diagnostics(self) -> tuple[str, ...]:
        """What the model found out about its own fit, as sentences for the monitor's notes."""
        return ()

    def rows(self, data: Hourly) -> list[int]:
        """The position of each of the data's turbines among those of `fit`."""
        return [self.turbines.index(turbine) for turbine in data.turbines]

    def _fine_tune(self, parent: Self, data: Hourly, train: Mask, validate: Mask) -> Weights:
        raise InputError(f"The model {self.name} cannot be fine-tuned; train it anew.")

    def _inherited(self, name: str, data: Hourly) -> Floats:
        """A row of these weights for each of the data's turbines; the farm's mean for a new one."""
        own = dict(zip(self.turbines, np.nan_to_num(self.weights[name]), strict=True))
        farm = np.nan_to_num(observed_mean(self.weights[name], 0))
        return np.stack([own.get(turbine, farm) for turbine in data.turbines])

    @abstractmethod
    def _fit(self, data: Hourly, train: Mask, validate: Mask) -> Weights: ...

    @abstractmethod
    def _predict(self, data: Hourly) -> Floats: ...


def prefixed(prefix: str, weights: Weights) -> Weights:
    """Name the arrays of one part of a model."""
    return {f"{prefix}.{name}": array for name, array in weights.items()}


def section(prefix: str, weights: Weights) -> Weights:
    """The reverse of `prefixed`."""
    start = f"{prefix}."
    return {k.removeprefix(start): array for k, array in weights.items() if k.startswith(start)}
