"""What a farm's columns mean by their names, given its configuration."""

from collections.abc import Collection

from rotorwatch.farm.config import FarmConfig
from rotorwatch.reading.meaning.signal_names import Meaning, maximum_of, meaning_of
from rotorwatch.reading.meaning.units import split_unit
from rotorwatch.reading.meaning.words import translated


def named_meaning(name: str, config: FarmConfig) -> Meaning:
    return meaning_of(_in_english(name, config), config.extra_components)


def maxima_to_use(names: Collection[str], config: FarmConfig) -> dict[str, Meaning]:
    """The new columns of maxima that have no average, here or in the configuration."""
    maxima = {
        name: meaning
        for name in names
        if name not in config.columns
        and (meaning := maximum_of(_in_english(name, config), config.extra_components))
    }
    if not maxima:
        return {}
    averages = [named_meaning(name, config) for name in (*names, *config.columns)]
    taken = {meaning.signal for meaning in averages} | config.signals.keys()
    # A condition keeps its first column, so a batch of single tags must not settle it.
    is_whole = len(names) > 2 and any(m.component for m in (*averages, *maxima.values()))
    return {
        name: meaning._replace(
            signal=meaning.signal.removesuffix("temperature") + "max_temperature"
        )
        if meaning.quantity == "temperature"
        else meaning
        for name, meaning in maxima.items()
        if meaning.signal not in taken and (meaning.component or is_whole)
    }


def _in_english(name: str, config: FarmConfig) -> str:
    if not config.reading.vocabulary:
        return name
    title, unit = split_unit(name)
    english = translated(title, config.reading.vocabulary)
    return name if english == title else f"{english} [{unit}]"
