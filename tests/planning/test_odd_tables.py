"""Faults that users of conformal libraries have met, and frames of every shape and type."""

import datetime
import decimal
import io
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import simconf_core as sc
from tests import samples
from tests.samples import ANIMALS, holds, probabilities, quietly, supplied, trained


@pytest.mark.parametrize(
    "labels",
    [["b", "a", "None"], [5, 7, -2], [1.0, 2.0, 3.0], [False, True, True], ["007", "7", "07"]],
    ids=str,
)
def test_labels_come_back_as_they_went_in(labels):
    frame = samples.classification()
    frame["y"] = frame["y"].map(dict(zip(ANIMALS, labels, strict=True)))
    sets = trained(frame, score="lac").predict(frame, 0.2)
    assert holds(sets, frame["y"]).mean() > 0.8
    assert sets["set_size"].mean() < 0.75 * len(set(labels))
    found = {label for own in sets["prediction_set"] for label in own}
    assert found == set(labels)
    assert {isinstance(label, bool) for label in found} == {isinstance(labels[0], bool)}


def test_spellings_of_one_label_are_merged_with_a_note():
    frame = probabilities()
    messy = frame.assign(y=frame["y"].where(frame.index % 5 > 0, " " + frame["y"].str.upper()))
    analysis = supplied(messy)
    pd.testing.assert_frame_equal(analysis.curve(), supplied(frame).curve())
    assert any("'cat', ' CAT'" in note for note in analysis.notes)


def with_rare_class(part, rows):
    frame = samples.classification(600).assign(part=["train", "calibration", "test"] * 200)
    frame.loc[frame.index[frame["part"] == part][:rows], "y"] = "emu"
    return frame


@pytest.mark.parametrize("score", ["lac", "aps", "raps"])
def test_a_class_absent_from_training_enters_with_any_label(score):
    frame = with_rare_class("calibration", 20)
    analysis = trained(frame, split="part", score=score)
    assert any("'emu' is not in the training rows" in note for note in analysis.warnings)
    wide, narrow = (quietly(analysis, frame, alpha) for alpha in (0.1, 0.4))
    assert wide["any_label"].all() and (wide["set_size"] == 4).all()
    assert not narrow["any_label"].any() and not holds(narrow, ["emu"] * 600).any()
    unheard_of = analysis.scores(frame.assign(y="yak"))
    assert (unheard_of == analysis.certificate(0.1)["threshold"]).all()


def test_a_class_absent_from_calibration_is_named_and_kept_when_certified_by_class():
    frame = with_rare_class("train", 5)
    notes = trained(frame, split="part", score="lac").warnings
    assert any("'emu' is not in the calibration rows" in note for note in notes)
    with pytest.warns(UserWarning, match=r"'emu' \(0\)"):
        sets = trained(frame, split="part", score="lac", by="y").predict(frame, 0.3)
    assert holds(sets, ["emu"] * 600).all()


@pytest.mark.parametrize("score", ["lac", "aps", "raps"])
def test_probabilities_of_exactly_one_and_zero(score):
    frame = probabilities(2000)
    frame[ANIMALS] = np.eye(3)[frame[ANIMALS].to_numpy().argmax(axis=1)]
    assert 0.2 < (frame[ANIMALS].idxmax(axis=1) != frame["y"]).mean() < 0.3
    analysis = supplied(frame, score=score)
    assert set(analysis.predict(frame, 0.1)["set_size"]) == {3}
    assert set(analysis.predict(frame, 0.4)["set_size"]) == {1}


def spoilt(frame, column, value):
    return frame.assign(**{column: frame[column].where(frame.index != 6, value)})


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(
    ("frame", "column", "options"),
    [
        (probabilities(), "dog", {"predictions": "auto"}),
        (samples.predictions(), "q95", {"predictions": "auto"}),
        (samples.predictions(), "sd", {"predictions": "auto", "score": "normalized"}),
        (samples.predictions(), "sd", {"predictions": "sd", "score": "given"}),
    ],
)
def test_a_prediction_that_is_not_finite_is_refused_or_gets_everything(
    frame, column, options, value
):
    bad = spoilt(frame, column, value)
    if np.isnan(value):
        analysis = supplied(bad, **options)
        assert "The prediction is empty in 1 row" in " ".join(analysis.notes)
        assert 6 not in analysis.rows("calibration").index.union(analysis.rows("test").index)
    else:
        with pytest.raises(sc.InputError, match=f"'{column}' must be finite numbers, but row 7"):
            supplied(bad, **options)
    with pytest.warns(UserWarning, match="No usable prediction in 1 row"):
        row = supplied(frame, **options).predict(bad, 0.5).loc[6]
    assert row.get("inside") or row["set_size"] == (3 if column == "dog" else np.inf)


