"""Turbine names: in file names, in column names, and spelled in several ways."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from rotorwatch.reading.meaning.vocabulary import WORDS
from rotorwatch.reading.meaning.words import words
from rotorwatch.reading.table import unescape

_PREFIXES = "wtg|wt|wea|wec|wka|turbine|turb|tur|t"
TURBINE_NAME = re.compile(
    rf"(?<![^\W_])(?:(?:{_PREFIXES})[ _-]?[A-Z]?\d{{1,4}}(?:[-.]\d\d?(?=[._ /]))??[a-z]?)(?![^\W_])",
    re.IGNORECASE,
)
_NUMBERED_PREFIX = re.compile(r"(.*?\d+)[ _.:/|\\-]+(\D.*)")
_PATH = re.compile(r"(.+?)\s*(?:[.:/|\\]| - )\s*(.+)")
_EDGES = " _.:/|\\-,"
_DATES = re.compile(
    r"(?<!\d)(?:\d\d[-_.]\d\d[-_.])?(?:19|20)\d\d(?:[-_.]?(?:q[1-4]|[01]\d(?:[-_.]?[0-3]\d)?))?(?!\d)"
    r"|(?<![a-z])(?:part|set|sheet|tabelle|batch|chunk|q)[ _-]?\d+|\(\d+\)",
    re.IGNORECASE,
)
_GENERIC = frozenset(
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
        "failures",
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
        "copy",
        "final",
        "new",
        "old",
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
        undated = _DATES.sub("|", stem)
        if match := TURBINE_NAME.search(undated):
            return match[0]
    for stem in stems:
        parts = re.split(r"([ _.-]+)", _DATES.sub("", stem))
        kept = [
            part + gap
            for part, gap in zip(parts[::2], [*parts[1::2], ""], strict=True)
            if part and part.lower() not in _GENERIC and not _names_signal(part, shortest=4)
        ]
        if name := "".join(kept).strip(_EDGES):
            return name
    return None


def split_turbines(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Turbine and signal of names such as `T01.Power`; empty unless most names are like that."""
    for split in (_at_turbine_name, _at_number, _at_separator):
        found = {name: parts for name in names if (parts := split(name))}
        turbines = {turbine for turbine, _ in found.values()}
        signals = {signal for _, signal in found.values()}
        repeats = len(turbines) > 1 and len(signals) < len(found)
        numbered = split is not _at_separator and (len(turbines) == 1 or split is _at_turbine_name)
        in_front = all(
            name.find(turbine) < len(name) - len(turbine) for name, (turbine, _) in found.items()
        )
        if 2 * len(found) > len(names) and (
            repeats or (numbered and (in_front or len(turbines) == 1))
        ):
            return found
    return {}


def _names_signal(text: str, shortest: int = 3) -> bool:
    return len(text) >= shortest and any(word in WORDS for word in words(text))


def _at_turbine_name(name: str) -> tuple[str, str] | None:
    match = TURBINE_NAME.search(name)
    if match is None:
        return None
    before, after = name[: match.start()].rstrip("(["), name[match.end() :].lstrip(")]")
    # What stands before the turbine is the farm, unless it is the signal.
    signal = f"{before.strip(_EDGES)} {after.strip(_EDGES)}" if _is_signal(before, after) else after
    return (match[0], signal.strip(_EDGES)) if signal.strip(_EDGES) else None


def _is_signal(before: str, after: str) -> bool:
    return not re.sub(r"[(\[].*[)\]]|(?i:avg|mean|min|max|std)", "", after).strip(_EDGES) and bool(
        before
    )


def _at_number(name: str) -> tuple[str, str] | None:
    match = _NUMBERED_PREFIX.fullmatch(name)
    if (
        match is None
        or not _names_signal(match[2], 1)
        or words(match[2])[0] in ("avg", "min", "max", "std")
    ):
        return None
    turbine = re.split(r"[.:/|\\]", match[1])[-1]
    return None if _names_signal(turbine) else (turbine, match[2])


def _at_separator(name: str) -> tuple[str, str] | None:
    match = _PATH.fullmatch(name)
    return (match[1], match[2]) if match and not _names_signal(match[1]) else None
