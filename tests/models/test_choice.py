"""What `auto` chooses where the truth is known, and that the choice can be made again."""

import json
import warnings
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from threadpoolctl import threadpool_info

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.models.fitting import fit_scorer, trial, trial_fits
from simconf_core.models.predictors import forests, threads
from simconf_core.models.recipe import Part, Recipe, winner_sentence
from simconf_core.models.search import learner
from simconf_core.models.search.folds import make_folds
from simconf_core.planning import Role, prepare
from simconf_core.progress import silent
from simconf_core.storage.models import from_tree, to_tree
from tests import samples


def table(target, rows=1200):
    random = np.random.default_rng(0)
    x = random.normal(size=(rows, 3))
    return pd.DataFrame(x, columns=list("abc")).assign(y=target(*x.T, random))


def quick(frame, **plan):
    return prepare(frame, sc.Plan("y", effort="quick", **plan))


def same_sets(one, other, setup):
    rows = setup.frame[list(setup.features)]
    return all(map(np.array_equal, one.sets(rows).arrays, other.sets(rows).arrays))


@pytest.mark.slow
def test_a_smooth_target_gets_nearly_the_least_possible_width():
    frame = table(lambda a, b, c, random: np.sin(a + b) * c + 0.1 * random.normal(size=len(a)))
    analysis = sc.analyze(frame, sc.Plan("y", effort="quick"))
    forest = samples.trained(frame, "forest", score="absolute").certificate(0.2)["mean_size"]
    assert analysis.certificate(0.2)["mean_size"] < 1.5 * 0.2563 < forest / 1.5


@pytest.mark.slow
def test_errors_that_multiply_get_a_log_scale():
    frame = table(lambda a, b, c, random: np.exp(a + b + 0.2 * random.normal(size=len(a))))
    won = trial(quick(frame)).tried[0]
    assert (won.parts[0] if won.parts else won).log


@pytest.mark.slow
@pytest.mark.parametrize("side", [1, -1])
def test_errors_on_one_side_get_asymmetric_intervals(side):
    frame = table(lambda a, b, c, random: 3 * a + side * random.exponential(size=len(a)), 2000)
    analysis = sc.analyze(frame, sc.Plan("y", effort="quick"))
    assert side * (0.5 - state_of(analysis).recipe.share_below) > 0
    new = analysis.rows("test")
    sets = analysis.predict(new, 0.2)
    above, below = (new["y"] > sets["upper"]).sum(), (new["y"] < sets["lower"]).sum()
    assert (above / below) ** side > 2


@pytest.mark.slow
@pytest.mark.parametrize("make", [samples.regression, samples.classification])
def test_a_trial_or_a_saved_recipe_gives_what_a_fresh_fit_gives(make, monkeypatch):
    frame = make(240).assign(part=["train", "calibration"] * 120)
    setup = quick(frame, split="part")
    fresh, tried = fit_scorer(setup, silent)
    first = trial(quick(frame, split="part", delta=0.3))
    assert np.isin(first.positions, setup.positions(Role.TRAIN)).all()
    assert len(first.sets) == len(set(first.positions)) == setup.count(Role.TRAIN)
    assert fit_scorer(quick(frame, split="part", seed=1), silent, trial=first)[1] != tried
    monkeypatch.setattr("simconf_core.models.fitting.choose", None)
    again, reused = fit_scorer(setup, silent, trial=first)
    assert reused == tried
    assert same_sets(again, fresh, setup)
    entry = json.loads(json.dumps(asdict(tried[0])))
    assert entry == asdict(tried[0])
    assert same_sets(fit_scorer(setup, silent, Recipe(**entry))[0], fresh, setup)


def test_an_earlier_trial_is_reused_only_where_the_choice_would_be_the_same(monkeypatch):
    frame = samples.classification(300).assign(part=["train", "calibration", "test"] * 100)
    plan = {"split": "part", "model": "linear", "features": ["x", "z"]}
    first = trial(quick(frame.copy(), **plan))
    reseeded = quick(frame, seed=1, **plan)
    assert not trial_fits(first, reseeded)
    assert not trial_fits(first, prepare(frame, sc.Plan(features=["x", "z"])))
    assert not trial_fits(first, quick(samples.predictions(), predictions="pred"))
    assert trial(reseeded, silent, first).tried == trial(reseeded).tried != first.tried

    # A new label in a calibration row leaves the choice alone, but the sets need a column for it.
    frame.loc[1, "y"] = "zebra"
    relabelled = quick(frame, **plan)
    fresh = trial(relabelled)
    monkeypatch.setattr("simconf_core.models.fitting.choose", None)
    assert trial_fits(first, relabelled)
    reused = trial(relabelled, silent, first)
    assert reused.tried == fresh.tried
    assert reused.sets.arrays[0].shape[1] == first.sets.arrays[0].shape[1] + 1
    np.testing.assert_array_equal(reused.positions, fresh.positions)
    np.testing.assert_equal(reused.sets.arrays, fresh.sets.arrays)


