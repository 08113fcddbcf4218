"""Why an alert closed, where that was not because the readings came back to normal."""

from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.wording import day, words


class Ending(NamedTuple):
    reason: str  # a sentence
    successor: Alert | None = None  # the alert that it goes on as


def ending_of(
    alert: Alert, alerts: Iterable[Alert], failures: pd.DataFrame, zone: str
) -> Ending | None:
    """The logged repair that closed it, or the one of `alerts` that took over; else None."""
    if alert.closed_at is None:
        return None
    on_part = (failures["turbine"] == alert.turbine) & (failures["component"] == alert.component)
    if len(remarks := failures["remarks"][on_part & (failures["time"] == alert.closed_at)]):
        entry = f" The log says: {remarks.iloc[0]}" if remarks.iloc[0] else ""
        when = day(alert.closed_at, zone)
        return Ending(f"The repair of the {words(alert.component)} on {when} closed it.{entry}")
    if successor := next((other for other in alerts if _takes_over(other, alert)), None):
        title = kind_of(successor).title_of(successor)
        return Ending(f"It goes on as the alert “{title}” on the same part.", successor)
    return None


def predecessor_of(alert: Alert, alerts: Iterable[Alert]) -> Alert | None:
    """The one of `alerts` that goes on as this one."""
    return next((other for other in alerts if _takes_over(alert, other)), None)


def _takes_over(new: Alert, old: Alert) -> bool:
    """A part has one heat alert at a time. A published alarm rule raises one at any hour, and the
    older alert then gives way at the end of that day."""
    return (
        (new.turbine, new.component) == (old.turbine, old.component)
        and new.kind != old.kind
        and old.closed_at is not None
        and max(old.raised_at, old.closed_at - DAY) < new.raised_at <= old.closed_at
        and kind_of(new).is_heat
        and kind_of(old).is_heat
    )
