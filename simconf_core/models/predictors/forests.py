"""Random forests and extra trees: the same trees as scikit-learn's, kept as arrays.

They are grown one by one, as scikit-learn's forests cannot safely be fitted side by side in
threads, and spend longer on each small tree than it takes to grow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.checks import compact, require, require_indices, require_shape
from simconf_core.models.predictors.conversion import checked_rows, converting, require_same
from simconf_core.models.predictors.threads import parallel_map, quiet_fit
from simconf_core.models.predictors.trees import LEAF, Nodes, Trees
from simconf_core.progress import Progress, silent

if TYPE_CHECKING:
    from sklearn.tree import BaseDecisionTree

MOST_ROWS_A_TREE = 100_000
MOST_INDICATORS = 8
THREADED_CELLS = 4000  # Threads only slow down the growing of smaller trees.

Kept = TypeVar("Kept")


class FittedTree(Protocol):
    """What is read of the `tree_` of a scikit-learn decision tree."""

    node_count: int
    feature: Ints
    threshold: Floats
    children_left: Ints
    children_right: Ints
    value: Floats

    def apply(self, matrix: Floats) -> Ints: ...

    def predict(self, matrix: Floats) -> Floats: ...


def final_trees(rows: int) -> int:
    return 200 if rows <= 5000 else 100


def share_of_features(columns: int) -> float:
    """A regression tree tries every feature, until there are so many that it gets slow."""
    return min(1.0, max(40 / columns, 0.05))


@dataclass(frozen=True)
class Growth:
    """How a forest is grown."""

    kind: str
    leaf: int
    trees: int
    seed: int
    most_rows: int = MOST_ROWS_A_TREE
    feature_share: float | None = None
    # Draws the rows of each tree, in place of the usual bootstrap.
    draw: Callable[[np.random.RandomState], Ints] | None = None
    # Gini's impurity is the variance of the classes' 0/1 indicators. So a tree for numbers can be
    # grown on those, which spares a check of the labels that takes longer than a small tree.
    on_indicators: bool = False
    most_leaves: int | None = None

    def grow(
        self,
        matrix: Floats,
        truth: np.ndarray,
        keep: Callable[[FittedTree, Ints], Kept],
        progress: Progress = silent,
    ) -> tuple[Trees, Ints, list[Kept]]:
        """The results of `Trees.of`, and what `keep` returns for each tree and its rows."""
        from sklearn import config_context, tree

        classifies, matrix = truth.dtype.kind == "i", matrix.astype(np.float32)
        max_features = (
            "sqrt" if classifies else self.feature_share or share_of_features(matrix.shape[1])
        )
        if classifies and self.on_indicators and len(codes := np.unique(truth)) <= MOST_INDICATORS:
            classifies, truth = False, (truth[:, None] == codes).astype(float)
        tree_class = {
            ("forest", True): tree.DecisionTreeClassifier,
            ("forest", False): tree.DecisionTreeRegressor,
            ("extra_trees", True): tree.ExtraTreeClassifier,
            ("extra_trees", False): tree.ExtraTreeRegressor,
        }[self.kind, classifies]

        def grow_tree(seed: int) -> tuple[Nodes, Kept]:
            bag = self._bootstrap(len(matrix), seed)
            weights = None if bag is None else np.bincount(bag, minlength=len(matrix))
            model = tree_class(
                min_samples_leaf=self.leaf,
                max_leaf_nodes=self.most_leaves,
                max_features=max_features,
                random_state=seed,
            )
            with config_context(skip_parameter_validation=True, assume_finite=True):
                grown = model.fit(matrix, truth, weights, check_input=False).tree_
            if seed == seeds[0]:  # All trees are read alike, so one stands for the rest.
                _check_tree(model, matrix[checked_rows(len(matrix))], classifies)
            return nodes_of(grown), keep(grown, np.arange(len(matrix)) if bag is None else bag)

        seeds = np.random.RandomState(self.seed).randint(2**31 - 1, size=self.trees).tolist()
        with quiet_fit():
            found = parallel_map(
                grow_tree,
                seeds,
                matrix.size > THREADED_CELLS,
                lambda done: progress(done / self.trees, f"Growing {self.trees} trees"),
            )
        return *Trees.of([nodes for nodes, _ in found]), [kept for _, kept in found]

    def _bootstrap(self, rows: int, seed: int) -> Ints | None:
        if self.draw:
            return self.draw(np.random.RandomState(seed))
        if self.kind == "extra_trees" and rows <= self.most_rows:
            return None
        return np.random.RandomState(seed).randint(0, rows, min(rows, self.most_rows))


def nodes_of(tree: FittedTree) -> Nodes:
    # Features have single precision, so a cut that is rounded down to it splits them as before.
    cuts = tree.threshold.astype(np.float32)
    cuts = np.where(cuts > tree.threshold, np.nextafter(cuts, np.float32(-np.inf)), cuts)
    links = (np.maximum(tree.feature, LEAF), tree.children_left, tree.children_right)
    features, left, right = (array.astype(np.int32) for array in links)
    return Nodes(features, cuts, left, right)


def _check_tree(model: "BaseDecisionTree", matrix: Floats, classifies: bool) -> None:
    with converting("scikit-learn"):
        tree, nodes = Trees.of([nodes_of(model.tree_)])
        ((_, leaves),) = tree.leaves(matrix)
        library = model.predict_proba(matrix) if classifies else model.predict(matrix)
        require_same(_node_values(model.tree_)[nodes[leaves[0]]], library.reshape(len(matrix), -1))


def _node_values(tree: FittedTree) -> Floats:
    """Nodes × classes, or one column for a number."""
    return tree.value.reshape(tree.node_count, -1)


def node_means(tree: FittedTree, _: Ints) -> Floats:
    return tree.value[:, 0, 0].copy()


@dataclass(frozen=True, eq=False)
class Forest:
    trees: Trees
    means: Floats

    @classmethod
    def fit(
        cls, growth: Growth, rows: Rows, truth: Floats, progress: Progress = silent
    ) -> "Forest":
        trees, leaves, means = growth.grow(rows.matrix, truth, node_means, progress)
        return cls(trees, np.concatenate(means)[leaves])

    def predict(self, rows: Rows) -> Floats:
        return self.mean(rows.matrix)

    def mean(self, matrix: Floats) -> Floats:
        return self.trees.total(matrix, self.means) / self.trees.count

    def check(self, columns: int, classes: int) -> None:
        require(not classes, "a forest for numbers is to give classes")
        self.trees.check(columns)
        require_shape(self.means, self.trees.leaf_count)


@dataclass(frozen=True, eq=False)
class ClassForest:
    """Most leaves hold few of the classes, so each lists `sizes` of `codes` with their `shares`."""

    trees: Trees
    classes: int
    sizes: Ints
    codes: Ints
    shares: Floats

    @classmethod
    def fit(
        cls, growth: Growth, rows: Rows, truth: Ints, progress: Progress = silent
    ) -> "ClassForest":
        def leaf_shares(tree: FittedTree, _: Ints) -> tuple[Ints, Ints, Floats]:
            shares = _node_values(tree)
            held = (shares > 0) & (tree.feature < 0)[:, None]
            return held.sum(axis=1), np.nonzero(held)[1], shares[held]

        trees, leaves, kept = growth.grow(rows.matrix, truth, leaf_shares, progress)
        sizes, codes, shares = map(np.concatenate, zip(*kept, strict=True))
        at = _ranges(sizes.cumsum()[leaves], sizes[leaves])
        classes = len(np.unique(truth))
        return cls(trees, classes, compact(sizes[leaves]), compact(codes[at]), shares[at])

    def predict(self, rows: Rows) -> Floats:
        totals, count = np.empty((len(rows), self.classes)), self.trees.count
        for block, leaves in self.trees.leaves(rows.matrix):
            starts = np.arange(0, leaves.size + 1, count, dtype=np.int32)
            shape = (leaves.shape[1], len(self.sizes))
            sums = csr_array((np.ones(leaves.size), leaves.T.ravel(), starts), shape) @ self._table
            totals[block] = sums if isinstance(sums, np.ndarray) else sums.toarray()
        return totals / count

    def check(self, columns: int, classes: int) -> None:
        require(0 < classes == self.classes, "a forest has other classes")
        self.trees.check(columns)
        require_shape(self.sizes, self.trees.leaf_count)
        require_indices(self.sizes, classes + 1, 1)
        require_shape(self.codes, int(self.sizes.sum(dtype=np.int64)))
        require_shape(self.shares, len(self.codes))
        require_indices(self.codes, classes)
        require(0 < self.shares.min() <= self.shares.max() <= 1, "a share is out of range")

    @cached_property
    def _table(self) -> Floats | csr_array:
        """Leaves × classes. A sparse product adds each row's leaves in a fixed order."""
        starts = np.append(0, self.sizes.cumsum(dtype=np.int64))
        table = csr_array((self.shares, self.codes, starts), (len(self.sizes), self.classes))
        return table.toarray() if self.classes <= 4 else table


def _ranges(stops: Ints, sizes: Ints) -> Ints:
    """The `sizes` positions before each of the `stops`, laid end to end."""
    return (stops - sizes.cumsum()).repeat(sizes) + np.arange(sizes.sum())
