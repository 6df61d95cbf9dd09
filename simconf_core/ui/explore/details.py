"""What Explore shows under the charts: coverage by group, the model's choice, and the method."""

import math
from collections.abc import Iterable

import pandas as pd
import streamlit as st

from simconf_core import wording
from simconf_core.analysis.choosing import listed_choice
from simconf_core.analysis.groups import coverage_by, grouping, remedy
from simconf_core.errors import quoted
from simconf_core.models.recipe import winner_sentence
from simconf_core.plan import PREDICTION, target_columns
from simconf_core.state import State
from simconf_core.state.group_estimates import in_reading_order
from simconf_core.ui import text
from simconf_core.ui.calibrate.questions import literal
from simconf_core.ui.calibrate.titles import score_title
from simconf_core.ui.state import session
from simconf_core.ui.state.workspace import Workspace
from simconf_core.views.kinds import view_of
from simconf_core.views.markup import Markup
from simconf_core.views.pictures.rows import id_column
from simconf_core.wording import percent

MOST_GROUP_ROWS = 50
_FOR_AN_AUDIT = ("Rank", "Threshold", "Cut-off")


def show_certified_groups(workspace: Workspace) -> None:
    state, alpha = workspace.shown, workspace.alpha
    st.subheader(
        f"In each group, at α = {alpha:g}" + (" or its own" if workspace.own_alphas else "")
    )
    titles, rows = view_of(state.guarantee).group_table(state, alpha)
    # Where rows are cut is for the report's audit trail.
    kept = [at for at, title in enumerate(titles) if not title.startswith(_FOR_AN_AUDIT)]
    text.table(
        [titles[at] for at in kept], ([row[at] for at in kept] for row in rows[:MOST_GROUP_ROWS])
    )
    if state.guarantee.STATES_CONFIDENCE:
        _ask_own_alphas(workspace)


def show_more_tables(workspace: Workspace) -> None:
    state, alpha = workspace.shown, workspace.alpha
    for title, (titles, rows) in view_of(state.guarantee).more_tables(state, alpha).items():
        with st.expander(title):
            st.caption(f"At α = {alpha:g}.")
            text.table(titles, rows)


def _ask_own_alphas(workspace: Workspace) -> None:
    before, key = workspace.own_alphas, f"own alphas {id(workspace.analysis)}"
    low, high = workspace.state.plan.alpha_range
    # A box's default must not change while it is on screen, or it forgets what was typed.
    st.session_state.setdefault(key, list(before))
    with st.container(horizontal=True):
        names = st.multiselect(
            "Give groups an α of their own",
            workspace.state.setup.groups.names,
            key=key,
            width=320,
            placeholder="All follow the slider",
            help="This costs no confidence: each group is certified at every α.",
        )
        own = {}
        for name in names:
            st.session_state.setdefault(f"{key} {name}", before.get(name, workspace.alpha))
            own[name] = st.number_input(
                literal(f"α for {name}"),
                low,
                high,
                step=0.01,
                format="%g",
                key=f"{key} {name}",
                width=200,
            )
    if own != before:
        workspace.choose(workspace.alpha, workspace.pins, own)
        session.note_seen(workspace)
        st.rerun()


