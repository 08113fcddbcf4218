"""Rule mining: STUCCO and TAR3 for contrast sets, FP-growth for frequent item sets.

The contrast-set miners take a (day, item) table and a (day,) mask of the high-risk days.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations
from math import comb
from operator import and_
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rotorwatch.arrays import Mask

Items = tuple[int, ...]
Transactions = Sequence[tuple[Items, int]]  # each with how often it occurs

ALPHA = 0.05
MIN_DEVIATION = 0.1  # between the shares of high-risk and of low-risk days that match
MIN_EXPECTED = 5  # days in a cell, for the chi-squared test to hold
RULES_KEPT = 200
_SCORE_HIGH, _SCORE_LOW = 2, 1


class Support(NamedTuple):
    """The numbers of high-risk and low-risk days that match a set of items."""

    high: int
    low: int

    @property
    def days(self) -> int:
        return self.high + self.low

    @property
    def confidence(self) -> float:
        return self.high / self.days

    @property
    def mean_score(self) -> float:
        return (_SCORE_HIGH * self.high + _SCORE_LOW * self.low) / self.days


class _BitTable:
    """Days as the bits of an integer per item, so that matching a set is a bitwise AND."""

    def __init__(self, table: Mask, high_risk: Mask) -> None:
        self._columns = [_bits(column) for column in table.T]
        self._high, self._every = _bits(high_risk), _bits(np.ones_like(high_risk))

    def support(self, items: Items = ()) -> Support:
        matching = reduce(and_, (self._columns[item] for item in items), self._every)
        high = (matching & self._high).bit_count()
        return Support(high, matching.bit_count() - high)

    def parents(self, items: Items) -> Iterator[Support]:
        return (self.support(parent) for parent in combinations(items, len(items) - 1))


def unweighted(table: Mask, high_risk: Mask, max_length: int = 4) -> dict[Items, Support]:
    """STUCCO (Bay and Pazzani 2001): sets that are much, and significantly, more common on
    high-risk days, and significantly more telling than each set of one item fewer."""
    days, width = _BitTable(table, high_risk), table.shape[1]
    whole, found, alpha = days.support(), {}, ALPHA
    if not min(whole):
        return {}
    rarer_share = min(whole) / whole.days
    growing: list[Items] = [()]
    for length in range(1, min(max_length, width) + 1):
        alpha = min(alpha, ALPHA / 2**length / comb(width, length))  # Bonferroni, by level
        limit = _critical(alpha)
        candidates = [(*s, item) for s in growing for item in range(s[-1] + 1 if s else 0, width)]
        growing = []
        for items in candidates:
            own = days.support(items)
            # No longer set can pass once one of these fails.
            if (
                own.high / whole.high < MIN_DEVIATION
                or own.days * rarer_share < MIN_EXPECTED
                or _chi_squared(Support(own.high, 0), whole) < limit
            ):
                continue
            growing.append(items)
            if (
                own.high / whole.high - own.low / whole.low >= MIN_DEVIATION
                and (whole.days - own.days) * rarer_share >= MIN_EXPECTED
                and _chi_squared(own, whole) >= limit
                and all(_surprising(own, parent) for parent in days.parents(items))
            ):
                found[items] = own
    return found


def weighted(
    table: Mask, high_risk: Mask, min_days: int, max_length: int = 3, beam: int = RULES_KEPT
) -> dict[Items, Support]:
    """After TAR3 (Menzies and Hu 2003): the sets that lift the mean class score most, by beam
    search. A set must beat each set of one item fewer, which favours short ones."""
    days = _BitTable(table, high_risk)

    def best(sets: dict[Items, Support], count: int) -> list[Items]:
        return sorted(sets, key=lambda s: (-sets[s].mean_score, len(s), -sets[s].days, s))[:count]

    found: dict[Items, Support] = {}
    growing: list[Items] = [()]
    for _ in range(max_length):
        longer = {
            tuple(sorted((*items, item)))
            for items in growing
            for item in range(table.shape[1])
            if item not in items
        }
        frequent = {s: own for s in longer if (own := days.support(s)).days >= min_days}
        found |= {
            items: own
            for items, own in frequent.items()
            if own.mean_score
            > max(each.mean_score for each in (days.support(), *days.parents(items)))
        }
        growing = best(frequent, beam)
    return {items: found[items] for items in best(found, RULES_KEPT)}


def _bits(flags: Mask) -> int:
    return int.from_bytes(np.packbits(flags).tobytes())


def _critical(alpha: float) -> float:
    """The critical value of chi-squared with one degree of freedom."""
    return NormalDist().inv_cdf(alpha / 2) ** 2


def _chi_squared(part: Support, whole: Support) -> float:
    """Chi-squared of the 2 x 2 table: in the part or not, high risk or low."""
    margins = part.days * (whole.days - part.days) * whole.high * whole.low
    cross = part.high * whole.low - part.low * whole.high
    return whole.days * cross**2 / margins if margins else 0.0


def _surprising(own: Support, parent: Support) -> bool:
    return own.confidence > parent.confidence and _chi_squared(own, parent) >= _critical(ALPHA)


@dataclass(slots=True)
class _Node:
    prefix: Items  # the items between the root and this node
    count: int = 0
    children: dict[int, "_Node"] = field(default_factory=dict)


def frequent_sets(
    transactions: Transactions, min_count: int, max_length: int
) -> Iterator[tuple[Items, int]]:
    """FP-growth (Han, Pei and Yin 2000): each set seen `min_count` times or more, with its count.

    Not from mlxtend, which would bring matplotlib and scikit-learn into every install. This also
    yields as it goes, so that a caller can stop a search that explodes.
    """
    counts: Counter[int] = Counter()
    for items, count in transactions:
        for item in items:
            counts[item] += count
    frequent = [item for item, count in counts.most_common() if count >= min_count]
    yield from (((item,), counts[item]) for item in frequent)
    if max_length > 1:
        for item, nodes in _tree(transactions, frequent).items():
            conditional = [(node.prefix, node.count) for node in nodes]
            for items, count in frequent_sets(conditional, min_count, max_length - 1):
                yield tuple(sorted((*items, item))), count


def _tree(transactions: Transactions, frequent: Sequence[int]) -> dict[int, list[_Node]]:
    """Each item's nodes in the prefix tree, which has the commonest items nearest its root."""
    rank = {item: position for position, item in enumerate(frequent)}
    root, nodes = _Node(()), defaultdict(list)
    for items, count in transactions:
        path = tuple(sorted(filter(rank.__contains__, items), key=rank.__getitem__))
        node = root
        for depth, item in enumerate(path):
            if item not in node.children:
                node.children[item] = _Node(path[:depth])
                nodes[item].append(node.children[item])
            node = node.children[item]
            node.count += count
    return nodes
