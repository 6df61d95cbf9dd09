"""The analyst's second question: who is missed, and what if I choose otherwise?"""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests import samples
from tests.browser.harness import Server

pytestmark = pytest.mark.browser


@pytest.fixture(params=["simulated", "Telco"])
def churn_file(request, tmp_path):
    if request.param == "Telco":
        return request.getfixturevalue("real_data") / "Telco-Customer-Churn.csv"
    random = np.random.default_rng(0)
    risk = random.beta(1, 4, 5000)
    churn = np.where(random.random(5000) < risk, "Yes", "No")
    pd.DataFrame({"prob_Yes": risk, "Churn": churn}).to_csv(tmp_path / "churn.csv", index=False)
    return tmp_path / "churn.csv"


def claims(visitor, words):
    claim = visitor.page.get_by_test_id("guarantee")
    expect(claim).to_contain_text(words)
    expect(claim).to_contain_text("With 95% confidence")
    visitor.settle()


def switch(visitor, name, option):
    visitor.page.get_by_label(name, exact=True).select_option(label=option)


def test_from_the_weak_class_to_its_remedy_to_flags_and_back(visit, churn_file, tmp_path):
    visitor = visit().open().analyse(churn_file)
    weak = visitor.page.get_by_test_id("weak-groups")
    expect(weak).to_contain_text("where 'Churn' is 'Yes'")
    expect(weak).to_be_in_viewport()
    before = weak.inner_text()
    visitor.choose(0.15)
    assert weak.inner_text() != before
    visitor.click("Certify 85% for each")
    claims(visitor, "in each of the 2 classes")
    expect(weak.get_by_text("'Churn' is")).to_have_count(0)

    switch(visitor, "You need", "Flag the rows of 'Yes'")
    claims(visitor, "of the positives ('Yes')")
    switch(visitor, "You need", "Sets that hold the truth")
    claims(visitor, "these sets hold")
    assert visitor.readout("alpha") == "0.150"
    switch(visitor, "Certified", "For each class")
    claims(visitor, "in each of the 2 classes")
    expect(visitor.page.get_by_text("still for your earlier plan")).to_have_count(0)

    visitor.export()
    exported = pd.read_csv(visitor.download("Download the sets", tmp_path))
    saved = sc.load(visitor.download("Save the analysis", tmp_path))
    assert (saved.plan.by, saved.certificate(0.15)["confidence"]) == ("Churn", 0.95)
    assert (set(exported["alpha"]), set(exported["delta"])) == ({0.15}, {0.05})
    sets = saved.predict(saved.rows("test"), 0.15)
    assert exported["set_size"].tolist() == sets["set_size"].tolist()


def test_a_model_and_a_groups_own_alpha_survive_a_restart(visit, tmp_path):
    frame = samples.regression(3000)
    frame = frame.assign(pred_good=2 * frame["x"], pred_poor=frame.pop("x"))
    analysis = samples.supplied(frame, free_choices=True)
    analysis.save(tmp_path / "models.simconf")
    with Server(tmp_path) as server:
        visitor = visit(server).open()
        visitor.upload(tmp_path / "models.simconf")
        visitor.explores()
        expect(visitor.page.locator(".sc-charts").get_by_text("pred_poor")).to_be_visible()
        switch(visitor, "Model", "pred_poor")
        visitor.settle()
        switch(visitor, "Certified", "In each group of group")
        claims(visitor, "in every group of 'group'")
        visitor.pick("Give groups an α of their own", "b")
        visitor.page.keyboard.press("Escape")
        visitor.type("α for b", 0.03)
        claims(visitor, "for 'b'")
        shown = visitor.readout("guarantee")

        server.kill()
        server.start()
        visitor.page.reload()
        assert visitor.explores().readout("guarantee") == shown
        visitor.page.get_by_role("button", name="Next: export").click()
        visitor.sees("Export at each group's α")
        visitor.settle()
        exported = pd.read_csv(visitor.download("Download the sets", tmp_path))
        saved = sc.load(io.BytesIO(visitor.download("Save the analysis", tmp_path).read_bytes()))
    each, chosen = {"a": 0.1, "b": 0.03}, analysis.choose(predictions="pred_poor", by="group")
    assert saved.alpha == each
    np.testing.assert_allclose(
        exported["lower"], chosen.predict(chosen.rows("test"), each)["lower"]
    )
