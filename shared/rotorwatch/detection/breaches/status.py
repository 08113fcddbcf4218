"""What limits and rules take from the status log."""

import re

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats, Ints, trailing_sum
from rotorwatch.cleaning.steps import SLOT_S
from rotorwatch.detection.breaches.recorded import STEPS_AN_HOUR
from rotorwatch.farm.logs import without_readings

# If no turbine has logged anything for this long, the log has ended, and a count is unknown.
LOG_SILENCE_HOURS = 35 * 24
# Some logs grade nothing, so their warnings of heat are told by their words.
_HOT = re.compile(r"(?i)\bhot\b|\bover-? ?(?:heat|temp)|\bhigh\b.*\btemp|\btemp.*\bhigh\b")


def warnings_in(status: pd.DataFrame) -> pd.DataFrame:
    """The warnings that name a component, each with the `name` that it recurs under."""
    entries = status[(status["component"] != "") & (status["severity"] != "stop")]
    texts = entries["message"].unique()
    tells_of_heat = entries["message"].isin([text for text in texts if _HOT.search(text)])
    entries = entries[(entries["severity"] == "warning") | tells_of_heat]
    plain = entries["message"].map({text: without_readings(text) for text in texts})
    names = entries["code"].where(entries["code"] != "", plain)
    return entries.assign(name=names).sort_values("start", kind="stable")


class StatusCounts:
    """Counts the log's entries in trailing windows, on the 10-minute grid of `hours`."""

    def __init__(self, status: pd.DataFrame, hours: pd.DatetimeIndex, codes: set[str]) -> None:
        self._steps = STEPS_AN_HOUR * len(hours)
        step = ((status["start"] - hours[0]) // pd.Timedelta(seconds=SLOT_S)).to_numpy(np.int64)
        self._entries: dict[tuple[object, str], Ints] = {}
        for code in codes:
            rows = np.flatnonzero(has_code(status, code) & (step >= 0) & (step < self._steps))
            by_turbine = status.iloc[rows].groupby("turbine").indices
            self._entries |= {(name, code): step[rows[at]] for name, at in by_turbine.items()}
        logged, now = np.sort(step), np.arange(self._steps)
        first, last = logged.searchsorted([now - STEPS_AN_HOUR * LOG_SILENCE_HOURS, now], "right")
        self._unknown = np.where(last > first, 0, np.nan).astype(np.float32)

    def count(self, turbine: str, code: str, steps: int) -> Floats:
        """(step,): how many of the turbine's entries with this code began in the last `steps`."""
        if (turbine, code) not in self._entries:
            return self._unknown
        begun = np.bincount(self._entries[turbine, code], minlength=self._steps)
        return trailing_sum(begun[:, None], steps)[:, 0].astype(np.float32) + self._unknown


def has_code(status: pd.DataFrame, code: str) -> np.ndarray:
    """(entry,): it has this code or, unless that is a number, a message that begins with it."""
    codes = [
        text for text in status["code"].unique() if text and text.lstrip("0") == code.lstrip("0")
    ]
    texts = () if code.isdigit() else status["message"].unique()
    messages = [text for text in texts if text.lower().startswith(code.lower())]
    return (status["code"].isin(codes) | status["message"].isin(messages)).to_numpy()
