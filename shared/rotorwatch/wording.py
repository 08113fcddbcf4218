"""How names, times and temperatures are written for a reader."""

import math
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

MISSING = "\N{EN DASH}"
_ACTIONS = {
    "minor": "minor repair",
    "major": "major repair",
    "preventive": "replacement",
    "review": "desk review",
}
_VESSELS = {"ctv": "CTV", "sov": "SOV", "jack_up": "jack-up"}


def words(name: str) -> str:
    """`generator_bearing` as `generator bearing`."""
    return name.replace("_", " ")


def label(name: str) -> str:
    """`generator_bearing` as `Generator bearing`."""
    return words(name[:1].upper() + name[1:])


def listed(names: Sequence[str]) -> str:
    """`a, b and c`."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def kelvin(value: float | None) -> str:
    """A temperature difference as `+3.2 K`, never with a negative zero."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:+z.1f}\N{NO-BREAK SPACE}K".replace("-", "\N{MINUS SIGN}")


def sized(value: float | None, unit: str | None) -> str:
    """The size of an alert that has no kelvin, as `-4.8 %`, `+2.0°`, `12 stops` or `3.5 h`."""
    if value is None or math.isnan(value):
        return MISSING
    if unit == "stops":
        return counted(round(value), "stop")
    if unit == "h":
        return f"{value:,.1f}".removesuffix(".0") + "\N{NO-BREAK SPACE}h"
    symbol = "°" if unit == "deg" else f"\N{NO-BREAK SPACE}{unit}"
    return f"{value:+z.1f}{symbol}".replace("-", "\N{MINUS SIGN}")


def against(difference_k: float, reference: str) -> str:
    """`3.2 K above expected`, for the `reference` "expected"."""
    side = "below" if difference_k < 0 else "above"
    return f"{abs(difference_k):.1f}\N{NO-BREAK SPACE}K {side} {reference}"


def energy(mwh: float) -> str:
    """MWh without the unit, to a tenth while that matters; a dash for next to none."""
    return MISSING if abs(mwh) < 0.05 else f"{mwh:,.{int(abs(mwh) < 100)}f}"


def celsius(value: float | None) -> str:
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z.1f}\N{NO-BREAK SPACE}°C".replace("-", "\N{MINUS SIGN}")


def percent(share: float) -> str:
    """A share of 0..1 as `12.3 %`; `<0.1 %` and `>99.9 %` are not rounded to 0 and 100."""
    if math.isnan(share):
        return MISSING
    number = "<0.1" if 0 < share < 0.001 else ">99.9" if 0.999 < share < 1 else f"{share * 100:.1f}"
    return f"{number}\N{NO-BREAK SPACE}%"


def euros(amount: int | None) -> str:
    if amount is None:
        return MISSING
    return f"-€{-amount:,}".replace("-", "\N{MINUS SIGN}") if amount < 0 else f"€{amount:,}"


def action(name: str) -> str:
    return _ACTIONS.get(name, name)


def vessel(name: str) -> str:
    return _VESSELS.get(name, words(name))


def window(start: datetime, end: datetime, zone: str) -> str:
    """`3 Mar 2024, 07:00 to 19:00`, and with the last day if that is another."""
    last = pd.Timestamp(end).tz_convert(zone)
    last_day = "" if day(start, zone) == day(end, zone) else f"{last.day} {last:%b}, "
    return f"{minute(pd.Timestamp(start), zone)} to {last_day}{last:%H:%M}"


def day(time: datetime, zone: str) -> str:
    local = pd.Timestamp(time).tz_convert(zone)
    return f"{local.day} {local:%b %Y}"


def days_between(first: datetime, last: datetime, zone: str) -> str:
    """`3 Mar to 5 Apr 2024`, and with both years if they differ."""
    start, end = day(first, zone), day(last, zone)
    return f"{start.removesuffix(end[-5:])} to {end}"


def minute(time: pd.Timestamp, zone: str) -> str:
    return f"{day(time, zone)}, {time.tz_convert(zone):%H:%M}"
