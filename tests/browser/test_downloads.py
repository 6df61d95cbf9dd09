"""The Export page's files for Excel, and its warnings about the rows."""

import codecs
import zipfile

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def choose_format(visitor, title):
    visitor.unfold("Format and columns")
    visitor.page.get_by_text(title, exact=True).click()
    visitor.settle()


def unzipped(visitor, name, folder):
    with zipfile.ZipFile(visitor.download("as a zip", folder)) as bundle:
        return bundle.read(name)


def test_csv_for_excel_is_the_same_file_after_a_byte_order_mark(visit, predictions_file, tmp_path):
    pd.read_csv(predictions_file).assign(town="Zürich").to_csv(predictions_file, index=False)
    visitor = visit().open().analyse(predictions_file)
    visitor.export()
    plain = visitor.download("Download the sets", tmp_path).read_bytes()
    assert plain.startswith(b'"id"')
    assert "Zürich".encode() in plain
    choose_format(visitor, "CSV for Excel")
    marked = visitor.download("Download the sets", tmp_path)
    assert (marked.suffix, marked.read_bytes()) == (".csv", codecs.BOM_UTF8 + plain)
    assert unzipped(visitor, marked.name, tmp_path) == marked.read_bytes()
    choose_format(visitor, "Excel")
    sheet = pd.read_excel(visitor.download("Download the sets", tmp_path), engine="openpyxl")
    assert set(sheet["town"]) == {"Zürich"}


def test_rows_that_differ_are_pointed_out_once(visit, tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"prediction": random.normal(size=900)})
    frame["y"] = frame["prediction"] + random.normal(size=900)
    frame.loc[700:, "y"] = None
    frame.loc[700:, "prediction"] += 3
    frame.to_csv(tmp_path / "rows.csv", index=False)
    frame.loc[700:, ["prediction"]].to_csv(tmp_path / "new.csv", index=False)
    visitor = visit().open().analyse(tmp_path / "rows.csv")
    visitor.export()
    warning = visitor.page.get_by_text("differ from the calibration rows in 'prediction'")
    expect(warning).to_have_count(1)
    expect(warning).to_contain_text("empty")
    visitor.page.get_by_text("The test rows").click()
    expect(warning).to_have_count(0)
    visitor.page.get_by_text("A file of new rows").click()
    visitor.settle()
    visitor.upload(tmp_path / "new.csv")
    visitor.sees("200 rows. In the file")
    assert warning.count() == 1


def test_a_large_workbook_is_written_before_its_download(visit, tmp_path):
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"prediction": random.normal(size=46_000)})
    frame["y"] = frame["prediction"] + random.normal(size=len(frame))
    frame.loc[1000:, "y"] = None
    frame.insert(0, "id", range(len(frame)))
    frame.to_parquet(tmp_path / "large.parquet")
    visitor = visit().open().analyse(tmp_path / "large.parquet")
    visitor.export()
    expected = pd.read_csv(visitor.download("Download the sets", tmp_path))
    download = visitor.page.get_by_role("button", name="Download the sets")
    prepare = visitor.page.get_by_role("button", name="Prepare the Excel file")
    choose_format(visitor, "Excel")
    visitor.sees("can take minutes")
    expect(download).to_have_count(0)
    prepare.click()
    visitor.click("Cancel")
    prepare.click()
    visitor.sees("of 45,000")
    visitor.page.reload()
    choose_format(visitor, "Excel")
    path = visitor.download("Download the sets", tmp_path)
    found = pd.read_excel(path, engine="calamine")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-12)
    assert unzipped(visitor, path.name, tmp_path) == path.read_bytes()

    visitor.click("Change α")
    visitor.explores().choose(0.2)
    visitor.export()
    expect(prepare).to_be_visible()
    expect(download).to_have_count(0)
