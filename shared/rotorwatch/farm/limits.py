"""Temperature limits: the defaults, and what a farm sets under `limits` in farm.yaml."""

from collections.abc import Iterator, Mapping
from typing import Annotated

from pydantic import Field

from rotorwatch.farm.section import Section
from rotorwatch.farm.signals import UNASSIGNED, WEARING_PARTS, Signal

# In degC. A limit lies below the temperature at which a controller is expected to stop the turbine.
DEFAULT_LIMITS_C = {
    # Where the controllers in EDP's open data log "Hot generator". Class F insulation allows 155.
    "generator.winding": 145.0,
    # ASSUMPTION: 15 K below the 155 of class F, the usual insulation of a cast-resin transformer.
    "transformer.winding": 140.0,
    # ASSUMPTION, for all that follow: usual warning levels, and no maker's figures.
    "transformer.oil": 95.0,
    "generator_bearing": 100.0,
    "gearbox.bearing": 95.0,
    "gearbox.oil": 80.0,
    "main_bearing": 70.0,
    "hydraulics.oil": 70.0,
    "converter.inverter": 100.0,
}
# A sensor that names only its component is taken to sit on the part that runs hottest.
_USUAL_PART = {
    "generator": "winding",
    "transformer": "winding",
    "gearbox": "bearing",
    "hydraulics": "oil",
    "converter": "inverter",
}

Limits = dict[str, Annotated[float, Field(gt=-50, lt=500)] | None]


class LimitSettings(Section):
    """The temperatures above which a part gets an alert of the kind `limit`; see docs/rules.md."""

    enabled: bool = Field(True, description="Whether limits and warnings are checked.")
    max_c: Limits = Field(
        default_factory=dict,
        description="By signal, by `component.part` or by component, in place of the defaults. "
        "Null means no limit.",
    )
    types: dict[str, Limits] = Field(
        default_factory=dict, description="Likewise, for a type of turbine in `fleet.types`."
    )
    turbines: dict[str, Limits] = Field(
        default_factory=dict, description="Likewise, for one turbine."
    )
    min_hours: float = Field(
        1,
        ge=0,
        le=168,
        description="Above the limit within seven days, in all, to raise an alert. A failing "
        "sensor can read high for a sample or two.",
    )
    min_warnings: int = Field(
        10,
        ge=3,
        description="The same warning on a part, logged so often within seven days and in three "
        "different hours or more, raises an alert too.",
    )
    clear_days: int = Field(
        30,
        ge=1,
        le=60,
        description="Days with readings and no excursion before the alert closes. Heat returns "
        "with the next warm and windy day.",
    )

    def limit_c(self, signal: Signal, turbine: str = "", its_type: str = "") -> float | None:
        """The turbine's limit, or else its type's, the farm's or the default, if there is one."""
        if not self.enabled or not signal.is_temperature:
            return None
        levels = self.turbines.get(turbine, {}), self.types.get(its_type, {}), self.max_c
        ordered: list[Mapping[str, float | None]] = [*levels, DEFAULT_LIMITS_C]
        keys = list(keys_of(signal))
        return next((level[key] for level in ordered for key in keys if key in level), None)

    def by_place(self) -> Iterator[tuple[str, Limits]]:
        """Each set of limits that the farm gives, with its place in farm.yaml."""
        yield "limits.max_c", self.max_c
        for section, named in ("types", self.types), ("turbines", self.turbines):
            yield from ((f"limits.{section}.{name}", limits) for name, limits in named.items())


def keys_of(signal: Signal) -> Iterator[str]:
    """The names under which a temperature's limit may be given, the most specific first.

    A component's name leaves out its accessories, such as slip rings and cooling air.
    """
    yield signal.signal
    if signal.component:
        if part := signal.part or _USUAL_PART.get(signal.component):
            yield f"{signal.component}.{part}"
        if signal.part in (*WEARING_PARTS, UNASSIGNED):
            yield signal.component
