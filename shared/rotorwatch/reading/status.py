"""Reading the controller's status or alarm log.

Without a category, an entry is forced by a severity of fault, error or trip, or by a flag such as
FaultMsg. Lines that only quote readings are left out, and an event that was exported twice counts
once, with its last end. As in the failure log, columns with unknown headings are found by their
values.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.farm.categories import category_named
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STATUS_COLUMNS
from rotorwatch.farm.reading_options import StatusCode
from rotorwatch.reading.log import Entries, Log, Span, read_log
from rotorwatch.reading.log_columns import OFF, ON, TRUE
from rotorwatch.reading.meaning.components import component_in_text
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT
from rotorwatch.reading.meaning.words import unaccented
from rotorwatch.reading.sources import Source
from rotorwatch.reading.table import OtherContentError

_ON, _OFF = f"{ON}|true|1", f"{OFF}|false|0"
_FAULT, _STOP, _WARNING = (LOG_TEXT[kind] for kind in ("fault", "stop", "warning"))
_ROLES = ("transition", "severity", "code", "message")
_OTHER_ROLES = ("category", "component", "duration", "fault_flag", "warning_flag")
_READING = r"\d ?(?:°|º|kw\b|rpm\b|m/s|bar\b|hz\b|%|v\b)"
_EVENT = (
    r"\b(?:hot|high|low|too|max|min|over\w*|extreme|exc\w*|dev\w*|dip|open)\b|err|timeout"
    rf"|{_FAULT}|{_STOP}|{_WARNING}"
)
# IEC 61400-26-1 categories in which the turbine does not generate
_STOPPED = (
    r"forced|standby|out of|shutdown|maintenance|corrective|suspended|majeure|^(?:iano|iaong)"
)
_FORCED = r"forced|^ianofo$"
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": 3600, "hours": 3600}


def read_status(
    sources: Sequence[Source],
    config: FarmConfig,
    turbines: Sequence[str] = (),
    span: Span | None = None,
) -> Log:
    """Read a status log as STATUS_COLUMNS, its turbine names matched to `turbines`.

    An entry is a forced outage only if its category, severity, flag or the code map says so.
    """
    for code, meaning in config.reading.status_codes.items():
        if meaning.component not in (None, "", *config.components):
            raise InputError(
                f"reading.status_codes, {code!r}: unknown component {meaning.component!r}; "
                f"use one of {', '.join(config.components)}"
            )
    log = read_log(sources, config, turbines, STATUS_COLUMNS, _status, _paired, span)
    if len(log.table) and not log.table["forced"].any():
        sentence = (
            "No entry of the status log is a forced stop, so none keeps data out of training. "
            "Say which are under reading.status_codes, or name a severity in reading.log_columns."
        )
        return replace(log, notes=(*log.notes, sentence))
    return log


def _has(text: pd.Series, pattern: str) -> pd.Series:
    texts = text.drop_duplicates()  # a log repeats itself
    return text.isin(texts[texts.str.contains(pattern, case=False)])


def _status(entries: Entries) -> pd.DataFrame:
    entries.tell_by_values(_ROLES, _OTHER_ROLES)
    switch, is_off = _transitions(entries)
    graded = [name for name in entries.columns("severity") if name != switch]
    told = [name for name in entries.columns("message") if name != switch]
    only_periods = not (told or graded or entries.columns("code") or entries.columns("category"))
    only_periods &= not entries.columns("fault_flag")
    if only_periods:
        if entries.keys["end"].isna().all():
            raise OtherContentError(
                f"{entries.table.source}: no message, code or end column; "
                "name one under reading.log_columns"
            )
        entries.remarks.note("periods without a message were taken as stops.", entries.table.source)
    grade, category = entries.text(next(iter(graded), None)), entries.first("category")
    message = entries.text(next(iter(told), None))
    message = message if told else grade
    grade = grade.map({text: unaccented(text) for text in grade.unique()}).astype("str")
    position, messages = message.factorize()  # they repeat, and differ most in their readings
    worded = pd.Series(messages).str.replace(r"[\d.]+", "0", regex=True)
    worded = worded.take(position).set_axis(message.index)
    flagged = entries.first("fault_flag").str.fullmatch(TRUE, case=False)
    fault = flagged | (_has(grade, _FAULT) & ~_has(grade, r"warn|\bno(?:\b|_)|default|无"))
    stop = fault | _has(grade, _STOP) | _has(category, _FORCED)
    stop |= (grade == "") & _has(category, _STOPPED)
    stop |= only_periods
    warning = _has(grade, _WARNING) | ((grade == "") & _has(worded, _FAULT))
    warning |= entries.first("warning_flag").str.fullmatch(TRUE, case=False)
    about = (
        entries.first("component").where(lambda stated: stated != "", worded).str.replace("0", " ")
    )
    extra = entries.config.extra_components
    log = entries.keys.assign(
        end=entries.keys["end"].fillna(entries.keys["start"] + _durations(entries)),
        code=entries.first("code").str.removesuffix(".0"),
        message=message,
        severity=np.select([stop, warning], ["stop", "warning"], "info"),
        forced=_has(category, _FORCED) | _has(grade, _FORCED) | (fault & (category == "")),
        component=about.map({text: component_in_text(text, extra) for text in about.unique()}),
        category=category.map({text: category_named(text) for text in category.unique()}),
        is_off=is_off,
        is_on=~is_off & (switch is not None),
    )
    if not entries.has_end and switch is None:
        log["end"] = log["end"].fillna(_next_sound_state(log, flagged))
    # Without a code or an end, a line that only quotes readings tells of no event.
    telemetry = (log["code"] == "") & log["end"].isna() & (log["severity"] == "info")
    telemetry &= (message == "") | (_has(worded, _READING) & ~_has(worded, _EVENT))
    telemetry &= switch is None
    for key, meaning in entries.config.reading.status_codes.items():
        telemetry &= ~_apply(log, key, meaning)
    log.loc[log["forced"] & (log["category"] == ""), "category"] = "forced_outage"
    if telemetry.any():
        sentence = f"{telemetry.sum()} lines are empty or only quote readings, and were left out."
        entries.remarks.note(sentence, entries.table.source)
    return log[~telemetry]


def _next_sound_state(log: pd.DataFrame, flagged: pd.Series) -> pd.Series:
    """In a log of states, a fault lasts until the turbine's next entry that is none."""
    ordered = log.sort_values("start", kind="stable")
    sound = ordered["start"].mask(flagged)
    return sound.groupby(ordered["turbine"]).bfill().where(flagged)


