"""The signs that tell failure modes apart, each with the sentence that shows it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorwatch.arrays import observed_mean
from rotorwatch.detection.alerts.wording import spoken
from rotorwatch.diagnosis.ontology.heat import MIN_HOURS, Heat
from rotorwatch.farm.ontology import HOT_PART
from rotorwatch.farm.signals import Quantity

_WEEK_HOURS = 7 * 24
_DEPENDENCE_HOURS = 3 * _WEEK_HOURS
_CLEAR_STEP_ODDS = 2.0
_SENSORS_SHOWN = 4


class Sign(NamedTuple):
    """A sign that cannot be observed, for lack of a sensor say, is left out: it is not absent."""

    degree: float  # from -1, clearly absent, to 1, clearly seen
    sentence: str


Signs = Iterator[tuple[str, Sign]]


def observe(heat: Heat, component: str) -> dict[str, Sign]:
    """Of a component that is hot."""
    own = heat.of(component)
    found = _pattern(heat, own), _neighbours(heat, component), _course(heat, own[0])
    return {name: sign for signs in (*found, _dependence(heat, own[0])) for name, sign in signs}


def _between(value: float, absent: float, seen: float) -> float:
    return float(np.clip(2 * (value - absent) / (seen - absent) - 1, -1, 1))


def sizes_in_words(heat: Heat, own: list[int]) -> str:
    """The hottest of these sensors, and the coolest."""
    shown = own if len(own) <= _SENSORS_SHOWN else [*own[: _SENSORS_SHOWN - 1], own[-1]]
    sizes = (f"{spoken(heat.signals[s].signal)} {heat.now_k[s]:+z.1f} K" for s in shown)
    return f"Against normal: {', '.join(sizes)}."


def _pattern(heat: Heat, own: list[int]) -> Signs:
    share, sentence = heat.now_k / heat.now_k[own[0]], sizes_in_words(heat, own)
    parts: dict[str | None, list[int]] = {}
    for s in own:
        parts.setdefault(heat.signals[s].part, []).append(s)
    for part, sensors in parts.items():
        if part:
            yield HOT_PART + part, Sign(_between(share[sensors[0]], 0.3, 0.8), sentence)
    if len(own) > 1:
        # Real heat spreads: through metal, oil or air some of it reaches the next sensor.
        yield "alone", Sign(_between(share[own[1]], 0.5, 0.1), sentence)
        yield "throughout", Sign(_between(np.median(share[own[1:]]), 0.3, 0.7), sentence)
    alike = parts[heat.signals[own[0]].part]
    if len(alike) > 1:
        gap_k = heat.now_k[own[0]] - np.median(heat.now_k[alike[1:]])
        degree = _between(gap_k / heat.now_k[own[0]], 0.2, 0.6)
        told = f"The hottest rose {gap_k:.1f} K more than the other sensors of its kind."
        even = f"Sensors of the same kind rose together, to within {gap_k:.1f} K."
        yield "uneven", Sign(degree, told if degree > 0 else even)


def _neighbours(heat: Heat, component: str) -> Signs:
    others = {str(signal.component) for signal in heat.signals} - {component}
    rises_k = [heat.now_k[own].mean() for other in others if (own := heat.of(other))]
    if len(rises_k) > 1:
        typical_k = float(np.median(rises_k))
        sentence = f"The turbine's other components are typically at {typical_k:+z.1f} K."
        yield (
            "neighbours",
            Sign(_between(typical_k / heat.hottest_k(component), 0.3, 0.8), sentence),
        )


def _course(heat: Heat, s: int) -> Signs:
    if onset := heat.onset:
        degree = float(np.tanh(onset.step_odds / _CLEAR_STEP_ODDS))
        how = "came as a step" if degree > 0 else "built up gradually, beginning"
        day = f"{heat.data.hours[onset.start]:%Y-%m-%d}"
        yield "sudden", Sign(degree, f"The {heat.now_k[s]:.1f} K {how} around {day}.")
    earlier = slice(-4 * _WEEK_HOURS, -2 * _WEEK_HOURS)
    earlier_k = heat.excess_k[earlier, s]
    if onset and onset.step_odds > 0:  # the step itself is no growth
        earlier_k = earlier_k[onset.profile[earlier] > 0]
    if np.count_nonzero(~np.isnan(earlier_k)) >= 4 * MIN_HOURS:
        was_k = float(observed_mean(earlier_k, 0))
        sentence = f"It went from {was_k:+z.1f} K to {heat.now_k[s]:+z.1f} K in about three weeks."
        yield "rising", Sign(_between(1 - was_k / heat.now_k[s], 0.05, 0.3), sentence)


def _dependence(heat: Heat, s: int) -> Signs:
    """Differences are shares of the excess. Speed varies far less than load, so less counts."""
    if load := _by_thirds(heat, s, "power"):
        change, sentence = _change(load, "at low load", "at high load")
        yield "load", Sign(_between(change, 0.2, 0.8), sentence)
        yield "constant", Sign(_between(abs(change), 0.6, 0.2), sentence)
    if speed := _by_thirds(heat, s, "generator_speed") or _by_thirds(heat, s, "rotor_speed"):
        change, sentence = _change(speed, "at low speed", "at high speed")
        yield "speed", Sign(_between(change, 0, 0.4), sentence)
    if ambient := _by_thirds(heat, s, "ambient_temperature"):
        change, sentence = _change(ambient, "in the coolest hours", "in the warmest")
        yield "ambient", Sign(_between(change, -0.2, 0.4), sentence)


def _change(sizes_k: tuple[float, float], low: str, high: str) -> tuple[float, str]:
    low_k, high_k = sizes_k
    change = 2 * (high_k - low_k) / max(abs(low_k) + abs(high_k), 0.1)
    return change, f"It is {low_k:+z.1f} K {low} and {high_k:+z.1f} K {high}."


def _by_thirds(heat: Heat, s: int, quantity: Quantity) -> tuple[float, float] | None:
    """The present excess in the lowest and the highest third of a condition, its growth aside."""
    if (position := heat.data.position(quantity)) is None:
        return None
    recent = slice(-_DEPENDENCE_HOURS, None)
    condition, excess_k = heat.data.values[0, recent, position], heat.excess_k[recent, s]
    profile = heat.onset.profile[recent] if heat.onset else np.ones(len(excess_k))
    usable = np.flatnonzero(~np.isnan(condition + excess_k) & (profile > 0))
    if len(usable) < 3 * MIN_HOURS:
        return None
    low, _, high = np.array_split(usable[condition[usable].argsort(kind="stable")], 3)
    if condition[low[-1]] == condition[high[0]]:
        return None
    low_k, high_k = (excess_k[h] @ profile[h] / (profile[h] @ profile[h]) for h in (low, high))
    return float(low_k), float(high_k)
