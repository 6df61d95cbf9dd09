"""The Data page's choices: the target, the task, and the features or the model's own columns."""

import re
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from simconf_core.errors import InputError
from simconf_core.frames.guesses import without_trailing_records
from simconf_core.frames.labels import says_yes_or_no, yes_or_no
from simconf_core.plan import FORECAST_FIELDS, Plan, target_columns
from simconf_core.planning import Setup, prepare
from simconf_core.planning.backtests import find_backtest
from simconf_core.planning.roles import role_columns
from simconf_core.planning.weights import likely_weight
from simconf_core.predictions.label_columns import evident_labels
from simconf_core.predictions.names import says
from simconf_core.predictions.outputs import AMONG, describe, find_outputs, likely_target
from simconf_core.tasks import TASKS, Task, settle_task
from simconf_core.ui import text
from simconf_core.ui.data.predictions_form import choose_predictions
from simconf_core.ui.state.workspace import Workspace

NO_TARGET = "(no target)"
SEVERAL = "(several labels, one column each)"
MOST_SEARCHED_COLUMNS = 100
_SOURCES = {False: "Train a model for me", True: "Use my model's predictions"}
_PREDICTION = re.compile(r"(?i)p\d|p ?\(.*|.*(prob|pred)(a|s|iction|ability)?\d*")
# Choices that make sense only for one target, task and source.
_DEPENDENT = (
    "features",
    "model",
    "score",
    "by",
    "bounds",
    "predicted_by",
    "width",
    "side",
    "logits",
)


def first_draft(frame: pd.DataFrame) -> dict[str, Any]:
    """The likeliest target, and the table's own predictions if it plainly has some."""
    backtest = find_backtest(frame, Plan())
    # Its time, origin and series are neither the target nor predictions, and nor are weights.
    roles = list(backtest.fields.values()) if backtest else []
    roles += filter(None, [likely_weight(frame, Plan())])
    rest = frame.drop(columns=roles) if len(roles) < frame.shape[1] else frame
    target = likely_target(without_trailing_records(rest))
    labels = evident_labels(frame)
    # Columns of which each row has just one may only spell out another column's classes.
    if target in labels or (labels and (frame[labels].apply(yes_or_no).sum(axis=1) != 1).any()):
        return {"target": Plan(labels).target, "predictions": "auto"}
    some = frame.sample(min(len(frame), 5000), random_state=0).sort_index()
    some = some.astype({name: "str" for name in roles if name != target})
    outputs = find_outputs(some, target, list(frame.columns.drop(target)))[0]
    if not outputs and frame.shape[1] > MOST_SEARCHED_COLUMNS:
        return {"target": target, "predictions": None}
    try:
        found = prepare(some, Plan(target, predictions="auto", band="dkw")).supplied
    except InputError as error:
        plain = bool(outputs and getattr(error, "readings", True))
    else:
        assert found
        # A lone numeric column passes for a prediction, but is far more often a feature.
        numeric = frame.select_dtypes("number").columns.difference([target])
        alone = len(found.columns) == len(numeric) > 1
        plain = (
            bool(outputs)
            or bool(backtest and backtest.when)
            or alone
            or found.kind in ("quantiles", "upper", "lower", "winner")
        )
        plain = plain or any(map(_PREDICTION.fullmatch, found.columns))
        plain = plain or (len(numeric) <= 3 and says(target, ("actual", "true", "truth")))
    return {"target": target, "predictions": "auto" if plain else None}


