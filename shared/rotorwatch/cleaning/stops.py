"""Forced stops against the SCADA: worked out where the log has none, and tested where it has."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT

MESSAGE = "No power in good wind"
GOOD_WIND_MS = 6, 20  # well inside every turbine's cut-in and cut-out
_NO_POWER_SHARE = 0.01  # of rated power
_RUNNING_SHARE = 0.05
_FEWEST_STOPS = 5
_ZONE_HOURS = 14  # no clock is further from UTC


class FalseStops(NamedTuple):
    """Most of a log's forced stops fall on times at which the turbine produced."""

    in_production: int
    judged: int
    late_hours: float | None  # with its clock set back by so much, the log would fit

    @property
    def sentence(self) -> str:
        seen = (
            f"The turbine went on producing through {self.in_production} of {self.judged} forced "
            "stops of the status log."
        )
        if self.late_hours is None:
            return f"{seen} Say which entries are stops under reading.status_codes."
        side = "ahead of" if self.late_hours > 0 else "behind"
        return (
            f"{seen} They would fit if the log's clock were {abs(self.late_hours):g} h {side} the "
            "SCADA's; check the time zone of both."
        )


def stops_against_power(
    stops: pd.DataFrame, powers: Mapping[str, pd.Series], rated_kw: float
) -> FalseStops | None:
    """Test whether logged stops coincide with standstill. None if most do, or too few can tell.

    Args:
        stops: Entries of the status log. Only those that last a whole step of the power count.
        powers: Each turbine's mean power in kW, at even steps.
        rated_kw: The rated power.
    """
    late_hours = np.arange(-_ZONE_HOURS, _ZONE_HOURS + 0.5, 0.5)
    running, judged = np.zeros((2, len(late_hours)), int)
    for turbine, entries in stops.dropna(subset="end").groupby("turbine"):
        if len(power := powers.get(str(turbine), pd.Series())) < 2:
            continue
        step_hours = (power.index[1] - power.index[0]) / HOUR
        start, end = (
            ((entries[x] - power.index[0]) / HOUR).to_numpy()[:, None] - late_hours
            for x in ("start", "end")
        )
        first = np.ceil(start / step_hours - 1e-6).clip(0, len(power)).astype(int)
        stop = np.floor(end / step_hours + 1e-6).clip(first, len(power)).astype(int)
        known, ran = (
            np.r_[0, x.cumsum()] for x in (power.notna(), power > _RUNNING_SHARE * rated_kw)
        )
        steps = known[stop] - known[first]
        running += (2 * (ran[stop] - ran[first]) > steps).sum(axis=0)
        judged += (steps > 0).sum(axis=0)
    as_read = len(late_hours) // 2
    if judged[as_read] < _FEWEST_STOPS or 2 * running[as_read] <= judged[as_read]:
        return None
    share = np.where(2 * judged > judged[as_read], running / judged.clip(1), 1)
    # Of the shifts that fit equally well, the middle one is the likeliest.
    best = float(np.median(late_hours[share == share.min()]))
    shift = round(2 * best) / 2 if share.min() < 0.1 else None
    return FalseStops(int(running[as_read]), int(judged[as_read]), shift)


def with_stops_from_scada(
    status: pd.DataFrame,
    winds: Iterable[tuple[str, pd.DataFrame]],
    config: FarmConfig,
    until: pd.Timestamp | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The status log with a forced stop for each spell of no power in good wind, and a note.

    `winds` gives each turbine's WIND_COLUMNS by hour. Only entries and hours before `until` count.
    A log that is empty, or names forced stops itself, is left as it is. But if the turbines
    produced through most of those, they are no longer taken as forced.
    """
    known = status if until is None else status[status["start"] < until]
    if known.empty or not config.reading.stops_from_scada:
        return status, []
    winds = [(name, wind if until is None else wind[wind.index < until]) for name, wind in winds]
    notes = []
    if known["forced"].any():
        powers = {turbine: wind["power_kw"] for turbine, wind in winds}
        rated_kw = config.rated_power_kw or max(power.max() for power in powers.values())
        if not (false := stops_against_power(known[known["forced"]], powers, rated_kw)):
            return status, []
        is_false = status["forced"] & status.index.isin(known.index)
        status = status.assign(
            forced=status["forced"] & ~is_false, category=status["category"].mask(is_false, "")
        )
        notes.append(f"{false.sentence} Until then, they keep no data out of training.")
    terms = rf"\b(?:{LOG_TEXT['deliberate']}|{LOG_TEXT['routine']})"
    deliberate = known[known["message"].str.contains(terms, case=False)]
    rows = []
    for turbine, hours in winds:
        own = deliberate[deliberate["turbine"] == turbine]
        for start, end in _spells(hours, config.rated_power_kw or hours["power_kw"].max()):
            # A stop begins up to an hour before its first whole hour.
            if not (
                (own["start"] <= start) & (own["end"].fillna(own["start"]) > start - HOUR)
            ).any():
                rows.append((turbine, start, end, "", MESSAGE, "stop", True, "", ""))
    if not rows:
        return status, notes
    whole = pd.concat([status, typed_table(rows, STATUS_COLUMNS)])
    notes.append(
        f"Forced stops worked out from the SCADA, as hours of no power in good wind: {len(rows)}."
    )
    return whole.sort_values(["start", "turbine"], kind="stable", ignore_index=True), notes


def _spells(wind: pd.DataFrame, rated_kw: float) -> Iterable[tuple[pd.Timestamp, pd.Timestamp]]:
    down = (wind["power_kw"] <= _NO_POWER_SHARE * rated_kw) & wind["wind_ms"].between(*GOOD_WIND_MS)
    edges = np.flatnonzero(np.diff(down.to_numpy(), prepend=False, append=False))
    hours = pd.DatetimeIndex(wind.index)
    return zip(hours[edges[::2]], hours[edges[1::2] - 1] + HOUR, strict=True)
