"""An estimator of the analyst's own, which simconf fits to the training rows."""

from typing import Any

import numpy as np
from sklearn.base import clone

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.models.estimators import Rows
from simconf_core.models.scorer import Progress, silent
from simconf_core.planning.plan import holds_frozen


def _has_steps(estimator: Any) -> bool:
    """Whether it is a pipeline, or a search or other wrapper around one."""
    inner = getattr(estimator, "estimator", None)
    return hasattr(estimator, "steps") or (inner is not None and _has_steps(inner))


class OwnEstimator:
    """A copy of the analyst's estimator. A pipeline gets the table itself, if it can take it."""

    def __init__(self, estimator: Any, labels: np.ndarray | None, seed: int) -> None:
        needed = "predict" if labels is None else "predict_proba"
        if not hasattr(estimator, needed):
            raise InputError(
                f"The model {type(estimator).__name__} has no {needed} method, which this task "
                "needs."
            )
        self.estimator, self.labels, self.seed = estimator, labels, seed

    def fit(self, rows: Rows, truth: np.ndarray, progress: Progress = silent) -> "OwnEstimator":
        self.codes = np.unique(truth) if self.labels is not None else np.empty(0, dtype=int)
        target = truth if self.labels is None else self.labels[truth]
        faults = []
        table_first = _has_steps(self.estimator) or holds_frozen(self.estimator)
        for takes_table in (True, False) if table_first else (False, True):
            self.model, self.takes_table = self._seeded_copy(), takes_table
            try:
                self.model.fit(self._given(rows), target)
            except (TypeError, ValueError, KeyError) as fault:
                faults.append(fault)
            else:
                return self
        raise InputError(
            f"The model could not be fitted to the training rows: {faults[0]}"
        ) from faults[0]

    def predict(self, rows: Rows) -> Floats:
        try:
            found = self._outputs(self._given(rows), len(rows))
        except (TypeError, ValueError, LookupError) as fault:
            raise InputError(f"The model could not predict these rows: {fault}") from fault
        if not np.isfinite(found).all():
            raise InputError("The model predicted NaN or infinity for some rows. Mend the model.")
        return found

    def _outputs(self, given: Any, count: int) -> Floats:
        if self.labels is None:
            return np.asarray(self.model.predict(given), dtype=float).reshape(count)
        found = np.asarray(self.model.predict_proba(given), dtype=float)
        trained = self.labels[self.codes]
        own_order = list(getattr(self.model, "classes_", np.unique(trained)))
        return found[:, [own_order.index(label) for label in trained]]

    def _given(self, rows: Rows) -> Any:
        return rows.frame if self.takes_table else rows.matrix

    def _seeded_copy(self) -> Any:
        model = clone(self.estimator, safe=False)
        settings = model.get_params() if hasattr(model, "get_params") else {}
        unseeded = [k for k, v in settings.items() if k.endswith("random_state") and v is None]
        return model.set_params(**dict.fromkeys(unseeded, self.seed)) if unseeded else model
