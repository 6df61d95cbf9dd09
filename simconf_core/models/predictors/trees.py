"""Decision trees as two flat arrays, and the walk from their roots to their leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.checks import compact, require, require_indices, require_shape
from simconf_core.models.predictors.leaf_masks import LeafMasks

LEAF = -1
BLOCK_ROWS = 2000
_MASKED_BLOCK_ROWS = 500
_WALKS = 16_000  # As many at once as stay in the processor's cache.


class Nodes(NamedTuple):
    """One tree as scikit-learn numbers it. A leaf's feature is LEAF."""

    features: Ints
    cuts: Floats
    left: Ints
    right: Ints


@dataclass(frozen=True, eq=False)
class Trees:
    """The roots come first, and then the two children of each split, in the order of the splits.

    So no links are stored. A row goes to the second child if its feature is above the split's cut.
    """

    count: int
    features: Ints
    # One for each split. Rows are read in the precision of these.
    cuts: Floats

    @classmethod
    def of(cls, trees: Sequence[Nodes]) -> tuple["Trees", Ints]:
        """The joined trees, and each leaf's index among the given nodes, laid end to end."""
        sizes = [len(tree.features) for tree in trees]
        starts = np.cumsum([0, *sizes[:-1]])
        features, cuts, left, right = map(np.concatenate, zip(*trees, strict=True))
        children = np.column_stack([left, right]) + starts.repeat(sizes)[:, None]
        levels = [starts]
        while len(last := levels[-1]):
            levels.append(children[last[features[last] != LEAF]].ravel())
        order = np.concatenate(levels)
        splits = features[order] != LEAF
        return cls(len(trees), compact(features[order]), cuts[order[splits]]), order[~splits]

    @property
    def leaf_count(self) -> int:
        return len(self.features) - len(self.cuts)

    def check(self, columns: int) -> None:
        require_shape(self.features, None)
        require_indices(self.features, columns, LEAF)
        splits = np.flatnonzero(self.features != LEAF)
        require_shape(self.cuts, len(splits))
        whole = self.count > 0 and len(self.features) == self.count + 2 * len(splits)
        require(whole, "a tree lacks nodes")
        require((splits < self.count + 2 * np.arange(len(splits))).all(), "a tree has a cycle")

    def leaves(self, matrix: Floats) -> Iterator[tuple[slice, Ints]]:
        """Yield each block of rows, with the numbers of their leaves as trees × rows."""
        # For a few rows, the masks take longer to make than they save.
        masks = self._masks if len(matrix) >= _MASKED_BLOCK_ROWS else None
        size = _MASKED_BLOCK_ROWS if masks else BLOCK_ROWS
        for start in range(0, len(matrix), size):
            rows = slice(start, start + size)
            block = np.ascontiguousarray(matrix[rows], dtype=self.cuts.dtype)
            if masks:
                yield rows, masks.leaves(block)
                continue
            step, roots = _WALKS // len(block), np.arange(self.count)
            found = [self._walk(block, roots[at : at + step]) for at in roots[::step]]
            yield rows, np.concatenate(found).reshape(self.count, len(block))

    def total(self, matrix: Floats, values: Floats) -> Floats:
        """Each row's sum of its leaves' values."""
        totals = np.empty(len(matrix))
        for rows, leaves in self.leaves(matrix):
            totals[rows] = ordered_sum(values.take(leaves))
        return totals

    @cached_property
    def _masks(self) -> LeafMasks | None:
        return LeafMasks.of(self.count, self.features, self.cuts)

    @cached_property
    def _tables(self) -> tuple[Ints, Floats, Ints, Ints]:
        """For each node: its feature, cut, first child and leaf number. A leaf leads to itself."""
        splits, children = np.flatnonzero(self.features != LEAF), np.arange(len(self.features))
        children[splits] = np.arange(self.count, len(children), 2)
        cuts = np.full(len(children), np.inf, self.cuts.dtype)
        cuts[splits] = self.cuts
        numbers = np.cumsum(self.features == LEAF, dtype=np.int32) - 1
        return np.maximum(self.features, 0), cuts, children, numbers

    def _walk(self, block: Floats, roots: Ints) -> Ints:
        features, cuts, children, numbers = self._tables
        cells, nodes = block.ravel(), roots.repeat(len(block))
        starts = np.tile(np.arange(0, block.size, block.shape[1]), len(roots))
        ends, walking = np.empty_like(nodes), np.arange(len(nodes))
        while len(nodes):
            cut = cuts.take(nodes)
            going = cut < np.inf
            if np.count_nonzero(going) < 0.6 * len(nodes):
                ends[walking], kept = nodes, np.flatnonzero(going)
                nodes, starts = nodes.take(kept), starts.take(kept)
                walking, cut = walking.take(kept), cut.take(kept)
            above = cells.take(starts + features.take(nodes)) > cut
            nodes = children.take(nodes)
            nodes += above
        return numbers.take(ends)


def ordered_sum(terms: Floats) -> Floats:
    """The sum down the first axis. NumPy's own sum takes another order when there is one row."""
    return terms.sum(axis=0) if terms[0].size > 1 else terms.cumsum(axis=0)[-1]
