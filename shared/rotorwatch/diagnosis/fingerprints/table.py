"""A turbine's days as items: SAX letters of its residuals, and the status codes it logged."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, observed_mean, ratio
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.wording import spoken
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.spans import residuals_before

LETTERS = 5
_BREAKPOINTS = np.array([NormalDist().inv_cdf(n / LETTERS) for n in range(1, LETTERS)])
_MIN_HOURS = 4  # with a verdict, for a day to count
_MIN_SPREAD_K = 0.1


@dataclass(frozen=True)
class Days:
    """The days on which the turbine produced, oldest first."""

    values_k: Floats  # (day, attribute)
    logged: Mask  # (day, code)

    def __len__(self) -> int:
        return len(self.values_k)


def attribute_names(signals: Sequence[str]) -> list[str]:
    """The last two let one rule cover whichever phase or bearing is failing."""
    pooled = ["the hottest sensor", "the hottest less the next"] if len(signals) > 1 else []
    return [*map(spoken, signals), *pooled]


def days_before(
    history: History,
    turbine: str,
    signals: Sequence[str],
    codes: Sequence[str],
    end: pd.Timestamp,
    count: int,
) -> Days:
    """Of the `count` spans of 24 hours that lead up to `end`."""
    end = end.floor("h")
    hourly_k = residuals_before(history.scores, turbine, signals, end, 24 * count)
    hourly_k = hourly_k.reshape(count, 24, len(signals))
    hours = (~np.isnan(hourly_k)).sum(axis=1)
    values_k = ratio(np.nansum(hourly_k, axis=1), np.where(hours >= _MIN_HOURS, hours, 0))
    if len(signals) > 1:
        hottest_k, next_k = -np.sort(-values_k, axis=1)[:, :2].T  # NaN sorts last
        values_k = np.column_stack([values_k, hottest_k, hottest_k - next_k])
    logged = np.zeros((count, len(codes)), bool)
    if codes:
        status, start = history.status, end - count * DAY
        status = status[status["start"].between(start, end, inclusive="left")]
        status = status[(status["turbine"] == turbine) & status["code"].isin(codes)]
        day = ((status["start"] - start) // DAY).to_numpy(int)
        logged[day, pd.Index(codes).get_indexer(pd.Index(status["code"]))] = True
    produced = (hours >= _MIN_HOURS).any(axis=1)
    return Days(values_k[produced], logged[produced])


def sax_edges(values_k: Floats) -> Floats:
    """(attribute, edge) in K: the equiprobable breakpoints of a normal fitted to each column."""
    mean_k = observed_mean(values_k, axis=0)
    spread_k = np.sqrt(observed_mean((values_k - mean_k) ** 2, axis=0))
    return np.nan_to_num(
        mean_k[:, None] + np.maximum(spread_k, _MIN_SPREAD_K)[:, None] * _BREAKPOINTS
    )


def items_of(days: Days, edges_k: Floats) -> Mask:
    """(day, item): each attribute's letters, then the codes. A missing value has no letter."""
    letter = (days.values_k[:, :, None] >= edges_k).sum(axis=2)
    spelled = (letter[:, :, None] == np.arange(LETTERS)) & ~np.isnan(days.values_k)[:, :, None]
    return np.hstack([spelled.reshape(len(days), len(edges_k) * LETTERS), days.logged])


def item_names(signals: Sequence[str], edges_k: Floats, messages: Sequence[str]) -> list[str]:
    """The columns of `items_of`, in words and kelvin."""
    names = []
    for name, edges in zip(attribute_names(signals), edges_k, strict=True):
        edge = [f"{each:+z.1f}" for each in edges]
        names.append(f"{name} below {edge[0]} K")
        names += [f"{name} {edge[n]} to {edge[n + 1]} K" for n in range(len(edge) - 1)]
        names.append(f"{name} above {edge[-1]} K")
    return names + [f'"{message}" logged' for message in messages]
