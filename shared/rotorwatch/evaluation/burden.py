"""What overheating alerts cost in attention: how many there are, and how long they stay open."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask
from rotorwatch.cleaning.hourly import Hourly, State, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.evaluation.intervals import Estimate, bootstrap, poisson

_YEAR_HOURS = 8760
_STRICTEST, _STEP, _STEPS, _HALVINGS = 8.0, 2**-0.5, 10, 4


@dataclass(frozen=True)
class Watched:
    """The monitored time: days on which a turbine sent data, for the components it measures."""

    places: tuple[tuple[str, str], ...]  # turbine and component
    hours: pd.DatetimeIndex
    mask: Mask  # (place, hour)

    @classmethod
    def of(cls, data: Hourly, since: pd.Timestamp) -> Self:
        data = data.between(since, None)
        reporting = pd.DataFrame(data.state.T != State.OFFLINE)
        days = reporting.groupby(data.hours.floor("D")).transform("any").to_numpy().T
        signals = data.monitored_signals
        places = {
            (data.turbines[t], str(signals[s].component)): t
            for t, s in np.argwhere(~np.isnan(data.measured).all(axis=1))
        }
        return cls(tuple(places), data.hours, days[list(places.values())])

    @property
    def turbine_years(self) -> float:
        hours = {
            turbine: own.sum() for (turbine, _), own in zip(self.places, self.mask, strict=True)
        }
        return float(sum(hours.values()) / _YEAR_HOURS)

    def overheating(self, alerts: Iterable[Alert]) -> list[Alert]:
        """Those raised on a watched place."""
        return [
            alert
            for alert in alerts
            if alert.kind == "overheating" and (alert.turbine, alert.component) in self.places
        ]

    def in_alert(self, alerts: Iterable[Alert]) -> Mask:
        """(place, hour): an overheating alert is open."""
        flags = np.zeros_like(self.mask)
        for alert in self.overheating(alerts):
            place = self.places.index((alert.turbine, alert.component))
            flags[place, hour_slice(self.hours, alert.raised_at, alert.closed_at)] = True
        return flags & self.mask


@dataclass(frozen=True)
class Burden:
    """Every overheating alert counts, whether or not a logged failure followed it."""

    alerts: int
    turbine_years: float
    per_turbine_year: Estimate
    time_in_alert: Estimate  # share of component-time


def burden(alerts: Sequence[Alert], watched: Watched) -> Burden:
    count, years = len(watched.overheating(alerts)), watched.turbine_years
    shares = watched.in_alert(alerts).sum(axis=1) / watched.mask.sum()
    return Burden(count, years, poisson(count, years), bootstrap(shares, np.sum))


def strictness_for(
    alerts_at: Callable[[float], Sequence[Alert]], watched: Watched, per_turbine_year: float = 1.0
) -> float:
    """How far the limits can be lowered, from 8 times to a quarter, before this rate is passed.

    The search comes from the strict side: very low limits raise few alerts too, which never close.
    """
    allowed = round(per_turbine_year * watched.turbine_years)

    def within(strictness: float) -> bool:
        return len(watched.overheating(alerts_at(strictness))) <= allowed

    strict = _STRICTEST
    for _ in range(_STEPS):
        if not within(loose := strict * _STEP):
            for _ in range(_HALVINGS):
                middle = (strict * loose) ** 0.5
                strict, loose = (middle, loose) if within(middle) else (strict, middle)
            break
        strict = loose
    return strict
