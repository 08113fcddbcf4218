"""The main costs of maintenance, as a form. An empty field takes the assumed value."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from rotorwatch import wording
from rotorwatch.errors import InputError
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.maintenance import EVERY_COMPONENT, MaintenanceSettings

_GENERAL = {
    "price_eur_mwh": "Price of energy (€/MWh)",
    "wage_eur_hour": "Wage (€/h)",
    "distance_km": "Distance from port or depot (km)",
    "technicians": "Technicians",
}
_VESSEL = {"day_rate_eur": "day rate", "mobilisation_eur": "mobilisation"}


@dataclass(frozen=True)
class CostField:
    path: tuple[str, ...]  # below `maintenance`
    label: str
    assumed: float
    value: float | None  # the farm's own

    @property
    def name(self) -> str:
        return ".".join(self.path)


def cost_fields(config: FarmConfig) -> Iterator[CostField]:
    maintenance = config.maintenance
    edits, assumed = (
        maintenance.model_dump(exclude_defaults=True),
        MaintenanceSettings(site=maintenance.site),
    )

    def field(label: str, default: float, *path: str) -> CostField:
        holder = reduce(lambda within, key: within.get(key, {}), path[:-1], edits)
        return CostField(path, label[0].upper() + label[1:], default, holder.get(path[-1]))

    for key, label in _GENERAL.items():
        yield field(label, getattr(assumed, key), key)
    for name, vessel in assumed.all_vessels.items():
        for key, label in _VESSEL.items():
            if default := getattr(vessel, key):
                yield field(f"{wording.vessel(name)}, {label} (€)", default, "vessels", name, key)
    for component in config.monitored_components:
        unedited = assumed.action(component, "preventive").material_eur
        for_all: Any = maintenance.actions.get(EVERY_COMPONENT, {}).get("preventive", {})
        label = f"New {wording.words(component)} (€)"
        path = "actions", component, "preventive", "material_eur"
        yield field(label, for_all.get("material_eur", unedited), *path)


def edited_costs(config: FarmConfig, form: Mapping[str, str]) -> dict[str, Any]:
    """The section `maintenance` with the form's values. The other site's vessels lose theirs."""
    content = config.maintenance.model_dump()
    for field in cost_fields(config):
        if field.name in form:
            _put(content, field.path, _number(form[field.name], field.label))
    if site := form.get("site"):
        if site != content["site"]:
            for name in MaintenanceSettings(site=content["site"]).all_vessels:
                content.get("vessels", {}).pop(name, None)
        content |= {"site": site, "site_assumed": False}
    return content


def _number(text: str, label: str) -> float | None:
    try:
        return float(text) if text.strip() else None
    except ValueError:
        raise InputError(f"{label}: {text!r} is not a number.") from None


def _put(content: dict[str, Any], path: tuple[str, ...], value: float | None) -> None:
    """None takes the key out, and with it every section that is left empty."""
    key, rest = path[0], path[1:]
    if rest:
        _put(content.setdefault(key, {}), rest, value)
    else:
        content[key] = value
    if content[key] in (None, {}):
        del content[key]
