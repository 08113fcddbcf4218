"""How a turbine runs in the wind it gets: power, speeds and pitch."""

from dataclasses import dataclass

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.simulation.events import Event
from rotorwatch.simulation.machine import TurbineType
from rotorwatch.simulation.processes import ou_noise, white_noise
from rotorwatch.simulation.status import CURTAILED, StatusEntry, during
from rotorwatch.simulation.weather import Weather

RATED_RPM = 14.9
CUT_IN_M_S = 3.3
RATED_M_S = 11.0
CURTAILED_LOAD = 0.45
DEMANDED_REACTIVE = 0.3  # of rated power

POWER_CURVE = (
    (3.3, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0, 11.0, 12.0, 13.0),
    (0.01, 0.04, 0.095, 0.18, 0.29, 0.44, 0.62, 0.8, 0.93, 0.99, 1.0),
)
SPEED_CURVE = ((CUT_IN_M_S, 5.0, 9.0), (0.73, 0.76, 1.0))


@dataclass(frozen=True)
class Operation:
    """Each series has shape (step,). Load, reactive and speed are shares of the rated value."""

    wind_m_s: Floats
    direction_deg: Floats
    ambient_c: Floats
    load: Floats
    reactive: Floats
    speed: Floats
    pitch_deg: Floats


def operate(
    rng: np.random.Generator, weather: Weather, entries: list[StatusEntry], events: list[Event]
) -> Operation:
    steps = len(weather.wind_m_s)
    waked = np.cos(np.radians(weather.direction_deg - rng.uniform(0, 360))).clip(0) ** 8
    exposure = rng.normal(1, 0.03) - rng.uniform(0, 0.15) * waked
    wind = weather.wind_m_s * (exposure + 0.07 * ou_noise(rng, steps, 0.5))
    ambient = weather.ambient_c + rng.normal(0, 0.4) + 0.3 * ou_noise(rng, steps, 3)

    stopped = during([entry for entry in entries if entry.status.severity == "stop"], steps)
    for event in events:
        if event.kind == "service_day":  # a stop that no log holds
            stopped[event.onset : event.end] = True
    curtailed = during([entry for entry in entries if entry.status == CURTAILED], steps)
    running = ~stopped & (wind >= CUT_IN_M_S)
    effective = wind * np.cbrt(288 / (273 + ambient))  # cold air is denser
    possible = np.interp(effective, *POWER_CURVE).astype(np.float32)
    load = running * np.where(curtailed, np.minimum(possible, CURTAILED_LOAD), possible)
    idling = np.where(stopped, 0, 0.04 * wind)
    speed = np.where(running, np.interp(wind, *SPEED_CURVE), idling)
    pitch = 4.2 * (effective - RATED_M_S).clip(0) ** 0.7 + 14 * (possible - load) - 1.5

    reactive = -0.05 - 0.05 * load + 0.015 * ou_noise(rng, steps, 12)
    for event in events:
        if event.mode == "reactive_power_demand":
            reactive[event.onset : event.end] += DEMANDED_REACTIVE
    return Operation(
        wind_m_s=wind,
        direction_deg=weather.direction_deg + rng.normal(0, 3) + 5 * white_noise(rng, steps),
        ambient_c=ambient,
        load=load.astype(np.float32),
        reactive=running * reactive,
        speed=speed.astype(np.float32),
        pitch_deg=np.select([running, stopped], [pitch, 88], 24),
    )


def operating_signals(
    rng: np.random.Generator, run: Operation, model: TurbineType
) -> dict[str, Floats]:
    """The operating signals as measured, with sensor noise; each (step,)."""

    def noise(size: float) -> Floats:
        return size * white_noise(rng, len(run.load))

    rotor_rpm = RATED_RPM * run.speed * (1 + noise(0.004))
    own_use_kw = 6 + noise(1)
    return {
        "power": np.where(run.load > 0, model.rated_kw * run.load + noise(2), -own_use_kw),
        "reactive_power": model.rated_kw * run.reactive + noise(2),
        "wind_speed": np.abs(run.wind_m_s * rng.normal(1, 0.02) + noise(0.25)),
        "wind_direction": run.direction_deg % 360,
        "nacelle_direction": (run.direction_deg + noise(4)) % 360,
        "rotor_speed": rotor_rpm,
        "generator_speed": model.gear_ratio * rotor_rpm,
        "pitch_angle": run.pitch_deg + noise(0.15),
        "ambient_temperature": run.ambient_c + noise(0.15),
    }
