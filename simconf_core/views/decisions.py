"""Explore and the report for a goal that acts on some rows. The goal's module has the words."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.arrays import Floats
from simconf_core.frames.labels import label_text
from simconf_core.guarantees.ladder import Decision, ranked
from simconf_core.state import State
from simconf_core.views.charts import Chart, share_chart
from simconf_core.views.markup import Table
from simconf_core.views.pictures.labels import FEWEST_ROWS_TO_NAME
from simconf_core.views.pictures.rows import cell_text, rows_panel
from simconf_core.views.pictures.stops import per_stop, runs
from simconf_core.views.set_cells import listed
from simconf_core.views.tiles import goal, readout
from simconf_core.wording import share_text

PER_ROWS, MOST_PER_ROWS = 1000, 10**9
FEWEST_POSITIVES = 10
NEAREST = 3
MOST_CLASSES = 5
OUT_OF_REACH = "out of reach"
MATHEMATICS = r"""
Rows are ranked by the model's confidence. Only $K$ thresholds are on offer, at ranks among the
calibration rows that are fixed beforehand. The rows above a threshold are independent draws,
so Clopper and Pearson's bound on the share that is right, at the level $\delta / K$, holds at all
of them at once. For flags that takes $0.4\,\delta$. Half of $\delta$ goes to a confidence band
for the confidence of the positive rows, which bounds the recall $r$ of every threshold from below.
The last tenth bounds the share $f$ of the negatives that are flagged from above. So at every share
$\pi$ of positives, the precision is at least $\pi r / (\pi r + (1 - \pi) f)$.
"""


def _decision(state: State) -> Decision:
    return cast(Decision, state.guarantee)


def per_rows(state: State) -> int:
    """How many rows the counts and costs are for: enough to hold some positives."""
    share = max(state.plan.prevalence or 1, FEWEST_POSITIVES / MOST_PER_ROWS)
    return max(PER_ROWS, 10 ** math.ceil(math.log10(FEWEST_POSITIVES / share) - 1e-9))


def charts(state: State, curve: pd.DataFrame) -> list[Chart]:
    decision = _decision(state)
    stub = decision.uncertified(curve["alpha"].to_numpy()), OUT_OF_REACH
    lines = [
        (name.capitalize(), {"certified": f"{name}_lower", "test": f"test_{name}"})
        for name in decision.CERTIFIED[::-1]
    ]
    lines.append((f"Rows {decision.SIZE} (estimate)", {"size": decision.SIZE}))
    keys = {"certified": "Certified", "test": "Estimate", "size": ""}
    return [
        share_chart(curve, stub, title, own, keys, decision.ALPHA_TITLE) for title, own in lines[:2]
    ]


def readouts(state: State, curve: pd.DataFrame) -> list[dict[str, Any]]:
    decision = _decision(state)
    tiles, estimates = [], []
    for at, name in enumerate(decision.CERTIFIED):
        bounds = [
            decision.certain(share) if not np.isnan(share) else "–"
            for share in curve[f"{name}_lower"]
        ]
        testid = f"{name}-lower" if at else "coverage-lower"
        tiles.append(readout(f"Certified {name}", testid, bounds, "", certain=True))
        notes: str | list[str] = "estimate"
        if state.plan.unit:
            notes = [
                f"estimate; {wording.percent(own)} by row" for own in curve[f"test_{name}_by_row"]
            ]
        tested = map(wording.percent, curve[f"test_{name}"])
        estimates.append(readout(f"Test {name}", f"test-{name}", tested, notes))
    shares = (wording.percent(own, 3 if 0 < own < 0.001 else 1) for own in curve[decision.SIZE])
    return [*tiles, readout(f"Rows {decision.SIZE}", "mean-size", shares, "estimate"), *estimates]


def figures(state: State, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    decision = _decision(state)
    alphas = curve["alpha"].to_numpy()
    chosen, hit, right = decision.outcome_shares(alphas)
    shares = np.maximum([hit, chosen - hit, right - hit, 1 - chosen - right + hit], 0)
    reviewed = 100 * shares[list(decision.COSTS["A review"])].sum(axis=0)
    goals = [goal("% of rows to review at most", reviewed, at_least=False)]
    for name in decision.CERTIFIED[1:]:
        goals.insert(0, goal(f"% certified {name} at least", 100 * curve[f"{name}_lower"], True))
    stub = decision.uncertified(alphas)
    text = decision.OUT_OF_REACH + (
        f" From α = {alphas[stub]:g} on, it can." if stub < len(alphas) else ""
    )
    panels = [_outcomes(state, decision, shares), _costs(decision, shares, per_rows(state))]
    if state.setup.labels and state.plan.positive is None and state.has_test_rows:
        panels.insert(1, _by_true_class(state, alphas, rows))
    if rows and state.plan.by is None:
        panels.append(_nearest(state, decision, alphas))
    return {
        "slider": {
            "title": decision.ALPHA_TITLE,
            "ends": decision.SLIDER_ENDS,
            "stub": OUT_OF_REACH,
        },
        "status": [{"runs": runs(np.arange(len(alphas)) < stub), "text": text}],
        "readouts": readouts(state, curve),
        "charts": charts(state, curve),
        "goals": goals,
        "panels": panels,
    }


def _outcomes(state: State, decision: Decision, shares: Floats) -> dict[str, Any]:
    rows, prevalence = per_rows(state), state.plan.prevalence
    lines = [
        [
            name,
            [f"{count:,.0f}" for count in rows * own],
            {"kind": "bar", "widths": (100 * own).round(1).tolist()},
        ]
        for name, own in zip(decision.OUTCOMES, shares, strict=True)
    ]
    mix = f" with {share_text(prevalence)} positives" if prevalence else ""
    return {
        "kind": "table",
        "main": True,
        "title": f"Of {rows:,} rows{mix}, estimated from the {decision.estimated_from} rows",
        "headings": [],
        "widths": ["45%", f"{max(len(str(rows)) * 0.8, 4):g}rem", ""],
        "rows": lines,
    }


def _by_true_class(state: State, alphas: Floats, rows: bool) -> dict[str, Any]:
    """An accuracy over all answers can hide that a rare class is mostly answered wrongly."""
    found, labels = state.true_classes.tallies(state.guarantee, alphas), state.setup.labels
    sizes = np.bincount(state.evaluation.truth, minlength=len(labels))
    wrong = found.rows - found.kept
    shown = np.flatnonzero(sizes >= (1 if rows else FEWEST_ROWS_TO_NAME))
    worst = shown[np.argsort(-wrong[shown, -1] / sizes[shown], kind="stable")][:MOST_CLASSES]
    lines = [
        [
            label_text(labels.values[at]),
            f"{sizes[at]:,}",
            *(
                per_stop(f"{count:,.0f} ({count / sizes[at]:.0%})" for count in own)
                for own in (found.kept[at], wrong[at], sizes[at] - found.rows[at])
            ),
        ]
        for at in worst
    ]
    return {
        "kind": "table",
        "main": True,
        "title": "By true class, among the test rows",
        "headings": ["Class", "Rows", "✓ Right", "✗ Wrong", "Passed on"],
        "widths": ["24%", "13%", "21%", "21%", ""],
        "rows": lines,
    }


def _costs(decision: Decision, shares: Floats, rows: int) -> dict[str, Any]:
    """How often each cost falls due. The browser multiplies them by what the analyst types."""
    due = {
        name: (rows * shares[list(own)].sum(axis=0)).round(2).tolist()
        for name, own in decision.COSTS.items()
    }
    title = f"Estimated cost of {rows:,} rows"
    return {"kind": "costs", "main": True, "title": title, "due": list(due.items())}


def _nearest(state: State, decision: Decision, alphas: Floats) -> dict[str, Any]:
    """A page of rows for each rung in use, from just above its cut to just below."""
    sets = ranked(state.evaluation)
    order = np.argsort(-sets.confidence, kind="stable")
    cuts, which = np.unique(decision.cutoffs(alphas)[0], return_inverse=True)
    count = min(2 * NEAREST, len(sets))
    first = (np.searchsorted(-sets.confidence[order], -cuts) - NEAREST).clip(0, len(sets) - count)
    chosen = order[first[:, None] + np.arange(count)].ravel()
    near, truth, labels = sets.take(chosen), state.evaluation.truth[chosen], state.setup.labels
    outcome = decision.row_outcomes(near, truth, cuts.repeat(count)[:, None])
    details = near.details(cuts)
    columns: list[Any] = [
        (name.replace("_", " ").capitalize(), "11%", map(cell_text, listed(values)))
        for name, values in details.items()
    ]
    truths = [labels.values[at] for at in truth] if labels else truth
    columns += [
        ("Truth", "11%", map(cell_text, truths)),
        ("", "", (decision.OUTCOMES[at] for at in outcome)),
    ]
    panel = rows_panel(state, "The rows nearest the threshold", chosen, columns)
    pages = [panel["rows"][at : at + count] for at in range(0, len(chosen), count)]
    return panel | {"kind": "pages", "sample": False, "rows": pages, "which": which.tolist()}


def result_lines(state: State, facts: dict[str, Any]) -> list[tuple[str, str]]:
    decision = _decision(state)
    lines = [("Confidence", wording.plain_percent(facts["confidence"]))]
    for tile in readouts(state, decision.curve(np.array([facts["alpha"]]))):
        lines.append((tile["title"] + ("" if tile["certain"] else " (estimate)"), tile["texts"][0]))
    if state.plan.unit:
        lines += [
            (f"Test {n}, over all test rows", wording.percent(facts[f"test_{n}_by_row"]))
            for n in decision.CERTIFIED
        ]
    if (most := facts.get("flagged_negatives_upper")) is not None:
        lines.append(("Negatives flagged, at most", wording.ceiling_percent(most, 3)))
    lines.append((f"Calibration {state.setup.noun}s, n", f"{facts['n']:,}"))
    if state.plan.by:
        return lines
    # A lower threshold keeps the recall, and a higher one gives only surer answers.
    down = decision.MEASURE == "recall"
    return [
        *lines,
        ("Threshold on the model's confidence", wording.threshold(facts["threshold"], down)),
        (f"A row is {decision.SIZE} above the cut-off", wording.threshold(facts["cutoff"], down)),
    ]


def more_tables(state: State, alpha: float) -> dict[str, Table]:
    return {}


def group_table(state: State, alpha: float) -> Table:
    """For answers that are certified for each label."""
    decision = _decision(state)
    titles = ["Answer", f"Calibration {state.setup.noun}s", "Certified accuracy"]
    return [*titles, "Test accuracy", "Share of all rows"], [
        (
            label_text(own["group"]),
            f"{own['n']:,}",
            "never given" if np.isnan(bound := own["accuracy_lower"]) else decision.certain(bound),
            wording.percent(own["test_accuracy"]),
            wording.percent(own["answered"]),
        )
        for own in decision.facts(alpha)["groups"]
    ]
