"""The geometry of a plan's timeline, which the template draws as SVG."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

import pandas as pd

from rotorwatch.planning.plan import Plan

_SHORTEST_DAYS = 13
_TICKS = 7  # at most, so that their labels fit a tablet


@dataclass(frozen=True)
class GanttAxis:
    first: pd.Timestamp  # on the farm's clock
    days: int

    @classmethod
    def of(cls, plan: Plan) -> Self:
        last = max((job.end for job in plan.jobs if job.end), default=plan.start)
        days = max((last - plan.start).days, _SHORTEST_DAYS) + 2
        return cls(pd.Timestamp(plan.start).tz_convert(plan.timezone), days)

    def at(self, time: datetime) -> float:
        """The position of a time, in per cent of the width."""
        share = (time - self.first) / pd.Timedelta(days=self.days)
        return round(100 * min(max(share, 0), 1), 2)

    def at_day(self, day: date) -> float:
        return round(100 * (day - self.first.date()).days / self.days, 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        step = next(n for n in (2, 7, 14, 28, 56) if self.days // n <= _TICKS)
        days = range(0, self.days - step // 2, step)
        clock = [self.first.tz_localize(None) + pd.Timedelta(days=n) for n in days]
        return [
            (round(100 * n / self.days, 2), f"{time.day} {time:%b}")
            for n, time in zip(days, clock, strict=True)
        ]
