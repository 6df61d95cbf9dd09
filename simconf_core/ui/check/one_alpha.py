"""An analysis beside the methods that hold only for one α, fixed beforehand."""

from html import escape

import numpy as np
import pandas as pd
import streamlit as st

from simconf_core import wording
from simconf_core.analysis.curve import baseline_curves
from simconf_core.bands.baselines import BASELINE_TITLES
from simconf_core.state import State
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views import coverage
from simconf_core.views.charts import CHART_CSS, line_key
from simconf_core.views.readouts import size_column

_SCRIPT = """export default ({ parentElement, data }) => {
  parentElement.querySelector(".sc-comparison").innerHTML = data;
};"""
_PROMISES = {
    "training": "Nothing: it judges the model on the rows that it learnt from.",
    "split": "Coverage on average over many tables, for one α.",
    "pac-hoeffding": "Coverage with your confidence, for one α, by a cautious formula.",
    "pac-binomial": "Coverage with your confidence, for one α, with nothing to spare.",
}


def why_not_compared(state: State) -> str | None:
    if not state.guarantee.GIVES_SETS:
        return "The one-α methods give sets, and your analysis gives answers or flags."
    if not state.guarantee.STATES_CONFIDENCE:
        return "The one-α methods do not hold for later rows, which your analysis predicts."
    if not len(state.evaluation):
        return "This analysis was saved without its rows, and the comparison needs them."
    return None


def show_comparison(workspace: Workspace) -> None:
    state, alphas = workspace.shown, workspace.stops()
    curve, baselines = workspace.remember(
        "one-α methods",
        (state, alphas.tobytes()),
        lambda: (state.guarantee.curve(alphas), baseline_curves(state, alphas)),
    )
    stop = int(np.abs(alphas - workspace.alpha).argmin())
    charts = "".join(chart.html(stop) for chart in coverage.charts(state, curve, baselines))
    column, size_title = size_column(state)

    def row(kind: str, title: str, promise: str, own: pd.DataFrame) -> str:
        at = own.iloc[stop]
        return (
            f'<tr><td><span class="sc-key sc-chart">{line_key(kind)}</span><b>{title}</b>'
            f"<br><small>{promise}</small></td><td>{wording.number(at[column])}</td>"
            f"<td>{wording.percent(at['test_coverage'])}</td></tr>"
        )

    rows = [row("size", "simconf", "Coverage with your confidence, for every α at once.", curve)]
    rows += [
        row(str(method), BASELINE_TITLES[str(method)], _PROMISES[str(method)], own)
        for method, own in baselines.groupby("method", sort=False)
    ]
    at_alpha = f"at α = {workspace.alpha:g}"
    titles = ("Method, and what it promises", f"{size_title} {at_alpha}", "Test coverage")
    head = "".join(f"<th>{escape(title)}</th>" for title in titles)
    table = f'<table class="sc-table"><tr>{head}</tr>{"".join(rows)}</table>'
    # `st.html` would strip the SVG.
    st.components.v2.component(
        "simconf_comparison",
        html='<div class="sc-comparison"></div>',
        css=CHART_CSS,
        js=_SCRIPT,
        isolate_styles=False,
    )(data=charts + table)
