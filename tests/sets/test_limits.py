"""A limit's score, its set and its size agree, also after rounding."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simconf_core as sc
from simconf_core.sets.rounding import margin_for
from simconf_core.tasks import regression
from tests.limits import SIGNS

SHAPES = {
    "point": lambda q, plan: regression.around(q[:, 0], None, plan),
    "spread": lambda q, plan: regression.around(q[:, 0], 0.1 + np.abs(q[:, 1]) % 3, plan),
    "lone": lambda q, plan: regression.beyond(q[:, 0], None, plan),
    "beside": lambda q, plan: regression.beyond(q[:, 0], q[:, 1], plan),
    "cqr": regression.from_quantiles,
    "dcp": lambda q, plan: regression.distributional(q, 1.5, plan),
}
BOUNDS = [None, (-2.1, None), (None, 3.3), (-2.1, 3.3)]


def drawn(shape, side, bounds, seed, decimals, rows=60):
    random = np.random.default_rng(seed)
    centres = random.normal(0, 2, (rows, 1))
    quantiles = (centres + random.normal(size=(rows, 25))).round(decimals)
    sets = SHAPES[shape](quantiles, sc.Plan("y", side=side, bounds=bounds))
    values = (centres[:, 0] + random.normal(0, 2, rows)).round(decimals)
    return sets, values.clip(sets.floor, sets.ceiling)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from(list(SIGNS)),
    st.sampled_from(BOUNDS),
    st.integers(0, 1000),
    st.sampled_from([0, 1, 9]),
)
def test_score_set_and_size_agree(shape, side, bounds, seed, decimals):
    sets, values = drawn(shape, side, bounds, seed, decimals)
    scores = sets.scores(values)
    cutoffs = np.append(margin_for(scores, sets.reach).cut(np.unique(scores)[::3]), np.inf)
    other, far = ("lower", sets.floor) if side == "upper" else ("upper", sets.ceiling)
    limits = []
    for cutoff, total in zip(cutoffs, sets.total_size(cutoffs), strict=True):
        each = np.full((len(sets), 1), cutoff)
        found = sets.columns(each)
        assert (sets.holds(values, each) == (scores <= cutoff)).all()
        assert (found[other] == far).all() and (found["lower"] <= found["upper"]).all()
        distances = SIGNS[side] * (found[side] - sets.prediction)
        np.testing.assert_allclose(found["set_size"], found[side] if shape == "lone" else distances)
        assert total == pytest.approx(found["set_size"].sum(), abs=1e-8)
        limits.append(SIGNS[side] * found[side])
    assert (np.array(limits[1:]) >= limits[:-1]).all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("side", SIGNS)
@pytest.mark.parametrize("bounds", [None, (0.1, 0.7)])
def test_single_precision_loses_no_row_that_ties_with_a_threshold(shape, side, bounds):
    """Also below 0, and on the far bound. The near one excludes what is rounded past it."""
    sets, values = drawn(shape, side, bounds, 0, 1, rows=400)
    scores = sets.scores(values)
    own = margin_for(scores, sets.reach).cut(scores)[:, None]
    rounded = values.astype("f4").astype(float)
    assert (scores < 0).sum() > 50 and (rounded != values).sum() > 50
    possible = (sets.floor <= rounded) & (rounded <= sets.ceiling)
    assert sets.holds(rounded, own)[possible].all()


@pytest.mark.parametrize("side", SIGNS)
def test_a_value_outside_the_bounds_is_in_no_set(side):
    sets = regression.around(np.array([1.0, 1.0]), None, sc.Plan("y", side=side, bounds=(0, 2)))
    assert sets.scores(np.array([-1.0, 3.0])).tolist() == [np.inf, np.inf]


def test_the_furthest_limits_are_uncertain_though_all_lie_below_the_prediction():
    plan, cutoffs = sc.Plan("y", side="upper"), np.full((10, 1), -1.0)
    assert not regression.around(np.arange(10.0), None, plan).uncertain(cutoffs).any()
    varied = regression.around(np.zeros(10), np.arange(1.0, 11), plan)
    assert np.flatnonzero(varied.uncertain(cutoffs)).tolist() == [0, 1]
