"""The signal catalogue: what a column can measure, in which unit, and on which component."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from rotorwatch.farm.section import Section

COMPONENTS = (
    "gearbox",
    "generator",
    "generator_bearing",
    "main_bearing",
    "transformer",
    "converter",
    "hydraulics",
)

# What alerts on performance are about. They have no temperatures.
SYSTEMS = (
    *("rotor", "anemometer", "wind_vane", "pitch", "speed_control", "yaw", "phases"),
    *("power_limit", "turbine"),
)

# The part of a temperature that belongs to no known component, and is a component by itself.
UNASSIGNED = "unassigned"

PHASES = ("winding", "inverter")  # the parts that have a sensor on each phase
WEARING_PARTS = ("bearing", "winding", "oil", "inverter", None)  # the rest are accessories

GREASED = ("generator_bearing", "main_bearing")  # fresh grease heats these for some days

Quantity = Literal[
    "power",
    "reactive_power",
    "wind_speed",
    "rotor_speed",
    "generator_speed",
    "pitch_angle",
    "wind_direction",
    "nacelle_direction",
    "vane_angle",  # the wind's direction relative to the nacelle
    "phase_current",
    "ambient_temperature",
    "nacelle_temperature",
    "temperature",  # monitored when it has a component
    "other",  # converted, and read only by rules
]


class Measure(NamedTuple):
    """A quantity's canonical unit, and the widest range in which a reading can be real."""

    unit: str
    low: float
    high: float


# Loose on purpose: real damage reads hot, and cold climates are real too.
MEASURES: dict[Quantity, Measure] = {
    "power": Measure("kW", -1_000, 30_000),
    "reactive_power": Measure("kvar", -30_000, 30_000),
    "wind_speed": Measure("m/s", 0, 70),
    "rotor_speed": Measure("rpm", -1, 80),
    "generator_speed": Measure("rpm", -50, 4_000),
    "pitch_angle": Measure("deg", -20, 120),
    "wind_direction": Measure("deg", -360, 720),
    "nacelle_direction": Measure("deg", -1_080, 1_080),
    "vane_angle": Measure("deg", -180, 360),
    "phase_current": Measure("A", -50_000, 50_000),
    "ambient_temperature": Measure("degC", -55, 60),
    "nacelle_temperature": Measure("degC", -45, 90),
    "temperature": Measure("degC", -45, 200),
    "other": Measure("", float("-inf"), float("inf")),
}

DIRECTIONS: tuple[Quantity, ...] = ("wind_direction", "nacelle_direction", "vane_angle")


class Signal(Section):
    """What one source column means. Several columns may feed one signal."""

    signal: str = Field(min_length=1, description="Its name in every output.")
    quantity: Quantity = Field(description="What it measures. Only rules read `other`.")
    unit: str = Field(
        "",
        description="In the source, if not kW, °C, m/s, rpm, A or degrees. `-kW` turns the sign "
        "of power.",
    )
    component: str | None = Field(None, description="A temperature is monitored if it has one.")
    part: str | None = Field(
        None,
        description="Sensors of one part are pooled. `bearing`, `winding`, `oil`, `inverter` and "
        "none wear; any other is an accessory, with wider limits. With `unassigned`, "
        "the component may have any name.",
    )
    bounds: tuple[float, float] | None = Field(
        None, description="Low and high, after conversion, in place of the quantity's own."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bounds and self.bounds[0] >= self.bounds[1]:
            raise ValueError("bounds must be [low, high] with low below high")
        if self.signal in ("turbine", "time"):
            raise ValueError(f"a signal cannot be named {self.signal!r}")
        return self

    @property
    def monitored(self) -> bool:
        return self.quantity == "temperature" and self.component is not None

    @property
    def is_temperature(self) -> bool:
        return MEASURES[self.quantity].unit == "degC"

    @property
    def valid_range(self) -> tuple[float, float]:
        measure = MEASURES[self.quantity]
        return self.bounds or (measure.low, measure.high)


def by_component(signals: Sequence[Signal]) -> dict[str, list[int]]:
    """The positions of each component's signals."""
    positions: dict[str, list[int]] = {}
    for s, signal in enumerate(signals):
        positions.setdefault(str(signal.component), []).append(s)
    return positions


def wearing(signals: Sequence[Signal]) -> list[bool]:
    """Which of one component's sensors sit on parts that take damage; all, if none does.

    The rest, such as slip rings, chokes and cooling air, wander with filters and fans.
    """
    wears = [signal.part in WEARING_PARTS for signal in signals]
    return wears if any(wears) else [True] * len(signals)
