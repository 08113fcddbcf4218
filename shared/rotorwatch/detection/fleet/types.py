"""Which turbines are of one type, and so each other's peers."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorwatch.arrays import Floats, observed_median, observed_quantile
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.models.conditions import quantity

# How far two turbines of one type may differ in gear ratio, speed at part load and rated power.
_TOLERANCE = np.log([1.04, 1.10, 1.12])
_PART_LOAD = 0.2, 0.45  # of the farm's usual top power
_MIN_HOURS = 12


def infer_types(data: Hourly, configured: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each turbine's type: as configured, or else by gear ratio, speed curve and rated power.

    What the data does not show separates nobody. A turbine or two that differ only by a lower
    top power are taken to be derated, and stay with the rest.
    """
    named = {turbine: name for name, turbines in configured.items() for turbine in turbines}
    traits = _traits(data)
    groups: list[list[int]] = []
    for t in np.argsort(np.isnan(traits).sum(axis=1), kind="stable").tolist():
        if data.turbines[t] not in named:
            alike = [g for g in groups if not (np.abs(_gap(traits, [t], g)) > _TOLERANCE).any()]
            if alike:
                max(alike, key=len).append(t)
            else:
                groups.append([t])
    groups.sort(key=len, reverse=True)
    types: dict[str, str] = {}
    for group in groups:
        hosts = [g for g in groups if len(group) < MIN_FLEET <= len(g)]
        hosts = [g for g in hosts if _derated(_gap(traits, group, g))]
        host = max(hosts, key=lambda g: np.nan_to_num(_gap(traits, group, g)[2]), default=group)
        name = f"inferred type {groups.index(host) + 1}"
        types |= {data.turbines[t]: name for t in group}
    return types | named


def _gap(traits: Floats, own: list[int], others: list[int]) -> Floats:
    return observed_median(traits[own]) - observed_median(traits[others])


def _derated(gap: Floats) -> bool:
    return not (np.abs(gap[:2]) > _TOLERANCE[:2]).any() and not gap[2] > _TOLERANCE[2]


def _traits(data: Hourly) -> Floats:
    """(turbine, 3): logarithms of gear ratio, speed at part load and rated power; NaN if unseen."""
    power = quantity(data, "power")
    top = observed_quantile(power, 0.995, axis=1)[:, None]
    load = power / observed_median(top)
    part_load = (load > _PART_LOAD[0]) & (load < _PART_LOAD[1])
    rotor, generator = quantity(data, "rotor_speed"), quantity(data, "generator_speed")
    speed = quantity(data, "generator_speed", "rotor_speed")
    traits = []
    for values, hours in (
        (generator / np.where(rotor > 0, rotor, np.nan), part_load),
        (speed, part_load),
        (power, power > 0.985 * top),  # a rating shows as many hours at one top power
    ):
        chosen = hours & (values > 0)
        median = observed_median(np.where(chosen, values, np.nan), axis=1)
        traits.append(np.where(chosen.mean(axis=1) * len(data.hours) >= _MIN_HOURS, median, np.nan))
    traits[2][(power > 0.985 * top).sum(axis=1) < 0.02 * data.producing.sum(axis=1)] = np.nan
    return np.log(np.stack(traits, axis=1))
