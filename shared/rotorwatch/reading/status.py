"""Reading the controller's status or alarm log.

Without a category, an entry is forced by a severity of fault, error or trip, or by a flag such as
FaultMsg, unless that is the same for all manner of entries. Lines that only quote readings are left
out, and an event that was exported twice counts once, with its last end. As in the failure log,
columns with unknown headings are found by their values.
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
from rotorwatch.reading.log_columns import FALSE, OFF, ON, TRUE
from rotorwatch.reading.log_kind import looks_like_repairs
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT
from rotorwatch.reading.meaning.words import unaccented
from rotorwatch.reading.sources import Source
from rotorwatch.reading.table import OtherContentError

_ON, _OFF = f"{ON}|{TRUE}", f"{OFF}|{FALSE}"
_FAULT, _STOP, _WARNING = (LOG_TEXT[kind] for kind in ("fault", "stop", "warning"))
_ROLES = ("transition", "severity", "code", "message", "component")
_FLAGS = ("fault_flag", "stop_flag", "running_flag", "warning_flag")
_OTHER_ROLES = ("category", "duration", *_FLAGS)
_KINDS_THAT_DIFFER = 3  # a log of so many different alarms has some that stop nothing
_SWITCHED = re.compile(
    rf"(?i)(?P<alarm>.{{1,200}}?) ?(?::| -|[(\[]) ?(?:(?P<on>{ON})|(?P<off>{OFF}))[)\]]?"
)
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
    position, texts = text.factorize()  # a log repeats itself
    has = pd.Series(texts, dtype="str").str.contains(pattern, case=False)
    return pd.Series(np.asarray(has)[position], text.index)


def _is(text: pd.Series, pattern: str) -> pd.Series:
    return _has(text, f"^(?:{pattern})$")


def _status(entries: Entries) -> pd.DataFrame:
    entries.tell_by_values(_ROLES, _OTHER_ROLES)
    if looks_like_repairs(entries):
        sentence = "this looks like a log of repairs, which count only if given as the failure log."
        entries.remarks.note(sentence, entries.table.source)
    switch, is_on, is_off = _transitions(entries)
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
    message = entries.take(next(iter(told or graded), None))
    if switch is None and told and not entries.has_end:
        message, is_on, is_off = _switched_in_words(message)
    grade, category, flag = (
        _telling(entries, names, message)
        for names in (graded, entries.columns("category"), entries.columns("fault_flag"))
    )
    grade = grade.map({text: unaccented(text) for text in grade.unique()}).astype("str")
    position, messages = message.factorize()  # they repeat, and differ most in their readings
    worded = pd.Series(messages).str.replace(r"[\d.]+", "0", regex=True)
    worded, lettered = (
        each.take(position).set_axis(message.index)
        for each in (worded, worded.str.replace("0", " "))
    )
    flagged = _is(flag, TRUE)
    fault = flagged | (_has(grade, _FAULT) & ~_has(grade, r"warn|\bno(?:\b|_)|default|无"))
    stop = fault | _has(grade, _STOP) | _has(category, _FORCED)
    stop |= (grade == "") & _has(category, _STOPPED)
    stop |= only_periods | _is(entries.first("stop_flag"), TRUE)
    stop |= _is(entries.first("running_flag"), FALSE)
    warning = _has(grade, _WARNING) | ((grade == "") & _has(worded, _FAULT))
    warning |= _is(entries.first("warning_flag"), TRUE)
    log = entries.keys.assign(
        end=entries.keys["end"].fillna(entries.keys["start"] + _durations(entries)),
        code=entries.first("code").str.removesuffix(".0"),
        message=message,
        severity=np.select([stop, warning], ["stop", "warning"], "info"),
        forced=_has(category, _FORCED) | _has(grade, _FORCED) | (fault & (category == "")),
        component=entries.components(lettered)[0],
        category=category.map({text: category_named(text) for text in category.unique()}),
        is_off=is_off,
        is_on=is_on,
    )
    if not entries.has_end and switch is None and not is_on.any():
        log["end"] = log["end"].fillna(_next_sound_state(log, flagged))
    # Without a code or an end, a line that only quotes readings tells of no event.
    telemetry = (log["code"] == "") & log["end"].isna() & (log["severity"] == "info")
    telemetry &= (message == "") | (_has(worded, _READING) & ~_has(worded, _EVENT))
    telemetry &= ~is_on & ~is_off
    for key, meaning in entries.config.reading.status_codes.items():
        telemetry &= ~_apply(log, key, meaning)
    log.loc[log["forced"] & (log["category"] == ""), "category"] = "forced_outage"
    if telemetry.any():
        sentence = f"{telemetry.sum()} lines are empty or only quote readings, and were left out."
        entries.remarks.note(sentence, entries.table.source)
    return log[~telemetry]


def _telling(entries: Entries, names: list[str], message: pd.Series) -> pd.Series:
    """The first of these columns that tells entries apart. One that calls all a fault does not."""
    texts = {name: entries.text(name) for name in names}
    if varying := [name for name, text in texts.items() if text.nunique() > 1]:
        return entries.take(varying[0])
    if not names:
        return entries.text(None)
    name, label = names[0], texts[names[0]].iloc[0]
    is_fault = re.search(f"(?i){_FAULT}|{_FORCED}|^(?:{TRUE})$", unaccented(label))
    chosen = entries.config.reading.log_columns.values()
    # What `convert` wrote, or `push` sends a part at a time, has been judged as a whole.
    is_ours = STATUS_COLUMNS.keys() >= entries.table.columns.keys() >= {"end", "code", "component"}
    if is_fault and name not in chosen and not is_ours:
        kinds = max(message.nunique(), entries.first("code").nunique())
        has_harmless = entries.says(message, "normal") | entries.says(message, "deliberate")
        has_harmless &= ~entries.says(message, "fault")
        # A list of nothing but forced outages is a usual export, and says so in these words.
        is_mixed = kinds >= _KINDS_THAT_DIFFER and not re.search(
            f"(?i){_FORCED}", f"{name} {label}"
        )
        if is_mixed or (kinds > 1 and has_harmless.any()):
            entries.used.add(name)
            entries.remarks.note(
                f"column {name!r} says {label!r} of every entry, so it was not used. If all are "
                "forced stops, name it as severity under reading.log_columns.",
                entries.table.source,
            )
            return entries.text(None)
    return entries.take(name)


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


def _transitions(entries: Entries) -> tuple[str | None, pd.Series, pd.Series]:
    """The column that switches alarms, and the rows in which one comes and in which one goes.

    Other events may stand between those. Under an unknown heading, a column of yes and no is the
    switch if an alarm's "no" mostly follows its "yes".
    """
    titled = entries.columns("transition")
    flags = [n for n in entries.unused([*_ROLES, *_OTHER_ROLES]) if entries.is_flag(n)]
    for name in (*titled, *flags) if entries.keys["end"].isna().all() else ():
        alarms = [n for n in entries.columns("code") + entries.columns("message") if n != name]
        text = entries.text(name)
        is_on, is_off = _is(text, _ON), _is(text, _OFF)
        if not alarms or not (is_on | is_off).any():
            continue
        switches = entries.keys.assign(alarm=entries.text(alarms[0]), on=is_on)[is_on | is_off]
        switches = switches.sort_values("start", kind="stable")
        by_alarm = switches.groupby(["turbine", "alarm"])["on"]
        goes = ~switches["on"] & by_alarm.transform("any")  # other events may all say "no"
        alternates = by_alarm.shift(fill_value=False)[goes].mean() > 0.5
        if alternates or (name in titled and (is_on | is_off).all()):
            entries.used.add(name)
            return name, is_on, is_off
    nowhere = pd.Series(False, entries.keys.index)
    return None, nowhere, nowhere


def _switched_in_words(message: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Each message without its switch, and the rows in which an alarm comes and goes.

    "Oil hot: ON" counts only beside "Oil hot: OFF". "Heater on" is a state, and has no such mark.
    """
    position, texts = message.factorize()
    parts = [_SWITCHED.fullmatch(str(text)) for text in texts.tolist()]
    on, off = ({p["alarm"] for p in parts if p and p[side]} for side in ("on", "off"))
    parts = [part if part and part["alarm"] in on & off else None for part in parts]
    is_on, is_off = (
        pd.Series(np.array([bool(part and part[side]) for part in parts])[position])
        for side in ("on", "off")
    )
    if is_on.any():
        alarms = [part["alarm"] if part else text for part, text in zip(parts, texts, strict=True)]
        message = pd.Series(pd.array(alarms, "str").take(position))
    return message, is_on, is_off


def _durations(entries: Entries) -> pd.Series:
    """Each row's duration; NaT if it is empty, or a number whose column names no unit."""
    name = next(iter(entries.columns("duration")), None)
    text = entries.take(name)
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
    is_up = log["is_on"].astype(float).where(log["is_on"] | log["is_off"])  # other events between
    closes = log["is_off"] & (is_up.groupby(alarm).ffill().groupby(alarm).shift() == 1)
    log = log.assign(end=log["end"].where(~log["is_on"], went))
    log.loc[log["is_off"], "severity"] = "info"
    log.loc[log["is_off"], "forced"] = False
    log.loc[log["is_off"], "category"] = ""
    return log[~closes]
