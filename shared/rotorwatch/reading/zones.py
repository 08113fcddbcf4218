"""Clock readings to UTC, across both daylight-saving changes."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.reading import limits
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Integers, Table
from rotorwatch.reading.times import NO_TIME, Clock, Instants

_OFFSET = re.compile(
    r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])\s*(?:([-+])(0?\d|1[0-4])(?::?([0-5]\d))?(?!\d))?"
)


def to_utc(
    clock: Clock,
    series: Integers,
    table: Table,
    column: str,
    zone: str | None,
    remarks: ReadingNotes,
) -> Instants:
    """Clock readings as UTC; NaT where a time is implausible or was skipped in spring.

    `series` tells whose each row is, since each turbine lives the repeated autumn hour once.
    """
    first, last = (
        np.datetime64(str(year), "us") for year in (limits.FIRST_YEAR, limits.LAST_YEAR + 1)
    )
    times = np.where((clock.times >= first) & (clock.times < last), clock.times, NO_TIME)
    local = ~clock.is_utc & ~np.isnat(times)
    if not local.any():
        return times
    found = _stated_zone(table, column, zone) or (ZoneInfo(zone) if zone else None)
    if found is None:
        remarks.note(
            "times carry no zone and were taken as UTC; if not, set timezone.", table.source
        )
        return times
    index = pd.DatetimeIndex(times[local])
    summer, winter = (
        index.tz_localize(found, ambiguous=np.full(len(index), dst), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy()
        for dst in (True, False)
    )
    repeated = (summer != winter) & ~np.isnat(summer)
    second = np.zeros(len(index), dtype=bool)
    if repeated.any():
        steps = pd.Series(times[local].astype(np.int64)).groupby(series[local]).diff()
        order = -1 if (steps < 0).sum() > (steps > 0).sum() + 1 else 1
        rows = np.flatnonzero(repeated)[::order]
        second[rows] = _second_pass(index[rows], series[local][rows])
        if not second.any():
            remarks.note("the repeated autumn hour occurs once; taken as the first.", table.source)
    times[local] = np.where(second, np.maximum(summer, winter), np.minimum(summer, winter))
    return times


def _second_pass(times: pd.DatetimeIndex, series: Integers) -> np.ndarray:
    """Whether each reading repeats or precedes an earlier one of its series and day."""
    rows = pd.DataFrame({"time": times, "series": series, "day": times.normalize()})
    furthest = rows.groupby(["series", "day"])["time"].cummax()
    return (rows.duplicated() | (rows["time"] < furthest)).to_numpy()


def _stated_zone(table: Table, column: str, configured: str | None) -> tzinfo | None:
    """The zone that the time column's name or the preamble gives."""
    if zone := _zone_in(column):
        return zone
    for key, text in table.preamble.items():
        if re.fullmatch(r"(?i)time.?zone|zeitzone|tz", key):
            zone = _zone_in(text)
            if zone is None and configured is None:
                raise InputError(
                    f"{table.source}: unknown time zone {text!r}; "
                    "set timezone to one like Europe/Lisbon"
                )
            return zone
    return None


def _zone_in(text: str) -> tzinfo | None:
    for name in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_-]+)+|\b[CEW]ET\b", text):
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            continue
    match = _OFFSET.search(re.sub(r"(?<=[a-z])(?=U[Tt][Cc])", " ", text))
    # Windows labels zones that do change in summer as "(UTC+01:00) Amsterdam, Berlin".
    if match is None or re.match(r"\((?:UTC|GMT)[^)]*\) (?!Coord)\w", text):
        return None
    if match[1] is None:
        return UTC
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(-offset if match[1] == "-" else offset)
