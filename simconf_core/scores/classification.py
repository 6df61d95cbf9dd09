"""The scores `lac`, `aps` and `raps`, from class probabilities."""

from typing import Any

import numpy as np

from simconf_core.arrays import Floats
from simconf_core.scores.label_sets import LabelSets

RAPS_PENALTY = 0.01  # For each place behind the top label.
_RAPS_UNSEEN = 100.0  # Above any score of a label with some probability.
_BLOCK_CELLS = 1_000_000


def label_sets(
    score: str,
    probabilities: Floats,
    labels: tuple[Any, ...],
    inputs: Floats,
    seed: int,
    allow_empty: bool,
    tie_tolerance: float,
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
            scores = _adaptive(block, ranked_by, row_uniforms(inputs[rows], seed), penalty)
            scores[block == 0] = unseen
        if not allow_empty:
            top = block >= block.max(axis=1, keepdims=True) * (1 - tie_tolerance)
            scores[np.arange(len(block)), top.argmax(axis=1)] = 0
        scores[np.isnan(block.sum(axis=1))] = np.nan
        table[rows] = scores
    return LabelSets(table, labels, unseen)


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
