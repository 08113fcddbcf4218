"""Contrast-set fingerprints: rules for the months before each kind of failure (Chesterman 2024).

A day's items are the SAX letters of its mean NBM residuals, and the status codes that it logged.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from rotorwatch.arrays import Floats, Mask, observed_mean, ratio
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.alerts.wording import spoken
from rotorwatch.diagnosis import miners
from rotorwatch.diagnosis.history import History
from rotorwatch.diagnosis.learned import (
    FailureLogEntry,
    affected_signals,
    header,
    last_moment,
    log_entries,
    out_of_scope,
    residuals_before,
    with_header,
)
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.models.base import Weights

LETTERS = 5
_BREAKPOINTS = np.array([NormalDist().inv_cdf(n / LETTERS) for n in range(1, LETTERS)])
_MIN_HOURS = 4  # with a verdict, for a day to count
_MIN_SPREAD_K = 0.1

MINERS = "weighted", "unweighted"
MIN_FAILURES = 3  # of one kind, with scores before them
ZONE_DAYS = 90
MIN_ZONE_DAYS = 10
_RUN_IN = 30 * DAY
_MIN_CONFIDENCE = 0.7
_MIN_DAYS = 10
_MIN_FAILURES_MATCHED = 2  # what fits one failure alone is an anecdote
_MAX_CODES = 20

METHOD = "fingerprints"
_LOOK_BACK_DAYS = 21
_VOTING_DAYS = 7  # the last on which the turbine produced
_MIN_VOTE = 0.15  # more than one flagged day can give
_RULES_SHOWN = 3


@dataclass(frozen=True)
class DailyFeatures:
    """The days on which the turbine produced, oldest first."""

    values_k: Floats  # (day, attribute)
    logged: Mask  # (day, code)

    def __len__(self) -> int:
        return len(self.values_k)


def attribute_names(signals: Sequence[str]) -> list[str]:
    """The signals in words, then two that cover whichever phase or bearing is failing."""
    pooled = ["the hottest sensor", "the hottest less the next"] if len(signals) > 1 else []
    return [*map(spoken, signals), *pooled]


def days_before(
    history: History,
    turbine: str,
    signals: Sequence[str],
    codes: Sequence[str],
    end: pd.Timestamp,
    count: int,
) -> DailyFeatures:
    """Daily mean residuals and logged codes, of the `count` times 24 hours before `end`."""
    end = end.floor("h")
    hourly_k = residuals_before(history.scores, turbine, signals, end, 24 * count)
    hourly_k = hourly_k.reshape(count, 24, len(signals))
    hours = (~np.isnan(hourly_k)).sum(axis=1)
    values_k = ratio(np.nansum(hourly_k, axis=1), np.where(hours >= _MIN_HOURS, hours, 0))
    if len(signals) > 1:
        hottest_k, next_k = -np.sort(-values_k, axis=1)[:, :2].T  # NaN sorts last
        values_k = np.column_stack([values_k, hottest_k, hottest_k - next_k])
    logged = np.zeros((count, len(codes)), bool)
    if codes:
        status, start = history.status, end - count * DAY
        status = status[status["start"].between(start, end, inclusive="left")]
        status = status[(status["turbine"] == turbine) & status["code"].isin(codes)]
        day = ((status["start"] - start) // DAY).to_numpy(int)
        logged[day, pd.Index(codes).get_indexer(pd.Index(status["code"]))] = True
    produced = (hours >= _MIN_HOURS).any(axis=1)
    return DailyFeatures(values_k[produced], logged[produced])


def sax_edges(values_k: Floats) -> Floats:
    """(attribute, edge) in K: the equiprobable breakpoints of a normal fitted to each column."""
    mean_k = observed_mean(values_k, axis=0)
    spread_k = np.sqrt(observed_mean((values_k - mean_k) ** 2, axis=0))
    return np.nan_to_num(
        mean_k[:, None] + np.maximum(spread_k, _MIN_SPREAD_K)[:, None] * _BREAKPOINTS
    )


def items_of(days: DailyFeatures, edges_k: Floats) -> Mask:
    """(day, item): each attribute's letters, then the codes. A missing value has no letter."""
    letter = (days.values_k[:, :, None] >= edges_k).sum(axis=2)
    spelled = (letter[:, :, None] == np.arange(LETTERS)) & ~np.isnan(days.values_k)[:, :, None]
    return np.hstack([spelled.reshape(len(days), len(edges_k) * LETTERS), days.logged])


