"""Every figure that Explore shows, for every stop. The browser only looks them up."""

import secrets
from typing import Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis import Analysis, sentences
from simconf_core.analysis.checks.cautions import too_few_rows
from simconf_core.analysis.curve import baseline_curves, curve_at, finite_sizes, unbounded_groups
from simconf_core.arrays import Floats
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import label_text
from simconf_core.planning.split import usual_alpha
from simconf_core.views.charts import line_key
from simconf_core.views.readouts import both_charts, size_column
from simconf_core.wording import percent

FEWEST_ROWS_FOR_A_MARGIN = 20


def all_figures(analysis: Analysis, alphas: Floats, table_name: str) -> dict[str, Any]:
    task, target = analysis.setup.task, analysis.plan.target
    curve, baselines = curve_at(analysis, alphas), baseline_curves(analysis, alphas)
    column, size_title = size_column(analysis)
    size_notes = ["certified" if column == "threshold" else "estimate"] * len(alphas)
    if analysis.plan.by is not None and column == "mean_size":
        # One tiny group must not hide the width of all the others.
        curve["mean_size"], left_out = finite_sizes(analysis, alphas)
        for stop in np.flatnonzero((left_out > 0) & (left_out < len(analysis.shown))):
            size_notes[stop] += f", without {counted(left_out[stop], 'infinite one')}"
    before, after = sentences.claim(analysis.setup, analysis.attempts)
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    shown = task.examples(analysis, alphas)
    pending, never = unbounded_groups(analysis, alphas)
    goal = size_title.lower() + (f", outside {quoted(never, 3)}," if never else "")
    goals = [_goal(f"{goal} at most", np.where(pending, np.inf, curve[column]), at_least=False)]
    if "singles" in shown:
        goals.append(
            _goal("% of single labels at least", 100 * shown.pop("singles"), at_least=True)
        )
    return {
        "id": secrets.token_hex(8),
        "alphas": alphas.tolist(),
        "titles": {
            "subject": table_name if target is None else f"{table_name} · predicting {target}",
            "before": before,
            "size": size_title,
            "test": "Test coverage" if task.has_target else "Flagged as unusual",
        },
        "texts": {
            "alpha": [np.format_float_positional(a, min_digits=decimals + 2) for a in alphas],
            "lower": [wording.floor_percent(share, decimals) for share in curve["coverage_lower"]],
            "after": [
                after + sentences.ending(analysis.plan, share) for share in curve["coverage_lower"]
            ],
            "size-note": size_notes,
            "test-note": [
                _test_note(share, len(analysis.shown)) for share in curve["test_coverage"]
            ],
            **_estimates(analysis, curve),
        },
        "uncertified": analysis.rule.uncertified(alphas),
        "status": _status(analysis, alphas, shown.pop("status", [])),
        "warnings": _warnings(analysis),
        "charts": [
            {"html": chart.html(0), "across": chart.across, "down": chart.down}
            for chart in both_charts(analysis, curve, baselines)
        ],
        "goals": goals,
        "baselines": [
            {"title": BASELINE_TITLES[method], "key": line_key(method), **_estimates(analysis, own)}
            for method, own in baselines.groupby("method", sort=False)
        ],
        "samples": shown,
    }


def _estimates(analysis: Analysis, curve: pd.DataFrame) -> dict[str, list[str]]:
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    tested = (
        curve["test_coverage"] if analysis.setup.task.has_target else 1 - curve["test_coverage"]
    )
    sizes = curve[size_column(analysis)[0]]
    return {
        "size": wording.rounded_up(sizes)
        if sizes.name == "threshold"
        else list(map(wording.number, sizes)),
        "test": [percent(share, decimals) for share in tested],
    }


def _warnings(analysis: Analysis) -> list[str]:
    # Here the lack of rows is told for the α on screen instead.
    fixed = set(too_few_rows(analysis, usual_alpha(analysis.plan)))
    found = [sentences.attempts_caution(analysis.attempts), *analysis.warnings]
    return [warning for warning in found if warning and warning not in fixed]


def _goal(title: str, values: Floats, at_least: bool) -> dict[str, Any]:
    finite = [float(value) if np.isfinite(value) else None for value in values]
    return {"title": title, "values": finite, "atLeast": at_least}


def _test_note(share: float, rows: int) -> str:
    """The 95% margin explains why test coverage can lie below the certified figure."""
    if np.isnan(share):
        return "no test rows"
    if rows < FEWEST_ROWS_FOR_A_MARGIN:
        return f"a rough estimate, on {counted(rows, 'test row')}"
    smoothed = (share * rows + 2) / (rows + 4)  # Agresti and Coull's, which is not 0 at 100%.
    margin = 196 * np.sqrt(smoothed * (1 - smoothed) / (rows + 4))
    return f"estimate, ± {margin:.2g} points on {rows:,} test rows"


def _status(analysis: Analysis, alphas: Floats, own: list[Any]) -> list[dict[str, Any]]:
    """Explanations, each for a run of stops. The first that fits is shown."""
    thresholds, by = analysis.rule.thresholds(alphas)[:-1], analysis.plan.by
    uncertified = analysis.rule.uncertified(alphas)
    full = sentences.everything(analysis.plan)
    sets = f"the sets of some groups hold {full}" if by else f"every set holds {full}"
    text = f"Too few calibration rows to certify this α, so {sets}."
    if uncertified < len(alphas):
        text += f" From α = {alphas[uncertified]:g} on, there are enough."
    found: list[dict[str, Any]] = [{"start": 0, "end": uncertified, "text": text}, *own]
    never = np.isinf(thresholds[:, -1])
    if by and never.any():
        names = quoted(
            map(label_text, np.array(analysis.rule.groups.values, dtype=object)[never]), 3
        )
        text = f"Too few calibration rows in {names} for any α, so there the sets are full."
        found.append({"start": 0, "end": len(alphas), "text": text})
    settled = int((thresholds != thresholds[:, -1:]).any(axis=0).sum())
    if settled < 0.95 * len(alphas) - 1:
        text = f"From α = {alphas[settled]:g} on, the sets shrink no further."
        found.append({"start": settled, "end": len(alphas), "text": text, "calm": True})
    return found
