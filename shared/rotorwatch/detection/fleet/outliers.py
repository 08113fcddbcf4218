"""Parts that stand clearly above their peers, and what a fleet cannot tell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rotorwatch.arrays import Floats, Mask, ratio, zero_filled
from rotorwatch.cleaning.hourly import Hourly
from rotorwatch.detection.fleet.stage import Standings, peer_groups
from rotorwatch.detection.fleet.standing import ABOVE_COOL_K
from rotorwatch.detection.scoring.scores import FleetComparison
from rotorwatch.farm.quorum import MIN_FLEET
from rotorwatch.farm.settings import FleetSettings
from rotorwatch.farm.signals import GREASED, UNASSIGNED, Signal, by_component, wearing

# On the limit, where a crossing means less: one greased bearing wanders more than the pair.
_RESTLESS, _ACCESSORY = 1.4, 2.0


@dataclass(frozen=True)
class Standing:
    """One component against its peers. Arrays are (turbine, day, group of sensors)."""

    members: Mask  # (signal, group); the first group is the whole component
    above_k: Floats
    limit_ratio: Floats  # 1 raises an alert; NaN among too few peers
    is_above_cool: Mask  # both figures are against the coolest turbines, and not the median

    @classmethod
    def of(
        cls, fleet: FleetComparison, signals: Sequence[Signal], suspect: Mask, strictness: float
    ) -> Self:
        """`suspect` (turbine, day, signal) marks readings that a sensor fault has spoiled."""
        members, _ = sensor_groups(signals)
        above_k, lasting_k, cool_k = (
            np.where(suspect, np.nan, k)
            for k in (fleet.above_fleet_k, fleet.lasting_k, fleet.above_cool_k)
        )
        by_spread = outlier_ratio(lasting_k, fleet.outlier_limit_k, signals) / strictness
        by_cool = outlier_ratio(cool_k, np.full_like(cool_k, ABOVE_COOL_K), signals) / strictness
        is_above_cool = (by_cool >= 0.5) & ~(by_spread >= np.minimum(by_cool, 1))
        above_k = np.where(is_above_cool, group_mean(cool_k, members), group_mean(above_k, members))
        return cls(members, above_k, np.fmax(by_spread, by_cool), is_above_cool)


def sensor_groups(signals: Sequence[Signal]) -> tuple[Mask, Floats]:
    """One component's wearing sensors, each part and each sensor: (signal, group) members, and
    the factor on each group's outlier limit."""
    parts, wears = np.array([str(signal.part) for signal in signals]), np.array(wearing(signals))
    groups = [wears, *(parts == part for part in parts), *np.eye(len(signals), dtype=bool)]
    members = np.array(list({group.tobytes(): group for group in groups}.values())).T
    alone = (members.sum(axis=0) < wears.sum()) & (signals[0].component in GREASED)
    restless = alone | (parts[0] == UNASSIGNED)
    factor = np.where(wears @ members, np.where(restless, _RESTLESS, 1), _ACCESSORY)
    return members, factor.astype(np.float32)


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
    outlying = np.zeros(standings.mean_k.shape, bool)
    for columns in by_component(signals).values():
        chosen = [signals[s] for s in columns]
        size = outlier_ratio(
            standings.lasting_k[..., columns], standings.limit_k[..., columns], chosen
        )
        spell, members = np.cumsum(size < 0.5, axis=1), sensor_groups(chosen)[0]
        for t, group in zip(*np.nonzero((size >= 1).any(axis=1)), strict=True):
            days = np.isin(spell[t, :, group], spell[t, size[t, :, group] >= 1, group])
            outlying[t][np.ix_(days, np.compress(members[:, group], columns))] = True
    return outlying


def fleet_notes(data: Hourly, types: Mapping[str, str], settings: FleetSettings) -> list[str]:
    """Sentences on the types found, and on where there is little to compare with."""
    groups, notes = peer_groups(data.turbines, types), []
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
        elif len(rows) < settings.min_turbines:
            notes.append(
                f"{len(rows)} turbines{of_type} are too few to tell how much healthy parts differ. "
                f"A part is called hotter than its peers only from {ABOVE_COOL_K:.0f} K above the "
                "coolest two."
            )
    return notes
