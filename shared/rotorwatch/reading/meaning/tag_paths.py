"""Turbines in a historian's tag paths, such as `Site.String2.K3.Average.Active Power`."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from rotorwatch.reading.meaning.components import component_named
from rotorwatch.reading.meaning.signal_names import meaning_of
from rotorwatch.reading.meaning.vocabulary import WORDS
from rotorwatch.reading.meaning.words import words

Path = tuple[str, ...]

# The slash of "m/s" parts no levels.
_SEPARATORS = r"(?:[.:|\\]|/(?![sh]\b|min\b))+", r"[_.:|\\]+|/(?![sh]\b|min\b)"
_MANY_OF_EACH = {"blade", "grid", "pitch", "phase", "temperature"}  # in one turbine


def split_paths(
    names: Sequence[str], is_turbine: Callable[[str], object]
) -> dict[str, tuple[str, str]]:
    """Turbine and signal of each name, parted at the level that tells equal signals apart.

    Args:
        names: The headings or tags of one table.
        is_turbine: Whether a level is spelled like a turbine's name, which settles the matter.

    Returns:
        Empty if no signal repeats. A name that several sites use gets its site before it.
    """
    for separator in _SEPARATORS:
        paths = {name: tuple(re.split(separator, name)) for name in names}
        deep = [path for path in paths.values() if len(path) > 2]
        if 2 * len(deep) <= len(names):
            continue
        turbines = _named(_turbine_paths(deep, is_turbine, separator is _SEPARATORS[0]))
        split = {}
        for name, path in paths.items():
            if depth := next((n for n in range(1, len(path)) if path[:n] in turbines), None):
                split[name] = turbines[path[:depth]], re.split(separator, name, maxsplit=depth)[-1]
        if len(turbines) > 1:
            return split
    return {}


def _turbine_paths(
    paths: Sequence[Path], is_turbine: Callable[[str], object], any_signal: bool
) -> set[Path]:
    """The paths down to each turbine. They are told from power, of which a turbine has one."""
    told = [path for path in paths if meaning_of(" ".join(path[-3:])).quantity == "power"]
    told = told or [path for path in paths if meaning_of(path[-1]).quantity == "power"]
    if not told and any_signal:
        commonest = Counter(path[-1] for path in paths).most_common(1)[0][0]
        told = [path for path in paths if path[-1] == commonest and _names_signal(commonest)]
    levels: dict[Path, set[str]] = defaultdict(set)  # by all that follows them
    for path in told:
        for n in range(len(path) - 1):
            levels[path[n + 1 :]].add(path[n])
    turbines = set()
    for path in told:
        upward = range(len(path) - 2, -1, -1)
        varying = [n for n in upward if len(levels[path[n + 1 :]]) > 1 and _may_be_turbine(path, n)]
        choices = (
            *(n for n in upward if is_turbine(path[n])),
            *(n for n in varying[:2] if re.search(r"\d", path[n])),
            *varying,
        )
        if choices:
            turbines.add(path[: choices[0] + 1])
    return turbines


def _names_signal(level: str) -> bool:
    return not WORDS.keys().isdisjoint(words(level))


def _may_be_turbine(path: Path, n: int) -> bool:
    above = words(path[n - 1]) if n else ()
    is_part = bool(above and component_named(above)) or not _MANY_OF_EACH.isdisjoint(above)
    return not is_part and not _names_signal(path[n])


def _named(turbines: set[Path]) -> dict[Path, str]:
    """Each turbine's name: its last level, with as few others as make the names differ."""
    depth = max(map(len, turbines), default=0)
    for levels in [], *([n] for n in range(depth - 1)):
        names = {p: " ".join([*(p[n] for n in levels if n < len(p) - 1), p[-1]]) for p in turbines}
        if len(set(names.values())) == len(turbines):
            return names
    return {path: " ".join(filter(None, path)) for path in turbines}
