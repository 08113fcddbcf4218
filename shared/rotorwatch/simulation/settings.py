"""The simulation's settings, its 10-minute time steps and its random streams."""

import zlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from rotorwatch.errors import InputError
from rotorwatch.simulation.modes import MODES, Mode

STEP = pd.Timedelta(minutes=10)
HOUR = 6  # in steps, like every time inside the simulator
DAY = 24 * HOUR
YEAR = 365 * DAY


@dataclass(frozen=True)
class SimulationSettings:
    """The arguments of `simulate`, checked, and the failure modes that are planted."""

    turbines: int
    days: int
    seed: int
    start: str | date
    failure_rate: float
    open_fault_share: float
    fault_free: float | str | date
    sensor_faults: bool
    farm_events: bool
    hot_share: float
    types: int
    routine_work: bool
    modes: tuple[Mode, ...] = MODES

    def __post_init__(self) -> None:
        limits = {
            "turbines": (1, 100_000),
            "days": (1, 40 * 365),
            "seed": (0, 2**63),
            "failure_rate": (0, 20),
            "open_fault_share": (0, 1),
            "hot_share": (0, 1),
            "types": (1, 2),
        }
        for name, (low, high) in limits.items():
            value = getattr(self, name)
            if not low <= value <= high:
                raise InputError(f"{name} is {value}; give a number from {low} to {high}")
        if not 0 <= self.first_fault_step <= self.steps:
            raise InputError(
                f"fault_free is {self.fault_free}; give a share from 0 to 1, or a date within "
                f"the {self.days} days from {self.origin:%Y-%m-%d}"
            )

    @property
    def steps(self) -> int:
        return self.days * DAY

    @cached_property
    def origin(self) -> pd.Timestamp:
        return _utc("start", self.start).floor(STEP)

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.date_range(self.origin, periods=self.steps, freq=STEP, unit="us")

    @cached_property
    def first_fault_step(self) -> float:
        if isinstance(self.fault_free, str | date):
            return np.ceil((_utc("fault_free", self.fault_free) - self.origin) / STEP)
        return np.ceil(self.fault_free * self.steps)

    def mode_named(self, name: str) -> Mode:
        return next(mode for mode in self.modes if mode.name == name)

    def random(self, purpose: str, turbine: int = 0) -> np.random.Generator:
        """A stream per purpose and turbine, so that one option never reshuffles the rest."""
        key = (zlib.crc32(purpose.encode()), turbine)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def is_among(self, purpose: str, turbine: int, share: float) -> bool:
        """Evenly spaced turbines from a random start, so the share holds in small farms too."""
        return (self.random(purpose).random() + turbine * share) % 1 < share

    def fault_onsets(self, rng: np.random.Generator, per_year: float) -> list[int]:
        """Poisson arrivals after the fault-free lead-in."""
        return arrivals(rng, per_year, int(self.first_fault_step), self.steps)


def arrivals(rng: np.random.Generator, per_year: float, start: int, end: int) -> list[int]:
    """The steps, in order, of a Poisson process on [start, end)."""
    if end <= start:
        return []
    count = rng.poisson(per_year * (end - start) / YEAR)
    return sorted(rng.integers(start, end, count).tolist())


def duration(rng: np.random.Generator, low: float, high: float) -> int:
    """Steps between `low` and `high`, log-uniform: short spells are the more common."""
    return max(1, round(low * (high / low) ** rng.random()))


def _utc(name: str, value: str | date) -> pd.Timestamp:
    time = pd.to_datetime(value, utc=True, format="ISO8601", errors="coerce")
    if pd.isna(time):
        raise InputError(f"{name} is {value!r}; give a date such as 2022-01-31")
    return time
