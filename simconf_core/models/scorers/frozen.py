"""The score of a model that the analyst has fitted already. It is used as it is."""

from functools import partial

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import is_number, numbers
from simconf_core.frames.user_types import remembered
from simconf_core.frames.wanted import fitted_columns
from simconf_core.models.predictors import calling
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.planning import Setup
from simconf_core.sets import Sets
from simconf_core.tasks import regression
from simconf_core.tasks.classification import label_sets


class FrozenScorer(Scorer):
    def __init__(self, setup: Setup) -> None:
        self.setup, self.model = setup, setup.plan.model
        self.classifies = setup.task.has_classes
        asked = "lac" if setup.plan.score == "auto" else setup.plan.score
        self.recipe = Recipe("estimator", asked if self.classifies else "absolute")
        self.method = "predict_proba" if self.classifies else "predict"
        if not hasattr(self.model, self.method):
            raise InputError(
                f"The frozen model has no {self.method} method, which this task needs."
            )
        if self.classifies:
            known = [setup.labels.code(label) for label in self.model.classes_]
            if not np.isin(setup.truths[setup.used], known).any():
                raise InputError(
                    f"The frozen model knows the classes {quoted(self.model.classes_)}, and "
                    f"{setup.plan.target!r} holds none of them. Code the target as you did to fit "
                    "the model, or supply the model's probabilities as predictions."
                )

    def sets(self, inputs: pd.DataFrame) -> Sets:
        plan, labels = self.setup.plan, self.setup.labels
        if not self.classifies:
            return regression.around(self._outputs(inputs, 1)[:, 0], None, plan)
        places = [labels.code(label) for label in self.model.classes_]
        probabilities = np.zeros((len(inputs), len(labels)))
        probabilities[:, places] = self._outputs(inputs, len(places))
        # The model's output can change in its last bit, so the random draw comes from the inputs.
        drawn_from = np.column_stack([_as_numbers(inputs[name]) for name in inputs])
        return label_sets(self.recipe.score, probabilities, drawn_from, *self.setup.labelling)

    def _outputs(self, inputs: pd.DataFrame, count: int) -> Floats:
        if inputs.empty:
            return np.empty((0, count))
        method = getattr(self.model, self.method)
        if calling.reads_text(self.model):
            call = partial(method, calling.text_of(inputs))
        elif hasattr(self.model, "n_features_in_") and not fitted_columns(self.model, inputs):
            call = partial(method, inputs.to_numpy())  # It would warn of the names.
        else:
            call = partial(calling.on_table, method, inputs, remembered(self.setup.frame))
        return calling.checked_outputs(call, len(inputs), count)


def _as_numbers(column: pd.Series) -> Floats:
    if is_number(column):
        return np.nan_to_num(numbers(column)).clip(-1e30, 1e30)
    return pd.util.hash_pandas_object(column.astype("str"), index=False).to_numpy() % 2**24 * 1.0
