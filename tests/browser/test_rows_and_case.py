"""The analyst's next questions on Explore: these rows, and this case."""

import json
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from simconf_core import wording
from tests import samples

pytestmark = pytest.mark.browser


def opened(visit, analysis, folder, **options):
    analysis.save(folder / "a.simconf")
    visitor = visit(**options).open()
    visitor.upload(folder / "a.simconf")
    return visitor.explores()


def answered(visitor, name):
    part = visitor.page.get_by_test_id(name)
    expect(part).to_have_attribute("aria-busy", "false")
    visitor.settle()
    return part


def test_rows_are_filtered_searched_sorted_and_downloaded(visit, tmp_path):
    frame = samples.classification(2000)
    frame.insert(0, "id", [f"<b>R{row}" for row in range(2000)])
    analysis = samples.trained(frame, score="lac")
    visitor = opened(visit, analysis, tmp_path)
    visitor.choose(0.2)
    table, rows = answered(visitor, "rows-table"), analysis.rows("test")
    missed = rows[~samples.holds(analysis.predict(rows, 0.2), rows["y"])]
    ids = table.locator("td:first-child")
    visitor.sees("It says nothing of rows picked in this way")

    table.get_by_label("Which rows to show").select_option(label=f"Missed ({len(missed)})")
    expect(ids).to_have_text(missed["id"][:10].tolist())
    table.get_by_label("Further rows").click()
    expect(ids).to_have_text(missed["id"][10:20].tolist())
    table.get_by_label("The column of the group").select_option("group")
    table.get_by_label("The group to show").select_option("b")
    table.get_by_label("Search the rows").fill("r1")
    answered(visitor, "rows-table")
    for order in ("ascending", "descending"):
        table.get_by_role("button", name="x", exact=True).click()
        expect(table.locator(f"[aria-sort={order}]")).to_have_text("x")
    shown = missed[(missed["group"] == "b") & missed["id"].str.contains("R1")]
    shown = shown.sort_values("x", ascending=False)
    expect(ids).to_have_text(shown["id"][:10].tolist())
    answered(visitor, "rows-table")
    found = pd.read_csv(visitor.download("Download these rows", tmp_path))
    assert found["id"].tolist() == shown["id"].tolist() != []
    assert (set(found["held"]), set(found["alpha"])) == ({False}, {0.2})

    new = samples.classification(7, seed=9).drop(columns="y")
    new.to_csv(tmp_path / "new.csv", index=False)
    table.get_by_label("Search the rows").fill("")
    answered(visitor, "rows-table")
    visitor.page.get_by_text("A file of new rows").click()
    expect(table).to_have_count(0)
    visitor.settle()
    visitor.upload(tmp_path / "new.csv")
    expect(table.get_by_role("status")).to_contain_text("1 to ")
    table.get_by_label("The column of the group").select_option("")
    expect(table.get_by_role("status")).to_have_text("1 to 7 of 7 rows")
    answered(visitor, "rows-table")
    found = pd.read_csv(visitor.download("Download these rows", tmp_path))
    expected = analysis.predict(new, 0.2)["prediction_set"].tolist()
    assert found["prediction_set"].map(json.loads).tolist() == expected
    assert found["held"].isna().all()


def test_a_case_follows_each_edit_and_the_slider_which_stays_in_view(visit, tmp_path):
    analysis = samples.trained(samples.classification(2000), score="lac")
    visitor = opened(visit, analysis, tmp_path)
    page, form = visitor.page, answered(visitor, "case-form")
    chips = page.get_by_test_id("case-set").locator(".sc-label")

    def shows(alpha, values):
        case = analysis.case(alpha, values)
        order = [own["label"] for own in case["drops_out"]]
        expect(chips).to_have_text([own for own in order if own in case["prediction_set"]])
        return case

    assert float(form.get_by_label("x", exact=True).input_value()) == shows(0.1, {})["row"]["x"]
    form.get_by_label("x", exact=True).fill("1,5")
    expect(form).to_contain_text("'x' must be a number")
    values = {"x": "0.4", "z": "-0.1"}
    for name, value in values.items():
        form.get_by_label(name, exact=True).fill(value)
    answered(visitor, "case-form")
    label, alpha = shows(0.1, values)["drops_out"][1].values()
    expect(form).to_contain_text(f"{label} drops out at α = {alpha:g}")

    form.scroll_into_view_if_needed()
    expect(page.get_by_test_id("guarantee")).not_to_be_in_viewport()
    expect(page.get_by_test_id("alpha-slider")).to_be_in_viewport()
    visitor.hold_slider(0.99)
    dragged = float(visitor.readout("alpha"))
    assert dragged > alpha > 0.1
    assert label not in shows(dragged, values)["prediction_set"]
    visitor.release()

    answered(visitor, "rows-table").locator("td:first-child button").nth(2).click()
    row = analysis.rows("test").iloc[2]
    expect(form).to_contain_text(f"Filled in from row {row.name + 1:,}")
    expect(form.get_by_label("group", exact=True)).to_have_value(row["group"])
    shows(dragged, row)


def test_a_point_has_a_tooltip_and_opens_as_a_case(visit, tmp_path):
    frame = samples.predictions(600).assign(part=["calibration", "test"] * 300)
    frame.loc[7, ["pred", "y"]] = 40, -40  # Alone in its corner.
    frame["sd"] *= 1 + 2 * (frame["group"] == "b")
    analysis = samples.supplied(frame, {"prediction": "pred", "spread": "sd"}, split="part")
    visitor = opened(visit, analysis, tmp_path)
    canvas, tip = visitor.page.locator(".sc-picture canvas"), visitor.page.get_by_role("tooltip")
    x, y = canvas.evaluate("""canvas => {
      const { truths, across } = canvas.closest(".sc-explorer").explorer.data.panels[0];
      const { width, height } = canvas.getBoundingClientRect();
      return [across[0].places[3] / 1000 * width, (1 - truths[3] / 100) * height];
    }""")
    canvas.hover(position={"x": x, "y": y})
    expect(tip).to_have_text(re.compile("^Row: 8.*True value: -40.00✗ Missed"))
    canvas.click(position={"x": x, "y": y})
    ends = analysis.predict(frame.loc[[7]], 0.1).iloc[0]
    expected = wording.interval(ends["lower"], ends["upper"])
    expect(visitor.page.get_by_test_id("case-set")).to_have_text(expected)
    expect(visitor.page.get_by_test_id("large-sets")).to_contain_text("group: b")


def test_a_phone_shows_each_figure_once_and_cuts_no_heading(visit, tmp_path):
    analysis = samples.supplied(samples.probabilities(1200, labels=["No", "Yes"]))
    page = opened(visit, analysis, tmp_path, width=390).page
    expect(page.get_by_test_id("split")).to_contain_text(re.compile("No.*Unsure.*Yes"))
    expect(page.locator(".sc-readouts > div")).to_have_count(2)
    expect(page.get_by_test_id("rows-table").locator("th").first).to_have_text("Row")
    is_cut = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth + 1).length"
    assert page.locator("th, th *, [data-testid=stMain]").evaluate_all(is_cut) == 0
