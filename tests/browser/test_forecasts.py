"""Forecasts on Explore, Export and Monitor."""

import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from simconf_core import wording
from simconf_core.analysis import state_of
from simconf_core.views.forecasts import MOST_LISTED
from tests.browser.test_explorer_page import PAINT, show  # noqa: F401
from tests.planning.backtests import named, nixtla
from tests.views.test_forecasts import OPEN, PAST, TODAY, WHOLE, analysed, forecast_of, made

pytestmark = [
    pytest.mark.browser,
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
PICKER = "The series to show"


@pytest.fixture
def opening(visit, tmp_path):
    def opened(analysis):
        analysis.save(tmp_path / "a.simconf")
        visitor = visit().open()
        visitor.upload(tmp_path / "a.simconf")
        return visitor.explores()

    return opened


def shows(visitor, name):
    expect(visitor.page.locator(".sc-series")).to_have_attribute("data-series", name)


def intervals(visitor):
    return visitor.page.locator(".sc-series td:nth-child(3)").all_inner_texts()


def predicted(alpha):
    found = made("open").predict(forecast_of(OPEN, TODAY), alpha)
    return list(map(wording.interval, found["lower"], found["upper"]))


def test_a_picked_series_follows_the_slider_before_it_is_released(opening):
    visitor = opening(made("open"))
    assert visitor.readout("guarantee") == "".join(state_of(made("open")).guarantee.headline(0.1))
    expect(visitor.page.get_by_test_id("coverage-lower")).to_be_hidden()
    visitor.page.get_by_label(PICKER).select_option(label="shop s1")
    shows(visitor, "shop s1")
    assert intervals(visitor) == predicted(0.1)
    canvas = visitor.page.locator(".sc-series canvas")
    visitor.page.wait_for_function(f"({PAINT})(document.querySelector('canvas'))[0] > 0.05")
    beside = [visitor.page.get_by_test_id(name) for name in ("horizons", "worst-series")]
    before, (painted, crosses) = [own.screenshot() for own in beside], canvas.evaluate(PAINT)
    visitor.hold_slider(0.8)
    assert intervals(visitor) == predicted(float(visitor.readout("alpha"))) != predicted(0.1)
    narrower, more_crosses = canvas.evaluate(PAINT)
    assert narrower < 0.8 * painted and more_crosses > crosses
    assert all(own.screenshot() != old for own, old in zip(beside, before, strict=True))
    visitor.release()

    beside[1].get_by_role("button", name="shop s2").click()
    shows(visitor, "shop s2")
    visitor.acknowledged()
    visitor.go("Check")
    visitor.sees("check is the replay on Explore")
    visitor.go("Export")
    visitor.sees("There is no SQL for forecasts")
    visitor.go("Explore")
    shows(visitor, "shop s2")
    visitor.page.get_by_text("The long-run bound").click()
    bound = made("open").certificate(float(visitor.readout("alpha")))["long_run_lower"]
    assert visitor.readout("coverage-lower") == wording.floor_percent(bound)


def test_one_of_very_many_series_is_picked_by_its_name(opening):
    one = named(nixtla(1, 12, 2))
    copies = [
        one.assign(unique_id=f"<b>{at}", y=one["y"] + at % 3) for at in range(MOST_LISTED + 1)
    ]
    visitor = opening(analysed(pd.concat(copies, ignore_index=True)))
    visitor.type(PICKER, "nobody")
    visitor.sees("No series has this name")
    visitor.type(PICKER, f"<b>{MOST_LISTED}")
    shows(visitor, f"<b>{MOST_LISTED}")
    assert len(intervals(visitor)) == 2


def test_a_file_with_rows_switches_series_with_no_network(show):  # noqa: F811
    visitor = show(sc.explorer(made("open"), rows=True))
    visitor.page.get_by_test_id("worst-series").get_by_role("button", name="shop s1").click()
    assert intervals(visitor) == predicted(0.1)
    show(sc.explorer(made("open")))
    expect(visitor.page.get_by_role("button", name="(hidden)").first).to_be_disabled()


def test_monitor_takes_the_new_rows_of_a_grown_file(opening, tmp_path):
    visitor, grown = opening(made("replay")), WHOLE[WHOLE["ds"] <= TODAY + pd.Timedelta("2D")]
    grown.to_csv(tmp_path / "grown.csv", index=False)
    visitor.go("Monitor")
    visitor.upload(tmp_path / "grown.csv")
    visitor.click("Update with the 24 new rows")
    visitor.sees("Updated with 24 rows")
    visitor.sees(made("replay").update(grown[grown["ds"] > TODAY]).certificate(0.1)["guarantee"])
    visitor.upload(tmp_path / "grown.csv")
    visitor.sees("nothing to update with")
    visitor.go("Explore")
    visitor.sees("made at 2024-03-13")


def test_a_plan_that_ignores_its_origin_shows_no_coverage(opening):
    visitor = opening(sc.analyze(PAST, sc.Plan("y", predictions="yhat", time="ds", by="unique_id")))
    visitor.sees("No coverage is stated")
    visitor.sees("The plan, now fixed")
    for words in ("Coverage so far", "Coverage over time", "Who is covered"):
        expect(visitor.page.get_by_text(words)).to_have_count(0)
