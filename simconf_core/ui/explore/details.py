"""What Explore shows under the charts: coverage by group, the model's choice, and the method."""

import streamlit as st

from simconf_core import wording
from simconf_core.analysis import Analysis
from simconf_core.analysis.groups import coverage_by
from simconf_core.errors import quoted
from simconf_core.models.scorer import MODEL_TITLES
from simconf_core.tasks.pictures.rows import id_column
from simconf_core.ui import text
from simconf_core.ui.calibrate.plan_form import can_group
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.markup import Markup
from simconf_core.views.readouts import group_table, size_column
from simconf_core.wording import percent

MOST_GROUP_ROWS = 50
METHOD = r"""
A score $s(x, y)$ is fixed from the training rows, and the set of a new row is
$\{y : s(x, y) \le t\}$. Its coverage is $F(t)$, where $F$ is the score's distribution function.
From the $n$ calibration scores, a confidence band $\ell$ satisfies

$$P\big(F(t) \ge \ell(t) \text{ for every } t\big) \ge 1 - \delta .$$

The threshold for $\alpha$ is the least calibration score with $\ell(t) \ge 1 - \alpha$. One event
covers every $t$, so it covers the $\alpha$ that you pick after looking. The band's level is
computed exactly. See Sarkar and Kuchibhotla, *Post-selection Inference for Conformal Prediction*,
arXiv:2304.06158.

Sets reach a hair past the threshold, to a cut-off, so that rounding loses no row that ties with it.
The upper bound comes from the band's other side. A one-sided band, such as `tight`, spends all of
$\delta$ on the lower side, so its upper bound is a separate statement at confidence $1 - \delta$.
"""


def show_certified_groups(analysis: Analysis, alpha: float) -> None:
    st.subheader(f"Certified in each group, at α = {alpha:g}")
    titles, rows = group_table(analysis, alpha)
    text.table(titles, rows[:MOST_GROUP_ROWS])


def show_coverage_by(workspace: Workspace, analysis: Analysis, alpha: float) -> None:
    setup = analysis.setup
    columns = list(dict.fromkeys(filter(None, [setup.plan.target, *setup.frame.columns])))
    if not setup.task.has_target:  # These miss their inputs' extremes by design.
        columns = [name for name in columns if name not in setup.inputs]
    if not columns:
        return
    st.subheader(f"Who is covered, at α = {alpha:g}")
    if setup.task.has_target and not setup.labels:
        # Extreme targets are always covered less, so do not start there.
        columns.append(columns.pop(0))
    row_id = workspace.remember("id column", analysis, lambda: id_column(analysis))
    columns.sort(key=lambda name: name == row_id)
    column = st.selectbox(
        "Test coverage by", columns, width=320, **text.kept(f"by {workspace.revision}")
    )
    groups = coverage_by(analysis, column, alpha)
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


def show_choice(analysis: Analysis) -> None:
    size = size_column(analysis)[1]
    st.write(
        f"The {analysis.recipe.title} had the least {size.lower()} of the "
        f"{len(analysis.tried)} tried, averaged over α = 0.025, 0.05, 0.1, 0.15 and 0.2. They were "
        "compared on folds of the training rows alone, so the choice costs the guarantee nothing."
        + (" Ties go to the better probabilities." if analysis.setup.labels else "")
    )
    text.table(
        ("Model", "Leaf size", "Score", size),
        (
            (
                MODEL_TITLES[recipe.model].capitalize(),
                str(recipe.leaf or ""),
                recipe.score,
                f"{recipe.size:,.4g}",
            )
            for recipe in analysis.tried
        ),
    )
