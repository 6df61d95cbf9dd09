"""The two questions that shape the guarantee: which rows, and what to do with them."""

import re
from typing import Any

import pandas as pd
import streamlit as st

from simconf_core.frames.labels import find_labels
from simconf_core.frames.times import PERIODS, is_dated
from simconf_core.frames.units import unit_noun
from simconf_core.guarantees import OF_GOAL, guarantee_for
from simconf_core.guarantees.flags import obvious_positive
from simconf_core.plan import Plan, target_columns
from simconf_core.planning.backtests import Backtest
from simconf_core.planning.structure import Candidate
from simconf_core.tasks import Task
from simconf_core.ui import text
from simconf_core.ui.calibrate.forecast_form import ask_forecast
from simconf_core.ui.state.workspace import Workspace
from simconf_core.wording import from_percent

ALIKE = "alike"
# What a new goal sets back to its default, as it may not suit that goal.
_OF_THE_GOAL = (
    "tolerance",
    "positive",
    "prevalence",
    "alpha_range",
    "score",
    "by",
    "band",
    "one_sided",
    "allow_empty",
)


def literal(words: str) -> str:
    """For the labels of a radio button, which are read as Markdown."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", words)


def with_backtest(found: list[Candidate], backtest: Backtest | None) -> list[Candidate]:
    """The time of evident forecasts comes first, and their origin or horizon is no candidate."""
    if backtest is None:
        return found
    reason = (
        "the time that each forecast is for" if backtest.when else "the series share its values"
    )
    rest = (own for own in found if own.column not in (backtest.time, backtest.when))
    return [Candidate("time", backtest.time, reason), *rest]


def ask_rows(workspace: Workspace, frame: pd.DataFrame, found: list[Candidate]) -> None:
    draft, key = workspace.draft, f"rows asked {workspace.revision} {workspace.draft['target']}"
    targets = target_columns(Plan(draft["target"]))
    takes_time = len(targets) < 2
    found = [own for own in found if takes_time or own.field != "time"]
    best = {own.field: own for own in reversed(found)}
    likeliest = found[0].field if found and found[0].likely else ALIKE
    for field in ("unit", "time"):
        if field not in draft or draft[field] in targets:
            draft[field] = best[field].column if field == likeliest else None
    columns = {field: own.column for field, own in best.items()}
    titles = {
        ALIKE: "More rows like these",
        "unit": f"Rows of new {unit_noun(columns['unit'])}s"
        if "unit" in best
        else "Rows of new patients, customers or the like",
        "time": "Later rows",
    }
    reasons = {
        ALIKE: "As if drawn at random from this table.",
        "unit": "For tables in which each gives several rows.",
        "time": "Next week's or next month's, which may drift.",
    } | {field: f"“{own.column}”: {own.reason}." for field, own in best.items()}
    offered = (field for field in titles if takes_time or field != "time")
    order = sorted(offered, key=lambda field: field != likeliest)
    before = next((field for field in ("unit", "time") if draft[field]), ALIKE)
    left, right = st.columns([2, 1], vertical_alignment="center")
    answer = left.radio(
        "Which rows will you predict?",
        order,
        order.index(before),
        lambda field: literal(titles[field]),
        captions=[literal(reasons[field]) for field in order],
        key=key,
    )
    column = every = None
    if answer != ALIKE:
        # A time may be made of several columns, and is then not among the table's own.
        joined = [own.column for own in found if own.field == answer and own.column not in frame]
        names = [*joined, *(name for name in frame if name not in targets)]
        start = draft[answer] or columns.get(answer)
        column = right.selectbox(
            "The column that says whose row it is"
            if answer == "unit"
            else "The column of the time",
            names,
            names.index(start) if start in names else None,
            key=f"{key} {answer}",
        )
        if answer == "time" and column:
            dated = column in joined or is_dated(frame[column])
            every = _ask_interval(right, dated, draft.get("update_every"), f"{key} {column}")
    if answer != "time" or column != draft["time"]:
        workspace.forget_forecast()
    if answer == "time" and column:
        ask_forecast(workspace, frame, column, f"{key} {column}")
    draft.update(
        {"unit": None, "time": None, "update_every": every} | ({answer: column} if column else {})
    )


def _ask_interval(place: Any, dated: bool, before: Any, key: str) -> Any:
    steps = list(PERIODS) if dated else [2, 5, 7, 10, 30, 100]
    options = list(
        dict.fromkeys([None, *steps, before if dated or isinstance(before, int) else None])
    )
    return place.selectbox(
        "You will give simconf the new truths",
        options,
        options.index(before) if before in options else 0,
        _interval_title,
        key=key,
        help="The sets change only when you update. The replay shows what this would give.",
    )


def _interval_title(step: int | str | None) -> str:
    if step is None:
        return "At every time value"
    return f"Every {step} time values" if isinstance(step, int) else f"Every {step}"


def ask_goal(workspace: Workspace, place: Any, task: Task) -> None:
    draft = workspace.draft
    goals = [goal for goal, promise in OF_GOAL.items() if promise.suits(task)]
    before = draft.get("goal", "coverage")
    goal = place.selectbox(
        "What you need",
        goals,
        goals.index(before) if before in goals else 0,
        lambda goal: guarantee_for(Plan(draft["target"], goal=goal)).TITLE,
        key=f"goal {workspace.revision} {task.name}",
        help="Sets cover every row. An answer has a certified accuracy, and the doubtful rows go "
        "to a person. Flags have a certified recall and precision.",
    )
    if goal != before:
        for name in _OF_THE_GOAL:
            draft.pop(name, None)
    draft["goal"] = goal
    if "positive" not in OF_GOAL[goal].options(task):
        draft["positive"] = draft["prevalence"] = None


def ask_tolerance(workspace: Workspace, place: Any) -> None:
    key = f"tolerance {workspace.revision}"
    st.session_state.setdefault(key, workspace.draft.get("tolerance"))
    workspace.draft["tolerance"] = place.number_input(
        "An answer is right if it is within",
        0.0,
        value=None,
        format="%g",
        key=key,
        help="Numbers can be answered or passed on only if you say this now.",
    )


def ask_positive(workspace: Workspace, place: Any, frame: pd.DataFrame, plan: Plan) -> None:
    key = (workspace.revision, plan.target)
    labels = workspace.remember("labels", key, lambda: find_labels(frame[plan.target])[0])
    at = labels.code(obvious_positive(labels) if plan.positive is None else plan.positive)
    workspace.draft["positive"] = place.selectbox(
        "The class to flag",
        labels.values,
        at if 0 <= at < len(labels) else None,
        str,
        key=f"positive {key}",
    )


def ask_prevalence(workspace: Workspace, place: Any) -> None:
    draft, before = workspace.draft, workspace.draft.get("prevalence")
    # It belongs to one class, so another class starts with an empty box.
    asked, own = f"prevalence {workspace.revision}", (draft["target"], draft["positive"])
    if st.session_state.get(asked, own) != own:
        before = None
    st.session_state[asked], key = own, f"{asked} {own}"
    st.session_state.setdefault(key, before and 100 * before)
    percent = place.number_input(
        "Positives where the flags are used, in %",
        value=None,
        step=1.0,
        format="%g",
        placeholder="As in this table",
        key=key,
        help="Precision falls where positives are rarer, so give the real share if this table was "
        "rebalanced. You can also change it on Explore, at no cost.",
    )
    share = None if percent is None else from_percent(percent)
    if share is not None and not 0 < share < 1:
        text.notice("Positives must be above 0% and below 100%, so that is not used.", "warning")
        share = None
    draft["prevalence"] = share
