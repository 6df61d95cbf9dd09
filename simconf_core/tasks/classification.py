"""Sets of labels, by the scores `lac`, `aps` and `raps`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats
from simconf_core.errors import InputError, quoted
from simconf_core.frames.labels import EMPTY, Labels, find_labels
from simconf_core.predictions.supplied import Supplied, probability_columns
from simconf_core.sets.label_sets import LabelSets
from simconf_core.sets.rounding import Margin, margin_for
from simconf_core.tasks.base import Task, example_rows, spread_out
from simconf_core.tasks.regression import checked_numbers
from simconf_core.wording import percent

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.planning import Plan, Setup
RAPS_PENALTY = 0.01  # For each place behind the top label.
_RAPS_UNSEEN = 100.0  # Above any score of a label with some probability.
_BLOCK_CELLS = 1_000_000
MAX_CLASSES = 5000
MOST_SHOWN_LABELS = 8
SIZE_STEPS = np.array([1, 2, 3, 4, 6, 11, 31, 101])


class Classification(Task):
    name, title, scores = "classification", "A class: sets of labels", ("lac", "aps", "raps")
    claim = "these sets hold the true label for at least {} of new rows"
    has_target = has_classes = True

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

    def examples(self, analysis: Analysis, alphas: Floats) -> dict[str, Any]:
        sets, cutoffs = cast(LabelSets, analysis.shown), analysis.rule.cutoffs(alphas)
        # From clear rows to doubtful ones, by how soon a second label enters.
        doubt = -np.sort(sets.table[:5000], axis=1)[:, 1]
        chosen = spread_out(doubt, [0.1, 0.35, 0.6, 0.75, 0.87, 0.96, 1])
        names, truths = list(map(str, sets.labels)), analysis.shown_truth[chosen]
        rows = example_rows(analysis, alphas, chosen, (names[truth] for truth in truths))
        for row, at, truth in zip(rows, chosen, truths, strict=True):
            own = cutoffs[:-1] if analysis.rule.per_label else cutoffs[[analysis.shown_groups[at]]]
            inside = sets.table[at][:, None] <= own
            first = np.lexsort((sets.table[at], -inside.sum(axis=1)))[:MOST_SHOWN_LABELS]
            # A large set is cut short, so its true label leads.
            listed = first if len(names) <= MOST_SHOWN_LABELS else [truth, *first[first != truth]]
            row["labels"] = [[names[k], int(inside[k].sum()), bool(k == truth)] for k in listed]
            row["sizes"] = inside.sum(axis=0).tolist()
        text = "At this α every set means 'any label': the model gave some true labels no chance."
        open_ended = 0 if analysis.plan.by else int((cutoffs[0] >= sets.unseen).sum())
        status = [{"start": 0, "end": open_ended, "text": text}]
        return {"kind": "labels", "rows": rows, "status": status, **_sizes(analysis, cutoffs)}


def _sizes(analysis: Analysis, cutoffs: Floats) -> dict[str, Any]:
    """The share of empty sets, then of sets from each of some sizes up to the next, at each α."""
    classes, rows = len(analysis.setup.labels), len(analysis.shown)
    sizes = SIZE_STEPS[classes >= SIZE_STEPS]
    at_least = np.zeros((len(sizes) + 2, cutoffs.shape[1]))
    at_least[0] = rows
    for sets, own in analysis.rule.parts(analysis, cutoffs):
        at_least[1:-1] += sets.at_least(own, sizes)
    shares = (at_least[:-1] - at_least[1:]) / rows
    spans = zip(sizes[1:], [*(sizes[2:] - 1), classes], strict=True)
    names = ["Empty", "1 label", *(f"{a} labels" if a == b else f"{a} to {b}" for a, b in spans)]
    bars = [
        {"name": name, "widths": (100 * own).round(2).tolist(), "texts": list(map(percent, own))}
        for name, own in zip(names, shares, strict=True)
    ]
    return {"bars": bars if shares[0].any() else bars[1:], "singles": shares[1]}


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
