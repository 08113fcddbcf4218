"""The category of each entry of the status log, and the cause that its loss is put down to."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache

import pandas as pd

from rotorwatch.cleaning.stops import MESSAGE
from rotorwatch.farm.logs import without_readings
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT

# The standard's optional part of "out of environmental specification". It is no stop, and is
# available in every view.
CALM = "calm"
WEATHER = "out_of_environmental_specification"

_ICE = r"ice\b|icing|iced"
_CURTAILED = r"curtail|noise|shadow|bats?\b|grid operator|park (?:control|master)|sector manag"
_LOW_WIND = r"(?:low|no|lack of|insufficient) wind|wind(?: speed)? (?:<|too low|low|below)|calm"
_HIGH_WIND = r"storm|(?:high|max\S*|extreme) wind|wind(?: speed)? (?:>|too high|high|above)"
_BY_HAND = r"manual|remote stop|pause over"
# Beginnings of words in a message. The first that fits counts.
_WORDED = (
    ("out_of_electrical_specification", r"(?:grid|mains) (?:loss|fail|fault|error|outage|drop)"),
    ("", rf"{LOG_TEXT['fault']}|fail|defect"),  # "untwisting error" is no routine
    ("requested_shutdown", _CURTAILED),
    ("technical_standby", r"\w*untwist|\w*unwind|(?:battery|self|accumulator|brake).?test"),
    ("planned_corrective_action", r"planned (?:repair|replac)|retrofit"),
    ("scheduled_maintenance", rf"maintenance|service|keyboard|on.site|{LOG_TEXT['routine']}"),
    ("requested_shutdown", f"{_BY_HAND}|{LOG_TEXT['deliberate']}"),
    (CALM, _LOW_WIND),
    (WEATHER, f"{_HIGH_WIND}|{_ICE}"),
)
_CAUSES = {
    "partial_performance": "derating",
    "ready_standby": "curtailment",
    "technical_standby": "maintenance",
    WEATHER: "storm",
    "requested_shutdown": "curtailment",
    "out_of_electrical_specification": "curtailment",
    "scheduled_maintenance": "maintenance",
    "planned_corrective_action": "maintenance",
    "forced_outage": "stops",
    "suspended": "stops",
    "force_majeure": "storm",
}


def categorised(status: pd.DataFrame, codes: Mapping[str, str]) -> pd.DataFrame:
    """Choose the entries that can stop a turbine or name a stop, and give each its category.

    A person's choice for the code comes first, then the log's own category, then the message.
    A stop of which none of them tells is a forced outage.

    Args:
        status: The status log.
        codes: Categories by code, or by start of message.

    Returns:
        Those rows in order of time, with `is_stop`. The `category` of a mere warning is empty.
    """
    log = status[status["message"] != MESSAGE]  # cleaning's own guesses are no evidence
    is_stop = (log["severity"] == "stop") | log["forced"]
    worded = _of_each(log["message"], _category_in_words)
    stated = log["category"].mask(log["forced"] & (log["category"] == ""), "forced_outage")
    category = stated.where(stated != "", worded).mask((stated == WEATHER) & (worded == CALM), CALM)
    for key, chosen in sorted(codes.items(), key=lambda item: len(item[0])):
        category = category.mask(has_code(log, key), chosen)
    category = category.mask(is_stop & (category == ""), "forced_outage")
    category = category.mask(~is_stop & (category == "full_performance"), "")
    may_name = (log["severity"] == "warning") | (log["end"].notna() & (stated == ""))
    entries = log.assign(category=category, is_stop=is_stop)[(category != "") | may_name]
    return entries.sort_values("start", kind="stable")


def has_code(log: pd.DataFrame, key: str) -> pd.Series:
    """Which rows have this code, or a message that starts so, whatever readings it quotes."""
    rows = log["code"].str.lstrip("0").eq(key.lstrip("0")) & (log["code"] != "")
    if key.isdigit():
        return rows
    plain = _of_each(log["message"], without_readings).str.lower()
    return rows | plain.str.startswith(without_readings(key).lower())


def stop_names(stops: pd.DataFrame) -> pd.Series:
    """What each stop recurs under: its code, or else its message without the readings."""
    return stops["code"].where(stops["code"] != "", _of_each(stops["message"], without_readings))


@lru_cache(maxsize=2**14)
def cause_of(category: str, message: str) -> str:
    """The column of energy.csv that takes the loss; empty if the category loses nothing."""
    if category in (WEATHER, "partial_performance") and _says(message, _ICE):
        return "icing"
    if category == "partial_performance" and _says(message, _CURTAILED):
        return "curtailment"
    if category == "requested_shutdown" and _says(message, _BY_HAND):
        return "maintenance"
    return _CAUSES.get(category, "")


@lru_cache(maxsize=2**14)
def names_bad_weather(message: str) -> bool:
    return _says(message, rf"{_HIGH_WIND}|{_ICE}|temp|cold|lightning")


@lru_cache(maxsize=2**14)
def _category_in_words(message: str) -> str:
    return next((category for category, terms in _WORDED if _says(message, terms)), "")


def _says(message: str, terms: str) -> bool:
    return re.search(rf"(?i)\b(?:{terms})", message) is not None


def _of_each(texts: pd.Series, function: Callable[[str], str]) -> pd.Series:
    """A log repeats itself, so each text is looked at once."""
    which, distinct = pd.factorize(texts)
    return pd.Series(pd.array([function(text) for text in distinct], "str")[which], texts.index)
