"""The share of positives: asked under Advanced, and free to change on Explore."""

import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests import samples
from tests.browser.harness import Server
from tests.guarantees.screening import flags, table

pytestmark = pytest.mark.browser
BOX = "Positives in use, in %"


def claims(visitor, words):
    claim = visitor.page.get_by_test_id("guarantee")
    expect(claim).to_contain_text(words)
    expect(claim).to_contain_text("With 95% confidence")
    visitor.settle()


def test_the_sentence_counts_and_costs_follow_and_the_choice_is_kept(visit, tmp_path):
    analysis = flags(table(6000, 0.2, 0))
    analysis.save(tmp_path / "flags.simconf", alpha=0.2, rows=False)
    with Server(tmp_path) as server:
        visitor = visit(server).open()
        visitor.upload(tmp_path / "flags.simconf")
        claims(visitor.explores(), "as common as in the table")
        visitor.type("A miss", 1)
        visitor.type(BOX, 0.7)
        expected = analysis.choose(prevalence=0.007).certificate(0.2)
        claims(visitor, expected["guarantee"])
        visitor.sees("Of 10,000 rows with 0.7% positives")
        missed = 70 * (1 - expected["test_recall"])
        assert float(visitor.readout("cheapest").split()[0]) == pytest.approx(missed, abs=0.06)
        visitor.type(BOX, 100)
        visitor.sees("Type a share of positives")

        server.kill()
        server.start()
        visitor.page.reload()
        claims(visitor.explores(), expected["guarantee"])
        visitor.export()
        assert sc.load(visitor.download("Save the analysis", tmp_path)).plan.prevalence == 0.007
        report = visitor.download("report", tmp_path).read_text(encoding="utf-8")
        assert "if 0.7% of rows are positive" in report
        table(2000, 0.2, 1).to_csv(tmp_path / "new.csv", index=False)
        visitor.upload(tmp_path / "new.csv")
        visitor.sees("flagged far more often than expected")
        visitor.go("Explore")
        visitor.explores().click("Use the table's")
        claims(visitor, analysis.certificate(0.2)["guarantee"])


def test_it_is_asked_under_advanced_and_outlasts_a_look_at_another_goal(visit, tmp_path):
    table(3000, 0.2, 0).rename(columns={"p": "prob_1"}).to_csv(tmp_path / "a.csv", index=False)
    visitor = visit().open()
    visitor.upload(tmp_path / "a.csv")
    visitor.click("Next: calibrate")
    visitor.plans("What you need", "Flag the rows of one class")
    visitor.type("Positives where the flags are used, in %", 2)
    claims(visitor.calibrate(), "if 2% of rows are positive")
    goals = visitor.page.get_by_label("You need", exact=True)
    goals.select_option(label="Sets that hold the truth")
    claims(visitor, "these sets hold")
    expect(visitor.page.get_by_label(BOX)).to_have_count(0)
    goals.select_option(label="Flag the rows of '1'")
    claims(visitor, "if 2% of rows are positive")
    visitor.type(BOX, 3)
    claims(visitor, "if 3% of rows are positive")
    visitor.go("Calibrate")
    claims(visitor.calibrate(), "if 3% of rows are positive")
    visitor.page.get_by_label(BOX).fill("4")  # With no Enter: the click on Next has to bring it.
    visitor.export()
    visitor.sees("if 4% of rows are positive")


def test_an_older_file_says_why_it_cannot(visit):
    visitor = visit().open()
    visitor.upload(samples.SAVED / "format-2-flag.simconf")
    visitor.explores().type(BOX, 1)
    visitor.sees("first made by an earlier simconf")
    claims(visitor, "as common as in the table")
