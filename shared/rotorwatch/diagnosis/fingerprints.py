"""Contrast-set fingerprints: rules for the months before each kind of failure (Chesterman 2024).

A day's items are the SAX letters of its mean NBM residuals and of how the heat is spread over the
parts, and the status codes that it logged.

Each of the component's sensors, the hottest, and its lead over the next get a letter. So do each
part's hottest and coolest sensor for their share of the largest rise, which keeps its value as a
fault grows. The 90 days before each failure of a mode are contrasted with months two to four after
it, and with the run-up to the component's other modes. A rule must speak of a temperature.

A day is flagged when the summed confidence of its rules passes the threshold that sorted the
training failures best. A day on which a rule holds below that threshold counts half.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from rotorwatch.arrays import Floats, Mask, observed_mean, ratio
from rotorwatch.cleaning.hourly import DAY
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.diagnosis import miners
from rotorwatch.diagnosis.history import History, Place
from rotorwatch.diagnosis.learned import (
    FailureLogEntry,
    affected_signals,
    header,
    last_moment,
    log_entries,
    out_of_scope,
    residuals_before,
    risk_periods,
    with_header,
)
from rotorwatch.diagnosis.sharing import mostly_measured, on_own_sensors, places_of, shared_failures
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.models.base import Weights
from rotorwatch.wording import words

LETTERS = 5
_BREAKPOINTS = np.array([NormalDist().inv_cdf(n / LETTERS) for n in range(1, LETTERS)])
_MIN_HOURS = 4  # with a verdict, for a day to count
_MIN_SPREAD_K = 0.1
_MIN_HEAT_K = 3.0  # below it, a sensor's share of the heat is noise

MINERS = "weighted", "unweighted"
MIN_FAILURES = 3  # of one kind, with scores before them
MIN_ZONE_DAYS = 10
_MIN_CONFIDENCE = 0.7
_MIN_DAYS = 10
_MIN_FAILURES_MATCHED = 2  # what fits one failure alone is an anecdote
_MAX_CODES = 20

METHOD = "fingerprints"
_LOOK_BACK_DAYS = 21
_VOTING_DAYS = 7  # the last on which the turbine produced
_MIN_VOTE = 0.15  # more than one flagged day can give
# The threshold is set to find faults. An alert has found one, so a day below it still counts.
_UNFLAGGED = 0.5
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
    return [*map(words, signals), *pooled]


def share_names(parts: Sequence[str]) -> list[str]:
    """The columns of `heat_shares`, in words."""
    return [
        f"the {which}{words(part)} sensor"
        for part, count in Counter(parts).items()
        for which in (("hottest ", "coolest ") if count > 1 else ("",))
    ]


def heat_shares(days: DailyFeatures, parts: Sequence[str]) -> Floats:
    """(day, share): each part's hottest and coolest sensor, in percent of the hottest of all.

    `parts` has each sensor's. Kelvin grow with a fault, but these shares stay, so they tell modes
    apart early.
    """
    sensors_k = days.values_k[:, : len(parts)]
    columns = [
        extreme.reduce(sensors_k[:, np.equal(parts, part)], axis=1)
        for part, count in Counter(parts).items()
        for extreme in ((np.fmax, np.fmin) if count > 1 else (np.fmax,))
    ]
    if not columns:
        return sensors_k
    hottest_k = np.fmax.reduce(sensors_k, axis=1, keepdims=True)
    return 100 * np.column_stack(columns) / np.where(hottest_k >= _MIN_HEAT_K, hottest_k, np.nan)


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
    logged = np.zeros((count, len(codes)), bool)
    if codes:
        status, start = history.status_of(turbine), end - count * DAY
        status = status[status["start"].between(start, end, inclusive="left")]
        status = status[status["code"].isin(codes)]
        day = ((status["start"] - start) // DAY).to_numpy(int)
        logged[day, pd.Index(codes).get_indexer(pd.Index(status["code"]))] = True
    return _daily(hourly_k, logged)


def _daily(hourly_k: Floats, logged: Mask) -> DailyFeatures:
    """From (hour, signal) residuals of whole days, and the (day, code) that were logged."""
    sensors = hourly_k.shape[1]
    hourly_k = hourly_k.reshape(len(logged), 24, sensors)
    hours = (~np.isnan(hourly_k)).sum(axis=1)
    values_k = ratio(np.nansum(hourly_k, axis=1), np.where(hours >= _MIN_HOURS, hours, 0))
    if sensors > 1:
        hottest_k, next_k = -np.sort(-values_k, axis=1)[:, :2].T  # NaN sorts last
        values_k = np.column_stack([values_k, hottest_k, hottest_k - next_k])
    produced = (hours >= _MIN_HOURS).any(axis=1)
    return DailyFeatures(values_k[produced], logged[produced])


def sax_edges(values_k: Floats) -> Floats:
    """(attribute, edge) in K: the equiprobable breakpoints of a normal fitted to each column."""
    mean_k = observed_mean(values_k, axis=0)
    spread_k = np.sqrt(observed_mean((values_k - mean_k) ** 2, axis=0))
    return np.nan_to_num(
        mean_k[:, None] + np.maximum(spread_k, _MIN_SPREAD_K)[:, None] * _BREAKPOINTS
    )


def attributes_of(days: DailyFeatures, parts: Sequence[str]) -> Floats:
    return np.hstack([days.values_k, heat_shares(days, parts)])


def items_of(days: DailyFeatures, edges: Floats, parts: Sequence[str] = ()) -> Mask:
    """(day, item): each attribute's letters, then the codes. A missing value has no letter."""
    values = attributes_of(days, parts)[:, :, None]
    letter = (values >= edges).sum(axis=2)
    spelled = (letter[:, :, None] == np.arange(LETTERS)) & ~np.isnan(values)
    return np.hstack([spelled.reshape(len(days), len(edges) * LETTERS), days.logged])


