"""Samples at any step, even or not, as means over ten minutes. Times are in Unix seconds."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rotorwatch.arrays import Floats, Ints, ratio, zero_filled

SLOT_S = 600
_HOUR_S, _DAY_S = 3600, 86_400
_RECENT_STEPS = 5
_UNEVEN_STEPS = 3  # a logger that writes on change may be silent for so many of its usual steps


def sample_seconds(seconds: Ints) -> Floats:
    """The time that each sample stands for: the median of the last five steps, an hour at most."""
    return _usual_step(_recent_steps(seconds)).astype(np.float32)


def ten_minute_means(seconds: Ints, values: Floats, start_s: int, slots: int) -> Floats:
    """Weigh each sample by the time until the next, so that energy adds up at any step.

    Args:
        seconds: (sample,), in order, and none before `start_s`.
        values: (sample,). NaN is a reading that was masked, and ends the one before it.
        start_s: When the first slot of ten minutes begins.
        slots: How many there are.

    Returns:
        (slot,), with NaN where no sample holds. A gap in the record stays a gap.
    """
    means = np.full(slots, np.nan, np.float32)
    if not len(seconds):
        return means
    if not (seconds % SLOT_S).any():  # the usual case, in which no slot has two samples
        slot = (seconds - start_s) // SLOT_S
        means[slot] = values
        gaps = np.diff(slot, append=slots)
        before_gap = np.flatnonzero(gaps > 1)
        held = -((seconds[before_gap] - _holds_until(seconds, before_gap)) // SLOT_S)
        held = np.minimum(held, gaps[before_gap])
        for k in range(1, held.max(initial=0)):
            means[slot[before_gap[held > k]] + k] = values[before_gap[held > k]]
        return means
    # Between two edges, one sample holds in one slot.
    edges = start_s + SLOT_S * np.arange(slots + 1)
    edges = np.sort(np.concatenate([edges, seconds]), kind="stable")
    edges = edges[edges.searchsorted(seconds[0]) :]
    sample = seconds.searchsorted(edges[:-1], side="right") - 1
    until = np.minimum(_holds_until(seconds, slice(None))[sample], edges[1:])
    held_s = (until - edges[:-1]).clip(0)
    held_s *= ~np.isnan(values[sample])
    slot = (edges[:-1] - start_s) // SLOT_S
    sums = (np.bincount(slot, x, slots) for x in (held_s * zero_filled(values[sample]), held_s))
    return ratio(*sums)


def _recent_steps(seconds: Ints) -> Ints:
    """(sample, 5): the steps that led up to it. A record is taken to have begun as it goes on."""
    steps = np.diff(seconds)
    first = steps[:_RECENT_STEPS].min() if len(steps) >= _RECENT_STEPS else SLOT_S
    steps = np.concatenate([np.full(_RECENT_STEPS, min(first, _HOUR_S)), steps])
    return sliding_window_view(steps, _RECENT_STEPS)[: len(seconds)]


def _usual_step(recent: Ints) -> Ints:
    median = recent[:, 2].copy()
    # Where the middle step equals both of its neighbours, it is the median already.
    uneven = np.flatnonzero((recent[:, 1] != median) | (recent[:, 3] != median))
    median[uneven] = np.sort(recent[uneven], axis=1)[:, 2]
    return np.minimum(median, _HOUR_S)


def _holds_until(seconds: Ints, rows: Ints | slice) -> Ints:
    """When each of these samples ceases to hold, unless another comes before that."""
    recent, seconds = _recent_steps(seconds)[rows], seconds[rows]
    recent, usual = recent.T, _usual_step(recent)
    until = seconds + np.maximum(usual, 1)
    is_uneven = np.logical_or.reduce([steps % 300 != 0 for steps in recent])
    is_uneven &= (recent[-1] != recent[-2]) | (recent[-2] != recent[-3])
    until[is_uneven] = (seconds + np.clip(_UNEVEN_STEPS * usual, SLOT_S, _HOUR_S))[is_uneven]
    # Ten-minute data with many gaps can look coarser than it is.
    has_gaps = ~is_uneven & (np.minimum.reduce(list(recent)) == SLOT_S) & (seconds % SLOT_S == 0)
    until[has_gaps] = np.minimum(until, (seconds // _HOUR_S + 1) * _HOUR_S)[has_gaps]
    is_long = (recent[-1] > _HOUR_S) & (recent[-1] == recent[-2]) & (recent[-2] == recent[-3])
    until[is_long] = (seconds + np.minimum(recent[-1], _DAY_S))[is_long]
    return until
