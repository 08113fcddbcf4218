"""Level changes in the training period. A model must not learn a step as a response to the season,
nor a broken sensor as normal."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Mask, observed_mean, observed_median
from rotorwatch.cleaning.hourly import DAY, Hourly, hour_slice
from rotorwatch.detection.changes.stage import ChangeFinder, daily_series
from rotorwatch.detection.changes.steps import Series, look_swapped, step_spread
from rotorwatch.detection.scoring.days import daily_means
from rotorwatch.detection.scoring.level_change import LevelChange, normal_level_k
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.farm.signals import UNASSIGNED
from rotorwatch.models.screening import linear_residuals

# An unexplained rise counts as normal if the part has run this long with it before training ends.
_PROVEN = 60 * DAY
_SWAP_STANDING_K = 3.0


class KnownChanges(NamedTuple):
    """The level changes that a farm's earlier models found, with what people decided."""

    changes: Sequence[LevelChange] = ()
    searched_until: pd.Timestamp | None = None  # the end of the last model's training


def changes_in_training(
    data: Hourly,
    healthy: Mask,
    types: Mapping[str, str],
    settings: AlertSettings,
    known: KnownChanges,
) -> list[LevelChange]:
    """Find the level changes in training data, from the residuals of a linear fit.

    Args:
        data: The training period.
        healthy: Its (turbine, hour, monitored signal) that the logs do not rule out.
        types: Each turbine's type.
        settings: Of alerts.
        known: What earlier models found. It stays as it is.

    Returns:
        The known changes and the new ones.
    """
    residual_k = linear_residuals(without_changes(data, known.changes), healthy)
    series, excess_k = daily_series(data, *daily_means(residual_k, data.hours), types)
    spread_k, start = step_spread(excess_k), data.hours[0].floor("D")
    changes, since = list(known.changes), known.searched_until or start
    for turbine, its, hourly_k in zip(data.turbines, series, residual_k, strict=True):
        finder = ChangeFinder(turbine, its, since, start, (), (), [], is_fitted=True)
        earlier = [change for change in known.changes if change.turbine == turbine]
        for change in finder.run(spread_k, _hourly_spread(hourly_k), settings):
            if not any(change.is_same_step(each) for each in earlier):
                changes.append(_with_hindsight(change, its))
    return changes


def swapped_from_the_start(data: Hourly, standing_k: Floats) -> Iterator[LevelChange]:
    """Pairs of sensors of which each reads what the other does on the peers, all through `data`.

    `standing_k` is (turbine, day, signal). A pair belongs to one component, or to none.
    """
    signals, start = data.monitored_signals, data.hours[0].floor("D")
    places = [UNASSIGNED if s.part == UNASSIGNED else s.component for s in signals]
    usual_k = observed_median(standing_k, 1)
    for t, turbine in enumerate(data.turbines):
        hot, cold = (np.flatnonzero(k >= _SWAP_STANDING_K) for k in (usual_k[t], -usual_k[t]))
        if pairs := [[a, b] for a in hot for b in cold if places[a] == places[b]]:
            measured_c = daily_means(data.turbine(t).measured, data.hours)[0][0]
        for pair in pairs:
            if look_swapped(measured_c[:, pair], standing_k[t][:, pair]):
                names = tuple(signals[s].signal for s in pair)
                size_k = tuple(round(float(k), 1) for k in usual_k[t, pair])
                place = turbine, str(signals[pair[0]].component)
                sizes = size_k, size_k, size_k, size_k
                yield LevelChange(
                    *place, "sensor", start, start, names, *sizes, start, swapped=True
                )


def without_changes(data: Hourly, changes: Sequence[LevelChange]) -> Hourly:
    """The data as if each part had always run at its latest normal level, with sound sensors.

    The day of a step is blanked, since it holds some of both levels.
    """
    if not (changes := [change for change in changes if change.turbine in data.turbines]):
        return data
    values, names = data.values.copy("K"), [signal.signal for signal in data.signals]
    for change in (each for each in changes if set(each.signals) <= set(names)):
        turbine = values[data.turbines.index(change.turbine)]
        columns = [names.index(name) for name in change.signals]
        end = change.ended_at and change.ended_at - DAY
        span = hour_slice(data.hours, change.time, end)
        if change.swapped and change.is_sensor_fault:
            turbine[span, columns] = turbine[span, columns[::-1]]
        else:
            turbine[span, columns] -= np.array(change.taken_off_k(), np.float32)
        if any(change.taken_off_k()):
            for day in (change.time, *([end - DAY, end] if end else [])):
                turbine[hour_slice(data.hours, day, day + DAY), columns] = np.nan
    for name in {change.turbine for change in changes}:
        values[data.turbines.index(name)] += normal_level_k(changes, name, names)
    return replace(data, values=values)


def _hourly_spread(residual_k: Floats) -> Floats:
    """(signal,): from the changes over half a day, to which a lasting step adds next to nothing."""
    return np.sqrt(observed_mean((residual_k[12:] - residual_k[:-12]) ** 2, 0) / 2)


def _with_hindsight(change: LevelChange, series: Series) -> LevelChange:
    """An unexplained step that lasted is the new normal, unless it is a recent rise."""
    change = replace(change, settled_at=change.settled_at or change.noticed_at)
    if change.kind != "unexplained" or change.ended_at:
        return change
    names, apart = [signal.signal for signal in series.signals], series.days - change.time
    daily_k = series.excess_k[:, [names.index(name) for name in change.signals]]
    near = np.abs(apart / _PROVEN) <= 2  # or the end of a hot spell would pass for a step down
    sides = near & (series.days < change.time), near & (series.days > change.time)
    before_k, after_k = (observed_median(daily_k[side]) for side in sides)
    size_k = np.array(change.size_k)
    lasted = np.nansum((after_k - before_k) * size_k) > 0.6 * size_k @ size_k
    if lasted and (change.largest_k < 0 or apart[-1] >= _PROVEN):
        return replace(change, offset_k=change.size_k, first_offset_k=change.first_size_k)
    return change
