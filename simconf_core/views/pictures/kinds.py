"""The pictures of each shape of set."""

from typing import Any

from simconf_core.arrays import Floats
from simconf_core.sets import Intervals, LabelSets, LevelSets, Limits, SeveralLabelSets
from simconf_core.state import State
from simconf_core.views.pictures.intervals import interval_pictures
from simconf_core.views.pictures.labels import label_pictures
from simconf_core.views.pictures.levels import level_pictures
from simconf_core.views.pictures.several_labels import several_label_pictures

_PICTURES = {
    Intervals.KIND: interval_pictures,
    Limits.KIND: interval_pictures,
    LabelSets.KIND: label_pictures,
    LevelSets.KIND: level_pictures,
    SeveralLabelSets.KIND: several_label_pictures,
}


def pictures(state: State, alphas: Floats, rows: bool) -> dict[str, Any]:
    """Explore's `panels`, and any `goals` and `status`. Only with `rows` may they show rows."""
    return _PICTURES[state.evaluation.sets.KIND](state, alphas, rows)
