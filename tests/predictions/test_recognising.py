"""Tables in the layouts that other tools write, and columns whose names mislead."""

import io

import duckdb
import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.planning import prepare
from simconf_core.predictions.outputs import likely_target, output_notes
from simconf_core.predictions.reading import Unclear
from tests import samples
from tests.predictions.layouts import (
    ASKED,
    FOLDS,
    HIGH,
    LOW,
    P_VALUES,
    READ,
    ROWS,
    SD,
    SHARE,
    WEKA_ALL,
    WEKA_TOP,
    B,
    C,
    F,
    P,
    T,
    Y,
    ends,
)
from tests.samples import ANIMALS, supplied


def table(name):
    return READ[name][0], pd.DataFrame(READ[name][1])


def reading(frame, target="y", asked="auto"):
    return prepare(frame, sc.Plan(target, predictions=asked, band="dkw")).supplied


@pytest.mark.parametrize("name", READ)
def test_a_layout_is_read_and_can_be_asked_for_by_name(name):
    (target, frame), expected = table(name), READ[name][2]
    assert likely_target(frame) == target
    assert reading(frame, target).predictions == expected
    assert reading(frame, target, expected).predictions == expected


@pytest.mark.parametrize("name", ASKED)
def test_doubt_is_a_question_whose_every_answer_works(name):
    columns, message, expected = ASKED[name]
    frame = pd.DataFrame(columns)
    with pytest.raises(Unclear, match=message) as asked:
        reading(frame)
    assert [found.predictions for found in asked.value.readings] == expected
    for answer in expected:
        assert reading(frame, asked=answer).predictions == answer


@pytest.mark.parametrize(
    ("name", "asked"),
    [
        ("nixtla", ["NHITS-lo-90", "NHITS-hi-90"]),
        ("nixtla", ["NHITS", "NHITS-hi-90", "NHITS-lo-90"]),
        ("weka", "prediction"),
        ("weka", ["predicted", "prediction"]),
        ("weka's distribution", ["distribution", "column_6", "column_7"]),
        ("p-values", [f"p-value ({label})" for label in ANIMALS]),
    ],
)
def test_listed_columns_are_read_alike(name, asked):
    target, frame = table(name)
    assert reading(frame, target, asked).predictions == READ[name][2]


def test_columns_that_are_asked_for_are_taken_whatever_they_look_like():
    target, frame = table("a day's range")
    assert reading(frame, target, ["High", "Low"]).predictions == ends("Low", "High")
    target, frame = table("weka")
    found = reading(frame, target, {"2:leave": "prediction"})
    assert found.kind == "binary"
    assert "looks like the probability of the class in 'predicted'" in found.note


TOP_OF_THREE = np.where(T.max(1)[:, None] == T, T, (1 - T.max(1)[:, None]) / 2)


@pytest.mark.parametrize(
    ("target", "columns", "asked", "expected", "shared"),
    [
        ("actual", WEKA_TOP, "auto", np.where(B, P, 1 - P), True),
        ("actual", WEKA_ALL, "auto", T[range(ROWS), C], True),
        (*READ["p-values"][:2], "auto", P_VALUES[range(ROWS), C], False),
        (
            "y",
            ASKED["the top one of three"][0],
            {"predicted": "pred", "confidence": "confidence"},
            TOP_OF_THREE[range(ROWS), C],
            False,
        ),
    ],
    ids=["weka", "distribution", "p-values", "top of three"],
)
def test_scores_survive_a_save_and_sql_agrees(target, columns, asked, expected, shared):
    frame, file = pd.DataFrame(columns), io.BytesIO()
    sc.analyze(frame, sc.Plan(target, predictions=asked, allow_empty=True)).save(file)
    analysis = sc.load(file)
    np.testing.assert_allclose(analysis.scores(frame), 1 - expected, atol=1e-12)
    inputs = frame[list(state_of(analysis).setup.inputs)]
    assert (state_of(analysis).scorer.sets(inputs).shares is not None) == shared
    frame.loc[0, state_of(analysis).setup.inputs[-1]] = None
    sets = samples.quietly(analysis, frame, 0.2)["prediction_set"].tolist()
    database = duckdb.connect()
    database.register("predictions", frame.astype(object).where(frame.notna(), None))
    found = database.sql(sc.to_sql(analysis, 0.2)).df()["prediction_set"]
    assert list(map(list, found)) == sets
    assert len(sets[0]) == len(state_of(analysis).setup.labels) > min(map(len, sets))


