"""Trained scores as plain arrays."""

import copy
import json
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

import simconf_core as sc
from simconf_core.models.fitting import fit_scorer
from simconf_core.models.recipe import Part, Recipe
from simconf_core.models.search import learner
from simconf_core.models.search.effort import effort_of
from simconf_core.planning import prepare
from simconf_core.progress import silent
from simconf_core.storage.models import from_tree, kept_rows, to_tree
from tests import samples


def parts(*models):
    rounds = {"boosting": 6}
    return [Part(m, 3 if "e" in m else None, rounds.get(m), 1 / len(models)) for m in models]


EVERY = ("forest", "extra_trees", "boosting", "linear", "network")
RECIPES = {
    "numbers": Recipe("blend", "dcp", parts=parts(*EVERY, "kernel_ridge"), share_below=0.2),
    "log": Recipe("linear", "cqr", log=True),
    "normalized": Recipe("linear", "normalized"),
    "quantiles": Recipe("extra_trees", "dcp", 2),
    "package": Recipe("quantile_forest", "cqr", 5),
    "median": Recipe("quantile_forest", "absolute", 5),
    "classes": Recipe("blend", "aps", parts=parts(*EVERY), power=1.5),
    "two classes": Recipe("blend", "lac", parts=parts(*EVERY)),
    "many classes": Recipe("blend", "lac", parts=parts(*EVERY)),
    "density": None,
}


def table(name, rows=160, seed=0):
    frame = samples.regression(rows, seed)
    frame["day"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.index * 7 % 50, "D")
    frame["town"] = [f"town {at % 70}" for at in range(rows)]
    frame.loc[::9, "x"] = np.nan
    count = {"classes": 3, "two classes": 2, "many classes": 9}.get(name)
    return frame.assign(y=pd.qcut(frame["y"], count, labels=False).map(str)) if count else frame


@cache
def fitted(name):
    plan = sc.Plan("y", features=["x", "group", "day", "town"], split=(120, 40, 0))
    setup = prepare(table(name), sc.Plan(features=["x", "y"]) if name == "density" else plan)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(learner, "final_trees", lambda _: 9)
        patch.setattr(
            learner, "effort_of", lambda *given: replace(effort_of(*given), trial_trees=3)
        )
        scorer = fit_scorer(setup, silent, RECIPES[name])[0]
    new = table(name, 40, seed=1)[list(setup.features)]
    return scorer, replace(setup, frame=setup.frame[:0], roles=setup.roles[:0]), new


def through_json(tree):
    def written(array):
        return {"dtype": array.dtype.str, "cells": array.tolist()}

    def read(entry):
        return np.array(entry["cells"], entry["dtype"]) if "dtype" in entry else entry

    return json.loads(json.dumps(tree, default=written, allow_nan=False), object_hook=read)


def assert_same(found, expected):
    for one, other in zip(found.arrays, expected.arrays, strict=True):
        np.testing.assert_array_equal(one, other)


@pytest.mark.slow
@pytest.mark.parametrize("name", RECIPES)
def test_a_stored_or_pickled_score_gives_the_same_sets_in_any_batch(name):
    scorer, setup, new = fitted(name)
    whole = scorer.sets(new)
    assert len(np.unique(whole.arrays[0])) > 5
    for other in (
        from_tree(through_json(to_tree(scorer)), setup),
        pickle.loads(pickle.dumps(scorer)),
    ):
        assert_same(other.sets(new), whole)
    for rows in ([], [0], [7], [30, 2], np.arange(2100) % 40):
        assert_same(scorer.sets(new.iloc[rows]), whole.take(np.array(rows, int)))


def places(tree):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key
        if isinstance(value, dict | list) and key != "keys":
            yield from places(value)


