"""The report's first page says what the analysis does, for every kind of analysis."""

import datetime
import re
from functools import cache
from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import simconf_core as sc
from simconf_core.cli import main
from tests import samples
from tests.analysis.test_units import patients
from tests.samples import holds, reopened, supplied
from tests.views import test_forecasts, test_guarantees

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ALPHA = 0.2
CASES = {
    **test_guarantees.CASES,
    **{f"forecasts: {name}": make for name, make in test_forecasts.CASES.items()},
    "labels": lambda: supplied(samples.probabilities(2000)),
    "two labels": lambda: supplied(samples.probabilities(2000, labels=["no", "yes"])),
    "many labels": lambda: supplied(samples.probabilities(2000, labels=list("abcdefghijkl"))),
    "by class": lambda: supplied(samples.probabilities(2000), by="y"),
    "empty sets": lambda: supplied(samples.probabilities(2000), score="aps", allow_empty=True),
    "no test rows": lambda: supplied(samples.probabilities(400), split=(0, 1.0, 0)),
    "intervals": lambda: supplied(samples.predictions(2000), ("q05", "q95")),
    "too few rows": lambda: supplied(samples.predictions(6), "pred"),
    "density": lambda: sc.analyze(samples.regression()[["x", "y"]], sc.Plan()),
    "scores": lambda: sc.analyze(samples.regression(), sc.Plan(predictions="y")),
    "answers by label": lambda: supplied(
        samples.probabilities(3000), goal="answer", by=sc.PREDICTION
    ),
}


@cache
def made(name):
    return CASES[name]()


def parts(page):
    """The first page and the audit trail."""
    return re.findall("<section.*?</section>", page, re.DOTALL)


def words(html):
    return " ".join(unescape(re.sub("<.*?>", " ", html)).split())


def picture(page):
    """The cells of its lines, without the bars."""
    lines = re.findall("<tr>(<td>.*?)</tr>", parts(page)[0])
    return [list(filter(None, map(words, re.findall("<td>(.*?)</td>", own)))) for own in lines]


def assert_whole(analysis, page):
    first, audit = map(words, parts(page))
    assert analysis.certificate(ALPHA)["guarantee"] in first
    assert re.search("What is promised.*look like.*Who is missed.*What was doubtful", first)
    assert not re.search(r"\.\d{7}|\b(nan|None|inf)\b(?!\.)", f"{first} {audit}")
    assert not re.search(r"\b(lac|aps|dcp|cqr|normalized|δ)\b", first)
    assert "<script" not in page


@pytest.mark.slow
@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_analysis_has_a_first_page(name, rows):
    analysis = reopened(made(name), rows=rows)
    assert_whole(analysis, page := sc.report(analysis, ALPHA))
    if not name.endswith(("no later rows yet", "no test rows")):
        assert "<rect" in parts(page)[0]


@pytest.mark.parametrize("path", sorted(samples.SAVED.glob("*.simconf")), ids=lambda p: p.stem)
def test_every_saved_format_has_a_first_page(path):
    assert_whole(analysis := sc.load(path), page := sc.report(analysis, ALPHA))
    assert "<rect" in parts(page)[0]


@pytest.mark.parametrize("name", ["labels", "by class", "two labels", "empty sets"])
def test_the_picture_of_labels_counts_the_exported_sets(name):
    analysis = made(name)
    sets = analysis.predict(rows := analysis.rows("test"), 0.1)

    def kind(labels):
        several = "both" if name == "two labels" else len(labels)
        few = {0: "Empty", 1: f"Only {''.join(labels)}"}
        return few.get(len(labels), f"Unsure: {several} labels")

    held = pd.Series(holds(sets, rows["y"]), rows.index).groupby(sets["prediction_set"].map(kind))
    expected = [[own, f"{len(of) / len(rows):.1%}", f"{of.mean():.1%}"] for own, of in held]
    assert sorted(picture(sc.report(analysis, 0.1))) == expected


def test_the_picture_of_intervals_has_the_means_of_the_exported_ones():
    analysis = made("intervals")
    rows = analysis.rows("test").sort_values("pred")
    sets, drawn = analysis.predict(rows, ALPHA), picture(sc.report(analysis, ALPHA))
    for (about, ends, share), own in zip(drawn, np.array_split(rows.index, 5), strict=True):
        shown = [*map(float, ends.split(" to ")), float(about.removeprefix("about "))]
        means = [*sets.loc[own, ["lower", "upper"]].mean(), rows.loc[own, "pred"].mean()]
        assert shown == pytest.approx(means, abs=0.011)
        assert share == f"{holds(sets.loc[own], rows.loc[own, 'y']).mean():.1%}"


def test_the_picture_of_flags_counts_the_exported_flags():
    analysis = made("flags")
    flagged = analysis.predict(rows := analysis.rows("test"), ALPHA)["flagged"]
    dog = rows["y"] == "dog"
    cells = [flagged & dog, flagged & ~dog, ~flagged & dog, ~flagged & ~dog]
    page = sc.report(analysis, ALPHA)
    shown = [float(count) for _, count in picture(page)]
    assert shown == pytest.approx([1000 * own.mean() for own in cells], abs=0.51)
    assert not re.search(r"\bsets?\b", words(parts(page)[0]))


