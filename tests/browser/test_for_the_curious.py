"""Bands, Check and the comparison with the one-α methods, under one entry of the top bar."""

import pytest
from playwright.sync_api import expect

import simconf_core as sc
from simconf_core import wording
from tests import samples

pytestmark = pytest.mark.browser
BROKEN_WORDS = r"""cells => cells.flatMap(({ firstChild: text }) =>
  [...text.data.matchAll(/[\w.%]+/g)].filter((word) => {
    const range = new Range();
    range.setStart(text, word.index);
    range.setEnd(text, word.index + word[0].length);
    return range.getClientRects().length > 1;
  }).map(String))"""


def test_the_one_alpha_methods_are_compared_at_the_alpha_on_screen(exploring, predictions_file):
    page = exploring.page
    expect(page.get_by_test_id("stTopNavLink")).to_have_count(5)
    exploring.choose(0.05)
    exploring.go("Compare with one-α methods")
    exploring.sees("not valid for an α picked by eye")
    expect(page.locator(".sc-plot .sc-split")).to_have_count(2)
    expect(page.locator(".sc-plot .sc-split").first).to_have_css("fill", "none")
    plan = sc.Plan("label", predictions="auto", free_choices=True)
    analysis = sc.analyze(sc.read_table(predictions_file).frame, plan)
    split = analysis.baselines().query("alpha == 0.05 and method == 'split'").iloc[0]
    for title, own in (("Split conformal", split), ("simconf", analysis.certificate(0.05))):
        cells = page.get_by_role("row").filter(has_text=title).get_by_role("cell")
        expect(cells.nth(1)).to_have_text(wording.number(own["mean_size"]))
        expect(cells.nth(2)).to_have_text(wording.percent(own["test_coverage"]))


def test_an_analysis_that_cannot_be_compared_is_told_why(visit, tmp_path):
    samples.supplied(samples.probabilities(), goal="answer").save(tmp_path / "a.simconf")
    visitor = visit().open()
    visitor.upload(tmp_path / "a.simconf")
    visitor.explores().go("Compare with one-α methods")
    visitor.sees("your analysis gives answers or flags")


def test_on_a_phone_the_pages_are_reached_and_no_word_is_broken(visit):
    visitor = visit(width=390).open()
    for title, row in (("Bands", "Tight, one-sided"), ("Check", "Split conformal")):
        visitor.go(title)
        assert f"/{title.lower()}?" in visitor.page.url
        expect(visitor.page.get_by_role("row").filter(has_text=row)).to_be_visible()
        assert visitor.page.get_by_role("cell").evaluate_all(BROKEN_WORDS) == []
