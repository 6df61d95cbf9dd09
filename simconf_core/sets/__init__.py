"""Scores. Each class holds some rows' nested sets, and defines both the score and the set."""

from simconf_core.sets.intervals import Intervals
from simconf_core.sets.label_sets import LabelSets
from simconf_core.sets.level_sets import LevelSets
from simconf_core.sets.limits import Limits
from simconf_core.sets.several_labels import SeveralLabelSets

Sets = Intervals | LabelSets | LevelSets

__all__ = ["Intervals", "LabelSets", "LevelSets", "Limits", "Sets", "SeveralLabelSets"]
