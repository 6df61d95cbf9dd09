import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__
from quantile_forest import ExtraTreesQuantileRegressor, RandomForestQuantileRegressor
from scipy.stats import norm

from simconf_core.models.predictors import quantile_forest
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.forests import Growth
from simconf_core.models.predictors.quantile_forest import QuantileForest

LEVELS = np.array([0.05, 0.3, 0.5, 0.95])


def rows_of(matrix):
    return Rows(pd.DataFrame(matrix), matrix)


@pytest.mark.parametrize(
    ("kind", "peer"),
    [("forest", RandomForestQuantileRegressor), ("extra_trees", ExtraTreesQuantileRegressor)],
)
def test_with_whole_leaves_it_equals_the_quantile_forest_package(kind, peer, monkeypatch):
    random = np.random.default_rng(0)
    x, new = random.normal(size=(300, 3)), random.normal(size=(1200, 3))
    y = (x[:, 0] + random.normal(size=300)).round(1)
    monkeypatch.setattr(quantile_forest, "_targets_per_leaf", lambda _: len(y))
    own = QuantileForest.fit(Growth(kind, leaf=4, trees=20, seed=3), rows_of(x), y)
    other = peer(20, min_samples_leaf=4, max_samples_leaf=None, random_state=3).fit(x, y)
    np.testing.assert_allclose(
        own.quantiles(rows_of(new), LEVELS),
        other.predict(new, quantiles=LEVELS.tolist(), weighted_leaves=False),
        rtol=0,
        atol=1e-12,
    )


def quantiles_of_two_groups(kind):
    """The rows are sorted by target, so a leaf's first few would be its least."""
    y = norm.ppf((np.arange(4000) + 0.5) / 4000)
    x = (np.arange(4000) % 2)[:, None] * 1.0
    forest = QuantileForest.fit(
        Growth(kind, leaf=20, trees=200, seed=0), rows_of(x), y + 5 * x[:, 0]
    )
    return forest.quantiles(rows_of(x[:2]), LEVELS)


@pytest.mark.parametrize("kind", ["forest", "extra_trees"])
def test_large_leaves_are_sampled_fairly(kind):
    truth = norm.ppf(LEVELS, loc=[[0], [5]])
    np.testing.assert_allclose(quantiles_of_two_groups(kind), truth, atol=0.15)


@pytest.mark.slow
@pytest.mark.skipif(not __cpu_dispatch__, reason="NumPy has no instructions to turn off")
def test_a_processor_with_fewer_instructions_fits_the_same_forest():
    script = (
        "from tests.models.test_quantile_forest import quantiles_of_two_groups\n"
        "print(quantiles_of_two_groups('forest').tolist())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.strip() == str(quantiles_of_two_groups("forest").tolist())


def test_the_arrays_taken_from_the_package_give_its_own_quantiles():
    random = np.random.default_rng(0)
    x, new = random.normal(size=(300, 3)), random.normal(size=(200, 3))
    y = (x[:, 0] + random.normal(size=300)).round(1)
    own = QuantileForest.from_package(Growth("quantile_forest", 8, 20, 3), rows_of(x), y)
    other = RandomForestQuantileRegressor(
        20, min_samples_leaf=8, max_samples_leaf=10, random_state=3
    ).fit(x, y)
    np.testing.assert_allclose(
        own.quantiles(rows_of(new), LEVELS),
        other.predict(new, quantiles=LEVELS.tolist(), weighted_leaves=False),
        rtol=0,
        atol=1e-12,
    )
