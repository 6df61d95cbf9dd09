"""Explore and the report for sets whose coverage is certified."""

from typing import Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis import Analysis, sentences
from simconf_core.analysis.curve import baseline_curves, finite_sizes, unbounded_groups
from simconf_core.arrays import Floats
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import label_text
from simconf_core.planning import Role
from simconf_core.tasks.pictures.stops import per_stop, runs
from simconf_core.views.charts import Chart, coverage_chart, line_key, size_chart
from simconf_core.views.readouts import size_column
from simconf_core.views.stops import changes
from simconf_core.views.tiles import goal, readout
from simconf_core.wording import ceiling_percent, percent

FEWEST_ROWS_FOR_A_MARGIN = 20


def charts(
    analysis: Analysis, curve: pd.DataFrame, baselines: pd.DataFrame | None = None
) -> list[Chart]:
    uncertified = analysis.rule.uncertified(curve["alpha"].to_numpy())
    return [
        coverage_chart(curve, uncertified, analysis.rule.bands[0].one_sided, baselines),
        size_chart(curve, uncertified, *size_column(analysis), baselines),
    ]


def figures(analysis: Analysis, curve: pd.DataFrame, rows: bool) -> dict[str, Any]:
    alphas, has_rows = curve["alpha"].to_numpy(), len(analysis.shown) > 0
    column, size_title = size_column(analysis)
    size_notes = ["certified" if column == "threshold" else "estimate"] * len(alphas)
    if analysis.plan.by is not None and column == "mean_size" and has_rows:
        # One tiny group must not hide the width of all the others.
        curve["mean_size"], left_out = finite_sizes(analysis, alphas)
        for stop in np.flatnonzero((left_out > 0) & (left_out < len(analysis.shown))):
            size_notes[stop] += f", without {counted(left_out[stop], 'infinite one')}"
    shown = analysis.setup.task.pictures(analysis, alphas, rows) if has_rows else {"panels": []}
    baselines = baseline_curves(analysis, alphas) if has_rows else None
    pending, never = unbounded_groups(analysis, alphas)
    wanted = size_title.lower() + (f", outside {quoted(never, 3)}," if never else "")
    goals = [(f"{wanted} at most", np.where(pending, np.inf, curve[column]), False)]
    tiles = _readouts(analysis, curve, size_notes)
    return {
        "sentence": _sentence(analysis, curve, tiles[0]["texts"]),
        "readouts": tiles,
        "status": _status(analysis, alphas, shown.get("status", [])),
        "charts": charts(analysis, curve, baselines),
        "goals": [goal(*own) for own in (*goals, *shown.get("goals", ()))],
        "baselines": None if baselines is None else _baselines(analysis, baselines, tiles[1:]),
        "panels": shown["panels"],
    }


def _readouts(
    analysis: Analysis, curve: pd.DataFrame, size_notes: list[str]
) -> list[dict[str, Any]]:
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    lower = (wording.floor_percent(share, decimals) for share in curve["coverage_lower"])
    sizes, tested = _estimates(analysis, curve)
    test_title = "Test coverage" if analysis.setup.task.has_target else "Flagged as unusual"
    tests = analysis.unit_counts.get("test", analysis.setup.count(Role.TEST))
    test_notes = [_test_note(share, tests, analysis.setup.draw) for share in curve["test_coverage"]]
    if analysis.plan.unit and analysis.has_test_rows:
        by_row = map(percent, curve["test_coverage_by_row"])
        test_notes = [f"{note}; {own} by row" for note, own in zip(test_notes, by_row, strict=True)]
    return [
        readout("Certified coverage", "coverage-lower", lower, "the guaranteed minimum", True),
        readout(size_column(analysis)[1], "mean-size", sizes, size_notes),
        readout(test_title, "test-coverage", tested, test_notes),
    ]


def _sentence(analysis: Analysis, curve: pd.DataFrame, lower: list[str]) -> list[dict[str, Any]]:
    before, after = sentences.claim(analysis.setup, analysis.attempts)
    endings = (sentences.ending(analysis.plan, share) for share in curve["coverage_lower"])
    return [
        {"texts": before},
        {"texts": lower, "certain": True},
        {"texts": after},
        {"texts": per_stop(endings)},
    ]


