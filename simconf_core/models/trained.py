"""A score that simconf has trained: the encoder, a model, and the way from its outputs to sets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.models.checks import below, require, shaped
from simconf_core.models.encoder import Encoder
from simconf_core.models.estimators import Rows
from simconf_core.models.spread import Spread
from simconf_core.plan import Plan
from simconf_core.sets import Sets
from simconf_core.tasks import regression
from simconf_core.tasks.classification import Classification, label_sets

QUANTILE_SCORES = ("cqr", "dcp")
# The labels, the plan and the tolerance for ties, as `Setup.labelling` gives them.
Labelling = tuple[tuple[Any, ...], Plan, float]


def quantile_levels(share_below: float) -> Floats:
    """Those of `dcp`, moved so that this share of each interval's misses falls below it."""
    even = regression.DCP_QUANTILES
    if share_below == 0.5:
        return even
    return np.where(even < 0.5, 2 * share_below * even, 1 - 2 * (1 - share_below) * (1 - even))


@dataclass(frozen=True, eq=False)
class LabelShape:
    score: str
    # The labels that training saw, as positions among all the labels.
    present: Ints

    def outputs(self, model: Any, rows: Rows) -> Floats:
        return model.predict(rows) if len(rows) else np.empty((0, len(self.present)))

    def sets(self, rows: Rows, outputs: Floats, labelling: Labelling) -> Sets:
        every = np.zeros((len(rows), len(labelling[0])))
        every[:, self.present] = outputs
        return label_sets(self.score, every, rows.matrix, *labelling)

    def check(self, model: Any, columns: int, labels: int) -> None:
        require(self.score in Classification.scores, "the score is unknown")
        shaped(self.present, None)
        below(self.present, labels)
        require(len(np.unique(self.present)) == len(self.present), "a class is there twice")
        model.check(columns, len(self.present))


@dataclass(frozen=True, eq=False)
class IntervalShape:
    score: str
    # The standard deviation of the training targets.
    scale: float
    share_below: float
    spread: Spread | None
    # The quantiles of error ÷ spread. With none, the model gives its own quantiles.
    errors: Floats | None

    @property
    def asks_quantiles(self) -> bool:
        return self.score in QUANTILE_SCORES and self.errors is None

    def outputs(self, model: Any, rows: Rows) -> Floats:
        if not self.asks_quantiles:
            return model.predict(rows) if len(rows) else np.empty(0)
        levels = quantile_levels(self.share_below)
        return model.quantiles(rows, levels) if len(rows) else np.empty((0, len(levels)))

    def sets(
        self, rows: Rows, outputs: Floats, labelling: Labelling, spread: Floats | None = None
    ) -> Sets:
        plan = labelling[1]
        if self.spread and spread is None:
            spread = self.spread(rows.matrix, outputs)
        if self.score not in QUANTILE_SCORES:
            return regression.around(outputs, spread, plan)
        if spread is not None and self.errors is not None:
            outputs = outputs[:, None] + spread[:, None] * self.errors
        if self.score == "dcp":
            return regression.distributional(outputs, self.scale, plan)
        return regression.between(outputs[:, regression.CQR_AMONG_DCP], plan)

    def check(self, model: Any, columns: int, labels: int) -> None:
        require(not labels and self.score in regression.Regression.scores, "the score is unknown")
        require(self.scale > 0 and 0 < self.share_below < 1, "a scale is out of range")
        require(hasattr(model, "quantiles") or not self.asks_quantiles, "there are no quantiles")
        spreads = self.score != "absolute" and not self.asks_quantiles
        require(spreads == (self.spread is not None), "the spread does not suit the score")
        if self.spread:
            self.spread.check(columns)
        if self.errors is not None:
            shaped(self.errors, len(regression.DCP_QUANTILES))
        model.check(columns, 0)


@dataclass(frozen=True, eq=False)
class TrainedScorer:
    encoder: Encoder
    # A `Model`, or the analyst's own estimator.
    model: Any
    shape: LabelShape | IntervalShape
    labelling: Labelling
    notes: tuple[str, ...] = ()

    def sets(self, inputs: pd.DataFrame) -> Sets:
        rows = Rows(inputs, self.encoder(inputs))
        return self.shape.sets(rows, self.shape.outputs(self.model, rows), self.labelling)