def test_no_interval_is_drawn_from_a_few_rows():
    analysis = supplied(samples.predictions(300), "pred", split=(0, 0.97, 0.03))
    assert [line[0] for line in picture(sc.report(analysis, ALPHA))] == [
        "Holds the truth",
        "Misses",
    ]


def test_the_trial_comes_with_the_shares_that_it_fits():
    analysis = made("labels")
    held = holds(analysis.predict(rows := analysis.rows("test"), ALPHA), rows["y"])
    low, high = binomtest(held.sum(), len(held)).proportion_ci()
    first = words(parts(sc.report(analysis, ALPHA))[0])
    assert f"the truth was held for {held.mean():.1%}" in first
    assert f"from {np.floor(100 * low):.0f}% to {np.ceil(100 * high):.0f}%" in first


def test_doubts_and_missed_groups_are_on_the_first_page_even_from_a_saved_file():
    frame = samples.regression(3000).assign(z=np.linspace(0, 1, 3000))
    frame["z"] = frame["z"].sample(frac=1, random_state=0).to_numpy()
    frame.loc[::100, "z"], frame.loc[::20, "x"] = -999, np.nan
    analysis = reopened(samples.trained(frame, score="absolute"))
    first = words(parts(sc.report(analysis, ALPHA))[0])
    assert re.search("Who is missed.*Where 'group' is 'b'.*doubtful.*value -999", first)
    assert "empty in 'x': 5% of the rows" in first
    rowless = words(sc.report(reopened(analysis, rows=False), ALPHA))
    assert "empty in 'x': 5%" in rowless and "not every check" in rowless
    assert "nothing doubtful" in sc.report(made("labels"), ALPHA)


def test_a_warning_leaves_its_settings_to_the_audit_trail():
    frame = samples.predictions(900).assign(day=pd.date_range("2020-01-01", periods=900))
    frame["y"] += np.linspace(0, 30, 900)
    first, audit = map(words, parts(sc.report(supplied(frame, "pred"), ALPHA)))
    assert "trend or drift" in first and "--time" not in first and "--time" in audit


@pytest.mark.parametrize(("name", "side"), [("labels", 1), ("later rows", 1), ("flags", -1)])
def test_thresholds_are_rounded_to_their_safe_side(name, side):
    shown = re.search("<td>Threshold[^<]*</td><td>(.*?)<", sc.report(made(name), ALPHA))[1]
    exact = made(name).certificate(ALPHA)["threshold"]
    assert 0 < side * (float(shown) - exact) < 1e-3 * exact


def test_the_file_is_named_as_text_and_without_its_folder():
    before = datetime.date.today()
    page = sc.report(made("labels"), ALPHA, source="private/<b>.csv", notes=["Dropped <i>."])
    first, audit = map(words, parts(page))
    assert "From <b>.csv, 2,000 rows" in first and "private" not in page
    assert any(f"{day.day} {day:%B %Y}" in first for day in (before, datetime.date.today()))
    assert "Dropped <i>." in audit


def test_the_command_names_the_file_that_it_was_given(tmp_path, capsys):
    data, saved, page, out = (tmp_path / n for n in ("pets.csv", "a.simconf", "r.html", "o.csv"))
    samples.probabilities(900).to_csv(data, sep=";", index=False)
    plan = ["--target", "y", "--predictions", "auto", "--free-choices", "--alpha", "0.2"]
    assert main(["run", str(data), *plan, "--save", str(saved), "--report", str(page)]) == 0
    assert re.search("From pets.csv.*semicolons", page.read_text("utf-8"))
    flags = ["--goal", "flag", "--positive", "dog", "--alpha", "0.2", "--out", str(out)]
    assert main(["choose", str(saved), *flags, "--report", str(page)]) == 0
    assert "From a.simconf" in page.read_text("utf-8")
    assert "Wrote the flags of" in capsys.readouterr().err


def test_the_first_page_names_a_lone_label_and_a_unit_that_fare_badly():
    random = np.random.default_rng(0)
    chance = random.beta(1, 3, 6000)
    truth = np.where(random.random(6000) < chance, "Yes", "No")
    analysis = supplied(pd.DataFrame({"Yes": chance, "No": 1 - chance, "y": truth}), by="y")
    found = analysis.review(ALPHA)
    right = found["held"][found["prediction_set"].map("".join) == "Yes"].mean()
    assert f"only 'Yes' is right just {right:.1%}" in unescape(sc.report(analysis, ALPHA))

    analysis = supplied(patients(60, 0), "pred", unit="patient")
    held = analysis.review(ALPHA)["held"].groupby(analysis.rows("test")["patient"]).mean()
    assert f"was held for {held.min():.1%} of its rows" in sc.report(analysis, ALPHA)
