"""The score of predictions that are already in the table."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import select, where
from simconf_core.frames.labels import EMPTY
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.plan import target_columns
from simconf_core.planning import Setup
from simconf_core.predictions.logits import from_logits
from simconf_core.predictions.probabilities import LOOSEST_SUM, check_probabilities, matrix
from simconf_core.predictions.reading import KIND_SCORES, Supplied
from simconf_core.predictions.stacks import rows_of_model
from simconf_core.sets import LevelSets, Sets, SeveralLabelSets
from simconf_core.tasks import regression
from simconf_core.tasks.classification import label_sets


@dataclass(frozen=True)
class SuppliedScorer(Scorer):
    setup: Setup
    supplied: Supplied

    @property
    def recipe(self) -> Recipe:
        """With no training rows to choose on, the default is fixed."""
        if self.setup.width:
            return Recipe("supplied", "normalized")
        asked = "lac" if self.setup.plan.score == "auto" else self.setup.plan.score
        return Recipe("supplied", KIND_SCORES.get(self.supplied.kind, asked))

    def sets(self, inputs: pd.DataFrame) -> Sets:
        kind, plan = self.supplied.kind, self.setup.plan
        learnt = self.setup.width(inputs) if self.setup.width else None
        own = rows_of_model(inputs, plan.predicted_by)
        inputs = select(inputs, self.supplied.columns, "the sets")
        if plan.predicted_by:
            # Another model's row counts as having no prediction, and so gets no certified set.
            inputs = inputs.where(pd.Series(own, inputs.index), axis=0)
        numeric = inputs[list(self.supplied.numeric_columns)] if kind == "winner" else inputs
        values = matrix(numeric)
        usable = np.asarray(np.isfinite(values).all(axis=1))
        if kind == "spread":
            usable &= values[:, 1] > 0
        if not usable.all():
            values = np.where(usable[:, None], values, np.nan)
        if kind == "score":
            return LevelSets(values[:, 0])
        if kind == "quantiles":
            return regression.between(values, plan)
        if self.supplied.side:
            predictions = values[:, 1] if self.supplied.has_prediction else None
            return regression.beyond(values[:, 0], predictions, plan)
        if kind in ("point", "spread"):
            spread = values[:, 1] if kind == "spread" else learnt
            return regression.around(values[:, 0], spread, plan)
        shares = self._shares(numeric, values)
        if kind == "labels":
            return SeveralLabelSets.of(shares, target_columns(plan))
        probabilities, by_label = self._by_label(inputs, shares)
        # Only the columns as given round the same way every time: 1 − p and p / 100 do not.
        derived = self.supplied.derives_probabilities or self.supplied.scale != 1
        if derived and self.setup.conventions.draws_from_given_columns:
            by_label = self._in_label_order(values)
        sets = label_sets(self.recipe.score, probabilities, by_label, *self.setup.labelling)
        others_unknown = kind == "winner" and len(self.supplied.labels) > 2
        if others_unknown and self.setup.needs_only_top_probability:
            # Only the predicted class's share is known, and it is the answer however small it is.
            predicted = self.setup.labels.codes(inputs.iloc[:, 0])[:, None]
            known = predicted == np.arange(len(self.setup.labels))
            return replace(sets, shares=np.where(known, shares, np.nan))
        return replace(sets, shares=None) if others_unknown or kind == "p_values" else sets

    def _shares(self, columns: pd.DataFrame, values: Floats) -> Floats:
        kind, scale = self.supplied.kind, self.supplied.scale
        if self.supplied.logits:
            return from_logits(values, one_true_label=kind != "labels")
        slack = np.inf if kind in ("p_values", "labels") else LOOSEST_SUM
        check_probabilities(columns, values, scale, slack)
        return values if scale == 1 else values / scale

    def _in_label_order(self, values: Floats) -> Floats:
        places = np.array([self.setup.labels.code(label) for label in self.supplied.labels])
        in_order = values.shape[1] == 1 or (np.diff(places) > 0).all()
        return values if in_order else values[:, np.argsort(places)]

    def _by_label(self, inputs: pd.DataFrame, values: Floats) -> tuple[Floats, Floats]:
        """A column for every label, and one for every supplied label, both in label order."""
        labels = self.setup.labels
        if self.supplied.kind == "binary":
            values = np.column_stack([values, 1 - values])
        elif self.supplied.kind == "winner":
            winner = labels.codes(inputs.iloc[:, 0])
            if (unknown := winner == len(labels)).any():
                raise InputError(
                    f"The predicted class in {inputs.columns[0]!r} must be one of "
                    f"{quoted(labels.values)}, but {where(inputs.iloc[:, 0], unknown)}."
                )
            rest = (1 - values) / (len(labels) - 1)
            values = np.where(winner[:, None] == np.arange(len(labels)), values, rest)
            values[winner == EMPTY] = np.nan
        places = np.array([labels.code(label) for label in self.supplied.labels])
        values = self._in_label_order(values)
        if len(places) == len(labels):
            return values, values
        probabilities = np.zeros((len(values), len(labels)))
        probabilities[:, np.sort(places)] = values
        return probabilities, values
