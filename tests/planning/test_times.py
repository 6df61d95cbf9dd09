"""Times that are periods, or are spread over several columns."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.cli import main
from simconf_core.frames.times import as_dates, with_time
from simconf_core.planning import completed
from tests import samples
from tests.planning.test_structure import offered
from tests.samples import quietly, supplied, trained

DAYS = pd.date_range("2027-01-01", periods=400, freq="3D")
PARTS = {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day}
TIME = "year+month+day"


@pytest.mark.filterwarnings("ignore::FutureWarning")  # pandas is retiring business days.
@pytest.mark.parametrize(
    "frequency", ["Y", "Y-MAR", "Q", "Q-NOV", "M", "W", "W-WED", "2W", "B", "D", "h", "min", "ms"]
)
@pytest.mark.parametrize("as_text", [False, True])
def test_periods_order_the_rows(frequency, as_text):
    steps = np.random.default_rng(0).permutation(400) // 4
    periods = pd.period_range("2020-01-06", periods=100, freq=frequency)[steps]
    frame = samples.predictions().assign(when=periods.astype(str) if as_text else periods)
    supplied(frame[steps < 99], "pred", time="when").save(file := io.BytesIO())
    found = sc.load(file).update(frame[steps == 99])
    frame = frame.assign(when=steps)
    expected = supplied(frame[steps < 99], "pred", time="when").update(frame[steps == 99])
    pd.testing.assert_frame_equal(found.curve(), expected.curve())


@pytest.mark.parametrize("text", ["2024-12-30/2025-01-05", "2025-W01"])
def test_a_week_is_its_first_day(text):
    assert as_dates(pd.Series([text, None])).tolist() == [pd.Timestamp("2024-12-30"), pd.NaT]


@given(st.lists(st.datetimes(pd.Timestamp("1000-01-01").to_pydatetime()), max_size=5))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_the_parts_of_any_time_make_it_again(times):
    units = ["year", "month", "day", "hour", "minute"]
    frame = pd.DataFrame({unit: [getattr(time, unit) for time in times] for unit in units})
    found = with_time(frame, "+".join(units)).iloc[:, -1]
    assert found.tolist() == [time.replace(second=0, microsecond=0) for time in times]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (PARTS, TIME),
        ({"Day": DAYS.day, "Month": DAYS.month_name(), "Year": DAYS.year}, "Year+Month+Day"),
        ({"MoSold": DAYS.month, "YrSold": DAYS.year, "YearBuilt": 1990}, "YrSold+MoSold"),
        (PARTS | {"day": DAYS.day_of_week + 1}, "year+month"),
        (PARTS | {"day": DAYS.day - 1}, "year+month"),
        (PARTS | {"hour": np.arange(400) % 24}, f"{TIME}+hour"),
        ({f"birth_{unit}": values for unit, values in PARTS.items()}, None),
        ({"model_year": DAYS.year + np.arange(400) // 50}, None),
    ],
)
def test_the_date_that_parts_make_is_offered(columns, expected):
    found = offered(samples.regression().assign(**columns), "y")
    assert found == ([f"time {expected}"] if expected else [])


@pytest.mark.parametrize("rows", [True, False])
def test_parts_serve_as_the_date_would(rows):
    frame = samples.regression().assign(**PARTS)
    plan = {"update_every": "month", "score": "absolute"}
    analysis = trained(frame[:395], time=TIME, **plan)
    assert state_of(analysis).setup.features == ("x", "group", "year", "month", "day")
    # The dashboard analyses the table that a saved file holds.
    assert (
        state_of(trained(state_of(analysis).setup.frame, time=TIME, **plan)).setup.features
        == state_of(analysis).setup.features
    )
    analysis.save(file := io.BytesIO(), rows=rows)
    found = sc.load(file).update(completed(frame[395:], analysis.plan))
    dated = frame.assign(date=DAYS)
    expected = trained(dated[:395], time="date", features=state_of(analysis).setup.features, **plan)
    expected = expected.update(dated[395:])
    pd.testing.assert_frame_equal(quietly(found, frame, 0.2), quietly(expected, dated, 0.2))


def test_a_quarter_starts_with_its_first_month():
    frame = with_time(pd.DataFrame({"year": [2030, None], "quarter": [3, 1]}), "year+quarter")
    assert frame["year+quarter"].tolist() == [pd.Timestamp("2030-07-01"), pd.NaT]


@pytest.mark.parametrize(
    ("time", "changed", "message"),
    [
        ("day+month+year", {}, "As the year of the time, 'day' must hold"),
        (TIME, {"day": 30}, "row 12 holds '30'.*no such day"),
        (TIME, {"month": np.where(np.arange(400) == 4, np.nan, 1)}, "row 5 is empty"),
        ("year+week", {}, r"no column 'year\+week'"),
    ],
)
def test_parts_that_make_no_date_are_refused(time, changed, message):
    with pytest.raises(sc.InputError, match=message):
        supplied(samples.predictions().assign(**PARTS | changed), "pred", time=time)


def test_the_command_takes_the_time_that_it_advises(tmp_path, capsys):
    samples.predictions().assign(**PARTS).to_csv(file := tmp_path / "days.csv", index=False)
    run = ["run", str(file), "--target", "y", "--predictions", "pred", "--alpha", "0.2"]
    assert main(run) == 0
    assert f"time='{TIME}'" in capsys.readouterr().err
    assert main([*run, "--time", TIME, "--update-every", "week"]) == 0
    assert f'"time": "{TIME}"' in capsys.readouterr().out


@pytest.mark.parametrize("in_order", [False, True])
def test_a_year_alone_is_not_presumed_to_be_the_time(in_order):
    frame = samples.regression()
    frame["year"] = np.random.default_rng(1).integers(2005, 2025, 400)
    frame["y"] += frame["year"] - 2005
    (warning,) = trained(frame.sort_values("year") if in_order else frame).warnings
    assert "Does 'year' say when each row was recorded?" in warning
    assert "time='year'" not in warning
