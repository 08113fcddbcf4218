"""Turbine names: in file names, in column names, and spelled in several ways."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from rotorwatch.reading.meaning.components import component_named
from rotorwatch.reading.meaning.vocabulary import WORDS
from rotorwatch.reading.meaning.words import words
from rotorwatch.reading.table import unescape

_PREFIXES = "wtg|wt|wea|wec|wka|turbine|turb|tur|t"
TURBINE_NAME = re.compile(
    rf"(?<![^\W_])(?:{_PREFIXES})[ _-]?[A-Z]?\d{{1,4}}[a-z]?(?![^\W_])",
    re.IGNORECASE,
)
_NUMBERED_PREFIX = re.compile(r"(.*?\d+)[ _.:/|\\-]+(\D.*)")
_NUMBERED_SUFFIX = re.compile(r"(.+?)[ _.:/|(\[-]+([A-Z]{1,4}\d{2,})[)\]]?")
_PATH = re.compile(r"(.+?)\s*(?:[.:/|\\]| - )\s*(.+)")
_QUALIFIERS = r"[(\[].*[)\]]|(?i:avg|mean|min|max|std\w*)"
_EDGES = " _.:/|\\-,"
_DATES = re.compile(
    r"(?<![^\W_])(?:\d\d[-_.]\d\d[-_.])?(?:19|20)\d\d"
    r"(?:[-_.]?(?:q[1-4]|[01]\d(?:[-_.]?[0-3]\d)?))?(?!\d)"
    r"|(?<![a-z])(?:part|set|sheet|tabelle|batch|chunk)[ _-]?\d+|\(\d+\)|\d+[ _-]?min",
    re.IGNORECASE,
)
# What a file is called after, when not after its turbine
_CONTENTS = frozenset(
    [
        "scada",
        "data",
        "export",
        "turbine",
        "turbines",
        "signals",
        "raw",
        "table",
        "log",
        "logs",
        "events",
        "alarms",
        "status",
        "failures",
        "temperature",
        "power",
        "production",
        "grid",
        "electrical",
        "weather",
        "met",
        "operation",
        "gearbox",
        "generator",
        "converter",
        "transformer",
        "hydraulics",
        "speed",
        "ambient",
        "avg",
        "copy",
        "final",
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
        "jan",
        "feb",
        "mar",
        "apr",
        "jun",
        "jul",
        "aug",
        "sep",
        "oct",
        "nov",
        "dec",
    ]
)


def _key(name: str) -> tuple[str, ...]:
    parts = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", name).casefold())
    return tuple(part.lstrip("0") for part in parts) or (name,)


def _number(name: str) -> tuple[str, ...]:
    """The key without a leading word that only says "turbine"."""
    key = _key(name)
    return key[1:] if len(key) > 1 and re.fullmatch(_PREFIXES, key[0]) else key


class TurbineNames:
    """Gives one name to spellings that differ in case, spacing or leading zeros."""

    def __init__(self, aliases: Mapping[str, str], known: Iterable[str] = ()) -> None:
        self._aliases = {_key(name): meant for name, meant in aliases.items()}
        self._known = tuple(known)
        self._spellings = {_key(name): name for name in self._known}

    def __call__(self, text: str) -> str:
        """The name to use; empty if the text is none."""
        name = unescape(" ".join(text.split()))
        name = re.sub(r"^(\d+)\.0$", r"\1", name)
        if name.casefold() in ("", "-", "nan", "null", "none", "n/a", "#n/a"):
            return ""
        name = self._aliases.get(_key(name), name)
        if name in self._known:
            return name
        if _key(name) not in self._spellings:
            alike = [known for known in self._known if _number(known) == _number(name)]
            self._spellings[_key(name)] = alike[0] if len(alike) == 1 else name
        return self._spellings[_key(name)]


def turbine_of_place(places: Sequence[str]) -> str | None:
    """The turbine that a sheet, file or folder is named after."""
    stems = [re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", place) for place in places]
    for stem in stems:
        if partition := re.fullmatch(r"(?i)(?:turbine|wtg|asset)\w*=(.+)", stem):
            return partition[1]
        if match := TURBINE_NAME.search(_DATES.sub("|", stem)):
            return match[0]
    for stem in stems:
        for stretch in _DATES.split(stem):
            parts = re.findall(r"([^ _.-]+)([ _.-]*)", stretch)
            kept = (part + gap for part, gap in parts if not _is_content(part))
            if name := "".join(kept).strip(_EDGES):
                return name
    return None


def _is_content(part: str) -> bool:
    return part.lower() in _CONTENTS or (len(part) > 3 and _CONTENTS.issuperset(words(part)))


def split_turbines(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Turbine and signal of names such as `T01.Power`; empty unless most names are like that."""
    for split in (_at_turbine_name, _at_number, _at_separator, _at_suffix):
        found = {name: parts for name in names if (parts := split(name))}
        turbines = {turbine for turbine, _ in found.values()}
        repeats = len(turbines) > 1 and len({signal for _, signal in found.values()}) < len(found)
        # A batch of one row shows no repeats, so there the form of the name must be enough.
        telling = split is _at_turbine_name or (
            split is _at_number and (len(turbines) == 1 or all(map(_PATH.fullmatch, found)))
        )
        if 2 * len(found) > len(names) and (repeats or telling):
            return found
    return {}


def _names_signal(text: str) -> bool:
    return any(word in WORDS for word in words(text))


def _at_turbine_name(name: str) -> tuple[str, str] | None:
    match = TURBINE_NAME.search(name)
    if match is None:
        return None
    before = name[: match.start()].rstrip(_EDGES + "([")
    after = name[match.end() :].lstrip(_EDGES + ")]")
    if _names_signal(before) and re.fullmatch(r"[Tt]\d", match[0]):
        return None  # as in "Gear oil T1": a sensor's number
    # What stands before the turbine is the farm, unless the rest says too little.
    is_signal = component_named(words(before)) or not re.sub(_QUALIFIERS, "", after).strip(_EDGES)
    signal = f"{before} {after}".strip() if is_signal else after
    return (match[0], signal) if signal else None


def _at_number(name: str) -> tuple[str, str] | None:
    match = _NUMBERED_PREFIX.fullmatch(name)
    if match is None or not re.sub(_QUALIFIERS, "", match[2]).strip(_EDGES):
        return None
    turbine = re.split(r"[.:/|\\]", match[1])[-1]
    is_sensor = _names_signal(match[1] if turbine.isdigit() else turbine)
    return None if is_sensor else (turbine, match[2])


def _at_separator(name: str) -> tuple[str, str] | None:
    match = _PATH.fullmatch(name)
    return (match[1], match[2]) if match and not _names_signal(match[1]) else None


def _at_suffix(name: str) -> tuple[str, str] | None:
    match = _NUMBERED_SUFFIX.fullmatch(name)
    return (match[2], match[1]) if match and not _names_signal(match[2]) else None
