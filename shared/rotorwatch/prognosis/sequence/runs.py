"""What every regressor takes: settings, runs, and their trailing features and labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field, PositiveFloat, PositiveInt

from rotorwatch.arrays import Floats, Ints, Mask, observed_mean, ratio
from rotorwatch.farm.section import Section

HEADS = 2


class SequenceSettings(Section):
    # One member is trained without each fold of units, and calibrated on it.
    folds: int = Field(5, ge=2)

    # Of the exponential averages, in steps.
    spans: tuple[PositiveInt, ...] = Field((5, 15, 40, 100), min_length=1)
    # A run's first steps are its own baseline. Where runs do not start at a known healthy point,
    # set this to 0 and `age` to false.
    baseline_steps: int = Field(20, ge=0)
    age: bool = True

    # Gradient boosting.
    rounds: PositiveInt = 400
    leaves: int = Field(12, ge=2)

    # The networks read `tokens` steps, `stride` apart, ending at the present.
    tokens: PositiveInt = 3
    stride: PositiveInt = 10
    channels: PositiveInt = 4  # mixtures of the sensors
    width: int = Field(32, gt=0, multiple_of=HEADS)
    updates: PositiveInt = 1200
    batch: PositiveInt = 128
    learning_rate: PositiveFloat = 0.01


@dataclass(frozen=True)
class Run:
    """One component's life. It failed at the last step, or else was still working (censored)."""

    errors: Floats  # (step, sensor), at even steps; NaN where not observed
    failed: bool
    unit: str | None = None  # runs of one unit are held out together; None is a unit of its own


@dataclass(frozen=True)
class Steps:
    """The steps of several runs, end to end."""

    levels: Floats  # (row, view, sensor)
    age: Floats  # (row,), in caps; zero if not used
    step: Ints  # (row,), from 0 in each run

    def __getitem__(self, whole_runs: Mask) -> "Steps":
        return Steps(self.levels[whole_runs], self.age[whole_runs], self.step[whole_runs])

    @property
    def table(self) -> Floats:
        """(row, feature)."""
        return np.column_stack([self.levels.reshape(len(self.age), -1), self.age])

    def windows(self, tokens: int, stride: int) -> Ints:
        """(row, token): the rows that lead up to each row. A run's first step pads the rest."""
        back = np.minimum(np.arange(tokens)[::-1] * stride, self.step[:, None])
        return np.arange(len(self.step))[:, None] - back


@dataclass(frozen=True)
class Labels:
    life: Floats  # (row,), as a share of the cap
    exact: Mask  # elsewhere `life` is only a lower bound

    def __getitem__(self, rows: Mask) -> "Labels":
        return Labels(self.life[rows], self.exact[rows])

    def miss(self, predicted: Floats) -> Floats:
        """The one-sided error: predicting more than a lower bound is no error."""
        error = predicted - self.life
        return np.where(self.exact, error, np.minimum(error, 0))


def labels_of(runs: Sequence[Run], cap: float) -> Labels:
    """A censored run's capped life is still known exactly a cap or more before its end."""
    left = np.concatenate([np.arange(len(run.errors))[::-1] for run in runs])
    failed = np.repeat([run.failed for run in runs], [len(run.errors) for run in runs])
    return Labels(np.minimum(left / cap, 1).astype(np.float32), failed | (left >= cap))


def steps_of(errors: Sequence[Floats], cap: float, settings: SequenceSettings) -> Steps:
    step = np.concatenate([np.arange(len(run)) for run in errors])
    levels = np.concatenate([_levels(run, settings) for run in errors])
    return Steps(levels, (step * settings.age / cap).astype(np.float32), step)


def _levels(errors: Floats, settings: SequenceSettings) -> Floats:
    """Exponential averages less the baseline, then the baseline. A gap holds the last average."""
    frame = pd.DataFrame(errors)
    baseline = np.zeros(errors.shape, np.float32)
    if settings.baseline_steps:
        observed = ~np.isnan(errors)
        early = observed & (observed.cumsum(axis=0) <= settings.baseline_steps)
        baseline = ratio(np.where(early, errors, 0).cumsum(axis=0), early.cumsum(axis=0))
    views = [frame.ewm(span=span).mean().to_numpy() - baseline for span in settings.spans]
    return np.nan_to_num(np.stack([*views, baseline], axis=1)).astype(np.float32)


def sensor_scale(errors: Sequence[Floats]) -> Floats:
    """(sensor,): the root mean square error, or 1 for a sensor that has none."""
    scale = np.sqrt(observed_mean(np.square(np.concatenate(errors)), axis=0))
    return np.where(scale > 0, scale, 1).astype(np.float32)
