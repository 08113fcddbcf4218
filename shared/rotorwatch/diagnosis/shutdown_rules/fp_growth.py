"""FP-growth (Han, Pei and Yin 2000).

Written out, since mlxtend would bring matplotlib and scikit-learn into every install. It also
yields as it goes, so that a caller can stop a search that explodes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

Items = tuple[int, ...]
Transactions = Sequence[tuple[Items, int]]  # each with how often it occurs


@dataclass(slots=True)
class _Node:
    prefix: Items  # the items between the root and this node
    count: int = 0
    children: dict[int, "_Node"] = field(default_factory=dict)


def frequent_sets(
    transactions: Transactions, min_count: int, max_length: int
) -> Iterator[tuple[Items, int]]:
    """Every set of items that occurs at least `min_count` times, sorted, with its count."""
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
