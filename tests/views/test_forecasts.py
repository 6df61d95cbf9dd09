"""What is drawn of forecasts is what the core issued, for every kind of forecast."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core import wording
from simconf_core.analysis import state_of
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.guarantees.tracking import Forecasts
from simconf_core.views import forecasts
from simconf_core.views.figures import all_figures
from tests.planning.backtests import named, nixtla, numbered, with_horizon
from tests.samples import reopened
from tests.views.reading import at, unpacked, values_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ALPHA = 0.2
WHOLE = named(nixtla(origins=90))
WHOLE["unique_id"] = "shop " + WHOLE["unique_id"]
TODAY = pd.Timestamp("2024-03-15")
PAST = WHOLE[WHOLE["ds"] <= TODAY]
# As it stands today: the newest forecasts have no truth yet.
OPEN = WHOLE[WHOLE["cutoff"] <= TODAY].assign(y=lambda own: own["y"].where(own["ds"] <= TODAY))
ONE_STEP = PAST[PAST["ds"] - PAST["cutoff"] == pd.Timedelta("1D")].drop(columns="cutoff")


def analysed(frame=PAST, **fields):
    usual = {"predictions": "yhat", "time": "ds", "origin": "cutoff", "series": "unique_id"}
    return sc.analyze(frame, sc.Plan("y", **usual | fields))


def labelled(frame):
    random = np.random.default_rng(0)
    shares = random.dirichlet([0.7] * 3, len(frame))
    classes = np.array(["rain", "snow", "sun"])
    truth = classes[(random.random((len(frame), 1)) > shares.cumsum(axis=1)).sum(axis=1)]
    columns = {f"p_{name}": own for name, own in zip(classes, shares.T, strict=True)}
    return frame.drop(columns="yhat").assign(y=np.where(frame["y"].isna(), None, truth), **columns)


def after_updates(analysis, days, **options):
    for day in pd.date_range(TODAY, periods=days + 1)[1:]:
        analysis = analysis.update(WHOLE[WHOLE["ds"] == day], **options)
    return analysis


TRAINED = {"predictions": None, "features": ["yhat"], "model": "linear", "score": "absolute"}
LABELS = {"predictions": {name: f"p_{name}" for name in ("rain", "snow", "sun")}, "score": "lac"}
CASES = {
    "replay": analysed,
    "open": lambda: analysed(OPEN),
    "updated": lambda: after_updates(analysed(OPEN), 6),
    "by series": lambda: analysed(OPEN, by="unique_id"),
    "quantiles": lambda: analysed(
        OPEN.assign(low=OPEN["yhat"] - 2, high=OPEN["yhat"] + 3), predictions=("low", "high")
    ),
    "trained": lambda: analysed(OPEN, **TRAINED),
    "refitted": lambda: after_updates(analysed(**TRAINED), 6, refit=True),
    "horizon": lambda: analysed(with_horizon("h", OPEN), origin=None, horizon="h"),
    "numbered": lambda: analysed(numbered(OPEN)),
    "no series": lambda: analysed(OPEN[OPEN["unique_id"] == "shop s1"], series=None),
    "series not named": lambda: analysed(series=None),
    "no origin": lambda: analysed(ONE_STEP, origin=None),
    "no test rows": lambda: analysed(split=(0, 1.0, 0)),
    "labels": lambda: analysed(labelled(OPEN), **LABELS),
    "labels by class": lambda: analysed(labelled(OPEN), by="y", **LABELS),
    "scores": lambda: sc.analyze(
        PAST, sc.Plan(predictions="y", time="ds", origin="cutoff", series="unique_id")
    ),
}


@cache
def made(name):
    return CASES[name]()


def figures_of(analysis, rows=True):
    state = state_of(analysis)
    found = all_figures(state, state.guarantee.stops, "", rows)
    return json.loads(json.dumps(found, allow_nan=False)), stop_of(analysis)


def stop_of(analysis):
    return int(state_of(analysis).guarantee.place(ALPHA))


def drawn(analysis, name="shop s1"):
    state = state_of(analysis)
    return forecasts.picked_series(state, name, state.guarantee.stops)


def panel(figures, kind):
    return next((own for own in figures["panels"] if own["kind"] == kind), None)


def assert_ends(picture, rows, stop, expected):
    high, low = unpacked(picture["ends"]).reshape(2, 2, len(picture["places"]), -1)
    found = values_of(100 * (256 * high + low)[:, rows, stop].T / picture["top"], picture["up"])
    edges = values_of([0, 100], picture["up"])
    expected = expected[["lower", "upper"]].to_numpy().clip(*edges)
    assert found == pytest.approx(expected, abs=np.ptp(edges) / 400)


def assert_forecast(analysis, expected):
    (picture, table), stop = drawn(analysis)["panels"], stop_of(analysis)
    texts = list(map(wording.interval, expected["lower"], expected["upper"]))
    assert [at(row[2], stop) for row in table["rows"]] == texts
    assert_ends(picture, range(len(expected)), stop, expected)


def forecast_of(frame, origin):
    return frame[(frame["unique_id"] == "shop s1") & (frame["ds"] > origin)].query(
        "cutoff == @origin"
    )


@pytest.mark.parametrize(
    "name", ["open", "by series", "quantiles", "trained", "horizon", "numbered", "no series"]
)
def test_the_forecast_that_waits_for_its_truth_is_drawn_as_predict_gives_it(name):
    analysis = made(name)
    rows = analysis.rows("unlabelled")
    dates = OPEN[OPEN["unique_id"] == "shop s1"] if name == "no series" else OPEN
    own = (dates["cutoff"] == TODAY) & (dates["unique_id"] == "shop s1")
    assert_forecast(analysis, analysis.predict(rows[own[dates["y"].isna()].to_numpy()], ALPHA))


def test_without_an_origin_the_rows_with_no_truth_are_the_forecast():
    frame = ONE_STEP.assign(y=ONE_STEP["y"].where(ONE_STEP["ds"] < TODAY - pd.Timedelta("2D")))
    analysis, ahead = analysed(frame, origin=None), frame[frame["y"].isna()]
    assert_forecast(analysis, analysis.predict(ahead[ahead["unique_id"] == "shop s1"], ALPHA))
    picture = drawn(analysis)["panels"][0]
    assert picture["step"] == pytest.approx(picture["places"][1] - picture["places"][0], abs=0.02)


def test_the_replay_is_drawn_as_its_test_rows_are_exported():
    analysis, stop = made("replay"), stop_of(made("replay"))
    scored = next(ScoredRows.of_table(state_of(analysis)))
    rows = scored.rows.join(scored.frame(scored.columns(ALPHA, False)))
    origin = TODAY - pd.Timedelta("4D")
    assert_forecast(analysis, forecast_of(rows, origin))
    picture, table = drawn(analysis)["panels"]
    assert table["title"].endswith("made at 2024-03-11")
    assert len(picture["past"]) == 4
    for steps, (title, shown) in enumerate(picture["past"], 1):
        own = rows[(rows["unique_id"] == "shop s1") & (rows["ds"] <= origin)]
        own = own[(own["ds"] - own["cutoff"]).dt.days == steps].tail(len(shown))
        assert f"made {steps} step" in title and len(shown) > 10
        assert_ends(picture, shown, stop, own)
        held = [sum(turn <= stop for turn in picture["held"][row]) % 2 == 1 for row in shown]
        assert held == own["y"].between(own["lower"], own["upper"]).tolist()
    truths = PAST[PAST["unique_id"] == "shop s1"].groupby("ds")["y"].first()
    line = values_of([up for _, up in picture["line"]], picture["up"])
    assert line == pytest.approx(truths.tail(len(line)).to_numpy(), abs=0.05)


@pytest.mark.parametrize("every", [None, "week"])
def test_a_later_pick_needs_no_replay_and_draws_the_same(every, monkeypatch):
    first, analysis = drawn(analysed(update_every=every)), analysed(update_every=every)
    drawn(analysis, "shop s0")
    monkeypatch.setattr(Forecasts, "replay", None)
    assert drawn(analysis) == first


@pytest.mark.parametrize("refit", [False, True])
def test_after_updates_a_forecast_is_drawn_as_it_was_predicted_at_its_origin(refit):
    then = after_updates(analysed(**TRAINED) if refit else analysed(OPEN), 2, refit=refit)
    expected = then.predict(forecast_of(WHOLE, TODAY + pd.Timedelta("2D")), ALPHA)
    assert_forecast(made("refitted" if refit else "updated"), expected)


@pytest.mark.parametrize("name", ["labels", "labels by class"])
def test_sets_of_labels_are_listed_as_predict_gives_them(name):
    analysis, stop = made(name), stop_of(made(name))
    expected = analysis.predict(forecast_of(labelled(OPEN), TODAY), ALPHA)["prediction_set"]
    (table,) = drawn(analysis)["panels"]
    found = [
        {label for label, runs, _ in row[2]["labels"] if sum(own <= stop for own in runs) % 2}
        for row in table["rows"][-4:]
    ]
    assert found == list(map(set, expected))


def test_rows_that_set_the_thresholds_are_not_judged():
    shown = drawn(made("no test rows"))
    picture, table = shown["panels"]
    assert "no test" in shown["note"]
    assert (picture["past"], set(picture["truths"])) == ([], {None})
    assert {row[-1] for row in table["rows"]} == {""}


def test_a_series_that_is_unknown_or_not_named_is_said_to_be():
    assert drawn(made("replay"), "shop s9")["note"] == "No series has this name."
    assert "Name the series" in drawn(made("series not named"))["note"]


def test_the_horizons_and_the_worst_series_are_those_of_the_certificate():
    (figures, stop), facts = figures_of(made("replay")), made("replay").certificate(ALPHA)
    plots = panel(figures, "horizons")["plots"]
    for plot, name, factor in zip(plots, ("coverage", "mean_size"), (100, 1), strict=True):
        found = values_of(unpacked(plot["levels"]).reshape(4, -1)[:, stop] / 2.55, plot["up"])
        assert found == pytest.approx([factor * own[name] for own in facts["horizons"]], abs=0.2)
    worst, report = panel(figures, "worst"), sc.report(made("replay"), ALPHA)
    for ranked, shares, own in zip(
        worst["series"], worst["coverage"], facts["worst_series"], strict=True
    ):
        share = wording.percent(own["coverage"])
        assert (worst["names"][str(ranked[stop])], at(shares, stop)) == (own["series"], share)
        assert f"<td>{own['series']}</td><td>{own['rows']}</td><td>{share}</td>" in report
    for own in facts["horizons"]:
        share = wording.floor_percent(own["coverage"])
        assert f"<td>{own['horizon']}</td><td>{own['rows']}</td><td>{share}</td>" in report


def test_each_group_is_listed_at_its_least_covered_horizon():
    tracks = pd.DataFrame(made("by series").certificate(ALPHA)["groups"])
    worst = tracks.sort_values("weighted_coverage", kind="stable").drop_duplicates("group")
    rows = forecasts.group_table(state_of(made("by series")), ALPHA)[1]
    assert [(name, share, int(ahead.split()[0])) for name, share, ahead in rows] == [
        (own.group, wording.floor_percent(own.weighted_coverage), own.horizon)
        for own in worst.itertuples()
    ]


@pytest.mark.slow
@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_every_kind_of_forecast_is_drawn_and_reported_from_a_saved_file(name, rows):
    analysis = reopened(made(name), rows=rows)
    figures, stop = figures_of(analysis)
    headline = "".join(at(part["texts"], stop) for part in figures["sentence"])
    assert headline == "".join(state_of(made(name)).guarantee.headline(ALPHA))
    assert bool(panel(figures, "series")) == (rows and name != "scores")
    assert "nan" not in sc.report(analysis, ALPHA)
    assert ('"kind":"series"' in sc.explorer(analysis, rows=True)) == bool(panel(figures, "series"))


@pytest.mark.parametrize("name", ["replay", "by series"])
def test_the_offline_explorer_names_no_series_unless_it_has_rows(name):
    assert "shop s" not in sc.explorer(made(name))
    assert '"kind":"forecast"' not in sc.explorer(made(name))
    assert sc.explorer(made(name), rows=True).count('"kind":"forecast"') == 3


@pytest.mark.parametrize("fields", [{}, {"series": "unique_id"}, {"by": "unique_id"}])
def test_no_coverage_is_shown_for_a_plan_that_ignores_its_origin(fields):
    analysis = sc.analyze(PAST, sc.Plan("y", predictions="yhat", time="ds", **fields))
    figures, _ = figures_of(analysis)
    assert figures["sentence"][0]["texts"].startswith("No coverage is stated")
    assert [tile["id"] for tile in figures["readouts"]] == ["alpha", "mean-size"]
    assert [own["title"] for own in figures["panels"]] == ["Mean width over time"]
    assert len(figures["charts"]) == 1 and not figures["weak"]
    assert "Coverage so far" not in sc.report(analysis, ALPHA) + sc.explorer(analysis, rows=True)