def test_a_trial_of_a_named_model_is_held_out_and_blind_to_the_other_rows():
    frame = samples.classification(300).assign(part=["train", "calibration", "test"] * 100)
    other = frame.copy()
    other.loc[frame["part"] != "train", ["x", "y"]] = [99.0, "aardvark"]
    setups = [quick(f, split="part", model="extra_trees", score="lac") for f in (frame, other)]
    one, two = (trial(s) for s in setups)
    scores = [t.sets.scores(s.truths[t.positions]) for t, s in zip((one, two), setups, strict=True)]
    np.testing.assert_array_equal(*scores)
    assert 0.15 < np.mean(scores[0] > 0) < 0.55  # On their own rows these trees make no mistake.


@pytest.mark.slow
def test_the_number_of_cores_changes_nothing_and_the_callers_settings_stay(monkeypatch):
    monkeypatch.setattr(learner, "_THREADED_ROWS", 0)
    monkeypatch.setattr(forests, "THREADED_CELLS", 0)
    setup, found = quick(samples.regression(240)), []
    with threads.one_blas_thread():  # It loads the libraries.
        pass
    before = list(warnings.filters), threadpool_info()
    for count in (1, 5):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        found.append(fit_scorer(setup, silent))
    assert found[0][1] == found[1][1]
    assert same_sets(found[0][0], found[1][0], setup)
    assert (warnings.filters, threadpool_info()) == before


def test_a_cancelled_fit_starts_no_more_work(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    started = []

    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        threads.parallel_map(
            lambda job: started.append(sum(range(10**6))), range(300), True, cancel
        )
    assert len(started) < 300


@settings(derandomize=True, max_examples=80, deadline=None)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=60).filter(lambda c: len(set(c)) > 1))
def test_folds_keep_units_whole_and_check_only_later_rows(codes):
    codes = np.array(codes)
    by_unit, by_time = (
        make_folds(len(codes), 99, False, 0, *c) for c in ((codes, None), (None, codes))
    )
    assert sorted(np.concatenate([check for _, check in by_unit])) == list(range(len(codes)))
    assert all(len(fit) and not set(codes[fit]) & set(codes[check]) for fit, check in by_unit)
    assert by_time
    assert all(codes[fit].max() < codes[check].min() for fit, check in by_time)


@pytest.mark.slow
def test_a_units_own_level_does_not_flatter_the_trial():
    random, units = np.random.default_rng(0), np.arange(120).repeat(8)
    frame = pd.DataFrame({"who": units, "age": random.normal(size=120)[units]})
    frame["y"] = random.normal(size=120)[units] + 0.01 * random.normal(size=len(units))
    by_row, by_unit = (
        trial(quick(frame, features=["age"], **plan)).tried[0].size
        for plan in ({}, {"unit": "who"})
    )
    assert by_row < 1 < 2.5 < by_unit


def test_a_trend_is_left_to_a_model_that_can_follow_it_and_refits_on_more_rows():
    frame = table(lambda a, b, c, random: a + 0.3 * random.normal(size=len(a)), 600)
    frame = frame.assign(t=frame.index // 2, load=frame.index / 20, y=frame["y"] + frame.index / 20)
    setup = quick(frame, time="t", features=["a", "load"])
    won = trial(setup).tried[0]
    assert (won.parts[0] if won.parts else won).model == "linear"
    longer = replace(setup, roles=np.full_like(setup.roles, Role.TRAIN))
    scorer, tried = fit_scorer(longer, silent, won)
    assert tried == (won,)
    assert scorer.sets(pd.DataFrame({"a": [0.0], "load": [30.0]})).centre == pytest.approx(
        30, abs=0.7
    )


def test_a_goal_that_ranks_rows_takes_the_best_probabilities():
    found = trial(quick(samples.classification(300), goal="answer"))
    briers = list(map(found.validation.brier, found.tried))
    assert briers == sorted(briers)
    assert len(set(briers)) > 1


def test_the_sentence_says_what_won():
    parts = [Part("network", None, None, 0.7), Part("boosting", None, 62, 0.3, log=True)]
    blend = Recipe("blend", "dcp", size=1.0, parts=parts)
    linear = Recipe("linear", "absolute", size=1.01)
    assert winner_sentence([blend, linear]) == (
        "Chose a blend of neural network (70%) and gradient boosting on a log scale (30%), for "
        "intervals from the predicted distribution: of 2 compared on the training rows, it gave "
        "the smallest sets."
    )
    assert "smallest" not in winner_sentence([linear, blend])
    assert winner_sentence([linear]) == "Used a linear model."


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("unit", [1e140, 1e-200])
def test_extreme_numbers_are_fitted_and_stored(unit):
    frame = table(lambda a, b, c, random: unit * np.exp(a), 120)
    frame.loc[::10, "b"] = 1e300
    setup = quick(frame)
    scorer = from_tree(to_tree(fit_scorer(setup, silent)[0]), setup)
    assert np.corrcoef(scorer.sets(frame[list("abc")]).centre / unit, frame["y"] / unit)[0, 1] > 0.5


@pytest.mark.filterwarnings("error::UserWarning")
def test_many_rare_classes_raise_no_warning_and_suit_no_quantile_forest():
    frame = table(lambda a, b, c, random: [f"class {at % 40}" for at in range(len(a))], 100)
    assert len(trial(quick(frame)).tried) > 1
    with pytest.raises(sc.InputError, match="quantile_forest"):
        samples.trained(frame, "quantile_forest")
