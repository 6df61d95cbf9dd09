"""Sets for rows with several labels, against a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import recall_score

import simconf_core as sc
from tests.samples import DEFECTS, defects, quietly, reopened

SAMPLES, LEAST_HELD = 500, 459
COLUMNS = [f"p_{name}" for name in DEFECTS]
GOALS = ("coverage", "recall")


def analysed(frame=None, predictions="auto", **plan):
    frame = defects() if frame is None else frame
    return sc.analyze(frame, sc.Plan(DEFECTS, predictions=predictions, **plan))


def indicators(sets):
    return np.array([[name in own for name in DEFECTS] for own in sets["prediction_set"]])


def measure(goal, truth, inside):
    """By scikit-learn, for recall."""
    truth = np.asarray(truth)
    if goal == "coverage":
        return (inside >= truth).all(axis=1).mean()
    has_any = truth.any(axis=1)
    return recall_score(truth[has_any], inside[has_any], average="samples")


def true_curve(goal, population, thresholds):
    truth, scores = population[DEFECTS].to_numpy() == 1, 1 - population[COLUMNS].to_numpy()
    if goal == "coverage":
        worst = np.sort(np.where(truth, scores, -np.inf).max(axis=1))
        return np.searchsorted(worst, thresholds, side="right") / len(worst)
    shares = (truth / truth.sum(axis=1, keepdims=True).clip(1))[truth]
    order = np.argsort(scores[truth])
    reached = np.append(0, shares[order].cumsum()) / shares.sum()
    return reached[np.searchsorted(scores[truth][order], thresholds, side="right")]


@pytest.mark.slow
@pytest.mark.parametrize("kinds_of_row", [20_000, 12], ids=["distinct", "tied"])
@pytest.mark.parametrize("goal", GOALS)
def test_it_holds_at_every_alpha_and_bounds_for_one_alpha_do_not(goal, kinds_of_row):
    population, held, alone = defects(kinds_of_row, 4)[DEFECTS + COLUMNS], 0, 0
    for seed in range(SAMPLES):
        frame = population.sample(300, replace=True, random_state=seed, ignore_index=True)
        analysis = analysed(frame, COLUMNS, goal=goal, split=(0, 1.0, 0))
        curve, usual = analysis.curve(), analysis.baselines().query("method == 'split'")
        truth = true_curve(goal, population, curve["threshold"])
        held += (truth >= curve["coverage_lower"] - 1e-12).all()
        alone += (true_curve(goal, population, usual["threshold"]) >= 1 - usual["alpha"]).all()
    print(f"held in {held}, and split conformal in {alone}")
    assert held >= LEAST_HELD > alone


def test_equal_rows_draw_their_labels_apart_and_evenly():
    frame = pd.DataFrame([[1, 0, 1, 0.9, 0.5, 0.2]] * 3000, columns=DEFECTS + COLUMNS)
    counts = analysed(frame, goal="recall").scores(frame).round(9).value_counts()
    assert set(counts.index) == {0.1, 0.8}
    assert binomtest(counts[0.1], 3000).pvalue > 0.01
    # Another first row gives the later ones other luck, under the same seed.
    analysis, other = analysed(frame, goal="recall"), frame.assign(rust=1 * (frame.index == 0))
    assert 0.4 < (analysis.scores(frame) == analysis.scores(other)).mean() < 0.6


@pytest.mark.parametrize("by", [None, "group"])
@pytest.mark.parametrize("goal", GOALS)
def test_the_estimates_are_those_of_the_exported_sets(goal, by):
    analysis = analysed(defects(1500), goal=goal, by=by)
    rows, facts = analysis.rows("test"), analysis.certificate(0.2)
    sets = analysis.predict(rows.drop(columns=DEFECTS), 0.2)
    inside, truth = indicators(sets), rows[DEFECTS]
    assert list(sets) == ["prediction_set", "set_size"]
    assert facts["test_coverage"] == pytest.approx(measure(goal, truth, inside))
    assert facts["mean_size"] == pytest.approx(inside.sum(axis=1).mean())
    labels = pd.DataFrame(facts["labels"])
    assert labels["label"].tolist() == DEFECTS
    assert labels["test_rows"].tolist() == truth.sum().tolist()
    np.testing.assert_allclose(labels["test_recall"], recall_score(truth, inside, average=None))
    np.testing.assert_allclose(labels["in_sets"], inside.mean(axis=0))
    own = (rows["group"] == "a").to_numpy()
    expected = pytest.approx(measure(goal, truth[own], inside[own]))
    assert analysis.coverage_by("group", 0.2).set_index("group").at["a", "coverage"] == expected
    assert not by or facts["groups"][0]["test_coverage"] == expected
    held = analysis.review(0.2)["held"]
    assert held.isna().tolist() == ((truth.sum(axis=1) == 0) & (goal == "recall")).tolist()
    assert held.fillna(True).tolist() == (inside >= truth).all(axis=1).tolist()


def test_rows_with_no_label_are_counted_and_give_recall_nothing():
    frame = defects()
    none = int((frame[DEFECTS].sum(axis=1) == 0).sum())
    every, recall = (analysed(frame, goal=goal, split=(0, 1.0, 0)) for goal in GOALS)
    assert f"There is no true label in {none} rows of 600." in every.notes[0]
    assert (every.certificate(0.1)["n"], recall.certificate(0.1)["n"]) == (600, 600 - none)
    assert "hold every true label" in every.certificate(0.1)["guarantee"]
    assert "that has any labels, these sets hold on average" in recall.certificate(0.1)["guarantee"]


def test_the_two_goals_are_free_choices():
    analysis = analysed(free_choices=True)
    assert set(analysis.choices()["goal"]) == set(GOALS)
    chosen = reopened(analysis).choose(goal="recall")
    facts = chosen.certificate(0.2)
    alone = analysed(goal="recall", delta=facts["choice"]["delta"]).certificate(0.2)
    assert (facts["threshold"], facts["attempts"]) == (alone["threshold"], 1)
    assert facts["recall_lower"] == facts["coverage_lower"] >= 0.8


@pytest.mark.parametrize("goal", GOALS)
def test_the_alarm_rings_when_a_label_is_no_longer_predicted(goal):
    analysis, new = analysed(defects(2000), goal=goal), defects(1500, 1)
    result, inside = analysis.check(new, 0.1), indicators(analysis.predict(new, 0.1))
    assert not result.alarm
    assert result.coverage == pytest.approx(measure(goal, new[DEFECTS], inside))
    assert analysis.check(new.assign(p_rust=new["p_rust"] / 10), 0.1).alarm


def test_a_sound_file_that_is_sorted_by_its_drawn_scores_rings_no_alarm():
    analysis, new = analysed(defects(4000), goal="recall"), defects(3000, 1)
    result = analysis.check(new.loc[analysis.scores(new).sort_values(ascending=False).index], 0.1)
    assert not result.alarm and "sorted by their scores" in result.message
    assert "sorted" not in analysis.check(new, 0.1).message


@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("predictions", ["auto", None])
def test_it_survives_a_save(predictions, goal, rows):
    frame = defects() if predictions else defects().drop(columns=COLUMNS)
    analysis = analysed(frame, predictions, goal=goal, model="auto" if predictions else "linear")
    opened = reopened(analysis, rows=rows)
    assert opened.plan == analysis.plan
    assert opened.certificate(0.1) == analysis.certificate(0.1)
    assert opened.predict(frame, 0.1).equals(analysis.predict(frame, 0.1))
    assert "No single label is promised. The most missed" in sc.report(opened, 0.1)


@pytest.mark.parametrize("model", ["auto", LogisticRegression()], ids=["auto", "own"])
def test_a_trained_model_comes_close_to_the_true_probabilities(model):
    frame, new = defects(2000), defects(4000, 1)
    analysis = analysed(frame.drop(columns=COLUMNS), None, model=model)
    inside = indicators(analysis.predict(new, 0.1))
    assert analysis.certificate(0.1)["inputs"] == ["x0", "x1", "x2", "group"]
    assert measure("coverage", new[DEFECTS], inside) >= 0.9
    assert inside.sum(axis=1).mean() < 1.15 * analysed(frame).certificate(0.1)["mean_size"]


def test_no_model_learns_from_rows_that_do_not_train():
    frame = defects(300).drop(columns=COLUMNS).assign(part=["train", "calibration", "test"] * 100)
    other, new = frame.copy(), defects(50, 2)
    other.loc[frame["part"] != "train", DEFECTS] = [1, 0, 1]
    first, second = (analysed(own, None, split="part").scores(new) for own in (frame, other))
    assert first.equals(second) and first.nunique() > 10


def test_many_labels_and_one_that_never_occurs_can_be_trained():
    random = np.random.default_rng(0)
    x = random.normal(size=(400, 2))
    truth = x @ random.normal(size=(2, 11)) > np.append(np.linspace(0, 3, 10), 99)
    frame = pd.DataFrame(truth).assign(a=x[:, 0], b=x[:, 1])
    facts = sc.analyze(frame, sc.Plan(list(range(11)), effort="quick")).certificate(0.1)
    assert facts["mean_size"] < 2 * truth.sum(axis=1).mean()
    assert facts["labels"][10] == {"label": "10", "test_rows": 0, "test_recall": None, "in_sets": 0}


def test_a_row_with_no_prediction_gets_every_label_and_an_unlabelled_one_its_set():
    frame = defects().astype(float, errors="ignore")
    frame.loc[:4, DEFECTS] = np.nan
    analysis = analysed(frame)
    assert len(analysis.rows("unlabelled")) == 5
    with pytest.warns(UserWarning, match="set holds every label"):
        sets = analysis.predict(frame.head(2).assign(p_dent=0.0, p_rust=[0, None], p_crack=0), 0.2)
    assert sets["prediction_set"].tolist() == [[], DEFECTS]


def test_labels_may_be_spelt_as_words():
    frame = defects()
    spelt = frame.assign(dent=frame["dent"] == 1, rust=frame["rust"].map({0: "No", 1: " yes"}))
    analysis = reopened(analysed(spelt), rows=False)
    assert quietly(analysis, frame, 0.2).equals(analysed(frame).predict(frame, 0.2))
    assert analysis.check(frame, 0.2).coverage == analysis.check(spelt, 0.2).coverage


@pytest.mark.parametrize(
    ("changes", "plan", "message"),
    [
        ({"rust": [0, 2] * 300}, {}, "in 'rust', row 2 holds '2'"),
        ({"rust": [1, None] * 300}, {}, "'rust' is empty in row 2, where other labels are filled"),
        (dict.fromkeys(DEFECTS, 0), {}, "No row has any of the labels"),
        ({"p_rust": -2.5}, {}, "logits=True"),
        ({}, {"time": "x0"}, "cannot be combined with time"),
        ({}, {"by": "rust"}, "neither they nor the prediction"),
        ({}, {"by": sc.PREDICTION}, "neither they nor the prediction"),
        ({}, {"goal": "flag"}, "this task is 'multilabel'"),
        ({}, {"goal": "answer"}, "this task is 'multilabel'"),
        ({}, {"score": "aps"}, "Choose one of 'lac'"),
        ({}, {"task": "regression"}, "one number or class at a time"),
        ({}, {"side": "upper"}, "one limit for a number"),
        ({}, {"predictions": None, "features": ["x0", "rust"]}, "'rust' cannot also be a feature"),
        ({}, {"predictions": ["p_dent", "p_rust", "crack"]}, "'crack' cannot also be a prediction"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(changes, plan, message):
    with pytest.raises(sc.InputError, match=message):
        analysed(defects().assign(**changes), **plan)


def test_recall_needs_several_labels():
    with pytest.raises(sc.InputError, match="needs a list of yes-or-no columns"):
        sc.analyze(defects(), sc.Plan("dent", goal="recall"))
