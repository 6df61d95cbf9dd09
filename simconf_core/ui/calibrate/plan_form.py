"""The Calibrate page's choices."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from simconf_core.bands import BAND_NAMES
from simconf_core.guarantees import OF_GOAL, guarantee_for
from simconf_core.options import EFFORTS, NAMED_MODELS
from simconf_core.plan import Plan, target_columns
from simconf_core.planning import prepare
from simconf_core.planning.split import split_counts
from simconf_core.predictions.stacks import rows_of_model
from simconf_core.ui import text
from simconf_core.ui.calibrate import questions, titles
from simconf_core.ui.calibrate.outlook import without_test_rows
from simconf_core.ui.state.drafting import COLUMN_CHOICES
from simconf_core.ui.state.workspace import Workspace

MOST_OFFERED_GROUPS = 50
DELTAS = (0.2, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001)
_SPLITS = ("Automatic", "Row counts", "By a column")


def can_group(column: pd.Series) -> bool:
    """Whether it has few enough values to be offered as groups to certify."""
    return 1 < column.iloc[:5000].nunique() <= MOST_OFFERED_GROUPS


class PlanForm:
    """Each widget starts from the draft and writes back to it, so a page switch loses nothing."""

    def __init__(self, workspace: Workspace, frame: pd.DataFrame) -> None:
        self.workspace, self.frame, self.draft = workspace, frame, workspace.draft
        self.columns = workspace.remember(
            "columns",
            (workspace.revision, *map(self.draft.get, COLUMN_CHOICES)),
            workspace.bare_setup,
        )
        self.task = self.columns.task
        self.found = questions.with_backtest(self.columns.structure, workspace.backtest())
        # A plain table is asked nothing, and finds the question under Advanced.
        key = f"asks {workspace.revision} {self.draft['target']}"
        asks = (
            any(own.likely for own in self.found)
            or self.draft.get("unit")
            or self.draft.get("time")
        )
        self.asks = st.session_state.setdefault(key, bool(asks))

    @property
    def plan(self) -> Plan:
        return self.workspace.plan

    def basics(self) -> None:
        if self.asks:
            questions.ask_rows(self.workspace, self.frame, self.found)

    def confidence(self) -> None:
        """Call it once the rows are settled, as no confidence is stated for later rows."""
        if self.plan.time:
            return
        deltas = sorted({*DELTAS, self.plan.delta}, reverse=True)
        help = "How sure the guarantee is. The coverage you pick later, by eye."
        self._select(st.columns(3)[0], "delta", "Confidence", deltas, titles.confidence_title, help)

    def _goal(self) -> None:
        """For those who know beforehand. The others choose on Explore."""
        cost = (
            "Untick this and the sets of the choice below are a hair smaller, but any other choice "
            "is then a new attempt, which costs confidence. While it is ticked, this choice keeps "
            "80% of δ, the chance that the guarantee fails, and all others share the rest."
        )
        self.draft["free_choices"] = st.checkbox(
            "Leave the goal, the groups and my models free to choose after looking",
            self.plan.free_choices,
            key=self._key("free"),
            help=None if self.plan.time else cost,
        )
        left, middle, right = st.columns(3)
        questions.ask_goal(self.workspace, left, self.columns.task)
        promise = guarantee_for(self.plan)
        if "positive" in promise.options(self.task):
            questions.ask_positive(self.workspace, middle, self.frame, self.plan)
            questions.ask_prevalence(self.workspace, right)
        elif promise.GIVES_SETS:
            help = "An average can hide a rare class or group. Certifying each gives larger sets."
            self._select(
                middle, "by", "Guarantee coverage", self._group_columns(), titles.group_title, help
            )
        answers = OF_GOAL["answer"]
        is_free = self.plan.free_choices and not self.plan.time and answers.suits(self.task)
        if "tolerance" in (answers if is_free else promise).options(self.task):
            questions.ask_tolerance(self.workspace, right if promise.GIVES_SETS else middle)
        else:
            self.draft["tolerance"] = None

    def offer_all_rows(self) -> None:
        """On a short table, the test rows may do more good in calibration."""
        key = (self.workspace.revision, usual := replace(self.plan, split=None))
        offer = self.workspace.remember(
            "all rows", key, lambda: without_test_rows(prepare(self.frame, usual))
        )
        if offer and self.draft["split"] is None:
            split, gain = offer
            ticked = st.checkbox(
                "Use no test rows: calibrate on them too",
                key=self._key("all"),
                persist_state="session",
            )
            st.caption(questions.literal(gain))
            self.draft["split"] = split if ticked else None

    def advanced(self) -> None:
        trains, has_target = self.plan.predictions is None, self.task.has_target
        if not self.asks:
            questions.ask_rows(self.workspace, self.frame, self.found)
        self._goal()
        promise = guarantee_for(self.plan)
        self._side(promise.GIVES_SETS)
        cells = st.columns(3)
        if trains and has_target:
            self._select(cells[0], "model", "Model", ["auto", *NAMED_MODELS], titles.model_title)
            help = "How hard the automatic choice looks for small sets. More takes longer."
            self._select(cells[2], "effort", "Effort", EFFORTS, str.capitalize, help)
        if self.task.predicts_one and (trains or self.task.has_classes):
            self._score(cells[trains], promise.scores(self.task), trains)
        self._width(cells[0])
        self._split(cells := st.columns(3))
        self._weight(cells[2])
        cells = st.columns(3)
        help = (
            "The bound that makes the guarantee hold for every α at once. Tight suits most work. "
            "Compare them under For the curious, which uses no data and so is free."
        )
        if has_band := promise.USES_BAND and not self.plan.time:
            self._select(cells[0], "band", "Band", BAND_NAMES, titles.band_title, help)
        ends = [
            cell.number_input(label, 0.000001, 0.999999, end, 0.001, "%g", key=self._key(label))
            for cell, label, end in zip(
                cells[has_band:][:2],
                ("Smallest α", "Largest α"),
                self.plan.alpha_range,
                strict=True,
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
            if self.plan.band != "tight" and not self.plan.time:
                self._tick("one_sided", "One-sided: bound the coverage only from below")
            if self.task.predicts_one and promise.GIVES_SETS:
                self._tick("allow_empty", "Allow empty sets")

    def _side(self, gives_sets: bool) -> None:
        """A lone quantile leaves no choice."""
        supplied = self.columns.supplied
        if not (self.task.takes_bounds and gives_sets) or (supplied and supplied.side):
            self.draft.pop("side", None)
            return
        help = "One limit may take all of the misses, so it lies nearer than an interval's end."
        named = titles.SIDE_TITLES
        self._select(st.columns(3)[0], "side", "Limits", named, named.get, help)

    def _width(self, place: Any) -> None:
        """Unlike Python, the dashboard lets it vary unless told not to."""
        supplied = self.columns.supplied
        if not supplied or supplied.kind != "point" or self.plan.time:
            self.draft.pop("width", None)
            return
        self.draft.setdefault("width", "auto")
        help = (
            "With one width, large values are often missed most. Half of the test rows can learn a "
            "width from the prediction and your other columns. If none helps, they stay test rows."
        )
        named = titles.WIDTH_TITLES
        label = "Width of the intervals" if self.plan.side == "both" else "Distance to the limit"
        self._select(place, "width", label, named, named.get, help)

    def _score(self, place: Any, scores: tuple[str, ...], trains: bool) -> None:
        named = {score: titles.score_title(score, self.plan.side) for score in scores}
        named["auto"] = titles.AUTOMATIC if trains else "Automatic"
        listed = "".join(f"\n- {named[score]}: `{score}`" for score in scores)
        help = f"Every shape has the same guarantee. In Python this is the `score`:\n{listed}"
        self._select(place, "score", "Shape of the sets", ["auto", *scores], named.get, help)

    def _key(self, name: str) -> str:
        goal = "" if name in ("delta", "split", "all", "free", "weight") else self.draft.get("goal")
        return f"plan {name} {self.workspace.revision} {goal}"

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
        taken = (*target_columns(self.plan), self.plan.origin, self.plan.unit, self.plan.time)
        return [None, *first, *(name for name in found if name not in taken)]

    def _weight(self, place: Any) -> None:
        if self.plan.time:
            self.draft.pop("weight", None)
            return
        taken = (*target_columns(self.plan), self.plan.unit, self.plan.split)
        names = [name for name in self.frame.select_dtypes("number") if name not in taken]
        if self.plan.weight not in names:
            self.draft.pop("weight", None)
        help = (
            "For a survey, or a sample whose mix is not that of the population. Uneven weights "
            "leave fewer rows to calibrate."
        )
        self._select(place, "weight", "Rows count", [None, *names], titles.weight_title, help)

    def _split(self, cells: Any) -> None:
        split = self.plan.split
        # The box for no test rows sets counts too, but the split is still the automatic one.
        split = (
            None
            if st.session_state.get(self._key("all"))
            and not st.session_state.get(self._key("own split"))
            else split
        )
        at = 0 if split is None else 2 if isinstance(split, str) else 1
        how = cells[0].selectbox("Split", _SPLITS, at, key=self._key("split"))
        st.session_state[self._key("own split")] = how != "Automatic"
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
        frame = self.frame[rows_of_model(self.frame, self.plan.predicted_by)]
        rows, trains = len(frame), self.plan.predictions is None
        parts = (
            self.plan.split
            if isinstance(self.plan.split, tuple)
            else (0.5 * trains, 0.3, 0.2 if trains else 0.5)
        )
        labelled = int(frame[target_columns(self.plan)[0]].count()) if self.plan.target else rows
        labelled = frame[self.plan.unit].nunique() if self.plan.unit else labelled
        start = (
            parts
            if isinstance(parts[1], int)
            else split_counts(labelled, replace(self.plan, split=parts))
        )
        noun = "units" if self.plan.unit else "rows"
        labels = [f"{part} {noun}" for part in ("Training", "Calibration", "Test")]
        return tuple(
            cell.number_input(
                label,
                0,
                None,
                int(count),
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
