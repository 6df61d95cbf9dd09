"""The pictures say what `predict` gives, row by row."""

import json
from bisect import bisect_right

import numpy as np
import pandas as pd
import pytest
from scipy.stats import beta

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.bands.alphas import alpha_stops
from simconf_core.views.figures import all_figures
from simconf_core.views.pictures.stops import runs
from tests import samples
from tests.analysis.test_units import patients
from tests.samples import holds, quietly, supplied
from tests.views.reading import at, unpacked

STOPS = alpha_stops((0.001, 0.5))
SOME_STOPS = (0, 49, 99, 199, 400)


def true_at(turns, stop):
    return bisect_right(turns, stop) % 2 == 1


def panel(figures, title):
    return next(own for own in figures["panels"] if own["title"].startswith(title))


def lines(figures, title, stop):
    rows = panel(figures, title)["rows"]
    return [[at(cell, stop) for cell in row if not isinstance(cell, dict)] for row in rows]


def test_runs_hold_sets_that_are_not_nested():
    facts = np.random.default_rng(0).random((20, 30)) < 0.5
    assert [[true_at(runs(own), stop) for stop in range(30)] for own in facts] == facts.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    "plan", [{}, {"by": "y"}, {"by": "side"}, {"allow_empty": True}, {"score": "aps"}], ids=str
)
def test_the_shares_and_accuracies_of_label_sets(plan):
    frame = samples.probabilities(1600, labels=list("abcd")).assign(side=["l", "r"] * 800)
    analysis = supplied(frame, **plan)
    figures, rows = all_figures(state_of(analysis), STOPS, ""), analysis.rows("test")
    for stop in SOME_STOPS:
        sets = quietly(analysis, rows, STOPS[stop])
        sets = sets.assign(right=holds(sets, rows["y"]))
        names = sets["prediction_set"].map(" or ".join)
        sizes = sets["set_size"].map(
            {0: "Empty", 1: "1 label"} | {k: f"{k} labels" for k in (2, 3, 4)}
        )
        for title, kinds in (("How large", sizes), ("Sets of one", names)):
            for name, share, right in lines(figures, title, stop):
                own = sets["right"][kinds == name]
                assert share == f"{len(own) / len(sets):.1%}"
                assert right.split()[0] == (f"{own.mean():.1%}" if len(own) else "–")
        counts = names[sets["set_size"] > 1].value_counts()
        listed = [line[:2] for line in lines(figures, "The commonest", stop) if line[0]]
        assert [counts[name] for name, _ in listed] == counts.head(5).tolist()
        assert [share for _, share in listed] == [f"{n / len(sets):.1%}" for n in counts.head(5)]


def test_a_lone_label_that_is_often_wrong_points_to_the_goal_answer():
    random = np.random.default_rng(0)
    chance = random.beta(1, 3, 6000)
    frame = pd.DataFrame({"Yes": chance, "No": 1 - chance})
    frame["y"] = np.where(random.random(6000) < chance, "Yes", "No")
    figures = all_figures(state_of(supplied(frame)), STOPS, "")
    shown = next(own for own in figures["status"] if true_at(own["runs"], 199))
    assert shown["text"].startswith("A lone 'Yes'")
    assert "Answer or pass on" in shown["advice"]
    parts = panel(figures, "What the sets say")["parts"]
    marked = {own["name"]: "low" in at(own["notes"], 199) for own in parts}
    assert marked == {"Yes": True, "Unsure": False, "No": False}
    frame["y"] = np.where(chance > 0.5, "Yes", "No")
    assert "Answer or pass on" not in json.dumps(all_figures(state_of(supplied(frame)), STOPS, ""))


@pytest.mark.parametrize("plan", [{}, {"by": "y"}, {"allow_empty": True}], ids=str)
def test_two_classes_are_one_bar(plan):
    analysis = supplied(samples.probabilities(1600, labels=["No", "Yes"]), **plan)
    (bar,) = all_figures(state_of(analysis), STOPS, "", rows=False)["panels"]
    rows = analysis.rows("test")
    for stop in SOME_STOPS:
        sets = quietly(analysis, rows, STOPS[stop])["prediction_set"].map("".join)
        names = sets.replace({"NoYes": "Unsure", "": "Empty"})
        shown = {own["name"]: at(own["texts"], stop) for own in bar["parts"]}
        assert shown == {name: f"{(names == name).mean():.1%}" for name in {*shown, *names}}


def test_a_test_coverage_from_few_units_has_an_interval_that_explains_it():
    frame = patients(60, 1)
    tested = supplied(frame, "pred", unit="patient").rows("test")["patient"].unique()
    frame.loc[frame["patient"].isin(tested[:2]), "y"] += 100
    analysis = supplied(frame, "pred", unit="patient")
    figures, curve = all_figures(state_of(analysis), STOPS, ""), analysis.curve()
    count = analysis.certificate(0.3)["units"]["test"]
    stop = int((curve["coverage_lower"] - curve["test_coverage"]).where(STOPS > 0.2).idxmax())
    held = count * curve["test_coverage"][stop]
    low, high = beta.ppf(0.025, held, count - held + 1), beta.ppf(0.975, held + 1, count - held)
    note = at(figures["readouts"][-1]["notes"], stop)
    assert note.startswith(f"likely {low:.0%} to {high:.0%}, from {count} test patients")
    shown = [own["text"] for own in figures["status"] if true_at(own["runs"], stop)]
    assert "no more than chance" in shown[-1]


