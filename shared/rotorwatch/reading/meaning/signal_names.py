"""What a column measures, from its name alone.

A name is read word by word, despite an unknown word or one wrong letter.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from rotorwatch.farm.signals import COMPONENTS, UNASSIGNED, Quantity
from rotorwatch.reading.meaning.components import component_measured, component_named, part_named
from rotorwatch.reading.meaning.units import ENERGY_KWH, split_unit, units_of
from rotorwatch.reading.meaning.vocabulary import FILLERS, INITIALS, SYMBOLS, WORDS
from rotorwatch.reading.meaning.words import pieces, words


class Meaning(NamedTuple):
    quantity: Quantity = "other"
    signal: str = ""
    unit: str = ""
    component: str | None = None
    part: str | None = None
    doubt: int = 0  # among columns for one quantity, the least doubtful is used
    is_maximum: bool = False  # used only where there is no average
    is_open: bool = False  # the name says neither what it is nor what it is not


_NOT_A_MEAN = frozenset(["min", "max", "std", "endvalue", "sum"])
_NOT_A_READING = _NOT_A_MEAN | frozenset(
    [
        "setpoint",
        "sp",
        "possible",
        "counter",
        "status",
        "difference",
        "pressure",
        "voltage",
        "current",
        "frequency",
        "vibration",
        "apparent",
        "factor",
        "torque",
        "level",
        "flow",
        "humidity",
        "density",
        "turbulence",
        "term",
    ]
)
_MACHINERY = frozenset(
    [
        "fan",
        "pump",
        "motor",
        "heater",
        "cooling",
        "battery",
        "auxiliary",
        "hydraulics",
        "brake",
        "supply",
        "cable",
        "tower",
    ]
)
# quantity: (sets of words, any of which names it; words that say nothing more; words that deny it)
_OPERATING: dict[Quantity, tuple[tuple[str, ...], str, str]] = {
    "reactive_power": (("reactive power",), "grid production", ""),
    "power": (
        ("power",),
        "active grid production turbine real electrical",
        "reactive wind yaw farm park",
    ),
    "wind_speed": (("wind speed",), "ambient nacelle ac active", "direction"),
    "wind_direction": (("wind direction", "wind angle"), "ambient absolute", "relative"),
    "generator_speed": (("generator speed", "generator rpm"), "", ""),
    "rotor_speed": (
        (
            "rotor speed",
            "rotor rpm",
            "main shaft rpm",
            "main shaft speed",
            "lss rpm",
            "lss speed",
            "hub speed",
            "hub rpm",
        ),
        "blade",
        "",
    ),
    "pitch_angle": (
        ("pitch", "blade angle", "blade position"),
        "blade angle position",
        "speed rpm power hub",
    ),
    "nacelle_direction": (
        (
            "nacelle direction",
            "nacelle position",
            "nacelle angle",
            "yaw angle",
            "yaw position",
            "yaw direction",
        ),
        "absolute nacelle yaw",
        "wind relative",
    ),
}
_ABOUT_THE_VANE = ("wind", "direction", "angle", "position", "ambient", "nacelle", "turbine")
_NOT_THE_GRID = ("yaw", "rotor", "blade", "axis", "dc", "status")
_DOUBTFUL = frozenset(["estimated", "total", "mast", "se", "secondary", "raw", "converter"])
_AIR = frozenset({"ambient", "air", "nacelle", "sensor", "mast", "inside", "turbine"})
# The averaging time, as in _10M or _1sec, Goldwind's data type, and a controller's label.
# Then IEC 61850's path to a value, as in .instMag.f, and the number of a logical node.
_NOISE = re.compile(
    r"(?i)(?<![^\W_])(?:\d+(?:sec|s|min|m)|Ra_F32)(?![^\W_])|^[a-z]+\d{3} ?:"
    r"|(?:[._$/](?:inst)?cVal)?[._$/](?:inst)?mag(?:[._$/][fi])?$|(?<=[._$/])MX(?=[._$/])"
    r"|(?<=W(?:TUR|NAC|MET|ROT|TRM|YAW))\d(?=[._$/])"
)


def is_statistic(name: str) -> bool:
    """Whether the column holds a minimum, maximum or spread, whatever it measures."""
    return not _NOT_A_MEAN.isdisjoint(words(name))


@lru_cache(maxsize=2**14)
def meaning_of(name: str, extra_components: tuple[str, ...] = ()) -> Meaning:
    """The quantity of an average; any other statistic is "other"."""
    meaning = _meaning(name, extra_components)
    return Meaning() if meaning.is_maximum else meaning


def maximum_of(name: str, extra_components: tuple[str, ...] = ()) -> Meaning | None:
    """What a column of maxima measures; None for all other columns."""
    if "max" not in words(name):
        return None
    meaning = _meaning(name, extra_components)
    return meaning if meaning.is_maximum else None


def running_quantity(name: str) -> Quantity | None:
    """The vane's angle or a phase current, if a column of no other meaning is named so."""
    title, unit = split_unit(name)
    said = [word for word in words(_NOISE.sub(" ", title)) if word not in FILLERS]
    present = set(said)
    if present & (_NOT_A_MEAN | _MACHINERY | {"setpoint", "sp", "temperature", "pitch"}):
        return None
    if "current" in present and present.isdisjoint(_NOT_THE_GRID):
        numbered = said[-1] in tuple("123abcuvw") or bool(present & {"phase", "l"})
        return "phase_current" if numbered and unit in ("", "A") else None
    # The vocabulary reads "vane" as relative, "error" as status and "misalignment" as difference.
    relative = "relative" in present and present <= {"relative", *_ABOUT_THE_VANE, *"123"}
    named = relative or said in (["yaw", "status"], ["yaw", "difference"], ["va"])
    named &= not re.search("(?i)state|status|flag|alarm|warning|fault|code|mode", title)
    return "vane_angle" if named and unit in ("", "deg") else None


