"""Explore and the report for units, later rows and decisions, with and without the rows."""

import json
from functools import cache
from html import escape

import numpy as np
import pytest

import simconf_core as sc
from simconf_core.analysis import state_of
from simconf_core.examples import uneven_classifier
from simconf_core.guarantees.resampling import holding_shares
from simconf_core.views.figures import all_figures
from tests import samples
from tests.analysis.test_units import patients
from tests.guarantees.test_tracking import OLD
from tests.samples import reopened, supplied
from tests.views.reading import at, unpacked, values_of

CASES = {
    "sets by group": lambda: supplied(samples.predictions(), by="group"),
    "units": lambda: supplied(patients(200, 0), "pred", unit="patient"),
    "later rows": lambda: supplied(OLD, "pred", time="day"),
    "later rows by group": lambda: supplied(OLD, "pred", time="day", by="shop"),
    "no later rows yet": lambda: supplied(OLD, "pred", time="day", split=(0, 1.0, 0)),
    "later scores": lambda: sc.analyze(OLD, sc.Plan(predictions="y", time="day")),
    "answers": lambda: supplied(samples.probabilities(3000), goal="answer"),
    "answers from few rows": lambda: supplied(samples.probabilities(4), goal="answer"),
    "numbers": lambda: supplied(samples.predictions(2000), goal="answer", tolerance=2.5),
    "flags": lambda: supplied(samples.probabilities(3000), goal="flag", positive="dog"),
}


@cache
def made(name):
    return CASES[name]()


def figures_of(analysis):
    alphas = analysis.curve()["alpha"].to_numpy()
    found = json.loads(json.dumps(all_figures(state_of(analysis), alphas, ""), allow_nan=False))
    return found, int(np.searchsorted(alphas, 0.2))


@pytest.mark.slow
@pytest.mark.parametrize("rows", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_explore_and_the_report_say_what_the_certificate_says(name, rows):
    analysis = reopened(made(name), rows=rows)
    (figures, stop), said = figures_of(analysis), made(name).certificate(0.2)["guarantee"]
    shown = "".join(at(part["texts"], stop) for part in figures["sentence"])
    tiles, page = {tile["id"] for tile in figures["readouts"]}, sc.report(analysis, 0.2)
    if analysis.plan.time:
        assert shown == "".join(state_of(made(name)).guarantee.headline(0.2))
        assert said.startswith(shown) and "Long-run minimum" in page
        assert tiles == {"alpha", "test-coverage", "mean-size", "frozen-coverage"}
    else:
        assert shown == said
        assert {"alpha", "coverage-lower", "mean-size"} <= tiles
    assert escape(said) in page and "nan" not in page
    assert ("confidence" in (page + sc.explorer(analysis)).lower()) == (not analysis.plan.time)


@pytest.mark.parametrize("name", ["answers", "flags"])
def test_the_counts_and_the_nearest_rows_are_those_of_the_test_rows(name):
    analysis = made(name)
    (figures, stop), rows = figures_of(analysis), analysis.rows("test")
    found = analysis.predict(rows, 0.2, details=True)
    chosen = found[state_of(analysis).guarantee.SIZE]
    right = rows["y"] == found.get("top_label", "dog")
    expected = [1000 * (a & b).mean() for a in (chosen, ~chosen) for b in (right, ~right)]
    counts, *_, nearest = figures["panels"]
    assert [float(row[1][stop]) for row in counts["rows"]] == pytest.approx(expected, abs=0.51)
    confidence = found.iloc[:, -1]
    near = [*confidence[chosen].nsmallest(3).index[::-1], *confidence[~chosen].nlargest(3).index]
    page = nearest["rows"][nearest["which"][stop]]
    assert [row[0] for row in page] == [f"{position + 1:,}" for position in near]


def test_the_replay_draws_the_coverage_of_the_latest_rows():
    analysis = made("later rows")
    figures, stop = figures_of(analysis)
    panel, rows = figures["panels"][0], analysis.rows("test")
    levels = unpacked(panel["levels"]).reshape(len(panel["places"]), 2, -1)
    drawn = values_of(levels[-1, :, stop] / 2.55, panel["up"])
    errors, cutoffs = (
        (rows["y"] - rows["pred"]).abs(),
        state_of(analysis).guarantee.evaluation_cutoffs(0.2),
    )
    expected = [100 * (errors <= own)[-8 * 12 :].mean() for own in (cutoffs[:, 0], cutoffs[0, 0])]
    assert drawn == pytest.approx(expected, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("goal", ["answer", "flag"])
def test_the_check_page_shows_the_bound_for_one_threshold_fail(goal):
    analysis = supplied(uneven_classifier(), {True: "p"}, goal=goal)
    certified, alone = holding_shares(state_of(analysis).guarantee, 1500, 0.05)
    assert alone < 459 / 500 <= certified