def show_coverage_by(workspace: Workspace) -> None:
    state, alpha = workspace.shown, workspace.alpha
    if not (columns := workspace.remember("by columns", workspace.state, lambda: _columns(state))):
        return
    sets, measure = state.guarantee.GIVES_SETS, state.guarantee.MEASURE
    st.subheader(f"Who is {'covered' if sets else 'served well'}, at α = {alpha:g}")
    column = st.selectbox(
        f"Test {measure} by", columns, width=320, **text.kept(f"by {workspace.revision}")
    )
    groups = workspace.remember(
        "coverage by", (state, column, alpha), lambda: coverage_by(state, column, alpha)
    )
    if short := groups["group"][groups["short"]].tolist():
        free = column != state.plan.by and listed_choice(state, by=column)
        advice = " To promise it for each group, use the Certified list at the top. That is free."
        text.notice(
            f"{measure.capitalize()} is clearly short of {wording.plain_percent(1 - alpha)} for "
            f"{quoted(short)}. The guarantee is an average, which allows that."
            + (advice if free else remedy(state, column)),
            "warning",
        )
    shown = in_reading_order(groups.head(MOST_GROUP_ROWS))
    least = min(groups["low"].min(), 1 - alpha) - 0.01
    rows = list(shown.itertuples())
    size_title = state.setup.size_name if sets else f"Rows {state.guarantee.SIZE}"
    cells: dict[str, Iterable[str]] = {
        "Group": shown["group"],
        "Test rows": map("{:,}".format, shown["rows"]),
        **_unit_counts(state, column, shown["group"]),
        measure.capitalize(): [
            percent(own.coverage) + (" ✗ short" if own.short else "") for own in rows
        ],
        "95% interval": [f"{percent(own.low)} to {percent(own.high)}" for own in rows],
    }
    if "coverage_lower" in shown:
        cells["Certified"] = [_certified(own) for own in shown["coverage_lower"]]
    if size_title and state.setup.task.has_target:
        cells[size_title] = map(wording.number if sets else percent, shown["mean_size"])
    cells["Against 1 − α, dashed"] = [
        _range([own.low, own.coverage, own.high, 1 - alpha], least, own.short) for own in rows
    ]
    text.table(list(cells), zip(*cells.values(), strict=True))
    if len(groups) > MOST_GROUP_ROWS:
        st.caption(f"These are the {MOST_GROUP_ROWS} least covered of {len(groups):,}.")


def _unit_counts(state: State, column: str, names: Iterable[str]) -> dict[str, list[str]]:
    """The interval rests on these, and is wide where they are few."""
    if (units := state.evaluation_units) is None:
        return {}
    groups, codes, _ = grouping(state, column, state.evaluation_rows, state.evaluation.sets)
    counts = pd.Series(units).groupby(codes).nunique()
    places = {name: at for at, name in enumerate(groups.names)}
    return {f"Of {state.setup.noun}s": [f"{counts[places[name]]:,}" for name in names]}


def _certified(share: float) -> str:
    if 0 < share < 1:
        return wording.floor_percent(share, 1)
    return "only by the full set" if share else "nothing"


def _columns(state: State) -> list[str]:
    setup, target = state.setup, state.plan.target
    if not setup.task.has_target:  # These miss their inputs' extremes by design.
        names = dict.fromkeys([*target_columns(state.plan), *setup.frame.columns])
        return [name for name in names if name not in setup.inputs]
    if not setup.task.predicts_one:  # Each label has its recall elsewhere on the page.
        return [name for name in state.groupings.named_columns if name != id_column(state)]
    columns = list(dict.fromkeys([str(target), *setup.frame.columns]))
    columns.insert(1, PREDICTION)
    flags = state.plan.positive is not None
    if flags or not setup.labels:
        # Extreme targets are always covered less, and only one class is flagged.
        columns.append(columns.pop(0))
    if state.plan.series in columns:
        columns.insert(0, columns.pop(columns.index(state.plan.series)))
    last = (id_column(state), PREDICTION if flags else None)
    return sorted(columns, key=lambda name: name in last)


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
        f"{winner_sentence(state.tried, state.plan.side)} They were compared on folds of the "
        "training rows alone, so the choice costs the guarantee nothing. Sizes are means over "
        "α = 0.025, 0.05, 0.1, 0.15 and 0.2."
    )
    text.table(
        ("Model", "Shape", state.setup.size_name or "Size"),
        (
            (
                own.model_title.capitalize(),
                score_title(own.score, state.plan.side),
                wording.number(own.size or math.nan),
            )
            for own in state.tried
        ),
    )
