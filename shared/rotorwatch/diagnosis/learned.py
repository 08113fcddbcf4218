"""What the learned methods share: the failure log, NBM residuals, and their stored JSON header."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rotorwatch.arrays import Floats
from rotorwatch.cleaning.healthy import affects
from rotorwatch.cleaning.hourly import DAY, HOUR
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.registry import kind_of
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.ontology import mode_of
from rotorwatch.diagnosis.replacements import is_failure
from rotorwatch.models.base import Weights

_KEY = "header.json"
_RISK_PERIOD = 90 * DAY
_RUN_IN = 30 * DAY

Period = tuple[pd.Timestamp, pd.Timestamp]


class FailureLogEntry(NamedTuple):
    """An entry of the failure log, with the failure mode that its remarks name."""

    turbine: str
    time: pd.Timestamp
    component: str
    mode: str | None
    remarks: str
    failed: bool  # False for preventive work


def log_entries(history: History) -> list[FailureLogEntry]:
    """The entries on scored turbines that name a component, up to the data's end, oldest first."""
    log = history.failures.assign(failed=is_failure(history)).sort_values("time")
    log = log[log["time"] <= history.scores.hours[-1] + HOUR]
    rows = log[["turbine", "time", "component", "remarks", "failed"]].to_numpy()
    return [
        FailureLogEntry(turbine, time, part, mode_of(history.config, part, text), text, failed)
        for turbine, time, part, text, failed in rows
        if part and turbine in history.scores.turbines
    ]


def risk_periods(
    entry: FailureLogEntry, failures: Sequence[FailureLogEntry]
) -> tuple[Period, Period]:
    """High risk, the three months before a failure, and low risk, months two to four after it.

    The first does not reach back past a repair, nor the second into the next failure's high risk,
    so either may end before it starts.
    """
    place = entry.turbine, entry.component
    times = [other.time for other in failures if (other.turbine, other.component) == place]
    start = max([entry.time - _RISK_PERIOD, *(t for t in times if t < entry.time)])
    next_starts = (t - _RISK_PERIOD for t in times if t > entry.time)
    end = min([entry.time + _RUN_IN + _RISK_PERIOD, *next_starts])
    return (start, entry.time), (entry.time + _RUN_IN, end)


def affected_signals(component: str, scores: Scores) -> list[str]:
    """The signals that a fault in the component shows in."""
    return [signal.signal for signal in scores.signals if affects(component, signal)]


def residuals_before(
    scores: Scores, turbine: str, signals: Sequence[str], end: pd.Timestamp, hours: int
) -> Floats:
    """(hour, signal) in K, of the whole hours before `end`; NaN where there is no verdict."""
    residual_k = np.full((hours, len(signals)), np.nan, np.float32)
    stop = (end - scores.hours[0]) // HOUR
    first, last = max(stop - hours, 0), min(stop, len(scores.hours))
    if first < last:
        at = scores.turbines.index(turbine), slice(first, last)
        known_k = scores.measured[at] - scores.expected[at]
        position = {signal.signal: s for s, signal in enumerate(scores.signals)}
        rows = slice(first - stop + hours, last - stop + hours)
        for s, name in enumerate(signals):
            if name in position:
                residual_k[rows, s] = known_k[:, position[name]]
    return residual_k


def out_of_scope(history: History, alert: Alert, as_of: pd.Timestamp) -> str | None:
    """Why a learned method must not vote, or None. Without a fault some mode still fits best."""
    if not kind_of(alert).has_life or as_of < alert.raised_at:
        return "It applies inside overheating alerts only."
    if alert.turbine not in history.scores.turbines:
        return f"There are no scores for {alert.turbine}."
    return None


def last_moment(alert: Alert, as_of: pd.Timestamp) -> pd.Timestamp:
    """`as_of`, or the alert's end if that came first."""
    return as_of if alert.closed_at is None else min(as_of, alert.closed_at)


def with_header(**content: object) -> Weights:
    """`content` as JSON in a byte array, which safetensors can hold beside learned weights."""
    return {_KEY: np.frombuffer(json.dumps(content).encode(), np.uint8)}


def header(learned: Weights) -> dict[str, Any]:
    """The reverse of `with_header`. Its entry `lacking`, if any, says why nothing was learned."""
    if _KEY not in learned:
        return {"lacking": "Nothing has been learned yet."}
    return json.loads(learned[_KEY].tobytes())
