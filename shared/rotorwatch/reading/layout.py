"""How a SCADA table is laid out: wide or long, and where it names its turbines.

A turbine column may be filled only once per block. Headings such as pow_01 name turbines if power
and another signal repeat for each number. A site column is used only to tell apart rows that
collide, and never unasked once a farm has `columns`.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.keys import (
    TimeColumn,
    holds_dates,
    scada_time_column,
    site_column,
    turbine_column,
)
from rotorwatch.reading.meaning.roles import first_with_role, with_role
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.turbine_names import split_turbines
from rotorwatch.reading.meaning.units import unit_spelled
from rotorwatch.reading.meaning.words import pieces
from rotorwatch.reading.numbers import holds_numbers
from rotorwatch.reading.remarks import ReadingNotes
from rotorwatch.reading.table import Integers, Mask, OtherContentError, Table, distinct

_BAD_QUALITY = re.compile(
    r"bad|uncertain|question|invalid|error|fail|stale|suspect|timeout|not |false$|^(no|[bun])$"
)
_NUMBERS_IN_A_LOG = 4  # columns, such as hours, costs and lost energy
_ROW_NUMBERS = re.compile(r"(?i)id|index|row|unnamed: ?\d+|__index_level_\d+__|column 1")


@dataclass(frozen=True)
class Layout:
    time: TimeColumn
    turbine: str | None
    values: list[str]  # the columns of readings; just one in a long table
    tag: str | None = None  # long tables only
    unit: str | None = None
    quality: str | None = None


def find_layout(table: Table, config: FarmConfig) -> Layout:
    time = scada_time_column(table, config.reading)
    names = [name for name in table.columns if name not in time.made_of]
    value = first_with_role("value", names)
    tag = first_with_role("tag", names) if value else None
    if value and tag:
        rest = [name for name in names if name not in (tag, value)]
        turbine = turbine_column(table, rest, config.reading.turbine_column)
        rest = [name for name in rest if name != turbine]
        unit, quality = first_with_role("unit", rest), first_with_role("quality", rest)
        return Layout(time, turbine, [value], tag, unit, quality)

    turbine = turbine_column(table, names, config.reading.turbine_column)
    quality = first_with_role("quality", names, 1)
    site = site_column(table, turbine, config.reading.site_column)
    # A flag after each tag, all under one heading, is no signal.
    flags = with_role("quality", names)
    keys = {
        *(flags if any(re.search(r" #\d+$", name) for name in flags) else ()),
        turbine,
        quality,
        None if site in config.columns else site,
        *with_role("time", names, 2),
        *with_role("turbine", names),
    }
    names = [name for name in names if name not in keys]
    known = {name for name in names if _is_known(name, config)}
    values = [
        name
        for name in names
        if (name in known and not holds_dates(table, name))
        or (holds_numbers(table.columns[name]) and not _ROW_NUMBERS.fullmatch(name))
    ]
    is_log = any(with_role(role, names, 1) for role in ("message", "component"))
    if len(values) > _NUMBERS_IN_A_LOG:  # more likely coded signals, with a column of remarks
        is_log &= any(with_role(role, names, 1) for role in ("component", "code", "end"))
    if not known and (is_log or (with_role("code", names) and with_role("end", names))):
        raise OtherContentError(
            f"{table.source}: this is an event log, not SCADA; give it as the failure or status log"
        )
    if not values:
        raise OtherContentError(f"{table.source}: no column of numbers; SCADA signals are needed")
    return Layout(time, turbine, values, quality=quality)


def _is_known(name: str, config: FarmConfig) -> bool:
    return name in config.columns or meaning_of(name).quantity != "other"


def tags_of(
    table: Table, layout: Layout, config: FarmConfig
) -> tuple[Integers, list[tuple[str, str]]]:
    """Each row's position in a list of (turbine, signal); a tag may name no turbine."""
    assert layout.tag
    codes, tags = distinct(table.columns[layout.tag])
    split = {} if layout.turbine else split_turbines([tag for tag in tags if tag], config.columns)
    if layout.turbine:  # tags may repeat the turbine of their row
        turbines = set(distinct(table.columns[layout.turbine])[1])
        split = {tag: both for tag, both in split_turbines(tags).items() if both[0] in turbines}
    pairs = [split.get(tag, ("", tag)) for tag in tags]
    if layout.unit is None:
        return codes, pairs
    unit_codes, units = distinct(table.columns[layout.unit])
    codes, combined = pd.factorize(codes * len(units) + unit_codes)
    labelled = []
    for code in combined.tolist():
        (turbine, signal), unit = pairs[code // len(units)], units[code % len(units)]
        labelled.append(
            (turbine, f"{signal} [{unit}]" if signal and unit_spelled(unit) else signal)
        )
    return codes, labelled


def bad_quality(table: Table, column: str, good: tuple[str, ...], remarks: ReadingNotes) -> Mask:
    """Rows that the historian's quality column marks as bad or uncertain."""
    codes, texts = distinct(table.columns[column])
    texts = [text.casefold() for text in texts]
    if good:
        usable = {"", *(code.casefold() for code in good)}
        return np.array([text not in usable for text in texts])[codes]
    numbers = {text: int(text) for text in texts if re.fullmatch(r"[0-9]{1,10}", text)}
    # OPC DA calls 192 to 219 good and 0 bad; OPC UA status codes call 0 good.
    is_ua = "status" in pieces(column) or any(number >= 2**30 for number in numbers.values())
    zero_is_good = is_ua and 192 not in numbers.values()

    def is_bad(text: str) -> bool:
        if text not in numbers:
            return bool(_BAD_QUALITY.search(text)) and not text.startswith(("good", "ok", "run"))
        number = numbers[text]
        return number != 0 if zero_is_good else not (number in (1, 100) or 192 <= number < 220)

    bad = [is_bad(text) for text in texts]
    if refused := sorted(text for text in numbers if is_bad(text)):
        remarks.note(
            f"quality {', '.join(refused[:5])} was taken as bad; if not, set reading.good_quality.",
            table.source,
        )
    return np.array(bad)[codes]
