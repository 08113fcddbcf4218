"""Sector management: the wind directions in which a turbine is stopped on purpose."""

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask, ratio
from rotorwatch.detection.performance.causes import DAY_SAMPLES, Cause, runs
from rotorwatch.detection.performance.residuals import SECTORS

_WIDTH = 360 // SECTORS
_LOST_SHARE, _MIN_DAYS = 0.2, 4  # of a sector's energy, in stops that began on so many days
_TIMES_USUAL = 5
# The farm's hourly direction is only roughly the turbine's own, so stops spill over by this much.
_SPILL_SECTORS = 2


def fit_sector_stops(cause: Ints, producing: Mask, potential: Floats, sector: Ints) -> Floats:
    """Find the sectors in which one turbine keeps stopping, while it runs in the others.

    Args:
        cause: (sample,) of Cause.
        producing: (sample,).
        potential: (sample,): the power that its curve gives.
        sector: (sample,): of the farm's wind.

    Returns:
        (sector,): the share of energy lost to such stops, and zero in every other sector.
    """
    stopped, counted = cause == Cause.STOPS, np.isin(cause, (Cause.NONE, Cause.STOPS))
    for start, end in zip(*runs(~producing), strict=True):
        if end - start > DAY_SAMPLES:  # a breakdown, which lasts through any wind
            counted[start:end] = False

    def summed(flags: Mask) -> Floats:
        return np.bincount(sector[flags], potential[flags], SECTORS + 1)[:SECTORS].astype(float)

    share = np.nan_to_num(ratio(summed(stopped & counted), summed(counted)))
    starts = runs(stopped & counted)[0]
    began = np.unique([sector[starts], starts // DAY_SAMPLES], axis=1)[0]
    days = np.bincount(began, minlength=SECTORS + 1)[:SECTORS]
    least = max(_LOST_SHARE, _TIMES_USUAL * float(np.median(share)))
    share[(share < least) | (days < _MIN_DAYS)] = 0
    return np.pad(share, (0, 1)).astype(np.float32)


def in_stop_sector(lost_share: Floats, sector: Ints) -> Mask:
    """Where the wind comes from a sector of `fit_sector_stops`, or from close to one."""
    shifts = range(-_SPILL_SECTORS, _SPILL_SECTORS + 1)
    near = np.any([np.roll(lost_share[:SECTORS], n) > 0 for n in shifts], axis=0)
    return np.append(near, False)[sector]


def sectors_in_words(lost_share: Floats, north: float) -> str:
    """Such as "100° to 120°", by the turbine's own compass; empty if there are none."""
    flags = lost_share[:SECTORS] > lost_share.max() / 2
    first = int(np.argmin(flags))  # so that a sector across north stays in one piece
    edges = (np.column_stack(runs(np.roll(flags, -first))) + first) * _WIDTH + np.nan_to_num(north)
    degrees = (_WIDTH * np.rint(edges / _WIDTH).astype(int) % 360).tolist()
    return " or ".join(f"{start}° to {end}°" for start, end in degrees)
