"""The Calibrate page says what is predicted, and what is doubtful, with a button that mends it."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests import samples

pytestmark = pytest.mark.browser
MEND_MARKER = "Read -200 as missing"


@pytest.fixture
def sensors(tmp_path):
    frame = samples.regression(600).round(3)
    frame = frame.assign(twice=2 * frame["y"])
    frame.loc[::15, ["x", "y", "twice"]] = -200
    frame.to_csv(tmp_path / "*sensors*.csv", index=False)
    return tmp_path / "*sensors*.csv"


def button(visitor, label):
    return visitor.page.get_by_role("button", name=label, exact=True)


def saved(visitor, folder):
    visitor.export()
    return sc.load(visitor.download("Save the analysis", folder))


def test_a_marker_and_a_leak_are_mended_by_a_click_each(visit, sensors, tmp_path):
    visitor = visit().open()
    visitor.upload(sensors)
    expect(button(visitor, MEND_MARKER)).to_be_visible()
    visitor.click("Next: calibrate")
    visitor.sees("Predict “y” (a number) in *sensors*.csv, from 3 columns.")
    expect(button(visitor, "Calibrate")).to_be_enabled()
    visitor.click("Leave it out")
    visitor.sees("from 2 columns.")
    visitor.click(MEND_MARKER)
    expect(visitor.page.locator(".sc-warning")).to_have_count(0)
    button(visitor, "Change").click()
    visitor.sees("Read 120 cells as missing")
    visitor.click("Next: calibrate")
    visitor.plans("Model", "Linear model")
    assert visitor.calibrate().readout("guarantee").startswith("With 95% confidence")
    analysis = saved(visitor, tmp_path)
    assert analysis.plan.features == ("x", "group")
    new = pd.DataFrame({"x": [-200, np.nan], "group": "a"})
    lower = samples.quietly(analysis, new, 0.1)["lower"]
    assert lower[0] == lower[1] > -20


def test_the_marker_is_mended_on_the_data_page_of_a_saved_analysis(visit, sensors, tmp_path):
    samples.trained(sc.read_table(sensors).frame, score="absolute").save(tmp_path / "a.simconf")
    visitor = visit().open()
    visitor.upload(tmp_path / "a.simconf")
    visitor.explores().go("Data")
    visitor.click(MEND_MARKER)
    visitor.sees("'y' is empty in 40 rows")
    expect(button(visitor, MEND_MARKER)).to_have_count(0)


def test_features_that_were_edited_do_not_clash_with_the_unit(visit, real_data):
    visitor = visit().open()
    visitor.upload(real_data / "parkinsons_updrs.data")
    visitor.pick("Column to predict", "total_UPDRS")
    visitor.page.get_by_role("button", name="Remove motor_UPDRS").click()
    visitor.settle()
    visitor.click("Next: calibrate")
    visitor.sees("Predict “total_UPDRS” (a number) in parkinsons_updrs.data, from 19 columns.")
    expect(button(visitor, "Calibrate")).to_be_enabled()
    visitor.page.get_by_text("More rows like these").click()
    visitor.sees("from 20 columns.")
