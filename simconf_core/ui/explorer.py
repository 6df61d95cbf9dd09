"""The live part of Explore. Python computes every figure; the browser only looks them up."""

import secrets
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from simconf_core.analysis import Analysis, record_of, wording
from simconf_core.analysis.curve import baseline_curves, curve_at
from simconf_core.analysis.record import Record
from simconf_core.arrays import Floats
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.export.charts import CHART_CSS, line_key
from simconf_core.export.readouts import both_charts, ceiling_percent, percent, size_column
from simconf_core.scores import LabelSets
from simconf_core.ui import navigation
from simconf_core.ui.samples import samples
from simconf_core.ui.workspace import Workspace

_KEY = "explorer"
_FOLDER = Path(__file__).with_name("component")
_FILES = {path.name: path.read_text(encoding="utf-8") for path in _FOLDER.iterdir()}


def show_explorer(workspace: Workspace, analysis: Analysis) -> None:
    def commit() -> None:
        choice = st.session_state[_KEY].get("choice")
        if choice and choice["id"] == figures["id"]:
            workspace.choose(choice["alpha"], choice["pins"])
            st.session_state["acknowledged"] = choice["nonce"]
            st.session_state["leaving"] = choice["leave"]

    if st.session_state.pop("leaving", False):
        navigation.go("export")
    record = record_of(analysis)
    figures = workspace.remember("figures", record, lambda: _figures(analysis, workspace.stops()))
    component = st.components.v2.component(
        "simconf_explorer",
        html=_FILES["explorer.html"],
        css=CHART_CSS + _FILES["explorer.css"],
        js=_FILES["samples.js"] + _FILES["explorer.js"],
        isolate_styles=False,
    )
    chosen = {"alpha": workspace.alpha, "pins": workspace.pins}
    component(
        key=_KEY,
        data=figures | chosen | {"acknowledged": st.session_state.get("acknowledged")},
        on_choice_change=commit,
    )


def _figures(analysis: Analysis, alphas: Floats) -> dict[str, Any]:
    record = record_of(analysis)
    curve, baselines = curve_at(record, alphas), baseline_curves(record, alphas)
    decimals = wording.percent_decimals(analysis.plan.alpha_range)
    column, size_title = size_column(record)
    flags = analysis.task in ("density", "scores")
    tested = 1 - curve["test_coverage"] if flags else curve["test_coverage"]
    charts = both_charts(record, curve, baselines)
    shown = samples(record, alphas)
    goals = [_goal(f"{size_title.lower()} at most", curve[column].to_numpy(), at_least=False)]
    if "singles" in shown:
        goals.append(
            _goal("% of single labels at least", 100 * shown.pop("singles"), at_least=True)
        )
    return {
        "id": secrets.token_hex(8),
        "alphas": alphas.tolist(),
        "claim": wording.claim(record.setup, analysis.attempts),
        "titles": {
            "upper": "separate upper bound" if record.rule.bands[0].one_sided else "upper bound",
            "size": size_title,
            "size-note": "certified" if column == "threshold" else "estimate",
            "test": "Flagged as unusual" if flags else "Test coverage",
        },
        "texts": {
            "alpha": [
                np.format_float_positional(alpha, min_digits=decimals + 2) for alpha in alphas
            ],
            "lower": [wording.floor_percent(share, decimals) for share in curve["coverage_lower"]],
            "upper": [ceiling_percent(share, decimals) for share in curve["coverage_upper"]],
            "size": [wording.number(size) for size in curve[column]],
            "test": [percent(share, decimals) for share in tested],
            "test-note": [_test_note(share, len(record.shown)) for share in tested],
        },
        "uncertified": int(np.isinf(curve["threshold"]).sum()),
        "status": _status(record, alphas),
        "warnings": list(
            filter(None, [wording.attempts_caution(analysis.attempts), *analysis.warnings])
        ),
        "charts": [{"html": c.html(0), "across": c.across, "down": c.down} for c in charts],
        "goals": goals,
        "baselines": [
            {
                "title": BASELINE_TITLES[method],
                "key": line_key(method),
                "size": [wording.number(size) for size in own[column]],
                "test": [
                    percent(1 - share if flags else share, decimals)
                    for share in own["test_coverage"]
                ],
            }
            for method, own in baselines.groupby("method", sort=False)
        ],
        "samples": shown,
    }


def _goal(title: str, values: Floats, at_least: bool) -> dict[str, Any]:
    finite = [float(value) if np.isfinite(value) else None for value in values]
    return {"title": title, "values": finite, "atLeast": at_least}


def _test_note(share: float, rows: int) -> str:
    """The 95% margin explains why test coverage can lie below the certified figure."""
    if np.isnan(share):
        return "no test rows"
    smoothed = (share * rows + 2) / (rows + 4)  # Agresti and Coull's, which is not 0 at 100%.
    margin = 196 * np.sqrt(smoothed * (1 - smoothed) / (rows + 4))
    return f"estimate, ± {margin:.2g} points on {rows:,} test rows"


def _status(record: Record, alphas: Floats) -> list[dict[str, Any]]:
    """Explanations, each for a run of stops. The first that fits is shown."""
    thresholds, by = record.rule.thresholds(alphas)[:-1], record.rule.plan.by
    uncertified = int(np.isinf(thresholds).any(axis=0).sum())
    sets = "some groups get the full set" if by else "every set holds everything"
    text = f"Too few calibration rows to certify this α, so {sets}."
    if uncertified < len(alphas):
        text += f" From α = {alphas[uncertified]:g} on, there are enough."
    found: list[dict[str, Any]] = [{"start": 0, "end": uncertified, "text": text}]
    if isinstance(record.shown, LabelSets) and not by:
        text = "At this α every set means 'any label': the model gave some true labels no chance."
        found.append(
            {"start": 0, "end": int((thresholds >= record.shown.unseen).sum()), "text": text}
        )
    settled = int((thresholds != thresholds[:, -1:]).any(axis=0).sum())
    if settled < 0.95 * len(alphas) - 1:
        text = f"From α = {alphas[settled]:g} on, the sets shrink no further."
        found.append({"start": settled, "end": len(alphas), "text": text, "calm": True})
    return found
