"""Many-valued categories, free text and wide tables, where the truth is known."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import Ridge

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.frames.words import is_free_text, word_counts
from simconf_core.models.fitting import fit_scorer
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.linear import Linear
from simconf_core.models.recipe import Recipe
from simconf_core.models.search.cross_fitting import value_effects
from simconf_core.models.search.folds import cross_folds
from simconf_core.models.search.learner import Learner
from simconf_core.planning import Role, prepare
from simconf_core.progress import silent
from simconf_core.storage.models import from_tree, kept_rows, to_tree
from tests import samples

TRUE_WIDTH = 3.29
LINEAR = {"model": "linear", "score": "absolute"}
SCRIPTS = {
    "latin": ([f"w{at}" for at in range(60)], " "),
    "hindi": ([a + "ि" + b + "ा" for a in "कखगघचछजझटठ" for b in "तथदधनप"], " "),
    "chinese": ([chr(0x4E00 + 2 * at) + chr(0x4E01 + 2 * at) for at in range(60)], ""),
    "tibetan": ([a + b for a in "ཀཁགངཅཆཇཉཏཐ" for b in "དནཔཕབམ"], "་"),
    "emoji": ([chr(0x1F600 + at) for at in range(60)], ""),
    "tags": ([f"tag{at}" for at in range(60)], ","),
}


def towns(rows=3000, count=100, seed=0, effect=3.0):
    random = np.random.default_rng(seed)
    town, x = random.integers(count, size=rows), random.normal(size=rows)
    y = effect * random.normal(size=count)[town] + x + random.normal(size=rows)
    return pd.DataFrame({"town": [f"t{at}" for at in town], "x": x, "y": y})


def reviews(rows=1500, script="latin", seed=0, effect=1.0):
    random, (words, space) = np.random.default_rng(seed), SCRIPTS[script]
    drawn = random.integers(len(words), size=(rows, 8))
    y = effect * random.normal(size=len(words))[drawn].sum(axis=1) + random.normal(size=rows)
    texts = [space.join(words[at] for at in own) for own in drawn]
    return pd.DataFrame({"review": texts, "x": random.normal(size=rows), "y": y})


def wide(target, rows=600, columns=300):
    random = np.random.default_rng(0)
    x = random.normal(size=(rows, columns))
    return pd.DataFrame(x).add_prefix("x").assign(y=target(x) + random.normal(size=rows))


def everything(rows=900, seed=0):
    """A wide table that needs a summary, with a category, a text and a numeric postcode."""
    random = np.random.default_rng([seed, 1])
    town, text = towns(rows, 50, seed), reviews(rows, seed=seed + 1)
    frame = wide(lambda x: 0.4 * x.sum(axis=1), rows, 110)
    code = random.integers(50, size=rows)
    y = frame["y"] + town["y"] + text["y"] + 5 * random.normal(size=50)[code]
    return frame.assign(town=town["town"], review=text["review"], zip=10_000 + 37 * code, y=y)


def width(analysis):
    return analysis.certificate(0.1)["mean_size"]


def encoding(frame, **plan):
    return Learner(prepare(frame, sc.Plan("y", **plan))).encoding


def test_every_town_gets_its_effect_and_a_new_one_gets_none():
    analysis = samples.trained(frame := towns(), **LINEAR)
    assert width(analysis) < 1.2 * TRUE_WIDTH
    assert any("many values of 'town'" in note for note in analysis.notes)
    new = pd.DataFrame({"town": ["nowhere", None, "T7 ", "t7"], "x": 0.0})
    centres = samples.quietly(analysis, new, 0.1)[["lower", "upper"]].mean(axis=1)
    assert centres[0] == pytest.approx(centres[1])
    assert centres[0] == pytest.approx(frame["y"].mean(), abs=1.5)
    assert (
        centres[2] == centres[3] == pytest.approx(frame["y"][frame["town"] == "t7"].mean(), abs=1)
    )


def test_a_postcode_may_be_a_number_but_a_measurement_gets_no_effects():
    frame = towns()
    frame["town"] = 10_000 + frame["town"].str[1:].astype(int) * 13
    assert width(samples.trained(frame, **LINEAR)) < 1.2 * TRUE_WIDTH
    frame["y"] = 5 * np.sin(frame["town"] / 200) + frame.pop("x")
    assert encoding(frame).notes == ()


def test_a_town_that_only_changes_the_noise_changes_the_width():
    frame = towns(4000, 60, effect=0)
    noisy = frame["town"].str[1:].astype(int) % 2 == 1
    frame["y"] = frame["x"] + (frame["y"] - frame["x"]) * np.where(noisy, 5, 1)
    sizes = samples.trained(frame, score="normalized").predict(frame, 0.1)["set_size"]
    assert sizes[noisy].mean() > 2 * sizes[~noisy].mean()


@pytest.mark.parametrize("script", SCRIPTS)
def test_the_words_of_any_script_are_used(script):
    analysis = samples.trained(reviews(script=script), **LINEAR)
    assert "Learnt from the words of 'review'." in analysis.notes
    assert width(analysis) < 1.35 * TRUE_WIDTH


@pytest.mark.parametrize("make", [towns, reviews])
@pytest.mark.parametrize("classes", [2, 4])
def test_classes_learn_from_them_too(make, classes):
    frame = make()
    frame["y"] = pd.qcut(frame["y"], classes, labels=False)
    learnt, without = (samples.trained(frame, score="lac", features=f) for f in (None, ["x"]))
    assert width(learnt) < 0.7 * width(without)


def test_words_are_counted_as_scikit_learn_counts_them():
    texts = pd.Series(["Good, good food!", None, "", "Très bon; GOOD (really)", "x-ray 42"])
    words, counts = word_counts(texts)
    peer = CountVectorizer(token_pattern=r"\w+").fit(texts.fillna(""))
    assert sorted(words) == list(peer.get_feature_names_out())
    expected = peer.transform(texts.fillna("")).toarray()
    np.testing.assert_array_equal(counts.toarray()[:, np.argsort(words)], expected)
    assert word_counts(pd.Series(["ＡＢ e\u0301👍 很好吃"]))[0] == [
        *("ab", "é", "👍", "很", "好", "吃", "很好", "好吃")
    ]


@pytest.mark.parametrize(
    "spelling", ["{0:08x}-{1:04x}-{2:04x}", "user{0}@mail{1}.org", "ORD-EU-{0}", "{0} {1} {2}"]
)
def test_an_id_is_no_free_text(spelling):
    parts = np.random.default_rng(0).integers(2**24, size=(300, 3))
    assert not is_free_text(ids := pd.Series([spelling.format(*own) for own in parts]))
    assert prepare(reviews(300).assign(code=ids), sc.Plan("y")).features == ("review", "x")


def test_a_few_notes_are_left_out_and_not_kept_whole():
    frame = towns(1200).assign(note=reviews(60)["review"])
    assert prepare(frame, sc.Plan("y")).features == ("town", "x")


def test_an_estimator_of_ones_own_gets_what_it_got_before():
    frame = reviews(300).assign(town=towns(300)["town"])
    assert prepare(frame, sc.Plan("y", model=Ridge())).features == ("x", "town")
    assert encoding(frame, model=Ridge()).matrix.shape[1] == 1 + 42


def test_columns_that_mean_nothing_are_all_but_dropped():
    frame = towns(1500, effect=0).assign(review=reviews(seed=1)["review"])
    found = encoding(frame)
    assert found.matrix.shape[1] == 1
    assert "'town', 'review' showed no effect" in found.notes[0]
    with_idle, without = (samples.trained(frame, **LINEAR, features=f) for f in (None, ["x"]))
    assert width(with_idle) < 1.03 * width(without)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 9), min_size=2, max_size=60).filter(lambda c: len(set(c)) > 1))
def test_no_effect_sees_the_target_of_its_own_row_or_unit_or_of_a_later_time(codes):
    codes, rows = np.array(codes), len(codes)
    for fit, check in cross_folds(rows, 0, codes, None):
        assert len(fit) and not set(codes[fit]) & set(codes[check])
    assert all(codes[f].max() < codes[c].min() for f, c in cross_folds(rows, 0, None, codes))
    folds = cross_folds(rows, 0, None, None)
    assert sorted(np.concatenate([check for _, check in folds])) == list(range(rows))
    # Where no value has a second row, there is nothing to learn.
    fit = value_effects(np.arange(rows), rows, 1.0 + codes[:, None], folds)
    assert not fit.held_out.any() and fit.weights.all()


@pytest.mark.parametrize("field", ["unit", "time"])
def test_a_value_that_no_new_unit_or_later_row_shares_gets_no_effect(field):
    frame = towns(count=150).sort_values("town", ignore_index=True)
    frame["who"] = pd.factorize(frame["town"])[0]
    features = ["town", "x"]
    assert "Learnt an effect" in encoding(frame, features=features).notes[0]
    assert "no effect" in encoding(frame, features=features, **{field: "who"}).notes[0]


def test_screening_keeps_what_matters_in_any_way():
    frame = wide(lambda x: 3 * x[:, 7] + 0.4 * x[:, 50] + x[:, 200] ** 2)
    found = encoding(frame)
    assert {7, 50, 200} <= set(found.encoder.kept) and found.matrix.shape[1] < 10
    assert "'x7'" in found.notes[0]
    assert encoding(frame, model="linear").matrix.shape[1] == 300


def test_many_weak_columns_are_summed():
    frame = wide(lambda x: 0.3 * x.sum(axis=1), 1000, 200)
    analysis = sc.analyze(frame, sc.Plan("y", effort="quick"))
    assert width(analysis) < 1.1 * width(samples.trained(frame, Ridge(10), score="absolute"))


@pytest.mark.parametrize("classes", [False, True])
def test_the_lasso_keeps_the_few_columns_that_matter(classes):
    frame = wide(lambda x: 2 * (x[:, 3] - x[:, 30]), 150, 60)
    truth = frame.pop("y").to_numpy()
    model = Linear.fit_sparse(Rows(frame, frame.to_numpy()), (truth > 0) * 1 if classes else truth)
    assert np.flatnonzero(model.weights.any(axis=0)).tolist() == [3, 30]


def test_auto_takes_the_lasso_where_it_is_best():
    frame = wide(lambda x: x[:, :3].sum(axis=1), 240, 80)
    won = state_of(sc.analyze(frame, sc.Plan("y", effort="quick"))).recipe
    assert (won.parts[0] if won.parts else won).model == "lasso"


def leaves(tree):
    if not isinstance(tree, dict | list):
        return [tree]
    return [
        leaf
        for part in (tree.values() if isinstance(tree, dict) else tree)
        for leaf in leaves(part)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("classes", [False, True])
def test_scrambling_the_other_rows_changes_no_fitted_score(classes):
    frame, other = everything(), everything(seed=5)
    other["review"] += " unseen"
    for table in (frame, other) if classes else ():
        table["y"] = np.digitize(table["y"], [-3, 3])
    plan = sc.Plan("y", effort="quick")
    training = pd.Series(prepare(frame, plan).roles == Role.TRAIN)
    scrambled = frame.where(training, other[::-1].reset_index(drop=True), axis=0)
    one, two = (fit_scorer(prepare(table, plan), silent)[0] for table in (frame, scrambled))
    np.testing.assert_equal(leaves(to_tree(one)), leaves(to_tree(two)))
    assert one.encoder.summary is not None and len(one.encoder.effects) >= 2


@pytest.fixture(scope="module")
def fitted():
    setup = prepare(frame := everything(), sc.Plan("y"))
    scorer = fit_scorer(setup, silent, Recipe("linear", "absolute"))[0]
    return scorer, setup, frame[list(setup.features)][:40]


def test_a_stored_encoding_gives_the_same_sets_in_any_batch(fitted):
    scorer, setup, new = fitted
    assert scorer.encoder.summary is not None and len(scorer.encoder.effects) >= 3
    whole = scorer.sets(new).centre
    for other in (from_tree(to_tree(scorer), setup), pickle.loads(pickle.dumps(scorer))):
        for rows in ([], [0], [30, 2], np.arange(700) % 40):
            np.testing.assert_array_equal(other.sets(new.iloc[rows]).centre, whole[rows])


@pytest.mark.parametrize(
    "damage",
    [
        lambda tree: tree.update(kept=tree["kept"] + 10_000),
        lambda tree: tree.update(kept=tree["kept"][::-1]),
        lambda tree: tree.update(summary=tree["summary"][1:]),
        lambda tree: tree["effects"][0].update(feature=500),
        lambda tree: [own.update(weights=own["weights"][1:]) for own in tree["effects"]],
        lambda tree: tree["effects"].pop(),
    ],
)
def test_a_damaged_encoding_is_refused(fitted, damage):
    tree = to_tree(fitted[0])
    damage(tree["encoder"])
    with pytest.raises(ValueError, match="damaged"):
        from_tree(tree, fitted[1])


def test_a_file_without_rows_keeps_no_text_and_no_rare_word_and_says_what_it_keeps():
    frame = reviews(600)
    frame["review"] += [f" secret{at}" for at in range(600)]
    analysis = samples.trained(frame, **LINEAR)
    state = state_of(opened := samples.reopened(analysis, rows=False))
    assert "secret" not in repr(leaves(to_tree(state.scorer)))
    assert "words that three or more" in kept_rows(state.scorer)[-1]
    new = reviews(50, seed=3).assign(review=lambda rows: rows["review"] + " new")
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(opened.predict(new, 0.1), analysis.predict(new, 0.1))


def test_an_older_analysis_is_fitted_again_as_it_was():
    saved = state_of(sc.load(samples.SAVED / "format-2-auto.simconf"))
    old = replace(prepare(towns(400), sc.Plan("y")), conventions=saved.setup.conventions)
    scorer = fit_scorer(old, silent, Recipe("extra_trees", "normalized", 5))[0]
    assert scorer.encoder.width == 1 + 42
    assert (scorer.model.trees.count, scorer.builder.spread.forest.trees.count) == (200, 60)
