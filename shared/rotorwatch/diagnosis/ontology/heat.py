"""The extra heat on one turbine during an alert: how much, on which sensors, and since when."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, observed_mean, trailing_mean
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import HOUR, Hourly, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis.history import RECENT, History
from rotorwatch.diagnosis.ontology.onset import Onset, find_onset
from rotorwatch.farm.signals import Signal

MIN_HOURS = 12  # with a verdict, for any mean
_STILL_HOT = 0.7  # of the alert's hottest window
_APART = 0.6  # of a sensor's rise, not shared by the others of its kind
_BEFORE_HOURS = 30 * 24


@dataclass(frozen=True)
class Heat:
    """It ends with the last window in which the alert was hot, since one closes after cooling."""

    signals: tuple[Signal, ...]
    data: Hourly  # of this turbine and these hours
    excess_k: Floats  # (hour, signal): the residual, less its level before the onset
    now_k: Floats  # (signal,): its mean in the last window; NaN without a verdict
    onset: Onset | None  # None if it is out of sight

    def of(self, component: str) -> list[int]:
        """The component's sensors that have a verdict, the hottest first."""
        own = [s for s, signal in enumerate(self.signals) if signal.component == component]
        return sorted((s for s in own if not np.isnan(self.now_k[s])), key=lambda s: -self.now_k[s])

    def hottest_k(self, component: str) -> float:
        own = self.of(component)
        return float(self.now_k[own[0]]) if own else 0.0


def measure_heat(history: History, alert: Alert, as_of: pd.Timestamp) -> Heat | None:
    """None if the alert's sensors have no verdict in the recent part of the alert."""
    scores, window = history.scores, 24 * history.config.alerts.window_days
    named = [s for s, signal in enumerate(scores.signals) if signal.signal in alert.signals]
    if alert.turbine not in scores.turbines or not named:
        return None
    log = history.failures
    entries = log.loc[(log["turbine"] == alert.turbine) & (log["time"] < alert.raised_at)]
    repairs = [
        time
        for time, component in entries[["time", "component"]].to_numpy()
        if affects(component, scores.signals[named[0]])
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
    return Heat(scores.signals, data, residual_k, observed_mean(residual_k[first:], 0), onset)


def _sharpened(onset: Onset, excess_k: Floats, signals: tuple[Signal, ...], s: int) -> Onset:
    """Sensors of one kind share their noise, so a rise of one is clearest against the others."""
    place = signals[s].component, signals[s].part
    alike = [i for i, x in enumerate(signals) if i != s and (x.component, x.part) == place]
    if not alike:
        return onset
    gap_k = excess_k[:, s] - observed_mean(excess_k[:, alike], 1)
    since = slice(onset.start, None)
    apart = observed_mean(gap_k[since], 0) > _APART * observed_mean(excess_k[since, s], 0)
    return (apart and find_onset(gap_k)) or onset