def test_intervals_that_are_no_better_than_no_model_say_so():
    frame = samples.predictions(2000)
    for prediction, tells_little in ((frame["pred"], False), (-frame["pred"], True)):
        figures = all_figures(state_of(supplied(frame.assign(pred=prediction), "pred")), STOPS, "")
        shown = "".join(own["text"] for own in figures["status"] if true_at(own["runs"], 199))
        assert ("tell little" in shown) == tells_little


@pytest.mark.parametrize("plan", [{}, {"by": "group"}, {"bounds": (-30, 30)}], ids=str)
def test_the_ribbon_has_each_rows_interval_and_misses(plan):
    analysis = supplied(samples.predictions(500), {"prediction": "pred", "spread": "sd"}, **plan)
    ribbon, rows = (
        panel(all_figures(state_of(analysis), STOPS, ""), "Intervals"),
        analysis.rows("test"),
    )
    levels = unpacked(ribbon["ends"]).reshape(2, len(rows), len(STOPS))
    places, values = zip(*ribbon["up"], strict=True)
    height = np.poly1d(np.polyfit(list(map(float, values)), places, 1))
    assert ribbon["truths"] == pytest.approx(height(rows["y"]), abs=0.2)
    for stop in SOME_STOPS:
        sets = quietly(analysis, rows, STOPS[stop])
        ends = height(sets[["lower", "upper"]].to_numpy().T.clip(-1e9, 1e9)).clip(0, 100)
        assert levels[:, :, stop] / 2.55 == pytest.approx(ends, abs=0.4)
        assert [true_at(own, stop) for own in ribbon["held"]] == holds(sets, rows["y"]).tolist()


def test_the_ribbon_runs_over_columns_of_every_kind():
    frame = samples.predictions(400)
    days = pd.Series(pd.date_range("2024-01-01", periods=400, tz="Europe/Paris"))
    frame = frame.assign(
        day=days.mask(days.index % 7 == 0),
        wait=days - days[0],
        nothing=np.nan,
        huge=np.where(days.index % 9, 1e15 + days.index, np.inf),
        name=[f"n{row % 40}" if row % 3 else None for row in range(400)],
        flag=pd.array([True, False, None, True] * 100),
        kind=pd.Categorical(["u", None] * 200, ["u", "unused"]),
    )
    analysis = supplied(frame, "pred")
    figures, rows = all_figures(state_of(analysis), STOPS, ""), analysis.rows("test")
    json.dumps(figures, allow_nan=False)
    axes = {axis["title"]: axis for axis in panel(figures, "Intervals")["across"]}
    assert list(axes) == ["the prediction", *frame]
    places = pd.Series(axes["day"]["places"], rows.index)
    assert places.isna().equals(rows["day"].isna())
    assert places.dropna().is_monotonic_increasing
    for place, text in axes["day"]["marks"]:
        nearest = rows["day"][(places - 10 * place).abs().idxmin()].tz_localize(None)
        assert abs(nearest - pd.Timestamp(text)).days < 7
    assert [text for _, text in axes["group"]["marks"]] == ["a", "b"]
    assert [place > 500 for place in axes["group"]["places"]] == (rows["group"] == "b").tolist()


def test_example_rows_show_their_id_and_the_features_that_matter():
    frame = samples.regression(900).drop(columns="group")
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(900, 6))).add_prefix("noise")
    frame = pd.concat([noise, frame], axis=1).assign(order_id=[f"A{row}" for row in range(900)])
    figures = all_figures(state_of(samples.trained(frame, score="absolute")), STOPS, "")
    assert panel(figures, "Some rows")["headings"][:2] == ("order_id", "x")
    for name, x, *_ in lines(figures, "Some rows", 99):
        assert float(x) == pytest.approx(frame["x"][int(name[1:])], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("make", [samples.predictions, samples.probabilities])
@pytest.mark.parametrize("split", [(0, 30, 1), (0, 30, 0), (0, 1, 3)])
def test_a_handful_of_rows_can_be_drawn(make, split):
    analysis = supplied(make(60), "pred" if make is samples.predictions else "auto", split=split)
    assert "Some rows" in sc.explorer(analysis, rows=True)
    assert "Some rows" not in sc.explorer(analysis)


def test_the_page_holds_no_rows_unless_asked():
    frame = samples.predictions(900).assign(name=[f"secret-{row}" for row in range(900)])
    frame["part"] = ["calibration", "test"] * 450
    frame.loc[:1, "group"] = "O'secret"
    frame.loc[2:3, "group"] = "secret"
    frame.loc[5, ["y", "pred"]] = 9e9
    analysis = supplied(frame, "pred", by="group", split="part")
    assert "secret-" in sc.explorer(analysis, rows=True)
    assert "'secret'" in sc.explorer(analysis, rows=True)
    page = sc.explorer(analysis)
    assert "secret" not in page
    assert "Too few calibration rows in (hidden), (hidden)" in page
    (ribbon,) = all_figures(state_of(analysis), STOPS, "", rows=False)["panels"]
    assert "truths" not in ribbon
    assert len(ribbon["across"][0]["places"]) <= 45

    labelled = samples.probabilities(900, labels=["cat", "dog"]).assign(
        secret=0.0, part=frame["part"]
    )
    labelled.loc[1] = [0.0, 0.0, "secret", 1.0, "test"]
    analysis = supplied(labelled, split="part")
    assert "secret" in sc.explorer(analysis, rows=True)
    assert '"secret"' not in sc.explorer(analysis)
    density = sc.analyze(frame[["sd"]], sc.Plan(task="density"))
    assert all_figures(state_of(density), STOPS, "", rows=False)["panels"] == []
