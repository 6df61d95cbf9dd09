"""Weights, several labels and logits, from the upload to the export."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect
from scipy.special import logit

import simconf_core as sc
from tests.samples import DEFECTS, defects, survey

pytestmark = pytest.mark.browser


def test_a_likely_weight_is_offered_and_followed_to_the_check(visit, tmp_path):
    survey().to_csv(tmp_path / "survey.csv", index=False)
    survey(300, 1).drop(columns="sample_weight").to_csv(tmp_path / "later.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "survey.csv")
    visitor.click("Next: calibrate")
    visitor.sees("looks like the weights of the rows")
    visitor.click("Use the weights")
    visitor.sees("of 1,050 rows to calibrate")
    expect(visitor.page.get_by_text("looks like the weights")).to_have_count(0)
    visitor.calibrate().sees("weighted by 'sample_weight' (up to 8)")
    visitor.export()
    assert sc.load(visitor.download("Save the analysis", tmp_path)).plan.weight == "sample_weight"
    visitor.go("Monitor")
    visitor.upload(tmp_path / "later.csv")
    visitor.sees("these lack that column")
    visitor.page.get_by_text("and need no weights").click()
    visitor.sees("No alarm. In 300 rows")
    visitor.go("Calibrate")
    visitor.plans("Rows count", "Equally")
    visitor.sees("looks like the weights of the rows")


def test_labels_beside_their_logits_go_from_upload_to_export(visit, tmp_path):
    frame = defects(1200)
    frame = frame.assign(**{f"p_{name}": logit(frame[f"p_{name}"]) for name in DEFECTS})
    frame.to_csv(tmp_path / "parts.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "parts.csv")
    visitor.sees("If they are logits")
    visitor.page.get_by_text("The columns hold logits").click()
    visitor.sees("the logit of 'rust'")
    visitor.click("Next: calibrate")
    visitor.sees("(3 labels)")
    visitor.calibrate().sees("hold every true label")
    visitor.sees("Recall of each label")
    every = float(visitor.readout("mean-size"))
    visitor.page.get_by_label("You need").select_option(label="Sets with most true labels")
    visitor.sees("hold on average at least")
    visitor.settle()
    assert float(visitor.readout("mean-size")) != every
    visitor.export()
    saved = sc.load(visitor.download("Save the analysis", tmp_path))
    assert (saved.plan.goal, saved.certificate(0.1)["attempts"]) == ("recall", 1)
    sets = pd.read_csv(visitor.download("Download", tmp_path))["prediction_set"].map(json.loads)
    assert sets.tolist() == saved.predict(saved.rows("test"), 0.1)["prediction_set"].tolist()


def test_labels_are_picked_by_hand_and_trained(visit, tmp_path):
    defects().drop(columns=[f"p_{name}" for name in DEFECTS]).to_csv(
        tmp_path / "a.csv", index=False
    )
    visitor = visit().open()
    visitor.upload(tmp_path / "a.csv")
    visitor.pick("Column to predict", "(several labels")
    visitor.sees("Choose two labels or more")
    for name in DEFECTS:
        visitor.pick("The labels", name)
    visitor.page.keyboard.press("Escape")
    visitor.click("Next: calibrate")
    visitor.sees("(3 labels) in a.csv, from 4 columns")
    visitor.calibrate().sees("hold every true label")
    expect(visitor.page.get_by_test_id("rows-table")).to_contain_text("True labels")


def test_the_jamendo_files_go_from_upload_to_export(visit, real_data, tmp_path):
    visitor = visit().open()
    visitor.upload(real_data / "jamendo_probabilities.npy")
    visitor.upload(real_data / "jamendo_labels.npy", -1)
    visitor.click("Next: calibrate")
    visitor.sees("(56 labels)")
    visitor.calibrate().sees("The 10 labels that are missed most")
    size = float(visitor.readout("mean-size"))
    visitor.export()
    sets = pd.read_csv(visitor.download("Download", tmp_path))
    assert 36 < size < 44 and sets["set_size"].mean() == pytest.approx(size, abs=0.005)
