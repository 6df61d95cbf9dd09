"""Choices can be taken back, and a page never shows one plan's results as another's."""

import copy

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


@pytest.fixture
def forecasts(tmp_path):
    def write(rows=900):
        random = np.random.default_rng(0)
        middle = random.normal(size=rows)
        frame = pd.DataFrame({"pred": middle, "lower": middle - 1, "upper": middle + 1})
        frame["shop"] = random.choice(["north", "south"], rows)
        frame.loc[:5, "shop"] = "kiosk"
        frame.assign(actual=middle + random.normal(size=rows)).to_csv(
            tmp_path / "own.csv", index=False
        )
        return tmp_path / "own.csv"

    return write


def test_a_mapping_can_be_swapped_for_another_kind(visit, forecasts):
    visitor = visit().open()
    visitor.upload(forecasts())
    visitor.sees("the lower quantile")
    visitor.unfold("Change the mapping")
    visitor.pick("Column 1 of the mapping", "pred")
    visitor.click("Use this mapping")
    visitor.sees("Choose a prediction or two quantiles")
    for box in (3, 4):
        visitor.pick(f"Column {box} of the mapping", "(no column)")
    visitor.click("Use this mapping")
    expect(visitor.page.get_by_role("cell", name="the prediction")).to_be_visible()


def test_a_bound_that_the_data_break_can_be_removed_later(visit, forecasts):
    visitor = visit().open()
    visitor.upload(forecasts())
    visitor.click("Next: calibrate")
    visitor.unfold("Advanced")
    visitor.type("The target is never below", 0)
    visitor.sees("is never below 0, but row")
    visitor.click("Back to Data")
    visitor.click("Next: calibrate")
    visitor.unfold("Advanced")
    visitor.type("The target is never below", "")
    assert visitor.calibrate().readout("alpha") == "0.100"


def test_a_tiny_group_does_not_hide_the_width_of_the_others(visit, forecasts):
    visitor = visit().open()
    visitor.upload(forecasts())
    visitor.click("Next: calibrate")
    visitor.plans("Guarantee coverage", "Within each value of shop")
    visitor.sees("'kiosk'")
    assert 3 < float(visitor.calibrate().readout("mean-size")) < 5
    visitor.sees("estimate, without")
    assert "'kiosk'" in visitor.readout("status")


def test_a_small_table_opens_where_it_can_certify(visit, forecasts):
    visitor = visit().open().analyse(forecasts(40))
    assert float(visitor.readout("alpha")) > 0.1
    assert visitor.readout("mean-size") != "∞"
    visitor.choose(0.05)
    assert visitor.readout("guarantee").endswith("but only by holding everything.")


def test_results_say_when_the_plan_has_moved_on(exploring):
    for title in ("Data", "Calibrate", "Explore"):
        exploring.go(title)
    expect(exploring.explores().page.get_by_text("earlier plan")).to_have_count(0)
    exploring.go("Calibrate")
    exploring.pick("Confidence", "99% (")
    exploring.go("Explore")
    exploring.sees("still for your earlier plan")


def test_each_tab_exports_the_alpha_that_it_shows(exploring):
    second = copy.copy(exploring)
    second.page = exploring.context.new_page()
    second.page.goto(exploring.page.url)
    second.explores().choose(0.3)
    exploring.go("Export")
    exploring.sees("Export at α = 0.1")
    second.go("Export")
    second.sees("Export at α = 0.3")
