"""Sets of labels, by the scores `lac`, `aps` and `raps`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.arrays import Bools, Floats
from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import EMPTY, Labels, find_labels
from simconf_core.predictions.supplied import Supplied, probability_columns
from simconf_core.sets.label_sets import LabelSets
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task
from simconf_core.tasks.pictures.labels import label_pictures
from simconf_core.tasks.pictures.stops import runs
from simconf_core.tasks.regression import checked_numbers

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan
    from simconf_core.planning import Setup
RAPS_PENALTY = 0.01  # For each place behind the top label.
_RAPS_UNSEEN = 100.0  # Above any score of a label with some probability.
_BLOCK_CELLS = 1_000_000
MAX_CLASSES = 5000


class Classification(Task):
    name, title = "classification", "A class: sets of labels"
    scores: tuple[str, ...] = ("lac", "aps", "raps")
    claim = "these sets hold the true label for at least {} of new rows"
    has_target = has_classes = details_need_model = True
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

    def truth(self, setup: Setup, rows: pd.DataFrame) -> np.ndarray:
        return setup.labels.codes(rows[setup.plan.target])

    def known(self, truth: np.ndarray) -> Bools:
        return truth != EMPTY

    def find_predictions(self, frame: pd.DataFrame, plan: Plan, labels: Labels) -> Supplied:
        return probability_columns(frame, plan, labels)

    def slots(self, frame: pd.DataFrame, target: str) -> dict[str, str]:
        return {str(v): f"Probability of {v}" for v in find_labels(frame[target])[0].values}

    def finish(self, setup: Setup, sets: LabelSets) -> Any:
        return replace(sets, shares=None)

    def details(self, sets: LabelSets, cutoffs: Floats) -> dict[str, Any]:
        # Under every score, the likeliest label is the first to enter.
        top = pa.array(sets.table.argmin(axis=1), mask=sets.without_prediction)
        found = {"top_label": pa.array(sets.labels).take(top)}
        if sets.shares is not None:
            inside = ~(sets.table > cutoffs)
            found["set_probabilities"] = pa.LargeListArray.from_arrays(
                np.append(0, inside.sum(axis=1).cumsum()),
                pa.array(sets.shares[inside], pa.float64(), from_pandas=True),
            )
        return found

    def margin(self, setup: Setup, sets: LabelSets, scores: Floats) -> Margin:
        # With one column p, the small probability 1 − p carries the rounding error of p.
        derived = setup.supplied is not None and setup.supplied.kind != "classes"
        return margin_for(scores, float(derived), sets.unseen)

    def size_name(self, setup: Setup) -> str:
        return "Mean set size"

    def cautions(self, analysis: Analysis) -> Iterator[str]:
        setup, per_label = analysis.setup, analysis.rule.per_label
        labels, sets = setup.labels, cast(LabelSets, analysis.shown)

        def besides(codes: Any) -> str:
            return quoted(labels.values[at] for at in np.setdiff1d(range(len(labels)), codes))

        given = (
            setup.supplied.labels if setup.supplied else getattr(setup.plan.model, "classes_", ())
        )
        trained = self.truth(setup, analysis.rows("train"))
        if unknown := besides(trained if len(trained) else list(map(labels.code, given))):
            source = (
                "is not in the training rows" if len(trained) else "has no column of probabilities"
            )
            effect = (
                "Every set holds it, to certify it."
                if per_label
                else "A set holds it only when the set means 'any label'."
            )
            yield f"Class {unknown} {source}, so its probability is 0. {effect}"
        if not per_label and (absent := besides(self.truth(setup, analysis.rows("calibration")))):
            yield (
                f"Class {absent} is not in the calibration rows. The guarantee holds on average "
                "over all rows, but says little about so rare a class."
            )
        if setup.supplied and len(sets) >= 100:
            right = np.mean(sets.table.argmin(axis=1) == analysis.shown_truth)
            if right < 0.8 / len(labels):
                yield (
                    f"The likeliest class is the true one in only {right:.0%} of rows, which is "
                    "worse than guessing. Check which column is read as which class."
                )

    def pictures(self, analysis: Analysis, alphas: Floats, rows: bool) -> dict[str, Any]:
        found = label_pictures(analysis, alphas, rows)
        if analysis.plan.by is None:
            open_ended = analysis.rule.cutoffs(alphas)[0] >= cast(LabelSets, analysis.shown).unseen
            why = "the model gave some true labels no chance"
            text = f"At this α every set means 'any label': {why}."
            found["status"].append({"runs": runs(open_ended), "text": text})
        return found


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
