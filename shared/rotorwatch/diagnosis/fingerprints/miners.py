"""Two searches for the sets of items that set high-risk days apart (Chesterman 2024).

Both take a (day, item) table and which days are high risk. Days are held as the bits of an
integer, so the days that match a set are one AND away.
"""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import comb
from operator import and_
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rotorwatch.arrays import Mask

Items = tuple[int, ...]

ALPHA = 0.05
MIN_DEVIATION = 0.1  # between the shares of high-risk and of low-risk days that match
MIN_EXPECTED = 5  # days in a cell, for the chi-squared test to hold
RULES_KEPT = 200
_WORTH_HIGH, _WORTH_LOW = 2, 1


class Support(NamedTuple):
    """Numbers of days."""

    high: int
    low: int

    @property
    def days(self) -> int:
        return self.high + self.low

    @property
    def confidence(self) -> float:
        return self.high / self.days

    @property
    def worth(self) -> float:
        return (_WORTH_HIGH * self.high + _WORTH_LOW * self.low) / self.days


class _Days:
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
    days, width = _Days(table, high_risk), table.shape[1]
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
    days = _Days(table, high_risk)

    def best(sets: dict[Items, Support], count: int) -> list[Items]:
        return sorted(sets, key=lambda s: (-sets[s].worth, len(s), -sets[s].days, s))[:count]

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
            if own.worth > max(each.worth for each in (days.support(), *days.parents(items)))
        }
        growing = best(frequent, beam)
    return {items: found[items] for items in best(found, RULES_KEPT)}


def _bits(flags: Mask) -> int:
    return int.from_bytes(np.packbits(flags).tobytes())


def _critical(alpha: float) -> float:
    """Of chi-squared with one degree of freedom."""
    return NormalDist().inv_cdf(alpha / 2) ** 2


def _chi_squared(part: Support, whole: Support) -> float:
    """Of the 2 x 2 table: in the part or not, high risk or low."""
    margins = part.days * (whole.days - part.days) * whole.high * whole.low
    cross = part.high * whole.low - part.low * whole.high
    return whole.days * cross**2 / margins if margins else 0.0


def _surprising(own: Support, parent: Support) -> bool:
    return own.confidence > parent.confidence and _chi_squared(own, parent) >= _critical(ALPHA)
