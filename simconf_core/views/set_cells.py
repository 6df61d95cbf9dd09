"""Rows' sets as the table of rows and the case show them."""

from typing import Any

import numpy as np
import pyarrow as pa

from simconf_core.arrays import Floats
from simconf_core.sets import Intervals, LabelSets
from simconf_core.sets.base import RowSets
from simconf_core.views.interval_words import ends_texts, shown_ends, words_of
from simconf_core.views.pictures.rows import cell_text

MOST_LABELS = 8
# The words for a yes and a no in an exported column.
_WORDS = {"flagged": ("Flagged", "Not flagged"), "inside": ("Inside", "Unusual")}


def set_title(sets: RowSets) -> str:
    if isinstance(sets, Intervals):
        return f"Its {words_of(sets).noun}"
    return "Its set" if isinstance(sets, LabelSets) else "Result"


def set_cells(sets: RowSets, cutoffs: Floats) -> list[Any]:
    """A text for each row, or the list of its labels with the likeliest first."""
    if isinstance(sets, LabelSets):
        return _labels(sets, cutoffs)
    if isinstance(sets, Intervals):
        return ends_texts(sets, shown_ends(sets, cutoffs))
    columns = {name: listed(own) for name, own in sets.columns(cutoffs).items()}
    if "answer" in columns:
        answers = zip(columns["answer"], columns["answered"], strict=True)
        return [f"Answer: {cell_text(own)}" if given else "Passed on" for own, given in answers]
    name = next(name for name in _WORDS if name in columns)
    return [_WORDS[name][not own] for own in columns[name]]


def _labels(sets: LabelSets, cutoffs: Floats) -> list[Any]:
    cells: list[Any] = []
    rows = zip(sets.table, sets.inside(cutoffs), sets.any_label(cutoffs), strict=True)
    for scores, inside, is_any in rows:
        order = np.flatnonzero(inside)[np.argsort(scores[inside], kind="stable")]
        names = [cell_text(str(sets.labels[at])) for at in order[:MOST_LABELS]]
        more = [f"and {len(order) - len(names):,} more"] if len(order) > len(names) else []
        cells.append("any label" if is_any else [*names, *more] or "empty")
    return cells


def listed(values: np.ndarray | pa.Array) -> list[Any]:
    return values.tolist() if isinstance(values, np.ndarray) else values.to_pylist()
