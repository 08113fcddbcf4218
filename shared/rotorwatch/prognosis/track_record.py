"""The days of the farm's past alerts on which RUL is forecast, and what became of each part."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import cache, partial
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.replacements import is_failure
from rotorwatch.models.base import Weights
from rotorwatch.prognosis.calibration import (
    DEFAULT_SCORES,
    MIN_FAILURES,
    conformal_quantiles,
    quantile_days,
    score,
)
from rotorwatch.prognosis.excess import DailyExcess, day_number, day_numbers, entries_on
from rotorwatch.prognosis.life import HORIZON_DAYS

# A forecast every ten days of an alert's first four months.
_FORECAST_DAYS = np.arange(0, 120, 10)


@dataclass(frozen=True)
class TrackRecord:
    """A row per forecast. Times are day numbers.

    A part is followed to its next log entry or the end of the record, whether or not its alert
    stays open: one that cooled by itself counts for all the time that it went on running. A false
    alert counts as outlasting the horizon, unless the log tells of a later failure.
    """

    turbine: Ints  # positions in the history's scores
    component: Ints  # positions in the configured components
    made_at: Floats
    centre: Floats  # the trend's forecast; NaN where there was none
    spread: Floats
    ended_at: Floats
    failed: Mask  # otherwise censored: still running, or replaced as a precaution

    @classmethod
    def of(
        cls, history: History, false_alerts: Collection[Alert] = (), trends: bool = True
    ) -> Self:
        """Without `trends`, which take most of the time, `centre` and `spread` are NaN."""
        excess_of = cache(partial(DailyExcess.of, history))
        record_end = day_number(history.scores.hours[-1] + HOUR)
        real = is_failure(history).to_numpy(bool)
        rows = []
        for alert in overheating(history):
            excess = excess_of(alert.turbine, alert.component)
            place = (
                history.scores.turbines.index(alert.turbine),
                history.config.components.index(alert.component),
            )
            closed_at = day_number(alert.closed_at) if alert.closed_at else record_end
            ended_at, failed = _logged_end(history, real, alert, record_end)
            lasts = alert in false_alerts and not failed
            if history.config.prognosis.learn_from == "inferred" and not lasts:
                limit_k = history.config.prognosis.limit_of(alert.component)
                ended_at, failed = _inferred_end(excess, alert, limit_k, ended_at)
            times = day_number(alert.raised_at) + _FORECAST_DAYS
            last_at = min(closed_at, ended_at)
            if lasts:
                ended_at = max(ended_at, times[-1] + HORIZON_DAYS + 1)
            for now in times[times < last_at]:
                trend = excess.trend(now, history.config) if trends else None
                forecast = (trend.centre, trend.spread) if trend else (np.nan, np.nan)
                rows.append((*place, now, *forecast, ended_at, failed))
        t, c, made, centre, spread, ended, fails = np.array(rows, float).reshape(-1, 7).T.copy()
        return cls(t.astype(int), c.astype(int), made, centre, spread, ended, fails.astype(bool))

    @property
    def weights(self) -> Weights:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def days_left(self) -> Floats:
        """The true RUL of each forecast; a lower bound where censored."""
        return self.ended_at - self.made_at

    @property
    def outcome_known(self) -> Mask:
        """The part failed, or outlasted the horizon."""
        return self.failed | (self.days_left >= HORIZON_DAYS)

    @property
    def has_trend(self) -> Mask:
        return ~np.isnan(self.centre)

    @property
    def part(self) -> Ints:
        """A number that the forecasts of one part's life share."""
        lives = np.column_stack([self.turbine, self.component, self.ended_at])
        return np.unique(lives, axis=0, return_inverse=True)[1].ravel()

    @property
    def failures(self) -> int:
        return len(np.unique(self.part[self.failed]))

    def __getitem__(self, rows: Mask) -> Self:
        return type(self)(**{name: column[rows] for name, column in self.weights.items()})

    def as_of(self, now: float) -> Self:
        """What was known then: a later failure was still a running part."""
        cut = {
            "ended_at": np.minimum(self.ended_at, now),
            "failed": self.failed & (self.ended_at <= now),
        }
        return type(self)(**self.weights | cut)[self.made_at < now]

    def usual_days(self) -> Floats:
        """(quantile,): how long these parts lasted. One or more must have failed."""
        logs = conformal_quantiles(np.log1p(self.days_left), self.failed, self.failures)
        return quantile_days(0, 1, logs)

    def trend_scores(self) -> tuple[Floats, int]:
        """Score quantiles, and the failures behind them: none for the defaults."""
        own = self[self.has_trend]
        if (failures := own.failures) < MIN_FAILURES:
            return DEFAULT_SCORES, 0
        scores = score(own.days_left, own.centre, own.spread)
        return conformal_quantiles(scores, own.failed, failures), failures


def overheating(history: History) -> list[Alert]:
    return [alert for alert in history.alerts if kind_of(alert).has_life]


def _logged_end(
    history: History, real: Mask, alert: Alert, record_end: float
) -> tuple[float, bool]:
    times = day_numbers(history.failures["time"])
    later = (times >= day_number(alert.raised_at)) & (times <= record_end)
    later &= entries_on(history, alert.turbine, alert.component)
    ended_at = times[later].min(initial=record_end)
    # A new generator ends its bearing's life, but is no failure of the bearing.
    own = (history.failures["component"] == alert.component).to_numpy()
    return float(ended_at), bool((later & own & real & (times == ended_at)).any())


def _inferred_end(
    excess: DailyExcess, alert: Alert, limit_k: float, last_seen: float
) -> tuple[float, bool]:
    """The first day at the limit."""
    reached = (excess.known_at >= day_number(alert.raised_at)) & (excess.excess_k >= limit_k)
    first = excess.known_at[reached].min(initial=np.inf)
    return float(min(first, last_seen)), bool(first <= last_seen)