def unassigned(said: Sequence[str]) -> Meaning:
    """A temperature of no known component, which is monitored as a component by itself."""
    signal = "_".join([*said, "temperature"])
    own = "_".join(said)
    component = signal if own in ("", *COMPONENTS) else own
    return Meaning("temperature", signal, component=component, part=UNASSIGNED)


def _meaning(name: str, extra: Sequence[str]) -> Meaning:
    title, unit = split_unit(name)
    title = _NOISE.sub(" ", title)
    symbol = " ".join(piece for piece in pieces(title) if piece not in ("avg", "mean", "max"))
    is_maximum = "max" in words(title)
    said = [word for word in words(SYMBOLS.get(symbol, title)) if word not in ("avg", "max")]
    flow = [index for index, word in enumerate(said) if word in ("in", "out")]
    if flow and set(said[flow[-1] + 1 :]) <= {"temperature"}:
        said[flow[-1]] += "let"
    said = [word for word in said if word not in FILLERS]
    if len(said) > 1 and said[1] in WORDS and not {"temperature", "power"}.intersection(said):
        said[0] = INITIALS.get(said[0], said[0])
    if _NOT_A_READING.intersection(said):
        return Meaning()
    if said[-1:] == ["t"] and (component_named(said) or said[:-1] in (["ambient"], ["nacelle"])):
        said[-1] = "temperature"
    if {"wtrm", "trm"}.intersection(words(title)):
        said = _in_transmission(said)
    if "temperature" in said or unit in ("degC", "degF"):
        meaning = _temperature([word for word in said if word != "temperature"], extra)
        unit = "" if unit == "deg" else unit
    else:
        meaning = _operating(said, unit)
    if meaning.quantity == "other":
        denied = _MACHINERY | {"possible", "reactive", "relative", "farm", "park", "yaw", "pitch"}
        return Meaning(unit=unit, is_open=not is_maximum and denied.isdisjoint(said))
    if unit not in ("", *units_of(meaning.quantity)):
        return Meaning()
    # A canonical name beats every other, so that converted files read back as they were.
    doubt = -1 if name == meaning.signal else meaning.doubt
    return meaning._replace(unit=unit, doubt=doubt, is_maximum=is_maximum)


