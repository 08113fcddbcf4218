"""Which component, and which part of it, some words speak of."""

from collections.abc import Sequence

from rotorwatch.reading.meaning.words import words

_GEARBOX = {"gearbox", "hss", "ims", "planet"}
_CONVERTER = {"choke", "converter", "inverter", "igbt", "rectifier"}
_GENERATOR = {"generator", "stator"}
# These have gears, bearings, motors and converters of their own.
_OTHER_MACHINES = {"yaw", "pitch", "blade", "auxiliary", "crane", "lift"}
_ENDS = {"de", "nde"}
_PLACES = {
    "front",
    "rear",
    "inner",
    "outer",
    "temperature",
    "sensor",
    "rotor_side",
    "generator_side",
}
_SURROUNDINGS = {
    "cabinet",
    "room",
    "ambient",
    "tower",
    "battery",
    "busbar",
    "spinner",
    "brake",
    "board",
    "heater",
    "motor",
}
_PARTS = {
    "slip_ring": {"slip_ring"},
    "cooling": {"cooling", "water", "air", "fan"},
    "bearing": {"bearing"},
    "oil": {"oil", "sump"},
    "choke": {"choke"},
    "inverter": {"inverter", "igbt", "rectifier"},
    "core": {"core"},
    "capacitor": {"capacitor"},
    "winding": {"winding", "stator"},
}


def component_named(said: Sequence[str], extra: Sequence[str] = ()) -> str | None:
    """The one component that the words name; None if they name none, or several."""
    present = set(said)
    for name in sorted(extra, key=len, reverse=True):
        if words(name) and present.issuperset(words(name)):
            return name
    if "main bearing" in " ".join(said) and present & {"gearbox", "generator"}:
        # "Main bearing, gearbox side" names a neighbour; "gearbox main bearing" may be either.
        return "main_bearing" if said[0] == "main" else None
    if present & _OTHER_MACHINES:
        return "hydraulics" if "hydraulics" in present else None
    named = {
        "gearbox": present & _GEARBOX,
        "transformer": present & {"transformer"},
        "converter": present & _CONVERTER,
        "hydraulics": present & {"hydraulics"},
    }
    found = [name for name, evidence in named.items() if evidence]
    if found == ["gearbox"] and "gearbox" not in present and said[0] in ("generator", "main"):
        return None  # "generator high-speed bearing" may sit in either
    if found:
        return found[0] if len(found) == 1 else None
    if present & _GENERATOR:
        at_an_end = present & _ENDS and part_named(said, "generator") is None
        return "generator_bearing" if "bearing" in present or at_an_end else "generator"
    if "slip_ring" in present and "hub" not in present:
        return "generator"
    if {"main", "shaft"} <= present or ("bearing" in present and present & {"main", "rotor"}):
        return "main_bearing"
    plain = {word for word in present - _PLACES if not word.isdigit() and len(word) > 1}
    if plain == {"shaft", "bearing"}:
        return "main_bearing"
    return "generator_bearing" if plain - _ENDS == {"bearing"} and plain & _ENDS else None


def component_measured(said: Sequence[str], extra: Sequence[str] = ()) -> str | None:
    """The component that a sensor sits in; the air or cabinet around one does not count."""
    component, present = component_named(said, extra), set(said)
    if component in extra:
        return component
    if {word for word in present if not word.isdigit()} == {"rotor"}:
        return "generator"  # the only rotor whose temperature is measured
    in_controller = "controller" in present and not present & {"choke", "water", "igbt"}
    return None if in_controller or present & _SURROUNDINGS else component


def part_named(said: Sequence[str], component: str) -> str | None:
    present = set(said)
    if component.endswith("_bearing") and not present & _PARTS["cooling"]:
        return "bearing"
    if {"oil", "cooling"} <= present and "water" not in present:
        return "oil"
    for part, evidence in _PARTS.items():
        if present & evidence:
            return part
    if component in ("generator", "transformer") and present & {"phase", "l", "u", "v", "w"}:
        return "winding"
    if component == "gearbox" and present & {"hss", "ims", "lss", "planet"}:
        return "bearing"
    return None


def component_in_text(text: str, extra: Sequence[str] = ()) -> str:
    """The component that a log entry is about; empty if that is not clear."""
    said = words(text)
    component = component_named(said, extra)
    if component is None and said[:1] == ("transmission",):  # a system's name in work orders
        component = component_named(("gearbox", *said[1:]), extra) if "brake" not in said else None
    also_generator = "generator" in said and component in ("gearbox", "transformer", "hydraulics")
    return "" if component is None or also_generator else component