def item_names(signals: Sequence[str], edges_k: Floats, messages: Sequence[str]) -> list[str]:
    """The columns of `items_of`, in words and kelvin."""
    names = []
    for name, edges in zip(attribute_names(signals), edges_k, strict=True):
        edge = [f"{each:+z.1f}" for each in edges]
        names.append(f"{name} below {edge[0]} K")
        names += [f"{name} {edge[n]} to {edge[n + 1]} K" for n in range(len(edge) - 1)]
        names.append(f"{name} above {edge[-1]} K")
    return names + [f'"{message}" logged' for message in messages]


class ContrastRule(BaseModel):
    items: tuple[int, ...]
    confidence: float
    failures: int  # before how many it held


class RuleSet(BaseModel):
    """One miner's rules. A day is high risk if their summed confidence exceeds the threshold."""

    rules: list[ContrastRule]
    threshold: float = 0.0

    def matches(self, table: Mask) -> Mask:
        """(day, rule): which rules hold on each day of a (day, item) table."""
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
    rule_sets: dict[str, RuleSet] = Field(alias="ballots")  # by miner; stored under the alias

    def items(self, days: DailyFeatures) -> Mask:
        return items_of(days, np.array(self.edges_k))

    def in_words(self, rule: ContrastRule) -> str:
        names = item_names(self.signals, np.array(self.edges_k), list(self.codes.values()))
        return (
            f"Against expected, {' and '.join(names[item] for item in rule.items)}: seen before "
            f"{rule.failures} of {self.failures} such failures (confidence {rule.confidence:.2f})."
        )


@dataclass(frozen=True)
class RiskZones:
    high: list[DailyFeatures]  # the three months before each failure of the kind
    low: list[DailyFeatures]  # months two to four after it
    other_modes: list[
        DailyFeatures
    ]  # the three months before the component's failures of other modes


def zones_of(
    history: History,
    failures: Sequence[FailureLogEntry],
    kind: tuple[str, str | None],
    signals: Sequence[str],
    codes: Sequence[str],
) -> RiskZones:
    """The zones of a `kind` of failure, (component, mode). None reaches back past a repair, and no
    low-risk zone into the next high-risk one."""
    component, mode = kind
    own = [entry for entry in failures if entry.component == component]
    zones = RiskZones([], [], [])

    def add(to: list[DailyFeatures], turbine: str, start: pd.Timestamp, end: pd.Timestamp) -> None:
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
            add(zones.other_modes, entry.turbine, start, entry.time)
    return zones


def mine(
    history: History, failures: Sequence[FailureLogEntry], kind: tuple[str, str | None]
) -> Fingerprint | None:
    """The fingerprint of a (component, mode); None with too few failures or no good rule."""
    signals, codes = affected_signals(kind[0], history.scores), _codes(history.status, kind[0])
    if not signals:
        return None
    zones = zones_of(history, failures, kind, signals, list(codes))
    if len(zones.high) < MIN_FAILURES or not zones.low:
        return None
    every = [*zones.high, *zones.low, *zones.other_modes]
    edges_k = sax_edges(np.vstack([days.values_k for days in every]))
    tables = [items_of(days, edges_k) for days in every]
    high, low = tables[: len(zones.high)], tables[len(zones.high) :]
    table, high_days = np.vstack(tables), sum(map(len, high))
    high_risk = np.arange(len(table)) < high_days
    min_days = max(_MIN_DAYS, round(miners.MIN_DEVIATION * high_days))
    letters = LETTERS * len(attribute_names(signals))
    rule_sets = {}
    found = miners.weighted(table, high_risk, min_days), miners.unweighted(table, high_risk)
    for miner, sets in zip(MINERS, found, strict=True):
        rules = [
            ContrastRule(items=items, confidence=support.confidence, failures=matched)
            for items, support in sets.items()
            if items[0] < letters  # it speaks of a temperature
            and support.confidence >= _MIN_CONFIDENCE
            and support.days >= min_days
            and (matched := sum(bool(zone[:, items].all(axis=1).any()) for zone in high))
            >= _MIN_FAILURES_MATCHED
        ]
        if rules:
            rule_sets[miner] = _calibrated(RuleSet(rules=rules), high, low)
    if not rule_sets:
        return None
    return Fingerprint(
        component=kind[0],
        mode=kind[1],
        failures=len(high),
        signals=signals,
        codes=codes,
        edges_k=edges_k.tolist(),
        ballots=rule_sets,
    )