def _in_transmission(said: list[str]) -> list[str]:
    """IEC 61400-25's transmission has oil only in its gearbox, and no bearing but the main one."""
    if component_named(said) or "brake" in said:
        return said
    if "oil" in said or "sump" in said:
        return ["gearbox", *said]
    return ["main", *said] if "bearing" in said else said


def _temperature(said: list[str], extra: Sequence[str]) -> Meaning:
    component = component_measured(said, extra)
    if component is None:
        return _air(said) or unassigned(said)
    part = part_named(said, component)
    place = [word for word in said if word not in (*words(component), "controller")]
    if component == "main_bearing":
        place = [word for word in place if word != "rotor"]
    if part == "winding" and "phase" in place:
        implied = [] if {"winding", "stator"}.intersection(place) else ["winding"]
        place = [new for word in place for new in (implied if word == "phase" else [word])]
    signal = "_".join([component, *place, "temperature"])
    return Meaning("temperature", signal, component=component, part=part)


def _air(said: list[str]) -> Meaning | None:
    """The temperature of the weather or of the air in the turbine; None if it is a machine's."""
    if set(said) in ({"outlet"}, {"nacelle", "outlet"}):  # "out", with nothing to flow out of
        said = ["ambient"]
    rest = [word for word in said if word not in _AIR and not word.isdigit()]
    doubt = len(rest) + sum(word.isdigit() or word == "mast" for word in said)
    outdoors = "ambient" in said or ("air" in said and "nacelle" not in said and not rest)
    if outdoors and "inside" not in said and all(w not in WORDS or w == "weather" for w in rest):
        return Meaning(
            "ambient_temperature", "ambient_temperature", doubt=doubt + ("nacelle" in said)
        )
    # An unknown word after "nacelle" may be a device in it; one before is a prefix.
    if "nacelle" in said and all(
        word not in WORDS and said.index(word) < said.index("nacelle") for word in rest
    ):
        return Meaning("nacelle_temperature", "nacelle_temperature", doubt=doubt)
    places = {"tower", "base", "bottom", "top", "front", "rear"}
    is_air = places.issuperset(rest) and not {*_AIR, "tower"}.isdisjoint(set(said) - {"sensor"})
    if is_air or "weather" in said or "mast" in said:
        return Meaning("temperature", "_".join([*said, "temperature"]))
    return None


def _operating(said: list[str], unit: str) -> Meaning:
    present = set(said)
    if present & _MACHINERY:
        return Meaning()
    if unit in ("kW", "MW", "W", *ENERGY_KWH) and present & {"energy", "production", "active"}:
        present = (present - {"energy"}) | {"power"}
    # The unit says what is measured where the name gives only the place.
    if unit in ("kW", "MW") and present in ({"generator"}, {"grid"}, {"turbine"}):
        present.add("power")
    if unit == "deg" and present in ({"nacelle"}, {"wind"}):
        present.add("direction")
    if unit == "kvar" and "reactive" in present:
        present.add("power")
    if unit in ("rpm", "rad/s") or (unit == "m/s" and "wind" in present):
        present.add("speed")
    for quantity, (namings, neutral, denials) in _OPERATING.items():
        for naming in namings:
            if present.issuperset(naming.split()) and present.isdisjoint(denials.split()):
                rest = present - {*naming.split(), *neutral.split(), "speed", "rpm"}
                too_many = len(rest & WORDS.keys()) > 2 or len(rest) > 4
                if too_many or (quantity == "power" and rest & {"pitch", "blade", "hub"}):
                    return Meaning()
                doubt = len(rest) + 2 * len(rest & _DOUBTFUL) + 5 * (unit in ENERGY_KWH)
                return Meaning(quantity, quantity, doubt=doubt)
    return Meaning()
