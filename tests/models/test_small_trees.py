"""The shortcuts for small trees give what the long way gives."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor

from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.encoder import Encoder, _fit_column
from simconf_core.models.predictors.forests import ClassForest, Growth, nodes_of
from simconf_core.models.predictors.trees import Trees


@pytest.mark.parametrize("most_leaves", [2, 8, 9, 16, 33, 64, 65])
def test_masks_find_the_leaves_that_scikit_learn_finds(most_leaves):
    random = np.random.default_rng(most_leaves)
    x = random.normal(size=(1300, 4)).astype("f")
    forest = ExtraTreesRegressor(7, max_leaf_nodes=most_leaves, random_state=0).fit(x, x.sum(1))
    stump = ExtraTreesRegressor(1).fit(x, np.ones(len(x)))
    grown = [own.tree_ for own in (*stump.estimators_, *forest.estimators_)]
    trees, nodes = Trees.of(list(map(nodes_of, grown)))
    assert (trees._masks is None) == (most_leaves > 64)
    x[: len(trees.cuts), 0] = trees.cuts  # A value on a cut goes to the first child.
    found = nodes[np.hstack([leaves for _, leaves in trees.leaves(x)])]
    starts = np.cumsum([0, *(tree.node_count for tree in grown[:-1])])
    np.testing.assert_array_equal(found - starts[:, None], [tree.apply(x) for tree in grown])


def test_trees_on_indicators_give_the_shares_of_trees_for_classes():
    random = np.random.default_rng(0)
    x = random.normal(size=(300, 1))
    rows, truth = Rows(pd.DataFrame(x), x), np.digitize(x[:, 0] + random.normal(size=300), [-1, 1])
    one, other = (
        ClassForest.fit(Growth("extra_trees", 20, 5, 0, on_indicators=on), rows, truth).predict(
            rows
        )
        for on in (False, True)
    )
    assert len(np.unique(one)) > 20
    np.testing.assert_allclose(one, other)


def test_numbers_are_encoded_alike_all_at_once_and_one_by_one():
    random = np.random.default_rng(0)
    x = random.normal(size=50)
    columns = [x, x.astype("f"), x * 1e-40, x + 1e9, x * 1e31, (x * 9).astype(int), x * 0, x > 0]
    frame = pd.DataFrame(dict(enumerate([*columns, np.where(x > 1, np.nan, x)])))
    new = frame.copy()
    new.loc[3, [0, 1]], new[8] = [np.inf, np.nan], x
    for rows in (frame, new):
        expected = [_fit_column(frame[name], True, True)(rows[name]) for name in frame]
        np.testing.assert_array_equal(Encoder.fit(frame, True)(rows), np.hstack(expected))
