"""What an action costs (Geerts 2025). Lost energy may be an array; the total then is one too."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, MaintenanceSettings, Vessel, Weibull
from rotorwatch.planning.access import mission_hours, shifts_needed

DAYS_PER_YEAR = 365

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Cost(Generic[Amount]):
    """In euros. Jobs within one mobilisation of a vessel pay `mobilisation_eur` once."""

    material_eur: float
    labour_eur: float
    downtime_eur: Amount
    vessel_eur: float  # day rate and fuel
    mobilisation_eur: float

    @property
    def job_eur(self) -> Amount:
        """All but the mobilisation."""
        return self.downtime_eur + self.material_eur + self.labour_eur + self.vessel_eur

    @property
    def total_eur(self) -> Amount:
        return self.job_eur + self.mobilisation_eur


def action_cost(
    action: Action, vessel: Vessel, lost_mwh: Amount, settings: MaintenanceSettings
) -> Cost[Amount]:
    """The cost of `action` by `vessel`, while the turbine fails to produce `lost_mwh`."""
    days = vessel_days(action, vessel, settings)
    round_trips = 1 if vessel.round_the_clock else days
    fuel_eur = round_trips * 2 * settings.distance_km * vessel.fuel_eur_km
    return Cost(
        material_eur=action.material_eur,
        labour_eur=action.technicians * action.hours * settings.wage_eur_hour,
        downtime_eur=lost_mwh * settings.price_eur_mwh,
        vessel_eur=days * vessel.day_rate_eur + fuel_eur,
        mobilisation_eur=vessel.mobilisation_eur,
    )


def vessel_days(action: Action, vessel: Vessel, settings: MaintenanceSettings) -> float:
    """Days paid for: whole shifts, or the hours of one mission. Waiting in port is free."""
    if vessel.round_the_clock:
        return mission_hours(action, vessel, settings) / 24
    return shifts_needed(action, vessel, settings)


def mean_lost_mwh(hours: Amount, rated_power_kw: float, settings: MaintenanceSettings) -> Amount:
    """What a stop of `hours` loses at the farm's mean power."""
    return hours * (rated_power_kw / 1000 * settings.capacity_factor)


def annual_cost_eur(cycle_cost_eur: float, life_days: float) -> float:
    """The cost of a part's whole life, per year of it. Give means, not single lives."""
    return DAYS_PER_YEAR * cycle_cost_eur / life_days


def mean_life_days(life: Weibull) -> float:
    return life.scale_days * math.gamma(1 + 1 / life.shape)


def starting_age_days(life: Weibull, days_to_failure: float) -> float:
    """The age to assume for a part of unknown age that fails in `days_to_failure`."""
    return max(mean_life_days(life) - days_to_failure, 0.0)


def repairs_per_life(action: Action, settings: MaintenanceSettings) -> int:
    """How often a repair fits in `max_life_extension`; at least once."""
    if action.life_extension == 0:
        return 1
    return max(math.floor(round(settings.max_life_extension / action.life_extension, 9)), 1)
