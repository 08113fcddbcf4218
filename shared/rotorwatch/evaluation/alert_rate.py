"""Overheating alerts per turbine-year, and the share of time that they stay open."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask
from rotorwatch.cleaning.hourly import Hourly, State, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.evaluation.intervals import Estimate, bootstrap, poisson

_YEAR_HOURS = 8760


@dataclass(frozen=True)
class MonitoredTime:
    """The days on which a turbine sent data, for the components it measures."""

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

    def heat(self, alerts: Iterable[Alert]) -> list[Alert]:
        """The alerts on heat, of any kind, on monitored turbines and components."""
        return [a for a in alerts if kind_of(a).is_heat and (a.turbine, a.component) in self.places]

    def overheating(self, alerts: Iterable[Alert]) -> list[Alert]:
        return [alert for alert in self.heat(alerts) if alert.kind == "overheating"]

    def in_alert(self, alerts: Iterable[Alert]) -> Mask:
        """(place, hour): one of these alerts on heat is open."""
        flags = np.zeros_like(self.mask)
        for alert in self.heat(alerts):
            place = self.places.index((alert.turbine, alert.component))
            flags[place, hour_slice(self.hours, alert.raised_at, alert.closed_at)] = True
        return flags & self.mask


@dataclass(frozen=True)
class AlertRate:
    """Every overheating alert counts, whether or not a logged failure followed it."""

    alerts: int
    turbine_years: float
    per_turbine_year: Estimate
    time_in_alert: Estimate  # share of component-time


def alert_rate(alerts: Sequence[Alert], monitored: MonitoredTime) -> AlertRate:
    alerts, years = monitored.overheating(alerts), monitored.turbine_years
    return AlertRate(
        len(alerts), years, poisson(len(alerts), years), time_in_alert(alerts, monitored)
    )


def time_in_alert(alerts: Sequence[Alert], monitored: MonitoredTime) -> Estimate:
    """The share of component-time in which one of these alerts on heat is open."""
    return bootstrap(monitored.in_alert(alerts).sum(axis=1) / monitored.mask.sum(), np.sum)
