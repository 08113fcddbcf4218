"""Forced stops worked out from the SCADA, for status logs that do not say which they are."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rotorwatch.cleaning.hourly import HOUR
from rotorwatch.farm.config import FarmConfig
from rotorwatch.farm.logs import STATUS_COLUMNS, typed_table
from rotorwatch.reading.meaning.vocabulary import LOG_TEXT

MESSAGE = "No power in good wind"
_GOOD_WIND_MS = 6, 20  # well inside every turbine's cut-in and cut-out
_NO_POWER_SHARE = 0.01  # of rated power


def with_stops_from_scada(
    status: pd.DataFrame,
    winds: Iterable[tuple[str, pd.DataFrame]],
    config: FarmConfig,
    until: pd.Timestamp | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The status log with a forced stop for each spell of no power in good wind, and a note.

    `winds` gives each turbine's WIND_COLUMNS by hour. Only entries and hours before `until` count.
    A log that is empty, or names forced stops itself, is left as it is.
    """
    known = status if until is None else status[status["start"] < until]
    if known.empty or known["forced"].any() or not config.reading.stops_from_scada:
        return status, []
    terms = rf"\b(?:{LOG_TEXT['deliberate']}|{LOG_TEXT['routine']})"
    deliberate = known[known["message"].str.contains(terms, case=False)]
    rows = []
    for turbine, wind in winds:
        own = deliberate[deliberate["turbine"] == turbine]
        hours = wind if until is None else wind[wind.index < until]
        for start, end in _spells(hours, config.rated_power_kw or hours["power_kw"].max()):
            # A stop begins up to an hour before its first whole hour.
            if not (
                (own["start"] <= start) & (own["end"].fillna(own["start"]) > start - HOUR)
            ).any():
                rows.append((turbine, start, end, "", MESSAGE, "stop", True, "", ""))
    if not rows:
        return status, []
    whole = pd.concat([status, typed_table(rows, STATUS_COLUMNS)])
    note = (
        f"Forced stops worked out from the SCADA, as hours of no power in good wind: {len(rows)}."
    )
    return whole.sort_values(["start", "turbine"], kind="stable", ignore_index=True), [note]


def _spells(wind: pd.DataFrame, rated_kw: float) -> Iterable[tuple[pd.Timestamp, pd.Timestamp]]:
    down = (wind["power_kw"] <= _NO_POWER_SHARE * rated_kw) & wind["wind_ms"].between(
        *_GOOD_WIND_MS
    )
    edges = np.flatnonzero(np.diff(down.to_numpy(), prepend=False, append=False))
    hours = pd.DatetimeIndex(wind.index)
    return zip(hours[edges[::2]], hours[edges[1::2] - 1] + HOUR, strict=True)
