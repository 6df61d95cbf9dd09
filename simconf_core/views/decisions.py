"""Explore and the report for a goal that acts on some rows. The goal's module has the words."""

from typing import Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis import Analysis
from simconf_core.arrays import Floats
from simconf_core.tasks.decision import Decision, Ladder
from simconf_core.tasks.pictures.rows import cell_text, rows_panel
from simconf_core.tasks.pictures.stops import runs
from simconf_core.views.charts import Chart, share_chart
from simconf_core.views.tiles import goal, readout

PER_ROWS = 1000
NEAREST = 3


def _parts(analysis: Analysis) -> tuple[Decision, Ladder]:
    task, rule = analysis.setup.task, analysis.rule
    assert isinstance(task, Decision) and isinstance(rule, Ladder)
    return task, rule


def charts(analysis: Analysis, curve: pd.DataFrame) -> list[Chart]:
    task, rule = _parts(analysis)
    stub = rule.uncertified(curve["alpha"].to_numpy()), task.out_of_reach
    lines = [
        (name.capitalize(), {"certified": f"{name}_lower", "test": f"test_{name}"})
        for name in task.certified[::-1]
    ]
    lines.append((f"Rows {task.action} (estimate)", {"size": task.action}))
    keys = {"certified": "Certified", "test": "Estimate", "size": ""}
    return [
        share_chart(curve, stub, title, own, keys, task.alpha_title) for title, own in lines[:2]
    ]


def readouts(analysis: Analysis, curve: pd.DataFrame) -> list[dict[str, Any]]:
    task, rule = _parts(analysis)
    tiles = []
    for at, name in enumerate(task.certified):
        bounds = [
            rule.certain(share) if share == share else "–" for share in curve[f"{name}_lower"]
        ]
        notes = [
            "the guaranteed minimum" + (f"; estimated {share:.1%}" if share == share else "")
            for share in curve[f"test_{name}"]
        ]
        testid = f"{name}-lower" if at else "coverage-lower"
        tiles.append(readout(f"Certified {name}", testid, bounds, notes, certain=True))
    shares = map(wording.percent, curve[task.action])
    return [*tiles, readout(f"Rows {task.action}", "mean-size", shares, "estimate")]


def figures(analysis: Analysis, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    task, rule = _parts(analysis)
    alphas = curve["alpha"].to_numpy()
    chosen, hit = (rule.at(own, alphas, 0) for own in (rule.chosen_share, rule.right_share))
    right = rule.right_share[-1]
    counts = PER_ROWS * np.maximum([hit, chosen - hit, right - hit, 1 - chosen - right + hit], 0)
    reviewed = counts[list(task.costs["A review"])].sum(axis=0) * 100 / PER_ROWS
    goals = [goal("% of rows to review at most", reviewed, at_least=False)]
    for name in task.certified[1:]:
        goals.insert(0, goal(f"% certified {name} at least", 100 * curve[f"{name}_lower"], True))
    stub = rule.uncertified(alphas)
    text = task.too_ambitious + (
        f" From α = {alphas[stub]:g} on, it can." if stub < len(alphas) else ""
    )
    panels = [_outcomes(analysis, task, counts), _costs(task, counts)]
    return {
        "slider": {"title": task.alpha_title, "ends": task.slider_ends, "stub": task.out_of_reach},
        "status": [{"runs": runs(np.arange(len(alphas)) < stub), "text": text}],
        "readouts": readouts(analysis, curve),
        "charts": charts(analysis, curve),
        "goals": goals,
        "panels": panels + ([_nearest(analysis, task, rule, alphas)] if rows else []),
    }


def _outcomes(analysis: Analysis, task: Decision, counts: Floats) -> dict[str, Any]:
    lines = [
        [
            name,
            [f"{count:,.0f}" for count in own],
            {"kind": "bar", "widths": (own / 10).round(1).tolist()},
        ]
        for name, own in zip(task.outcomes, counts, strict=True)
    ]
    source = "test" if analysis.has_test_rows else "calibration"
    return {
        "kind": "table",
        "main": True,
        "title": f"Of {PER_ROWS:,} rows, estimated from the {source} rows",
        "headings": [],
        "widths": ["45%", "4rem", ""],
        "rows": lines,
    }


def _costs(task: Decision, counts: Floats) -> dict[str, Any]:
    """How often each cost falls due. The browser multiplies them by what the analyst types."""
    due = {
        name: counts[list(own)].sum(axis=0).round(2).tolist() for name, own in task.costs.items()
    }
    title = f"Estimated cost of {PER_ROWS:,} rows"
    return {"kind": "costs", "main": True, "title": title, "due": list(due.items())}


def _nearest(analysis: Analysis, task: Decision, rule: Ladder, alphas: Floats) -> dict[str, Any]:
    """A page of rows for each rung in use, from just above its cut to just below."""
    sets: Any = analysis.shown
    order = np.argsort(-sets.confidence, kind="stable")
    cuts, which = np.unique(rule.cutoffs(alphas)[0], return_inverse=True)
    count = min(2 * NEAREST, len(sets))
    first = (np.searchsorted(-sets.confidence[order], -cuts) - NEAREST).clip(0, len(sets) - count)
    chosen = order[first[:, None] + np.arange(count)].ravel()
    near, truth, labels = sets.take(chosen), analysis.shown_truth[chosen], analysis.setup.labels
    outcome = 2 * ~near.chosen(cuts.repeat(count)) + ~near.right(truth)
    details = task.details(near, cuts)
    columns: list[Any] = [
        (name.replace("_", " ").capitalize(), "11%", _texts(values))
        for name, values in details.items()
    ]
    truths = [labels.values[at] for at in truth] if labels else truth
    columns += [
        ("Truth", "11%", map(cell_text, truths)),
        ("", "", (task.outcomes[at] for at in outcome)),
    ]
    panel = rows_panel(analysis, "The rows nearest the threshold", chosen, columns)
    pages = [panel["rows"][at : at + count] for at in range(0, len(chosen), count)]
    return panel | {"kind": "pages", "rows": pages, "which": which.tolist()}


def _texts(values: Any) -> list[str]:
    return [
        cell_text(v) for v in (values if isinstance(values, np.ndarray) else values.to_pylist())
    ]


def result_lines(analysis: Analysis, facts: dict[str, Any]) -> list[tuple[str, str]]:
    task, _ = _parts(analysis)
    lines = [("Confidence", wording.plain_percent(facts["confidence"]))]
    for tile in readouts(analysis, analysis.rule.curve(analysis, np.array([facts["alpha"]]))):
        lines.append((tile["title"] + ("" if tile["certain"] else " (estimate)"), tile["texts"][0]))
    lines += [(f"Test {n} (estimate)", wording.percent(facts[f"test_{n}"])) for n in task.certified]
    return [
        *lines,
        (f"Calibration {analysis.setup.draw}s, n", f"{facts['n']:,}"),
        ("Threshold on the model's confidence", str(facts["threshold"])),
        (f"A row is {task.action} above the cut-off", str(facts["cutoff"])),
    ]
