"""Why a turbine made less than its curve, ten minutes at a time. Nothing looks past midnight.

Icing follows IEA Wind Task 19, but against the mean curve, not the median. It is tested on made-up
samples, and seen on La Haute Borne. A storm lasts until the turbine recovers or the wind falls by a
quarter.
"""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.cleaning.stops import MESSAGE
from rotorwatch.detection.performance.power_curve import NO_POWER, Samples, is_flat, position
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT

DAY_SAMPLES = 144
MEMORY_DAYS = 7  # so long a stop or an icing event keeps the cause that it began with
FULL_LOAD = 0.92  # a set point above this share of the turbine's own top power is no derating
_STEP = pd.Timedelta(minutes=10)
ENOUGH_WIND = 0.05  # of rated power: in less, standing still loses nothing
_LEAD = 4  # samples by which a log's entry may precede its stop


class Cause(IntEnum):
    NO_DATA = 0
    NONE = 1
    ICED_ANEMOMETER = 2  # Task 19's class C, which has no loss that can be worked out
    STOPS = 3
    MAINTENANCE = 4
    DERATING = 5
    CURTAILMENT = 6
    STORM = 7
    ICING = 8


# Beginnings of words in a log's message, in order of precedence.
_TERMS = (
    (Cause.CURTAILMENT, r"curtail|noise|shadow|bats?\b|grid operator|park control|sector manag"),
    (Cause.MAINTENANCE, f"{LOG_TEXT['deliberate']}|{LOG_TEXT['routine']}"),
    (Cause.NONE, r"wind\b|storm|ice\b|icing|calm"),  # weather is told from the SCADA
)


def _entry_causes(status: pd.DataFrame) -> Ints:
    """(entry,): the Cause that each entry of the log gives to a loss; NONE if it explains none."""
    which, texts = pd.factorize(status["message"])
    worded = np.array([_cause_in_words(text) for text in texts], np.int8)[which]
    is_stop, forced = (status["severity"] == "stop").to_numpy(), status["forced"].to_numpy(bool)
    causes = np.where((worded == Cause.STOPS) & ~is_stop, Cause.NONE, worded)
    # Those that cleaning worked out from the SCADA explain nothing.
    return np.where(forced & (status["message"] != MESSAGE).to_numpy(), Cause.STOPS, causes)


@lru_cache(maxsize=2**14)
def _cause_in_words(message: str) -> Cause:
    named = (cause for cause, terms in _TERMS if re.search(rf"(?i)\b(?:{terms})", message))
    return next(named, Cause.STOPS)


