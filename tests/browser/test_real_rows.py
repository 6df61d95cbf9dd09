"""New patients, later rows, the alarm and both decisions, from upload to export."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect

import simconf_core as sc
from simconf_core.analysis import state_of
from tests import samples
from tests.analysis.test_units import patients
from tests.guarantees.test_tracking import NEW, OLD

pytestmark = pytest.mark.browser
QUESTION = "Which rows will you predict?"


@pytest.fixture
def written(tmp_path):
    def write(frame, name="rows"):
        frame.to_csv(path := tmp_path / f"{name}.csv", index=False)
        return path

    return write


def to_calibrate(visit, path):
    visitor = visit().open()
    visitor.upload(path)
    visitor.click("Next: calibrate")
    return visitor


def picture(visitor):
    return visitor.page.get_by_test_id("picture").screenshot()


def test_new_patients_are_put_first_and_certified(visit, written):
    frame = patients(400, 0).rename(columns={"patient": "patient_*id*"})
    visitor = to_calibrate(visit, written(frame))
    expect(visitor.page.get_by_role("radio").first).to_be_checked()
    visitor.sees("Rows of new patients")
    visitor.sees("“patient_*id*”: its 400 values repeat")
    visitor.sees("200 patients")
    expected = samples.supplied(frame, "pred", unit="patient_*id*", free_choices=True).certificate(
        0.1
    )
    assert visitor.calibrate().readout("guarantee") == expected["guarantee"]
    visitor.go("Calibrate")
    visitor.page.get_by_text("More rows like these").click()
    visitor.sees("this is attempt 2")
    visitor.calibrate().sees("may fail badly for new ones")


def test_a_plain_table_is_asked_nothing(visit, written):
    visitor = to_calibrate(visit, written(samples.predictions()))
    expect(visitor.page.get_by_text(QUESTION)).to_be_hidden()
    visitor.unfold("Advanced")
    visitor.sees(QUESTION)


def test_later_rows_are_replayed_and_updated(visit, written, tmp_path):
    visitor = to_calibrate(visit, written(OLD))
    visitor.sees("“day”: the rows are in its order")
    visitor.pick("You will give simconf the new truths", "Every week")
    analysis = samples.supplied(OLD, "pred", time="day", update_every="week")
    headline = "".join(state_of(analysis).guarantee.headline(0.1))
    assert visitor.calibrate().readout("guarantee") == headline
    before = picture(visitor)
    visitor.hold_slider(0.6)
    assert picture(visitor) != before
    visitor.release()
    visitor.choose(0.2)
    visitor.go("Monitor")
    visitor.upload(written(NEW[:84], "week"))
    visitor.click("Update with these rows")
    visitor.sees("Updated with 84 rows")
    visitor.upload(written(NEW[:84], "week"))
    visitor.sees("nothing to update with")
    expect(visitor.page.get_by_role("button", name="Update with")).to_have_count(0)
    expected = analysis.update(NEW[:84]).certificate(0.2)
    visitor.page.reload()
    visitor.sees(expected["guarantee"])
    visitor.go("Calibrate")
    visitor.sees("without your 1 update")
    visitor.go("Export")
    saved = sc.load(visitor.download("Save the analysis", tmp_path))
    assert saved.certificate(0.2)["threshold"] == pytest.approx(expected["threshold"])


def test_the_alarm_rings_on_the_monitor_page(visit, written):
    frame, new = samples.predictions(), samples.predictions(600, seed=1)
    visitor = visit().open().analyse(written(frame))
    visitor.go("Monitor")
    visitor.upload(written(new[:300], "calm"))
    visitor.sees("No alarm")
    new.loc[300:, "y"] += 5
    visitor.upload(written(new, "moved"))
    visitor.sees(f"Alarm at row {samples.supplied(frame, free_choices=True).check(new, 0.1).row}")
    visitor.sees("have moved since calibration: 'y'")
    visitor.sees("Evidence against the certificate")


def test_answers_with_costs_and_a_file_without_rows(visit, written, tmp_path):
    frame = samples.probabilities(4000)
    visitor = to_calibrate(visit, written(frame))
    visitor.plans("What you need", "Answer or pass on")
    visitor.calibrate().choose(0.15)
    analysis = samples.supplied(frame, goal="answer", free_choices=True)
    assert visitor.readout("guarantee") == analysis.certificate(0.15)["guarantee"]
    visitor.type("A wrong answer", 5)
    visitor.type("A review", 1)
    visitor.click("Use it")
    curve = analysis.curve().set_index("alpha").fillna(0)
    costs = 5 * curve["answered"] * (1 - curve["test_accuracy"]) + 1 - curve["answered"]
    assert float(visitor.readout("alpha")) == costs.idxmin()
    said = visitor.readout("guarantee")
    visitor.export()
    visitor.unfold("More to download")
    visitor.page.get_by_text("Leave my table out").click()
    visitor.sees("It does not hold your table")
    saved, other = visitor.download("Save the analysis", tmp_path), visit().open()
    other.upload(saved)
    assert other.explores().readout("guarantee") == said
    for title, words in (
        ("Data", "no table to show"),
        ("Calibrate", "without its rows"),
        ("Export", "New rows"),
        ("Check", "One thr"),
    ):
        other.go(title)
        other.sees(words)


def test_mammography_from_upload_to_flags(visit, real_data, tmp_path):
    visitor = to_calibrate(visit, real_data / "mammography.csv")
    visitor.plans("What you need", "Flag the rows")
    visitor.calibrate()
    visitor.type("The value to reach", 50)
    visitor.acknowledged()
    assert float(visitor.readout("precision-lower")[:-1]) >= 50
    visitor.export()
    facts = json.loads(visitor.download("JSON", tmp_path).read_bytes())
    flags = pd.read_csv(visitor.download("Download the flags", tmp_path))
    positive = flags["column_7"] == "'1'"
    assert flags["flagged"][positive].mean() == pytest.approx(facts["test_recall"])
    assert positive[flags["flagged"]].mean() == pytest.approx(facts["test_precision"])


def test_previews_are_laid_over_each_other_and_a_new_split_warns(visit, written):
    visitor = to_calibrate(visit, written(samples.predictions(1200)))
    visitor.unfold("Preview plans first")
    visitor.click("Preview this plan")
    visitor.plans("Guarantee coverage", "Within each value of group")
    visitor.click("Preview this plan")
    expect(visitor.page.get_by_role("cell", name="2: for each group")).to_be_visible()
    expect(visitor.page.get_by_text("this is attempt")).to_have_count(0)
    visitor.type("Seed", 1)
    visitor.sees("rows that 2 previews read will calibrate, so this is attempt 3")
    visitor.sees("and neither is free")
    assert visitor.calibrate().readout("guarantee").startswith("With 85% confidence")


def test_a_short_table_may_calibrate_on_all_its_rows(visit, written):
    visitor = to_calibrate(visit, written(samples.predictions(300)))
    visitor.sees("With 300 calibration rows and not 150")
    visitor.page.get_by_text("Use no test rows").click()
    visitor.sees("300 calibration rows can certify")
    assert visitor.calibrate().readout("test-coverage") == "–"
    visitor.go("Calibrate")
    expect(visitor.page.get_by_text("this is attempt")).to_have_count(0)
    visitor.page.get_by_text("Use no test rows").click()
    visitor.sees("150 calibration rows can certify")


def test_with_each_class_certified_the_pages_say_what_they_leave_out(visit, written):
    labels = list("abcde")
    visitor = visit().open().analyse(written(samples.probabilities(2000, labels=labels)))
    visitor.page.get_by_role("combobox", name="Certified").select_option(label="For each class")
    visitor.sees("in each of the 5 classes")
    visitor.settle()
    visitor.choose(0.005)
    visitor.sees("The promise is kept by putting that class in every set")
    visitor.choose(0.2)
    visitor.go("Monitor")
    visitor.upload(written(samples.probabilities(60, seed=1, labels=labels), "few"))
    visitor.sees("The alarm also watches 2 others")
    chart = visitor.page.locator(".js-plotly-plot").first
    expect(chart.locator(".legendtext")).to_have_count(4)
    # Each has a line of its own and one for its bound, although no class has 20 rows.
    expect(chart.locator(".scatterlayer .js-line[d*=L]")).to_have_count(8)
