"""What every kind of alert needs to know about one component."""

from dataclasses import dataclass, replace
from typing import Self

from rotorwatch.arrays import Floats
from rotorwatch.detection.alerts.episodes import Timeline
from rotorwatch.detection.alerts.repairs import Repairs
from rotorwatch.detection.scoring.days import as_of_hours
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.settings import AlertSettings
from rotorwatch.farm.signals import Signal


@dataclass(frozen=True)
class ComponentScores:
    """One component's readings and residuals, as (turbine, hour, the component's signal)."""

    component: str
    turbines: tuple[str, ...]
    signals: tuple[Signal, ...]
    measured: Floats
    residual_k: Floats
    fleet: FleetComparison
    repairs: Repairs
    timeline: Timeline
    settings: AlertSettings

    def hourly(self, daily: Floats) -> Floats:
        """Daily values of the fleet stage, as they are known in each hour."""
        return as_of_hours(daily, self.fleet.days, self.timeline.hours)

    def first(self, turbines: int, signals: int) -> Self:
        """A view of the first turbines and signals, which are those that the NBM learned."""
        return replace(
            self,
            turbines=self.turbines[:turbines],
            signals=self.signals[:signals],
            measured=self.measured[:turbines, :, :signals],
            residual_k=self.residual_k[:turbines, :, :signals],
            fleet=self.fleet.select(slice(turbines), slice(signals)),
            repairs=self.repairs.first(turbines),
        )
