"""What `limit` and `rule` share. The size of both is the hours in breach within seven days."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask, streak, trailing_sum
from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.alerts.alert import SEVERITIES, Alert
from rotorwatch.detection.alerts.health import Today
from rotorwatch.detection.alerts.kind import PRIORITY_OF, Chart, Course, SizedKind
from rotorwatch.detection.alerts.record import Record
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.detection.breaches.table import Breaches
from rotorwatch.farm.config import FarmConfig
from rotorwatch.wording import sized

WEEK_HOURS = 7 * 24
# Hours without a reading do not count towards closing, so those that do may lie far apart.
_CLOSING_SPAN = 3


def memory_hours(config: FarmConfig) -> int:
    """How many earlier hours of breaches the alerts of one hour depend on."""
    closing = [24 * config.limits.clear_days, *(rule.clear_hours for rule in config.rules)]
    return max(WEEK_HOURS, _CLOSING_SPAN * max(closing))


class Weekly(NamedTuple):
    """An alert over the seven days up to each hour. Arrays are (hour,)."""

    sizes: Floats
    levels: Ints  # positions in SEVERITIES
    known: Mask  # the hour itself had a reading


@dataclass(frozen=True, eq=False, kw_only=True)
class BreachKind(SizedKind):
    """A kind that is raised from `Record.breaches`, from the first hour of data on."""

    chart: Chart = "breaches"
    unit: str = "h"
    medium: float = 1
    high: float = 24

    @abstractmethod
    def weekly(self, alert: Alert, breaches: Breaches, hours: slice) -> Weekly | None:
        """How it stood in these hours; None if nothing checks it now."""

    @abstractmethod
    def lately(self, alert: Alert, hours: float) -> str:
        """A sentence on its hours in breach in the last seven days."""

    def course(self, alert: Alert, record: Record) -> Course | None:
        """Each day's worst hour, and lastly the present one."""
        if (breaches := record.breaches) is None or alert.turbine not in breaches.turbines:
            return None
        during = hour_slice(breaches.hours, alert.raised_at - HOUR, alert.closed_at)
        first, stop = during.start, during.stop
        start = max(first - WEEK_HOURS + 1, 0)
        if stop <= first or not (weekly := self.weekly(alert, breaches, slice(start, stop))):
            return None
        sizes, levels, known = (each[first - start :] for each in weekly)
        # Without a reading nothing has improved, so the priority stays as it was.
        levels = levels[np.maximum.accumulate(np.arange(len(levels)) * known)]
        ends = breaches.hours[first:stop] + HOUR
        days = np.r_[0, np.arange(24 - breaches.hours[first].hour, len(sizes), 24)]
        daily = np.append(np.maximum.reduceat(sizes, days), sizes[-1]).round(1).tolist()
        steps = np.flatnonzero(np.diff(levels, prepend=-1))
        severities = [SEVERITIES[level] for level in levels[steps]]
        priorities = list(zip(ends[steps], (PRIORITY_OF[s] for s in severities), strict=True))
        trend = self.course_of(alert, [ends[-1]] * len(daily), daily).trend
        return Course(daily, severities, priorities, trend)

    def peak_text(self, alert: Alert) -> str:
        return f"{sized(alert.worst_size, alert.unit)} a week"

    def present(self, alert: Alert, today: Today | None) -> str:
        if alert.latest_size is None:
            return alert.summary
        return f"{self.lately(alert, alert.latest_size)} When raised: {alert.summary}"


def weekly_hours(steps: Ints) -> Floats:
    """(hour,): the hours that these 10-minute steps add up to within seven days."""
    return trailing_sum(steps[:, None], WEEK_HOURS)[:, 0] / STEPS_AN_HOUR


def quiet_for(hours: int, known: Mask, in_breach: Mask) -> Mask:
    """(hour,): there have been so many `known` hours since the last one in breach."""
    return streak(known[:, None], in_breach[:, None], _CLOSING_SPAN * hours)[:, 0] >= hours


def repairs_on(
    turbine: str, component: str, hours: pd.DatetimeIndex, failures: pd.DataFrame
) -> dict[int, pd.Timestamp]:
    """The logged repairs that end an episode on this part, by hour position."""
    own = (failures["turbine"].array == turbine) & (failures["component"].array == component)
    times = sorted(failures["time"].array[own], reverse=True)  # of two in an hour, the first
    return {h: time for time in times if 0 <= (h := (time - hours[0]) // HOUR) < len(hours)}
