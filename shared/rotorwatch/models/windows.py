"""Trailing windows of hours, for the recurrent models."""

import numpy as np

from rotorwatch.arrays import Ints, Mask, anywhere
from rotorwatch.errors import InputError


def trailing_windows(present: Mask, length: int, max_gap_hours: int) -> Ints:
    """(window, step): each present hour and those before it, oldest first.

    `present` is (turbine, hour), and the result counts along it flattened. A window closes up
    gaps of at most `max_gap_hours`; where it would span a longer one, there is none.
    """
    at = np.flatnonzero(present)
    breaks = (np.diff(at) > max_gap_hours + 1) | (np.diff(at // present.shape[1]) > 0)
    run = np.concatenate([[0], np.cumsum(breaks)])
    last = np.arange(length - 1, len(at))
    last = last[run[last] == run[last - (length - 1)]]
    return at[last[:, None] + np.arange(1 - length, 1)]


def reach_hours(length: int, max_gap_hours: int) -> int:
    """How far before its last hour a window can start."""
    return (length - 1) * (max_gap_hours + 1)


def training_windows(
    train: Mask, validate: Mask, length: int, max_gap_hours: int
) -> tuple[Ints, Ints]:
    """Windows wholly within each set of (turbine, hour, signal); the training windows serve as
    both where the held-out hours make none."""
    learn, held_out = (
        trailing_windows(anywhere(use, 2), length, max_gap_hours) for use in (train, validate)
    )
    if not len(learn):
        raise InputError(
            f"Too little data: no turbine has {length} healthy production hours in a row to train "
            "on. Lower `window` or raise `max_gap_hours` under `model.params`."
        )
    return learn, held_out if len(held_out) else learn


def thinned(windows: Ints, at_most: int) -> Ints:
    """Evenly spread over turbines and time."""
    return windows[np.linspace(0, len(windows) - 1, min(len(windows), at_most)).astype(int)]
