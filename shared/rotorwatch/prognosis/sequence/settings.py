"""The settings of the regressors. The defaults suit lives of a few hundred steps."""

from pydantic import Field, PositiveFloat, PositiveInt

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
