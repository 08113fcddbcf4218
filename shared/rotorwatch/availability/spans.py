"""When one turbine stood or was held back, and why, from its log and its SCADA together.

Spans may overlap. Times are seconds from the first sample.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.availability.entries import CALM, WEATHER, cause_of, names_bad_weather
from rotorwatch.availability.potential import Output
from rotorwatch.cleaning.stops import MESSAGE
from rotorwatch.detection.performance.causes import (
    DAY_SAMPLES,
    ENOUGH_WIND,
    Cause,
    and_before,
    in_a_row,
    runs,
)
from rotorwatch.farm.categories import CATEGORIES

STEP_S = 600
GOOD_WIND = 0.15  # of rated power: in less, a turbine may only be slow to start
_BURST_S = 60  # alarms that follow the first this closely have its cause
_LEAD_S = 1200  # by which a log and the SCADA may disagree on when a stop began
_RESTART_S = 1800  # that a turbine may take to run again once the cause has gone
_SLOW_START_SAMPLES = 6  # in light wind, standing for longer than this is a stop
_LIMIT_SAMPLES, _LULL_SAMPLES = 3, 18  # the shortest derating, and the longest lull within one
_CALM_BY_LOG = 2 * GOOD_WIND  # a log's "too little wind" is believed up to this share of power
_WORK = ("scheduled_maintenance", "planned_corrective_action", "forced_outage")
_LIMITS = {
    Cause.DERATING: "Held below its power curve",
    Cause.CURTAILMENT: "Held back, like other turbines",
    Cause.STORM: "Held back in high wind",
    Cause.ICING: "Low power in frost",
}

Entries = NDArray[np.void]  # rows of the `categorised` log; pandas is slow on so few
Where = Literal["always", "seen", "missing", "producing", "held"]


class Span(NamedTuple):
    start: int
    end: int
    category: str
    cause: str
    code: str = ""
    message: str = ""
    component: str = ""
    where: Where = "seen"  # the samples within it to which it applies

    @property
    def is_standstill(self) -> bool:
        return self.where in ("always", "seen")


def held(output: Output) -> Mask:
    """(sample,): it ran, but below its curve for a reason."""
    return output.producing & np.isin(output.cause, list(_LIMITS))


def turbine_spans(output: Output, log: Entries, shared: Mask, began: Mask) -> list[Span]:
    """Find one turbine's standstills and deratings.

    Args:
        output: Its power and potential.
        log: Its `categorised` entries, with times in seconds. An `end` may be NaN.
        shared: (sample,): most of the other turbines stand.
        began: (sample,): most of them have only just stopped.

    Returns:
        The spans, of which a later one overrules an earlier one where they overlap.
    """
    log = _with_calm(log, output)
    calm = _during(log[log["category"] == CALM], output) & (output.usable < _CALM_BY_LOG)
    usable = np.where(calm, 0, output.usable)
    silent, has_end = log["category"] == "information_unavailable", ~np.isnan(log["end"])
    stopping = log["is_stop"] & (log["category"] != CALM) & ~silent
    logged = _logged_stops(log[stopping], output, output.idle & (usable >= ENOUGH_WIND))
    names = _Names(log[(log["category"] != CALM) & ~silent])
    limits = log[has_end & ~log["is_stop"] & (log["category"] == "partial_performance")]
    # Of those with the highest priority, the first to begin comes last, and so counts.
    by_priority = sorted(logged, key=lambda span: -CATEGORIES.index(span.category))
    return [
        *_deratings(output, names),
        *(span._replace(where="producing") for span in _as_spans(limits)[::-1]),
        *_unlogged_stops(output, usable, logged, names, shared, began),
        *by_priority[::-1],
        *(span._replace(where="missing") for span in _as_spans(log[silent & has_end])),
    ]


def _as_spans(log: Entries) -> list[Span]:
    """One without an end ends where it starts."""
    times = log["start"].astype(int), np.fmax(log["end"], log["start"]).astype(int)
    texts = (log[name] for name in ("category", "code", "message", "component"))
    return [
        Span(start, end, category, cause_of(category, message), code, message, component)
        for start, end, category, code, message, component in zip(
            *(column.tolist() for column in (*times, *texts)), strict=True
        )
    ]


def _samples(seconds: Floats, output: Output) -> Ints:
    return (seconds // STEP_S).clip(0, len(output.idle) - 1).astype(int)


def _following(flags: Mask, samples: Ints) -> Ints:
    """The first flagged sample from each of these on, or the end of the data."""
    flagged = np.append(np.flatnonzero(flags), len(flags))
    return flagged[flagged.searchsorted(np.minimum(samples, len(flags)))]


def _with_calm(log: Entries, output: Output) -> Entries:
    """Weather that stops a turbine in light wind is a calm, in whatever language it is logged."""
    light = output.usable[_samples(log["start"], output)] < GOOD_WIND
    log = log.copy()
    for n in np.flatnonzero(light & (log["category"] == WEATHER)):
        if not names_bad_weather(log["message"][n]):
            log["category"][n] = CALM
    return log


def _during(log: Entries, output: Output) -> Mask:
    """(sample,): an entry is active. One without an end lasts until the turbine runs."""
    first = _samples(log["start"], output)
    runs_again = STEP_S * _following(output.producing, first + 1)
    ends = np.where(np.isnan(log["end"]), runs_again, log["end"])
    return _touched(log["start"], ends, len(output.idle))


def _touched(starts: Floats, ends: Floats, samples: int) -> Mask:
    first, last = (
        np.bincount(each.clip(0, samples).astype(int), minlength=samples + 1)
        for each in (np.floor(starts / STEP_S), np.ceil(ends / STEP_S))
    )
    return np.cumsum(first - last)[:-1] > 0


def _logged_stops(log: Entries, output: Output, stands_in_wind: Mask) -> list[Span]:
    """Each ends when the log says, or sooner if the turbine runs again."""
    starts, stated = log["start"], log["end"]
    first = _samples(log["start"], output)
    stands = _following(~output.producing, first)
    has_stood = STEP_S * stands <= starts + _LEAD_S + STEP_S
    looked_from = np.where(has_stood, np.maximum(STEP_S * stands, starts), starts)

    # An hourly reading fills six samples, and shows nothing unless the stop covers all of them.
    edges = np.flatnonzero(np.diff(output.power_kw, prepend=np.nan, append=np.nan) != 0)
    ran = output.producing[edges[:-1]]
    begins, ends = (np.append(STEP_S * each[ran], np.inf) for each in (edges[:-1], edges[1:]))
    reading = begins.searchsorted(looked_from)
    with_end = np.where(ends[reading] <= stated, begins[reading], stated)

    # Without an end, it lasts as long as the turbine is seen to stand in wind.
    runs_again, windy = _following(output.producing, stands), np.flatnonzero(stands_in_wind)
    last = np.append(-1, windy)[windy.searchsorted(runs_again)] + 1
    without_end = np.where(has_stood, STEP_S * last, starts)
    brief = log["category"] == "technical_standby"
    without_end = np.minimum(without_end, np.where(brief, starts + _RESTART_S, np.inf))

    until = np.maximum(np.where(np.isnan(stated), without_end, with_end), starts + 1)
    spans: list[Span] = []
    cause = None  # the first alarm of the present burst
    for entry, end, is_open in zip(_as_spans(log), until.tolist(), np.isnan(stated), strict=True):
        span = entry._replace(end=int(end))
        if cause is None or span.start >= min(cause.start + _BURST_S, cause.end):
            cause = span
        where: Where = "seen" if is_open else "always"
        spans.append(
            cause._replace(end=span.end, category=span.category, cause=span.cause, where=where)
        )
    return spans


class _Names:
    """The entries that can say why the SCADA shows a stop that no logged stop covers."""

    def __init__(self, log: Entries) -> None:
        self._spans, self._starts = _as_spans(log), log["start"]
        # A warning can last for weeks, and says nothing of the stops that happen meanwhile.
        self._ends = np.where(log["category"] != "", log["end"], np.nan)

    def at(self, start: int, *, of_standstill: bool) -> Span | None:
        """The first entry around `start`. One that lasted goes before one that has no end."""
        first, last = self._starts.searchsorted([start - _LEAD_S, start + STEP_S])
        lasting = np.flatnonzero(self._ends[:first] > start)
        near = [self._spans[n] for n in (*range(first, last), *lasting[::-1])]
        if not of_standstill:
            return next((span for span in near if span.cause in ("curtailment", "derating")), None)
        near = [
            span._replace(category="requested_shutdown")
            if span.category == "partial_performance"
            else span
            for span in near
            if span.cause != "derating"
        ]
        return min(near, key=lambda span: span.end <= max(span.start, start - STEP_S), default=None)


def _deratings(output: Output, names: _Names) -> Iterator[Span]:
    for cause, message in _LIMITS.items():
        flags = output.producing & (output.cause == cause)
        lasting, at = np.cumsum(in_a_row(flags, _LIMIT_SAMPLES)), np.flatnonzero(flags)
        breaks = np.flatnonzero(np.diff(at, prepend=-np.inf, append=np.inf) > _LULL_SAMPLES)
        firsts, lasts = at[breaks[:-1]], at[breaks[1:] - 1]
        is_limit = lasting[lasts] > lasting[firsts]  # and no lone dip
        for first, last in zip(firsts[is_limit].tolist(), lasts[is_limit].tolist(), strict=True):
            start, end = STEP_S * first, STEP_S * (last + 1)
            span = names.at(start, of_standstill=False)
            span = span or Span(0, 0, "", cause.name.lower(), message=message)
            yield span._replace(start=start, end=end, category="partial_performance", where="held")


def _unlogged_stops(
    output: Output, usable: Floats, logged: list[Span], names: _Names, shared: Mask, began: Mask
) -> Iterator[Span]:
    """From the first sample without power in wind to the last, through any calm in between."""
    starts, ends = np.array([span[:2] for span in logged]).reshape(-1, 2).T
    covered = _touched(starts, ends, len(usable))
    windy = output.idle & ~covered & (usable >= ENOUGH_WIND)
    overdue = and_before(in_a_row(windy, _SLOW_START_SAMPLES), _SLOW_START_SAMPLES - 1)
    at = np.flatnonzero(overdue | (windy & (usable >= GOOD_WIND)))
    spell = np.cumsum(output.producing | covered)[at]
    breaks = np.flatnonzero(np.diff(spell, prepend=-1, append=-1))
    firsts, lasts = at[breaks[:-1]], _following(~windy, at[breaks[1:] - 1])
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        start, end = STEP_S * first, STEP_S * last
        before = np.flatnonzero((ends > start - STEP_S) & (ends <= start))
        after = np.flatnonzero((starts >= end) & (starts < end + STEP_S))
        if len(before):
            start = int(ends[before].max())
        elif first % DAY_SAMPLES:  # a day is judged before the next one is known
            start -= _part_lost_s(output, first - 1)
        end = int(starts[after].min()) if len(after) else end + _part_lost_s(output, last)
        if len(before) and end - start <= _RESTART_S:
            yield logged[before[ends[before].argmax()]]._replace(start=start, end=end)
        elif len(after) and end - start <= _RESTART_S:
            yield logged[after[0]]._replace(start=start, end=end)
        else:
            named = None if len(before) else names.at(start, of_standstill=True)
            span = _explained(start, end, first, named, output, shared, began)
            yield span
            while span.end < end:  # what explained its beginning is over
                named = names.at(span.end, of_standstill=True)
                named = named if named and named.end > span.end else None
                span = _explained(span.end, end, span.end // STEP_S, named, output, shared, began)
                yield span


def _part_lost_s(output: Output, sample: int) -> int:
    """A stop seldom begins or ends with a sample. The power that is lacking tells when it did."""
    if sample >= len(output.idle) or not output.producing[sample]:
        return 0
    if not output.power_kw[sample] < 0.75 * output.potential_kw[sample]:
        return 0
    return int(STEP_S * (1 - output.power_kw[sample] / output.potential_kw[sample]))


def _explained(
    start: int, end: int, first: int, named: Span | None, output: Output, shared: Mask, began: Mask
) -> Span:
    """The stop for as long as the log, the weather or the grid explain it; else a forced outage."""
    forced = Span(start, end, "forced_outage", "stops", message=MESSAGE)
    causes = output.cause[first : -(-end // STEP_S)]

    def while_(flags: Mask) -> int:
        return STEP_S * (first + int(np.append(runs(flags)[1], 0)[0]))

    if named and named.category:
        is_open = named.end == named.start and named.category != "technical_standby"
        why = named._replace(end=end if is_open or named.category in _WORK else named.end)
    elif Cause.STORM in causes[:2]:
        why = Span(0, while_(causes == Cause.STORM), WEATHER, "storm", message="High wind")
    elif Cause.ICING in causes[:2]:
        why = Span(0, end, WEATHER, "icing", message="No power after low power in frost")
    elif output.in_stop_sector[first] and not named:
        until = while_(output.in_stop_sector[first : first + len(causes)])
        message = f"Sector management, in wind from {output.stop_sectors}"
        why = Span(0, until, "requested_shutdown", "curtailment", message=message)
    elif began[first]:
        until = while_(shared[first : first + len(causes)])
        message = "No power, like most of the farm"
        why = Span(0, until, "out_of_electrical_specification", "curtailment", message=message)
    else:
        why = named._replace(end=end, category=forced.category, cause="stops") if named else forced
    until = end if end - max(why.end, start) <= _RESTART_S else max(why.end, start + STEP_S)
    return why._replace(start=start, end=until)
