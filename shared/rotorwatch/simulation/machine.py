"""The simulated turbines: their types, their thermal masses and the sensors on them."""

from typing import NamedTuple


class TurbineType(NamedTuple):
    name: str
    rated_kw: float
    gear_ratio: float
    warmer_k: dict[str, float]  # than MASSES, by component, at the typical load


TYPES = (
    TurbineType("2 MW", 2000, 113, {}),
    TurbineType(
        "3 MW",
        3000,
        97,
        {
            "gearbox": 5,
            "generator": 10,
            "generator_bearing": 6,
            "main_bearing": 3,
            "transformer": -9,
            "converter": 4,
            "hydraulics": -4,
        },
    ),
)
TYPICAL_LOAD = 0.45  # about the mean share of rated power in production


class ThermalMass(NamedTuple):
    """A mass with one temperature, which its sensors read with small differences."""

    component: str
    sensors: tuple[str, ...]
    hours: float  # time constant
    rest_c: float  # at standstill, with the air at 20 degC
    air: float  # kelvin per kelvin of the air around it
    speed_k: float  # rise at rated speed: friction, iron losses
    load_k: float  # rise at rated power
    current_k: float  # rise with the square of the current: copper losses
    noise_k: float  # unexplained, over hours
    drift_k: float  # unexplained, over weeks
    spread_k: float  # standard deviation between turbines, of offset and gain together
    thermostat_c: float | None = None  # a cooler opens here
    fan_k: float = 0.0  # what a two-speed fan takes off at high load
    direction_k: float = 0.0  # cooling that depends on where the wind comes from
    outdoors: bool = False  # cooled by ambient rather than nacelle air


def _numbered(place: str, count: int) -> tuple[str, ...]:
    return tuple(f"{place}_{number}_temperature" for number in range(1, count + 1))


AMBIENT = "ambient_temperature"
GEARBOX_OIL = "gearbox_oil_temperature"
GEARBOX_BEARINGS = _numbered("gearbox_bearing", 2)
GENERATOR_WINDINGS = _numbered("generator_winding", 3)
GENERATOR_AIR = "generator_cooling_air_temperature"
GENERATOR_BEARINGS = ("generator_bearing_de_temperature", "generator_bearing_nde_temperature")
MAIN_BEARING = "main_bearing_temperature"
TRANSFORMER_WINDINGS = _numbered("transformer_winding", 3)
CONVERTER_PHASES = _numbered("converter_phase", 3)
CONVERTER_COOLANT = "converter_cooling_temperature"
HYDRAULICS_OIL = "hydraulics_oil_temperature"

# Noise, drift and spread are set so that benchmarks/simulation_noise.py finds a real farm's.
# fmt: off
MASSES = (
    # Time constant, rest_c, air, speed_k, load_k, current_k, noise_k, drift_k:
    ThermalMass("gearbox", (GEARBOX_OIL,),                   1.5, 32, 0.45, 16, 14,  0, 1.5, 0.5,
                spread_k=0.42, thermostat_c=52),
    ThermalMass("gearbox", GEARBOX_BEARINGS,                 1.0, 32, 0.40, 22, 17,  0, 1.5, 0.5,
                spread_k=0.8, thermostat_c=60),
    ThermalMass("generator", GENERATOR_WINDINGS,             1.0, 28, 0.85, 24, 15, 58, 2.8, 0.7,
                spread_k=1.8, fan_k=7),
    ThermalMass("generator", (GENERATOR_AIR,),               0.7, 23, 0.90,  6,  5, 14, 1.3, 0.6,
                spread_k=1.0, fan_k=3),
    ThermalMass("generator_bearing", GENERATOR_BEARINGS[:1], 1.5, 26, 0.90, 17,  8, 17, 4.0, 2.1,
                spread_k=0.4, fan_k=3, direction_k=2),
    ThermalMass("generator_bearing", GENERATOR_BEARINGS[1:], 1.5, 26, 0.90, 16,  7, 15, 4.0, 2.1,
                spread_k=0.4, fan_k=3, direction_k=2),
    ThermalMass("main_bearing", (MAIN_BEARING,),             4.0, 22, 0.70, 12,  4,  0, 0.6, 0.45,
                spread_k=0.8, outdoors=True),
    ThermalMass("transformer", TRANSFORMER_WINDINGS,         2.5, 58, 0.75,  4,  6, 38, 3.2, 1.35,
                spread_k=2.8, fan_k=6, direction_k=2, outdoors=True),
    ThermalMass("converter", CONVERTER_PHASES,               0.3, 33, 0.35,  2,  7,  6, 1.8, 0.45,
                spread_k=1.65, thermostat_c=46),
    ThermalMass("converter", (CONVERTER_COOLANT,),           0.5, 31, 0.35,  2,  6,  3, 1.4, 0.45,
                spread_k=1.65, thermostat_c=41),
    ThermalMass("hydraulics", (HYDRAULICS_OIL,),             3.0, 26, 0.85,  4,  3,  0, 1.8, 0.95,
                spread_k=1.8),
)
# fmt: on

MASS_OF = {sensor: mass for mass in MASSES for sensor in mass.sensors}
