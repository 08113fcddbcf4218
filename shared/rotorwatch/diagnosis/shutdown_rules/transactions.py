"""A turbine's hours as items: unusual anomaly levels and recent status entries, by component."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, observed_quantile, ratio, trailing_sum
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.wording import spoken
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.history import RECENT, History

WARNING_HOURS = 24
_LEVEL_DAYS = (1, 10, 30, 90, RECENT.days - 2)  # the published last one is 180
_STATUS_HOURS = (6, 12, 24, 48)
_MIN_COVERAGE = 0.25  # of a window's hours, calms included
_TAIL = 0.01
_LEVEL_VOTES = {"high": 2, "low": 1}
_STATUS_VOTES = {"warning": 1, "stop": 2}


class Item(NamedTuple):
    component: int
    vote: int
    name: str


def catalogue(components: Sequence[str]) -> list[Item]:
    """The columns of `transactions`."""
    named = list(enumerate(map(spoken, components)))
    levels = [
        Item(c, vote, f"{name} anomaly level {side} over {days} d")
        for (side, vote), days, (c, name) in product(_LEVEL_VOTES.items(), _LEVEL_DAYS, named)
    ]
    entries = [
        Item(c, vote, f"{amount.format(f'{name} {severity}')} in {hours} h")
        for (severity, vote), hours, amount, (c, name) in product(
            _STATUS_VOTES.items(), _STATUS_HOURS, ("one {}", "several {}s"), named
        )
    ]
    return levels + entries


def level_limits(scores: Scores, components: Sequence[str]) -> Floats:
    """(2, window and component): the mean levels that 1 % of days are above, and below."""
    daily = np.vstack([_mean_levels(scores, name, components)[::24] for name in scores.turbines])
    return np.stack([observed_quantile(daily, 1 - _TAIL), observed_quantile(daily, _TAIL)])


def transactions(history: History, turbine: str, components: Sequence[str], limits: Floats) -> Mask:
    """(hour, item), each hour as of its end."""
    means = _mean_levels(history.scores, turbine, components)
    columns = [(means >= limits[0]) & (means > 0), (means <= limits[1]) & (means < 0)]
    own = history.status[history.status["turbine"] == turbine]
    for severity in _STATUS_VOTES:
        entries = own[(own["severity"] == severity) & own["component"].isin(components)]
        column = pd.Index(components).get_indexer(pd.Index(entries["component"]))
        counts = _hourly_counts(history.scores.hours, entries["start"], column, len(components))
        for hours in _STATUS_HOURS:
            recent = trailing_sum(counts, hours)
            columns += [recent == 1, recent > 1]
    return np.hstack(columns)


def before_shutdown(history: History, turbine: str) -> Mask:
    """(hour,): a forced shutdown starts in one of the next `WARNING_HOURS`."""
    status = history.status
    starts = status.loc[status["forced"] & (status["turbine"] == turbine), "start"] - HOUR
    counts = _hourly_counts(history.scores.hours, starts, np.zeros(len(starts), int), 1)
    return trailing_sum(counts[::-1], WARNING_HOURS)[::-1, 0] > 0


def _hourly_counts(hours: pd.DatetimeIndex, times: pd.Series, column: Ints, width: int) -> Ints:
    counts = np.zeros((len(hours), width), np.int32)
    row = ((times - hours[0]) // HOUR).to_numpy(int)
    inside = (row >= 0) & (row < len(hours))
    np.add.at(counts, (row[inside], column[inside]), 1)
    return counts


def _mean_levels(scores: Scores, turbine: str, components: Sequence[str]) -> Floats:
    """(hour, window and component): trailing means of the level of a component's signals."""
    t = scores.turbines.index(turbine)
    member = np.array([[s.component == name for name in components] for s in scores.signals], "f4")
    level = (scores.level[t] @ member).astype(np.int32)
    judged = (~np.isnan(scores.expected[t]) @ member).astype(np.int32)
    means = []
    for hours in (24 * days for days in _LEVEL_DAYS):
        count = trailing_sum(judged, hours)
        enough = count >= _MIN_COVERAGE * hours * member.sum(axis=0)
        means.append(ratio(trailing_sum(level, hours), count * enough))
    return np.hstack(means)
