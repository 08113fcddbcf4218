"""What every kind of alert needs to know about one component."""

from dataclasses import dataclass

from rotorwatch.arrays import Floats
from rotorwatch.detection.alerts.episodes import Timeline
from rotorwatch.detection.alerts.repairs import Repairs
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
    repairs: Repairs
    timeline: Timeline
    settings: AlertSettings
