"""Forecasts of several plans, laid over each other before any is calibrated."""

from html import escape
from textwrap import shorten

import numpy as np
import pandas as pd
import streamlit as st

from simconf_core import wording
from simconf_core.analysis.preview import Preview
from simconf_core.models.recipe import winner_sentence
from simconf_core.planning import Setup
from simconf_core.ui import band_charts, text
from simconf_core.ui.calibrate.plan_form import can_group
from simconf_core.ui.calibrate.titles import choices_in_words
from simconf_core.ui.state.workspace import MOST_PREVIEWS, Workspace

_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
MOST_GROUPS = 12
LONGEST_KEY = 40


def show_previews(workspace: Workspace, setup: Setup) -> None:
    st.write(
        "A preview forecasts the result without reading a calibration row, so it costs no attempt. "
        f"Change the plan and preview again, to compare up to {MOST_PREVIEWS}. Settle the split "
        "and the seed first: a preview whose rows later calibrate counts as an attempt."
    )
    kind = (setup.plan.target, _measure(setup))
    previews = [own for own in workspace.previews if (own.plan.target, _measure(own.setup)) == kind]
    if workspace.spent_previews() and workspace.has_free_preview():
        text.notice(
            "This plan splits the rows another way than your earlier previews. If you preview it "
            "too, each has read the other's calibration rows, and neither is free.",
            "warning",
        )
    known = any(own.plan == setup.plan for own in previews)
    if st.button("Preview this plan", disabled=known):
        workspace.start_preview()
        st.rerun()
    if not previews:
        return
    names = plan_names([own.setup for own in previews])
    left, right = st.columns([3, 2], gap="large")
    with left:
        _chart(previews, names, _measure(setup))
    with right:
        low, high = setup.plan.alpha_range
        alpha = st.number_input(
            "Compare them at α", low, high, min(max(0.1, low), high), 0.01, "%g"
        )
        text.table(
            ("Plan", _measure(setup)),
            zip(names, (_at(own, alpha) for own in previews), strict=True),
        )
    if setup.trains and setup.task.predicts_one:
        text.notes([winner_sentence(previews[-1].tried, previews[-1].plan.side)])
    if setup.promise.GIVES_SETS:
        _by_group(workspace, setup, previews, names, alpha)


def _measure(setup: Setup) -> str:
    if setup.promise.GIVES_SETS:
        return setup.size_name or "Size"
    return f"Share of rows {setup.promise.SIZE}"


def plan_names(setups: list[Setup]) -> list[str]:
    """Each plan by its number and by what sets it apart."""
    plans = [choices_in_words(setup) for setup in setups]
    differing = [name for name in plans[0] if any(plan[name] != plans[0][name] for plan in plans)]
    words = (", ".join(filter(None, map(plan.get, differing))) for plan in plans)
    return [f"{at}: {own}" if own else f"Plan {at}" for at, own in enumerate(words, 1)]


def _at(preview: Preview, alpha: float) -> str:
    alphas, values = preview.curve().to_numpy().T
    inside = alphas[0] <= alpha <= alphas[-1]
    return wording.number(values[np.searchsorted(alphas, alpha, "right") - 1] if inside else np.nan)


def _chart(previews: list[Preview], names: list[str], title: str) -> None:
    figure = band_charts.blank_figure("α", f"{title}, forecast")
    for own, name, colour, dash in zip(previews, names, band_charts.PALETTE, _DASHES, strict=False):
        alphas, values = own.curve().to_numpy().T
        line = {"color": colour, "dash": dash}
        shown = np.where(np.isfinite(values), values, np.nan)
        key = escape(shorten(name, LONGEST_KEY, placeholder="…"), quote=False)
        figure.add_scatter(x=alphas, y=shown, name=key, line=line, showlegend=True)
    band_charts.draw(figure.update_yaxes(tickformat="~r", rangemode="tozero"))


def _by_group(
    workspace: Workspace, setup: Setup, previews: list[Preview], names: list[str], alpha: float
) -> None:
    def columns() -> list[str]:
        own = (name for name in setup.frame.columns[:300] if can_group(setup.frame[name]))
        return list(dict.fromkeys([*[str(setup.plan.target)] * bool(setup.labels), *own]))

    if not (offered := workspace.remember("preview groups", setup, columns)):
        return
    column = st.selectbox("Coverage to expect, by", offered, width=320)
    tables = {
        name: own.coverage_by(column, alpha).set_index("group")
        for own, name in zip(previews, names, strict=True)
        if own.plan.alpha_range[0] <= alpha <= own.plan.alpha_range[1]
    }
    groups = list(dict.fromkeys(group for table in tables.values() for group in table.index))

    def cell(table: pd.DataFrame, group: str) -> str:
        if group not in table.index:
            return "–"
        return wording.percent(table.at[group, "coverage"]) + " ✗ short" * bool(
            table.at[group, "short"]
        )

    rows = ([group, *(cell(t, group) for t in tables.values())] for group in groups[:MOST_GROUPS])
    text.table(("Group", *tables), rows)
