"""Cut scores to a period, and keep what an earlier model said of its first part."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rotorwatch.cleaning.hourly import hour_slice
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.scoring.scores import Scores

_HOURLY = "measured", "expected", "level", "filtered_level", "spread_k"


def scores_between(scores: Scores, start: pd.Timestamp, end: pd.Timestamp) -> Scores:
    """A copy of these hours, with the baselines that were complete by their end."""
    span = hour_slice(scores.hours, start, end)
    arrays: dict[str, Any] = {name: a[:, span].copy("K") for name, a in _hourly(scores).items()}
    complete = tuple(b for b in scores.baselines if b.valid_from and b.valid_from <= end)
    return replace(scores, hours=scores.hours[span], baselines=complete, **arrays)


def restore_scores(scores: Scores, earlier: Scores, end: pd.Timestamp) -> None:
    """Before `end`, overwrite `scores` with `earlier` wherever both have the turbine and signal."""
    turbines = _common(scores.turbines, earlier.turbines)
    signals = _common(*([signal.signal for signal in s.signals] for s in (scores, earlier)))

    def restore(
        new: Mapping[str, NDArray[Any]],
        old: Mapping[str, NDArray[Any]],
        new_times: pd.DatetimeIndex,
        old_times: pd.DatetimeIndex,
    ) -> None:
        times = _common(new_times, old_times[old_times < end])
        to, origin = (np.ix_(*at) for at in zip(turbines, times, signals, strict=True))
        for name in new.keys() & old.keys():
            new[name][to] = old[name][origin]

    restore(_hourly(scores), _hourly(earlier), scores.hours, earlier.hours)
    if scores.fleet and earlier.fleet:
        restore(scores.fleet.arrays, earlier.fleet.arrays, scores.fleet.days, earlier.fleet.days)


def restored_performance(new: Performance, earlier: Performance) -> Performance:
    """`new`, with the values of `earlier` on the turbines and days that both have."""
    shared = _common(new.turbines, earlier.turbines), _common(new.days, earlier.days)
    to, origin = (np.ix_(*at) for at in zip(*shared, strict=True))
    values = new.packed()
    values[to] = earlier.packed()[origin]
    return Performance.unpacked(new.turbines, new.days, values)


def _hourly(scores: Scores) -> dict[str, NDArray[Any]]:
    return {name: array for name in _HOURLY if (array := getattr(scores, name)) is not None}


def _common(new: Any, old: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The positions, in each, of the labels that both hold."""
    in_old = pd.Index(old).get_indexer(pd.Index(new))
    return np.flatnonzero(in_old >= 0), in_old[in_old >= 0]