def test_rows_with_no_target_are_set_aside():
    analysis = trained(spoilt(samples.regression(), "y", np.nan), score="absolute")
    assert analysis.rows("unlabelled").index.tolist() == [6]
    assert "empty in 1 row" in analysis.notes[0]
    assert analysis.scores(analysis.rows("unlabelled")).isna().all()


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (spoilt(samples.regression(), "y", np.inf), {}, "must be finite.*row 7 holds 'inf'"),
        (spoilt(samples.regression().astype("str"), "y", "n.a."), {}, "row 7 holds 'n.a.'"),
        (samples.regression().assign(y="cat"), {}, "a single class"),
        (samples.regression().assign(y=2.5), {}, "constant at 2.5"),
        (samples.regression().assign(y=np.nan), {}, "empty in every row"),
        (samples.regression().assign(y=pd.to_timedelta(range(400), "h")), {}, "durations"),
        (samples.regression(2), {}, "Add rows"),
        (samples.regression(0), {}, "table is empty"),
        (samples.regression()[["y"]], {}, "no features"),
        (samples.regression()[["x", "x", "y"]], {}, "More than one column"),
        (samples.regression().to_numpy(), {}, "must be a pandas DataFrame"),
        (samples.regression(), {"features": ["x", "y"]}, "cannot also be a feature"),
        (samples.regression(), {"features": ["X", "X "]}, "could be any of"),
        (samples.regression(), {"split": (300, 300, 0)}, "asks for 600 rows"),
        (samples.regression(), {"split": "group"}, "may hold only"),
        (samples.regression(), {"by": "y"}, "no classes to certify"),
        (samples.regression(), {"task": "regression", "score": "aps"}, "does not suit"),
    ],
)
def test_tables_that_cannot_be_analysed_get_a_reason(frame, options, message):
    with pytest.raises(sc.InputError, match=message):
        trained(frame, **options)