def _apply(log: pd.DataFrame, key: str, meaning: StatusCode) -> pd.Series:
    """Give the entries of a code their meaning, and return which they are."""
    rows = log["code"].str.lstrip("0").eq(key.lstrip("0")) & (log["code"] != "")
    if not key.isdigit():
        rows |= log["message"].str.lower().str.startswith(key.lower())
    if meaning.forced:
        log.loc[rows, "severity"] = "stop"
    elif meaning.severity in ("info", "warning"):
        log.loc[rows, "forced"] = False
    if meaning.forced is not None or meaning.severity in ("info", "warning"):
        log.loc[
            rows & ((log["category"] == "forced_outage") != bool(meaning.forced)), "category"
        ] = ""
    for column, value in meaning.model_dump(exclude_none=True).items():
        log.loc[rows, column] = value
    return rows


def _transitions(entries: Entries) -> tuple[str | None, pd.Series]:
    """The column that says whether an alarm comes or goes, and the rows in which it goes."""
    for name in entries.columns("transition"):
        text = entries.text(name)
        is_off = text.str.fullmatch(f"(?:{_OFF})", case=False)
        names_alarm = any(n != name for n in entries.columns("code") + entries.columns("message"))
        switches = is_off | text.str.fullmatch(f"(?:{_ON})", case=False)
        if names_alarm and switches.all() and entries.keys["end"].isna().all():
            return name, is_off
    return None, pd.Series(False, entries.keys.index)


def _durations(entries: Entries) -> pd.Series:
    """Each row's duration; NaT if it is empty, or a number whose column names no unit."""
    name = next(iter(entries.columns("duration")), None)
    text = entries.text(name)
    seconds = pd.Series(np.nan, text.index)
    if name:
        clock = text.str.extract(r"^(\d{1,5}):(\d\d)(?::(\d\d))?$").astype(float)
        unit = _SECONDS.get(re.findall(r"[a-z]+", name.lower())[-1], np.nan)
        number = pd.to_numeric(text.str.replace(",", "."), errors="coerce") * unit
        seconds = (clock[0] * 3600 + clock[1] * 60 + clock[2].fillna(0)).fillna(number)
    return pd.to_timedelta(seconds.where(seconds.between(0, 1e9)).round(), unit="s").dt.as_unit(
        "us"
    )


def _paired(log: pd.DataFrame) -> pd.DataFrame:
    """End each alarm that came at the time it went. One that goes without coming is information."""
    if not log["is_off"].any():
        return log
    alarm = [log["turbine"], log["code"].where(log["code"] != "", log["message"])]
    went = log["start"].where(log["is_off"]).groupby(alarm).bfill()
    closes = log["is_off"] & log["is_on"].groupby(alarm).shift(fill_value=False)
    log = log.assign(end=log["end"].where(~log["is_on"], went))
    log.loc[log["is_off"], "severity"] = "info"
    log.loc[log["is_off"], "forced"] = False
    log.loc[log["is_off"], "category"] = ""
    return log[~closes]
