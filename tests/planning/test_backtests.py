"""Which tables are taken for forecasts, and the roles that their columns then have."""

import numpy as np
import pandas as pd
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.examples import EXAMPLES
from simconf_core.planning import prepare
from simconf_core.planning.backtests import find_backtest, ignored_origin
from simconf_core.predictions.outputs import likely_target
from simconf_core.state.attempts import attempt_of
from simconf_core.state.groupings import Groupings
from simconf_core.views.readouts import plan_lines
from tests import samples
from tests.planning.backtests import fable, hub, named, nixtla, numbered, prophet, with_horizon

RANDOM = np.random.default_rng(0)
NIXTLA = {"time": "ds", "origin": "cutoff", "series": "unique_id"}
ONE_STEP = nixtla(horizons=1)
# The time, then the origin or the horizon, then the series.
BACKTESTS = {
    "Nixtla": (nixtla(), "ds cutoff unique_id"),
    "numbered steps": (numbered(nixtla()), "ds cutoff unique_id"),
    "dates as text": (nixtla().astype({"ds": "str", "cutoff": "str"}), "ds cutoff unique_id"),
    "shuffled, with gaps": (nixtla().sample(frac=0.7, random_state=0), "ds cutoff unique_id"),
    "a few rows twice": (pd.concat([nixtla(), nixtla()[:5]]), "ds cutoff unique_id"),
    "one origin": (nixtla(20, 1, 12), "ds cutoff unique_id"),
    "one series": (nixtla(1), "ds cutoff"),
    "one horizon": (nixtla()[3::4], "ds cutoff unique_id"),
    "Prophet": (prophet(), "ds cutoff"),
    "fable": (fable(), "Date h Purpose"),
    "a hub": (hub(), "target_end_date reference_date location"),
    "an older hub": (hub("forecast_date"), "target_end_date forecast_date location"),
    "AutoGluon": (
        named(ONE_STEP, unique_id="item_id", ds="timestamp", HW="mean").drop(columns="cutoff"),
        "timestamp item_id",
    ),
    "stacked models": (
        pd.concat([named().assign(model=name) for name in ("ets", "arima")]),
        "ds cutoff unique_id",
    ),
    "a series with any name": (named(unique_id="Filiale"), "ds cutoff Filiale"),
    "series that take two columns": (
        named(nixtla(4))
        .assign(
            store=lambda f: f["unique_id"] < "s2", item=lambda f: f["unique_id"].isin(["s0", "s2"])
        )
        .drop(columns="unique_id"),
        "ds cutoff",
    ),
    "windows that do not overlap": (
        named(nixtla(step=4), cutoff="issued"),
        "ds issued unique_id",
    ),
    "the forecast's date is its time": (
        named(ds="forecast_date", cutoff="run_date"),
        "forecast_date run_date unique_id",
    ),
    **{
        name: (named(cutoff=name, ds="date", HW="guess"), f"date {name} unique_id")
        for name in ("origin", "as_of", "AsOfDate", "issued", "made_on", "init_time")
    },
    **{
        name: (with_horizon(name), f"ds {name} unique_id")
        for name in ("h", "horizon", "lead", "step", "days_ahead", "lead_time")
    },
}
PLAIN = samples.predictions(600)[["y", "pred"]]
DAYS, HOURS = (pd.date_range("2024-01-01", periods=600, freq=step) for step in "Dh")
BUSY_DAYS, WAIT = DAYS[np.arange(600) // 10], RANDOM.integers(1, 9, 600)
LATER = BUSY_DAYS + pd.to_timedelta(WAIT, unit="D")
ORDINARY = {
    "orders": {"order_date": BUSY_DAYS, "ship_date": LATER},
    "births": {"birth_date": BUSY_DAYS - pd.Timedelta(days=9000), "date": DAYS},
    "invoices": {"issued": BUSY_DAYS, "date": LATER, "customer": RANDOM.integers(0, 50, 600)},
    "invoices with fixed terms": {"issued": DAYS, "date": DAYS + pd.Timedelta(days=30)},
    "goods": {"made_on": BUSY_DAYS, "date": LATER, "id": np.arange(600)},
    "deliveries": {"date": BUSY_DAYS, "lead_time": WAIT},
    "a step that is the time": {"step": np.arange(600), "date": DAYS},
    "the hour": {"h": HOURS.hour, "date": HOURS},
    "the hour beside the day": {"h": HOURS.hour, "date": HOURS.normalize()},
    "a clock": {"Date": HOURS.normalize(), "Time": HOURS.strftime("%H.%M.%S")},
    "cars": {"origin": WAIT % 3, "year": 70 + np.arange(600) // 50},
    "a pass mark": {"cutoff": 60 + WAIT, "year": 2000 + np.arange(600) // 50},
    "flights": {"origin": RANDOM.choice(["JFK", "SFO"], 600), "date": BUSY_DAYS},
    "a deadline": {"cutoff": LATER, "date": DAYS[::-1]},
    "sales at random shops": {"shop": WAIT, "date": BUSY_DAYS},
    "a soil's horizon": {"horizon": RANDOM.choice(list("ABC"), 600), "date": DAYS},
    "empty columns": {"cutoff": np.nan, "horizon": None, "date": DAYS},
}


@pytest.mark.parametrize("name", BACKTESTS)
def test_a_backtest_is_recognised(name):
    frame, expected = BACKTESTS[name]
    found = find_backtest(frame, sc.Plan("y"))
    assert " ".join(found.fields.values()) == expected
    assert find_backtest(frame, sc.Plan("y", time=found.time)) == found


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_table_is_not(name):
    frame = PLAIN.assign(**ORDINARY[name])
    time = next(own for own in ("date", "Date", "ship_date", "year") if own in frame)
    assert find_backtest(frame, sc.Plan("y")) is None
    assert find_backtest(frame, sc.Plan("y", time=time)) is None


def test_people_are_series_only_in_a_plan_of_later_rows():
    frame = named(ONE_STEP, unique_id="patient_id").drop(columns="cutoff")
    assert find_backtest(frame, sc.Plan("y")) is None
    assert find_backtest(frame, sc.Plan("y", time="ds")).series == "patient_id"


def test_of_the_real_files_only_the_backtest_is_recognised(real_data):
    found = {}
    for path in real_data.iterdir():
        if path.suffix not in (".md", ".npy"):
            frame = sc.read_table(path).frame
            if backtest := find_backtest(frame, sc.Plan(likely_target(frame))):
                found[path.name] = backtest.fields
    assert found == {"tourism_backtest.parquet": NIXTLA}


@pytest.mark.parametrize(
    ("frame", "plan", "expected"),
    [
        (nixtla(), {"time": "ds"}, "cutoff"),
        (nixtla(), {"time": "ds", "series": "unique_id"}, "cutoff"),
        (nixtla(), {"time": "cutoff"}, "cutoff"),
        (nixtla(step=4), {"time": "ds"}, "cutoff"),
        (with_horizon("h"), {"time": "ds"}, "h"),
        (nixtla(), {}, None),
        (nixtla(), NIXTLA, None),
        (ONE_STEP, {"time": "ds"}, None),
        (with_horizon("horizon", named(ONE_STEP)), {"time": "ds"}, None),
        # Each window's truths arrive together, in time for the next.
        (nixtla(step=4), {"time": "ds", "update_every": 4}, None),
        (with_horizon("h", named(nixtla(step=4))), {"time": "ds", "update_every": "4 days"}, None),
        (nixtla(step=4), {"time": "ds", "update_every": 3}, "cutoff"),
        # Rows without a truth are not replayed.
        (nixtla().assign(y=lambda f: f["y"].where(f.index % 4 == 0)), {"time": "ds"}, None),
    ],
)
def test_an_origin_is_ignored_only_if_truths_then_arrive_late(frame, plan, expected):
    assert ignored_origin(frame, sc.Plan("y", **plan)) == expected


@pytest.mark.parametrize("name", ["Nixtla", "numbered steps", "Prophet", "h", "lead", "origin"])
def test_the_predictions_are_found_beside_the_roles(name):
    frame = BACKTESTS[name][0]
    fields = find_backtest(frame, sc.Plan("y")).fields
    found = prepare(frame, sc.Plan("y", predictions="auto", **fields)).supplied.columns
    assert found in (("HW",), ("yhat",), ("guess",), ("yhat_lower", "yhat_upper"))


def test_a_role_is_never_a_prediction():
    frame = numbered(nixtla(1, 150)).rename(columns={"cutoff": "forecast_made", "HW": "yhat"})
    frame["forecast_horizon"] = frame["ds"] - frame["forecast_made"]
    frame[["y", "yhat"]] -= 95  # On the scale of both.
    plan = {"time": "ds", "origin": "forecast_made"}
    assert prepare(frame, sc.Plan("y", predictions="auto", **plan)).supplied.columns == ("yhat",)
    with pytest.raises(sc.InputError, match="cannot be the origin, and also a prediction"):
        prepare(frame, sc.Plan("y", predictions="forecast_made", **plan))


def test_the_origin_is_no_feature_and_no_grouping():
    assert prepare(nixtla(), sc.Plan("y", **NIXTLA)).features == ("unique_id", "ds", "HW")
    state = state_of(samples.supplied(nixtla(), **NIXTLA))
    assert Groupings(state.setup, state.evaluation).named_columns == ["unique_id"]
    lines = dict(plan_lines(state))
    assert (lines["Forecast made at"], lines["Each series"]) == ("cutoff", "unique_id")


def test_an_attempt_notes_the_origins_that_it_read():
    frame, plan = nixtla(), sc.Plan("y", predictions="HW", **NIXTLA)
    earlier = frame.assign(cutoff=frame["cutoff"] - pd.Timedelta(days=1))
    first, second = (attempt_of(prepare(own, plan), "")["read"] for own in (frame, earlier))
    assert first != second


def test_the_sales_example_is_what_would_be_recognised():
    example = EXAMPLES["sales"]
    frame, plan = example.table(), example.plan
    found = find_backtest(frame, sc.Plan("sales"))
    assert (found.time, found.origin, found.series) == (plan.time, plan.origin, plan.series)
    errors = (frame["sales"] - frame["forecast"]).abs()
    by_shop = errors.groupby(frame["shop"]).mean()
    assert by_shop.max() > 50 * by_shop.min()
    relative = errors / frame["forecast"]
    before, after = relative.groupby(frame["date"] >= "2025-10-01").mean()
    assert after > 1.5 * before
    assert relative.groupby(frame["date"] - frame["made_on"]).mean().is_monotonic_increasing
