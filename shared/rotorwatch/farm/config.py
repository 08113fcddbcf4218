"""A farm's configuration: the content of farm.yaml."""

from typing import Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from rotorwatch.farm.availability import AvailabilitySettings
from rotorwatch.farm.limits import LimitSettings
from rotorwatch.farm.maintenance import MaintenanceSettings
from rotorwatch.farm.ontology import DiagnosisSettings
from rotorwatch.farm.prognosis_settings import PrognosisSettings
from rotorwatch.farm.reading_options import ReadingOptions
from rotorwatch.farm.rules import MAX_RULES, Rule
from rotorwatch.farm.schedule import Schedule
from rotorwatch.farm.section import Section
from rotorwatch.farm.settings import (
    AlertSettings,
    CleaningSettings,
    FilterSettings,
    FleetSettings,
    ModelSettings,
    PerformanceSettings,
    RepairSettings,
    TrainingSettings,
)
from rotorwatch.farm.signals import COMPONENTS, SYSTEMS, UNASSIGNED, Signal


class FarmConfig(Section):
    """Everything is optional: what is left out is inferred or takes its default."""

    format: Literal[1] = Field(1, description="Version of this file's format.")
    name: str | None = Field(None, description="Shown in the report and the console.")
    timezone: str | None = Field(
        None,
        description="Zone of timestamps that carry none, of pages and of schedules. Unset: UTC.",
    )
    rated_power_kw: float | None = Field(
        None, gt=0, description="Unset: inferred from the training data."
    )
    extra_components: tuple[str, ...] = Field(
        (),
        description="Besides gearbox, generator, generator_bearing, main_bearing, transformer, "
        "converter and hydraulics.",
    )
    columns: dict[str, Signal | None] = Field(
        {}, description="By source column; null ignores one. The rest are inferred."
    )
    reading: ReadingOptions = ReadingOptions()
    cleaning: CleaningSettings = CleaningSettings()
    training: TrainingSettings = TrainingSettings()
    model: ModelSettings = ModelSettings()
    repairs: RepairSettings = RepairSettings()
    filter: FilterSettings = FilterSettings()
    fleet: FleetSettings = FleetSettings()
    alerts: AlertSettings = AlertSettings()
    limits: LimitSettings = LimitSettings()
    rules: tuple[Rule, ...] = Field(
        (), max_length=MAX_RULES, description="The farm's own conditions for an alert."
    )
    performance: PerformanceSettings = PerformanceSettings()
    availability: AvailabilitySettings = AvailabilitySettings()
    diagnosis: DiagnosisSettings = DiagnosisSettings()
    prognosis: PrognosisSettings = PrognosisSettings()
    maintenance: MaintenanceSettings = MaintenanceSettings()
    schedule: Schedule = Schedule()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"unknown time zone {name!r}; use one like Europe/Lisbon") from None

    @model_validator(mode="after")
    def _known_components(self) -> Self:
        known = {None, *self.components}
        for column, signal in self.columns.items():
            if signal and signal.component not in known:
                raise ValueError(
                    f"column {column!r} names the unknown component {signal.component!r}; "
                    f"use one of {', '.join(self.components)}, or add it to extra_components"
                )
        named = {
            "prognosis.limit_k": set(self.prognosis.limit_k),
            "diagnosis": self.diagnosis.named_components,
            "maintenance": self.maintenance.named_components - set(SYSTEMS),
        }
        for place, components in named.items():
            if unknown := sorted(components - set(self.components)):
                raise ValueError(
                    f"{place} names the unknown component {unknown[0]!r}; "
                    f"use one of {', '.join(self.components)}, or add it to extra_components"
                )
        return self

    @model_validator(mode="after")
    def _rules_and_limits_fit(self) -> Self:
        for n, rule in enumerate(self.rules):
            if self.rule_named(rule.name) is not rule:
                raise ValueError(f"rules.{n}.name: {rule.name!r} is used twice; choose another")
        for name in self.limits.types:
            if name not in self.fleet.types:
                raise ValueError(f"limits.types: list the turbines of {name!r} under fleet.types")
        return self

    @property
    def signals_in_rules(self) -> set[str]:
        return {name for rule in self.rules for name in rule.condition.signals}

    def rule_named(self, name: str | None) -> Rule | None:
        return next((rule for rule in self.rules if rule.name == name), None)

    def limit_c(self, signal: str, turbine: str) -> float | None:
        """The temperature limit of one turbine's signal; None if it has none."""
        its_type = next((name for name, its in self.fleet.types.items() if turbine in its), "")
        return self.limits.limit_c(self.signals[signal], turbine, its_type)

    @property
    def zone(self) -> str:
        """The time zone of the farm's calendar."""
        return self.timezone or "UTC"

    @property
    def components(self) -> tuple[str, ...]:
        """The usual ones, the extra ones, and each temperature that is monitored by itself."""
        alone = {s.component for s in self.columns.values() if s and s.part == UNASSIGNED}
        named = COMPONENTS + self.extra_components
        return (*named, *sorted(name for name in alone if name and name not in named))

    @property
    def monitored_components(self) -> list[str]:
        """Those with a temperature column, whether or not it has data."""
        mapped = {signal.component for signal in self.signals.values() if signal.monitored}
        return [component for component in self.components if component in mapped]

    @property
    def signals(self) -> dict[str, Signal]:
        """The mapped signals by their own name, sorted so that column order never matters."""
        mapped = {signal.signal: signal for signal in self.columns.values() if signal}
        return dict(sorted(mapped.items()))
