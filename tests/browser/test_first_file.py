"""`simconf FILE`, and the pages that start from the table."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from simconf_core.cli import main
from tests import samples
from tests.browser.harness import SIMCONF, Server
from tests.browser.test_keeping import id_of

pytestmark = pytest.mark.browser


def serving(path):
    return Server(path.parent, command=(*SIMCONF[:-1], str(path), "--port"))


def test_a_table_opens_on_the_data_page(visit, predictions_file):
    with serving(predictions_file) as server:
        visit(server).open().sees("animals.csv: 1,200 rows")


def test_a_saved_analysis_opens_on_explore_and_sets_the_bands_page(visit, tmp_path):
    plan = {"delta": 0.07, "alpha_range": (0.02, 0.3), "split": (150, 170, 80)}
    samples.trained(samples.classification(), **plan).save(tmp_path / "a.simconf", alpha=0.123)
    with serving(tmp_path / "a.simconf") as server:
        visitor = visit(server).open().explores()
        assert visitor.readout("alpha").startswith("0.123")
        stage = visitor.page.locator(".sc-stage").bounding_box()
        assert stage["y"] + stage["height"] <= 768
        visitor.export()
        found = pd.read_csv(visitor.download("Download the sets", tmp_path))
        assert list(found)[-3:] == ["set_probabilities", "alpha", "delta"]
        visitor.go("Bands")
        for label, value in {"Calibration rows": 170, "Smallest α": 0.02, "Largest α": 0.3}.items():
            expect(visitor.page.get_by_label(label, exact=True)).to_have_value(str(value))
        expect(visitor.page.get_by_role("combobox", name="Confidence")).to_have_value(
            "93% (δ = 0.07)"
        )
        address = id_of(visitor)
        assert id_of(visitor.open().explores()) == address  # And so the list holds it once.
        assert id_of(visit(server).open().explores()) != address


def test_a_file_with_no_model_in_it_refits_only_when_asked(visit, tmp_path):
    visitor = visit().open()
    visitor.upload(samples.SAVED / "format-1-forest.simconf")
    visitor.explores().export()
    found = pd.read_csv(visitor.download("Download the sets", tmp_path))
    assert list(found)[-3:] == ["top_label", "alpha", "delta"]
    visitor.click("Fit the model again")
    assert "set_probabilities" in pd.read_csv(visitor.download("Download the sets", tmp_path))


def test_a_file_that_cannot_be_opened_stops_the_command(tmp_path, capsys):
    (tmp_path / "cut.simconf").write_bytes(b"PK")
    for word, message in {
        str(tmp_path / "none.csv"): "There is no file",
        str(tmp_path / "cut.simconf"): "damaged",
        "rnu": "invalid choice",
    }.items():
        assert main([word, "--no-browser"]) == 2
        assert message in capsys.readouterr().err
