"""Days and periods on a farm's own calendar. A day is a timestamp without a zone."""

import re
from dataclasses import dataclass
from typing import Self

import pandas as pd

from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.errors import InputError
from rotorwatch.wording import days_between

MONTH_OR_DAY = r"^(19[7-9]|2[01][0-9])[0-9]-(0[1-9]|1[0-2])(-[0-9]{2})?$"


@dataclass(frozen=True)
class Period:
    """Whole days, of which the last is included."""

    first: pd.Timestamp
    last: pd.Timestamp

    @classmethod
    def of(cls, first: str, last: str) -> Self:
        """From the beginning of `first` to the end of `last`, each like 2024-01 or 2024-01-31."""
        period = cls(_parsed(first).start_time, _parsed(last).end_time.floor("D"))
        if period.last < period.first:
            raise InputError(f"The period ends ({last}) before it begins ({first}); swap them.")
        return period

    @classmethod
    def last_month(cls, data_end: pd.Timestamp, zone: str) -> Self:
        """The last month that had ended when the data did, give or take a day."""
        month = str((day_of(data_end, zone) + DAY).to_period("M") - 1)
        return cls.of(month, month)

    @property
    def days(self) -> pd.DatetimeIndex:
        return pd.date_range(self.first, self.last, unit="us")

    @property
    def is_month(self) -> bool:
        return self.first.day == 1 and len(self.days) == self.first.days_in_month

    @property
    def title(self) -> str:
        if self.is_month:
            return f"{self.first:%B %Y}"
        return days_between(self.first.tz_localize("UTC"), self.last.tz_localize("UTC"), "UTC")

    @property
    def slug(self) -> str:
        """For the name of a file."""
        days = f"{self.first:%Y-%m-%d}-to-{self.last:%Y-%m-%d}"
        return f"{self.first:%Y-%m}" if self.is_month else days

    def bounds(self, zone: str) -> tuple[pd.Timestamp, pd.Timestamp]:
        """When it begins and when it has ended, in UTC."""
        return in_utc(self.first, zone), in_utc(self.last + DAY, zone)

    def hours(self, zone: str) -> float:
        """A change of the clocks adds or takes an hour."""
        start, end = self.bounds(zone)
        return (end - start) / HOUR


def day_of(time: pd.Timestamp, zone: str) -> pd.Timestamp:
    return time.tz_convert(zone).tz_localize(None).floor("D")


def in_utc(clock: pd.Timestamp, zone: str) -> pd.Timestamp:
    """A time without a zone is the farm's; in autumn's repeated hour, the first of the two."""
    if clock.tzinfo is None:
        clock = clock.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return clock.tz_convert("UTC")


def _parsed(text: str) -> pd.Period:
    try:
        if re.fullmatch(MONTH_OR_DAY, text):
            return pd.Timestamp(text).to_period("M" if len(text) == len("2024-01") else "D")
    except ValueError:
        pass
    raise InputError(f"{text[:40]!r} is no month or day; write it like 2024-01 or 2024-01-31.")
