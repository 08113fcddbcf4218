"""Maintenance zones: how far a health indicator has come, and what that calls for (Geerts 2025)."""

from enum import IntEnum

import numpy as np

from rotorwatch.arrays import Floats, Ints
from rotorwatch.farm.maintenance import ActionName, MaintenanceSettings


class Zone(IntEnum):
    HEALTHY = 0
    A = 1
    B = 2
    C = 3
    FAILED = 4


ACTION_IN: dict[Zone, ActionName] = {
    Zone.A: "minor",
    Zone.B: "major",
    Zone.C: "preventive",
    Zone.FAILED: "corrective",
}


def zones(indicator: Floats, at_failure: float, settings: MaintenanceSettings) -> Ints:
    """The zone, up to C, on each day of `indicator` (..., day).

    `at_failure` is the indicator at which a reference part failed. Damage does not heal, so a
    zone once entered is kept through lower and missing values.
    """
    shares = np.array([0, settings.zone_b_share, settings.zone_c_share])
    entries = np.maximum(shares * at_failure, settings.zone_a_indicator)
    entered = (indicator[..., None] >= entries).sum(axis=-1)
    return np.maximum.accumulate(entered, axis=-1)
