"""The report as it is printed, and the Export page that leads to it."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests import samples
from tests.planning.backtests import named, nixtla

pytestmark = pytest.mark.browser


def printed_pages(page, paper):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper)))


def assert_first_page_stands_alone(page):
    for paper in ("A4", "Letter"):
        counts = {}
        for hidden in ("#nothing", "#summary", "#audit-trail"):
            style = page.add_style_tag(content=f"{hidden} {{ display: none }}")
            counts[hidden] = printed_pages(page, paper)
            style.evaluate("own => own.remove()")
        assert counts["#audit-trail"] == 1
        assert counts["#nothing"] == 1 + counts["#summary"]
    expect(page.locator("#audit-trail")).to_have_css("break-before", "page")


def test_a_manager_gets_one_page_and_then_the_audit_trail(exploring, tmp_path):
    said = exploring.readout("guarantee")
    exploring.export()
    page = exploring.page
    offered = page.get_by_test_id("stDownloadButton").filter(visible=True)
    expect(offered).to_have_text(["Download the sets (CSV)", "Report to print (HTML)"])
    path = exploring.download("Report to print", tmp_path)
    assert path.name == "animals-report-alpha-0.1.html"
    page.goto(path.as_uri())
    assert exploring.requests.pop() == page.url
    first = page.locator("#summary")
    for words in ("Predicting label", "From animals.csv, 1,200 rows", said, "Only fox"):
        expect(first).to_contain_text(words)
    expect(first.locator("rect.blue").first).to_be_visible()
    assert not re.search(r"\.\d{7}", page.locator("body").inner_text())
    assert_first_page_stands_alone(page)
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_crowded_first_page_leaves_its_last_doubts_to_the_audit_trail(browser):
    frame = named(nixtla(origins=400))
    random = np.random.default_rng(0)
    frame["storm"] = random.random(len(frame)) < 0.05
    frame["y"] += 60 * frame["storm"] * random.normal(size=len(frame))
    markers = {f"gauge {digits}": -int("9" * digits) for digits in range(2, 9)}
    for name, marker in markers.items():
        frame[name] = np.where(random.random(len(frame)) < 0.02, marker, random.random(len(frame)))
    timing = {"time": "ds", "origin": "cutoff", "series": "unique_id"}
    analysis = samples.trained(frame, features=["yhat", *markers], score="absolute", **timing)
    with browser.new_page() as page:
        page.set_content(sc.report(analysis, 0.1, source="a long name " * 8))
        first = page.locator("#summary").inner_text()
        assert "Where 'storm' is" in first and re.search(r"has \d+ more doubt", first)
        assert_first_page_stands_alone(page)


@pytest.mark.parametrize(
    ("results", "plan"),
    [("flags", {"goal": "flag", "positive": "dog"}), ("answers", {"goal": "answer"})],
)
def test_the_export_page_speaks_of_its_goal(visit, tmp_path, results, plan):
    samples.supplied(samples.probabilities(3000), **plan).save(tmp_path / "pets.simconf", alpha=0.2)
    visitor = visit().open()
    visitor.upload(tmp_path / "pets.simconf")
    visitor.explores().export()
    path = visitor.download(f"Download the {results}", tmp_path)
    assert path.name == f"pets-test-{results}-alpha-0.2.csv" and len(pd.read_csv(path))
    assert visitor.download("as a zip", tmp_path).name == path.with_suffix(".zip").name
    visitor.unfold("More to download")
    visitor.sees("For next month")
    assert not re.search(r"(?i)\bsets?\b", visitor.page.get_by_test_id("stMain").inner_text())
