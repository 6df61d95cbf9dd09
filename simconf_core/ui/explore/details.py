"""What Explore shows under the charts: coverage by group, the model's choice, and the method."""

import math

import streamlit as st

from simconf_core import wording
from simconf_core.analysis.groups import coverage_by
from simconf_core.errors import quoted
from simconf_core.models.recipe import winner_sentence
from simconf_core.state import State
from simconf_core.ui import text
from simconf_core.ui.calibrate.plan_form import can_group
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.kinds import view_of
from simconf_core.views.markup import Markup
from simconf_core.views.pictures.rows import id_column
from simconf_core.wording import percent

MOST_GROUP_ROWS = 50


def show_certified_groups(state: State, alpha: float) -> None:
    st.subheader(f"In each group, at α = {alpha:g}")
    titles, rows = view_of(state.guarantee).group_table(state, alpha)
    text.table(titles, rows[:MOST_GROUP_ROWS])


def show_coverage_by(workspace: Workspace, state: State, alpha: float) -> None:
    setup = state.setup
    columns = list(dict.fromkeys(filter(None, [setup.plan.target, *setup.frame.columns])))
    if not setup.task.has_target:  # These miss their inputs' extremes by design.
        columns = [name for name in columns if name not in setup.inputs]
    if not columns:
        return
    st.subheader(f"Who is covered, at α = {alpha:g}")
    if setup.task.has_target and not setup.labels:
        # Extreme targets are always covered less, so do not start there.
        columns.append(columns.pop(0))
    row_id = workspace.remember("id column", state, lambda: id_column(state))
    columns.sort(key=lambda name: name == row_id)
    column = st.selectbox(
        "Test coverage by", columns, width=320, **text.kept(f"by {workspace.revision}")
    )
    groups = coverage_by(state, column, alpha)
    if short := groups["group"][groups["short"]].tolist():
        remedy = "To certify each group, set 'Guarantee coverage' on the Calibrate page."
        can_certify = can_group(setup.frame[column]) or (
            setup.task.has_classes and column == setup.plan.target
        )
        text.notice(
            f"Coverage is clearly short of {wording.plain_percent(1 - alpha)} for {quoted(short)}. "
            f"The guarantee is an average, which allows that. {remedy if can_certify else ''}",
            "warning",
        )
    least = min(groups["low"].min(), 1 - alpha) - 0.01
    text.table(
        ("Group", "Test rows", "Coverage", "95% interval", "Against 1 − α, dashed"),
        (
            (
                group.group,
                f"{group.rows:,}",
                percent(group.coverage) + (" ✗ short" if group.short else ""),
                f"{percent(group.low)} to {percent(group.high)}",
                _range([group.low, group.coverage, group.high, 1 - alpha], least, group.short),
            )
            for group in groups.head(MOST_GROUP_ROWS).itertuples()
        ),
    )
    if len(groups) > MOST_GROUP_ROWS:
        st.caption(f"These are the {MOST_GROUP_ROWS} least covered of {len(groups):,}.")


def _range(shares: list[float], least: float, short: bool) -> Markup:
    low, point, high, goal = (100 * (share - least) / (1 - least) for share in shares)
    return Markup(
        f'<span class="sc-range sc-{"warning" if short else "info"}" style="min-width:22vw">'
        f'<i class="sc-span" style="left:{low:.1f}%;width:{high - low:.1f}%"></i>'
        f'<i class="sc-point" style="left:{point:.1f}%"></i>'
        f'<i class="sc-goal" style="left:{goal:.1f}%"></i></span>'
    )


def show_choice(state: State) -> None:
    st.write(
        f"{winner_sentence(state.tried)} They were compared on folds of the training rows "
        "alone, so the choice costs the guarantee nothing. Sizes are means over α = 0.025, 0.05, "
        "0.1, 0.15 and 0.2."
    )
    text.table(
        ("Model", "Score", state.setup.size_name or "Size"),
        (
            (own.model_title.capitalize(), own.score, wording.number(own.size or math.nan))
            for own in state.tried
        ),
    )
