"""Quantiles of the training targets that share a row's leaves (Meinshausen 2006).

The quantile-forest package samples each leaf in the order of an unstable sort, so its model
differs between processors. So `forest` and `extra_trees` fill their leaves here.
"""

from dataclasses import dataclass, replace

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.checks import compact, require, require_indices, require_shape
from simconf_core.models.predictors.conversion import checked_rows, converting, require_same
from simconf_core.models.predictors.forests import Growth, nodes_of, share_of_features
from simconf_core.models.predictors.threads import one_blas_thread
from simconf_core.models.predictors.trees import Trees
from simconf_core.progress import Progress, silent

MOST_ROWS_A_TREE = 20_000
MOST_TARGETS_A_LEAF = 10


@dataclass(frozen=True, eq=False)
class QuantileForest:
    trees: Trees
    # The different training targets, ascending.
    targets: Floats
    # For each leaf, a few indices into `targets`, padded with the index past the last.
    members: Ints

    @classmethod
    def fit(
        cls, growth: Growth, rows: Rows, truth: Floats, progress: Progress = silent
    ) -> "QuantileForest":
        matrix, random = rows.matrix.astype(np.float32), np.random.default_rng([growth.seed, 2])
        trees, leaves, kept = replace(growth, most_rows=MOST_ROWS_A_TREE).grow(
            matrix,
            truth,
            lambda tree, bag: (bag, tree.apply(matrix[bag]), tree.node_count),
            progress,
        )
        targets, places = np.unique(truth, return_inverse=True)
        tables = []
        for bag, reached, nodes in kept:
            order = random.permutation(len(bag))
            tables.append(compact(np.full((nodes, _targets_per_leaf(growth.leaf)), len(targets))))
            _fill(tables[-1], reached[order], places[bag[order]])
        return cls(trees, targets, np.concatenate(tables)[leaves])

    @classmethod
    def from_package(cls, growth: Growth, rows: Rows, truth: Floats) -> "QuantileForest":
        from quantile_forest import RandomForestQuantileRegressor  # type: ignore[import-untyped]

        model = RandomForestQuantileRegressor(
            growth.trees,
            min_samples_leaf=growth.leaf,
            max_samples_leaf=_targets_per_leaf(growth.leaf),
            max_features=share_of_features(rows.matrix.shape[1]),
            max_samples=MOST_ROWS_A_TREE if len(rows) > MOST_ROWS_A_TREE else None,
            random_state=growth.seed,
            n_jobs=-1 if rows.matrix.size > 20_000 else 1,
        )
        with one_blas_thread():
            model.fit(rows.matrix, truth)
        with one_blas_thread(), converting("quantile-forest"):
            grown = [tree.tree_ for tree in model.estimators_]
            trees, leaves = Trees.of(list(map(nodes_of, grown)))
            # The package counts the sorted targets from 1, and pads with 0.
            targets, places = np.unique(model.forest_.y_train[0], return_inverse=True)
            places = compact(np.append(len(targets), places))
            held = np.asarray(model.forest_.y_train_leaves)
            tables = [places[held[at, : tree.node_count, 0]] for at, tree in enumerate(grown)]
            converted = cls(trees, targets, np.concatenate(tables)[leaves])
            sample, levels = rows.take(checked_rows(len(rows))), [0.05, 0.5, 0.95]
            library = model.set_params(n_jobs=1).predict(sample.matrix, quantiles=levels)
            require_same(converted.quantiles(sample, np.array(levels)), library)
        return converted

    def predict(self, rows: Rows) -> Floats:
        return self.quantiles(rows, np.array([0.5]))[:, 0]

    def quantiles(self, rows: Rows, levels: Floats) -> Floats:
        """As np.quantile of the targets that each row's leaves hold."""
        found = np.empty((len(rows), len(levels)))
        for block, leaves in self.trees.leaves(rows.matrix):
            pooled: Ints = self.members.take(leaves.T, axis=0).reshape(leaves.shape[1], -1)
            pooled = pooled.astype(np.int32)  # More processors sort this type quickly.
            pooled.sort(axis=1)
            positions = ((pooled < len(self.targets)).sum(axis=1, keepdims=True) - 1) * levels
            low, high = (
                self.targets[np.take_along_axis(pooled, rounded(positions).astype(int), axis=1)]
                for rounded in (np.floor, np.ceil)
            )
            found[block] = low + (positions % 1) * (high - low)
        return found

    def check(self, columns: int, classes: int) -> None:
        require(not classes, "a forest for numbers is to give classes")
        self.trees.check(columns)
        require_shape(self.targets, None)
        require((np.diff(self.targets) > 0).all(), "the targets are out of order")
        require_shape(self.members, self.trees.leaf_count, None)
        require_indices(self.members, len(self.targets) + 1)
        require_indices(self.members[:, 0], len(self.targets))


def _targets_per_leaf(leaf: int) -> int:
    return min(2 * leaf, MOST_TARGETS_A_LEAF)


def _fill(table: Ints, leaves: Ints, members: Ints) -> None:
    """Each node's row gets its first few members."""
    order = np.argsort(compact(leaves), kind="stable")
    leaves, members = leaves[order], members[order]
    places = np.arange(len(leaves)) - np.searchsorted(leaves, leaves)
    kept = places < table.shape[1]
    table[leaves[kept], places[kept]] = members[kept]