def _estimates(analysis: Analysis, curve: pd.DataFrame) -> tuple[list[str], list[str]]:
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    tested = (
        curve["test_coverage"] if analysis.setup.task.has_target else 1 - curve["test_coverage"]
    )
    sizes = curve[size_column(analysis)[0]]
    texts = wording.rounded_up(sizes) if sizes.name == "threshold" else map(wording.number, sizes)
    return list(texts), [percent(share, decimals) for share in tested]


def _baselines(
    analysis: Analysis, baselines: pd.DataFrame, compared: list[dict[str, Any]]
) -> dict[str, Any]:
    return {
        "readouts": [tile["id"] for tile in compared],
        "methods": [
            {
                "title": BASELINE_TITLES[name],
                "key": line_key(name),
                "texts": _estimates(analysis, own),
            }
            for name, own in baselines.groupby("method", sort=False)
        ],
    }


def _test_note(share: float, rows: int, draw: str) -> str:
    """The 95% margin explains why test coverage can lie below the certified figure."""
    if np.isnan(share):
        return "no test rows"
    if rows < FEWEST_ROWS_FOR_A_MARGIN:
        return f"a rough estimate, on {counted(rows, f'test {draw}')}"
    smoothed = (share * rows + 2) / (rows + 4)  # Agresti and Coull's, which is not 0 at 100%.
    margin = 196 * np.sqrt(smoothed * (1 - smoothed) / (rows + 4))
    return f"estimate, ± {margin:.2g} points on {rows:,} test {draw}s"


def _status(analysis: Analysis, alphas: Floats, own: list[Any]) -> list[dict[str, Any]]:
    """Explanations, each for some stops. The first that fits is shown, the calm ones last."""
    thresholds, by = analysis.rule.thresholds(alphas)[:-1], analysis.plan.by
    uncertified, stops = analysis.rule.uncertified(alphas), np.arange(len(alphas))
    full = sentences.everything(analysis.plan)
    sets = f"the sets of some groups hold {full}" if by else f"every set holds {full}"
    text = f"Too few calibration {analysis.setup.draw}s to certify this α, so {sets}."
    if uncertified < len(alphas):
        text += f" From α = {alphas[uncertified]:g} on, there are enough."
    found: list[dict[str, Any]] = [{"runs": runs(stops < uncertified), "text": text}]
    settled = int(changes(analysis, alphas).max(initial=0))
    if settled < 0.95 * len(alphas) - 1:
        text = f"From α = {alphas[settled]:g} on, the sets shrink no further."
        own = [*own, {"runs": [settled], "text": text, "calm": True}]
    found += own
    never = np.isinf(thresholds[:, -1])
    if by and never.any():
        names = quoted(
            map(label_text, np.array(analysis.rule.groups.values, dtype=object)[never]), 3
        )
        text = f"Too few calibration rows in {names} for any α, so there the sets are full."
        found.append({"runs": [0], "text": text})
    return sorted(found, key=lambda message: message.get("calm", False))


def result_lines(analysis: Analysis, facts: dict[str, Any]) -> list[tuple[str, str]]:
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    upper = " (a separate 1 − δ statement)" if facts["upper_bound_is_separate"] else ""
    lines = [
        ("Confidence", wording.plain_percent(facts["confidence"])),
        ("Certified coverage", wording.floor_percent(facts["coverage_lower"], decimals)),
        ("Upper bound on coverage", ceiling_percent(facts["coverage_upper"], decimals) + upper),
        ("Test coverage (estimate)", percent(facts["test_coverage"], decimals)),
    ]
    if analysis.plan.unit:
        lines.append(("The same, over all test rows", percent(facts["test_coverage_by_row"])))
    column, title = size_column(analysis)
    if column == "mean_size":
        lines.append((f"{title} (estimate)", wording.number(float(facts["mean_size"]))))
    lines.append((f"Calibration {analysis.setup.draw}s, n", f"{facts['n']:,}"))
    if not facts["groups"]:
        lines += [("Rank", f"{facts['rank']:,}"), ("Threshold", str(facts["threshold"]))]
        lines.append(("Cut-off, with a margin for rounding", str(facts["cutoff"])))
    return lines
