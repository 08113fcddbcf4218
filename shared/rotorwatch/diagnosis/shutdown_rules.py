"""Association rules for the day before a forced shutdown, which name the component at fault.

An hour's items are its unusual anomaly levels and recent status entries, by component.

Status entries without a component give no item. Each rule votes for components, and the votes are
clustered. An alert takes the component of the cluster nearest its last 24 hours, provided that one
of that component's rules holds and no other cluster is about as near.

The published lift of 10 suits only farms where shutdowns are very rare, so ours is lower.
"""

from collections.abc import Iterator, Sequence
from itertools import compress, islice, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rotorwatch.arrays import (
    Floats,
    Ints,
    Mask,
    anywhere,
    observed_quantile,
    ratio,
    time_series,
    trailing_sum,
    zero_filled,
)
from rotorwatch.cleaning.hourly import HOUR, hour_slice
from rotorwatch.detection.alerts.alert import Alert
from rotorwatch.detection.scoring.scores import Scores
from rotorwatch.diagnosis.history import RECENT, History
from rotorwatch.diagnosis.learned import header, last_moment, out_of_scope, with_header
from rotorwatch.diagnosis.miners import Items, frequent_sets
from rotorwatch.diagnosis.votes import MethodResult, Vote
from rotorwatch.models.base import Weights
from rotorwatch.parallel import in_parallel
from rotorwatch.wording import words

WARNING_HOURS = 24
_LEVEL_DAYS = (1, 10, 30, 90, RECENT.days - 2)  # the published last one is 180
_STATUS_HOURS = (6, 12, 24, 48)
_MIN_COVERAGE = 0.25  # of a window's hours, calms included
_TAIL = 0.01
_LEVEL_VOTES = {"high": 2, "low": 1}
_STATUS_VOTES = {"warning": 1, "stop": 2}

MAX_LENGTH = 5
_MAX_SETS = 20_000  # overlapping windows make sets multiply; beyond this the support is raised

METHOD = "shutdown-rules"
MIN_SHUTDOWNS = 20
_SMOOTHING = 24 * HOUR
_NEAR_TIE = 0.05  # in distance between unit vectors
_UNRELATED = 2**0.5  # the distance between votes for different components
_RULES_SHOWN = 3


class Item(NamedTuple):
    component: int
    vote: int
    name: str


def catalogue(components: Sequence[str]) -> list[Item]:
    """The columns of `transactions`."""
    named = list(enumerate(map(words, components)))
    levels = [
        Item(c, vote, f"{name} anomaly level {side} over {days} d")
        for (side, vote), days, (c, name) in product(_LEVEL_VOTES.items(), _LEVEL_DAYS, named)
    ]
    entries = [
        Item(c, vote, f"{amount.format(f'{name} {severity}')} in {hours} h")
        for (severity, vote), hours, amount, (c, name) in product(
            _STATUS_VOTES.items(), _STATUS_HOURS, ("one {}", "several {}s"), named
        )
    ]
    return levels + entries


def level_limits(scores: Scores, components: Sequence[str]) -> Floats:
    """(2, window and component): the mean levels that 1 % of days are above, and below."""
    daily = np.vstack(
        in_parallel(
            lambda name: _mean_levels(scores, name, components, np.s_[::24]), scores.turbines
        )
    )
    return np.stack([observed_quantile(daily, 1 - _TAIL), observed_quantile(daily, _TAIL)])


def transactions(
    history: History,
    turbine: str,
    components: Sequence[str],
    limits: Floats,
    chosen: slice = np.s_[:],
) -> Mask:
    """(hour, item) of the `chosen` hours, each as of its end."""
    means = _mean_levels(history.scores, turbine, components, chosen)
    columns = [(means >= limits[0]) & (means > 0), (means <= limits[1]) & (means < 0)]
    own = history.status_of(turbine)
    column = pd.Index(components).get_indexer(pd.Index(own["component"]))
    for severity in _STATUS_VOTES:
        told = np.where(own["severity"] == severity, column, -1)
        counts = _hourly_counts(history.scores.hours, own["start"], told, len(components))
        for recent in _recent_sums(counts, _STATUS_HOURS, chosen):
            columns += [recent == 1, recent > 1]
    return np.hstack(columns)


def before_shutdown(history: History, turbine: str) -> Mask:
    """(hour,): a forced shutdown starts in one of the next `WARNING_HOURS`."""
    status = history.status_of(turbine)
    starts = status.loc[status["forced"], "start"] - HOUR
    counts = _hourly_counts(history.scores.hours, starts, np.zeros(len(starts), int), 1)
    return trailing_sum(counts[::-1], WARNING_HOURS)[::-1, 0] > 0


