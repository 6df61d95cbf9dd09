"""The list of choices, switching among them, and an α for each group."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simconf_core as sc
from simconf_core.analysis import state_of, with_choice
from simconf_core.export.batches import own_batches
from simconf_core.export.report import report
from simconf_core.models.predictors.linear import Linear
from tests import samples
from tests.samples import holds, quietly, reopened, supplied, trained

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EACH = {"cat": 0.05, "dog": 0.2, "fox": 0.15}


def two_models(rows=1200, seed=0):
    frame = samples.regression(rows, seed)
    return frame.assign(pred_good=2 * frame["x"], pred_poor=frame["x"])


def stacked():
    frame = two_models().assign(id=range(1200))
    return frame.melt(["id", "x", "group", "y"], None, "model", "prediction")


def every_choice(analysis):
    return [with_choice(analysis, own) for own in state_of(analysis).choices.value.entries]


@pytest.fixture(scope="module")
def animals():
    return trained(
        samples.classification(4000), score="lac", split=(300, 3000, 700), free_choices=True
    )


def test_the_list_has_each_grouping_and_goal_and_its_shares_add_up_to_delta(animals):
    listed = animals.choices()
    assert list(listed[["goal", "positive", "by"]].itertuples(index=False, name=None)) == [
        *(("coverage", None, by) for by in (None, "y", sc.PREDICTION, "x", "z", "group")),
        *(("answer", None, by) for by in (None, sc.PREDICTION)),
        *(("flag", label, None) for label in samples.ANIMALS),
    ]
    assert listed["delta"].sum() == pytest.approx(0.05)
    assert listed["delta"][0] == pytest.approx(0.04)
    assert listed["chosen"].tolist() == [True] + [False] * 10


@pytest.mark.slow
def test_a_choice_is_the_plain_analysis_at_its_share_with_no_fit_and_no_attempt(
    animals, monkeypatch
):
    frame, new = samples.classification(4000), samples.classification(200, seed=1)
    with monkeypatch.context() as patched:
        patched.delattr(Linear, "fit")
        choices = every_choice(animals)
    for chosen, delta in zip(choices, animals.choices()["delta"], strict=True):
        facts = chosen.certificate(0.2)
        assert (facts["confidence"], facts["attempts"]) == (0.95, 1)
        assert "one of 11 choices" in facts["choice"]["why_free"] in facts["scope"]
        if chosen.plan.by not in ("x", "z"):
            alone = sc.analyze(frame, replace(chosen.plan, delta=delta, free_choices=False))
            pd.testing.assert_frame_equal(chosen.predict(new, 0.2), alone.predict(new, 0.2))
            pd.testing.assert_frame_equal(chosen.curve(), alone.curve())


@pytest.mark.slow
@pytest.mark.parametrize("rows", [True, False])
def test_every_choice_survives_a_save(animals, rows):
    new = samples.classification(100, seed=1)
    for chosen in every_choice(animals):
        loaded = reopened(chosen, rows=rows)
        pd.testing.assert_frame_equal(loaded.predict(new, 0.2), chosen.predict(new, 0.2))
        assert loaded.certificate(0.2)["guarantee"] == chosen.certificate(0.2)["guarantee"]
        assert loaded.check(new, 0.2).coverage == chosen.check(new, 0.2).coverage
        if rows:
            back = loaded.choose(goal="coverage", by=None)
            assert back.certificate(0.2) == animals.certificate(0.2)
    if not rows:
        with pytest.raises(sc.InputError, match="saved without its rows"):
            loaded.choose(goal="coverage")


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_the_calibration_rows_change_neither_the_list_nor_its_bins(seed):
    def listing(frame):
        analysis = supplied(frame, "pred_good", split="part", free_choices=True, band="dkw")
        groups = [state_of(own).setup.groups for own in every_choice(analysis)]
        return analysis.choices().to_dict(), [(own.edges, own.names) for own in groups]

    frame = two_models(600).assign(part=["calibration", "test"] * 300, steady=1.0)
    other = two_models(600, seed + 1).assign(part=frame["part"], steady=np.arange(600) % 3)
    other[["x", "pred_good", "pred_poor"]] *= 5
    changed = frame.where(frame["part"] == "test", other)
    assert not changed.equals(frame)
    assert listing(changed) == listing(frame)


def test_values_that_only_calibration_rows_have_form_one_group():
    frame = two_models().assign(part=["calibration", "test"] * 600)
    frame.loc[:600:2, "group"] = np.resize(["c", "d"], 301)
    chosen = supplied(frame, split="part", free_choices=True).choose(by="group")
    groups = {own["group"]: own for own in chosen.certificate(0.2)["groups"]}
    assert (list(groups), groups["(other)"]["n"]) == (["a", "b", "(other)"], 301)
    width = quietly(chosen, frame.head(1).assign(group="never seen"), 0.2)["set_size"][0]
    assert width == pytest.approx(2 * groups["(other)"]["cutoff"])


def test_with_no_rows_but_calibration_rows_there_are_no_bins():
    analysis = supplied(two_models(), "pred_good", split=(0, 1, 0), free_choices=True)
    assert sc.PREDICTION not in set(analysis.choices()["by"])
    assert len(analysis.choose(by="group").certificate(0.1)["groups"]) == 2
    with pytest.raises(sc.InputError, match="rows that do not calibrate"):
        analysis.choose(by="x")


@pytest.mark.parametrize("frame", [two_models(), stacked()], ids=["columns", "stacked"])
def test_each_model_of_the_table_is_a_choice_under_its_own_name(frame):
    analysis = supplied(frame, free_choices=True)
    assert list(analysis.choices()["predictions"].unique()) == ["pred_good", "pred_poor"]
    poor = reopened(analysis).choose(predictions="pred_poor")
    rows = poor.rows("test")
    sets = poor.predict(rows, 0.1)
    np.testing.assert_allclose((sets["lower"] + sets["upper"]) / 2, rows["x"], atol=1e-9)
    assert poor.certificate(0.1)["mean_size"] > analysis.certificate(0.1)["mean_size"]
    assert poor.certificate(0.1)["confidence"] == 0.95


def test_later_rows_are_free_to_choose_without_being_asked():
    frame = two_models().assign(day=np.arange(1200) // 20)
    analysis = supplied(frame[:1000], "pred_good", time="day")
    alone = supplied(frame[:1000], "pred_good", time="day", by="group")
    pd.testing.assert_frame_equal(analysis.choose(by="group").curve(), alone.curve())
    assert set(analysis.choices()["goal"]) == {"coverage"}
    later = analysis.choose(by=sc.PREDICTION).update(frame[1000:1020])
    replayed = analysis.update(frame[1000:1020]).choose(by=sc.PREDICTION)
    pd.testing.assert_frame_equal(later.curve(), replayed.curve())


def test_a_number_can_be_answered_if_the_plan_has_a_tolerance():
    frame = samples.predictions(2000)[["y", "pred", "sd"]]
    assert "answer" not in set(supplied(frame, free_choices=True).choices()["goal"])
    answers = supplied(frame, free_choices=True, tolerance=2).choose(goal="answer")
    assert "right to within 2" in answers.certificate(0.2)["guarantee"]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"by": "nothing"}, "not on the list"),
        ({"goal": "flag", "positive": "cow"}, "No class is 'cow'"),
        ({"goal": "flag", "positive": "cat", "by": "group"}, "Leave by out"),
        ({"goal": "answer", "by": "y"}, "not on the list"),
        ({"predictions": "other"}, "one model"),
        ({"score": "aps"}, "fixed by the plan"),
    ],
)
def test_what_is_not_on_the_list_is_refused(animals, asked, words):
    with pytest.raises(sc.InputError, match=words):
        animals.choose(**asked)


def test_a_plan_without_the_list_keeps_all_of_delta_and_says_what_a_choice_costs():
    analysis = supplied(samples.probabilities())
    assert analysis.choices()["delta"].tolist() == [0.05]
    with pytest.raises(sc.InputError, match="new attempt"):
        analysis.choose(by="y")


def test_another_seed_is_still_another_attempt(animals):
    chosen, frame = animals.choose(by="y"), samples.classification(4000)
    again = sc.analyze(frame, replace(animals.plan, seed=1), earlier=chosen.attempts)
    assert again.choose(goal="answer").certificate(0.1)["confidence"] == pytest.approx(0.9)


def test_each_class_is_cut_at_its_own_alpha(animals):
    by_class, new = animals.choose(by="y"), samples.classification(4000, seed=1)
    sets, facts = by_class.predict(new, EACH), by_class.certificate(EACH)
    for group, (label, alpha) in zip(facts["groups"], EACH.items(), strict=True):
        truth = [label] * len(new)
        assert (holds(sets, truth) == holds(by_class.predict(new, alpha), truth)).all()
        assert group["coverage_lower"] == pytest.approx(1 - alpha, abs=0.01)
    assert facts["coverage_lower"] == min(group["coverage_lower"] for group in facts["groups"])
    assert "0.05 for &#x27;cat&#x27;" in report(by_class, EACH)
    assert set(own_batches(by_class)["test"].table(EACH)["alpha"].to_pylist()) == {0.2}
    assert reopened(by_class, alpha=EACH).alpha == EACH


def test_the_alarm_holds_each_group_to_its_own_alpha():
    by_group, new = (
        supplied(samples.predictions(6000), "pred", by="group"),
        samples.predictions(3000, 1),
    )
    grown = new["pred"] + (new["y"] - new["pred"]) * np.where(new["group"] == "a", 1.5, 1)
    spoilt = new.assign(y=grown)
    assert not by_group.check(new, {"a": 0.05, "b": 0.4}).alarm
    assert by_group.check(spoilt, {"a": 0.05, "b": 0.4}).alarm
    history = by_group.check(spoilt, {"a": 0.05, "b": 0.4}).history
    bounds = history.groupby("measure", sort=False)["bound"].first()
    assert bounds.tolist() == pytest.approx([0.6, 0.95, 0.6], abs=0.005)


@pytest.mark.parametrize(
    ("by", "alpha", "words"),
    [
        (None, EACH, "needs groups"),
        ("y", {"cat": 0.1}, "no alpha for 'dog', 'fox'"),
        ("y", EACH | {"cow": 0.1}, "no group 'cow'"),
        ("y", EACH | {"cat": 0.9}, "0.9"),
    ],
)
def test_a_wrong_alpha_for_each_group_is_refused(animals, by, alpha, words):
    with pytest.raises(sc.InputError, match=words):
        animals.choose(by=by).certificate(alpha)


@pytest.mark.slow
def test_on_telco_the_list_costs_little(real_data):
    frame, ratios = sc.read_table(real_data / "Telco-Customer-Churn.csv").frame, []
    for seed in range(10):
        plan = sc.Plan("Churn", model="linear", score="lac", seed=seed)
        free = sc.analyze(frame, replace(plan, free_choices=True))
        alone = (sc.analyze(frame, replace(plan, by=by)) for by in (None, "Churn"))
        curves = (a.curve().set_index("alpha") for a in (free, free.choose(by="Churn"), *alone))
        sizes = [curve.loc[0.1, "mean_size"] for curve in curves]
        ratios.append(np.divide(sizes[:2], sizes[2:]))
    assert (np.mean(ratios, axis=0) <= [1.01, 1.04]).all()


@pytest.mark.parametrize(
    "change", [{"pred_poor": lambda f: 3 * f["x"]}, {"side": lambda f: f["x"] > 0}]
)
def test_another_model_or_column_in_the_table_is_another_attempt(change):
    first = supplied(two_models(), "pred_good", free_choices=True)
    assert len(sc.analyze(two_models(), first.plan, earlier=first.attempts).attempts) == 1
    second = sc.analyze(two_models().assign(**change), first.plan, earlier=first.attempts)
    assert second.certificate(0.1)["confidence"] == pytest.approx(0.9)


@pytest.mark.parametrize("free", [False, True])
def test_a_plan_may_itself_group_by_the_prediction(free):
    plan = sc.Plan("y", predictions="pred_good", by=sc.PREDICTION, free_choices=free)
    seen = sc.preview(two_models(), plan)
    facts = reopened(sc.analyze(two_models(), plan, previews=[seen])).certificate(0.1)
    assert (len(facts["groups"]), facts["confidence"]) == (5, 0.95)


@pytest.mark.parametrize("unit", [None, "shop"])
def test_models_share_one_split_though_each_lacks_some_rows(unit):
    frame = two_models().assign(shop=np.arange(1200) // 2)
    frame.loc[:40, "pred_good"] = frame.loc[30:90, "pred_poor"] = np.nan
    good = supplied(frame, "pred_good", free_choices=True, unit=unit)
    poor = good.choose(predictions="pred_poor")
    for part in ("calibration", "test"):
        first, second = (own.rows(part).index for own in (good, poor))
        assert first[first > 90].equals(second[second > 90])
        assert second.min() < 30
    assert poor.choose(predictions="pred_good").certificate(0.1) == good.certificate(0.1)


def test_a_model_with_no_spread_gives_sets_but_no_answers():
    frame = samples.predictions(2000)[["y", "pred", "sd"]].assign(pred_b=lambda f: f["pred"] / 2)
    columns = {"prediction": "pred", "spread": "sd"}
    answers = supplied(frame, columns, goal="answer", tolerance=2, free_choices=True)
    sets = answers.choose(predictions="pred_b", goal="coverage")
    assert sets.rows("calibration").index.equals(answers.rows("calibration").index)
    with pytest.raises(sc.InputError, match="Supply a spread"):
        sets.choose(goal="answer")


def test_columns_that_differ_only_in_case_are_not_confused():
    analysis = supplied(two_models().assign(Group="one"), "pred_good", free_choices=True)
    assert analysis.coverage_by("Group", 0.1)["group"].tolist() == ["one"]
    for by in ("Group", "", np.array(["x", "group"])):
        with pytest.raises(sc.InputError):
            analysis.choose(by=by)
    assert analysis.choose(by="X").plan.by == "x"


def test_a_group_that_gets_the_full_set_is_not_called_certified():
    frame = two_models().assign(size=["small"] * 20 + ["big"] * 1180)
    analysis = supplied(frame, "pred_good", by="size", bounds=(-99, 99))
    sentence = analysis.certificate({"big": 0.1, "small": 0.05})["guarantee"]
    assert "100" not in sentence
    assert "'small' hold all values within the bounds" in sentence
    with pytest.raises(sc.InputError, match="twice"):
        analysis.certificate({"big": 0.1, "BIG": 0.4, "small": 0.1})


def test_no_share_is_too_small_to_certify():
    columns = {f"c{at}": np.arange(1200) % 3 for at in range(150)}
    frame = pd.concat([two_models(), pd.DataFrame(columns)], axis=1)
    analysis = supplied(frame, "pred_good", free_choices=True, delta=0.001)
    least = analysis.choices().sort_values("delta").iloc[0]
    chosen = analysis.choose(predictions=least["predictions"], by=least["by"])
    assert chosen.certificate(0.3)["confidence"] == 0.999
