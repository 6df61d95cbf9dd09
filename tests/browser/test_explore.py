import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from tests.browser.harness import Server, simconf_after

pytestmark = pytest.mark.browser


def solve(visitor, goal, value):
    visitor.page.get_by_label("What to solve for").select_option(goal)
    visitor.type("The value to reach", value)


def test_alpha_can_be_typed_stepped_and_solved_for(exploring, predictions_file):
    frame = sc.read_table(predictions_file).frame
    analysis = sc.analyze(frame, sc.Plan("label", predictions="auto", free_choices=True))
    exploring.choose("0,0757")
    assert exploring.readout("alpha") == "0.075"
    exploring.type("Type α", 0.9)
    exploring.sees("Type an α from 0.001 to 0.5")
    slider = exploring.page.get_by_test_id("alpha-slider")
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft", "PageUp"):
        slider.press(key)
    assert exploring.readout("alpha") == "0.086"
    slider.press("Home")
    exploring.sees("Too few calibration rows to certify this α")
    exploring.sees("It takes about")

    solve(exploring, "mean set size at most", 1.4)
    assert float(exploring.readout("alpha")) == analysis.alpha_for_size(1.4)
    solve(exploring, "% of single labels at least", 80)
    alpha = float(exploring.readout("alpha"))
    singles = [
        (analysis.predict(analysis.rows("test"), a)["set_size"] == 1).mean()
        for a in (alpha - 0.001, alpha)
    ]
    assert singles[0] < 0.8 <= singles[1]
    solve(exploring, "mean set size at most", 0.5)
    exploring.sees("No α in the range reaches that")


def test_alpha_and_pins_outlast_a_page_switch(exploring):
    for alpha in (0.05, 0.2):
        exploring.choose(alpha)
        exploring.click("Pin this α")
    exploring.page.get_by_test_id("alpha-slider").press("ArrowRight")
    exploring.go("Export")  # At once, before the pause after a key has passed.
    exploring.sees("Export at α = 0.201")
    exploring.go("Data")
    exploring.sees("animals.csv: 1,200 rows")
    exploring.go("Explore")
    assert exploring.explores().readout("alpha") == "0.201"
    assert "0.050" in exploring.readout("pins")
    exploring.click("Use")
    exploring.page.emulate_media(color_scheme="dark")  # A new theme runs the component again.
    assert exploring.explores().readout("alpha") == "0.200"


def test_a_changed_plan_is_a_new_attempt_and_the_same_plan_is_not(exploring, predictions_file):
    exploring.go("Calibrate")
    assert exploring.calibrate().readout("guarantee").startswith("With 95% confidence")
    exploring.go("Data")
    exploring.upload(predictions_file)
    exploring.click("Next: calibrate")
    exploring.plans("Guarantee coverage", "Within each value of label")
    exploring.sees("this is attempt 2")
    guarantee = exploring.calibrate().readout("guarantee")
    assert guarantee.startswith("With 90% confidence")
    assert guarantee.endswith("in each of the 3 classes that the table has.")
    exploring.sees("1 − 2 × 0.05 = 90%")
    exploring.sees("In each group, at α = 0.1")


def test_pages_opened_too_early_point_to_the_step_before(visit):
    for name in ("calibrate", "explore", "export"):
        visitor = visit().open(name)
        visitor.sees("There is no table yet")
    visitor.click("Go to Data")
    visitor.click("Breast cancer")
    visitor.sees("569 rows, 31 columns")
    visitor.go("Export")
    visitor.click("Go to Calibrate")
    visitor.sees("Fix the plan")


def test_a_fit_can_be_cancelled(visit, tmp_path):
    # A real fit may end before the click, so this one reports progress until it is stopped.
    endless = (
        "import itertools, time; from simconf_core.ui.state.job import Job; report = Job._report; "
        "Job._report = lambda *told: any(report(*told) or time.sleep(0.05) "
        "for _ in itertools.count())"
    )
    with Server(tmp_path, command=simconf_after(endless)) as server:
        visitor = visit(server)
        visitor.page.goto(f"{server.url}/explore?example=digits")
        visitor.page.get_by_role("button", name="Cancel").click()
        visitor.sees("not calibrated yet")


def test_an_example_opens_by_its_link(visit):
    assert visit().open("explore?example=density").explores().readout("alpha") == "0.100"


def test_names_and_labels_stay_text(visit, tmp_path):
    labels = [
        "![x](http://127.0.0.1:{port}/planted.png)",
        "<img src=planted.png>",
        "$a$ **b** :smile:",
    ]
    visitor = visit().open()
    labels[0] = labels[0].format(port=visitor.server.port)
    target = "<b id=planted>y</b> ![t](planted.png) $x$"
    shares = np.random.default_rng(0).dirichlet([0.5] * 3, 600)
    frame = pd.DataFrame(shares, columns=[f"prob_{label}" for label in labels])
    frame[target] = np.array(labels)[np.where(np.arange(600) % 5, shares.argmax(axis=1), 0)]
    frame.to_csv(tmp_path / "odd.csv", index=False)

    def check():
        for summary in visitor.page.locator("details:not([open]) > summary").all()[::-1]:
            summary.click()
        assert visitor.page.locator("#planted, img[src*=planted], a[href*=planted]").count() == 0

    visitor.upload(tmp_path / "odd.csv")
    check()
    visitor.sees(f"Probability of {labels[2]}")
    visitor.click("Next: calibrate")
    visitor.plans("Guarantee coverage", "Within each value of <b")
    check()
    visitor.calibrate().choose(0.02)
    check()
    for label in labels:
        named = visitor.page.get_by_test_id("case-details").get_by_text(label[:30])
        expect(named).to_be_visible()
    visitor.export()
    check()
    visitor.page.goto(visitor.download("Report to print", tmp_path).as_uri())
    check()
    visitor.sees(target)
    assert visitor.requests.pop() == visitor.page.url  # The report loads nothing but itself.
    assert not [url for url in visitor.requests if "planted" in url]


def test_the_bands_page_shows_exact_levels_and_plans_rows(visit):
    visitor = visit().open("bands")
    visitor.type("Calibration rows", 300)
    visitor.page.get_by_text("Berk–Jones").click()
    level = sc.make_band(300, 0.05, "berk-jones").level
    row = visitor.page.get_by_role("row").filter(has_text="Berk–Jones")
    expect(row).to_contain_text(f"{np.floor(level * 1e5 + 1e-7) / 1e3:.3f}%")
    visitor.settle()
    answer = visitor.page.get_by_text("calibration rows certify α = 0.05").inner_text()
    rows = int(answer.split()[1].replace(",", ""))
    assert sc.make_band(rows).rank(0.05) / (rows + 1) <= 0.97
    assert visitor.page.locator(".js-plotly-plot .scatterlayer .trace").count() >= 8


def test_the_check_page_shows_the_band_holding_and_split_conformal_failing(visit, exploring):
    exploring.go("Check")
    for visitor in (exploring, visit().open("check")):
        visitor.sees("An analyst who picks the α that looks best")
        rows = (visitor.page.get_by_role("row").filter(has_text=t) for t in ("Split", "tight"))
        split, band = (float(r.get_by_role("cell").nth(1).inner_text().split("%")[0]) for r in rows)
        assert split < 20
        assert band > 93
        expect(visitor.page.locator(".js-plotly-plot")).to_have_count(4)
