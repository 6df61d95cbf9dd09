"""A trained score for several labels: a model of yes or no for each."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.frames.labels import Labels, yes_or_no
from simconf_core.guarantees.groups import Groups
from simconf_core.models.predictors.encoder import Encoder
from simconf_core.models.scorers.base import Scorer
from simconf_core.models.scorers.trained import TrainedScorer
from simconf_core.planning import Setup
from simconf_core.sets import LabelSets, SeveralLabelSets
from simconf_core.tasks import TASK_OF_SCORE


@dataclass(frozen=True, eq=False)
class PerLabelScorer(Scorer):
    labels: tuple[str, ...]
    parts: tuple[TrainedScorer, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """Those that hold for every label. The others would be too many."""
        first, *rest = self.parts
        return tuple(note for note in first.notes if all(note in own.notes for own in rest))

    @property
    def encoder(self) -> Encoder:
        return self.parts[0].encoder

    def sets(self, inputs: pd.DataFrame) -> SeveralLabelSets:
        shares = (np.asarray(cast(LabelSets, own.sets(inputs)).shares) for own in self.parts)
        return SeveralLabelSets.of(np.column_stack([own[:, 1] for own in shares]), self.labels)


def label_setup(setup: Setup, label: str) -> Setup:
    """The same split and features, for a model that ranks the rows by one label."""
    return replace(
        setup,
        frame=setup.frame.assign(**{label: yes_or_no(setup.frame[label])}),
        plan=replace(setup.plan, target=label, goal="flag", positive=1, by=None),
        task=TASK_OF_SCORE["lac"],
        labels=Labels((0, 1)),
        groups=Groups(),
    )
