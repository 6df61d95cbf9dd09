"""The explorer as a file that stands alone, and in a frame as a notebook shows it."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests import samples
from tests.browser.harness import Visitor

pytestmark = pytest.mark.browser
# The share of the canvas that is painted, and that is orange.
PAINT = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [any, orange] = [0, 0];
  for (let at = 0; at < data.length; at += 4) {
    any += data[at + 3] > 0;
    orange += data[at + 3] > 0 && data[at] > data[at + 2];
  }
  return [any, orange].map((count) => 4 * count / data.length);
}"""


@pytest.fixture
def show(browser, tmp_path):
    visitor, path = Visitor(browser, None, offline=True), tmp_path / "explorer.html"

    def opened(html):
        path.write_text(html, encoding="utf-8")
        visitor.page.goto(path.as_uri())
        return visitor

    yield opened
    visitor.context.close()
    assert set(visitor.requests) == {path.as_uri()}
    assert visitor.script_errors == []


def type_alpha(visitor, alpha):
    visitor.page.get_by_label("Type α").fill(str(alpha))
    visitor.page.keyboard.press("Enter")


def test_the_ribbon_follows_a_drag_with_no_network(show):
    analysis = samples.supplied(samples.predictions(2000), "pred")
    visitor = show(sc.explorer(analysis, rows=True))
    canvas = visitor.page.locator("canvas")
    visitor.page.wait_for_function(f"({PAINT})(document.querySelector('canvas'))[0] > 0.1")
    ribbon, crosses = canvas.evaluate(PAINT)
    visitor.hold_slider(0.8)
    alpha = float(visitor.readout("alpha"))
    assert alpha == pytest.approx(0.4, abs=0.005)
    assert visitor.readout("guarantee") == analysis.certificate(alpha)["guarantee"]
    narrower, more_crosses = canvas.evaluate(PAINT)
    assert narrower < 0.7 * ribbon
    assert more_crosses > 2 * crosses > 0
    visitor.page.mouse.up()
    visitor.page.get_by_label("Show the intervals over").select_option("group")
    expect(visitor.page.locator(".sc-picture .sc-x")).to_have_text(["a", "b"])
    assert canvas.evaluate(PAINT)[0] != narrower


def test_the_page_names_no_hidden_class_and_no_page_that_is_not_there(show):
    random = np.random.default_rng(0)
    chance = random.beta(1, 3, 6000)
    truth = np.where(random.random(6000) < chance, "Yes", "No")
    analysis = samples.supplied(pd.DataFrame({"Yes": chance, "No": 1 - chance, "y": truth}))
    status = show(sc.explorer(analysis, 0.2)).page.get_by_test_id("status")
    expect(status).to_have_text(re.compile(r"^A lone 'Yes' is right less .* together\.$"))


def test_the_view_is_cropped_and_widens_on_request(show):
    analysis = samples.supplied(samples.probabilities(4000))
    visitor = show(sc.explorer(analysis))
    slider = visitor.page.get_by_test_id("alpha-slider")
    settled = analysis.curve().query("threshold == 0")["alpha"].min()

    def ends():
        last_tick = visitor.page.locator(".sc-charts .sc-x").last.inner_text()
        return float(slider.get_attribute("max")), float(last_tick)

    cropped = ends()
    assert settled <= cropped[0] < 1.1 * settled < 0.4
    assert cropped[1] <= cropped[0]
    slider.press("End")
    assert float(visitor.readout("alpha")) == cropped[0]
    visitor.page.get_by_label("Show the whole range").press("Space")
    assert ends() == (0.5, 0.5)
    visitor.page.get_by_label("Show the whole range").press("Space")
    assert ends() == cropped
    type_alpha(visitor, 0.45)
    assert ends()[0] == 0.45
    visitor.page.get_by_role("button", name="Pin this α").press("Enter")
    type_alpha(visitor, 0.1)
    assert ends()[0] == 0.45
    show(sc.explorer(analysis, 0.4321))
    assert (visitor.readout("alpha"), ends()[0]) == ("0.4321", 0.4321)


def test_markup_stays_text_in_a_notebooks_frame(show):
    labels = ["</script><b id=planted>", '"><img src=planted.png>', "<!--<script>&amp;"]
    frame = samples.probabilities(900, labels=labels, name="prob_{}")
    target = "</iframe><i id=planted>"
    analysis = sc.analyze(frame.rename(columns={"y": target}), sc.Plan(target, predictions="auto"))
    page = show(f'<meta charset="utf-8">{analysis._repr_html_()}').page
    inner = page.frame_locator("iframe")
    inner.get_by_test_id("alpha-slider").press("ArrowRight")
    expect(inner.get_by_test_id("alpha")).to_have_text("0.101")
    for words in (*labels, target):
        expect(inner.get_by_text(words).first).to_be_visible()
    assert [own.locator("#planted, img").count() for own in (page, inner)] == [0, 0]
    hidden = "document.documentElement.scrollHeight - innerHeight"
    assert page.frames[1].evaluate(hidden) <= 0


def test_the_dashboard_exports_pins_details_and_the_explorer(exploring, predictions_file, tmp_path):
    exploring.choose(0.05)
    exploring.click("Pin this α")
    exploring.choose(0.2)
    exploring.export()
    exploring.unfold("Format and columns")
    exploring.page.get_by_text("Every pinned α").click()
    exploring.settle()
    found = pd.read_csv(exploring.download("Download the sets", tmp_path))
    frame = sc.read_table(predictions_file).frame
    analysis = sc.analyze(frame, sc.Plan("label", predictions="auto", free_choices=True))
    expected = sc.side_by_side(analysis, frame[1180:], [0.05, 0.2], details=True)
    assert list(found) == [*frame, *expected, "delta"]
    for name in ("top_label", "set_size_0.05", "set_size_0.2"):
        assert found[name].tolist() == expected[name].tolist()

    assert "Some rows" not in exploring.download("Explorer (HTML)", tmp_path).read_text("utf-8")
    exploring.page.get_by_text("With rows", exact=True).click()
    exploring.settle()
    exploring.page.goto(exploring.download("Explorer (HTML)", tmp_path).as_uri())
    exploring.sees("Some rows")
    assert exploring.readout("alpha") == "0.200"
    assert "0.050" in exploring.readout("pins")
    assert exploring.requests.pop() == exploring.page.url
