"""Rules that end in a forced shutdown, and their compression to clusters of component votes."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from rotorwatch.arrays import Floats, Ints, Mask
from rotorwatch.diagnosis.shutdown_rules.fp_growth import Items, frequent_sets
from rotorwatch.diagnosis.shutdown_rules.transactions import WARNING_HOURS, Item

MAX_LENGTH = 5
_MAX_SETS = 20_000  # overlapping windows make sets multiply; beyond this the support is raised


class Limits(NamedTuple):
    """What a rule must reach."""

    support: float = 1e-4  # share of all hours that it matches
    confidence: float = 0.1  # low, since shutdowns are rare
    # The published 10 was for a farm with a shutdown ahead in 0.3 % of hours. With one a month it
    # is 3 %, and a lift of 10 would ask for three times the confidence above.
    lift: float = 3.0
    hours_before_shutdown: int = 2 * WARNING_HOURS + 1  # so three shutdowns at least


class Rule(NamedTuple):
    items: Items
    confidence: float
    lift: float


def mine(table: Mask, hours: Ints, hours_before: Ints, limits: Limits) -> list[Rule]:
    """`table` is (distinct transaction, item). Each stands for `hours`, of which `hours_before`
    preceded a shutdown. The most confident rules come first."""
    preceding = [
        (tuple(np.flatnonzero(table[row]).tolist()), int(hours_before[row]))
        for row in np.flatnonzero(hours_before)
    ]
    total = int(hours.sum())
    min_hours = limits.support * total
    min_count = max(limits.hours_before_shutdown, int(limits.confidence * min_hours))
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
        rule = Rule(items, count / matched, float(count / matched / base_rate))
        strong = rule.confidence >= limits.confidence and rule.lift >= limits.lift
        if strong and matched >= min_hours:
            rules.append(rule)
    return sorted(rules, key=lambda rule: (-rule.confidence, len(rule.items)))


def vote_vectors(table: Mask, items: Sequence[Item]) -> Floats:
    """(row, component) of unit length, or zero, from (row, item)."""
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
