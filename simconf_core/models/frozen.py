"""The score of a model that the analyst has fitted already. It is used as it is."""

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.frames.columns import is_number, numbers
from simconf_core.models.scorer import Recipe
from simconf_core.planning import Setup
from simconf_core.sets import Sets
from simconf_core.tasks import regression
from simconf_core.tasks.classification import label_sets


class FrozenScorer:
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

    def sets(self, inputs: pd.DataFrame) -> Sets:
        plan, labels = self.setup.plan, self.setup.labels
        if not self.classifies:
            return regression.around(self._outputs(inputs, 1)[:, 0], None, plan)
        places = [labels.code(label) for label in self.model.classes_]
        probabilities = np.zeros((len(inputs), len(labels)))
        probabilities[:, places] = self._outputs(inputs, len(places))
        # The model's own output moves with the last bit of its input, so the draw comes from that.
        drawn_from = np.column_stack([_as_numbers(inputs[name]) for name in inputs])
        return label_sets(self.recipe.score, probabilities, drawn_from, *self.setup.labelling)

    def _outputs(self, inputs: pd.DataFrame, count: int) -> Floats:
        if inputs.empty:
            return np.empty((0, count))
        # A model that was fitted on an array would warn of the names.
        bare = hasattr(self.model, "n_features_in_") and not hasattr(
            self.model, "feature_names_in_"
        )
        try:
            found = getattr(self.model, self.method)(inputs.to_numpy() if bare else inputs)
            found = np.asarray(found, dtype=float).reshape(len(inputs), count)
        except (TypeError, ValueError, LookupError) as fault:
            raise InputError(f"The model could not predict these rows: {fault}") from fault
        if not np.isfinite(found).all():
            raise InputError("The model predicted NaN or infinity for some rows. Mend the model.")
        return found


def _as_numbers(column: pd.Series) -> Floats:
    if is_number(column):
        return np.nan_to_num(numbers(column)).clip(-1e30, 1e30)
    return pd.util.hash_pandas_object(column.astype("str"), index=False).to_numpy() % 2**24 * 1.0
