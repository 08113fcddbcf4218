"""What the model and the filter say of every turbine, hour and monitored signal."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.farm.signals import Signal, by_component


@dataclass(frozen=True)
class Scores:
    """Arrays are (turbine, hour, signal). There is no verdict where `expected` is NaN."""

    turbines: tuple[str, ...]
    hours: pd.DatetimeIndex
    signals: tuple[Signal, ...]
    measured: Floats  # degC
    expected: Floats  # degC
    level: Ints  # -3..3, and 0 without a verdict
    filtered_level: Ints
    spread_k: Floats | None = None  # of the model's predicted distribution, if it has one

    @property
    def residual_k(self) -> Floats:
        return self.measured - self.expected

    @property
    def verdict(self) -> Mask:
        return ~np.isnan(self.expected)

    @property
    def components(self) -> dict[str, list[int]]:
        """The positions of each component's signals."""
        return by_component(self.signals)
