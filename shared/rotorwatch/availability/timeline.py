"""The timeline: every second of every turbine in one category, summed by stop and by day."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rotorwatch.arrays import Floats, Ints, Mask, zero_filled
from rotorwatch.availability.entries import CALM, categorised, cause_of
from rotorwatch.availability.period import day_of, in_utc
from rotorwatch.availability.potential import Output, farm_output
from rotorwatch.availability.spans import STEP_S, Span, held, turbine_spans
from rotorwatch.cleaning.hourly import HOUR, Hourly
from rotorwatch.detection.detector import Detector
from rotorwatch.detection.performance.causes import and_before
from rotorwatch.detection.performance.daily import Performance
from rotorwatch.detection.performance.running import directions, whole_days
from rotorwatch.farm.availability import StopEdit
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import UTC_TIME

# A row for each day of each stop, and for a day's running, calm and unknown time.
TIMELINE_COLUMNS = {
    "turbine": "str",
    "day": "datetime64[us]",  # on the farm's calendar
    "start": UTC_TIME,  # of the whole stop, and NaT in the other rows
    "end": UTC_TIME,
    "category": "str",  # one of CATEGORIES, or CALM
    "cause": "str",  # the column of energy.csv that takes the loss
    "code": "str",
    "message": "str",
    "component": "str",
    "comment": "str",
    "edited": "bool",  # a person chose its category
    "hours": "float64",
    "produced_mwh": "float64",
    "lost_mwh": "float64",
    "unpriced_hours": "float64",  # of a stop, for which no turbine measured the wind
}
UNKNOWN = "information_unavailable"
# A stop's start moves a little when a log or a new model arrives. An edit still finds it.
EDIT_REACH = pd.Timedelta(minutes=30)

_STATES = [Span(0, 0, category, "") for category in ("full_performance", CALM, UNKNOWN)]
_SAME_STOP_S = 600  # a turbine that trips again this soon has not run in between
_TEXTS = ("category", "cause", "code", "message", "component")
_SECOND = pd.Timedelta(seconds=1)


def build_timeline(
    data: Hourly,
    status: pd.DataFrame,
    detector: Detector,
    performance: Performance | None,
    config: FarmConfig,
    edits: Sequence[StopEdit] = (),
) -> pd.DataFrame:
    """Put all of each turbine's time into the categories of IEC 61400-26-1, and price its stops.

    Args:
        data: The farm's hours, with their ten-minute values and directions.
        status: The status log, which may be empty.
        detector: It holds the power curves. A turbine without one has its stops left unpriced.
        performance: From `Detector.measure`.
        config: The farm's configuration.
        edits: What people said of single stops, besides `config.availability.edits`.

    Returns:
        A table of TIMELINE_COLUMNS, by turbine and day.
    """
    span = data.hours[0], data.hours[-1] + HOUR
    data = whole_days(data, data.turbines, directions(data.signals))
    origin = data.hours[0]
    reference = detector.performance.reference if detector.performance else None
    idle, producing, outputs = farm_output(data, reference, performance, config)
    farm = _Standing.of(idle, producing)

    log = categorised(status, config.availability.codes)
    log = log[(log["start"] < span[1]) & (log["end"].fillna(log["start"]) >= span[0])]
    log = log.assign(**{name: (log[name] - origin) // _SECOND for name in ("start", "end")})
    entries = np.asarray(log.astype({"start": float, "end": float}).to_records(index=False))
    rows_of = log.groupby("turbine").indices

    days = pd.date_range(day_of(span[0], config.zone), day_of(span[1], config.zone))
    midnights = np.array([(in_utc(day, config.zone) - origin) // _SECOND for day in days])
    first, last = ((time - origin) // _SECOND for time in span)
    grid = np.union1d(np.arange(first, last + 1, STEP_S), midnights.clip(first, last))
    said = [
        (edit, (in_utc(pd.Timestamp(edit.at), config.zone) - origin) // _SECOND)
        for edit in (*config.availability.edits, *edits)
    ]

    tables = []
    for turbine, output in zip(data.turbines, outputs, strict=True):
        spans = turbine_spans(
            output, entries[rows_of.get(turbine, slice(0))], *farm.besides(output)
        )
        of_turbine = [(edit, at) for edit, at in said if edit.turbine == turbine]
        rows = _rows(output, [*_STATES, *spans], of_turbine, grid, midnights)
        tables.append(rows | {"turbine": np.full(len(rows["day"]), turbine, object)})
    table = pd.DataFrame({name: np.concatenate([t[name] for t in tables]) for name in tables[0]})
    times = {name: origin + pd.to_timedelta(table[name], unit="s") for name in ("start", "end")}
    table = table.assign(day=days[table["day"]], **times)
    return table[list(TIMELINE_COLUMNS)].astype(TIMELINE_COLUMNS)


@dataclass(frozen=True)
class _Standing:
    """How many turbines report, stand, and have just stopped. Each array is (sample,)."""

    reporting: Ints
    standing: Ints
    stopping: Ints

    @classmethod
    def of(cls, idle: Mask, producing: Mask) -> Self:
        return cls(*reduce(np.add, map(cls._flags, idle, producing)))

    @staticmethod
    def _flags(idle: Mask, producing: Mask) -> Ints:
        stops = idle & np.r_[False, producing[:-1]]
        around = and_before(stops | np.r_[False, stops[:-1]], 1)
        return np.array([idle | producing, idle, around], np.int16)

    def besides(self, output: Output) -> tuple[Mask, Mask]:
        """Where more than half of the other turbines stand, and where they have just stopped."""
        reporting, standing, stopping = self._flags(output.idle, output.producing)
        half = (self.reporting - reporting) / 2
        return self.standing - standing > half, self.stopping - stopping > half


def _rows(
    output: Output,
    spans: list[Span],
    edits: list[tuple[StopEdit, int]],
    grid: Ints,
    midnights: Ints,
) -> dict[str, NDArray[Any]]:
    """Time is cut wherever a sample, span, edit or day begins, and the slices are summed."""
    cuts = [time for span in spans for time in span[:2]] + [at for _, at in edits]
    edges = np.sort(np.append(grid, np.clip(cuts, grid[0], grid[-1])), kind="stable")
    edges = edges[np.diff(edges, prepend=-1) > 0]
    sample, hours = edges[:-1] // STEP_S, np.diff(edges) / 3600
    label = _labels(output, spans, edges, sample)
    stop = _stop_numbers(spans, label, edges)
    stop, said = _with_edits(stop, edges, edits)

    power, potential = output.power_kw[sample], output.potential_kw[sample]
    stands = np.array([span.is_standstill for span in spans])[label]
    # Signed, so that the curve's scatter cancels where a logged limit did not bind.
    lost_kw = np.where(stands, potential, potential - power)

    day = midnights.searchsorted(edges[:-1], "right") - 1
    # The slices are many, but the stretches of one stop and day are few.
    firsts = np.flatnonzero(np.diff(day, prepend=-1) | np.diff(stop, prepend=-1))
    _, of_row, row = np.unique(day[firsts] * 2 * len(edges) + stop[firsts], True, True)
    numbers, begins, of_stretch = np.unique(stop[firsts], True, True)
    starts, ends = edges[firsts[begins]].astype(float), np.zeros(len(numbers))
    ends[of_stretch] = edges[np.append(firsts[1:], len(stop))]  # the last one stays
    starts[numbers < len(_STATES)] = ends[numbers < len(_STATES)] = np.nan

    first_causes = [spans[n] for n in label[firsts[begins]]]
    stops: dict[str, NDArray[Any]] = {
        name: np.array([getattr(span, name) for span in first_causes], object) for name in _TEXTS
    }
    stops |= {"comment": np.full(len(numbers), "", object), "edited": np.zeros(len(numbers), bool)}
    for number, edit in said:
        n = numbers.searchsorted(number)
        stops["comment"][n] = edit.comment or stops["comment"][n]
        if edit.category:
            stops["category"][n], stops["edited"][n] = edit.category, True
            stops["cause"][n] = cause_of(edit.category, stops["message"][n])
    stops |= {"start": starts, "end": ends}
    rows = {name: values[of_stretch[of_row]] for name, values in stops.items()}

    def summed(values: Floats | Mask | int) -> Floats:
        return np.bincount(row, np.add.reduceat(values * hours, firsts)).astype(float)

    return rows | {
        "day": day[firsts[of_row]],
        "hours": summed(1),
        "produced_mwh": summed(zero_filled(power)) / 1e3,
        "lost_mwh": summed(zero_filled(lost_kw)).clip(0) / 1e3 * (rows["cause"] != ""),
        "unpriced_hours": summed(np.isnan(lost_kw)) * (rows["cause"] != ""),
    }


def _labels(output: Output, spans: list[Span], edges: Ints, sample: Ints) -> Ints:
    """(slice,): the position of the span that counts. The first spans are the _STATES."""
    missing, producing = output.missing[sample], output.producing[sample]
    # A turbine that stands in an unknown wind may be becalmed or broken.
    label = np.select([producing, missing | np.isnan(output.usable[sample])], [0, 2], 1)
    applies = {
        "always": np.ones_like(missing),
        "seen": ~missing,
        "missing": missing,
        "producing": producing,
        "held": held(output)[sample],
    }
    bounds = edges.searchsorted([span[:2] for span in spans]).tolist()
    for n, (span, (first, last)) in enumerate(zip(spans, bounds, strict=True)):
        label[first:last][applies[span.where][first:last]] = 2 if span.where == "missing" else n
    return label


def _stop_numbers(spans: list[Span], label: Ints, edges: Ints) -> Ints:
    """(slice,): the same number for all of one stop. Other time keeps its label.

    A stop goes on while its category does, also through a brief restart or a gap in the data.
    """
    stop = label.copy()
    kinds = np.unique([f"{span.category} {span.cause}" for span in spans], return_inverse=True)[1]
    stands = np.array([span.is_standstill for span in spans])[label]
    seen_s = np.append(0, np.cumsum(np.diff(edges) * (label != 2)))
    for chosen in stands, ~stands:
        at = np.flatnonzero(chosen & (label >= len(_STATES)))
        now, before = label[at[1:]], label[at[:-1]]
        has_run = seen_s[at[1:]] - seen_s[at[:-1] + 1] >= _SAME_STOP_S
        is_new = (kinds[now] != kinds[before]) | ((now != before) & has_run)
        stop[at] = np.maximum.accumulate(np.r_[True, is_new][: len(at)] * at) + len(_STATES)
    return stop


def _with_edits(
    stop: Ints, edges: Ints, edits: list[tuple[StopEdit, int]]
) -> tuple[Ints, list[tuple[int, StopEdit]]]:
    """The stops' numbers after the splits, and the number that each edit belongs to."""
    stop, slices = stop.copy(), np.flatnonzero(stop >= len(_STATES))
    placed = []
    for edit, at in sorted(edits, key=lambda each: each[1]):
        if not edges[0] <= at < edges[-1]:
            continue
        n = slices.searchsorted(edges.searchsorted(at))
        if n == len(slices):
            continue
        here = slices[n]
        in_a_lull = n > 0 and stop[slices[n - 1]] == stop[here]
        if in_a_lull or edges[here] - at <= EDIT_REACH / _SECOND:
            if edit.split:
                stop[here:][stop[here:] == stop[here]] = here + len(_STATES)
            placed.append((here, edit))
    return stop, [(stop[here], edit) for here, edit in placed]
