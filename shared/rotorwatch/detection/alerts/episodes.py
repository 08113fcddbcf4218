"""From hour-by-hour conditions to episodes, resumable at any hour."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rotorwatch.arrays import Mask
from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.detection.alerts.alert import Alert, Kind

# Persistence is counted in production hours, but no further back than this.
STREAK_MEMORY_HOURS = 30 * 24


@dataclass(frozen=True)
class Timeline:
    """The hours to judge, from `since` on, and the alerts raised before them."""

    hours: pd.DatetimeIndex
    since: pd.Timestamp
    earlier: tuple[Alert, ...] = ()

    def known_at(self, h: int) -> pd.Timestamp:
        """An hour's mean is known when the hour ends."""
        return self.hours[h] + HOUR

    def episodes(
        self,
        key: tuple[str, str, Kind],
        raises: Mask,
        describe: Callable[[int], Alert],
        clears: Mask | Callable[[Alert], Mask],
        repairs: Mapping[int, pd.Timestamp],
    ) -> Iterator[Alert]:
        """Every alert of one turbine, component and kind, the earlier ones included.

        An alert opens in an hour that `raises`, and closes in one that `clears` it or holds a
        repair. Without a verdict it stays as it is.
        """
        alert = None
        for old in self.earlier:
            if (old.turbine, old.component, old.kind) == key and old.raised_at <= self.since:
                if old.closed_at is not None and old.closed_at <= self.since:
                    yield old
                else:
                    alert = replace(old, closed_at=None)
        h: int | None = int(self.hours.searchsorted(self.since))
        while h is not None:
            if alert is None:
                if (h := _first(raises, h)) is None:
                    return
                alert, h = describe(h), h + 1
            cleared = _first(clears(alert) if callable(clears) else clears, h)
            ends = {at: time for at, time in repairs.items() if at >= h}
            if cleared is not None:
                ends.setdefault(cleared, self.known_at(cleared))
            yield replace(alert, closed_at=ends[min(ends)] if ends else None)
            alert, h = None, min(ends) + 1 if ends else None


def _first(flags: Mask, start: int) -> int | None:
    later = np.flatnonzero(flags[start:])
    return start + int(later[0]) if len(later) else None
