"""Parts that stand clearly above their peers, and what a fleet cannot tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Mask, observed_mean, observed_median, ratio, zero_filled
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.fleet.stage import Standings, peer_groups
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.farm.settings import FleetSettings
from rotorwatch.farm.signals import UNASSIGNED, Signal, by_component, wearing

# On the limit, where there are many chances to cross it, or where a crossing means less.
_ONE_OF_SEVERAL, _ACCESSORY = 1.4, 2.0
_SPLIT_K = 5.0


@dataclass(frozen=True)
class Standing:
    """One component against its peers. Arrays are (turbine, day, group of sensors)."""

    members: Mask  # (signal, group); the first group is the whole component
    above_k: Floats
    limit_ratio: Floats  # 1 raises an alert; NaN among too few peers

    @classmethod
    def of(
        cls, fleet: FleetComparison, signals: Sequence[Signal], suspect: Mask, strictness: float
    ) -> Self:
        """`suspect` (turbine, day, signal) marks readings that a sensor fault has spoiled."""
        members, _ = sensor_groups(signals)
        above_k, lasting_k = (
            np.where(suspect, np.nan, k) for k in (fleet.above_fleet_k, fleet.lasting_k)
        )
        size = outlier_ratio(lasting_k, fleet.outlier_limit_k, signals)
        return cls(members, group_mean(above_k, members), size / strictness)


def sensor_groups(signals: Sequence[Signal]) -> tuple[Mask, Floats]:
    """One component's wearing sensors, each part and each sensor: (signal, group) members, and
    the factor on each group's outlier limit."""
    parts, wears = np.array([str(signal.part) for signal in signals]), np.array(wearing(signals))
    whole = [wears, *(parts == part for part in parts)]
    groups = {g.tobytes(): g for g in [*whole, *np.eye(len(signals), dtype=bool)]}
    members = np.array(list(groups.values())).T
    factor = np.where([key in {g.tobytes() for g in whole} for key in groups], 1, _ONE_OF_SEVERAL)
    return members, np.where(
        wears @ members, factor * _ONE_OF_SEVERAL ** (parts[0] == UNASSIGNED), _ACCESSORY
    ).astype(np.float32)


def group_mean(values: Floats, members: Mask) -> Floats:
    """(..., time, signal) to (..., time, group), over the sensors that are known."""
    weights, known = members.T.astype(np.float32), (~np.isnan(values)).astype(np.float32)
    return ratio(weights @ zero_filled(values).mT, weights @ known.mT).mT


def outlier_ratio(standing_k: Floats, limit_k: Floats, signals: Sequence[Signal]) -> Floats:
    """(turbine, day, group): one component's standing divided by its limit; 1 is an outlier."""
    members, factor = sensor_groups(signals)
    # Until a wearing sensor reports, an accessory is all that there is to go by.
    watched = np.asarray(~np.isnan(standing_k[..., wearing(signals)]).all(axis=(0, 2)))[:, None]
    factor = np.where(~watched & (factor == _ACCESSORY), 1, factor)
    limit_k = np.where(np.isnan(standing_k), np.nan, limit_k)
    return group_mean(standing_k, members) / (group_mean(limit_k, members) * factor)


def outlier_days(standings: Standings, signals: Sequence[Signal]) -> Mask:
    """(turbine, day, signal): not healthy, for being in a spell in which it became an outlier.

    A spell lasts while the standing is above half the limit, or unknown.
    """
    found = np.zeros(standings.mean_k.shape, bool)
    for own in by_component(signals).values():
        chosen = [signals[s] for s in own]
        size = outlier_ratio(standings.lasting_k[..., own], standings.limit_k[..., own], chosen)
        spell, members = np.cumsum(size < 0.5, axis=1), sensor_groups(chosen)[0]
        for t, group in zip(*np.nonzero((size >= 1).any(axis=1)), strict=True):
            days = np.isin(spell[t, :, group], spell[t, size[t, :, group] >= 1, group])
            found[t][np.ix_(days, np.compress(members[:, group], own))] = True
    return found


def fleet_notes(
    data: Hourly, standings: Standings, types: Mapping[str, str], settings: FleetSettings
) -> list[str]:
    """Sentences on the types found, and on where no part can be called an outlier."""
    groups, notes = peer_groups(data.turbines, types), []
    usual_k = observed_median(standings.daily_k, axis=1)
    configured = {turbine for turbines in settings.types.values() for turbine in turbines}
    if absent := sorted(configured - set(data.turbines)):
        notes.append(f"Named in fleet.types, but without training data: {', '.join(absent)}.")
    for rows in groups:
        names = np.array(data.turbines)[rows]
        of_type = f" of {types[names[0]]}" if len(groups) > 1 else ""
        if of_type:
            notes.append(f"Peers{of_type}: {', '.join(names)}. Set fleet.types to change them.")
        if len(rows) < MIN_FLEET:
            notes.append(f"Too few turbines{of_type} to compare: only their own past is used.")
            continue
        if len(rows) < settings.min_turbines:
            notes.append(
                f"{len(rows)} turbines{of_type} are too few to call one of them an outlier. Each "
                "part's standing above its peers is shown, but raises no alert."
            )
        for component, own in by_component(data.monitored_signals).items():
            wears = np.compress(wearing([data.monitored_signals[s] for s in own]), own)
            if warm := _warm_group(observed_mean(usual_k[rows][:, wears], axis=1)):
                notes.append(
                    f"The turbines{of_type} split into two groups on the "
                    f"{component.replace('_', ' ')}: {', '.join(names[warm])} run warmer than the "
                    "rest. That may be another variant or a shared fault, so it raises no alert."
                )
    return notes


def _warm_group(standing_k: Floats) -> list[int]:
    """Those above a gap that is wider than either side, with over a quarter on each side."""
    order = np.argsort(standing_k)[: int((~np.isnan(standing_k)).sum())]
    ordered, least = standing_k[order], max(len(order) // 4, 1) + 1
    for cut in range(least, len(order) - least + 1):
        widths = ordered[cut - 1] - ordered[0], ordered[-1] - ordered[cut]
        if ordered[cut] - ordered[cut - 1] > max(_SPLIT_K, min(widths)):
            return sorted(order[cut:].tolist())
    return []
