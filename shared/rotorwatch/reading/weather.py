"""Reading a weather forecast."""

import re

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.reading_options import ReadingOptions
from rotorwatch.farm.signals import MEASURES
from rotorwatch.reading.frame_store import utc_index
from rotorwatch.reading.keys import scada_time_column, strays
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.units import conversion, split_unit
from rotorwatch.reading.numbers import decimal_shown, parse_numbers
from rotorwatch.reading.remarks import ReadingNotes, some
from rotorwatch.reading.sources import Source
from rotorwatch.reading.table import OtherContentError, Table
from rotorwatch.reading.tables import read_tables
from rotorwatch.reading.zones import to_utc

_WIND = re.compile(r"(?i)wind|^ws(?![a-z])")
_WAVE = re.compile(r"(?i)wave|^(hs|hm0|swh)(?![a-z])")
_NEITHER = re.compile(r"(?i)dir|gust|period|deg|angle|max|min|std|chill|temp")
_FEET = re.compile(r"(?i)(?<![a-z])(ft|feet)(?![a-z])")
_HIGHEST = {"wind_ms": MEASURES["wind_speed"].high, "wave_m": 30.0}
_LONGEST_STEP_HOURS = 24


def read_weather(source: Source, zone: str | None) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """`wind_ms` and `wave_m` by UTC hour, NaN where the file tells nothing; and notes on it."""
    remarks = ReadingNotes()
    parts: list[pd.DataFrame] = []
    passed_over = read_tables(
        [source], ReadingOptions(), remarks, lambda table: parts.append(_rows(table, zone, remarks))
    )
    if not parts:
        raise InputError(str(passed_over[0]) if passed_over else f"{source}: holds no forecast")
    for error in passed_over:
        remarks.note(f"Passed over {error}.")
    return _hourly(pd.concat(parts)), remarks.notes


def _rows(table: Table, zone: str | None, remarks: ReadingNotes) -> pd.DataFrame:
    if not len(table):
        raise OtherContentError(f"{table.source}: has no rows; a forecast needs times and winds")
    try:
        time = scada_time_column(table, ReadingOptions())
    except OtherContentError:
        raise OtherContentError(
            f"{table.source}: no time column among {some(table.columns, 8)}; call one `time`"
        ) from None
    clock = time.parse(table, None, regular=True)
    times = to_utc(clock, np.zeros(len(table), int), table, time.name, zone, remarks)
    names = [name for name in table.columns if name not in time.made_of]
    wind_ms, wave_m = _wind_and_waves(table, names, remarks)
    rows = pd.DataFrame({"wind_ms": wind_ms, "wave_m": wave_m}, utc_index(times))
    unusable = np.zeros(len(table), bool)
    for reason, bad in {
        "unreadable time": np.isnat(times) | strays(times),
        "no wind speed": np.isnan(wind_ms),
        "impossible wind or waves": ((rows < 0) | (rows > pd.Series(_HIGHEST)))
        .any(axis=1)
        .to_numpy(),
    }.items():
        table.reject(bad & ~unusable, reason, remarks)
        unusable |= bad
    if unusable.all():
        raise InputError(
            f"{table.source}: no row could be used. {' '.join(remarks.notes[-1:])} "
            "Each needs a time such as 2024-01-31 13:00 and a wind speed in m/s"
        )
    return rows[~unusable]


def _wind_and_waves(
    table: Table, names: list[str], remarks: ReadingNotes
) -> tuple[np.ndarray, np.ndarray]:
    names = [name for name in names if not _NEITHER.search(name)]
    waves = [name for name in names if _WAVE.search(name)]
    winds = [
        name
        for name in names
        if name not in waves and (meaning_of(name).quantity == "wind_speed" or _WIND.search(name))
    ]
    if not winds:
        raise OtherContentError(
            f"{table.source}: no wind speed among {some(table.columns, 8)}; "
            "call that column `wind_speed`, and give it in m/s at hub height"
        )
    if others := winds[1:] + waves[1:]:
        remarks.note(f"used {some(winds[:1] + waves[:1])}, not {some(others)}.", table.source)
    decimal = decimal_shown(table.columns[name] for name in winds + waves)

    def numbers(name: str) -> np.ndarray:
        place = f"{table.source}, column {name!r}"
        return parse_numbers(table.columns[name], decimal, place, dot_is_safe=True).values

    unit = split_unit(winds[0])[1]
    if (to_ms := conversion("wind_speed", unit, None)) is None:
        raise InputError(f"{table.source}: {winds[0]!r} is in {unit}; use m/s, km/h, mph or kn")
    wave_m = np.full(len(table), np.nan, np.float32)
    if waves:
        wave_m = numbers(waves[0]) * (0.3048 if _FEET.search(waves[0]) else 1)
    return numbers(winds[0]) * to_ms[0], wave_m


def _hourly(rows: pd.DataFrame) -> pd.DataFrame:
    """The worst of each hour. A coarser forecast's value holds for its step."""
    worst = rows.groupby(pd.DatetimeIndex(rows.index).floor("h")).max()
    hour = pd.Timedelta(hours=1)
    # Forecasts grow coarser with time, so a step is the shorter of the gaps before and after it.
    gaps = worst.index.to_series().diff()
    steps = pd.concat([gaps, gaps.shift(-1)], axis=1).min(axis=1).fillna(hour)
    held = (steps // hour).clip(upper=_LONGEST_STEP_HOURS).to_numpy(int)
    offsets = np.arange(held.sum()) - np.repeat(held.cumsum() - held, held)
    hourly = worst.loc[worst.index.repeat(held)]
    return hourly.set_axis(hourly.index + pd.to_timedelta(offsets, unit="h")).rename_axis("time")
