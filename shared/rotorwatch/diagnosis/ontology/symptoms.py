"""The symptoms that tell failure modes apart. The ontology lists them under `signs`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorwatch.arrays import observed_mean
from rotorwatch.diagnosis.ontology.excess import MIN_HOURS, ExcessTemperature
from rotorwatch.farm.ontology import HOT_PART
from rotorwatch.farm.signals import Quantity
from rotorwatch.wording import words

_WEEK_HOURS = 7 * 24
_DEPENDENCE_HOURS = 3 * _WEEK_HOURS
_CLEAR_STEP_ODDS = 2.0
_SENSORS_SHOWN = 4


class Symptom(NamedTuple):
    """One observation. One that cannot be made, for lack of a sensor say, is left out."""

    degree: float  # from -1, clearly absent, to 1, clearly seen
    sentence: str


Symptoms = Iterator[tuple[str, Symptom]]


def observe_symptoms(excess: ExcessTemperature, component: str) -> dict[str, Symptom]:
    """The symptoms of an overheating component, by their names in the ontology."""
    own = excess.of(component)
    found = _pattern(excess, own), _neighbours(excess, component), _time_course(excess, own[0])
    return {
        name: symptom
        for symptoms in (*found, _dependence(excess, own[0]))
        for name, symptom in symptoms
    }


def _between(value: float, absent: float, seen: float) -> float:
    return float(np.clip(2 * (value - absent) / (seen - absent) - 1, -1, 1))


def sizes_in_words(excess: ExcessTemperature, own: list[int]) -> str:
    """The hottest of these sensors, and the coolest."""
    shown = own if len(own) <= _SENSORS_SHOWN else [*own[: _SENSORS_SHOWN - 1], own[-1]]
    sizes = (f"{words(excess.signals[s].signal)} {excess.now_k[s]:+z.1f} K" for s in shown)
    return f"Against {excess.against}: {', '.join(sizes)}."


def _pattern(excess: ExcessTemperature, own: list[int]) -> Symptoms:
    share, sentence = excess.now_k / excess.now_k[own[0]], sizes_in_words(excess, own)
    parts: dict[str | None, list[int]] = {}
    for s in own:
        parts.setdefault(excess.signals[s].part, []).append(s)
    for part, sensors in parts.items():
        if part:
            yield HOT_PART + part, Symptom(_between(share[sensors[0]], 0.3, 0.8), sentence)
    if len(own) > 1:
        # Real heat spreads: through metal, oil or air some of it reaches the next sensor.
        yield "alone", Symptom(_between(share[own[1]], 0.5, 0.1), sentence)
        yield "throughout", Symptom(_between(np.median(share[own[1:]]), 0.3, 0.7), sentence)
    alike = parts[excess.signals[own[0]].part]
    if len(alike) > 1:
        gap_k = excess.now_k[own[0]] - np.median(excess.now_k[alike[1:]])
        degree = _between(gap_k / excess.now_k[own[0]], 0.2, 0.6)
        told = f"The hottest rose {gap_k:.1f} K more than the other sensors of its kind."
        even = f"Sensors of the same kind rose together, to within {gap_k:.1f} K."
        yield "uneven", Symptom(degree, told if degree > 0 else even)


def _neighbours(excess: ExcessTemperature, component: str) -> Symptoms:
    others = {str(signal.component) for signal in excess.signals} - {component}
    rises_k = [excess.now_k[own].mean() for other in others if (own := excess.of(other))]
    if len(rises_k) > 1:
        typical_k = float(np.median(rises_k))
        sentence = f"The turbine's other components are typically at {typical_k:+z.1f} K."
        degree = _between(typical_k / excess.hottest_k(component), 0.3, 0.8)
        yield "neighbours", Symptom(degree, sentence)


def _time_course(excess: ExcessTemperature, s: int) -> Symptoms:
    if onset := excess.onset:
        degree = float(np.tanh(onset.step_odds / _CLEAR_STEP_ODDS))
        how = "came as a step" if degree > 0 else "built up gradually, beginning"
        day = f"{excess.data.hours[onset.start]:%Y-%m-%d}"
        yield "sudden", Symptom(degree, f"The {excess.now_k[s]:.1f} K {how} around {day}.")
    earlier = slice(-4 * _WEEK_HOURS, -2 * _WEEK_HOURS)
    earlier_k = excess.excess_k[earlier, s]
    if onset and onset.step_odds > 0:  # the step itself is no growth
        earlier_k = earlier_k[onset.profile[earlier] > 0]
    if np.count_nonzero(~np.isnan(earlier_k)) >= 4 * MIN_HOURS:
        was_k = float(observed_mean(earlier_k, 0))
        sentence = (
            f"It went from {was_k:+z.1f} K to {excess.now_k[s]:+z.1f} K in about three weeks."
        )
        yield "rising", Symptom(_between(1 - was_k / excess.now_k[s], 0.05, 0.3), sentence)


def _dependence(excess: ExcessTemperature, s: int) -> Symptoms:
    """How the excess varies with load, speed and ambient. Speed varies least, so less counts."""
    if load := _by_thirds(excess, s, "power"):
        change, sentence = _change(load, "at low load", "at high load")
        yield "load", Symptom(_between(change, 0.2, 0.8), sentence)
        yield "constant", Symptom(_between(abs(change), 0.6, 0.2), sentence)
    if speed := _by_thirds(excess, s, "generator_speed") or _by_thirds(excess, s, "rotor_speed"):
        change, sentence = _change(speed, "at low speed", "at high speed")
        yield "speed", Symptom(_between(change, 0, 0.4), sentence)
    if ambient := _by_thirds(excess, s, "ambient_temperature"):
        change, sentence = _change(ambient, "in the coolest hours", "in the warmest")
        yield "ambient", Symptom(_between(change, -0.2, 0.4), sentence)


def _change(sizes_k: tuple[float, float], low: str, high: str) -> tuple[float, str]:
    low_k, high_k = sizes_k
    change = 2 * (high_k - low_k) / max(abs(low_k) + abs(high_k), 0.1)
    return change, f"It is {low_k:+z.1f} K {low} and {high_k:+z.1f} K {high}."


def _by_thirds(excess: ExcessTemperature, s: int, quantity: Quantity) -> tuple[float, float] | None:
    """The present excess in the lowest and the highest third of a condition, its growth aside."""
    if (position := excess.data.position(quantity)) is None:
        return None
    recent = slice(-_DEPENDENCE_HOURS, None)
    condition, excess_k = excess.data.values[0, recent, position], excess.excess_k[recent, s]
    profile = excess.onset.profile[recent] if excess.onset else np.ones(len(excess_k))
    usable = np.flatnonzero(~np.isnan(condition + excess_k) & (profile > 0))
    if len(usable) < 3 * MIN_HOURS:
        return None
    low, _, high = np.array_split(usable[condition[usable].argsort(kind="stable")], 3)
    if condition[low[-1]] == condition[high[0]]:
        return None
    low_k, high_k = (excess_k[h] @ profile[h] / (profile[h] @ profile[h]) for h in (low, high))
    return float(low_k), float(high_k)