def damaged(value, random):
    others = [None, -1, 0, 3, 10**30, 1.5, np.nan, "linear", True, [], {}, np.zeros(3), np.array(1)]
    if isinstance(value, np.ndarray) and value.size:
        cell = value.copy()
        wild = [np.nan, np.inf, -1, 0] if value.dtype.kind == "f" else [-2, -1, 0, 1, 127]
        cell.flat[random.integers(value.size)] = random.choice(wild)
        shapes = [value[:-1], value[:0], value[None], value.T, value.ravel(), value[::-1]]
        others = [None, *[cell] * 5, *shapes, value.astype(bool), value.astype("U3")]
    elif isinstance(value, list):
        others += [value[:-1], value[::-1], value * 2]
    return others[random.integers(len(others))]


@pytest.mark.slow
@pytest.mark.parametrize("name", RECIPES)
def test_a_damaged_tree_is_refused_or_still_predicts(name):
    scorer, setup, new = fitted(name)
    random, sound, refused = np.random.default_rng(0), to_tree(scorer), 0
    for _ in range(150):
        tree = copy.deepcopy(sound)
        spots = list(places(tree))
        holder, key = spots[random.integers(len(spots))]
        holder[key] = damaged(holder[key], random)
        try:
            loaded = from_tree(tree, setup)
        except ValueError as fault:
            assert "stored model is damaged" in str(fault)
            refused += 1
            continue
        try:
            sets = loaded.sets(new[:5])
        except sc.InputError:  # The encoder now takes a column for another kind.
            continue
        assert len(sets) == 5
        assert not sets.without_prediction.any()
    assert refused > 75


@pytest.mark.parametrize(
    ("features", "fault"),
    [([-1, 0, -1], "cycle"), ([0, 0, -1], "shape"), ([999, -1, -1], "range"), ([0, -1], "lacks")],
)
def test_a_tree_that_could_loop_or_stray_is_refused(features, fault):
    scorer, setup, _ = fitted("quantiles")
    tree = to_tree(scorer)
    tree["model"]["members"] = tree["model"]["members"][:2]
    tree["model"]["trees"] |= {"count": 1, "cuts": np.zeros(1), "features": np.array([0, -1, -1])}
    from_tree(tree, setup)
    tree["model"]["trees"]["features"] = np.array(features)
    with pytest.raises(ValueError, match=fault):
        from_tree(tree, setup)


def test_a_blend_that_holds_itself_is_refused():
    scorer, setup, _ = fitted("classes")
    tree = to_tree(scorer)
    tree["model"]["models"][0] = tree["model"]
    with pytest.raises(ValueError, match="nested"):
        from_tree(tree, setup)


def test_it_says_what_it_keeps_of_the_rows():
    kept = {name: " ".join(kept_rows(fitted(name)[0])) for name in RECIPES}

    def keeping(words):
        return {name for name in kept if words in kept[name]}

    assert keeping("targets of the training rows") == {"quantiles", "package", "median"}
    assert keeping("kernel's points") == {"numbers", "density"}
    assert keeping("text feature") == set(RECIPES) - {"density"}
    assert keeping("single row's target") == {"numbers", "classes", "two classes", "many classes"}


@pytest.mark.slow
@pytest.mark.parametrize("plan", [{"model": Ridge(), "score": "absolute"}, {"predictions": "pred"}])
def test_the_analysts_own_model_is_not_stored(plan):
    scorer = fit_scorer(prepare(samples.predictions(), sc.Plan("y", **plan)), silent)[0]
    assert (to_tree(scorer), kept_rows(scorer)) == (None, [])


@pytest.mark.slow
def test_predicting_needs_no_scikit_learn(tmp_path):
    cases = [(to_tree(scorer), setup, new) for scorer, setup, new in map(fitted, RECIPES)]
    (tmp_path / "cases").write_bytes(pickle.dumps(cases))
    script = (
        "import pickle, sys\n"
        "from simconf_core.storage.models import from_tree\n"
        "for tree, setup, new in pickle.load(open(sys.argv[1], 'rb')):\n"
        "    from_tree(tree, setup).sets(new)\n"
        "sys.exit('sklearn' in sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "cases"]
    assert subprocess.run(command, cwd=Path(__file__).parents[2], check=False).returncode == 0