def logged_causes(
    status: pd.DataFrame, turbines: Sequence[str], hours: pd.DatetimeIndex
) -> Iterator[Ints]:
    """For each turbine, (sample,): the Cause that the log gives, or 0."""
    causes, samples = _entry_causes(status), 6 * len(hours)
    rows = pd.Index(turbines).get_indexer(pd.Index(status["turbine"]))
    times = status["start"], status["end"].fillna(status["start"])
    begin, end = (np.asarray((each - hours[0]) // _STEP) for each in times)
    spans = np.clip([begin, np.maximum(end + 1, begin + _LEAD)], 0, samples)
    for t in range(len(turbines)):
        logged, own = np.zeros(samples, np.int8), np.flatnonzero(rows == t)
        for cause in Cause.MAINTENANCE, Cause.CURTAILMENT, Cause.STOPS:
            for first, stop in spans[:, own[causes[own] == cause]].T.tolist():
                logged[first:stop] = cause
        yield logged


def own_causes(samples: Samples, curve: Floats, logged: Ints, storm_ms: float) -> Ints:
    """(sample,) of Cause, from one turbine alone."""
    at, power, rated_kw = position(samples.wind_ms), samples.power_kw, curve[0, -1]
    load, expected = power / rated_kw, curve[0, at] / rated_kw
    known = ~np.isnan(power + samples.wind_ms)
    idle, running = known & (load < NO_POWER), known & (load >= NO_POWER)
    low = known & (power < curve[1, at])
    far_below = running & (load < curve[0, position(0.8 * samples.wind_ms)] / rated_kw - 0.05)
    at_set_point = and_before(is_flat(load, samples.wind_ms), 2) & low & (expected - load > 0.04)
    held = running & (load < FULL_LOAD) & (far_below | (at_set_point & (load > 0.1)))
    # A stop seldom begins or ends with a sample, so the samples at its edges are partly lost.
    edge = far_below & (and_before(idle, 1) | np.r_[False, idle[:-1]])
    stopped = (idle & (expected >= ENOUGH_WIND)) | edge

    cause = np.where(known, np.int8(Cause.NONE), np.int8(Cause.NO_DATA))
    cause[held], cause[stopped] = Cause.DERATING, Cause.STOPS
    free = running & ~edge
    for why in Cause.MAINTENANCE, Cause.CURTAILMENT:
        if (said := logged == why).any():
            cause[stopped & _latch(said & ~free, free | (logged == Cause.STOPS))] = why
    cause[(logged == Cause.CURTAILMENT) & running & (held | low)] = Cause.CURTAILMENT
    if (cold := known & (samples.ambient_c < 0)).any():
        in_wind = expected >= ENOUGH_WIND
        # Task 19 leaves out the times at which the turbine was not in normal operation.
        normal = cold & in_wind & ~at_set_point & (logged == 0)
        high = known & in_wind & (power > curve[2, at]) & (expected < FULL_LOAD)
        cause[_event(normal & high, known & ~high) & (cause == Cause.NONE)] = Cause.ICED_ANEMOMETER
        iced = _icing(normal & low & running, idle, running & ~low) & in_wind & (logged == 0)
        iced[iced] = np.isin(cause[iced], (Cause.NONE, Cause.STOPS, Cause.DERATING))
        cause[iced] = Cause.ICING
    disturbed = stopped | held | (low & (load < FULL_LOAD))
    if (cut_out := disturbed & (samples.measured_ms >= storm_ms)).any():
        storm = _latch(cut_out, known & (~disturbed | (samples.measured_ms < 0.75 * storm_ms)))
        cause[storm & disturbed & (logged != Cause.STOPS) & (cause != Cause.MAINTENANCE)] = (
            Cause.STORM
        )
    return cause


def with_shared(causes: Ints) -> None:
    """In (turbine, sample): what other turbines suffer in the same hour is the farm's curtailment.

    One in five must share a limit, and half a stop, such as a loss of the grid.
    """
    by_hour = causes.reshape(len(causes), -1, 6)
    held, stopped = (_in_hour(by_hour == cause) for cause in (Cause.DERATING, Cause.STOPS))
    held |= _in_hour(by_hour == Cause.CURTAILMENT)
    others = _in_hour(by_hour != Cause.NO_DATA).sum(axis=0) - 1
    for cause, flags, share in (Cause.DERATING, held, 0.2), (Cause.STOPS, held | stopped, 0.5):
        shared = flags.sum(axis=0) - 1 >= np.maximum(share * others, 1)
        by_hour[(by_hour == cause) & shared[:, None]] = Cause.CURTAILMENT


def _in_hour(flags: Mask) -> Mask:
    return np.logical_or.reduce([flags[..., k] for k in range(6)])


def _icing(reduced: Mask, idle: Mask, recovered: Mask) -> Mask:
    """Classes A and B of IEA Wind Task 19, given the samples below 0 degC and the 10th percentile.

    A: three of them in a row. B: one, and then two at a standstill. Three above end either.
    """
    shut_down = in_a_row(idle, 2) & np.r_[False, False, reduced[:-2]]
    starts, ends = in_a_row(reduced, 3) | shut_down, in_a_row(recovered, 3)
    return _latch(and_before(starts, 2), and_before(ends, 2))


def _event(holds: Mask, is_over: Mask) -> Mask:
    """From three samples in a row in which it `holds`, until three in which it is over."""
    return _latch(*(and_before(in_a_row(each, 3), 2) for each in (holds, is_over)))


def in_a_row(flags: Mask, count: int) -> Mask:
    """The flags that end `count` in a row."""
    out = flags.copy()
    for k in range(1, count):
        out[k:] &= flags[:-k]
        out[:k] = False
    return out


def and_before(flags: Mask, count: int) -> Mask:
    """Each flag, and the `count` samples before it on the same day."""
    by_day = flags.reshape(-1, DAY_SAMPLES)
    out = by_day.copy()
    for k in range(1, count + 1):
        out[:, :-k] |= by_day[:, k:]
    return out.ravel()


def _latch(on: Mask, off: Mask) -> Mask:
    """True from each `on` until an `off`, for MEMORY_DAYS at most."""
    if not (on & ~off).any():
        return np.zeros_like(on)
    starts, ends = runs(on & ~off)
    offs = np.append(runs(off)[0], len(on))
    # Each run of `on` goes on to the next `off`, the end of its memory or the next such run.
    limits = offs[offs.searchsorted(ends)], ends - 1 + MEMORY_DAYS * DAY_SAMPLES
    ends = np.minimum(np.minimum(*limits), np.append(starts[1:], len(on)))
    lengths = np.diff(np.column_stack([starts, ends]).ravel(), prepend=0, append=len(on))
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def runs(flags: Mask) -> tuple[Ints, Ints]:
    """Where each run of flags starts, and where it has ended."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]
