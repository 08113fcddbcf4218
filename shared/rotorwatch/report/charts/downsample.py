"""Fewer points for long series, without losing a peak or bridging an outage."""

import math

import numpy as np

from rotorwatch.arrays import Floats, Ints


def bucket_size(length: int, max_buckets: int) -> int:
    return max(math.ceil(length / max_buckets), 1)


def buckets(values: Floats, size: int) -> Floats:
    """(..., n) as (..., bucket, size). The last value fills up the last bucket."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % size)]
    return np.pad(values, padding, mode="edge").reshape(*values.shape[:-1], -1, size)


def peak_positions(values: Floats, max_points: int) -> Ints:
    """Sorted positions of each bucket's lowest and highest value, or of a NaN if it has none."""
    if len(values) <= max_points:
        return np.arange(len(values))
    size = bucket_size(len(values), max_points // 2)
    grouped = buckets(values, size)
    missing = np.isnan(grouped)
    lowest = np.where(missing, np.inf, grouped).argmin(axis=-1)
    highest = np.where(missing, -np.inf, grouped).argmax(axis=-1)
    return np.unique(np.stack([lowest, highest]) + size * np.arange(len(grouped)))


def extremes(values: Floats, size: int) -> Floats:
    """Each bucket's value farthest from zero, with its sign; NaN if it has none."""
    grouped = buckets(values, size)
    lowest: Floats = np.fmin.reduce(grouped, axis=-1)
    highest: Floats = np.fmax.reduce(grouped, axis=-1)
    return np.where(-lowest > highest, lowest, highest)
