"""A 12-hour clock that lost its AM and PM, as a spreadsheet's cell format can cause."""

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Integers
from rotorwatch.reading.times import NO_TIME, Clock

_HOUR = np.timedelta64(1, "h")
_HALF_DAY = 12 * _HOUR


def restore_half_days(clock: Clock, series: Integers, source: str, remarks: ReadingNotes) -> Clock:
    """Tell morning from afternoon by the order of each series' rows; leave other clocks alone."""
    known = ~np.isnat(clock.times)
    if clock.is_utc.any() or not known.any():
        return clock
    days = clock.times[known].astype("datetime64[D]")
    of_day = clock.times[known] - days
    hours = of_day // _HOUR
    if (hours.min(), hours.max()) != (1, 12):
        return clock
    rows = pd.DataFrame({"series": series[known], "day": days, "hours": of_day / _HOUR % 12})
    dates = [rows["series"], rows["day"]]
    by_date = rows.groupby(dates)["hours"]
    back_to_one = (pd.Series(hours).groupby(dates).diff() == -11) & (by_date.diff() > 0)
    if not back_to_one.any() and (len(np.unique(days)) == 1 or rows.duplicated().mean() < 0.25):
        return clock  # mornings only
    noons = (by_date.diff() < 0).groupby(dates).cumsum()
    noons_that_day = noons.groupby(dates).transform("max")
    if noons_that_day.max() != 1 or not back_to_one.any():
        raise InputError(
            f"{source}: all hours lie between 1 and 12, as on a 12-hour clock without AM and PM; "
            "export the times with them, or on a 24-hour clock"
        )
    # A date with one half only is the afternoon if it opens the series, the morning if it ends it.
    first, last = (
        rows["day"] == rows.groupby("series")["day"].transform(end) for end in ("min", "max")
    )
    half_only = noons_that_day == 0
    afternoon = ((noons == 1) | (half_only & first)).to_numpy()
    times = clock.times.copy()
    restored = days + of_day % _HALF_DAY + afternoon * _HALF_DAY
    times[known] = np.where(half_only & (first == last), NO_TIME, restored)
    remarks.note("a 12-hour clock without AM and PM; they were told from the row order.", source)
    return clock._replace(times=times)
