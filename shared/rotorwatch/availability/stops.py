"""The list of stops."""

import pandas as pd

from rotorwatch.availability.entries import stop_names
from rotorwatch.cleaning.stops import MESSAGE
from rotorwatch.farm.logs import STOP_COLUMNS

_SUMMED = ["hours", "lost_mwh", "unpriced_hours"]


def list_stops(timeline: pd.DataFrame) -> pd.DataFrame:
    """Join the days of each standstill and derating.

    Args:
        timeline: From `build_timeline`. If it holds only some days, the hours and the loss are
            those of these days, while `start` and `end` remain the whole stop's.

    Returns:
        A table of STOP_COLUMNS, in order of time.
    """
    days = timeline[timeline["start"].notna()]
    sums = days.groupby(["start", "turbine"])[_SUMMED].transform("sum")
    stops = days.assign(**{name: sums[name] for name in _SUMMED})
    stops = stops.drop_duplicates(["start", "turbine"]).sort_values(["start", "turbine"])
    is_priced = stops["unpriced_hours"] < 0.999 * stops["hours"]
    stops = stops.assign(
        lost_mwh=stops["lost_mwh"].where(is_priced),
        name=stop_names(stops).mask(stops["message"] == MESSAGE, ""),
    )
    return stops[list(STOP_COLUMNS)].round({"hours": 4, "lost_mwh": 4}).reset_index(drop=True)


def stops_file(timeline: pd.DataFrame) -> pd.DataFrame:
    """The rows of stops.csv."""
    return list_stops(timeline).drop(columns="name")
