"""The Data page, with tables that hold a model's output."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.predictions.layouts import ASKED, READ

pytestmark = pytest.mark.browser


@pytest.fixture
def uploaded(visit, tmp_path):
    def upload(columns):
        pd.DataFrame(columns).to_csv(tmp_path / "theirs.csv", index=False)
        visitor = visit().open()
        visitor.upload(tmp_path / "theirs.csv")
        return visitor

    return upload


def reads(visitor, column, meaning):
    row = visitor.page.locator(".sc-scroll tr").filter(has_text=meaning)
    expect(row.locator("td, th").first).to_have_text(column)


def test_one_of_several_models_is_chosen_and_changed(uploaded):
    visitor = uploaded(ASKED["two forecasts"][0])
    visitor.sees("may hold several models")
    expect(visitor.page.get_by_role("button", name="Next: calibrate")).to_have_count(0)
    visitor.click("Use this reading")
    reads(visitor, "Naive-lo-90", "the lower quantile")
    visitor.pick("Read", "ETS-lo-90")
    reads(visitor, "ETS-hi-90", "the upper quantile")


def test_training_on_an_output_offers_the_other_path(uploaded):
    visitor = uploaded(READ["errors"][1])
    reads(visitor, "prediction", "the prediction")
    visitor.page.get_by_text("Train a model for me").click()
    visitor.sees("'abs_error' look computed from 'rating'")
    visitor.click("Use these predictions instead")
    reads(visitor, "prediction", "the prediction")


def test_probabilities_can_be_mapped_as_p_values(uploaded):
    visitor = uploaded(READ["orange"][1])
    visitor.page.get_by_text("Change the mapping").click()
    visitor.pick("The columns hold", "Conformal p-values")
    visitor.click("Use this mapping")
    reads(visitor, "Tree (dog)", "the conformal p-value of 'dog'")
    visitor.click("Next: calibrate")
    assert visitor.calibrate().readout("alpha") == "0.100"
