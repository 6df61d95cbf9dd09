"""A score that simconf has trained: the encoder, a model, and the way from its outputs to sets."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats, Ints
from simconf_core.models.predictors.base import ArrayPredictor, Predictor, QuantilePredictor, Rows
from simconf_core.models.predictors.checks import require, require_indices, require_shape
from simconf_core.models.predictors.encoder import Encoder
from simconf_core.models.predictors.spread import Spread
from simconf_core.plan import Plan
from simconf_core.sets import Sets
from simconf_core.tasks import regression
from simconf_core.tasks.classification import Classification, label_sets

QUANTILE_SCORES = ("cqr", "dcp")
# The labels, the plan and the tolerance for ties, as `Setup.labelling` gives them.
Labelling = tuple[tuple[object, ...], Plan, float]


def quantile_levels(share_below: float) -> Floats:
    """The levels of `dcp`, moved so that this share of each interval's misses falls below it."""
    symmetric = regression.DCP_QUANTILES
    if share_below == 0.5:
        return symmetric
    return np.where(
        symmetric < 0.5, 2 * share_below * symmetric, 1 - 2 * (1 - share_below) * (1 - symmetric)
    )


@dataclass(frozen=True, eq=False)
class LabelSetBuilder:
    """Turns a predictor's probabilities into nested sets of labels."""

    score: str
    # The labels that training saw, as positions among all the labels.
    present: Ints

    def outputs(self, model: Predictor, rows: Rows) -> Floats:
        return model.predict(rows) if len(rows) else np.empty((0, len(self.present)))

    def sets(self, rows: Rows, outputs: Floats, labelling: Labelling) -> Sets:
        probabilities = np.zeros((len(rows), len(labelling[0])))
        probabilities[:, self.present] = outputs
        return label_sets(self.score, probabilities, rows.matrix, *labelling)

    def check(self, model: ArrayPredictor, columns: int, labels: int) -> None:
        require(self.score in Classification.scores, "the score is unknown")
        require_shape(self.present, None)
        require_indices(self.present, labels)
        require(len(np.unique(self.present)) == len(self.present), "a class is there twice")
        model.check(columns, len(self.present))


@dataclass(frozen=True, eq=False)
class IntervalBuilder:
    """Turns a predictor's numbers or quantiles into nested intervals."""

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

    def outputs(self, model: Predictor, rows: Rows) -> Floats:
        if not self.asks_quantiles:
            return model.predict(rows) if len(rows) else np.empty(0)
        levels = quantile_levels(self.share_below)
        if not len(rows):
            return np.empty((0, len(levels)))
        return cast(QuantilePredictor, model).quantiles(rows, levels)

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
        return regression.from_quantiles(outputs, plan)

    def check(self, model: ArrayPredictor, columns: int, labels: int) -> None:
        require(not labels and self.score in regression.Regression.scores, "the score is unknown")
        require(self.scale > 0 and 0 < self.share_below < 1, "a scale is out of range")
        if self.asks_quantiles:
            require(isinstance(model, QuantilePredictor), "there are no quantiles")
        needs_spread = self.score != "absolute" and not self.asks_quantiles
        require(needs_spread == (self.spread is not None), "the spread does not suit the score")
        if self.spread:
            self.spread.check(columns)
        if self.errors is not None:
            require_shape(self.errors, len(regression.DCP_QUANTILES))
        model.check(columns, 0)


@dataclass(frozen=True, eq=False)
class TrainedScorer:
    encoder: Encoder
    model: Predictor
    builder: LabelSetBuilder | IntervalBuilder
    labelling: Labelling
    notes: tuple[str, ...] = ()

    def sets(self, inputs: pd.DataFrame) -> Sets:
        rows = Rows(inputs, self.encoder(inputs))
        return self.builder.sets(rows, self.builder.outputs(self.model, rows), self.labelling)

    def region(self) -> None:
        return None
