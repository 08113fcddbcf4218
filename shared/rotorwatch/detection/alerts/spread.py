"""How far a component's phases lie apart under load, against its peers and its own past."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from rotorwatch.arrays import Floats, anywhere, take_signals
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.fleet.stage import of_peers
from rotorwatch.detection.scoring.days import daily_means, window_mean
from rotorwatch.detection.scoring.level_change import Levels
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.farm.signals import PHASES, Signal
from rotorwatch.models.conditions import quantity

WINDOW_DAYS, _MIN_HOURS = 14, 24
LEAST_LOAD = 0.4  # of rated power. A bad joint or winding heats with the current.
# Sound phases differ by some kelvin, and by more in a part whose cooling air passes them in turn.
_MARGIN_K, _FACTOR = 8.0, 2.0


@dataclass(frozen=True)
class PhaseSpread:
    """The hottest phase less the coolest, at the end of each day. Arrays are (turbine, day)."""

    columns: list[int]  # of the phases, in the farm's scores
    phases_c: Floats  # (turbine, day, phase): the means behind it
    hours: Floats  # of that day, under load
    spread_k: Floats
    peers_k: Floats  # the peers' median spread
    expected_k: Floats  # what the turbine's own past leads to expect

    @property
    def usual_k(self) -> Floats:
        return np.fmin(self.peers_k, self.expected_k)

    @property
    def limit_ratio(self) -> Floats:
        """1 raises an alert."""
        return (self.spread_k - self.usual_k) / (spread_limit_k(self.usual_k) - self.usual_k)

    def of(self, turbines: slice) -> "PhaseSpread":
        arrays = (getattr(self, field.name)[turbines] for field in fields(self)[1:])
        return PhaseSpread(self.columns, *arrays)


def spread_limit_k(usual_k: Floats) -> Floats:
    """The spread that raises an alert."""
    return np.maximum(usual_k + _MARGIN_K, _FACTOR * usual_k + _MARGIN_K / 2)


def phase_columns(signals: Sequence[Signal], component: str) -> list[int]:
    """The positions of the component's windings or inverter phases, if it has three or more."""
    for part in PHASES:
        columns = [n for n, s in enumerate(signals) if (s.component, s.part) == (component, part)]
        if len(columns) >= 3:
            return columns
    return []


def measure_spread(
    data: Hourly,
    scores: Scores,
    columns: list[int],
    levels: Levels,
    types: Mapping[str, str],
    rated_power_kw: float,
) -> PhaseSpread:
    """The spread of the phases at `columns`. It is unknown while one of their sensors is faulty."""
    measured_c = take_signals(scores.measured, columns)
    loaded = (quantity(data, "power") >= LEAST_LOAD * rated_power_kw)[..., None]
    usable = loaded & ~anywhere(np.isnan(measured_c), 2)[..., None]
    faulty = anywhere(levels.faulty[..., columns], 2)[..., None]
    first = levels.first[..., columns].max(axis=2, keepdims=True)

    def means(hourly_c: Floats, offset_k: Floats) -> tuple[Floats, Floats]:
        daily_c, hours = daily_means(np.where(usable, hourly_c, np.nan), data.hours)
        daily_c = np.where(faulty, np.nan, daily_c + offset_k[..., columns])
        mean_c = window_mean(daily_c, hours, WINDOW_DAYS, _MIN_HOURS, first)
        return np.where(faulty, np.nan, mean_c), hours[..., 0]

    phases_c, hours = means(measured_c, -levels.moved_k)
    expected_c, _ = means(take_signals(scores.expected, columns), -levels.learned_k)
    spread_k = np.ptp(phases_c, axis=2)
    peers_k = of_peers(spread_k, data.turbines, types, across_types=False)
    return PhaseSpread(columns, phases_c, hours, spread_k, peers_k, np.ptp(expected_c, axis=2))
