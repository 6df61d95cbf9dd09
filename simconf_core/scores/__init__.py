"""Scores. Each class holds some rows' nested sets, and defines both the score and the set."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simconf_core.scores.intervals import Intervals
from simconf_core.scores.label_sets import LabelSets
from simconf_core.scores.level_sets import LevelSets

Sets = Intervals | LabelSets | LevelSets

__all__ = ["Intervals", "LabelSets", "LevelSets", "Sets", "row_arrays", "stacked"]

_ROW_FIELDS = {Intervals: ("low", "high", "spread"), LabelSets: ("table",), LevelSets: ("values",)}


def row_arrays(sets: Sets) -> dict[str, np.ndarray]:
    """The fields that have an entry for each row."""
    return {name: getattr(sets, name) for name in _ROW_FIELDS[type(sets)]}


def stacked(parts: Sequence[Sets]) -> Sets:
    if len(parts) == 1:
        return parts[0]
    arrays = [row_arrays(part) for part in parts]
    joined = {name: np.concatenate([part[name] for part in arrays]) for name in arrays[0]}
    return replace(parts[0], **joined)  # type: ignore[arg-type]
