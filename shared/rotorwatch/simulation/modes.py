"""The catalogue of failure modes, and of the log entries that go with them."""

from typing import Literal, NamedTuple

from rotorwatch.simulation import machine

Heat = Literal["speed", "load", "constant"]  # needs a running turbine
Drive = Literal[Heat, "offset", "gain", "slope", "air"]  # the others change how a part responds


class Signature(NamedTuple):
    """Where extra heat shows, relative to the hottest sensor, and what it grows with."""

    weights: dict[str, float]
    drive: Drive


class Mode(NamedTuple):
    name: str
    component: str
    signatures: tuple[Signature, ...]  # one is drawn: which bearing, which phase
    size_k: tuple[float, float]  # at failure
    days: tuple[float, float]  # from onset to failure
    repair_days: tuple[float, float]
    code: int  # of its warning; its trip is the next one
    subject: str  # of its warning and its trip
    remarks: str


def _all(sensors: tuple[str, ...], weight: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(sensors, weight)


def _one_of(sensors: tuple[str, ...], rest: dict[str, float], by: Drive) -> tuple[Signature, ...]:
    return tuple(Signature(rest | {sensor: 1.0}, by) for sensor in sensors)


_GEARBOX_BEARING = _one_of(
    machine.GEARBOX_BEARINGS,
    _all(machine.GEARBOX_BEARINGS, 0.3) | {machine.GEARBOX_OIL: 0.25},
    "speed",
)
_GEARBOX_COOLING = Signature(_all(machine.GEARBOX_BEARINGS, 0.8) | {machine.GEARBOX_OIL: 1}, "load")
_GENERATOR_BEARING = _one_of(
    machine.GENERATOR_BEARINGS, _all(machine.GENERATOR_BEARINGS, 0.1), "speed"
)
_WINDING = _one_of(machine.GENERATOR_WINDINGS, _all(machine.GENERATOR_WINDINGS, 0.15), "load")
_GENERATOR_COOLING = Signature(
    _all(machine.GENERATOR_WINDINGS)
    | _all(machine.GENERATOR_BEARINGS, 0.15)
    | {machine.GENERATOR_AIR: 0.7},
    "load",
)
_MAIN_BEARING = Signature({machine.MAIN_BEARING: 1}, "speed")
_TRANSFORMER = Signature(_all(machine.TRANSFORMER_WINDINGS), "load")
_CONVERTER = Signature(_all(machine.CONVERTER_PHASES) | {machine.CONVERTER_COOLANT: 0.9}, "load")
_HYDRAULICS = Signature({machine.HYDRAULICS_OIL: 1}, "constant")

# fmt: off
MODES = (
    Mode("gearbox_bearing", "gearbox", _GEARBOX_BEARING, (7, 15), (60, 200), (5, 20),
         2100, "Gearbox bearing temperature", "Gearbox bearing damaged; replaced"),
    Mode("gearbox_cooling", "gearbox", (_GEARBOX_COOLING,), (6, 13), (30, 120), (1, 4),
         2110, "Gearbox oil temperature", "Gearbox oil cooler failed; replaced"),
    Mode("generator_bearing", "generator_bearing", _GENERATOR_BEARING, (14, 30), (40, 160), (2, 8),
         3100, "Generator bearing temperature", "Generator bearing damaged; replaced"),
    Mode("generator_winding_imbalance", "generator", _WINDING, (9, 20), (40, 160), (7, 25),
         3200, "Generator phase temperature difference", "Generator winding damaged; replaced"),
    Mode("generator_cooling", "generator", (_GENERATOR_COOLING,), (9, 18), (25, 110), (1, 4),
         3210, "Generator winding temperature", "Generator cooling fan failed; replaced"),
    Mode("main_bearing", "main_bearing", (_MAIN_BEARING,), (5, 12), (90, 270), (10, 30),
         1100, "Main bearing temperature", "Main bearing damaged; replaced"),
    Mode("transformer_cooling", "transformer", (_TRANSFORMER,), (12, 24), (30, 130), (1, 5),
         5100, "Transformer temperature", "Transformer cooling fan failed; replaced"),
    Mode("converter_cooling", "converter", (_CONVERTER,), (6, 13), (20, 100), (1, 3),
         4100, "Converter coolant temperature", "Converter cooling pump failed; replaced"),
    Mode("hydraulics", "hydraulics", (_HYDRAULICS,), (7, 15), (30, 120), (1, 3),
         6100, "Hydraulic oil temperature", "Hydraulic pump leaking; replaced"),
)
# fmt: on

MODE_NAMED = {mode.name: mode for mode in MODES}

# Changes that warm a component on every turbine at once: component and signature by name.
FARM_SHIFTS = {
    "reactive_power_demand": ("converter", _CONVERTER),
    "firmware_change": ("generator", Signature(_all(machine.GENERATOR_WINDINGS), "constant")),
    "oil_change": ("gearbox", Signature(_GEARBOX_COOLING.weights, "speed")),
}

# How a component shows that is hot from the first day.
WHOLE_COMPONENT = {
    "gearbox": _GEARBOX_COOLING,
    "generator": Signature(
        _GENERATOR_COOLING.weights | _all(machine.GENERATOR_BEARINGS, 0.75), "load"
    ),
    "generator_bearing": Signature(_all(machine.GENERATOR_BEARINGS), "speed"),
    "main_bearing": _MAIN_BEARING,
    "transformer": _TRANSFORMER,
    "converter": _CONVERTER,
    "hydraulics": _HYDRAULICS,
}

# One generator bearing, or both.
GREASED = tuple(
    Signature(each.weights, "constant")
    for each in (*_GENERATOR_BEARING, WHOLE_COMPONENT["generator_bearing"])
)

SENSOR_FAULTS = ("dead", "stuck", "default_value", "offset")
SENSOR_DEFAULT_C = 205.0  # what some controllers report for a broken wire
