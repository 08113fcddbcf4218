"""Reading SCADA: tables to samples, columns to signals, and all of a turbine into one frame."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pandas as pd
import pyarrow as pa

from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import typed_table
from rotorwatch.farm.signals import Signal
from rotorwatch.parallel import in_parallel
from rotorwatch.reading import limits
from rotorwatch.reading.joining import Feed, JoinedTurbines
from rotorwatch.reading.meaning.signal_names import is_statistic
from rotorwatch.reading.meaning.units import PER_STEP, conversion, units_of
from rotorwatch.reading.remarks import ReadingNotes, rejected_table
from rotorwatch.reading.scada import Scada
from rotorwatch.reading.scada_parts import Losses, ScadaParts
from rotorwatch.reading.sources import Payload, Source
from rotorwatch.reading.unit_guess import thousandfold_change

_QUALITY_COLUMNS = {"turbine": "str", "signal": "str", "reason": "str", "samples": "int64"}


def read_scada(sources: Sequence[Source], config: FarmConfig, *, keep_other: bool = False) -> Scada:
    """Read files, folders, frames or payloads as one farm's SCADA.

    Columns of quantity "other" are loaded only with `keep_other`, or if a rule reads them. Payloads
    whose rows are all rejected give no turbines rather than an error, so that a sender does not
    retry them for ever.
    """
    in_rules = config.signals_in_rules

    def is_kept(signal: Signal | None) -> bool:
        return bool(
            signal and (keep_other or signal.quantity != "other" or signal.signal in in_rules)
        )

    def wanted(name: str) -> bool:
        if name not in config.columns:
            return keep_other or name in in_rules or not is_statistic(name)
        return is_kept(config.columns[name])

    read = ScadaParts(sources, config, wanted)
    remarks = read.remarks
    if not read.parts and not (remarks.rejected and all(isinstance(s, Payload) for s in sources)):
        raise InputError(_why_nothing(read.passed_over, remarks))
    columns = read.mapping()
    feeds = _feeds({name: each for name, each in columns.items() if is_kept(each)}, config)
    lost: Losses = Counter()
    for (turbine, column, reason), count in read.lost.items():
        if not column or column in feeds:
            lost[turbine, column and feeds[column].signal, reason] += count
    signals = sorted({feeds[name].signal for name in read.survey.columns if name in feeds})
    powers = {s.signal for s in columns.values() if s and s.quantity == "power"} & set(signals)
    joined = JoinedTurbines(read.frames, read.turbines, feeds, signals)
    kept: dict[str, pd.DataFrame] = {}

    def check(turbine: str) -> tuple[Losses, list[str]]:
        whole = read.frames.is_in_memory
        frame, own, notes = joined.join(turbine, signals if whole else sorted(powers))
        if whole:
            kept[turbine] = frame
        elif own or not powers:  # rows repeat, or may, and are counted by signal
            _, own, notes = joined.join(turbine, signals)
        return own, notes + [
            f"power rises or falls a thousandfold on {change:%Y-%m-%d}, as between W, kW and "
            "MW; put the unit in each file's column name, as in 'Power [MW]'."
            for change in filter(None, (thousandfold_change(frame[name]) for name in powers))
        ]

    for turbine, (own, notes) in zip(joined, in_parallel(check, joined), strict=True):
        lost.update(own)
        for note in notes:
            remarks.note(note, turbine)
    pa.default_memory_pool().release_unused()  # Arrow would keep its buffers for the next file
    first, last = read.survey.span
    _check_span(first, last)

    counts = [(*key, count) for key, count in sorted(lost.items()) if count]
    return Scada(
        dict(sorted(kept.items())) or joined,
        config.model_copy(update={"columns": columns, "reading": read.options}),
        typed_table(counts, _QUALITY_COLUMNS),
        remarks.notes + _loss_notes(lost),
        rejected_table(remarks.rejected),
        (first, last) if first and last else None,
    )


def _why_nothing(passed_over: Sequence[InputError], remarks: ReadingNotes) -> str:
    if remarks.rejected:
        source, row, reason, text = remarks.rejected[0]
        return (
            f"{source}: no row could be used. Row {row}: {reason}: {text[:120]!r}. Each row needs "
            "a cell per column, a turbine and a time such as 2024-01-31 13:10"
        )
    if passed_over:
        return "\n".join(str(error) for error in passed_over[:5])
    return " ".join([*remarks.notes, "No SCADA found; give a table of times and signals"])


def _feeds(columns: Mapping[str, Signal | None], config: FarmConfig) -> dict[str, Feed]:
    feeds = {}
    for name, signal in columns.items():
        if signal:
            found = conversion(signal.quantity, signal.unit, config.rated_power_kw)
            if found is None:
                units = (f"{u}/10min" if u.endswith("Wh") else u for u in units_of(signal.quantity))
                raise InputError(
                    f"column {name!r}: {signal.unit!r} is no unit of {signal.quantity}; "
                    f"use one of {', '.join(units)}"
                )
            feeds[name] = Feed(signal.signal, *found, signal.unit.endswith(PER_STEP))
    return feeds


def _check_span(first: pd.Timestamp | None, last: pd.Timestamp | None) -> None:
    if first and last and last.year - first.year > limits.SPAN_YEARS:
        raise InputError(
            f"the data runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, beyond the limit of "
            f"{limits.SPAN_YEARS} years; remove the rows with wrong dates"
        )


def _loss_notes(lost: Losses) -> tuple[str, ...]:
    sentences = {
        "not_a_number": "Cells that hold no number, left empty: {}.",
        "missing_marker": "Markers such as -9999, left empty: {}.",
        "bad_quality": "Values of bad quality, left empty: {}.",
        "conflicting_duplicate": "Values given twice and differently, of which the last was kept: "
        "{}.",
    }
    totals: Counter[str] = Counter()
    for (_, _, reason), count in lost.items():
        totals[reason] += count
    return tuple(
        text.format(totals[reason]) for reason, text in sentences.items() if totals[reason]
    )
