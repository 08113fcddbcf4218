"""The hours that stand for a part before a repair, after it, and some months earlier."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.arrays import Ints
from rotorwatch.cleaning.hourly import DAY

# All counts are hours of production, since a calm or a long stop tells nothing.
MIN_BEFORE_HOURS = 48
MIN_AFTER_HOURS = 100
_BEFORE_HOURS = 120  # few, because most of a fault's heat comes in its last days
_BIN_HOURS = 15  # a bin of power with fewer in those days is filled up from the weeks before
_AFTER_HOURS = _EARLIER_HOURS = 480  # about a month
_RUN_IN_HOURS = 48  # fresh grease runs hot, and an entry may be made before the work is done

_EARLIER = 180 * DAY  # most faults begin later than this
_LONGEST_BEFORE = 60 * DAY
LOOK_BACK = _EARLIER + _LONGEST_BEFORE
LOOK_AHEAD = 120 * DAY  # a turbine may wait months for a crane


@dataclass(frozen=True)
class Periods:
    """Each period is an array of positions among the hours, and may be empty."""

    earlier: Ints
    before: Ints
    after: Ints
    together_with: tuple[pd.Timestamp, ...]  # entries that the part hardly ran between
    next_entry: pd.Timestamp | None  # if one ends the period after


def periods_around(
    time: pd.Timestamp,
    entries: list[pd.Timestamp],
    hours: pd.DatetimeIndex,
    measured: Ints,
    bins: Ints,
) -> Periods:
    """Choose the periods for one log entry. None of them reaches across another entry.

    Entries that the part hardly ran between are one repair, and share their periods.

    Args:
        time: When the entry was logged.
        entries: The times of all entries on the part.
        hours: The hourly grid.
        measured: The positions of the hours in which the part produced and was measured.
        bins: Each hour's bin of power.
    """
    times = hours[measured]

    def between(start: pd.Timestamp, end: pd.Timestamp) -> Ints:
        """The hour that holds an entry belongs to neither side."""
        return measured[times.searchsorted(start.ceil("h")) : times.searchsorted(end.floor("h"))]

    since, until = time - LOOK_BACK, time + LOOK_AHEAD
    previous = sorted(each for each in set(entries) if since <= each < time)
    following = sorted(each for each in set(entries) if time < each <= until)
    repair = [time]
    while previous and len(between(previous[-1], repair[0])) < MIN_BEFORE_HOURS:
        repair.insert(0, previous.pop())
    while following and len(between(repair[-1], following[0])) < MIN_BEFORE_HOURS:
        repair.append(following.pop(0))

    since, until = max([since, repair[0] - _EARLIER, *previous]), min([until, *following])
    recent = between(max(since, repair[0] - _LONGEST_BEFORE), repair[0])[-_AFTER_HOURS:]
    latest_of_bins = [recent[bins[recent] == each][-_BIN_HOURS:] for each in set(bins[recent])]
    before = np.unique(np.concatenate([recent[-_BEFORE_HOURS:], *latest_of_bins]))
    past = between(since, repair[0])[_RUN_IN_HOURS if since in previous else 0 :]
    return Periods(
        earlier=past[: min(len(past) // 3, _EARLIER_HOURS)],
        before=before,
        after=between(repair[-1], until)[_RUN_IN_HOURS:][:_AFTER_HOURS],
        together_with=tuple(each for each in repair if each != time),
        next_entry=following[0] if following else None,
    )
