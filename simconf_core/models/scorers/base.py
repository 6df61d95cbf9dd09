"""What every scorer offers."""

from typing import Protocol

import pandas as pd

from simconf_core.models.predictors.encoder import Encoder
from simconf_core.sets import Sets
from simconf_core.sets.region import Region


class Scorer(Protocol):
    """A fitted score."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What the analyst should know about the fit."""
        return ()

    @property
    def encoder(self) -> Encoder | None:
        """What turns the features into numbers, if simconf learnt that from training rows."""
        return None

    def sets(self, inputs: pd.DataFrame) -> Sets:
        """Each row's nested sets. They depend on that row alone."""

    def region(self) -> Region | None:
        """The scores on a grid, for a density of one or two numbers."""
        return None
