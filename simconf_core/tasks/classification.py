"""Sets of labels, by the scores `lac`, `aps` and `raps`."""

from typing import Any, cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats
from simconf_core.errors import InputError
from simconf_core.frames.labels import EMPTY, Labels, find_labels
from simconf_core.plan import Plan
from simconf_core.predictions.reading import Supplied, Use
from simconf_core.predictions.supplied import probability_columns
from simconf_core.sets.base import RowSets
from simconf_core.sets.label_sets import LabelSets
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task
from simconf_core.tasks.regression import checked_numbers

RAPS_PENALTY = 0.01  # For each place behind the top label.
_RAPS_UNSEEN = 100.0  # Above any score of a label with some probability.
_BLOCK_CELLS = 1_000_000
MAX_CLASSES = 5000


class Classification(Task):
    name, title = "classification", "A class: sets of labels"
    scores: tuple[str, ...] = ("lac", "aps", "raps")
    claim = "these sets hold the true label for at least {} of new rows"
    has_target = predicts_one = has_classes = lists_labels = True
    steady_columns: tuple[str, ...] = ("top_label",)

    def read_target(self, frame: pd.DataFrame, plan: Plan) -> tuple[Bools, Labels, list[str]]:
        target = frame[plan.target]
        if target.dtype.kind == "f":
            checked_numbers(target, plan)
        if (count := target.nunique()) > MAX_CLASSES:
            raise InputError(
                f"{plan.target!r} has {count:,} different values, past the limit of "
                f"{MAX_CLASSES:,} classes. Choose another target, or set the task to regression."
            )
        labels, notes = find_labels(target)
        return labels.codes(target) != EMPTY, labels.joined(()), notes

    def truth(self, rows: pd.DataFrame, plan: Plan, labels: Labels) -> np.ndarray:
        return labels.codes(rows[plan.target])

    def known(self, truth: np.ndarray) -> Bools:
        return truth != EMPTY

    def find_predictions(
        self, frame: pd.DataFrame, plan: Plan, labels: Labels, use: Use
    ) -> Supplied:
        return probability_columns(frame, plan, labels, use)

    def slots(self, frame: pd.DataFrame, plan: Plan) -> dict[str, str]:
        return {str(v): f"Probability of {v}" for v in find_labels(frame[plan.target])[0].values}

    def margin(self, sets: RowSets, scores: Floats, derived: bool) -> Margin:
        # With one column p, the small probability 1 − p carries the rounding error of p.
        return margin_for(scores, float(derived), cast(LabelSets, sets).unseen)

    def size_name(self, features: int) -> str:
        return "Mean set size"


def label_sets(
    score: str, probabilities: Floats, inputs: Floats, labels: Any, plan: Plan, tie_tolerance: float
) -> LabelSets:
    """`inputs` are what the rows' probabilities came from, and fix each row's random draw.

    Probabilities that differ by less than the share `tie_tolerance` keep their labels' order.
    """
    unseen = _RAPS_UNSEEN if score == "raps" else 1.0
    table = np.empty(probabilities.shape)
    step = max(_BLOCK_CELLS // len(labels), 1)
    for start in range(0, len(table), step):
        rows = slice(start, start + step)
        block = np.clip(np.ascontiguousarray(probabilities[rows]), 0, 1)
        if score == "lac":
            scores = 1 - block
        else:
            penalty = RAPS_PENALTY if score == "raps" else 0.0
            ranked_by = block.astype(np.float32) if tie_tolerance else block
            scores = _adaptive(block, ranked_by, row_uniforms(inputs[rows], plan.seed), penalty)
            scores[block == 0] = unseen
        if not plan.allow_empty:
            top = block >= block.max(axis=1, keepdims=True) * (1 - tie_tolerance)
            scores[np.arange(len(block)), top.argmax(axis=1)] = 0
        scores[np.isnan(block.sum(axis=1))] = np.nan
        table[rows] = scores
    return LabelSets(table, labels, unseen, probabilities)


def _adaptive(probabilities: Floats, ranked_by: Floats, uniforms: Floats, penalty: float) -> Floats:
    """The probability of the likelier labels, plus a random share of the label's own."""
    order = np.argsort(-ranked_by, axis=1, kind="stable")
    ordered = np.take_along_axis(probabilities, order, axis=1)
    totals = ordered.cumsum(axis=1)
    # Rounded probabilities sum to a little more or less than 1.
    ranked = (totals - uniforms[:, None] * ordered) / totals[:, -1:]
    if penalty:
        ranked += penalty * np.arange(ordered.shape[1])
    scores = np.empty_like(ranked)
    np.put_along_axis(scores, order, ranked, axis=1)
    return scores


def row_uniforms(inputs: Floats, seed: int) -> Floats:
    """A uniform draw for each row that depends on the seed and the row alone."""
    # Single precision, so that a trip through a file or a database keeps the draw.
    bits = (inputs.astype(np.float32) + np.float32(0)).view(np.uint32)
    weights = _mixed(np.arange(1, bits.shape[1] + 2, dtype=np.uint64) + np.uint64(seed << 32))
    keys = (bits * (weights[1:] | np.uint64(1))).sum(axis=1, dtype=np.uint64) + weights[0]
    return (_mixed(keys) >> np.uint64(11)) * 2.0**-53


def _mixed(keys: np.ndarray) -> np.ndarray:
    """SplitMix64's constants. NumPy's generators may change between releases; this cannot."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        keys = (keys ^ (keys >> np.uint64(shift))) * np.uint64(factor)
    return keys ^ (keys >> np.uint64(31))
