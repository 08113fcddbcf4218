"""The farm of `rotorwatch demo`."""

from datetime import date

from rotorwatch.simulation.farm import SimulatedFarm, simulate, with_modes
from rotorwatch.simulation.modes import MODES

TURBINES, DAYS = 24, 730
# It fails three times as often as `simulate`'s default, and in fewer ways, so that two years give
# fingerprints and discovery enough to learn from.
_FAILURE_RATE = 0.6
_COMPONENTS = "gearbox", "generator", "generator_bearing", "transformer"


def demo_farm(seed: int, start: str | date = "2022-01-01") -> SimulatedFarm:
    farm = simulate(
        TURBINES, DAYS, seed, start=start, failure_rate=_FAILURE_RATE, hot_share=1 / TURBINES
    )
    return with_modes(farm, tuple(mode for mode in MODES if mode.component in _COMPONENTS))
