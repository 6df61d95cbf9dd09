"""The dashboard lets the width around supplied predictions vary, where that helps."""

import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests.predictions.test_width import sales

pytestmark = pytest.mark.browser


def test_it_is_the_default_and_can_be_turned_off(visit, tmp_path):
    sales().to_csv(tmp_path / "sales.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "sales.csv")
    visitor.click("Next: calibrate")
    visitor.sees("to learn the width")
    visitor.sees("width grows with the prediction")
    visitor.calibrate().go("Calibrate")
    learnt = visitor.page.get_by_role("cell", name="grows with the prediction")
    expect(learnt).to_be_visible()
    visitor.plans("Width of the intervals", "The same for every row")
    expect(visitor.page.get_by_text("to learn the width")).to_have_count(0)
    visitor.sees("so this is attempt 2")


def test_its_columns_are_raised_before_calibrating_and_can_be_refused(visit, tmp_path):
    sales(by_columns=True).to_csv(tmp_path / "sales.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "sales.csv")
    visitor.click("Next: calibrate")
    visitor.sees("would make the guarantee wrong")
    visitor.click("Use the prediction alone")
    expect(visitor.page.get_by_text("would make the guarantee wrong")).to_have_count(0)
    visitor.calibrate().export()
    saved = sc.load(visitor.download("Save the analysis", tmp_path))
    assert (saved.plan.width, saved.certificate(0.1)["inputs"]) == ("prediction", ["pred"])
