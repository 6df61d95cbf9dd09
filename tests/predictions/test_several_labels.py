"""Which column is read as which of several labels, and logits."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import simconf_core as sc
from simconf_core.predictions.label_columns import evident_labels
from tests import samples
from tests.samples import DEFECTS, defects, quietly, reopened, supplied

COLUMNS = [f"p_{name}" for name in DEFECTS]


def inputs(frame, labels=DEFECTS, predictions="auto", **plan):
    plan = sc.Plan(labels, predictions=predictions, **plan)
    return sc.analyze(frame, plan).certificate(0.2)["inputs"]


@pytest.mark.parametrize(
    ("label", "output", "stems"),
    [
        ("{}", "prob_{}", DEFECTS),
        ("true_{}", "prob_{}", [1, 10, 11]),
        ("y{}", "pred_{}", [0, 1, 2]),
        ("has_{}", "{} score", DEFECTS),
        ("{}", "P({})", ["crack", "deep_crack", "crack deep down"]),
        ("{}_true", "{}_true_pred", DEFECTS),
    ],
)
def test_columns_are_matched_by_name_in_any_order(label, output, stems):
    labels, outputs = ([form.format(stem) for stem in stems] for form in (label, output))
    frame = defects().rename(columns=dict(zip(DEFECTS + COLUMNS, labels + outputs, strict=True)))
    frame = frame.iloc[:, ::-1]
    assert inputs(frame, labels) == outputs
    assert inputs(frame, labels, outputs[::-1]) == outputs
    assert inputs(frame, labels[1:]) == outputs[1:]
    assert evident_labels(frame) == labels[::-1]


def test_predicted_labels_and_losses_are_passed_over_and_a_second_model_is_asked_about():
    frame = defects()
    for name in DEFECTS:
        frame.insert(0, f"pred_{name}", 1 * (frame[f"p_{name}"] > 0.5))
        frame.insert(0, f"p_not_{name}", 1 - frame[f"p_{name}"])
        frame.insert(0, f"{name}_loss", (frame[name] - frame[f"p_{name}"]).abs())
    assert inputs(frame) == COLUMNS
    frame = frame.assign(**{f"cnn_{name}": frame[f"p_{name}"] ** 2 for name in DEFECTS})
    with pytest.raises(sc.InputError, match="several models"):
        inputs(frame)
    analysis = sc.analyze(frame, sc.Plan(DEFECTS, predictions="auto", free_choices=True))
    assert analysis.choose(predictions="cnn").certificate(0.2)["inputs"][0] == "cnn_dent"


def test_a_list_follows_the_labels_unless_its_names_say_otherwise():
    frame = defects().rename(columns={"p_dent": "a", "p_rust": "b"})
    assert inputs(frame, predictions=["b", "a", "p_crack"]) == ["b", "a", "p_crack"]
    assert inputs(frame, predictions={"Crack": "p_crack", "rust": "b", "dent": "a"})[0] == "a"
    for asked, message in [
        ("auto", "None is named for 'dent', 'rust'"),
        (["p_crack", "a", "b"], "not clear in what order"),
        (["a", "b"], "3 labels and 2 columns"),
        ({"dent": "a", "rust": "b"}, "one column for each of the labels"),
    ]:
        with pytest.raises(sc.InputError, match=message):
            inputs(frame, predictions=asked)


@pytest.mark.parametrize(
    ("labels", "form"),
    [
        (["C", "C++", "C#"], "p_{}"),
        (["E11.9", "E11.65", "E11"], "p{}"),
        (["y1", "y2", "y3"], "m1_p{}"),
    ],
)
def test_a_list_in_another_order_follows_its_names(labels, form):
    outputs = [form.format(label.removeprefix("y")) for label in labels]
    frame = defects().rename(columns=dict(zip(DEFECTS + COLUMNS, labels + outputs, strict=True)))
    assert inputs(frame, labels, outputs[::-1]) == outputs


def test_columns_that_no_name_calls_an_output_are_asked_about():
    frame = defects().rename(columns=dict(zip(DEFECTS, ["y0", "y1", "y2"], strict=True)))
    with pytest.raises(sc.InputError, match="No name says that 'x0', 'x1', 'x2'"):
        inputs(frame, ["y0", "y1", "y2"], logits=True)
    for names in (["margin", "income"], ["logit_xgb", "logit_rf"]):
        two = defects()[["dent", "x0", "x1"]].set_axis(["y", *names], axis=1)
        with pytest.raises(sc.InputError, match="not clear which"):
            supplied(two, logits=True)


def test_fractions_in_place_of_percentages_and_large_logits_are_warned_of():
    frame = defects()
    percentages = frame.assign(**{name: 100 * frame[name] for name in COLUMNS})
    analysis = reopened(sc.analyze(percentages, sc.Plan(DEFECTS, predictions="auto")), rows=False)
    with pytest.warns(UserWarning, match="If they are fractions, multiply them by 100"):
        analysis.predict(frame.head(5), 0.1)
    classes = samples.probabilities()
    for shift in (0, 300):
        logits = classes.assign(**{name: np.log(classes[name]) - shift for name in samples.ANIMALS})
        assert ("double precision" in supplied(logits, logits=True).notes[0]) == bool(shift)


def test_a_stray_word_among_the_probabilities_is_named():
    frame = defects().astype({"p_rust": "str"})
    frame.loc[6, "p_rust"] = "about 0.4"
    with pytest.raises(sc.InputError, match=r"'p_rust' must hold numbers, but row 7 holds 'about"):
        inputs(frame)


def test_a_matrix_of_labels_is_read_beside_its_probabilities():
    frame, files = defects(), [io.BytesIO(), io.BytesIO()]
    for file, columns in zip(files, (COLUMNS, DEFECTS), strict=True):
        np.save(file, frame[columns].to_numpy())
        file.seek(0)
    table = sc.read_table(files[0], labels=files[1]).frame
    assert list(table) == [f"{kind}_{at}" for kind in ("prob", "label") for at in range(3)]
    np.testing.assert_array_equal(table, frame[COLUMNS + DEFECTS])


def as_logits(frame, columns):
    shift = np.random.default_rng(1).normal(0, 20, (len(frame), 1))
    return frame.assign(
        **dict(zip(columns, (np.log(frame[columns]) + shift).T.values, strict=True))
    )


def two_classes():
    return defects().rename(columns={"dent": "y", "p_dent": "out"})[["y", "out"]]


@pytest.mark.parametrize("name", ["logit_{}", "{}", "score ({})"])
@pytest.mark.parametrize("goal", ["coverage", "answer"])
def test_logits_of_classes_give_the_sets_of_their_probabilities(name, goal):
    frame = samples.probabilities(800, name=name)
    logits = as_logits(frame, list(frame)[:3]).iloc[:, ::-1].assign(age=np.arange(800) / 7)
    with pytest.raises(sc.InputError):
        supplied(logits, goal=goal)
    found = reopened(supplied(logits, logits=True, goal=goal)).predict(logits, 0.2)
    assert found.equals(supplied(frame, goal=goal).predict(frame, 0.2))


@pytest.mark.parametrize("labels", ["y", DEFECTS])
def test_a_logit_that_stands_alone_takes_a_sigmoid(labels):
    frame = two_classes() if labels == "y" else defects()
    columns = ["out"] if labels == "y" else COLUMNS
    logits = frame.assign(**{name: logit(frame[name]) for name in columns})
    plain, found = (
        sc.analyze(own, sc.Plan(labels, predictions="auto", logits=own is logits))
        for own in (frame, logits)
    )
    assert found.predict(logits, 0.2).equals(plain.predict(frame, 0.2))
    assert "as the logit of" in " ".join(found.notes)
    endless = quietly(found, logits.head(1).assign(**{columns[0]: np.inf}), 0.2)
    assert endless["set_size"].item() == max(len(columns), 2)


def test_logits_are_never_assumed_and_are_doubted_where_they_look_like_probabilities():
    frame = two_classes()
    with pytest.raises(sc.InputError, match="logits=True"):
        supplied(frame.assign(out=logit(frame["out"])), "out")
    assert "do not call them logits" in supplied(frame, {1: "out"}, logits=True).notes[0]
    for plan in (sc.Plan("y", logits=True), sc.Plan("out", predictions="y", task="regression")):
        with pytest.raises(sc.InputError, match="logits says that your own predictions"):
            sc.analyze(frame, sc.Plan(**(vars(plan) | {"logits": True})))


def test_a_plain_table_suggests_no_labels():
    frame = pd.DataFrame({"smoker": [0, 1], "male": [1, 0], "score": [0.2, 0.4], "p_male": 0.5})
    assert evident_labels(frame) == []
