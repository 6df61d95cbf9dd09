"""The Calibrate page's choices, and what they come to before anything runs."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from simconf_core import wording
from simconf_core.analysis.rule import find_groups, group_sizes
from simconf_core.bands import BAND_NAMES
from simconf_core.bands.band import smallest_alpha
from simconf_core.errors import counted, quoted
from simconf_core.frames.labels import label_text
from simconf_core.models.scorer import MODEL_TITLES
from simconf_core.planning import Plan, Setup
from simconf_core.planning.plan import MODELS, plan_band
from simconf_core.planning.split import Role, usual_alpha
from simconf_core.tasks import settle_task
from simconf_core.ui import text
from simconf_core.ui.state.workspace import Workspace

MOST_OFFERED_GROUPS = 50
DELTAS = (0.2, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001)
_SPLITS = ("Automatic", "Row counts", "By a column")
_TITLES = {
    "auto": "Automatic: the smallest sets",
    **{model: title.capitalize() for model, title in MODEL_TITLES.items()},
    "lac": "lac: smallest on average",
    "aps": "aps: adapts to hard rows",
    "raps": "raps: aps with fewer large sets",
    "absolute": "absolute: one width for all rows",
    "normalized": "normalized: wider where errors are larger",
    "cqr": "cqr: from two predicted quantiles",
    "dcp": "dcp: from the predicted distribution",
}


def confidence_title(delta: float) -> str:
    return f"{wording.plain_percent(1 - delta)} (δ = {delta:g})"


def can_group(column: pd.Series) -> bool:
    """Whether it has few enough values to be offered as groups to certify."""
    return 1 < column.iloc[:5000].nunique() <= MOST_OFFERED_GROUPS


class PlanForm:
    """Each widget starts from the draft and writes back to it, so a page switch loses nothing."""

    def __init__(self, workspace: Workspace, frame: pd.DataFrame) -> None:
        self.workspace, self.frame, self.draft = workspace, frame, workspace.draft
        self.plan = Plan(**self.draft)
        self.task = settle_task(frame, self.plan)

    def basics(self) -> None:
        left, right = st.columns(2)
        deltas = sorted({*DELTAS, self.plan.delta}, reverse=True)
        help = "How sure the guarantee is. The coverage you pick later, by eye."
        self._select(left, "delta", "Confidence", deltas, confidence_title, help)
        help = "An average can hide a rare class or group. Certifying each one gives larger sets."
        self._select(right, "by", "Guarantee coverage", self._group_columns(), _group_title, help)

    def advanced(self) -> None:
        trains, has_target = self.plan.predictions is None, self.task.has_target
        cells = st.columns(3)
        if trains and has_target:
            self._select(cells[0], "model", "Model", ["auto", *MODELS], _title)
        if has_target and (trains or self.task.has_classes):
            titles = _TITLES if trains else _TITLES | {"auto": "Default: lac"}
            self._select(cells[trains], "score", "Score", ["auto", *self.task.scores], titles.get)
        self._split()
        cells = st.columns(3)
        help = "Compare them on the Bands page. That uses no data, so it is free."
        self._select(cells[0], "band", "Band", BAND_NAMES, str, help)
        ends = [
            cell.number_input(label, 0.000001, 0.999999, end, 0.001, "%g", key=self._key(label))
            for cell, label, end in zip(
                cells[1:], ("Smallest α", "Largest α"), self.plan.alpha_range, strict=True
            )
        ]
        self.draft["alpha_range"] = tuple(sorted(ends))
        cells = st.columns(3)
        self.draft["seed"] = cells[0].number_input(
            "Seed", 0, 2**32 - 1, self.plan.seed, key=self._key("seed")
        )
        if self.task.takes_bounds:
            self._bounds(cells[1:])
        with st.container(horizontal=True):
            if self.draft["band"] != "tight":
                self._tick("one_sided", "One-sided: spend all of δ on the lower bound")
            if has_target:
                self._tick("allow_empty", "Allow empty sets")

    def _key(self, name: str) -> str:
        return f"plan {name} {self.workspace.revision}"

    def _select(
        self, place: Any, name: str, label: str, options: Any, title: Any, help: str | None = None
    ) -> None:
        options = list(dict.fromkeys([*options, getattr(self.plan, name)]))
        at = options.index(getattr(self.plan, name))
        self.draft[name] = place.selectbox(
            label, options, at, title, key=self._key(name), help=help
        )

    def _tick(self, name: str, label: str) -> None:
        self.draft[name] = st.checkbox(label, getattr(self.plan, name), key=self._key(name))

    def _group_columns(self) -> list[str | None]:
        def few_values() -> list[str]:
            return [name for name in self.frame.columns[:300] if can_group(self.frame[name])]

        found = self.workspace.remember("groups", self.workspace.revision, few_values)
        first = [str(self.plan.target)] if self.task.has_classes else []
        return [None, *first, *(name for name in found if name != self.plan.target)]

    def _split(self) -> None:
        split, cells = self.plan.split, st.columns(3)
        at = 0 if split is None else 2 if isinstance(split, str) else 1
        how = cells[0].selectbox("Split", _SPLITS, at, key=self._key("split"))
        if how == "Automatic":
            self.draft["split"] = None
        elif how == "By a column":
            names = list(self.frame.columns)
            self.draft["split"] = cells[1].selectbox(
                "Column of train, calibration and test",
                names,
                names.index(split) if isinstance(split, str) else None,
                key=self._key("split column"),
            )
        else:
            self.draft["split"] = self._counts(st.columns(3))

    def _counts(self, cells: Any) -> tuple[int, ...]:
        rows, trains = len(self.frame), self.plan.predictions is None
        parts = (
            self.plan.split
            if isinstance(self.plan.split, tuple)
            else (0.5 * trains, 0.3, 0.2 if trains else 0.5)
        )
        labelled = rows if self.plan.target is None else int(self.frame[self.plan.target].count())
        start = [part if isinstance(part, int) else int(part * labelled) for part in parts]
        labels = ("Training rows", "Calibration rows", "Test rows")
        return tuple(
            cell.number_input(
                label,
                0,
                None,
                count,
                50,
                key=self._key(label),
                disabled=label == labels[0] and not trains,
            )
            for cell, label, count in zip(cells, labels, start, strict=True)
        )

    def _bounds(self, cells: Any) -> None:
        labels = ("The target is never below", "The target is never above")
        for label, end in zip(labels, self.plan.bounds or (None, None), strict=True):
            # Only a box whose default is empty can be emptied again.
            st.session_state.setdefault(self._key(label), end)
        low, high = (
            cell.number_input(
                label, value=None, format="%g", placeholder="No bound", key=self._key(label)
            )
            for cell, label in zip(cells, labels, strict=True)
        )
        if low is not None and high is not None and low >= high:
            text.notice(
                "The lower bound must be below the upper one, so neither is used.", "warning"
            )
            low = high = None
        self.draft["bounds"] = (low, high)


def _group_title(name: str | None) -> str:
    return "On average over all rows" if name is None else f"Within each value of {name}"


def _title(choice: Any) -> str:
    return _TITLES[choice] if isinstance(choice, str) else "Your estimator"


def show_split(setup: Setup) -> None:
    parts = {
        Role.TRAIN: "to train a model",
        Role.CALIBRATION: "to calibrate the guarantee",
        Role.TEST: "to estimate size and coverage",
    }
    blocks = [
        f'<div class="{"sc-main" if role == Role.CALIBRATION else ""}" style="flex-grow:{count}">'
        f"<b>{counted(count, 'row')}</b><span>{purpose}</span></div>"
        for role, purpose in parts.items()
        if (count := setup.count(role))
    ]
    st.html(f'<div class="sc-parts">{"".join(blocks)}</div>')


def show_reach(setup: Setup) -> None:
    """The smallest α that the calibration rows can certify. It depends on their count alone."""
    groups = find_groups(setup)
    sizes = group_sizes(setup, groups)[1]
    fewest, plan = int(sizes[sizes > 0].min()), setup.plan
    alpha = smallest_alpha(plan_band(plan, fewest, int(np.count_nonzero(sizes))))
    subject = counted(fewest, "calibration row")
    if plan.by is not None:
        name = quoted([label_text(groups.values[int(np.argmax(sizes == fewest))])])
        subject = f"The {subject} of the group {name}"
        if absent := [label_text(v) for v, n in zip(groups.values, sizes, strict=True) if not n]:
            text.notice(
                f"No calibration row is in the group {quoted(absent)}, so it will get the full "
                "set.",
                "warning",
            )
        if np.count_nonzero(sizes > fewest):
            subject += ", the smallest that has any," if absent else ", the smallest,"
    if alpha is None:
        text.notice(
            f"{subject} cannot certify any coverage in the range, so the sets will hold "
            "everything. Add rows, or lower the confidence.",
            "warning",
        )
    else:
        text.notice(
            f"{subject} can certify coverage of up to {wording.plain_percent(1 - alpha)}. So α, "
            f"the share of rows that the sets may miss, can go down to {alpha:g}.",
            "info" if alpha <= usual_alpha(plan) else "warning",
        )
