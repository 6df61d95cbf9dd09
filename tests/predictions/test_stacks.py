"""Several models' rows in one table: noticing them, and certifying one."""

import io

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.cli import main
from simconf_core.planning import completed, prepare
from tests import samples
from tests.export.test_sql import assert_same
from tests.samples import quietly, supplied

CEDAR = {"model": "cedar"}


def cases(kind, rows=400, seed=0):
    random = np.random.default_rng(seed)
    truth = {
        "numbers": random.normal(50, 9, rows).round(2),
        "whole numbers": random.normal(50, 30, rows).round(),
        "classes": (random.random(rows) < 0.4) * 1,
        "a rare class": (random.random(rows) < 0.1) * 1,
    }[kind]
    return pd.DataFrame({"y": truth})


def stacked(frame, kept=slice(200), names=("alder", "birch", "cedar"), seed=1):
    """The last model is the worst, and has only the rows that are `kept`."""
    random, parts = np.random.default_rng(seed), []
    for name, rows, noise in zip(names, [frame, frame, frame.iloc[kept]], (1, 2, 6), strict=True):
        pred = rows["y"] + random.normal(0, noise, len(rows))
        pred = 1 / (1 + np.exp(0.5 - pred)) if frame["y"].max() == 1 else pred
        parts.append(rows.assign(model=name, pred=pred))
    return pd.concat(parts, ignore_index=True)


SOME = np.sort(np.random.default_rng(2).choice(400, 250, replace=False))
STACKS = {
    "one stops early": stacked(cases("numbers")),
    "a short table": stacked(cases("numbers", 40), slice(20)),
    "one lacks some, in no order": stacked(cases("numbers"), SOME).sample(frac=1, random_state=0),
    "each lacks some": stacked(cases("numbers")).sample(frac=0.9, random_state=0),
    "rounded targets": stacked(cases("whole numbers"), SOME).sample(frac=1, random_state=0),
    "classes in one order": stacked(cases("classes"), slice(100, None)),
    "classes with an ID": stacked(cases("a rare class").reset_index(), SOME).sample(
        frac=1, random_state=0
    ),
    "other cases, but the names of algorithms": samples.predictions(300)[["y", "pred"]].assign(
        model=["xgboost", "random forest", "mine"] * 100
    ),
}
TREES = STACKS["one stops early"]


@pytest.mark.parametrize("name", STACKS)
def test_it_asks_which_model(name):
    with pytest.raises(sc.InputError, match=r"3 models, named in 'model'.*predicted_by=\{'model'"):
        supplied(STACKS[name])
    assert "the guarantee is for none of them" in supplied(STACKS[name], "pred").notes[0]


@pytest.mark.parametrize("kind", ["numbers", "whole numbers", "classes", "a rare class"])
@pytest.mark.parametrize("models", [2, 5, 30])
def test_models_of_cars_are_no_stack(kind, models):
    for seed in range(10):
        frame = cases(kind, 900, seed)
        frame = frame.sort_values("y", ignore_index=True) if seed % 2 else frame
        model = np.random.default_rng(seed + 100).integers(models, size=900)
        frame = frame.assign(model=model, pred=frame["y"] * 0.6 + 0.2)
        frame["week"] = frame.groupby("model").cumcount()
        note = prepare(frame, sc.Plan("y", predictions="pred", band="dkw")).supplied.note
        assert "models" not in note, seed


def test_a_rare_model_of_car_is_no_stack():
    frame = pd.DataFrame({"y": np.random.default_rng(0).integers(5, size=100), "pred": 2.5})
    frame["model"] = ["van"] * 12 + ["saloon"] * 88
    assert "models" not in supplied(frame, "pred").notes[0]


@pytest.mark.parametrize("plan", [{}, {"goal": "answer", "tolerance": 9}, {"time": "step"}])
def test_one_model_is_certified_as_if_its_rows_were_the_table(plan):
    frame = TREES.assign(sd=TREES["pred"] / 10, step=TREES.groupby("model").cumcount())
    frame.loc[[3, 900], "y"] = np.nan
    alone = frame[frame["model"] == "cedar"]
    found = supplied(frame, predicted_by={"Model": "Cedar"}, **plan)
    expected = supplied(alone, **plan)
    pd.testing.assert_frame_equal(found.curve(), expected.curve())
    assert list(found.rows("unlabelled").index) == [900]
    assert found.warnings == expected.warnings
    assert "Took the 200 rows whose 'model' is 'Cedar'" in " ".join(found.notes)


@pytest.mark.parametrize("rows", [True, False])
def test_another_models_rows_get_no_certified_set_also_after_a_save(rows):
    supplied(TREES, predicted_by=CEDAR).save(file := io.BytesIO(), rows=rows)
    analysis, new = sc.load(file), stacked(cases("numbers", seed=5), slice(None))
    with pytest.warns(UserWarning) as told:
        sets = analysis.predict(new, 0.2)
    assert any("800 rows" in str(w.message) and "is not 'cedar'" in str(w.message) for w in told)
    own = new["model"] == "cedar"
    assert np.isfinite(sets["set_size"]).equals(own)
    assert analysis.check(new, 0.2).coverage == analysis.check(new[own], 0.2).coverage
    unnamed = completed(new.loc[own, ["pred"]], analysis.plan)
    pd.testing.assert_frame_equal(quietly(analysis, unnamed, 0.2), sets[own])


def test_a_second_model_is_a_second_attempt():
    first = supplied(TREES, predicted_by=CEDAR)
    plan = sc.Plan("y", predictions="auto", predicted_by={"model": "birch"})
    assert sc.analyze(TREES, plan, earlier=first.attempts).certificate(0.1)["confidence"] == 0.9


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("names", [("alder", "birch", "it's Cedar"), (1, 2, 3), (0.1, 0.2, 0.5)])
@pytest.mark.parametrize(
    ("kind", "plan"), [("numbers", {}), ("classes", {}), ("classes", {"goal": "flag"})]
)
def test_the_query_passes_over_other_models_too(engine, names, kind, plan):
    frame = stacked(cases(kind), names=names)
    analysis = supplied(frame, "pred", predicted_by={"model": names[2]}, **plan)
    assert_same(engine, analysis, frame[::7], 0.3)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"predicted_by": "cedar"}, "one column and one model"),
        ({"predicted_by": {"model": ["alder", "cedar"]}}, "one column and one model"),
        ({"predicted_by": {"model": "oak"}}, "choose one of 'alder', 'birch', 'cedar'"),
        ({"predicted_by": {"tree": "cedar"}}, "no column 'tree'"),
        ({"predicted_by": CEDAR, "predictions": None}, "among your own predictions"),
    ],
)
def test_a_bad_choice_is_refused(plan, message):
    with pytest.raises(sc.InputError, match=message):
        supplied(TREES, **plan)


def test_the_command_takes_one_model(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    TREES.to_csv("trees.csv", index=False)
    run = "run trees.csv --target y --predictions auto --alpha 0.2 --save s"
    assert main(run.split()) == 2
    assert main(f"{run} --predicted-by cedar".split()) == 2
    assert main(f"{run} --predicted-by model=cedar".split()) == 0
    assert main(["apply", "s", "trees.csv", "--out", "sets.csv"]) == 0
    assert "is not 'cedar'" in capsys.readouterr().err
    sets = pd.read_csv("sets.csv")
    assert np.isfinite(sets["upper"]).equals(sets["model"] == "cedar")
