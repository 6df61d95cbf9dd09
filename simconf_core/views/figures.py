"""Every figure that Explore shows, for every stop. The browser only looks them up.

A figure is one value, or a list with a value for each stop. `runs` are the stops at which a fact
turns true, false, true again, and so on. A user's words are never markup, but in a chart's `html`.
"""

import re
import secrets
from collections.abc import Iterable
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
from simconf_core.tasks.pictures.stops import per_stop, runs
from simconf_core.views.charts import ALPHA_TITLE, line_key
from simconf_core.views.readouts import both_charts, size_column
from simconf_core.views.stops import changes, live_view
from simconf_core.wording import percent

FEWEST_ROWS_FOR_A_MARGIN = 20
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")


def all_figures(
    analysis: Analysis, alphas: Floats, table_name: str, rows: bool = True
) -> dict[str, Any]:
    """Without `rows`, nothing in them shows a row of the table."""
    target = analysis.plan.target
    curve, baselines = curve_at(analysis, alphas), baseline_curves(analysis, alphas)
    column, size_title = size_column(analysis)
    size_notes = ["certified" if column == "threshold" else "estimate"] * len(alphas)
    if analysis.plan.by is not None and column == "mean_size":
        # One tiny group must not hide the width of all the others.
        curve["mean_size"], left_out = finite_sizes(analysis, alphas)
        for stop in np.flatnonzero((left_out > 0) & (left_out < len(analysis.shown))):
            size_notes[stop] += f", without {counted(left_out[stop], 'infinite one')}"
    shown = analysis.setup.task.pictures(analysis, alphas, rows)
    pending, never = unbounded_groups(analysis, alphas)
    goal = size_title.lower() + (f", outside {quoted(never, 3)}," if never else "")
    goals = [(f"{goal} at most", np.where(pending, np.inf, curve[column]), False)]
    readouts = _readouts(analysis, curve, size_notes)
    subject = [table_name, target is not None and f"predicting {target}"]
    figures = {
        "id": secrets.token_hex(8),
        "alphas": alphas.tolist(),
        "subject": " · ".join(part for part in subject if part),
        "sentence": _sentence(analysis, curve, readouts[1]["texts"]),
        "slider": {
            "title": ALPHA_TITLE,
            "ends": ["safer, larger sets", "smaller sets, more misses"],
            "view": live_view(changes(analysis, alphas), len(alphas)),
            "uncertified": analysis.rule.uncertified(alphas),
        },
        "readouts": readouts,
        "status": _status(analysis, alphas, shown.get("status", [])),
        "warnings": _warnings(analysis),
        "charts": [chart.live() for chart in both_charts(analysis, curve, baselines)],
        "goals": [_goal(*goal) for goal in (*goals, *shown.get("goals", ()))],
        "baselines": _baselines(analysis, baselines, readouts[2:]),
        "panels": shown["panels"],
    }
    if not rows:
        _hide_values(figures, analysis.setup.frame.columns)
    return figures


def readout(
    title: str, testid: str, texts: Iterable[str], notes: str | list[str], certain: bool = False
) -> dict[str, Any]:
    """A tile, which is also a column of the pinned table. The first tile is α."""
    note = notes if isinstance(notes, str) else per_stop(notes)
    return {"title": title, "id": testid, "texts": list(texts), "notes": note, "certain": certain}


def _readouts(
    analysis: Analysis, curve: pd.DataFrame, size_notes: list[str]
) -> list[dict[str, Any]]:
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    alphas = (np.format_float_positional(a, min_digits=decimals + 2) for a in curve["alpha"])
    lower = (wording.floor_percent(share, decimals) for share in curve["coverage_lower"])
    sizes, tested = _estimates(analysis, curve)
    test_title = "Test coverage" if analysis.setup.task.has_target else "Flagged as unusual"
    test_notes = [_test_note(share, len(analysis.shown)) for share in curve["test_coverage"]]
    return [
        readout("α", "alpha", alphas, "the share allowed to miss"),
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


def _warnings(analysis: Analysis) -> list[dict[str, str]]:
    # Here the lack of rows is told for the α on screen instead.
    fixed = set(too_few_rows(analysis, usual_alpha(analysis.plan)))
    found = [sentences.attempts_caution(analysis.attempts), *analysis.warnings]
    return [{"text": warning} for warning in found if warning and warning not in fixed]


def _hide_values(figures: dict[str, Any], columns: Iterable[str]) -> None:
    """Messages quote rare classes and groups, which may be one row's. Columns' names may stay."""
    kept = {quoted([name]) for name in (*columns, "any label")}

    def hidden(text: str) -> str:
        return _QUOTED.sub(lambda found: found[0] if found[0] in kept else "(hidden)", text)

    for message in (*figures["warnings"], *figures["status"], *figures["goals"]):
        message["text"] = hidden(message["text"])


def _goal(text: str, values: Floats, at_least: bool) -> dict[str, Any]:
    finite = [float(value) if np.isfinite(value) else None for value in values]
    return {"text": text, "values": finite, "atLeast": at_least}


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
    """Explanations, each for some stops. The first that fits is shown, the calm ones last."""
    thresholds, by = analysis.rule.thresholds(alphas)[:-1], analysis.plan.by
    uncertified, stops = analysis.rule.uncertified(alphas), np.arange(len(alphas))
    full = sentences.everything(analysis.plan)
    sets = f"the sets of some groups hold {full}" if by else f"every set holds {full}"
    text = f"Too few calibration rows to certify this α, so {sets}."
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
