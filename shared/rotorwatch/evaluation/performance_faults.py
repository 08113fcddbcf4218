"""Faults of performance, put into a farm's cleaned measurements.

Each changes one signal for 60 days, and gets half as many cases as a fault of heat.

- Power: 3 or 5 % less, 5 % less at part load, falling to 8 % less, derated to 70 %, or an hour's
  stop a day.
- Control: pitch off by 2 degrees, speed 4 % low, yaw off by 10 degrees, or one phase 5 % high.
- Wind sensors: the anemometer 8 % high, or the vane turned by 15 degrees.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.hourly import TEN_MINUTE, Hourly
from rotorwatch.detection.alerts.kinds import curves
from rotorwatch.detection.alerts.kinds.derating import DERATING
from rotorwatch.detection.alerts.kinds.performance import Check
from rotorwatch.detection.alerts.kinds.recurring_stops import STOPS
from rotorwatch.farm.signals import Quantity

FAULT_DAYS = 60
# Of one turbine's values in time, its rated power in kW, and a source of chance.
Change = Callable[[Floats, float, np.random.Generator], Floats]


@dataclass(frozen=True)
class PerformanceFault:
    name: str
    check: Check  # that should find it
    quantity: Quantity  # whose first signal is changed
    change: Change


def _less(share: float) -> Change:
    return lambda kw, rated_kw, rng: kw - share * np.maximum(kw, 0)


def _less_at_part_load(kw: Floats, rated_kw: float, rng: np.random.Generator) -> Floats:
    """As worn blades do: in strong wind the turbine still reaches its rating."""
    return kw - 0.05 * np.maximum(kw, 0) * np.clip(10 * (1 - kw / rated_kw), 0, 1)


def _ramp(kw: Floats, rated_kw: float, rng: np.random.Generator) -> Floats:
    return kw - np.linspace(0, 0.08, len(kw)) * np.maximum(kw, 0)


def _daily_stop(kw: Floats, rated_kw: float, rng: np.random.Generator) -> Floats:
    """An hour long, once a day on average. Only the ten-minute power shows it."""
    if len(kw) < FAULT_DAYS * 144:
        return kw
    stopped = np.repeat(rng.random(len(kw) // 6) < 1 / 24, 6)
    return np.where(stopped, np.minimum(kw, 0), kw)


LOSS = PerformanceFault("5 % less power", curves.POWER, "power", _less(0.05))
FAULTS = (
    LOSS,
    PerformanceFault("5 % less power at part load", curves.POWER, "power", _less_at_part_load),
    PerformanceFault("3 % less power", curves.POWER, "power", _less(0.03)),
    PerformanceFault("Power falling to 8 % less", curves.POWER, "power", _ramp),
    PerformanceFault(
        "Anemometer 8 % high", curves.ANEMOMETER, "wind_speed", lambda v, *_: 1.08 * v
    ),
    PerformanceFault(
        "Vane turned 15°", curves.VANE, "wind_direction", lambda v, *_: (v + 15) % 360
    ),
    PerformanceFault("Pitch offset of 2°", curves.PITCH, "pitch_angle", lambda v, *_: v + 2),
    PerformanceFault("Speed 4 % low", curves.SPEED, "generator_speed", lambda v, *_: 0.96 * v),
    PerformanceFault(
        "Yaw offset of 10°", curves.YAW, "nacelle_direction", lambda v, *_: (v + 10) % 360
    ),
    PerformanceFault("One phase 5 % high", curves.PHASES, "phase_current", lambda v, *_: 1.05 * v),
    PerformanceFault(
        "Derated to 70 %",
        DERATING,
        "power",
        lambda kw, rated, _: np.minimum(kw, 0.7 * rated),
    ),
    PerformanceFault("A stop a day", STOPS, "power", _daily_stop),
)


def with_fault(
    data: Hourly, fault: PerformanceFault, t: int, rated_kw: float, rng: np.random.Generator
) -> tuple[Hourly, float]:
    """A copy with the fault in the last FAULT_DAYS of turbine `t`, and the MWh that it takes."""
    assert data.ten_minute is not None
    values, samples, hours = data.values.copy(), data.ten_minute.copy(), np.s_[-24 * FAULT_DAYS :]
    at = t, hours, data.position(fault.quantity)
    values[at] = fault.change(values[at], rated_kw, rng)
    lost_mwh = 0.0
    if fault.quantity in TEN_MINUTE:
        own = samples[t, hours, TEN_MINUTE.index(fault.quantity)]
        before = own.astype(np.float32).ravel()
        after = fault.change(before, rated_kw, rng)
        own[:] = after.reshape(-1, 6)
        lost_mwh = float(np.nansum(before - after)) / 6e3 * (fault.quantity == "power")
    return replace(data, values=values, ten_minute=samples), lost_mwh
