"""The Data page, with tables that hold a model's output."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests import samples
from tests.planning.test_times import PARTS
from tests.predictions.layouts import ASKED, READ
from tests.predictions.test_awkward_outputs import top_classes
from tests.predictions.test_stacks import TREES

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
    reads(visitor, "Naive-lo-90", "the lower quantile")
    visitor.pick("Read", "ETS-lo-90")
    reads(visitor, "ETS-hi-90", "the upper quantile")
    visitor.click("Next: calibrate")
    models = visitor.calibrate().page.get_by_label("Model", exact=True).get_by_role("option")
    expect(models).to_have_text(["ETS-90", "Naive-90"])


def test_one_of_the_stacked_models_is_chosen_and_changed(uploaded):
    visitor = uploaded(TREES)
    expect(visitor.page.get_by_role("combobox", name="Model to certify")).to_have_value("alder")
    visitor.sees("Took the 400 rows whose 'model' is 'alder'")
    visitor.pick("Model to certify", "all of them")
    visitor.sees("the guarantee is for none of them")
    visitor.pick("Model to certify", "cedar")
    visitor.click("Next: calibrate")
    expect(visitor.page.locator(".sc-parts .sc-main")).to_contain_text("110 rows")
    visitor.calibrate().go("Data")
    visitor.sees("Took the 200 rows whose 'model' is 'cedar'")


def test_the_date_that_columns_make_is_the_time(uploaded):
    visitor = uploaded(samples.predictions()[["pred", "y"]].assign(**PARTS))
    visitor.click("Next: calibrate")
    visitor.sees("“year+month+day”: the rows are in its order")
    visitor.pick("You will give simconf the new truths", "Every month")
    visitor.calibrate().go("Calibrate")
    reads(visitor, "Time", "year+month+day")


def test_the_top_class_is_enough_to_answer(uploaded):
    visitor = uploaded(top_classes(list("ABCD")))
    visitor.click("Use this reading")
    visitor.click("Next: calibrate")
    visitor.plans("What you need", "Answer or pass on")
    visitor.calibrate().choose(0.2)
    visitor.sees("of the answers given are right")


def test_training_on_an_output_offers_the_other_path(uploaded):
    visitor = uploaded(READ["errors"][1])
    reads(visitor, "prediction", "the prediction")
    visitor.page.get_by_text("Train a model for me").click()
    visitor.sees("'abs_error' look computed from 'rating'")
    visitor.click("Use these predictions instead")
    reads(visitor, "prediction", "the prediction")


def test_probabilities_can_be_mapped_as_p_values(uploaded):
    visitor = uploaded(READ["orange"][1])
    visitor.unfold("Change the mapping")
    visitor.pick("The columns hold", "Conformal p-values")
    visitor.click("Use this mapping")
    reads(visitor, "Tree (dog)", "the conformal p-value of 'dog'")
    visitor.click("Next: calibrate")
    assert visitor.calibrate().readout("alpha") == "0.100"
