"""Several labels to a row. The target is a list of columns that each say yes or no."""

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import row_name, where
from simconf_core.frames.labels import EMPTY, Labels, yes_or_no
from simconf_core.plan import ONE_TARGET, PREDICTION, Plan, target_columns
from simconf_core.predictions.reading import Supplied, Use
from simconf_core.predictions.supplied import label_columns
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.sets.several_labels import DRAWN, TRUE, UNKNOWN
from simconf_core.tasks.base import Task


class SeveralLabels(Task):
    name, title = "multilabel", "Several labels: sets of labels"
    scores: tuple[str, ...] = ("lac",)
    claim = "these sets hold every true label for at least {} of new rows"
    has_target = lists_labels = True
    steady_columns: tuple[str, ...] = ("top_label",)

    def check_plan(self, plan: Plan) -> None:
        if plan.by in (PREDICTION, *target_columns(plan)):
            raise InputError(
                "A row has several labels, so neither they nor the prediction put it in one "
                "group. Give by another column. To certify one label's recall, make its column "
                "the only target, with goal='flag'."
            )

    def read_target(self, frame: pd.DataFrame, plan: Plan) -> tuple[Bools, Labels, list[str]]:
        truth = self.truth(frame, plan, Labels(()))
        labelled, has_any = self.known(truth), (truth >= TRUE).any(axis=1)
        if labelled.any() and not has_any.any():
            raise InputError("No row has any of the labels, so there is nothing to predict.")
        none = int(np.count_nonzero(labelled & ~has_any))
        note = (
            f"There is no true label in {counted(none, 'row')} of {int(labelled.sum()):,}. Sets "
            "for every label count such a row as covered, and recall leaves it out."
        )
        return labelled, Labels(()), [note] if none else []

    def truth(self, rows: pd.DataFrame, plan: Plan, labels: Labels) -> np.ndarray:
        """Row × label, with one of each row's true labels drawn."""
        names = target_columns(plan)
        truth = np.column_stack([_read(rows[name]) for name in names])
        empty = truth == UNKNOWN
        if (partly := empty.any(axis=1) & ~empty.all(axis=1)).any():
            at = int(partly.argmax())
            raise InputError(
                f"{names[empty[at].argmax()]!r} is empty in row {row_name(rows.index, at)}, where "
                f"other labels are filled in ({counted(int(partly.sum()), 'such row')} in all). "
                "Write 0 where a label does not apply, or leave all of a row's labels empty."
            )
        so_far = (truth == TRUE).cumsum(axis=1, dtype=np.int32)
        drawn = 1 + (_luck(truth, plan.seed) * so_far[:, -1]).astype(np.int32)
        truth[(truth == TRUE) & (so_far == drawn[:, None])] = DRAWN
        return truth

    def known(self, truth: np.ndarray) -> Bools:
        return truth[:, 0] != UNKNOWN

    def summary(self, truth: np.ndarray) -> np.ndarray:
        return (truth >= TRUE).sum(axis=1)

    def find_predictions(
        self, frame: pd.DataFrame, plan: Plan, labels: Labels, use: Use
    ) -> Supplied:
        return label_columns(frame, plan)

    def slots(self, frame: pd.DataFrame, plan: Plan) -> dict[str, str]:
        return {name: f"Probability of {name}" for name in target_columns(plan)}

    def margin(self, sets: RowSets, scores: Floats, derived: bool) -> Margin:
        return margin_for(scores, float(derived), 1.0)

    def size_name(self, features: int) -> str:
        return "Mean set size"


def _luck(truth: np.ndarray, seed: int) -> Floats:
    """A uniform draw for each row, from the seed, its position and the rows before it.

    Equal rows must not share their fate, and nor must all tables that have one seed.
    """
    rows = pd.util.hash_pandas_object(pd.DataFrame(truth)).to_numpy()
    keys = pd.util.hash_array(rows.cumsum() - rows + np.uint64(seed + 1))
    return (pd.util.hash_array(keys) >> np.uint64(11)) * 2.0**-53


def _read(column: pd.Series) -> np.ndarray:
    codes = yes_or_no(column)
    if (other := codes > 1).any():
        raise InputError(
            "Each column of a target with several labels must hold 0 or 1, or no or yes, but in "
            f"{column.name!r}, {where(column, other)}. Otherwise, {ONE_TARGET}"
        )
    return np.where(codes == EMPTY, UNKNOWN, codes).astype(np.int8)
