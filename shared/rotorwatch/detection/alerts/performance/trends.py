"""Daily deviations over trailing windows, and how far they wander on a healthy turbine."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import (
    Floats,
    Mask,
    delayed,
    observed_median,
    observed_quantile,
    ratio,
)
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.performance.daily import CHANNELS, Performance
from rotorwatch.detection.scoring.days import window_mean, window_median

WINDOW_DAYS = 21
_LASTING_DAYS, _LATEST_DAYS = 14, 7
_MIN_WEIGHT = 12.0  # hours
# A turbine's recent level is taken from so many days, which end so long ago. Most of it is
# forgiven: on real farms it drifts with the seasons, and returns.
_BEFORE_DAYS, _BEFORE_ENDS, FORGIVEN = 63, 28, 0.7
MEMORY_DAYS = _BEFORE_DAYS + _BEFORE_ENDS + _LATEST_DAYS

# The spread of a three-week mean on the EDP and La Haute Borne farms. It stands for so many days of
# a turbine's own, and keeps a short training from setting tight limits.
_TYPICAL = {"power": 1.2, "energy": 1.0, "pitch": 0.05, "speed": 0.3, "phases": 0.15, "yaw": 0.7}
_TYPICAL |= {"direction": 1.5, "wind": 0.5, "wind_by_speed": 0.5, "wind_by_pitch": 0.7}
_TYPICAL |= {"wind_by_neighbours": 1.2}
_TYPICAL_DAYS = 120
_UNSEEN = 1.15  # curves fit the days that they were learned from better than others
_UNSEEN_SEASONS = (60, 240), (1.25, 1)  # by days of training: a turbine has a summer and a winter


@dataclass(frozen=True)
class Trends:
    """Arrays are (turbine, day, CHANNELS). The first three are counted from `before`."""

    mean: Floats  # over WINDOW_DAYS
    lasting: Floats  # a median, which a few bad days do not move
    latest: Floats
    before: Floats

    @classmethod
    def of(cls, found: Performance, most_forgiven: Floats) -> Self:
        """`most_forgiven` is (turbine, CHANNELS): a slow fault must not become the normal."""
        bound = most_forgiven[:, None]
        before = (FORGIVEN * np.nan_to_num(_level_before(found))).clip(-bound, bound)
        lasting = np.stack(
            [window_median(own[None], _LASTING_DAYS, 4)[0] for own in found.deviation]
        )
        means = (_mean(found, days) - before for days in (WINDOW_DAYS, _LATEST_DAYS))
        return cls(next(means), lasting - before, next(means), before)


@dataclass(frozen=True)
class Curves:
    """A farm's whole days of performance, with their limits and trends."""

    performance: Performance
    spread: Floats  # (turbine, CHANNELS), as from `spreads`
    limit: Floats  # likewise
    trends: Trends

    @property
    def last_hours(self) -> pd.DatetimeIndex:
        return self.performance.days + DAY - HOUR


def latest_power(found: Performance | None) -> dict[str, float]:
    """By turbine: per cent above its curve and its neighbours over the last WINDOW_DAYS, or NaN."""
    if found is None or found.days.empty:
        return {}
    latest = _mean(found.between(found.days[-1] - (WINDOW_DAYS - 1) * DAY, None), WINDOW_DAYS)
    return dict(zip(found.turbines, latest[:, -1, CHANNELS.index("power")].tolist(), strict=True))


def spreads(training: Performance, healthy: Mask) -> Floats:
    """(turbine, CHANNELS): the standard deviation of `Trends.mean` on `healthy` (turbine, day)."""
    change = np.abs(_mean(training, WINDOW_DAYS) - _level_before(training))
    change[~healthy] = np.nan
    days = (~np.isnan(change)).sum(axis=1)
    own = observed_quantile(change, 0.68, axis=1)  # not moved by one step, such as a new anemometer
    variance = np.nan_to_num(_UNSEEN**2 * (own**2 + observed_median(own) ** 2) / 2)
    typical = np.array([_TYPICAL[name] for name in CHANNELS]) ** 2
    spread = np.sqrt(ratio(days * variance + _TYPICAL_DAYS * typical, days + _TYPICAL_DAYS))
    seen_days = ((training.hours > 0) & healthy).sum(axis=1, keepdims=True)
    return np.interp(seen_days, *_UNSEEN_SEASONS).astype(np.float32) * spread


def _mean(found: Performance, days: int) -> Floats:
    return window_mean(found.deviation, found.weight, days, _MIN_WEIGHT * days / WINDOW_DAYS)


def _level_before(found: Performance) -> Floats:
    """The median of nine weekly means."""
    weekly = _mean(found, 7)
    weeks = np.stack([delayed(weekly, _BEFORE_ENDS + n) for n in range(0, _BEFORE_DAYS, 7)])
    return np.where((~np.isnan(weeks)).sum(axis=0) >= 3, observed_median(weeks), np.nan)
