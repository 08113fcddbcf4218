"""Units: how they are written, and how they convert to the canonical ones."""

import re
import unicodedata

from rotorwatch.farm.signals import MEASURES, Quantity

# canonical unit: {unit: (factor, offset)}
_CONVERSIONS: dict[str, dict[str, tuple[float, float]]] = {
    "kW": {"kW": (1, 0), "W": (1e-3, 0), "MW": (1e3, 0), "pu": (1, 0), "%": (0.01, 0)},
    "kvar": {"kvar": (1, 0), "var": (1e-3, 0), "Mvar": (1e3, 0)},
    "m/s": {"m/s": (1, 0), "km/h": (1 / 3.6, 0), "mph": (0.44704, 0), "kn": (1852 / 3600, 0)},
    "rpm": {"rpm": (1, 0), "rad/s": (9.549296586, 0)},
    "deg": {"deg": (1, 0), "rad": (57.29577951, 0)},
    "A": {"A": (1, 0)},
    "degC": {"degC": (1, 0), "degF": (5 / 9, -160 / 9), "K": (1, -273.15)},
}
ENERGY_KWH = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3}
PER_STEP = "/step"  # after a unit of energy, where the step varies
PER_UNIT = ("pu", "%")
_FOREIGN = [
    "bar",
    "mbar",
    "Pa",
    "hPa",
    "kPa",
    "psi",
    "V",
    "kV",
    "Hz",
    "Nm",
    "kNm",
    "kVA",
    "kvarh",
    "varh",
    "mm",
    "mm/s",
    "s",
    "h",
]
_SPELLINGS = {
    **{unit.lower(): unit for units in _CONVERSIONS.values() for unit in units},
    **{unit.lower(): unit for unit in (*ENERGY_KWH, *_FOREIGN)},
    **dict.fromkeys(("c", "celsius", "degcelsius", "oc", "gradc"), "degC"),
    **dict.fromkeys(("f", "fahrenheit", "degfahrenheit"), "degF"),
    **dict.fromkeys(("kelvin", "degk"), "K"),
    **dict.fromkeys(("ms", "mps", "ms-1", "m/sec"), "m/s"),
    **dict.fromkeys(("kmh", "kph"), "km/h"),
    **dict.fromkeys(("kt", "kts", "knots"), "kn"),
    **dict.fromkeys(("1/min", "u/min", "r/min", "min-1"), "rpm"),
    **dict.fromkeys(("pct", "percent"), "%"),
    "perunit": "pu",
    "grad": "deg",
}
_BRACKETS = re.compile(r"[(\[{\uff08]([^()\[\]{}\uff08\uff09]{0,20})[)\]}\uff09]")
_LAST_WORD = re.compile(
    r"(?:[ _,.-]+(?:in )?|(?=°))((?:deg[ _]?|° ?)?[^ _,.-]+|m_s|km_h|rad_s)"
    r"(?=(?:[ _](?:avg|mean))?$)",
    re.IGNORECASE,
)
_ENERGY_PER_STEP = re.compile(r"([kM]?Wh)/(\d*\.?\d+)min")


def unit_spelled(text: str) -> str | None:
    """The unit that the text spells, if any."""
    plain = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("\u2212", "-")
    plain = re.sub(r"^m_s$|^km_h$|^rad_s$", lambda match: match[0].replace("_", "/"), plain)
    plain = re.sub(r"[\s_.()\[\]]", "", plain)
    # A degree sign seldom survives a change of code page.
    plain = re.sub(r"^(?:[^\x00-\x7f]{1,3}|\?|degrees?)(?=[cfk]?$|celsius|fahr)", "deg", plain)
    return (
        None if plain == "deg" and text.isalpha() and not text.isascii() else _SPELLINGS.get(plain)
    )


def split_unit(name: str) -> tuple[str, str]:
    """A name without its unit, and the unit."""
    for match in reversed(list(_BRACKETS.finditer(name))):
        unit = unit_spelled(match[1])
        if unit and not (unit in ("A", "V", "W") and re.search("(?i)te?mp|pitch|blade", name)):
            return f"{name[: match.start()]} {name[match.end() :]}", unit
    last = _LAST_WORD.search(name)
    if last and (unit := unit_spelled(last[1])):
        rest = name[: last.start()]
        # One letter is more often a phase or a blade than a unit.
        follows = r"(?i)(?:power|pwr)" if unit == "W" else r"(?i)(?:te?mp|temperature)"
        is_letter = len(last[1]) == 1 and last[1].isalpha()
        if not is_letter or (
            unit in ("W", "degC", "degF", "K") and re.search(follows + r"(?:.?avg|.?mean)?$", rest)
        ):
            return (name if unit == "rpm" else rest), unit
    return name, ""


def units_of(quantity: Quantity) -> tuple[str, ...]:
    energies = tuple(ENERGY_KWH) if quantity == "power" else ()
    return (*_CONVERSIONS.get(MEASURES[quantity].unit, ()), *energies)


def conversion(quantity: Quantity, unit: str, rated_kw: float | None) -> tuple[float, float] | None:
    """Factor and offset to the canonical unit; None if the unit does not suit the quantity."""
    if not unit or quantity == "other":
        return 1, 0
    if quantity == "power" and unit.startswith("-") and not unit.startswith("--"):
        turned = conversion(quantity, unit[1:], rated_kw)  # generation is written as negative
        return turned and (-turned[0], 0)
    if quantity == "power" and unit.endswith(PER_STEP):  # to kWh, which is then spread over the row
        kwh = ENERGY_KWH.get(unit.removesuffix(PER_STEP))
        return (kwh, 0) if kwh else None
    if quantity == "power" and (match := _ENERGY_PER_STEP.fullmatch(unit)) and float(match[2]):
        return ENERGY_KWH[match[1]] * 60 / float(match[2]), 0
    unit = unit_spelled(unit) or unit
    found = _CONVERSIONS[MEASURES[quantity].unit].get(unit)
    if found and unit in PER_UNIT and rated_kw:
        return found[0] * rated_kw, 0
    return found
