"""Find the leaves of small trees without walking them, as in QuickScorer (Lucchese et al. 2015).

Each leaf of a tree is one bit, from left to right. A split that sends a row to its second child
rules out the leaves under the first, and the row's leaf is the first that is never ruled out. What
one feature rules out depends only on the two cuts that its value lies between, so it is looked up.
"""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats, Ints

MOST_LEAVES = 64
MOST_BYTES = 50_000_000


@dataclass(frozen=True, eq=False)
class LeafMasks:
    # For each feature that is split: its index, its cuts in order, and for each number of cuts
    # that a value is above, the leaves of each tree that are left.
    tables: list[tuple[int, Floats, Ints]]
    # Trees × bits: the number of each bit's leaf.
    numbers: Ints

    @classmethod
    def of(cls, count: int, features: Ints, cuts: Floats) -> "LeafMasks | None":
        """From the arrays of `Trees`. None if the trees are too large, or have no split."""
        is_split = features >= 0
        if not len(cuts) or len(features) > 2 * MOST_LEAVES * count:
            return None
        trees, first_bits, sizes = _layout(count, is_split)
        kind = np.min_scalar_type(2 ** min(int(sizes.max()), MOST_LEAVES) - 1)
        if sizes.max() > MOST_LEAVES or len(cuts) * count * kind.itemsize > MOST_BYTES:
            return None
        numbers = np.zeros((count, sizes.max()), np.int32)
        numbers[trees[~is_split], first_bits[~is_split]] = np.arange(len(features) - len(cuts))
        firsts, one = np.arange(count, len(features), 2), kind.type(1)
        masks = ~(((one << sizes[firsts].astype(kind)) - one) << first_bits[firsts].astype(kind))
        tables = []
        for feature in np.unique(features[is_split]).tolist():
            own = features[is_split] == feature
            ordered, places = np.unique_inverse(cuts[own])
            table = np.full((len(ordered) + 1, count), ~kind.type(0))
            np.bitwise_and.at(table, (places + 1, trees[firsts[own]]), masks[own])
            tables.append((feature, ordered, np.bitwise_and.accumulate(table)))
        return cls(tables, numbers)

    def leaves(self, block: Floats) -> Ints:
        """Trees × rows."""
        found = (
            table.take(cuts.searchsorted(block[:, feature]), axis=0)
            for feature, cuts, table in self.tables
        )
        left = next(found)
        for own in found:
            left &= own
        bits = np.bitwise_count((left - 1) & ~left).T
        starts = np.arange(0, self.numbers.size, self.numbers.shape[1])[:, None]
        return self.numbers.take(np.add(bits, starts, order="C"))


def _layout(count: int, is_split: np.ndarray) -> tuple[Ints, Ints, Ints]:
    """For each node: its tree, the bit of its first leaf, and its number of leaves."""
    first_children = count + 2 * (is_split.cumsum() - 1)
    trees, first_bits = np.arange(len(is_split)), np.zeros(len(is_split), int)
    sizes, levels, nodes = np.ones(len(is_split), int), [], np.arange(count)
    while len(splits := nodes[is_split[nodes]]):
        levels.append((splits, first_children[splits]))
        nodes = np.append(first_children[splits], first_children[splits] + 1)
    for splits, firsts in reversed(levels):
        sizes[splits] = sizes[firsts] + sizes[firsts + 1]
    for splits, firsts in levels:
        trees[firsts] = trees[firsts + 1] = trees[splits]
        first_bits[firsts] = first_bits[splits]
        first_bits[firsts + 1] = first_bits[splits] + sizes[firsts]
    return trees, first_bits, sizes
