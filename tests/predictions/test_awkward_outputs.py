"""Tuning rows, ends that cross, draws, several labels to a row, and a top class alone."""

import io

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.predictions.reading import Unclear
from tests import samples
from tests.export.test_sql import assert_same
from tests.predictions.test_recognising import reading
from tests.samples import quietly, supplied

RANDOM = np.random.default_rng(0)
NUMBERS = samples.predictions()[["y", "pred"]]


@pytest.mark.parametrize(
    ("marks", "part"),
    [
        (["tuning", "holdout"], "tuning"),
        (["Tune", "test"], "tuning"),
        (["train_set", "test_set"], "training"),
        (["valid", "test"], "validation"),
        (["validation", "validation"], None),
        (["calibration", "test"], None),
    ],
)
def test_rows_that_the_model_may_have_seen_draw_a_warning(marks, part):
    warnings = supplied(NUMBERS.assign(split=marks * 200)).warnings
    assert [f"as {part} rows" in warning for warning in warnings] == ([True] if part else [])


@pytest.mark.parametrize("asked", ["auto", ["Net-hi-90", "Net-lo-90"]])
def test_ends_that_often_cross_are_swapped_with_a_note(asked):
    sign = np.where(np.arange(400) % 5 < 2, -1, 1)
    net = NUMBERS["pred"]
    frame = pd.DataFrame({"y": NUMBERS["y"], "Net": net})
    found = supplied(frame.assign(**{"Net-lo-90": net - sign, "Net-hi-90": net + sign}), asked)
    expected = supplied(frame.assign(lower=net - 1, upper=net + 1), ["lower", "upper"])
    pd.testing.assert_frame_equal(found.curve(), expected.curve())
    assert "'Net-lo-90' is above 'Net-hi-90' in 160 of 400 rows" in found.notes[0]


def test_with_draws_the_probability_is_offered_and_the_draws_are_named():
    chance = RANDOM.uniform(0.1, 0.9, 400)
    result = np.where(np.arange(400) < 9, 0.5, RANDOM.random(400) < chance)
    frame = pd.DataFrame({"home": np.arange(400) % 2, "elo_prob": chance, "y": result})
    with pytest.raises(Unclear, match=r"0\.5 in 9 rows, which look like draws") as asked:
        reading(frame)
    assert [found.predictions for found in asked.value.readings] == [{"prediction": "elo_prob"}]
    assert "look like draws" in reading(frame, asked="elo_prob").note


def several_labels(labels, truth, *outputs):
    chances = RANDOM.random((300, len(labels)))
    truths = (RANDOM.random(chances.shape) < chances) * 1
    columns = dict(zip(map(truth.format, labels), truths.T, strict=True))
    for power, output in enumerate(outputs, 1):
        columns |= {output.format(k): p**power for k, p in zip(labels, chances.T, strict=True)}
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("labels", "truth", "output"),
    [
        (["dent", "rust", "crack"], "{}", "prob_{}"),
        (["crack", "deep crack", "dent"], "{}", "{} score"),
        (["dent", "rust"], "has_{}", "{}_pred"),
        (range(4), "true_{}", "prob_{}"),
        (range(2), "y{}", "p{}"),
    ],
)
def test_each_of_several_labels_gets_its_own_probability(labels, truth, output):
    frame = several_labels(labels, truth, output)
    for label in labels:
        target, own = truth.format(label), output.format(label)
        for asked in ("auto", own):
            assert reading(frame, target, asked).predictions == {"1": own}


def test_two_models_of_several_labels_are_a_question():
    frame = several_labels(["dent", "rust"], "{}", "rf_prob_{}", "xgb_prob_{}")
    with pytest.raises(Unclear, match="several models") as asked:
        reading(frame, "rust")
    assert [found.columns for found in asked.value.readings] == [
        ("rf_prob_rust",),
        ("xgb_prob_rust",),
    ]


def top_classes(classes, rows=2000, least=0.3, seed=0):
    """Each prediction is right with the probability that it states."""
    random, count = np.random.default_rng(seed), len(classes)
    confidence = (least + (1 - least) * random.beta(2, 0.7, rows)).round(2)
    predicted = random.integers(count, size=rows)
    off = np.where(random.random(rows) < confidence, 0, random.integers(1, count, rows))
    names = np.array(classes)
    return pd.DataFrame(
        {"y": names[(predicted + off) % count], "pred": names[predicted], "confidence": confidence}
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("classes", "least", "unit"),
    [(list("ABCD"), 0.3, 1), (list("ABC"), 0, 100), ([0, 1, 2], 0, 1), (list(range(40)), 0.1, 1)],
)
@pytest.mark.parametrize("rows", [True, False])
def test_the_top_class_is_enough_to_answer(engine, classes, least, unit, rows):
    frame, new = (top_classes(classes, least=least, seed=seed) for seed in (0, 1))
    new.loc[:2, "confidence"] = [0, 0.05, np.nan]
    for table in (frame, new):
        table["confidence"] *= unit
    supplied(frame, goal="answer").save(file := io.BytesIO(), rows=rows)
    analysis = sc.load(file)
    for alpha in (0.15, 0.5):
        found, facts = quietly(analysis, new, alpha), analysis.certificate(alpha)
        answered = new["confidence"] / unit > float(facts["cutoff"])
        assert answered.mean() > 0.2 and found["answered"].equals(answered)
        assert found["answer"][answered].tolist() == new["pred"][answered].tolist()
        assert (new["pred"] == new["y"])[answered].mean() > facts["accuracy_lower"] >= 1 - alpha
    details = analysis.predict(new[:2], 0.5, details=True)
    assert details["top_label"].tolist() == new["pred"][:2].tolist()
    assert_same(engine, analysis, new[:200], 0.001, 0.15, 0.5)


def test_the_top_class_is_not_enough_to_flag():
    columns = {"predicted": "pred", "confidence": "confidence"}
    with pytest.raises(sc.InputError, match="needs the probabilities of the classes"):
        supplied(top_classes(list("ABC")), columns, goal="flag", positive="A")
