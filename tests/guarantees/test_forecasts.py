"""Forecasts: what is stated is what a user who predicts, waits and updates was given."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.cli import main
from simconf_core.export.sql import can_export_sql
from simconf_core.guarantees.tracking import seen, tracker

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ALPHA = 0.2
FORECAST = {"time": "ds", "origin": "cutoff", "series": "shop"}
SOURCES = {
    "points": {"predictions": "pred"},
    "quantiles": {"predictions": ["q10", "q90"]},
    "trained": {"features": ["pred"], "model": "linear", "score": "absolute"},
    "estimator": {"features": ["pred"], "model": Ridge(), "score": "absolute"},
}


def backtest(days=100, shops=6, horizons=(1, 2, 5), seed=0, sizes=None):
    """Random walks of very different sizes, each forecast by its last value."""
    random = np.random.default_rng(seed)
    sizes = 3.0 ** np.arange(shops) if sizes is None else np.asarray(sizes)
    values = sizes * (100 + random.normal(size=(days + max(horizons), shops)).cumsum(axis=0))
    cutoff, ahead, shop = np.indices((days, len(horizons), shops)).reshape(3, -1)
    h, pred = np.array(horizons)[ahead], values[cutoff, shop]
    return pd.DataFrame(
        {
            "shop": [f"shop {own}" for own in shop],
            "cutoff": cutoff,
            "ds": cutoff + h,
            "h": h,
            "pred": pred,
            "q10": pred - sizes[shop],
            "q90": pred + sizes[shop],
            "y": values[cutoff + h, shop],
        }
    )


FRAME = backtest()
PAST = FRAME[FRAME["ds"] <= 60]


def analysed(frame=PAST, source="points", **plan):
    return sc.analyze(frame, sc.Plan("y", **SOURCES[source] | FORECAST | plan))


def reopened(analysis, **options):
    analysis.save(file := io.BytesIO(), **options)
    model = analysis.plan.model
    return sc.load(file, model=None if isinstance(model, str) else model)


def issued(analysis, rows, alpha=ALPHA):
    return rows.join(analysis.predict(rows.drop(columns="y"), alpha))


def holds(rows):
    return rows["y"].between(rows["lower"], rows["upper"])


def lived(analysis, frame, days, updates=None, refits=(), keep=lambda own: own, hasty=()):
    """Each day, update with the truths that have come, and predict. It gives what was judged."""
    waiting, judged = issued(analysis, frame[frame["cutoff"] == days[0]]), []
    for day in days[1:]:
        due, in_the_morning = waiting["ds"] <= day, analysis
        if due.any() and (updates is None or day in updates):
            analysis = keep(analysis.update(waiting[due], refit=day in refits))
            judged.append(waiting[due])
            waiting = waiting[~due]
        asked = in_the_morning if day in hasty else analysis
        waiting = pd.concat([waiting, issued(asked, frame[frame["cutoff"] == day])])
    return analysis, pd.concat(judged)


def held_since(before, after):
    """How many more forecasts the later certificate counts, and says were held."""
    totals = [
        np.array([[own["rows"], own["rows"] * (own["coverage"] or 0)] for own in facts["horizons"]])
        for facts in (before.certificate(ALPHA), after.certificate(ALPHA))
    ]
    return totals[1] - totals[0]


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("keep", [lambda own: own, reopened], ids=["in memory", "saved"])
def test_the_stated_coverage_is_that_of_the_intervals_issued(source, keep):
    # Rows are missing, one shop starts late and one ends, and some updates are skipped.
    gone = (FRAME["shop"] == "shop 1") & (FRAME["cutoff"] > 70)
    unborn = (FRAME["shop"] == "shop 2") & (FRAME["cutoff"] < 66)
    frame = FRAME[~gone & ~unborn].sample(frac=0.9, random_state=0)
    frame = frame.assign(y=frame["y"] * np.where(frame["ds"] > 62, 1.02, 1))
    start = analysed(frame[frame["ds"] <= 60], source)
    updates = set(range(61, 80)) - {64, 65, 66, 73}
    refits = (63, 68, 69, 75) if "model" in SOURCES[source] else ()
    # On some days the user predicts before that day's update.
    end, judged = lived(start, frame, range(60, 80), updates, refits, keep, hasty=range(62, 72))
    expected = holds(judged).groupby(judged["h"]).agg(["size", "sum"])
    np.testing.assert_allclose(held_since(start, end), expected)
    facts = end.certificate(ALPHA)
    assert facts["rows_with_their_state"] == len(judged)
    assert facts["guarantee"].startswith("As the sets were issued")


def test_without_the_state_the_coverage_is_that_of_updates_on_schedule():
    start = analysed()
    end, judged = lived(start, FRAME, range(60, 70))
    plain = start
    for _, rows in judged[FRAME.columns].groupby("ds"):
        plain = plain.update(rows)
    pd.testing.assert_frame_equal(plain.curve(), end.curve())
    assert plain.certificate(ALPHA)["guarantee"].startswith("With updates on schedule")


@pytest.mark.parametrize("when", [{}, {"origin": None, "horizon": "h"}])
@pytest.mark.parametrize("by", [None, "shop"])
def test_the_replay_is_what_a_user_would_have_been_given(when, by):
    frame = FRAME.assign(part=np.where(FRAME["ds"] <= 60, "calibration", "test"))
    replay = analysed(frame[frame["ds"] <= 80], split="part", by=by, **when)
    start = analysed(frame[frame["ds"] <= 60], split="part", by=by, **when)
    end, judged = lived(start, frame, range(60, 81))
    pd.testing.assert_frame_equal(replay.curve(), end.curve())
    (test_rows,) = ScoredRows.of_table(state_of(replay))
    exported = test_rows.frame(test_rows.columns(ALPHA, details=False))
    pd.testing.assert_frame_equal(exported, judged.loc[exported.index, exported.columns])
    assert replay.certificate(ALPHA)["mean_size"] == pytest.approx(judged["set_size"].mean())


@pytest.mark.parametrize("source", ["points", "quantiles", "trained"])
def test_no_interval_changes_when_truths_after_its_origin_do(source):
    def intervals(frame):
        (test_rows,) = ScoredRows.of_table(state_of(analysed(frame, source)))
        return test_rows.rows.join(test_rows.frame(test_rows.columns(ALPHA, details=False)))

    before = intervals(FRAME)
    for origin in (before["cutoff"].min(), 90):
        after = intervals(FRAME.assign(y=FRAME["y"] * np.where(FRAME["ds"] > origin, 1.5, 1)))
        same = (before["upper"] == after["upper"]) & (before["lower"] == after["lower"])
        assert same[before["cutoff"] <= origin].all()
        assert not same[before["cutoff"] > origin + 5].any()


def test_an_earlier_origin_gets_its_own_interval_after_updates_and_a_refit():
    start = analysed(source="trained")
    end, judged = lived(start, FRAME, range(60, 66), refits=(62, 64))
    recent = judged[judged["cutoff"] >= 60]
    pd.testing.assert_frame_equal(issued(reopened(end), recent[FRAME.columns]), recent)


@pytest.mark.parametrize("plan", [{}, {"by": "shop"}, {"origin": None, "series": None}])
def test_sets_are_nested_at_every_stop_and_never_empty_after_errors_shrink(plan):
    calm = FRAME["pred"] + (FRAME["y"] - FRAME["pred"]) / 10
    frame = FRAME.assign(y=FRAME["y"].where(FRAME["ds"] <= 60, calm)).drop(columns="h")
    analysis = analysed(frame[frame["ds"] <= 60], **plan)
    for day in range(61, 100):
        analysis = analysis.update(frame[frame["ds"] == day])
        cutoffs = state_of(analysis).guarantee.rule.cutoffs(state_of(analysis).guarantee.kept[-1])
        assert (np.diff(cutoffs) <= 0).all()
        assert (issued(analysis, frame[frame["cutoff"] == day], 0.1)["set_size"] > 1e-3).all()
    assert (np.diff(analysis.curve()["mean_size"]) <= 1e-9).all()


@pytest.mark.slow
def test_each_horizon_and_series_is_covered_where_one_threshold_fails():
    frame = backtest(300, shops=8, horizons=(1, 4, 16), seed=1)
    start = analysed(frame[frame["ds"] <= 100])
    judged = lived(start, frame, range(100, 300))[1]
    held = holds(judged)
    assert np.abs(held.groupby(judged["h"]).mean() - 0.8).max() < 0.04
    assert held.groupby(judged["shop"]).mean().min() > 0.72
    naive, sets = analysed(frame[frame["ds"] <= 100], origin=None, series=None), []
    for day in range(100, 300):
        sets.append(issued(naive, frame[frame["cutoff"] == day]))
        naive = naive.update(frame[frame["ds"] == day + 1])
    held = holds(sets := pd.concat(sets))
    assert np.abs(held.groupby(sets["h"]).mean() - 0.8).max() > 0.1
    assert held.groupby(sets["shop"]).mean().min() < 0.4
    assert naive.certificate(ALPHA)["coverage_so_far"] is None


@pytest.mark.slow
@settings(max_examples=10)
@given(data=st.data(), alpha=st.sampled_from([0.05, 0.5]))
def test_the_bound_holds_for_any_scores_and_any_delays(data, alpha):
    """Scores rise as soon as the thresholds do, and truths come in any order."""
    past = pd.DataFrame({"cutoff": np.arange(30), "ds": np.arange(30) + 3, "s": np.arange(30) % 7})
    plan = sc.Plan(predictions="s", time="ds", origin="cutoff", split=(0, 1.0, 0))
    analysis, waiting, missed = sc.analyze(past, plan), [], []
    for day in range(32, 72):
        score = data.draw(st.sampled_from([0.0, 5.0, 6.5, 8.0, 1e4]))
        row = pd.DataFrame({"cutoff": [day], "ds": day + 3, "s": score})
        waiting.append(row.join(analysis.predict(row, alpha)))
        while waiting and data.draw(st.booleans()):
            row = waiting.pop(data.draw(st.integers(0, len(waiting) - 1)))
            analysis = analysis.update(row, allow_gap=True)
            missed.append(not row["inside"].item())
    if missed:
        facts = analysis.certificate(alpha)
        moved = (facts["tracked"] - facts["start"]) / (facts["step"] * len(missed))
        assert np.mean(missed) == pytest.approx(alpha + moved)
        assert facts["long_run_lower"] <= facts["weighted_coverage"] + 1e-9


def test_the_bound_allows_for_truths_that_are_held_back():
    past = pd.DataFrame({"cutoff": np.arange(60), "ds": np.arange(60) + 1, "s": np.arange(60) % 7})
    analysis = sc.analyze(
        past, sc.Plan(predictions="s", time="ds", origin="cutoff", split=(0, 1.0, 0))
    )
    rows = pd.DataFrame({"cutoff": np.arange(60, 160), "ds": np.arange(61, 161), "s": 6.5})
    rows = rows.join(analysis.predict(rows, ALPHA))
    for at in range(len(rows)):
        analysis = analysis.update(rows.iloc[[at]])
    facts = analysis.certificate(ALPHA)
    assert facts["weighted_coverage"] == facts["long_run_lower"] == 0


@pytest.mark.parametrize("plan", [{}, {"series": None, "by": "shop"}])
def test_one_wild_value_leaves_the_other_series_alone(plan):
    frame = backtest(shops=12, sizes=np.linspace(1, 3, 12))

    def width(frame):
        analysis = analysed(frame[frame["ds"] <= 60], **plan)
        judged = lived(analysis, frame, range(60, 76))[1]
        return judged.loc[judged["shop"] != "shop 3", "set_size"].mean()

    usual = pytest.approx(width(frame), rel=0.02)
    for day in (5, 30, 55, 65):
        wild = (frame["shop"] == "shop 3") & (frame["ds"] == day)
        assert width(frame.assign(y=frame["y"].mask(wild, frame["y"] * 1000))) == usual, day


def test_one_wild_value_does_not_set_the_start_of_a_small_alpha():
    wild = PAST.assign(y=PAST["y"].mask((PAST["shop"] == "shop 3") & (PAST["ds"] == 50), 1e7))
    rows = FRAME.query("cutoff == 60 and shop != 'shop 3'")
    widths = [issued(analysed(own, split=(0, 1.0, 0)), rows, 0.001) for own in (wild, PAST)]
    assert widths[0]["set_size"].mean() == pytest.approx(widths[1]["set_size"].mean(), rel=0.02)


def test_a_short_group_starts_at_its_own_scale():
    frame = FRAME[(FRAME["shop"] != "shop 0") | (FRAME["cutoff"] > 22)].query("h == 1")
    analysis = sc.analyze(
        frame[frame["ds"] <= 60], sc.Plan("y", predictions="pred", time="ds", by="shop")
    )
    widths = issued(analysis, frame[frame["ds"] == 61], 0.1).set_index("shop")["set_size"]
    assert 1.5 < widths["shop 0"] < 7 and widths["shop 5"] > 300


def test_a_new_series_starts_like_others_at_its_level():
    rows = FRAME.query("cutoff == 60 and shop == 'shop 3'")
    analysis = analysed(PAST[PAST["shop"] != "shop 3"])
    with pytest.warns(UserWarning, match="1 series had no truth so far: 'shop 3'"):
        widths = issued(analysis, rows)["set_size"]
    np.testing.assert_allclose(widths, issued(analysed(), rows)["set_size"], rtol=0.5)


def test_rows_that_cannot_be_placed_get_the_full_set():
    rows = FRAME.query("cutoff == 60")[:3].assign(ds=[66, 59, np.nan])
    with pytest.warns(UserWarning) as caught:
        assert np.isinf(issued(analysed(), rows)["set_size"]).all()
    said = " ".join(str(own.message) for own in caught)
    assert "further ahead than the 5 steps" in said and "before the origin" in said


@pytest.mark.parametrize("plan", [{}, {"by": "shop"}, {"origin": None, "series": None}])
def test_a_grown_file_gives_only_its_new_rows(plan):
    analysis = grown = analysed(**plan)
    for day in (61, 62, 63):
        analysis = analysis.update(FRAME[FRAME["ds"] == day])
        with pytest.raises(sc.InputError, match="only_new"):
            grown.update(FRAME[FRAME["ds"] <= day])
        grown = reopened(grown.update(FRAME[FRAME["ds"] <= day], only_new=True))
    pd.testing.assert_frame_equal(grown.curve(), analysis.curve())
    with pytest.raises(sc.InputError, match="are not new"):
        grown.update(FRAME[FRAME["ds"] <= 63], only_new=True)


def test_a_late_truth_is_taken_once():
    late = (FRAME["shop"] == "shop 4") & (FRAME["ds"] == 61)
    start = analysis = analysed()
    for day in (61, 62, 63):
        analysis = analysis.update(FRAME[(FRAME["ds"] == day) & ~late])
    analysis = analysis.update(FRAME[FRAME["ds"] <= 63], only_new=True)
    assert held_since(start, analysis)[:, 0].tolist() == [18, 18, 18]
    with pytest.raises(sc.InputError, match="are not new"):
        analysis.update(FRAME[late])


def test_a_check_says_what_the_update_will():
    analysis, rows = analysed(), FRAME[FRAME["ds"].between(58, 62)]
    after = analysis.update(rows, only_new=True).certificate(ALPHA)
    assert analysis.check(rows, ALPHA).coverage == pytest.approx(after["coverage_so_far"])


def test_scores_are_in_the_units_of_the_cut_off():
    analysis, rows = analysed(), FRAME[FRAME["cutoff"] == 60]
    cutoffs = {own["horizon"]: own["cutoff"] for own in analysis.certificate(0.5)["horizons"]}
    inside = analysis.scores(rows) <= rows["h"].map(cutoffs)
    assert inside.tolist() == holds(issued(analysis, rows, 0.5)).tolist()
    assert 0 < inside.mean() < 1


def test_a_state_from_before_an_undo_is_not_taken_for_a_later_one():
    first, second = (FRAME[FRAME["ds"] == day] for day in (61, 62))
    wrong = analysed().update(first.assign(y=first["y"] * 2))
    sets = issued(wrong, second[second["cutoff"] == 61])
    with pytest.warns(UserWarning, match="names a state that this analysis does not have"):
        wrong.undo().update(first).update(sets)


def test_a_file_without_rows_goes_on_as_the_whole_one_does():
    whole = lived(analysed(source="trained"), FRAME, range(60, 64), refits=(62,))[0]
    bare, rows = reopened(whole, rows=False), FRAME[FRAME["ds"] == 64]
    pd.testing.assert_frame_equal(bare.update(rows).curve(), whole.update(rows).curve())


def test_refits_keep_only_the_models_that_forecasts_wait_on():
    end = lived(analysed(source="trained"), FRAME, range(60, 80), refits=range(80))[0]
    assert 8 <= len(state_of(end).earlier_models) <= 9


def test_sets_of_labels_are_tracked_by_horizon():
    random = np.random.default_rng(0)
    frame = backtest(150, shops=10)[["shop", "cutoff", "ds", "h"]]
    up = random.beta(0.1 * frame["h"] ** 2, 0.1 * frame["h"] ** 2)
    frame = frame.assign(up=up, down=1 - up, y=np.where(random.random(len(up)) < up, "up", "down"))
    facts = sc.analyze(frame, sc.Plan("y", predictions=["down", "up"], **FORECAST)).certificate(
        0.05
    )
    near, _, far = facts["horizons"]
    assert (
        min(near["coverage"], far["coverage"]) > 0.93 and near["mean_size"] + 0.4 < far["mean_size"]
    )


def test_sql_is_refused_with_its_reason():
    analysis = analysed()
    assert not can_export_sql(analysis)
    with pytest.raises(sc.InputError, match="origin, horizon and series"):
        sc.to_sql(analysis, ALPHA)


def test_the_commands_issue_and_read_back_the_state(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    analysed().save("a.simconf", alpha=ALPHA)
    FRAME[FRAME["cutoff"] == 60].drop(columns="y").to_csv("next.csv", index=False)
    assert main(["apply", "a.simconf", "next.csv", "--out", "sets.csv"]) == 0
    assert "keep their names" not in capsys.readouterr().err
    sets = pd.read_csv("sets.csv").merge(FRAME[["shop", "cutoff", "ds", "y"]])
    for day in (61, 62, 65):
        sets.assign(y=sets["y"].where(sets["ds"] <= day)).to_csv("grown.csv", index=False)
        assert main(["update", "a.simconf", "grown.csv", "--only-new", "--save", "a.simconf"]) == 0
        told = capsys.readouterr().err
        assert "Updated with 6 new rows" in told
        assert ("with no target yet" in told) == (day < 65) and "never calibrated" not in told
    assert sc.load("a.simconf").certificate(ALPHA)["rows_with_their_state"] == 18


def test_every_series_is_listed_with_the_coverage_that_it_had():
    analysis = analysed(backtest(40, shops=15))
    listed = analysis.coverage_by("shop", ALPHA).set_index("group")
    assert len(listed) == 15
    for own in analysis.certificate(ALPHA)["worst_series"]:
        found = listed.loc[own["series"], ["rows", "coverage"]].tolist()
        assert found == pytest.approx([own["rows"], own["coverage"]])


def test_a_typo_that_later_forecasts_repeat_leaves_the_other_series_alone():
    frame = backtest(60, shops=12, sizes=[100, *[1] * 11])
    big = frame["shop"] == "shop 0"
    wild = frame.assign(
        y=frame["y"].mask(big & (frame["ds"] == 10), frame["y"] * 1000),
        pred=frame["pred"].mask(big & (frame["cutoff"] == 10), frame["pred"] * 1000),
    )
    rows = frame[~big & (frame["cutoff"] == 59)]
    widths = [issued(analysed(own[own["ds"] < 60]), rows)["set_size"] for own in (wild, frame)]
    assert widths[0].mean() == pytest.approx(widths[1].mean(), rel=0.02)


def test_a_truth_that_outlives_its_model_is_left_out_aloud():
    analysis, late = analysed(source="trained"), (FRAME["shop"] == "shop 4") & (FRAME["ds"] == 68)
    for day in range(61, 79):
        analysis = analysis.update(FRAME[(FRAME["ds"] == day) & ~late], refit=True)
        if day == 70:
            assert held_since(analysis, analysis.update(FRAME[late]))[:, 0].tolist() == [1, 1, 1]
    with pytest.warns(UserWarning, match="Left out 3 rows that were forecast before"):
        analysis.update(FRAME[FRAME["ds"] <= 79], only_new=True)


def test_forgotten_forecasts_are_never_counted_again(monkeypatch):
    monkeypatch.setattr(seen, "MOST_KEYS", 200)
    start = analysed()
    assert len(state_of(start).guarantee.seen.keys) <= 200
    end = start.update(FRAME[FRAME["ds"] <= 61], only_new=True)
    assert held_since(start, end)[:, 0].tolist() == [6, 6, 6]


def test_a_forecast_that_is_there_twice_is_pointed_out():
    assert "18 rows have the series" in analysed(pd.concat([PAST, PAST[:18]])).warnings[0]
    rows = FRAME[FRAME["ds"] == 61]
    with pytest.warns(UserWarning, match="18 rows have the series"):
        analysed().update(pd.concat([rows, rows.assign(y=rows["y"] + 1)]))


def test_a_very_short_backtest_is_pointed_out():
    short = backtest(shops=1, horizons=(1, 2, 3)).query("cutoff in (0, 3, 6)")
    assert "only 3 forecasts for each horizon" in analysed(short, task="regression").warnings[-1]
    assert not analysed().warnings


CALENDARS = {
    "business days in Berlin": pd.bdate_range("2024-01-01", periods=110, tz="Europe/Berlin"),
    "holidays": pd.bdate_range("2024-01-01", periods=113).delete([10, 68, 71]),
    "trading hours": pd.date_range("2024-01-01 09:00", periods=110, freq="bh"),
    "month ends": pd.date_range("2010-01-01", periods=110, freq="ME"),
    "year and month as a number": pd.Index(
        201001 + np.arange(110) // 12 * 100 + np.arange(110) % 12
    ),
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_horizon_counts_the_steps_that_the_table_has(calendar):
    frame = FRAME.assign(part=np.where(FRAME["ds"] <= 60, "calibration", "test"))
    dated = frame.assign(ds=CALENDARS[calendar][frame["ds"]]).drop(columns="cutoff")
    plan = {"split": "part", "origin": None, "horizon": "h"}
    found, expected = (analysed(own[frame["ds"] <= 80], **plan) for own in (dated, frame))
    for day in range(81, 90):
        found = found.update(dated[frame["ds"] == day], allow_gap=True)
        expected = expected.update(frame[frame["ds"] == day])
    pd.testing.assert_frame_equal(found.curve(), expected.curve())


@pytest.mark.parametrize("kind", ["timedelta64[s]", "str"])
def test_a_horizon_may_be_a_duration(kind):
    days = pd.date_range("2024-01-01", periods=110)
    frame = PAST.assign(ds=days[PAST["ds"]], cutoff=days[PAST["cutoff"]]).drop(columns="h")
    leads = frame.assign(horizon=(frame["ds"] - frame.pop("cutoff")).astype(kind))
    found = reopened(analysed(leads, origin=None, horizon="horizon"))
    pd.testing.assert_frame_equal(found.curve(), analysed().curve())
    assert (
        issued(found, leads[-3:])["upper"].tolist()
        == issued(analysed(), PAST[-3:])["upper"].tolist()
    )
    facts = analysed(leads, origin=None).certificate(ALPHA)
    assert [facts[name] for name in facts if "coverage" in name] == [None] * 6


@pytest.mark.parametrize("room", [0, 10**9])
def test_a_replay_of_some_rows_gives_their_cut_offs_whether_or_not_its_states_fit(
    monkeypatch, room
):
    monkeypatch.setattr(tracker, "MOST_REPLAYED_CELLS", room)
    guarantee, found = state_of(analysed()).guarantee, {}
    some = np.arange(5, len(guarantee.evaluation), 7)
    for own in guarantee.replay_of(some):
        found.update(zip(own.positions, guarantee.issued_cutoffs(own, ALPHA), strict=True))
    np.testing.assert_array_equal(
        [found[at] for at in some], guarantee.evaluation_cutoffs(ALPHA)[some]
    )


def test_it_does_not_speak_of_one_width_for_all_horizons():
    assert "one width for each horizon, scaled by series, adjusted as" in repr(analysed())
