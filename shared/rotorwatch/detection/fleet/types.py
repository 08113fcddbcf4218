"""Which turbines are of one type, and so each other's peers."""

from collections.abc import Mapping, Sequence

import numpy as np

from rotorwatch.arrays import Floats, Mask, observed_median, observed_quantile
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.scoring.days import daily_means, window_mean
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.models.conditions import quantity

# How far two turbines of one type may differ in gear ratio, speed at part load and rated power.
_TOLERANCE = np.log([1.04, 1.10, 1.12])
_PART_LOAD = 0.2, 0.45  # of the farm's usual top power
_MIN_HOURS = 12
_AT_TOP = 0.02  # a rating shows as at least this share of production at one top power
NEWCOMER_DAYS = 14  # over which a turbine that joined after training is told from another type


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


def unlike_days(data: Hourly, known: list[int], rated_power_kw: float) -> Mask:
    """(turbine, day): its gear ratio, speed or power lately was not that of the `known` rows."""
    load = quantity(data, "power") / np.float32(rated_power_kw)
    speeds = _speeds(data, (load > _PART_LOAD[0]) & (load < _PART_LOAD[1]))
    stronger = np.where(np.isnan(load), np.nan, load > np.exp(_TOLERANCE[2]))
    daily = daily_means(np.stack([*np.log(speeds), stronger], axis=2), data.hours)
    recent = window_mean(*daily, NEWCOMER_DAYS, _MIN_HOURS)
    gap = recent - observed_median(recent[known])
    return np.asarray((np.abs(gap) > [*_TOLERANCE[:2], _AT_TOP]).any(axis=2))


def _speeds(data: Hourly, hours: Mask) -> list[Floats]:
    """The gear ratio and the speed in these `hours`, and NaN in the others."""
    rotor, generator = quantity(data, "rotor_speed"), quantity(data, "generator_speed")
    speed = quantity(data, "generator_speed", "rotor_speed")
    gear_ratio = generator / np.where(rotor > 0, rotor, np.nan)
    return [np.where(hours & (values > 0), values, np.nan) for values in (gear_ratio, speed)]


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
    at_top = power > 0.985 * top
    traits = []
    for values in (*_speeds(data, part_load), np.where(at_top, power, np.nan)):
        enough = (~np.isnan(values)).sum(axis=1) >= _MIN_HOURS
        traits.append(np.where(enough, observed_median(values, axis=1), np.nan))
    traits[2][at_top.sum(axis=1) < _AT_TOP * data.producing.sum(axis=1)] = np.nan
    return np.log(np.stack(traits, axis=1))
