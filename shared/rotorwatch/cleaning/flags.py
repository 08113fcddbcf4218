"""Flags on one turbine's samples. Each looks backwards only, and marks without deleting."""

from collections.abc import Sequence

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.cleaning.hourly import MaskReason
from rotorwatch.farm.signals import Signal

# With fewer signals than this, a steady turbine can honestly repeat a row.
_MIN_SIGNALS_IN_REPEAT = 4


def mask_reasons(values: Floats, signals: Sequence[Signal], defaults_c: Sequence[float]) -> Ints:
    """(sample, signal) of MaskReason, from each value alone."""
    low, high = np.array([signal.valid_range for signal in signals], np.float32).T
    reasons = np.isnan(values) * np.int8(MaskReason.MISSING)
    reasons[(values < low) | (values > high)] = MaskReason.OUT_OF_BOUNDS
    is_temperature = np.array([signal.is_temperature for signal in signals])
    for default in defaults_c:
        if (found := values == np.float32(default)).any():
            reasons[found & is_temperature] = MaskReason.SENSOR_DEFAULT
    return reasons


def repeated_rows(values: Floats) -> Mask:
    """(sample,): the row is a copy of the one before, as a historian fills a gap."""
    same = values[1:] == values[:-1]
    repeated = (same | np.isnan(values[1:])).all(axis=1)
    repeated[repeated] = same[repeated].sum(axis=1) >= _MIN_SIGNALS_IN_REPEAT
    return np.concatenate([[False], repeated])
