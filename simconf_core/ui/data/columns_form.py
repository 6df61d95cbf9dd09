"""The Data page's choices: the target, the task, and the features or the model's own columns."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from simconf_core.errors import InputError
from simconf_core.frames.guesses import guess_target
from simconf_core.planning import Plan, Setup, prepare
from simconf_core.tasks import TASKS, Task, settle_task
from simconf_core.ui import text
from simconf_core.ui.state.workspace import Workspace

NO_TARGET = "(no target)"
NO_COLUMN = "(no column)"
MOST_MAPPED_CLASSES = 40
_SOURCES = {False: "Train a model for me", True: "Use my model's predictions"}
_PREDICTION = re.compile(r"(?i)pred|prob|^p\d$|^p ?\(|y_?hat|lower")
# Choices that make sense only for one target, task and source.
_DEPENDENT = ("features", "model", "score", "by", "bounds")


def first_draft(frame: pd.DataFrame) -> dict[str, Any]:
    """The likeliest target, and the table's own predictions if it plainly has some."""
    target = guess_target(frame)
    try:
        found = prepare(frame.head(5000), Plan(target, predictions="auto", band="dkw")).supplied
    except InputError:
        found = None
    # A lone numeric column passes for a prediction, but is far more often a feature.
    plain = found and (
        (len(found.columns) > 1 and found.labels) or any(map(_PREDICTION.search, found.columns))
    )
    return {"target": target, "predictions": "auto" if plain else None}


def choose_columns(workspace: Workspace, frame: pd.DataFrame) -> Setup | None:
    draft = workspace.draft
    left, middle, right = st.columns([3, 3, 4])
    targets = [*frame.columns, None]
    target = left.selectbox(
        "Column to predict",
        targets,
        targets.index(draft.get("target")),
        format_func=lambda name: NO_TARGET if name is None else name,
        key=f"target {workspace.revision}",
        help="With no target, simconf finds the rows that are unusual.",
    )
    was_own = draft.get("predictions") is not None
    own = right.segmented_control(
        "Predictions",
        _SOURCES,
        default=was_own,
        required=True,
        format_func=_SOURCES.__getitem__,
        key=f"own {workspace.revision}",
    )
    if (target, own) != (draft.get("target"), was_own):
        _forget(draft, "task", "split")
        draft.update(target=target, predictions="auto" if own else None)
    key = f"{workspace.revision} {target} {own}"
    task = _choose_task(workspace, frame, middle, key)
    key += task.name
    if own:
        _choose_predictions(workspace, frame, task, key)
    else:
        _choose_features(workspace, frame, key)
    try:
        return workspace.column_setup()
    except InputError as error:
        text.notice(str(error), "error")
        return None


def _forget(draft: dict[str, Any], *more: str) -> None:
    for name in (*_DEPENDENT, *more):
        draft.pop(name, None)


def _choose_task(workspace: Workspace, frame: pd.DataFrame, place: Any, key: str) -> Task:
    draft = workspace.draft
    bare = Plan(draft["target"], predictions="auto" if draft.get("predictions") else None)
    guess = workspace.remember("task", key, lambda: settle_task(frame, bare))
    if not guess.has_target:
        place.selectbox("Task", [guess.title], disabled=True)
        return guess
    before = draft.get("task") or guess.name
    names = [name for name, task in TASKS.items() if task.has_target]
    task = place.selectbox(
        "It holds",
        names,
        names.index(before),
        format_func=lambda name: TASKS[name].title + (" (guessed)" if name == guess.name else ""),
        key=f"task {key}",
    )
    if task != before:
        _forget(draft)
        draft["predictions"] = "auto" if draft.get("predictions") else None
    draft["task"] = task
    return TASKS[task]


def _choose_features(workspace: Workspace, frame: pd.DataFrame, key: str) -> None:
    draft = workspace.draft
    offered = [name for name in frame.columns if name != draft["target"]]
    try:
        plan = replace(Plan(**draft), features=None)
        usual = workspace.remember(
            "features", (key, plan), lambda: list(prepare(frame, plan).features)
        )
    except InputError:
        usual = offered
    before = usual if draft.get("features") is None else list(draft["features"])
    chosen = st.multiselect("Features to learn from", offered, before, key=f"features {key}")
    if chosen != before:
        draft["features"] = None if set(chosen) == set(usual) else chosen


def _choose_predictions(workspace: Workspace, frame: pd.DataFrame, task: Task, key: str) -> None:
    draft = workspace.draft
    text.notice(
        "These must be predictions on rows that your model was neither trained nor tuned on. "
        "Otherwise the sets come out too small, and the guarantee does not hold."
    )
    try:
        supplied = workspace.column_setup().supplied
    except InputError:
        supplied = None
    if supplied:
        text.table(("Column", "Is read as"), supplied.meanings()[:MOST_MAPPED_CLASSES])
    slots, known = task.slots(frame, draft["target"]), {}
    if supplied and supplied.kind != "winner":
        roles = {"quantiles": ("lower", "upper")}.get(supplied.kind, slots)
        known = dict(zip(map(str, supplied.labels or roles), supplied.columns, strict=False))
    numeric = [name for name in frame.select_dtypes("number").columns if name != draft["target"]]
    with (
        st.expander("Change the mapping", expanded=supplied is None),
        st.form(f"mapping {key}", border=False),
    ):
        if len(slots) > MOST_MAPPED_CLASSES:
            st.caption("Pick the columns in the sorted order of their classes.")
            mapping: Any = st.multiselect("Probability columns", numeric)
        else:
            if task.has_classes and len(slots) == 2:
                st.caption("With two classes, the column of either one is enough.")
            mapping = _pick_columns(slots, known, numeric, key)
        if not st.form_submit_button("Use this mapping"):
            return
        if not task.has_classes and {"lower", "upper"} & set(mapping) and len(mapping) > 2:
            text.notice(
                f"Choose a prediction or two quantiles, and set the other boxes to {NO_COLUMN}.",
                "error",
            )
            return
    draft["predictions"] = (mapping if task.has_target else mapping.get("score")) or "auto"
    draft.pop("score", None)
    st.rerun()


def _pick_columns(
    slots: dict[str, str], known: dict[str, str], numeric: list[str], key: str
) -> dict[str, str]:
    picked, cells = {}, st.columns(4)
    for at, (slot, title) in enumerate(slots.items()):
        cell = cells[at % 4].container(gap=None)
        cell.text(title)  # A widget's own label would read a class name as Markdown.
        picked[slot] = cell.selectbox(
            f"Column {at + 1} of the mapping",
            [None, *numeric],
            numeric.index(known[slot]) + 1 if known.get(slot) in numeric else 0,
            format_func=lambda name: NO_COLUMN if name is None else name,
            label_visibility="collapsed",
            key=f"slot {at} {key}",
        )
    return {slot: column for slot, column in picked.items() if column is not None}