def choose_columns(workspace: Workspace, frame: pd.DataFrame) -> Setup | None:
    draft = workspace.draft
    left, middle, right = st.columns([3, 3, 4])
    target = _choose_target(workspace, frame, left)
    if target == SEVERAL:
        text.notice("Choose two labels or more.")
        return None
    was_own = draft.get("predictions") is not None
    own = right.segmented_control(
        "Predictions",
        _SOURCES,
        default=was_own,
        required=True,
        format_func=_SOURCES.__getitem__,
        key=f"own {workspace.revision}",
    )
    if target != draft.get("target") and any(map(draft.get, FORECAST_FIELDS)):
        _forget(draft, "unit", "time", "update_every", *FORECAST_FIELDS)
    if (target, own) != (draft.get("target"), was_own):
        if isinstance(target, tuple) != isinstance(draft.get("target"), tuple):
            _forget(draft, "goal", "positive", "prevalence", "alpha_range", "time", "update_every")
        _forget(draft, "task", "split")
        draft.update(target=target, predictions="auto" if own else None)
    workspace.assume_forecast()
    key = f"{workspace.revision} {target} {own}"
    task = _choose_task(workspace, frame, middle, key)
    key += task.name
    if own:
        choose_predictions(workspace, frame, task, key)
    else:
        _choose_features(workspace, frame, key)
    try:
        setup = workspace.column_setup()
    except InputError as error:
        if not own:  # The predictions' form has said it.
            text.notice(str(error), "error")
        return None
    shown = setup.supplied.note if setup.supplied else _offer_other_path(workspace, setup)
    text.notes(note for note in setup.notes if note != shown)
    return setup


def _choose_target(workspace: Workspace, frame: pd.DataFrame, place: Any) -> Any:
    """A plan's target, or SEVERAL while too few labels are chosen."""
    before, key = workspace.draft.get("target"), f"target {workspace.revision}"
    labels = workspace.remember(
        "yes or no", key, lambda: [name for name in frame if says_yes_or_no(frame[name])]
    )
    several = isinstance(before, tuple)
    targets = [*frame.columns, *([SEVERAL] if several or len(labels) > 1 else []), None]
    target = place.selectbox(
        "Column to predict",
        targets,
        targets.index(SEVERAL if several else before),
        format_func=lambda name: NO_TARGET if name is None else name,
        key=key,
        help="With no target, simconf finds the rows that are unusual.",
    )
    if target != SEVERAL:
        return target
    start = list(before) if isinstance(before, tuple) else evident_labels(frame)
    st.session_state.setdefault(f"{key} labels", start)
    offered = list(dict.fromkeys([*labels, *start]))
    chosen = st.multiselect("The labels, which each say yes or no", offered, key=f"{key} labels")
    return Plan(chosen).target if len(chosen) > 1 else SEVERAL


def _offer_other_path(workspace: Workspace, setup: Setup) -> str | None:
    """Where the features hold a model's output or error. Returns the note that this stands for."""
    draft, before = workspace.draft, dict(workspace.draft)
    note = next((note for note in setup.notes if note.startswith(AMONG)), None)
    if note is None:
        return None
    target = target_columns(setup.plan)[0]
    outputs, errors = find_outputs(setup.frame, target, setup.features)
    rest = [name for name in setup.features if name not in (*outputs, *errors)]
    text.notice(describe(outputs, errors, target), "warning")
    with st.container(horizontal=True):
        if outputs and st.button("Use these predictions instead"):
            _forget(draft, "task", "split")
            draft["predictions"] = "auto"
        elif rest and st.button("Leave them out of the features"):
            draft["features"] = rest
    if draft != before:
        workspace.revision += 1  # So that the widgets show the draft.
        st.rerun()
    return note


def _forget(draft: dict[str, Any], *more: str) -> None:
    for name in (*_DEPENDENT, *more):
        draft.pop(name, None)


def _choose_task(workspace: Workspace, frame: pd.DataFrame, place: Any, key: str) -> Task:
    draft = workspace.draft
    bare = Plan(draft["target"], predictions="auto" if draft.get("predictions") else None)
    guess = workspace.remember("task", key, lambda: settle_task(frame, bare))
    if not guess.predicts_one:
        place.selectbox("Task", [guess.title], disabled=True)
        return guess
    before = draft.get("task") or guess.name
    names = [name for name, task in TASKS.items() if task.predicts_one]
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
    draft, plan = workspace.draft, replace(workspace.plan, features=None)
    taken = role_columns(plan)
    offered = [name for name in frame.columns if name not in (*target_columns(plan), *taken)]
    try:
        usual = workspace.remember(
            "features", (key, plan), lambda: list(prepare(frame, plan).features)
        )
    except InputError:
        usual = offered
    before = usual if draft.get("features") is None else list(workspace.plan.features or ())
    chosen = st.multiselect("Features to learn from", offered, before, key=f"features {key}")
    if chosen != before:
        draft["features"] = None if set(chosen) == set(usual) else chosen
