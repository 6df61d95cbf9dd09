"""A table of forecasts, from upload to its plan."""

import pytest
from playwright.sync_api import expect

from tests import samples
from tests.planning.backtests import named, nixtla, with_horizon

pytestmark = pytest.mark.browser
OFFER = "Calibrate these forecasts"
FORECASTS = "These are forecasts of several series"


@pytest.fixture
def uploading(visit, tmp_path):
    def upload(frame):
        frame.to_csv(tmp_path / "backtest.csv", index=False)
        visitor = visit().open()
        visitor.upload(tmp_path / "backtest.csv")
        return visitor

    return upload


def planned(visitor, line):
    row = visitor.page.get_by_role("row").filter(has_text=line)
    return row.inner_text().removeprefix(line).strip() if row.count() else None


def test_a_backtest_is_calibrated_in_one_click(uploading):
    visitor = uploading(named(nixtla(), unique_id="*shop*"))
    visitor.sees("“yhat” forecasts “y” for the time in “ds”. “cutoff” says when")
    visitor.sees("Each “*shop*” is a series")
    visitor.click(OFFER)
    visitor.explores().go("Calibrate")
    assert planned(visitor, "Forecast made at") == "cutoff"
    assert planned(visitor, "Each series") == "*shop*"
    visitor.unfold("Advanced")
    visitor.sees("Smallest α")
    for label in ("Confidence", "Band"):
        expect(visitor.page.get_by_role("combobox", name=label)).to_have_count(0)
    visitor.page.get_by_text("More rows like these").click()
    expect(visitor.page.get_by_role("combobox", name="Confidence")).to_be_visible()
    visitor.page.get_by_text("Later rows", exact=True).click()
    visitor.sees("It holds for each horizon")
    visitor.page.get_by_text(FORECASTS).click()
    visitor.sees("It seems that 'cutoff' says when")
    expect(visitor.page.get_by_text("holds the coverage in the long run")).to_have_count(0)


def test_the_columns_can_be_chosen_by_hand(uploading):
    visitor = uploading(with_horizon("k", named(unique_id="who")))
    expect(visitor.page.get_by_role("button", name=OFFER)).to_have_count(0)
    visitor.click("Next: calibrate")
    visitor.unfold("Advanced")
    visitor.page.get_by_text("Later rows", exact=True).click()
    visitor.page.get_by_text(FORECASTS).click()
    visitor.pick("Or how many steps ahead it is", "k")
    visitor.pick("The series that it belongs to", "who")
    visitor.calibrate().go("Calibrate")
    assert (planned(visitor, "Steps ahead"), planned(visitor, "Each series")) == ("k", "who")
    assert planned(visitor, "Forecast made at") is None


def test_a_plain_table_is_offered_nothing(uploading):
    visitor = uploading(samples.predictions())
    expect(visitor.page.get_by_role("button", name=OFFER)).to_have_count(0)
    visitor.click("Next: calibrate")
    expect(visitor.page.get_by_text(FORECASTS)).to_have_count(0)
