"""The terms of signal names and logs, gathered from the files in `terms`."""

import tomllib
from collections.abc import Iterator
from importlib.resources import files

_FILES: dict[str, dict[str, dict[str, str]]] = {
    file.name.removesuffix(".toml"): tomllib.loads(file.read_text("utf-8"))
    for file in sorted((files(__package__) / "terms").iterdir(), key=lambda file: file.name)
    if file.name.endswith(".toml")
}


def _entries(section: str) -> Iterator[tuple[str, str]]:
    for content in _FILES.values():
        yield from content.get(section, {}).items()


def _gathered(section: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for key, text in _entries(section):
        found.setdefault(key, []).extend(text.split())
    return found


# spelling: the words that it stands for
WORDS: dict[str, tuple[str, ...]] = {
    spelling: tuple((word or spelling).split())
    for word, others in _gathered("words").items()
    for spelling in [word, *others]
    if spelling and " " not in spelling
}
PHRASES = dict(_entries("phrases"))
SYMBOLS = dict(_entries("symbols"))
HEADINGS = _gathered("headings")
LOG_TEXT = {
    kind: "|".join(stems).replace("_", " ") for kind, stems in _gathered("log_text").items()
}
# Beside one of these, "de" is a preposition and not the drive end.
ROMANCE = frozenset(" ".join(_FILES["romance"]["words"].values()).split()) - {
    "rod",
    "vent",
    "media",
}

# Words that tell one column from another in no way.
_FILLERS = (
    "avg wtc wec wtur wmet wtrm trm ai of the in on at by value val actual latest period measured "
    "group section hor mag gr for process instant"
)
FILLERS = frozenset(_FILLERS.split())

# Letters that stand for a quantity at the start of a name, as in T_GEAR or N_GEN.
INITIALS = {"t": "temperature", "n": "speed", "v": "speed"}
