"""A model's predictions to calibrated scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, nan_where_missing
from rotorwatch.cleaning.hourly import HOUR, Hourly
from rotorwatch.detection.scoring.air_response import AirResponse
from rotorwatch.detection.scoring.baselines import (
    Baseline,
    baseline_offsets,
    learn_baselines,
    recent_load,
)
from rotorwatch.detection.scoring.levels import levels
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.detection.scoring.validity import Validity
from rotorwatch.farm.config import FarmConfig
from rotorwatch.models.base import Model
from rotorwatch.parallel import in_parallel


@dataclass(frozen=True)
class Scorer:
    """Centre and scale are (turbine, monitored signal), frozen after training. A signal whose
    centre is NaN had too little healthy data, and gets no verdict."""

    validity: Validity
    centre_k: Floats
    scale_k: Floats
    air: AirResponse

    def score(
        self,
        model: Model[Any],
        data: Hourly,
        failures: pd.DataFrame,
        known: Sequence[Baseline],
        train_until: pd.Timestamp,
        config: FarmConfig,
    ) -> Scores:
        """Score each turbine. `data` must reach back to every repair not among those `known`."""
        data = data.select(data.turbines, model.signals)
        signals, measured = data.monitored_signals, data.measured
        expected = model.predict(data)
        level = np.empty_like(measured, np.int8)
        rows = model.rows(data)

        def score(t: int) -> list[Baseline]:
            row = rows[t]
            valid = self.validity.holds(data.turbine(t), [row])[0, :, None]
            expected[t] += self.centre_k[row] + self.air.added_k(data.turbine(t), row)
            expected[t] += nan_where_missing(measured[t]) + np.where(valid, np.float32(0), np.nan)
            own = [baseline for baseline in known if baseline.turbine == data.turbines[t]]
            repairs = unlearned(failures, data.turbines[t], own)
            if own or len(repairs):
                load = recent_load(data.turbine(t), config.rated_power_kw)
                repairs = repairs[repairs["time"] < data.hours[-1] + HOUR]
                residual_k = measured[t] - expected[t]
                own += learn_baselines(
                    residual_k, load, data.hours, signals, repairs, train_until, config.repairs
                )
                expected[t] += baseline_offsets(own, load, data.hours, signals)
            level[t] = levels((measured[t] - expected[t]) / self.scale_k[row])
            return own

        baselines = chain.from_iterable(in_parallel(score, range(len(rows))))
        spread_k = model.predict_spread(data)
        arrays = measured, expected, level, level, spread_k
        return Scores(data.turbines, data.hours, signals, *arrays, tuple(baselines))


def unlearned(failures: pd.DataFrame, turbine: str, known: Sequence[Baseline]) -> pd.DataFrame:
    """The turbine's log entries that have no baseline among those `known`."""
    learned = {(baseline.repaired_at, baseline.component) for baseline in known}
    times, components = failures["time"].array, failures["component"].array
    own = np.flatnonzero(failures["turbine"].array == turbine)
    keys = {row: (times[row], components[row]) for row in own}
    return failures.take(sorted((n for n in keys if keys[n] not in learned), key=keys.__getitem__))
