"""Each column as a person would check it: its range, its course, and why it was taken as it was."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.signals import UNASSIGNED, Signal
from rotorwatch.reading.column_names import named_meaning
from rotorwatch.reading.mapping import ColumnSurvey
from rotorwatch.reading.meaning.signal_names import is_statistic
from rotorwatch.reading.scada_parts import ScadaParts
from rotorwatch.reading.sources import Source

Sureness = Literal["doubtful", "likely", "sure"]
_POINTS = 60


class ColumnReview(NamedTuple):
    sureness: Sureness
    reason: str
    bounds: tuple[float, float] | None = None  # lowest and highest, in the source's unit
    course: tuple[float, ...] = ()  # means of one turbine over time


def review_columns(sources: Sequence[Source], config: FarmConfig) -> dict[str, ColumnReview]:
    """Set each configured column against what its name and its values in `sources` say."""
    read = ScadaParts(sources, config, lambda name: name in config.columns)
    read.survey.config = config.model_copy(update={"columns": {}})
    guessed = read.mapping()
    series: dict[str, list[pd.Series]] = {}
    bounds: dict[str, tuple[float, float]] = {}
    plotted: dict[str, str] = {}  # by column: the first turbine that has it
    for part in read.parts:
        for name, column in read.frames[part.key].items():
            if len(values := column.dropna()):
                low, high = bounds.get(str(name), (np.inf, -np.inf))
                bounds[str(name)] = min(low, float(values.min())), max(high, float(values.max()))
                if plotted.setdefault(str(name), part.turbine) == part.turbine:
                    series.setdefault(str(name), []).append(values)
    return {
        name: _verdict(name, signal, guessed.get(name), read.survey)._replace(
            bounds=bounds.get(name), course=_course(series.get(name, []))
        )
        for name, signal in config.columns.items()
    }


def _course(parts: list[pd.Series]) -> tuple[float, ...]:
    if not parts:
        return ()
    values = pd.concat(parts).sort_index().to_numpy(float)
    return tuple(float(run.mean()) for run in np.array_split(values, min(_POINTS, len(values))))


def _verdict(
    name: str, signal: Signal | None, guess: Signal | None, survey: ColumnSurvey
) -> ColumnReview:
    meaning = named_meaning(name, survey.config)
    if signal is None:
        return ColumnReview("sure", "Ignored.")
    if (
        name in survey.doubts
        and guess
        and (guess.quantity, guess.unit) == (signal.quantity, signal.unit)
    ):
        return ColumnReview("doubtful", f"It {survey.doubts[name]}.")
    if signal.quantity == "other":
        if name in survey.evidence or (guess and guess.monitored):
            kind = guess.quantity.replace("_", " ") if guess else "a signal"
            return ColumnReview("doubtful", f"Not used, but it looks like {kind}.")
        if meaning.is_open:
            return ColumnReview("doubtful", "Neither its name nor its values say what it is.")
        if meaning.quantity != "other":
            return ColumnReview("likely", "Another column measures the same.")
        return ColumnReview("sure", "A scan does not need it.")
    if signal.part == UNASSIGNED:
        return ColumnReview("doubtful", "Of no known component, so monitored by itself.")
    if (
        name in survey.evidence
        and guess
        and (guess.quantity, None) == (signal.quantity, signal.component)
    ):
        return ColumnReview("likely", f"From its values: {survey.evidence[name]}.")
    if is_statistic(name):
        return ColumnReview("likely", "Not an average.")
    if (meaning.quantity, meaning.component) != (signal.quantity, signal.component):
        return ColumnReview("likely", "As configured; its name does not say so.")
    if meaning.doubt > 0:
        return ColumnReview("likely", "From its name, which has other words too.")
    return ColumnReview("sure", "From its name.")