def test_p_values_are_not_added_up():
    with pytest.raises(sc.InputError, match=r"are p-values\. Use the score 'lac'"):
        supplied(table("p-values")[1], score="aps")


def test_a_probability_just_over_one_is_rounding_and_a_larger_one_is_shown():
    frame = pd.DataFrame({"y": B, "prob_0": 1 - P, "prob_1": P})
    frame.loc[3, ["prob_0", "prob_1"]] = 0.00001, 1.00001
    assert reading(frame).kind == "classes"
    frame.loc[3, "prob_1"] = 1.00234
    with pytest.raises(sc.InputError, match=r"row 4 holds 1\.00234 in 'prob_1'"):
        reading(frame)


def test_a_few_empty_predictions_are_left_out_and_many_are_refused():
    frame = pd.DataFrame(WEKA_TOP).rename(columns={"actual": "y"})
    frame.loc[:2, "prediction"], frame.loc[3:4, "predicted"] = np.nan, None
    analysis = supplied(frame)
    assert state_of(analysis).setup.used.tolist() == list(range(5, ROWS))
    assert samples.quietly(analysis, frame.head(5), 0.2)["any_label"].all()
    frame.loc[:99, "prediction"] = np.nan
    with pytest.raises(sc.InputError, match="'prediction' are empty in 100 of 400 rows"):
        supplied(frame)


def test_training_rows_and_a_short_table_are_remarked_on():
    frame = pd.DataFrame({"y": Y, "pred": F, "set": np.where(FOLDS, "test", "Train")})
    note = reading(frame).note
    assert f"'set' marks {(FOLDS == 0).sum()} rows as training rows" in note
    assert "split=(0, 1.0, 0)" in note
    analysis = supplied(frame, split=(0, 1.0, 0))
    assert "split=" not in analysis.notes[0]
    assert f"marks {(FOLDS == 0).sum()} calibration rows as training" in " ".join(analysis.warnings)


def test_ranked_guesses_are_not_taken_for_classes():
    frame = samples.probabilities(labels=[1, 2, 3], name="prob_{}")
    assert state_of(supplied(frame)).setup.supplied.kind == "classes"
    shares = frame.iloc[:, :3].to_numpy(copy=True)
    frame.iloc[:, :3] = -np.sort(-shares)
    frame[["pred_1", "pred_2", "pred_3"]] = np.argsort(-shares) + 1
    with pytest.raises(Unclear, match="descend in every row"):
        supplied(frame)


def test_a_prediction_that_is_not_read_and_codes_that_are_read_as_numbers_are_remarked_on():
    frame = samples.predictions().drop(columns="sd")
    assert "'pred' is not read, so point_prediction is the middle" in reading(frame).note
    codes = np.random.default_rng(0).integers(1000, 1080, (2, 2000))
    frame = pd.DataFrame({"y": codes[0], "pred": np.where(codes[1] % 3, *codes)})
    assert "If those are classes" in reading(frame).note


@pytest.mark.parametrize(
    ("name", "named", "unnamed"),
    [
        ("errors", ["'prediction' looks like a model's", "'abs_error' look computed"], []),
        ("a day's range", ["predictions='Pred_Close'"], ["High", "Open"]),
        ("weka", ["'predicted', 'prediction' look like", "'error' looks computed"], ["inst#"]),
        ("nixtla", ["'NHITS', 'NHITS-lo-80'"], ["unique_id"]),
        ("orange", ["'Tree (cat)'"], []),
        ("h2o", ["'predict', 'p0', 'p1' look like"], ["computed"]),
        ("a probability among features", ["'dropout_proba'"], ["rate", "credit_score"]),
    ],
)
def test_training_on_a_models_output_gets_a_note(name, named, unnamed):
    target, frame = table(name)
    notes = " ".join(prepare(frame, sc.Plan(target, band="dkw")).notes).split("Among the")[1]
    assert [words for words in named + unnamed if words in notes] == named


@pytest.mark.parametrize(
    "columns",
    [
        {"casual": F / 4, "registered": Y - F / 4, "y": Y},
        {"High": HIGH, "Low": LOW, "radius error": SD, "model": FOLDS, "y": Y},
        {"sand": T[:, 0], "silt": T[:, 1], "clay": T[:, 2], "score": SHARE, "y": C},
    ],
)
def test_a_plain_table_gets_none(columns):
    frame = pd.DataFrame(columns)
    assert output_notes(frame, sc.Plan("y"), list(frame)[:-1]) == []
    assert likely_target(frame) == "y"
