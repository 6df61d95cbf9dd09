"""Every figure that Explore shows, for every stop. The browser only looks them up."""

import secrets
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.analysis import Analysis, record_of, wording
from simconf_core.analysis.cautions import too_few_rows
from simconf_core.analysis.curve import baseline_curves, curve_at, finite_sizes, unbounded_groups
from simconf_core.analysis.record import Record
from simconf_core.arrays import Floats
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.errors import counted, quoted
from simconf_core.export.charts import line_key
from simconf_core.export.readouts import both_charts, percent, size_column
from simconf_core.planning.labels import label_text
from simconf_core.planning.split import usual_alpha
from simconf_core.scores import LabelSets
from simconf_core.ui.samples import samples

FEWEST_ROWS_FOR_A_MARGIN = 20


def all_figures(analysis: Analysis, alphas: Floats, table_name: str) -> dict[str, Any]:
    record, target = record_of(analysis), analysis.plan.target
    curve, baselines = curve_at(record, alphas), baseline_curves(record, alphas)
    column, size_title = size_column(record)
    size_notes = ["certified" if column == "threshold" else "estimate"] * len(alphas)
    if analysis.plan.by is not None and column == "mean_size":
        # One tiny group must not hide the width of all the others.
        curve["mean_size"], left_out = finite_sizes(record, alphas)
        for stop in np.flatnonzero((left_out > 0) & (left_out < len(record.shown))):
            size_notes[stop] += f", without {counted(left_out[stop], 'infinite one')}"
    before, after = wording.claim(record.setup, analysis.attempts)
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    shown = samples(record, alphas)
    pending, never = unbounded_groups(record, alphas)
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
            "test": "Flagged as unusual" if _flags(record) else "Test coverage",
        },
        "texts": {
            "alpha": [np.format_float_positional(a, min_digits=decimals + 2) for a in alphas],
            "lower": [wording.floor_percent(share, decimals) for share in curve["coverage_lower"]],
            "after": [
                after + wording.ending(analysis.plan, share) for share in curve["coverage_lower"]
            ],
            "size-note": size_notes,
            "test-note": [_test_note(share, len(record.shown)) for share in curve["test_coverage"]],
            **_estimates(record, curve),
        },
        "uncertified": record.rule.uncertified(alphas),
        "status": _status(record, alphas),
        "warnings": _warnings(analysis),
        "charts": [
            {"html": chart.html(0), "across": chart.across, "down": chart.down}
            for chart in both_charts(record, curve, baselines)
        ],
        "goals": goals,
        "baselines": [
            {"title": BASELINE_TITLES[method], "key": line_key(method), **_estimates(record, own)}
            for method, own in baselines.groupby("method", sort=False)
        ],
        "samples": shown,
    }


def _flags(record: Record) -> bool:
    return record.setup.task in ("density", "scores")


def _estimates(record: Record, curve: pd.DataFrame) -> dict[str, list[str]]:
    decimals = wording.percent_decimals(record.setup.plan.alpha_range)
    tested = 1 - curve["test_coverage"] if _flags(record) else curve["test_coverage"]
    sizes = curve[size_column(record)[0]]
    return {
        "size": wording.rounded_up(sizes)
        if sizes.name == "threshold"
        else list(map(wording.number, sizes)),
        "test": [percent(share, decimals) for share in tested],
    }


def _warnings(analysis: Analysis) -> list[str]:
    # Here the lack of rows is told for the α on screen instead.
    fixed = set(too_few_rows(record_of(analysis), usual_alpha(analysis.plan)))
    found = [wording.attempts_caution(analysis.attempts), *analysis.warnings]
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


def _status(record: Record, alphas: Floats) -> list[dict[str, Any]]:
    """Explanations, each for a run of stops. The first that fits is shown."""
    thresholds, by = record.rule.thresholds(alphas)[:-1], record.rule.plan.by
    uncertified = record.rule.uncertified(alphas)
    full = wording.everything(record.rule.plan)
    sets = f"the sets of some groups hold {full}" if by else f"every set holds {full}"
    text = f"Too few calibration rows to certify this α, so {sets}."
    if uncertified < len(alphas):
        text += f" From α = {alphas[uncertified]:g} on, there are enough."
    found: list[dict[str, Any]] = [{"start": 0, "end": uncertified, "text": text}]
    if isinstance(record.shown, LabelSets) and not by:
        text = "At this α every set means 'any label': the model gave some true labels no chance."
        found.append(
            {"start": 0, "end": int((thresholds >= record.shown.unseen).sum()), "text": text}
        )
    never = np.isinf(thresholds[:, -1])
    if by and never.any():
        names = quoted(map(label_text, np.array(record.rule.groups.values, dtype=object)[never]), 3)
        text = f"Too few calibration rows in {names} for any α, so there the sets are full."
        found.append({"start": 0, "end": len(alphas), "text": text})
    settled = int((thresholds != thresholds[:, -1:]).any(axis=0).sum())
    if settled < 0.95 * len(alphas) - 1:
        text = f"From α = {alphas[settled]:g} on, the sets shrink no further."
        found.append({"start": settled, "end": len(alphas), "text": text, "calm": True})
    return found
