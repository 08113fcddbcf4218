"""The fingerprint of one kind of failure: its rules, and how many votes make a day high risk."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import BaseModel

from rotorwatch.arrays import Floats, Mask
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.diagnosis.fingerprints import miners
from rotorwatch.diagnosis.fingerprints.table import (
    LETTERS,
    Days,
    attribute_names,
    days_before,
    item_names,
    items_of,
    sax_edges,
)
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.spans import Entry, warmed_by

MINERS = "weighted", "unweighted"
MIN_FAILURES = 3  # of one kind, with scores before them
ZONE_DAYS = 90
MIN_ZONE_DAYS = 10
_RUN_IN = 30 * DAY
_MIN_CONFIDENCE = 0.7
_MIN_DAYS = 10
_MIN_FAILURES_MATCHED = 2  # what fits one failure alone is an anecdote
_MAX_CODES = 20


class Rule(BaseModel):
    items: tuple[int, ...]
    confidence: float
    failures: int  # before how many it held


class Ballot(BaseModel):
    """One miner's rules. A day is high risk if their summed confidence exceeds the threshold."""

    rules: list[Rule]
    threshold: float = 0.0

    def matches(self, table: Mask) -> Mask:
        """(day, rule)."""
        return np.column_stack([table[:, rule.items].all(axis=1) for rule in self.rules])

    def votes(self, table: Mask) -> Floats:
        return (self.matches(table) @ np.array([rule.confidence for rule in self.rules])).round(6)

    def flags(self, table: Mask) -> Mask:
        return self.votes(table) > self.threshold


class Fingerprint(BaseModel):
    component: str
    mode: str | None
    failures: int
    signals: list[str]
    codes: dict[str, str]  # their messages
    edges_k: list[list[float]]
    ballots: dict[str, Ballot]  # by miner

    def items(self, days: Days) -> Mask:
        return items_of(days, np.array(self.edges_k))

    def in_words(self, rule: Rule) -> str:
        names = item_names(self.signals, np.array(self.edges_k), list(self.codes.values()))
        return (
            f"Against expected, {' and '.join(names[item] for item in rule.items)}: seen before "
            f"{rule.failures} of {self.failures} such failures (confidence {rule.confidence:.2f})."
        )


@dataclass(frozen=True)
class Zones:
    high: list[Days]  # the three months before each failure of the kind
    low: list[Days]  # months two to four after it
    rival: list[Days]  # the three months before the component's failures of other modes


def zones_of(
    history: History,
    failures: Sequence[Entry],
    kind: tuple[str, str | None],
    signals: Sequence[str],
    codes: Sequence[str],
) -> Zones:
    """No zone reaches back past a repair, and no low-risk zone into the next high-risk one."""
    component, mode = kind
    own = [entry for entry in failures if entry.component == component]
    zones = Zones([], [], [])

    def add(to: list[Days], turbine: str, start: pd.Timestamp, end: pd.Timestamp) -> None:
        if (count := (end - start) // DAY) >= MIN_ZONE_DAYS:
            days = days_before(history, turbine, signals, codes, end, count)
            if len(days) >= MIN_ZONE_DAYS:
                to.append(days)

    for entry in own:
        times = [other.time for other in own if other.turbine == entry.turbine]
        start = max([entry.time - ZONE_DAYS * DAY, *(t for t in times if t < entry.time)])
        if entry.mode == mode:
            add(zones.high, entry.turbine, start, entry.time)
            next_zones = (t - ZONE_DAYS * DAY for t in times if t > entry.time)
            end = min([entry.time + _RUN_IN + ZONE_DAYS * DAY, *next_zones])
            add(zones.low, entry.turbine, entry.time + _RUN_IN, end)
        elif mode and entry.mode:
            add(zones.rival, entry.turbine, start, entry.time)
    return zones


def mine(
    history: History, failures: Sequence[Entry], kind: tuple[str, str | None]
) -> Fingerprint | None:
    """None with too few failures, or if no rule is good enough."""
    signals, codes = warmed_by(kind[0], history.scores), _codes(history.status, kind[0])
    if not signals:
        return None
    zones = zones_of(history, failures, kind, signals, list(codes))
    if len(zones.high) < MIN_FAILURES or not zones.low:
        return None
    every = [*zones.high, *zones.low, *zones.rival]
    edges_k = sax_edges(np.vstack([days.values_k for days in every]))
    tables = [items_of(days, edges_k) for days in every]
    high, low = tables[: len(zones.high)], tables[len(zones.high) :]
    table, high_days = np.vstack(tables), sum(map(len, high))
    high_risk = np.arange(len(table)) < high_days
    min_days = max(_MIN_DAYS, round(miners.MIN_DEVIATION * high_days))
    letters = LETTERS * len(attribute_names(signals))
    ballots = {}
    found = miners.weighted(table, high_risk, min_days), miners.unweighted(table, high_risk)
    for miner, sets in zip(MINERS, found, strict=True):
        rules = [
            Rule(items=items, confidence=support.confidence, failures=matched)
            for items, support in sets.items()
            if items[0] < letters  # it speaks of a temperature
            and support.confidence >= _MIN_CONFIDENCE
            and support.days >= min_days
            and (matched := sum(bool(zone[:, items].all(axis=1).any()) for zone in high))
            >= _MIN_FAILURES_MATCHED
        ]
        if rules:
            ballots[miner] = _calibrated(Ballot(rules=rules), high, low)
    if not ballots:
        return None
    return Fingerprint(
        component=kind[0],
        mode=kind[1],
        failures=len(high),
        signals=signals,
        codes=codes,
        edges_k=edges_k.tolist(),
        ballots=ballots,
    )


def _calibrated(ballot: Ballot, high: Sequence[Mask], low: Sequence[Mask]) -> Ballot:
    """With the lowest threshold that gets the most zones right. One day flags a whole zone."""
    peaks = np.array([ballot.votes(zone).max() for zone in (*high, *low)])
    candidates = np.union1d(0, peaks[peaks < peaks.max()])
    right = (peaks > candidates[:, None]) == (np.arange(len(peaks)) < len(high))
    return Ballot(rules=ballot.rules, threshold=candidates[right.sum(axis=1).argmax()])


def _codes(status: pd.DataFrame, component: str) -> dict[str, str]:
    """The component's commonest warnings and stops."""
    own = status[(status["component"] == component) & (status["severity"] != "info")]
    own = own[own["code"] != ""]
    messages = own.groupby("code")["message"].first()
    commonest = own["code"].value_counts().index[:_MAX_CODES]
    return {code: messages[code] or code for code in commonest}