def _hourly_counts(hours: pd.DatetimeIndex, times: pd.Series, column: Ints, width: int) -> Ints:
    """(hour, `width`). A time whose `column` is negative does not count."""
    counts = time_series((len(hours), width), 0, np.int32)
    row = ((times - hours[0]) // HOUR).to_numpy(int)
    inside = (row >= 0) & (row < len(hours)) & (column >= 0)
    np.add.at(counts, (row[inside], column[inside]), 1)
    return counts


def _mean_levels(scores: Scores, turbine: str, components: Sequence[str], chosen: slice) -> Floats:
    """(hour, window and component): trailing means of the level of a component's signals."""
    t = scores.turbines.index(turbine)
    member = np.array([[s.component == name for name in components] for s in scores.signals], "f4")
    windows = [24 * days for days in _LEVEL_DAYS]
    totals, counts = (
        _recent_sums((member.T @ each.T.astype(np.float32)).T, windows, chosen)
        for each in (scores.level[t], ~np.isnan(scores.expected[t]))
    )
    means = [
        ratio(total, zero_filled(count, count >= _MIN_COVERAGE * hours * member.sum(axis=0)))
        for hours, total, count in zip(windows, totals, counts, strict=True)
    ]
    return np.hstack(means)


def _recent_sums(hourly: NDArray[Any], windows: Sequence[int], chosen: slice) -> Iterator[Floats]:
    """`trailing_sum` of whole numbers over each window, at the `chosen` hours only."""
    start, stop, step = chosen.indices(len(hourly))
    longest = max(windows)
    first = max(start - longest, 0)
    so_far = time_series((longest + stop - start, hourly.shape[1]), 0, np.int32)
    so_far[len(so_far) - (stop - first) :] = hourly[first:stop]
    np.cumsum(so_far, axis=0, out=so_far)
    for hours in windows:
        before = so_far[longest - hours : len(so_far) - hours : step]
        yield (so_far[longest::step] - before).astype(np.float32)


class RuleThresholds(NamedTuple):
    """What a rule must reach."""

    support: float = 1e-4  # share of all hours that it matches
    confidence: float = 0.1  # low, since shutdowns are rare
    # The published 10 was for a farm with a shutdown ahead in 0.3 % of hours. With one a month it
    # is 3 %, and a lift of 10 would ask for three times the confidence above.
    lift: float = 3.0
    hours_before_shutdown: int = 2 * WARNING_HOURS + 1  # so three shutdowns at least


class AssociationRule(NamedTuple):
    items: Items
    confidence: float
    lift: float


def mine(
    table: Mask, hours: Ints, hours_before: Ints, thresholds: RuleThresholds
) -> list[AssociationRule]:
    """The rules that reach `thresholds`, the most confident first. `table` is (distinct
    transaction, item); each row stands for `hours`, of which `hours_before` preceded a shutdown."""
    preceding = [
        (tuple(np.flatnonzero(table[row]).tolist()), int(hours_before[row]))
        for row in np.flatnonzero(hours_before)
    ]
    total = int(hours.sum())
    min_hours = thresholds.support * total
    min_count = max(thresholds.hours_before_shutdown, int(thresholds.confidence * min_hours))
    while True:
        sets = dict(islice(frequent_sets(preceding, min_count, MAX_LENGTH), _MAX_SETS + 1))
        if len(sets) <= _MAX_SETS:
            break
        min_count *= 2
    rows_with = [np.flatnonzero(column) for column in table.T]
    by_item, base_rate, rules = np.ascontiguousarray(table.T), hours_before.sum() / total, []
    for items, count in sorted(sets.items()):
        rarest, *others = sorted(items, key=lambda item: len(rows_with[item]))
        rows = rows_with[rarest]
        for item in others:
            rows = rows[by_item[item][rows]]
        matched = int(hours[rows].sum())
        rule = AssociationRule(items, count / matched, float(count / matched / base_rate))
        strong = rule.confidence >= thresholds.confidence and rule.lift >= thresholds.lift
        if strong and matched >= min_hours:
            rules.append(rule)
    return sorted(rules, key=lambda rule: (-rule.confidence, len(rule.items)))


def vote_vectors(table: Mask, items: Sequence[Item]) -> Floats:
    """(row, component): the votes of a (row, item) table, scaled to unit length unless zero."""
    votes = np.zeros((len(items), 1 + max(item.component for item in items)), np.float32)
    votes[np.arange(len(items)), [item.component for item in items]] = [i.vote for i in items]
    vectors = table @ votes
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1)


def cluster(vectors: Floats) -> Ints:
    """Each vector's component: the one with the highest mean vote in its cluster.

    Average linkage by cosine distance, with as many clusters as components lead some vector.
    """
    from scipy.cluster.hierarchy import fcluster, linkage

    leaders = vectors.argmax(axis=1)
    if len(vectors) == 1:
        return leaders
    labels = fcluster(linkage(vectors, "average", "cosine"), len(set(leaders)), "maxclust")
    named = {label: vectors[labels == label].mean(axis=0).argmax() for label in set(labels)}
    return np.array([named[label] for label in labels])