def _calibrated(rule_set: RuleSet, high: Sequence[Mask], low: Sequence[Mask]) -> RuleSet:
    """Set the lowest threshold that gets the most zones right. One day flags a whole zone."""
    peaks = np.array([rule_set.votes(zone).max() for zone in (*high, *low)])
    candidates = np.union1d(0, peaks[peaks < peaks.max()])
    right = (peaks > candidates[:, None]) == (np.arange(len(peaks)) < len(high))
    return RuleSet(rules=rule_set.rules, threshold=candidates[right.sum(axis=1).argmax()])


def _codes(status: pd.DataFrame, component: str) -> dict[str, str]:
    """The component's commonest warnings and stops."""
    own = status[(status["component"] == component) & (status["severity"] != "info")]
    own = own[own["code"] != ""]
    messages = own.groupby("code")["message"].first()
    commonest = own["code"].value_counts().index[:_MAX_CODES]
    return {code: messages[code] or code for code in commonest}


def learn(history: History, seed: int) -> Weights:
    """A fingerprint for each mode that failed often enough. Nothing in it is random."""
    failures = [entry for entry in log_entries(history) if entry.failed]
    counts = Counter((entry.component, entry.mode) for entry in failures)
    kinds = [kind for kind, count in counts.items() if count >= MIN_FAILURES]
    if not kinds:
        return with_header(
            lacking=f"It needs {MIN_FAILURES} logged failures of one kind; the log has at most "
            f"{max(counts.values(), default=0)}."
        )
    found = (mine(history, failures, kind) for kind in kinds)
    return with_header(fingerprints=[each.model_dump(by_alias=True) for each in found if each])


def fingerprints_in(learned: Weights) -> list[Fingerprint]:
    return [Fingerprint(**each) for each in header(learned).get("fingerprints", ())]


def diagnose(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    """A vote for each fingerprint that the turbine's last producing days match."""
    if lacking := header(learned).get("lacking") or out_of_scope(history, alert, as_of):
        return MethodResult(METHOD, lacking=lacking)
    alerted = set(affected_signals(alert.component, history.scores))
    relevant = [each for each in fingerprints_in(learned) if alerted <= set(each.signals)]
    if not alerted or not relevant:
        return MethodResult(
            METHOD,
            lacking=f"The log holds too few {spoken(alert.component)} failures with a common "
            "pattern of temperatures.",
        )
    end = last_moment(alert, as_of)
    votes = filter(None, (_vote(history, each, alert.turbine, end) for each in relevant))
    return MethodResult(METHOD, tuple(sorted(votes, key=lambda vote: -vote.confidence)))


def _vote(history: History, own: Fingerprint, turbine: str, end: pd.Timestamp) -> Vote | None:
    """Confidence is that of each flagged day's best rule, averaged over days and miners."""
    days = days_before(history, turbine, own.signals, list(own.codes), end, _LOOK_BACK_DAYS)
    table = own.items(days)[-_VOTING_DAYS:]
    strengths = []
    held: dict[tuple[int, ...], tuple[float, ContrastRule]] = {}
    for rule_set in own.rule_sets.values():
        confidences = np.array([rule.confidence for rule in rule_set.rules])
        weights = rule_set.matches(table) * confidences * rule_set.flags(table)[:, None]
        strengths.append(weights.max(axis=1).sum() / _VOTING_DAYS)
        for rule, weight in zip(rule_set.rules, weights.sum(axis=0), strict=True):
            if weight:
                held[rule.items] = weight, rule
    if (confidence := float(np.mean(strengths))) < _MIN_VOTE:
        return None
    best = sorted(held.values(), key=lambda each: -each[0])[:_RULES_SHOWN]
    evidence = tuple(own.in_words(rule) for _, rule in best)
    return Vote(own.component, own.mode, confidence, evidence)
