"""A turbine's excess temperature during an alert: how much, on which sensors, and since when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_mean, trailing_mean
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import DAY, HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.diagnosis.history import RECENT, History
from rotorwatch.farm.signals import Signal

_BLOCK_HOURS = 12
_RAMP_DAYS = (10, 20, 40, 80)
_MIN_BLOCKS = 6  # with a verdict, before the onset
# Residuals wander with the weather, so about two days make one independent observation.
_BLOCKS_PER_OBSERVATION = 4
MIN_HOURS = 12  # with a verdict, for any mean
_STILL_HOT = 0.7  # of the alert's hottest window
_APART = 0.6  # of a sensor's rise, not shared by the others of its kind
_BEFORE_HOURS = 30 * 24


@dataclass(frozen=True)
class Onset:
    start: int  # the position of its first hour
    profile: Floats  # (hour,): 0 before, and 1 at the end
    step_odds: float  # log odds of a step against the best ramp


def find_onset(residual_k: Floats) -> Onset | None:
    """The rise that fits the (hour,) residuals best; None if there is too little, or no rise."""
    skipped = len(residual_k) % _BLOCK_HOURS
    blocks = residual_k[skipped:].reshape(-1, _BLOCK_HOURS)
    count = (~np.isnan(blocks)).sum(axis=1)
    at = np.flatnonzero(count)
    if len(at) < 2 * _MIN_BLOCKS:
        return None
    weight = count[at] / count.sum()
    mean_k = np.nansum(blocks[at], axis=1, dtype=float) / count[at]
    mean_k -= weight @ mean_k
    starts = at[_MIN_BLOCKS:-1]
    age = at - starts[:, None] + 1.0

    fits = []
    for length in (1, *(days * 24 // _BLOCK_HOURS for days in _RAMP_DAYS)):
        shape = (age / length).clip(0, 1)
        shape -= (shape @ weight)[:, None]
        explained = (shape @ (weight * mean_k)).clip(min=0) ** 2 / (shape**2 @ weight)
        unexplained = max(weight @ mean_k**2 - explained.max(), 1e-6)
        fits.append((unexplained, length, int(starts[explained.argmax()])))
    step, ramp = fits[0], min(fits[1:])
    _, length, first = min(step, ramp)
    start = skipped + first * _BLOCK_HOURS
    profile = ((np.arange(len(residual_k)) - start + 1) / (length * _BLOCK_HOURS)).clip(0, 1)
    observations = len(at) / _BLOCKS_PER_OBSERVATION
    return Onset(start, profile / profile[-1], float(observations / 2 * np.log(ramp[0] / step[0])))


@dataclass(frozen=True)
class ExcessTemperature:
    """One turbine's NBM residuals, up to the last window in which the alerted sensor was hot."""

    signals: tuple[Signal, ...]
    data: Hourly  # of this turbine and these hours
    excess_k: Floats  # (hour, signal): the residual, less its level before the onset
    now_k: Floats  # (signal,): its mean in the last window; NaN without a verdict
    onset: Onset | None  # None if it is out of sight
    against: str = "normal"

    def of(self, component: str) -> list[int]:
        """The component's sensors that have a verdict, the hottest first."""
        own = [s for s, signal in enumerate(self.signals) if signal.component == component]
        return sorted((s for s in own if not np.isnan(self.now_k[s])), key=lambda s: -self.now_k[s])

    def hottest_k(self, component: str) -> float:
        own = self.of(component)
        return float(self.now_k[own[0]]) if own else 0.0


def measure_excess(history: History, alert: Alert, as_of: pd.Timestamp) -> ExcessTemperature | None:
    """The excess behind an alert; None if its sensors have had no verdict lately."""
    scores, window = history.scores, 24 * history.config.alerts.window_days
    named = [s for s, signal in enumerate(scores.signals) if signal.signal in alert.signals]
    if alert.turbine not in scores.turbines or not named:
        return None
    if not kind_of(alert).has_life and (standing := _above_peers(history, alert, as_of)):
        return standing
    if kind_of(alert).is_against_peers:
        return None
    log = history.failures
    own = log["turbine"].array == alert.turbine
    repairs = [
        time
        for time, component in zip(log["time"].array[own], log["component"].array[own], strict=True)
        if time < alert.raised_at and affects(component, scores.signals[named[0]])
    ]
    span = hour_slice(scores.hours, max([as_of - RECENT, *repairs]), as_of.floor("h"))
    t, hours = scores.turbines.index(alert.turbine), scores.hours[span]
    residual_k = scores.measured[t, span] - scores.expected[t, span]
    if len(hours) < MIN_HOURS:
        return None

    means_k = trailing_mean(residual_k[:, named], window, MIN_HOURS)
    means_k[hours < alert.raised_at - HOUR] = np.nan
    if np.isnan(means_k).all():
        return None
    last, lead = np.unravel_index(np.nanargmax(means_k), means_k.shape)
    still_hot = np.flatnonzero(means_k[:, lead] >= _STILL_HOT * means_k[last, lead])
    stop = int(still_hot.max(initial=last)) + 1
    residual_k = residual_k[:stop]

    onset, first = find_onset(residual_k[:, named[lead]]), max(stop - window, 0)
    if onset:
        before_k = observed_mean(residual_k[max(onset.start - _BEFORE_HOURS, 0) : onset.start], 0)
        if before_k[named[lead]] < means_k[stop - 1, lead] / 2:
            residual_k = residual_k - np.nan_to_num(before_k)
            onset = _sharpened(onset, residual_k, scores.signals, named[lead])
            first = max(first, onset.start)
        else:  # most of the heat was there already
            onset = None
    data = history.data.turbine(t).between(hours[0], hours[stop - 1] + HOUR)
    return ExcessTemperature(
        scores.signals, data, residual_k, observed_mean(residual_k[first:], 0), onset
    )


def _above_peers(history: History, alert: Alert, as_of: pd.Timestamp) -> ExcessTemperature | None:
    """The standings of the alert's last day that has any. They tell nothing of single hours."""
    scores, t = history.scores, history.scores.turbines.index(alert.turbine)
    assert scores.fleet is not None
    lead = [signal.signal for signal in scores.signals].index(alert.signals[0])
    above_k, ends = scores.fleet.above_fleet_k[t], scores.fleet.days + DAY
    if not (above_k[:, lead] >= _STILL_HOT * (alert.excess_k or 0)).any():
        above_k = scores.fleet.above_cool_k[t]  # most of its peers are as hot
    # While it was still as hot: a closed alert's last days are those of cooling down.
    hot = above_k[:, lead] >= _STILL_HOT * (alert.excess_k or 0)
    days = np.flatnonzero(hot & (ends <= as_of) & (ends > as_of - RECENT + DAY))
    if not len(days):
        return None
    data = history.data.turbine(t).between(as_of, as_of)
    return ExcessTemperature(
        scores.signals, data, above_k[:0], above_k[days[-1]], None, "its peers"
    )


def _sharpened(onset: Onset, excess_k: Floats, signals: tuple[Signal, ...], s: int) -> Onset:
    """Refit the onset of signal `s` against the sensors of its kind, which share its noise."""
    place = signals[s].component, signals[s].part
    alike = [i for i, x in enumerate(signals) if i != s and (x.component, x.part) == place]
    if not alike:
        return onset
    gap_k = excess_k[:, s] - observed_mean(excess_k[:, alike], 1)
    since = slice(onset.start, None)
    apart = observed_mean(gap_k[since], 0) > _APART * observed_mean(excess_k[since, s], 0)
    return (apart and find_onset(gap_k)) or onset
