"""Turbine names: in file names, in column names, and spelled in several ways."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence

from rotorwatch.reading.meaning.components import component_named
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.tag_paths import split_paths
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
_LAST_NUMBER = re.compile(r"(.*?[^ _.#-])[ _.#-]*(?<!\d)(\d+)(\D*)")
_RUNNING_NUMBER = re.compile(r"(.+?) ?[(\uff08](\d+)[)\uff09]")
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
    stems = list(map(_stem, places))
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


def place_words(places: Sequence[str]) -> list[str]:
    """What the names of a table's folders, file and sheet say, other than dates and contents."""
    text = " ".join(_DATES.sub(" ", _stem(place)) for place in reversed(places))
    return [part for part in re.findall(r"[^ _.-]+", text) if not _is_content(part)]


def _stem(place: str) -> str:
    return re.sub(r"(\.[A-Za-z]\w{1,6})+$", "", place)


def _is_content(part: str) -> bool:
    return part.lower() in _CONTENTS or (len(part) > 3 and _CONTENTS.issuperset(words(part)))


def split_turbines(
    names: Sequence[str], configured: Collection[str] = ()
) -> dict[str, tuple[str, str]]:
    """Turbine and signal of names such as `T01.Power`; empty unless most names are like that."""
    by_form, by_level = (
        _split_by_form(names, configured),
        split_paths(names, TURBINE_NAME.fullmatch),
    )
    # A level above the turbines, such as a site or a cable string, lumps several together.
    lumps = len({turbine for turbine, _ in by_level.values()}) > len(
        {t for t, _ in by_form.values()}
    )
    is_most = 2 * len(by_level) > len(names) and not _are_sensors(by_level, names)
    return by_level if lumps and is_most else by_form


def _are_sensors(split: Mapping[str, tuple[str, str]], names: Sequence[str]) -> bool:
    """Whether the supposed turbines are the numbered sensors of one, as `part7_temperature` is."""
    if any(TURBINE_NAME.search(turbine) for turbine, _ in split.values()):
        return False
    meanings = [meaning_of(signal) for signal in {signal for _, signal in split.values()}]
    if any(meaning.quantity == "power" for meaning in meanings):
        return False
    beside = (meaning_of(name) for name in names if name not in split)
    has_one_power = any(meaning.quantity == "power" and meaning.doubt <= 0 for meaning in beside)
    return has_one_power or all(meaning.signal == "temperature" for meaning in meanings)


def _split_by_form(names: Sequence[str], configured: Collection[str]) -> dict[str, tuple[str, str]]:
    for split in (_at_turbine_name, _at_number, _at_separator, _at_suffix):
        found = {name: parts for name in names if (parts := split(name))}
        turbines = {turbine for turbine, _ in found.values()}
        repeats = len(turbines) > 1 and len({signal for _, signal in found.values()}) < len(found)
        # A batch of one row shows no repeats, so there the form of the name must be enough.
        telling = split is _at_turbine_name or (
            split is _at_number and (len(turbines) == 1 or all(map(_PATH.fullmatch, found)))
        )
        if 2 * len(found) > len(names) and (repeats or telling) and not _are_sensors(found, names):
            return found
    return _at_repeated_number(names, configured)


def _at_repeated_number(
    names: Sequence[str], configured: Collection[str]
) -> dict[str, tuple[str, str]]:
    """A number is a turbine's if the same signals repeat for each, and power is among them."""
    matches = {name: match for name in names if (match := _LAST_NUMBER.fullmatch(name))}
    found = {name: (match[2], match[1] + match[3]) for name, match in matches.items()}
    if any(name in configured for name in found):
        return {}
    # Of repeated headings, the first has no number, and the next ends in ".1" or " #2".
    stems, lowest = {s for _, s in found.values()}, min((n for n, _ in found.values()), default="")
    if lowest in ("1", "2") and all(re.search(r"(?:\.| #)\d+$", name) for name in found):
        found |= {name: (str(int(lowest) - 1), name) for name in names if name in stems}
    if 2 * len(found) <= len(names):
        return {}
    numbers: dict[str, set[str]] = {}
    for number, signal in found.values():
        numbers.setdefault(signal, set()).add(number)
    powers = [own for signal, own in numbers.items() if meaning_of(signal).quantity == "power"]
    turbines = max(powers, key=len, default=set())
    alike = sum(own <= turbines and 2 * len(own) > len(turbines) for own in numbers.values())
    if len(turbines) > 1 and alike >= 2:
        found = {name: parts for name, parts in found.items() if parts[0] in turbines}
        return found if 2 * len(found) > len(names) else {}
    # Once a farm's signals are known so, a batch need not hold its power.
    is_known = all(signal in configured and len(own) > 1 for signal, own in numbers.items())
    return found if is_known and len(found) == len(names) else {}


def without_running_numbers(
    names: Mapping[str, tuple[str, str]], configured: Collection[str]
) -> dict[str, str]:
    """The signal of each (turbine, signal), less a "(7)" that only counts the export's columns."""
    signals = {name: signal for name, (_, signal) in names.items()}
    found = {name: m for name, text in signals.items() if (m := _RUNNING_NUMBER.fullmatch(text))}
    numbers = {match[2] for match in found.values()}
    sensors = {(names[name][0], match[1]) for name, match in found.items()}
    if 2 * len(found) <= len(names) or not len(numbers) == len(sensors) == len(found):
        return signals
    return signals | {name: m[1] for name, m in found.items() if m[0] not in configured}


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