def learn(history: History, seed: int) -> Weights:
    """Mine and cluster the rules from a whole farm's levels and status log. `seed` is unused."""
    scores, status = history.scores, history.status
    scored = status["turbine"].isin(scores.turbines) & status["start"].between(
        scores.hours[0], scores.hours[-1]
    )
    if (shutdowns := int((scored & status["forced"]).sum())) < MIN_SHUTDOWNS:
        return with_header(
            lacking=f"It needs {MIN_SHUTDOWNS} forced shutdowns in a status log; "
            f"there are {shutdowns}."
        )
    components = sorted({*scores.components, *status["component"].unique()} - {""})
    items, levels = catalogue(components), level_limits(scores, components)
    rules = mine(*_distinct_hours(history, components, levels), RuleThresholds())
    if not rules:
        return with_header(lacking=f"No pattern precedes the {shutdowns} forced shutdowns.")
    antecedents = np.zeros((len(rules), len(items)), bool)
    for row, rule in zip(antecedents, rules, strict=True):
        row[list(rule.items)] = True
    vectors = np.unique(vote_vectors(antecedents, items).round(5), axis=0)
    return with_header(components=components) | {
        "level_limits": levels,
        "antecedents": np.packbits(antecedents, axis=1),
        "confidence": np.array([rule.confidence for rule in rules], np.float32),
        "lift": np.array([rule.lift for rule in rules], np.float32),
        "vectors": vectors,
        "cluster": cluster(vectors),
    }


def diagnose(history: History, learned: Weights, alert: Alert, as_of: pd.Timestamp) -> MethodResult:
    """A vote for the component whose cluster of rules is nearest the last day's items."""
    if lacking := header(learned).get("lacking") or out_of_scope(history, alert, as_of):
        return MethodResult(METHOD, lacking=lacking)
    components = header(learned)["components"]
    items, end = catalogue(components), last_moment(alert, as_of).floor("h")
    last_day = hour_slice(history.scores.hours, end - _SMOOTHING, end)
    table = transactions(history, alert.turbine, components, learned["level_limits"], last_day)
    table = table[table.any(axis=1)]
    if not len(table):
        return MethodResult(METHOD)
    vectors = vote_vectors(table, items)
    distance = np.linalg.norm(vectors[:, None] - learned["vectors"], axis=2).mean(axis=0)
    ranked = sorted(
        (float(distance[learned["cluster"] == c].mean()), int(c)) for c in set(learned["cluster"])
    )
    (nearest, c), (second, _) = [*ranked, (_UNRELATED, -1)][:2]
    # Some cluster is always nearest; it counts only if one of its component's rules holds.
    evidence = _rules_held(learned, table, items, c)
    if second - nearest < _NEAR_TIE or not evidence:
        return MethodResult(METHOD)
    return MethodResult(METHOD, (Vote(components[c], None, 1 - nearest / _UNRELATED, evidence),))


def _distinct_hours(
    history: History, components: Sequence[str], levels: Floats
) -> tuple[Mask, Ints, Ints]:
    """The arguments of `mine`. Items change slowly, so few transactions are distinct."""

    def one(t: int) -> tuple[NDArray[np.uint8], Ints, Ints]:
        # A turbine that stands already cannot be shut down.
        turbine, running = history.scores.turbines[t], history.data.turbine(t).producing[0]
        table = transactions(history, turbine, components, levels)
        starts = np.flatnonzero(np.append(True, anywhere(table[1:] != table[:-1], 1)))
        hours, before = (
            np.add.reduceat(each, starts, dtype=int)
            for each in (running, running & before_shutdown(history, turbine))
        )
        return np.packbits(table[starts[hours > 0]], axis=1), hours[hours > 0], before[hours > 0]

    spells = in_parallel(one, range(len(history.scores.turbines)))
    packed, hours, before = map(np.concatenate, zip(*spells, strict=True))
    as_bytes = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")[:, 0]
    _, first, of_spell = np.unique(as_bytes, return_index=True, return_inverse=True)
    return (
        np.unpackbits(packed[first], axis=1, count=len(catalogue(components))).astype(bool),
        np.bincount(of_spell, hours).astype(int),
        np.bincount(of_spell, before).astype(int),
    )


def _rules_held(
    learned: Weights, table: Mask, items: Sequence[Item], component: int
) -> tuple[str, ...]:
    """The shortest, then most confident, rules about the component that some hour matched."""
    packed = learned["antecedents"]
    hours = np.unique(np.packbits(table, axis=1), axis=0)
    held = np.flatnonzero((~(packed & ~hours[:, None]).any(axis=2)).any(axis=0))
    antecedents = np.unpackbits(packed[held], axis=1, count=len(items)).astype(bool)
    own = np.flatnonzero(vote_vectors(antecedents, items).argmax(axis=1) == component)
    shown = own[np.argsort(antecedents[own].sum(axis=1), kind="stable")][:_RULES_SHOWN]
    return tuple(
        f"With {' and '.join(item.name for item in compress(items, antecedents[r]))}, a forced "
        f"shutdown followed within {WARNING_HOURS} h in {learned['confidence'][held[r]]:.0%} of "
        f"hours, {learned['lift'][held[r]]:.0f} times the usual."
        for r in shown
    )
