"""The one warning for a plan that ignores the origins or the series of forecasts."""

import pytest

from tests import samples
from tests.planning.backtests import hub, named, nixtla, with_horizon

TIME, ORIGIN, SERIES = {"time": "ds"}, {"origin": "cutoff"}, {"series": "unique_id"}
PANEL = named(nixtla(8, 100, 1))


def about_the_table(frame, **plan):
    """Without those about short tables, which depend on the guarantee."""
    found = samples.supplied(frame, "yhat", **plan).warnings
    return [own for own in found if any(word in own for word in ("It seems", "repeat", "drift"))]


@pytest.mark.parametrize(
    ("frame", "plan", "remedy"),
    [
        (named(), {}, "time='ds', origin='cutoff', series='unique_id'"),
        (named(nixtla(1, 300)), {}, "time='ds', origin='cutoff'"),
        (named(), TIME, "origin='cutoff', series='unique_id'"),
        (named(), {"time": "cutoff"}, "time='ds', origin='cutoff', series='unique_id'"),
        (named(), TIME | SERIES, "origin='cutoff'"),
        (named(), TIME | {"by": "unique_id"}, "origin='cutoff'"),
        (named(), TIME | ORIGIN, "series='unique_id'"),
        (named(cutoff="d0"), TIME | {"origin": "d0"}, "series='unique_id'"),
        (with_horizon("lead"), TIME | SERIES, "horizon='lead'"),
        (PANEL, TIME, "series='unique_id'"),
        (PANEL.drop(columns="cutoff"), {}, "time='ds', series='unique_id'"),
    ],
)
def test_one_warning_names_what_is_missing(frame, plan, remedy):
    (warning,) = about_the_table(frame, **plan)
    assert f"set {remedy} in the plan" in warning
    assert "cross-validation" not in warning


@pytest.mark.parametrize(
    ("frame", "plan"),
    [
        (named(), TIME | ORIGIN | SERIES),
        (named(), TIME | ORIGIN | {"by": "unique_id"}),
        (with_horizon("h"), TIME | SERIES | {"horizon": "h"}),
        (named(nixtla(1, 300)), TIME | ORIGIN),
        (PANEL, TIME | SERIES),
    ],
)
def test_a_plan_that_names_them_gets_none(frame, plan):
    assert about_the_table(frame, **plan) == []


def test_a_plan_for_new_series_may_ignore_the_origins():
    assert "origin=" not in "".join(about_the_table(named(nixtla(30, 10)), unit="unique_id"))


def test_a_row_for_each_quantile_is_pointed_out():
    plan = {"time": "target_end_date", "origin": "reference_date", "series": "location"}
    warnings = samples.supplied(hub(), "value", **plan).warnings
    assert any("one for each 'output_type_id'" in own for own in warnings)


def test_late_truths_are_blamed_only_where_they_are_late():
    frame = named(nixtla(1, 100, step=4))
    assert "arrived after" in about_the_table(frame, time="ds")[0]
    assert "arrived after" not in about_the_table(frame, time="ds", update_every=4)[0]