def item_names(
    signals: Sequence[str], edges: Floats, messages: Sequence[str], parts: Sequence[str] = ()
) -> list[str]:
    """The columns of `items_of`, in words."""
    in_kelvin, names = attribute_names(signals), []
    for a, (name, own) in enumerate(zip([*in_kelvin, *share_names(parts)], edges, strict=True)):
        if a < len(in_kelvin):
            edge, unit = [f"{each:+z.1f}" for each in own], "K"
        else:  # a normal's breakpoints can pass 100 %, which no share does
            edge, unit = [f"{min(each, 100):z.0f}" for each in own], "% of the largest rise"
        names.append(f"{name} below {edge[0]} {unit}")
        names += [f"{name} {low} to {high} {unit}" for low, high in pairwise(edge)]
        names.append(f"{name} above {edge[-1]} {unit}")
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
    shared: int = 0  # those of them on other farms
    signals: list[str]
    parts: list[str] = []  # each signal's; none where the rules do not speak of shares
    codes: dict[str, str]  # their messages
    edges_k: list[list[float]]  # those of shares are in percent
    rule_sets: dict[str, RuleSet] = Field(alias="ballots")  # by miner; stored under the alias

    def items(self, days: DailyFeatures) -> Mask:
        return items_of(days, np.array(self.edges_k), self.parts)

    def in_words(self, rule: ContrastRule) -> str:
        names = item_names(
            self.signals, np.array(self.edges_k), list(self.codes.values()), self.parts
        )
        elsewhere = f", {self.shared} of them on other farms" if self.shared else ""
        return (
            f"Against expected, {' and '.join(names[item] for item in rule.items)}: seen before "
            f"{rule.failures} of {self.failures} such failures{elsewhere} "
            f"(confidence {rule.confidence:.2f})."
        )


@dataclass(frozen=True)
class RiskZones:
    high: list[DailyFeatures]  # before each failure of the kind
    low: list[DailyFeatures]  # after it
    other_modes: list[DailyFeatures]  # before the component's failures of other modes

    def add(
        self, mode: str | None, wanted: str | None, before: DailyFeatures, after: DailyFeatures
    ) -> None:
        """Add the days around a failure of `mode` to the zones of the `wanted` mode."""
        zones = []
        if mode == wanted:
            zones = [(self.high, before), (self.low, after)]
        elif mode and wanted:
            zones = [(self.other_modes, before)]
        for zone, days in zones:
            if len(days) >= MIN_ZONE_DAYS:
                zone.append(days)