def test_too_few_rows_give_everything_and_say_what_it_takes():
    frame = samples.predictions(60)
    analysis = supplied(frame, split=(0, 30, 30))
    with pytest.warns(UserWarning, match="30 calibration rows cannot certify α = 0.02") as caught:
        sets = analysis.predict(frame, 0.02)
    assert (sets["lower"] == -np.inf).all() and (sets["upper"] == np.inf).all()
    curve = analysis.curve().set_index("alpha")
    assert curve.loc[0.02].tolist() == [np.inf, 1, 1, np.inf, 1]
    assert not curve.isna().any(axis=None)
    assert json.loads(json.dumps(analysis.certificate(0.02), allow_nan=False))["threshold"] == "inf"
    message = str(caught[0].message)
    assert f"certify α from {curve.index[curve['threshold'] < np.inf][0]:g}" in message
    needed = int(message.split("about ")[1].split(".")[0])
    assert sc.make_band(needed).rank(0.02) <= needed
    assert sc.make_band(needed * 3 // 4).rank(0.02) > needed * 3 // 4


def test_new_rows_may_differ_in_order_case_and_categories():
    analysis, new = trained(samples.regression(), score="absolute"), samples.regression(20, seed=1)
    messy = pd.DataFrame({"extra": 1, " GROUP": new["group"].str.upper(), "X": new["x"].map(repr)})
    pd.testing.assert_frame_equal(analysis.predict(messy, 0.1), analysis.predict(new, 0.1))
    unseen = analysis.predict(new.assign(group="c", x=np.nan), 0.1)
    assert np.isfinite(unseen).all(axis=None)
    with pytest.raises(sc.InputError, match="no column 'group'"):
        analysis.predict(new[["x"]], 0.1)
    with pytest.raises(sc.InputError, match="'x' must hold numbers, but row 1 holds 'high'"):
        analysis.predict(new.assign(x="high"), 0.1)
    with pytest.raises(sc.InputError, match="outside alpha_range"):
        analysis.predict(new, 0.7)


def test_one_column_does_not_stand_in_for_two():
    frame = samples.regression().assign(X=lambda frame: frame["x"] ** 2)
    with pytest.raises(sc.InputError, match="no column 'X'"):
        trained(frame, score="absolute").predict(frame.drop(columns="X"), 0.1)


def test_ids_are_left_out_visibly():
    frame = samples.regression().assign(row=range(400), customer=[f"c{k}" for k in range(400)])
    analysis = trained(frame, score="absolute")
    assert analysis.certificate(0.1)["inputs"] == ["x", "group"]
    assert "look like IDs: 'row', 'customer'" in analysis.notes[0]


def test_a_word_that_training_never_met_in_a_column_of_text_counts_as_empty():
    frame = samples.regression(300).assign(
        part=["train", "calibration", "test"] * 100, children=["0", "1", "2", "1"] * 75
    )
    frame.loc[1, "children"] = "3+"
    analysis = trained(frame, split="part", score="absolute")
    scores = analysis.scores(frame.loc[[1, 1]].assign(children=["3+", None]))
    assert scores.iloc[0] == scores.iloc[1] < np.inf


def arrow(values, kind=None):
    values = pa.array(values, kind)
    return pd.array(values, dtype=pd.ArrowDtype(values.type))


TENTHS = [decimal.Decimal(k) / 10 for k in (1, 2, 3)]
ODD_COLUMNS = {
    "category": pd.Categorical([1, 2, None]),
    "sparse": pd.arrays.SparseArray([0.0, 1.0, 2.0]),
    "duration": pd.to_timedelta([1, 2, 3], "h"),
    "period": pd.period_range("2020", periods=3, freq="M"),
    "zoned": pd.date_range("2020", periods=3, tz="Europe/Paris"),
    "date": pd.array([datetime.date(2020, 1, day) for day in (1, 2, 3)], dtype=object),
    "mixed": np.array([1, "a", 2.5], dtype=object),
    "decimal": np.array(TENTHS),
    "past 63 bits": np.array([1, 2**63 + 1, 2**63 + 2], dtype="uint64"),
    "huge": np.array([1e20, 2e20, 3e20]),
    "arrow text": arrow(["a", "b", None]),
    "arrow list": arrow([[1], [2], [3]]),
    "arrow decimal": arrow(TENTHS),
    "arrow dictionary": arrow(["a", "b", "c"], pa.dictionary(pa.int32(), pa.string())),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::DeprecationWarning", "error::FutureWarning")
@pytest.mark.parametrize("name", ODD_COLUMNS)
@pytest.mark.parametrize("use", ["feature", "target"])
def test_columns_of_any_type_work_and_survive_saving(name, use):
    frame = samples.regression(300)
    thirds = np.arange(300) % 3
    if use == "feature":
        frame = frame.assign(odd=ODD_COLUMNS[name][thirds], y=frame["y"] + 50 * thirds)
        analysis, most = trained(frame, score="absolute", by="odd"), 60
    else:
        frame = frame.assign(y=ODD_COLUMNS[name][thirds], x=frame["x"] + 3 * thirds)
        analysis, most = trained(frame, score="lac"), 1.5
    sets = quietly(analysis, frame, 0.4)
    assert sets["set_size"].mean() < most
    analysis.save(file := io.BytesIO())
    pd.testing.assert_frame_equal(quietly(sc.load(file), frame, 0.4), sets, check_exact=True)


@pytest.mark.parametrize(
    "index",
    [[0] * 400, pd.MultiIndex.from_product([["a", "b"], range(200)]), ["a", 1] * 200],
    ids=["repeated", "two levels", "mixed"],
)
def test_sets_keep_the_index(index):
    frame = samples.regression()
    analysis = trained(frame.set_axis(index), score="absolute")
    analysis.save(file := io.BytesIO())
    expected = trained(frame, score="absolute").predict(frame, 0.1).set_axis(index)
    pd.testing.assert_frame_equal(sc.load(file).predict(frame.set_axis(index), 0.1), expected)
    assert analysis.predict(frame.head(0), 0.1).shape == (0, 3)


def test_the_callers_frame_is_neither_changed_nor_followed():
    frame = samples.regression().astype({"group": "category"})
    before = frame.copy(deep=True)
    analysis = trained(frame, score="absolute")
    pd.testing.assert_frame_equal(frame, before)
    frame.loc[:, "y"] = 0.0
    pd.testing.assert_frame_equal(analysis.curve(), trained(before, score="absolute").curve())


def test_a_true_or_false_feature_may_arrive_as_one_or_zero():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"member": random.random(300) < 0.5})
    frame["y"] = 10 * frame["member"] + random.normal(size=300)
    analysis = sc.analyze(frame, sc.Plan("y", model="linear", score="absolute"))
    as_numbers = analysis.predict(frame[["member"]].astype(int), 0.2)
    pd.testing.assert_frame_equal(as_numbers, analysis.predict(frame, 0.2))


def test_an_infinite_feature_in_training_does_not_spoil_the_model():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"x": random.normal(size=600)})
    frame["y"] = 10 * frame["x"] + random.normal(size=600)
    frame.loc[frame["x"].nlargest(6).index, "x"] = np.inf
    analysis = sc.analyze(frame, sc.Plan("y", model="linear", score="absolute"))
    assert analysis.certificate(0.1)["mean_size"] < 5


def test_too_many_rows_times_classes_are_refused_before_any_fit():
    frame = pd.DataFrame({"x": 1.0, "y": np.arange(60_000) % 5000})
    with pytest.raises(sc.InputError, match="250,000,000 rows × classes"):
        sc.analyze(frame, sc.Plan("y", task="classification"))
