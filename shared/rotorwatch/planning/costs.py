"""What an action costs, by the model of Geerts (2025), MSc thesis, TU Delft."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

from rotorwatch.arrays import Floats
from rotorwatch.farm.maintenance import Action, ActionName, MaintenanceSettings, Vessel, Weibull
from rotorwatch.planning.access import lead_days, mission_hours, shifts_needed

DAYS_PER_YEAR = 365

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True)
class Cost(Generic[Amount]):
    """In euros. `downtime_eur` and the total are arrays if the lost energy is one."""

    material_eur: float
    labour_eur: float
    downtime_eur: Amount
    vessel_eur: float  # day rate and fuel
    mobilisation_eur: float

    @property
    def total_eur(self) -> Amount:
        job_eur = self.downtime_eur + self.material_eur + self.labour_eur + self.vessel_eur
        return job_eur + self.mobilisation_eur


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


def usual_cost_eur(
    component: str, name: ActionName, mean_power_kw: float, settings: MaintenanceSettings
) -> float:
    """An action by its usual vessel, hired alone, at mean power and in good weather.

    Before a corrective replacement the turbine also stands through the lead time.
    """
    action = settings.action(component, name)
    vessel = settings.vessel(action.vessels[0])
    down_days = mission_hours(action, vessel, settings) / 24
    down_days += lead_days(action, vessel) * (name == "corrective")
    return action_cost(action, vessel, down_days * (24 * mean_power_kw / 1000), settings).total_eur


def mean_life_days(life: Weibull) -> float:
    return life.scale_days * math.gamma(1 + 1 / life.shape)


def starting_age_days(life: Weibull, days_to_failure: float) -> float:
    """The age to assume for a part of unknown age that fails in `days_to_failure`."""
    return max(mean_life_days(life) - days_to_failure, 0.0)


def repeats(repair: Action, settings: MaintenanceSettings) -> int:
    """How often a repair fits in `max_life_extension`; 0 if it gains no life."""
    gain = repair.life_extension
    return int(round(settings.max_life_extension / gain, 9)) if gain else 0
