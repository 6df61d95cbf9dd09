"""How large a model's errors tend to be, row by row, learnt from its held-out errors."""

from dataclasses import dataclass

import numpy as np

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.checks import require
from simconf_core.models.predictors.forests import Forest, Growth, node_means
from simconf_core.models.predictors.trees import ordered_sum

TREES = 60
_STEPS_IN_FLOOR = 2**14


@dataclass(frozen=True, eq=False)
class Spread:
    forest: Forest
    scale: float
    # It keeps a few rows that look easy from setting the threshold.
    floor: float

    @classmethod
    def fit(
        cls,
        matrix: Floats,
        predictions: Floats,
        errors: Floats,
        scale: float,
        seed: int,
        blocks: Ints | None,
        rounded_errors: bool = False,
        count: int = TREES,
        most_leaves: int | None = None,
    ) -> tuple["Spread", Floats]:
        """The model, and each row's spread by the trees that saw no row of its block.

        Two features often split a node's rows alike, and then the last bit of a sum of errors picks
        one, and so the rest of the tree. Rounded errors are the same on any processor.
        """
        sizes, inputs = np.abs(errors), _inputs(matrix, predictions, scale)
        floor = max(0.2 * float(sizes.mean()), 1e-9 * scale)
        unit = floor / _STEPS_IN_FLOOR if rounded_errors else 1.0
        blocks = np.arange(len(sizes)) if blocks is None else np.unique_inverse(blocks)[1]
        block_count = int(blocks.max()) + 1

        def draw(random: np.random.RandomState) -> Ints:
            drawn = np.bincount(random.randint(0, block_count, block_count), minlength=block_count)
            return np.arange(len(blocks)).repeat(drawn[blocks])

        single = inputs.astype(np.float32, order="C")
        leaf = int(np.clip(len(sizes) // 100, 5, 40))
        trees, leaves, kept = Growth(
            "extra_trees", leaf, count, seed, feature_share=0.5, draw=draw, most_leaves=most_leaves
        ).grow(
            single,
            np.rint(sizes / unit) if rounded_errors else sizes,
            lambda tree, bag: (
                node_means(tree, bag),
                tree.predict(single)[:, 0],
                np.bincount(bag, minlength=len(sizes)) == 0,
            ),
        )
        means, found, unseen = zip(*kept, strict=True)
        votes = np.sum(unseen, axis=0)
        out_of_bag = unit * ordered_sum(np.multiply(found, unseen)) / np.maximum(votes, 1)
        spread = cls(Forest(trees, unit * np.concatenate(means)[leaves]), scale, floor)
        return spread, np.where(votes > 0, out_of_bag, sizes.mean()) + floor

    def __call__(self, matrix: Floats, predictions: Floats) -> Floats:
        return self.forest.mean(_inputs(matrix, predictions, self.scale)) + self.floor

    def check(self, columns: int) -> None:
        self.forest.check(columns + 1, 0)
        positive = self.scale > 0 and self.floor > 0 and self.forest.means.min() >= 0
        require(positive, "a spread is not positive")


def _inputs(matrix: Floats, predictions: Floats, scale: float) -> Floats:
    return np.column_stack([matrix, np.clip(predictions / scale, -1e30, 1e30)])
