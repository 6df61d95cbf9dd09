"""The Data page's reading of a model's own columns: what was found, a question, or a mapping."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from simconf_core.errors import InputError
from simconf_core.frames.labels import Labels, find_labels
from simconf_core.plan import Plan, target_columns
from simconf_core.planning import prepare
from simconf_core.planning.preparing import FIRST_MODEL
from simconf_core.predictions.origins import ALL_ROWS
from simconf_core.predictions.reading import P_VALUE, Supplied, Unclear
from simconf_core.predictions.stacks import Stack, WhichModel, find_stack
from simconf_core.tasks import Task
from simconf_core.ui import text
from simconf_core.ui.state.workspace import Workspace

NO_COLUMN = "(no column)"
ALL_MODELS = "(all of them together)"
MOST_MAPPED_CLASSES = 40
_HOLDINGS = {
    "classes": "Probabilities of classes",
    "winner": "The predicted class and its probability",
    "p_values": "Conformal p-values",
}


def choose_predictions(workspace: Workspace, frame: pd.DataFrame, task: Task, key: str) -> None:
    draft = workspace.draft
    text.notice(
        "These must be predictions on rows that your model was neither trained nor tuned on. "
        "Otherwise the sets come out too small, and the guarantee does not hold."
    )
    supplied = None
    readings: tuple[Supplied, ...] = ()
    stack = workspace.remember("stack", key, lambda: _stack(frame, draft))
    try:
        setup = workspace.column_setup()
        supplied = setup.supplied
    except WhichModel as which:
        text.notice(which.question, "warning")
        _choose_model(draft, stack, which.readings[0], None, key)
        return
    except Unclear as unclear:
        text.notice(unclear.question, "warning")
        readings = unclear.readings
    except InputError as error:
        text.notice(str(error), "error")
    if supplied:
        _choose_model(draft, stack, supplied, setup.plan.predicted_by, key)
    if supplied and (draft["predictions"] != "auto" or FIRST_MODEL in supplied.note):
        # The other models stay on offer once one is chosen.
        offered = workspace.remember("readings", key, lambda: _open_readings(frame, draft))
        chosen = any(reading.predictions == supplied.predictions for reading in offered)
        readings = offered if chosen and len(offered) > 1 else ()
    # Boxes start afresh from each new reading.
    key = f"{key} {draft['predictions']}"
    if readings:
        _choose_reading(draft, readings, supplied, key)
    if supplied:
        text.table(("Column", "Is read as"), supplied.meanings()[:MOST_MAPPED_CLASSES])
        grave = [remark for remark in supplied.remarks if "guarantee" in remark]
        for remark in grave:
            text.notice(remark.removesuffix(stack.remedy) if stack else remark, "warning")
        text.notes(remark for remark in supplied.remarks if remark not in (*grave, ALL_ROWS))
    with st.expander("Change the mapping", expanded=not (supplied or readings)):
        if task.lists_labels:
            _ask_logits(draft, key)
        mapping = _mapping(
            frame, Plan(draft["target"]), task, supplied or next(iter(readings), None), key
        )
    if mapping is not None:
        _use(draft, (mapping if task.has_target else mapping.get("score")) or "auto")


def _ask_logits(draft: dict[str, Any], key: str) -> None:
    before = draft.get("logits", False)
    if st.checkbox("The columns hold logits", before, key=f"logits {key}") != before:
        draft["logits"] = not before
        st.rerun()


def _use(draft: dict[str, Any], predictions: Any) -> None:
    draft["predictions"] = predictions
    draft.pop("score", None)
    st.rerun()


def _stack(frame: pd.DataFrame, draft: dict[str, Any]) -> Stack | None:
    """A saved plan may name the models by a column that simconf would not have found."""
    for column in draft.get("predicted_by") or ():
        if column in frame:
            return Stack(column, tuple(map(str, find_labels(frame[column])[0].values)))
        draft["predicted_by"] = None  # The file was read another way.
        break
    return find_stack(frame, Plan(draft["target"]))


def _choose_model(
    draft: dict[str, Any],
    stack: Stack | None,
    found: Supplied,
    taken: Mapping[str, Any] | None,
    key: str,
) -> None:
    if stack is None:
        return
    before = None if draft["predictions"] == "auto" else len(stack.models)
    if taken:
        before = Labels(stack.models).code(taken[stack.column])
    titles = [*stack.models, ALL_MODELS]
    at = st.selectbox(
        "Model to certify",
        range(len(titles)),
        before,
        titles.__getitem__,
        placeholder="Choose a model",
        key=f"model {key} {before}",
        width=400,
    )
    if at is not None and at != before:
        draft["predicted_by"] = {stack.column: titles[at]} if at < len(stack.models) else None
        _use(draft, found.predictions)


def _open_readings(frame: pd.DataFrame, draft: dict[str, Any]) -> tuple[Supplied, ...]:
    try:
        own = {name: draft[name] for name in ("target", "task", "logits") if name in draft}
        prepare(frame, Plan(**own, predictions="auto", band="dkw"))
    except InputError as error:
        return error.readings if isinstance(error, Unclear) else ()
    return ()


def _choose_reading(
    draft: dict[str, Any], readings: tuple[Supplied, ...], used: Supplied | None, key: str
) -> None:
    asked = [reading.predictions for reading in readings]
    before = asked.index(used.predictions) if used else 0
    with st.container(horizontal=True, vertical_alignment="bottom"):
        at = st.selectbox(
            "Read",
            range(len(readings)),
            before,
            format_func=lambda at: readings[at].summary,
            key=f"reading {key}",
        )
        if at != before if used else st.button("Use this reading", type="primary"):
            _use(draft, asked[at])


def _mapping(
    frame: pd.DataFrame, plan: Plan, task: Task, start: Supplied | None, key: str
) -> Any | None:
    """What the visitor submitted, if they did."""
    slots, known = task.slots(frame, plan), start.predictions if start else {}
    others = [name for name in frame.columns if name not in target_columns(plan)]
    numeric = frame.select_dtypes("number").columns
    offered = [name for name in others if name in numeric or name in known.values()]
    holding = start.kind if start and start.kind in _HOLDINGS else "classes"
    if task.has_classes:
        holding = st.selectbox(
            "The columns hold",
            list(_HOLDINGS),
            list(_HOLDINGS).index(holding),
            format_func=_HOLDINGS.__getitem__,
            key=f"holding {key}",
            width=400,
        )
    if holding == "winner":
        slots, offered = {"predicted": "Predicted class", "confidence": "Its probability"}, others
    elif task.has_classes:
        known = {slot.removeprefix(P_VALUE): column for slot, column in known.items()}
        slots = (
            {label: f"P-value of {label}" for label in slots} if holding == "p_values" else slots
        )
    with st.form(f"mapping {key}", border=False):
        if len(slots) > MOST_MAPPED_CLASSES:
            order = "sorted order of their classes" if task.has_classes else "order of the labels"
            st.caption(f"Pick the columns in the {order}.")
            mapping: Any = st.multiselect("A column for each class", offered)
            mapping = dict(zip(slots, mapping, strict=False)) if holding == "p_values" else mapping
        else:
            if task.has_classes and holding == "classes" and len(slots) == 2:
                st.caption("With two classes, the column of either one is enough.")
            mapping = _pick_columns(slots, known, offered, f"{holding} {key}")
        if not st.form_submit_button("Use this mapping"):
            return None
    if task.takes_bounds and {"lower", "upper"} & set(mapping) and len(mapping) > 2:
        text.notice(
            f"Choose a prediction or two quantiles, and set the other boxes to {NO_COLUMN}.",
            "error",
        )
        return None
    if holding == "winner" and len(mapping) == 1:
        text.notice("Choose both the predicted class and its probability.", "error")
        return None
    return {P_VALUE + k: v for k, v in mapping.items()} if holding == "p_values" else mapping


def _pick_columns(
    slots: dict[str, str], known: dict[str, str], offered: list[str], key: str
) -> dict[str, str]:
    picked, cells = {}, st.columns(4)
    for at, (slot, title) in enumerate(slots.items()):
        cell = cells[at % 4].container(gap=None)
        cell.text(title)  # A widget's own label would read a class name as Markdown.
        picked[slot] = cell.selectbox(
            f"Column {at + 1} of the mapping",
            [None, *offered],
            offered.index(known[slot]) + 1 if known.get(slot) in offered else 0,
            format_func=lambda name: NO_COLUMN if name is None else name,
            label_visibility="collapsed",
            key=f"slot {at} {key}",
        )
    return {slot: column for slot, column in picked.items() if column is not None}