def zones_of(
    history: History,
    failures: Sequence[FailureLogEntry],
    kind: tuple[str, str | None],
    signals: Sequence[str],
    codes: Sequence[str],
) -> RiskZones:
    """The farm's own zones of a `kind` of failure, (component, mode)."""
    component, mode = kind
    zones = RiskZones([], [], [])
    for entry in (entry for entry in failures if entry.component == component):
        before, after = (
            days_before(history, entry.turbine, signals, codes, end, max((end - start) // DAY, 0))
            for start, end in risk_periods(entry, failures)
        )
        zones.add(entry.mode, mode, before, after)
    return zones


def mine(
    history: History, failures: Sequence[FailureLogEntry], kind: tuple[str, str | None]
) -> Fingerprint | None:
    """The fingerprint of a (component, mode); None with too few failures or no good rule."""
    component, mode = kind
    shared = [each for each in shared_failures(history) if each.component == component]
    own_count = sum(entry.component == component for entry in failures)
    affected, codes = affected_signals(component, history.scores), _codes(history.status, component)
    signals = [
        signal
        for signal, place in zip(affected, places_of(history, affected), strict=True)
        if mostly_measured(place, own_count, shared)
    ]
    if not signals:
        return None
    places = places_of(history, signals)
    parts = [_part_name(place, component) for place in places] if len(places) > 1 else []
    zones = zones_of(history, failures, kind, signals, list(codes))
    own_zones = len(zones.high)
    for failure in shared:  # status codes differ from maker to maker, so none is shared
        before, after = (
            _daily(hourly_k, np.zeros((len(hourly_k) // 24, len(codes)), bool))
            for hourly_k in on_own_sensors(failure, places)
        )
        zones.add(failure.mode, mode, before, after)
    if len(zones.high) < MIN_FAILURES or not zones.low:
        return None
    every = [*zones.high, *zones.low, *zones.other_modes]
    edges_k = sax_edges(np.vstack([attributes_of(days, parts) for days in every]))
    tables = [items_of(days, edges_k, parts) for days in every]
    high, low = tables[: len(zones.high)], tables[len(zones.high) :]
    table, high_days = np.vstack(tables), sum(map(len, high))
    high_risk = np.arange(len(table)) < high_days
    min_days = max(_MIN_DAYS, round(miners.MIN_DEVIATION * high_days))
    letters = LETTERS * len(edges_k)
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
        component=component,
        mode=mode,
        failures=len(high),
        shared=len(high) - own_zones,
        signals=signals,
        parts=parts,
        codes=codes,
        edges_k=edges_k.tolist(),
        ballots=rule_sets,
    )


def _part_name(place: Place, component: str) -> str:
    """A contained component, such as a generator's bearings, counts as one part."""
    own, part = place
    return part if own == component and part else own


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
    counts.update((each.component, each.mode) for each in shared_failures(history))
    kinds = [kind for kind, count in counts.items() if count >= MIN_FAILURES]
    if not kinds:
        return with_header(
            lacking=f"It needs {MIN_FAILURES} logged failures of one kind; the log has at most "
            f"{max(counts.values(), default=0)}.",
            other_farms=history.shared.checksum,
        )
    found = (mine(history, failures, kind) for kind in kinds)
    return with_header(
        fingerprints=[each.model_dump(by_alias=True) for each in found if each],
        other_farms=history.shared.checksum,
    )


def other_farms_in(learned: Weights) -> int:
    """The checksum of the `OtherFarms` that were learned from."""
    return header(learned).get("other_farms", 0)


def fingerprints_in(learned: Weights) -> list[Fingerprint]:
    return [Fingerprint(**each) for each in header(learned).get("fingerprints", ())]


def diagnose(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    """A vote for each fingerprint that the turbine's last producing days match."""
    if lacking := header(learned).get("lacking") or out_of_scope(history, alert, as_of):
        return MethodResult(METHOD, lacking=lacking)
    alerted = set(affected_signals(alert.component, history.scores))
    relevant = [
        each
        for each in fingerprints_in(learned)
        if alerted <= set(affected_signals(each.component, history.scores))
    ]
    if not alerted or not relevant:
        return MethodResult(
            METHOD,
            lacking=f"The log holds too few {words(alert.component)} failures with a common "
            "pattern of temperatures.",
        )
    end = last_moment(alert, as_of)
    votes = filter(None, (_vote(history, each, alert.turbine, end) for each in relevant))
    return MethodResult(METHOD, tuple(sorted(votes, key=lambda vote: -vote.confidence)))


def _vote(history: History, own: Fingerprint, turbine: str, end: pd.Timestamp) -> Vote | None:
    """Confidence is that of each day's best rule, averaged over days and miners."""
    days = days_before(history, turbine, own.signals, list(own.codes), end, _LOOK_BACK_DAYS)
    table = own.items(days)[-_VOTING_DAYS:]
    strengths = []
    held: dict[tuple[int, ...], tuple[float, ContrastRule]] = {}
    for rule_set in own.rule_sets.values():
        confidences = np.array([rule.confidence for rule in rule_set.rules])
        counts = np.where(rule_set.flags(table), 1, _UNFLAGGED)
        weights = rule_set.matches(table) * confidences * counts[:, None]
        strengths.append(weights.max(axis=1).sum() / _VOTING_DAYS)
        for rule, weight in zip(rule_set.rules, weights.sum(axis=0), strict=True):
            if weight:
                held[rule.items] = weight, rule
    if (confidence := float(np.mean(strengths))) < _MIN_VOTE:
        return None
    best = sorted(held.values(), key=lambda each: -each[0])[:_RULES_SHOWN]
    evidence = tuple(own.in_words(rule) for _, rule in best)
    return Vote(own.component, own.mode, confidence, evidence, own.failures)
