"""One limit in the dashboard: from a lone quantile, and by choice under Advanced."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.limits import lone, stock

pytestmark = pytest.mark.browser


def test_a_lone_quantile_goes_from_upload_to_export(visit, tmp_path):
    lone().to_csv(tmp_path / "stock.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "stock.csv")
    visitor.sees("only its upper limit")
    visitor.click("Next: calibrate")
    visitor.calibrate().sees("the true value is at most this limit")
    expect(visitor.page.get_by_role("img", name="Mean upper limit against α")).to_be_visible()
    size = float(visitor.readout("mean-size"))
    visitor.export()
    sets = pd.read_csv(visitor.download("Download the sets", tmp_path))
    assert (sets["lower"] == -np.inf).all()
    assert sets["upper"].mean() == pytest.approx(size, abs=0.05)
    assert 0.88 < (sets["demand"] <= sets["upper"]).mean() < 0.97


def test_a_plain_table_finds_the_side_under_advanced(visit, tmp_path):
    stock()[["level", "shop", "y"]].to_csv(tmp_path / "stock.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "stock.csv")
    visitor.click("Next: calibrate")
    expect(visitor.page.get_by_role("combobox", name="Limits")).to_be_hidden()
    visitor.plans("Limits", "Lower only")
    visitor.plans("Model", "Linear model")
    visitor.calibrate().sees("the true value is at least this limit")
    expect(
        visitor.page.get_by_role("img", name="Mean distance to the limit against α")
    ).to_be_visible()
    visitor.export()
    sets = pd.read_csv(visitor.download("Download the sets", tmp_path))
    assert (sets["upper"] == np.inf).all() and (sets["lower"] < sets["point_prediction"]).all()
