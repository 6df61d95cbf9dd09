"""What must hold for every score: the set is {y : score ≤ cut-off}, and the curve describes it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import kstest

import simconf_core as sc
from simconf_core.sets.label_sets import LabelSets, count_at_most
from simconf_core.sets.rounding import margin_for
from simconf_core.tasks import regression
from tests import samples
from tests.samples import holds, quietly

BOUNDS = (-3, 5)


def whole_numbers(rows, seed):
    """Few different features and targets, so that scores tie."""
    frame = samples.regression(rows, seed)
    return frame.assign(x=frame["x"].round(), y=frame["y"].round().clip(*BOUNDS).astype(int))


def rounded_predictions(rows, seed):
    frame = samples.predictions(rows, seed).round(1)
    crossed = frame.index % 7 == 0
    frame.loc[crossed, ["q05", "q95"]] = frame.loc[crossed, ["q95", "q05"]].to_numpy()
    return frame.assign(y=frame["y"].clip(*BOUNDS))


def rounded_classes(rows, seed):
    return samples.classification(rows, seed).round()


def rounded_probabilities(rows, seed):
    group = np.random.default_rng(seed).choice(["a", "b"], rows)
    return samples.probabilities(rows, seed).round(1).assign(group=group)


def cases():
    numeric = [{}, {"bounds": BOUNDS, "by": "group", "allow_empty": True}]
    labelled = [{}, {"allow_empty": True, "by": "group"}, {"by": "y"}]
    for options in numeric:
        for score in ("absolute", "normalized", "cqr", "dcp"):
            yield whole_numbers, {"score": score, "model": "linear", **options}
            if score != "dcp":
                yield rounded_predictions, {"score": score, "predictions": "auto", **options}
    yield whole_numbers, {"score": "dcp", "model": "forest", "bounds": BOUNDS}
    yield whole_numbers, {"score": "cqr", "model": "extra_trees"}
    yield whole_numbers, {"score": "absolute", "model": "boosting"}
    for options in labelled:
        for score in ("lac", "aps", "raps"):
            yield rounded_probabilities, {"score": score, "predictions": "auto", **options}
    yield rounded_classes, {"score": "aps", "model": "forest"}
    yield rounded_classes, {"score": "lac", "model": "linear", "by": "y"}
    yield rounded_classes, {"score": "raps", "model": "boosting"}
    yield rounded_classes, {"target": None, "score": "density", "by": "group"}
    for by in ("group", "y"):
        yield rounded_probabilities, {"score": "given", "predictions": "cat", "by": by}


CASES = {"-".join(map(str, options.values())): (make, options) for make, options in cases()}
every_case = pytest.mark.parametrize("name", CASES)
alphas = st.integers(2, 1000).map(lambda step: step / 2000)


@cache
def fitted(name):
    make, options = CASES[name]
    return sc.analyze(make(600, 0), sc.Plan(**{"target": "y", **options})), make(90, 1)


def cutoffs(analysis, rows, alpha):
    certificate = analysis.certificate(alpha)
    if analysis.plan.by is None:
        return np.full(len(rows), float(certificate["cutoff"]))
    own = {group["group"]: float(group["cutoff"]) for group in certificate["groups"]}
    return rows[analysis.plan.by].map(own).to_numpy()


def trials(analysis, rows, sets):
    """Targets to try: the true ones, every label, and a value just each side of each end."""
    yield rows["y"].to_numpy()
    if analysis.task == "classification":
        yield from (np.repeat(label, len(rows)) for label in samples.ANIMALS)
    if analysis.task == "regression":
        for end in ("lower", "upper"):
            ends = np.nan_to_num(sets[end].to_numpy(), posinf=1e3, neginf=-1e3)
            yield from (ends - 1e-11, ends + 1e-11)


@pytest.mark.slow
@every_case
@settings(max_examples=5)
@given(alpha=alphas)
def test_a_value_is_in_the_set_exactly_when_its_score_is_at_most_the_cutoff(name, alpha):
    analysis, rows = fitted(name)
    sets = quietly(analysis, rows, alpha)
    values = list(trials(analysis, rows, sets))
    tried = pd.concat([rows.assign(y=own) for own in values])
    limits = cutoffs(analysis, tried, alpha)
    low, high = analysis.plan.bounds or (None, None)
    admitted = analysis.scores(tried).to_numpy() <= limits
    if analysis.plan.bounds:
        admitted &= np.isfinite(limits) | tried["y"].between(low, high).to_numpy()
    np.testing.assert_array_equal(np.concatenate([holds(sets, own) for own in values]), admitted)


@every_case
def test_sets_are_nested_and_the_curve_describes_them(name):
    analysis, _ = fitted(name)
    rows, wider = analysis.rows("test"), None
    for point in analysis.curve().iloc[[0, 30, 99, 250, -1]].itertuples():
        sets = quietly(analysis, rows, point.alpha)
        assert point.test_coverage == pytest.approx(holds(sets, rows["y"]).mean(), abs=1e-12)
        assert 1 - point.alpha <= point.coverage_lower + 1e-12 <= point.coverage_upper + 2e-12
        assert ("set_size" in sets) != ("inside" in sets)
        if "set_size" in sets:
            assert point.mean_size == pytest.approx(sets["set_size"].mean(), rel=1e-9, abs=1e-12)
        if wider is not None:
            for values in trials(analysis, rows, sets):
                assert (holds(sets, values) <= holds(wider, values)).all()
        wider = sets


@every_case
@settings(max_examples=3)
@given(order=st.permutations(range(90)), cut=st.integers(1, 89))
def test_row_order_and_batches_change_no_set(name, order, cut):
    analysis, rows = fitted(name)
    shuffled = rows.iloc[order[::-1]]
    parts = [quietly(analysis, part, 0.2) for part in (shuffled[:cut], shuffled[cut:])]
    whole = quietly(analysis, rows, 0.2)
    pd.testing.assert_frame_equal(pd.concat(parts).sort_index(), whole, check_exact=True)


@pytest.mark.parametrize("name", ["absolute-linear", "cqr-auto", "dcp-linear", "lac-auto"])
def test_the_cases_tie_at_their_thresholds(name):
    analysis, _ = fitted(name)
    scores = analysis.scores(analysis.rows("calibration"))
    assert (scores == analysis.certificate(0.2)["threshold"]).sum() > 1


numbers = st.one_of(st.integers(-30, 30).map(lambda tenths: tenths / 10), st.floats(-1e12, 1e12))


@pytest.mark.slow
@settings(max_examples=300)
@given(
    score=st.sampled_from(["normalized", "cqr", "dcp"]),
    outputs=st.lists(numbers, min_size=2, max_size=5),
    spread=st.floats(1e-6, 1e6),
    y=numbers,
    allow_empty=st.booleans(),
)
def test_a_value_enters_its_interval_at_its_own_score(score, outputs, spread, y, allow_empty):
    plan = sc.Plan("y", allow_empty=allow_empty)
    if score == "normalized":
        sets = regression.around(np.array(outputs[:1]), np.array([spread]), plan)
    elif score == "cqr":
        sets = regression.between(np.array([outputs[:2]]), plan)
    else:
        quantiles = np.resize(outputs, (1, len(regression.DCP_QUANTILES)))
        sets = regression.distributional(quantiles, spread, plan)
    own = sets.scores(np.array([y]))
    margin = margin_for(np.append(own, 1e15), sets.reach).cut(own) - own + 1e-300
    assert holds(pd.DataFrame(sets.columns((own + margin)[:, None])), [y])
    # No score, and so no threshold, is below the least that the score can be.
    if own - margin > (-1e299 if score == "cqr" else 0):
        assert not holds(pd.DataFrame(sets.columns((own - margin)[:, None])), [y])


@pytest.mark.parametrize(
    ("score", "formula"),
    [
        ("absolute", lambda f: (f.y - f.pred).abs()),
        ("normalized", lambda f: (f.y - f.pred).abs() / f.sd),
        ("cqr", lambda f: np.maximum(f.q05 - f.y, f.y - f.q95)),
    ],
)
def test_interval_scores_are_the_textbook_ones(score, formula):
    frame = samples.predictions()
    np.testing.assert_array_equal(
        samples.supplied(frame, score=score).scores(frame), formula(frame)
    )


def test_aps_scores_of_true_probabilities_are_uniform():
    frame = samples.probabilities(4000)
    scores = samples.supplied(frame, score="aps", allow_empty=True).scores(frame)
    assert kstest(scores, "uniform").pvalue > 0.01


@pytest.mark.parametrize("score", ["lac", "aps", "raps"])
def test_sets_are_empty_only_when_allowed(score):
    frame = samples.probabilities()
    sizes = [
        samples.supplied(frame, score=score, allow_empty=allowed).predict(frame, 0.5)["set_size"]
        for allowed in (False, True)
    ]
    assert [size.min() for size in sizes] == [1, 0]


def test_alpha_for_size_is_the_first_stop_that_is_small_enough():
    analysis = samples.supplied(samples.probabilities(1000))
    alpha, rows = analysis.alpha_for_size(1.2), analysis.rows("test")
    before, at = (analysis.predict(rows, a)["set_size"].mean() for a in (alpha - 0.001, alpha))
    assert at <= 1.2 < before
    with pytest.raises(sc.InputError, match=r"smallest is 1\.00"):
        analysis.alpha_for_size(0.5)


ANY_SCORE = st.floats(0, 1) | st.floats(-1, 600) | st.sampled_from([0, 0.5, 1, 100, np.inf])


@given(st.lists(ANY_SCORE | st.just(np.nan)), st.lists(ANY_SCORE, min_size=1))
def test_counting_by_buckets_is_exact_at_ties_and_one_bit_either_side(others, thresholds):
    thresholds = np.array(thresholds, dtype=float)
    neighbours = [np.nextafter(thresholds, side) for side in (-1, 601)]
    scores = np.concatenate([others, thresholds, *neighbours]).clip(None, 1e9)
    expected = (scores[:, None] <= thresholds).sum(axis=0)
    assert count_at_most(scores, thresholds).tolist() == expected.tolist()


def test_a_table_of_several_blocks_is_counted_whole():
    table, thresholds = np.random.default_rng(0).random((200_001, 3)), np.array([0.1, 0.7, np.inf])
    found = LabelSets(table, ("a", "b", "c"), 1.0).total_size(thresholds)
    assert found.tolist() == [(table <= threshold).sum() for threshold in thresholds]
