"""What all turbines share: a temperate northern climate, and the grid's demands."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.simulation.processes import ou_noise
from rotorwatch.simulation.settings import SimulationSettings


@dataclass(frozen=True)
class Weather:
    """Each series has shape (step,)."""

    wind_m_s: Floats
    direction_deg: Floats
    ambient_c: Floats
    unmeasured: Floats  # humidity, sunshine and so on: unit variance, and in no column


def make_weather(settings: SimulationSettings) -> Weather:
    rng, steps, times = settings.random("weather"), settings.steps, settings.times
    winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 20) / 365.25)
    afternoon = np.cos(2 * np.pi * (times.hour.to_numpy() + times.minute.to_numpy() / 60 - 15) / 24)

    # The length of a Gaussian vector is Rayleigh distributed, as wind speeds are.
    from_east, from_north = (
        prevailing + 4.7 * ou_noise(rng, steps, 48) + 1.5 * ou_noise(rng, steps, 3)
        for prevailing in (-2.6, -1.2)
    )
    wind = np.hypot(from_east, from_north) * (1 + 0.13 * winter + 0.07 * afternoon)
    fronts = 2.2 * ou_noise(rng, steps, 96) - 0.25 * from_north  # northerlies are cold
    ambient = 13 - 7.5 * winter + (3 - winter) * afternoon + fronts + 0.4 * ou_noise(rng, steps, 2)
    return Weather(
        wind_m_s=wind.astype(np.float32),
        direction_deg=np.degrees(np.arctan2(from_east, from_north)) % 360,
        ambient_c=ambient.astype(np.float32),
        unmeasured=ou_noise(rng, steps, 120),
    )
