"""Quantiles of the training targets that share a row's leaves (Meinshausen 2006).

The quantile-forest package samples each leaf in the order of an unstable sort, so its model
differs between processors, and a saved analysis would not refit to the same sets.
"""

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.estimators import Forest, Rows
from simconf_core.models.scorer import Progress, silent

MOST_ROWS_A_TREE = 20_000
MOST_TARGETS_A_LEAF = 10
_BLOCK_ROWS = 1000


class QuantileForest:
    def __init__(self, kind: str, leaf: int, trees: int, seed: int) -> None:
        self.forest = Forest(kind, False, leaf, trees, seed, MOST_ROWS_A_TREE)
        self.kept, self.seed = min(2 * leaf, MOST_TARGETS_A_LEAF), seed

    def fit(self, rows: Rows, truth: Floats, progress: Progress = silent) -> "QuantileForest":
        model = self.forest.fit(rows, truth, progress).model
        matrix, random = rows.matrix.astype(np.float32), np.random.default_rng([self.seed, 2])
        self.trees = []
        for tree, bag in zip(model.estimators_, model.estimators_samples_, strict=True):
            shuffled = random.permutation(bag)
            leaves = tree.tree_.apply(matrix[shuffled])
            targets = self._by_leaf(leaves, truth[shuffled], tree.tree_.node_count)
            self.trees.append((tree.tree_, targets))
        return self

    def quantiles(self, rows: Rows, levels: Floats) -> Floats:
        found = np.empty((len(rows), len(levels)))
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = np.array(rows.matrix[start : start + _BLOCK_ROWS], np.float32, order="C")
            pooled = np.hstack([targets[tree.apply(block)] for tree, targets in self.trees])
            found[start : start + _BLOCK_ROWS] = _row_quantiles(pooled, levels)
        return found

    def _by_leaf(self, leaves: Ints, truth: Floats, nodes: int) -> Floats:
        """A row for each node: its first few targets, padded with infinity."""
        order = np.argsort(leaves, kind="stable")
        leaves, truth = leaves[order], truth[order]
        places = np.arange(len(leaves)) - np.searchsorted(leaves, leaves)
        kept = places < self.kept
        table = np.full((nodes, self.kept), np.inf)
        table[leaves[kept], places[kept]] = truth[kept]
        return table


def _row_quantiles(padded: Floats, levels: Floats) -> Floats:
    """As np.quantile of each row's finite values."""
    padded.sort(axis=1)
    positions = (np.isfinite(padded).sum(axis=1, keepdims=True) - 1) * levels
    below, above = (
        np.take_along_axis(padded, rounded(positions).astype(int), axis=1)
        for rounded in (np.floor, np.ceil)
    )
    return below + (positions % 1) * (above - below)
