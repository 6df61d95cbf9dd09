"""An estimator of the analyst's own, which simconf fits to the training rows."""

import copy
import re
from collections.abc import Iterator
from functools import partial
from typing import Literal, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simconf_core.arrays import Floats
from simconf_core.errors import InputError
from simconf_core.frames.columns import is_number
from simconf_core.frames.labels import label_key
from simconf_core.frames.user_types import remembered, restored
from simconf_core.models.predictors import calling
from simconf_core.models.predictors.base import Rows
from simconf_core.models.predictors.calling import PredictMethod
from simconf_core.plan import ONE_TARGET, holds_frozen

REFITTED = (
    "Your model was fitted already, but a fresh copy was fitted to the training rows. To keep it "
    "as it is, pass model=FrozenEstimator(model), with rows that it was not trained on."
)
EARLY_STOPPING = (
    "The model uses early stopping, which needs an eval_set, and simconf fits it without one. "
    "Turn that off (early_stopping_rounds, a callback, or use_best_model) and set the number of "
    "rounds. Or fit it yourself, with other rows for training and for stopping, and pass "
    "model=FrozenEstimator(model)."
)
# How XGBoost, LightGBM and CatBoost ask for it. A pipeline or a search passes their words on.
_NEEDS_EVAL_SET = re.compile(
    "validation dataset for early stopping|For early stopping, at least|non-empty 'eval_set'"
)
# The forms in which an estimator can be given the rows.
Form = Literal["table", "encoding", "text"]
Inputs: TypeAlias = pd.DataFrame | pd.Series | np.ndarray
_FORM_TITLES: dict[Form, str] = {
    "table": "the table's columns",
    "encoding": "simconf's encoding",
    "text": "the text",
}


class Estimator(Protocol):
    """What is called of the analyst's estimator. A task needs only one of the ways to predict."""

    def fit(self, inputs: Inputs, target: np.ndarray, /) -> object: ...

    def predict(self, inputs: Inputs, /, **options: object) -> ArrayLike: ...

    def predict_proba(self, inputs: Inputs, /) -> ArrayLike: ...


def _gives_quantiles(estimator: object) -> bool:
    """Whether it is one of quantile-forest's, alone, last in a pipeline or inside a search."""
    if steps := getattr(estimator, "steps", None):
        return _gives_quantiles(steps[-1][1])
    if _is_search(estimator):
        return _gives_quantiles(getattr(estimator, "estimator", None))
    return any(kind.__module__.startswith("quantile_forest") for kind in type(estimator).__mro__)


def _is_search(estimator: object) -> bool:
    return hasattr(estimator, "param_grid") or hasattr(estimator, "param_distributions")


class OwnEstimator:
    """A copy of the analyst's estimator. It gets the table itself, if it can take it.

    `centres` are what simconf's encoding subtracts, and are added back for the estimator. Without
    `gets_table`, it gets the centred encoding first, unless it is a pipeline or holds a frozen
    model, and nothing is adapted for it: no text, class codes, gaps or new categories.
    """

    def __init__(
        self,
        estimator: Estimator,
        labels: np.ndarray | None,
        seed: int,
        centres: Floats,
        gets_table: bool,
    ) -> None:
        needed = "predict" if labels is None else "predict_proba"
        if not hasattr(estimator, needed):
            raise InputError(
                f"The model {type(estimator).__name__} has no {needed} method, which this task "
                "needs."
            )
        self.estimator, self.labels, self.seed, self.centres = estimator, labels, seed, centres
        self.gets_table = gets_table
        self.notes: tuple[str, ...] = (REFITTED,) if _is_fitted(estimator) else ()
        self.gives_quantiles = _gives_quantiles(estimator)
        self._takes_gaps: dict[str, bool] = {}

    def fit(self, rows: Rows, truth: np.ndarray) -> "OwnEstimator":
        self.training, self.types = rows.frame, remembered(rows.frame)
        faults: dict[Form, list[Exception]] = {}
        for form in self._forms():
            self.form = form
            given = self._inputs(rows)
            for attempt, (target, classes) in enumerate(self._targets(truth)):
                self.model, self.classes = self._seeded_copy(), classes
                try:
                    self.model.fit(given, target)
                except Exception as fault:  # Each library raises its own kind of error.
                    faults.setdefault(form, []).append(fault)
                    continue
                if form == "encoding" and self.gets_table:
                    self.notes += (_encoding_note(faults["table"][attempt]),)
                return self
        first = next(iter(faults.values()))[0]
        raise InputError(self._refusal(faults)) from first

    def predict(self, rows: Rows) -> Floats:
        if self.labels is None:
            if np.ndim(getattr(self.model, "default_quantiles", 0.5)):
                return self.quantiles(rows, np.array([0.5]))[:, 0]
            return self._outputs(self.model.predict, rows, 1)[:, 0]
        own = getattr(self.model, "classes_", np.unique(self.classes))
        places = {label_key(label): at for at, label in enumerate(own)}
        found = self._outputs(self.model.predict_proba, rows, len(places))
        return found[:, [places[label_key(label)] for label in self.classes]]

    def quantiles(self, rows: Rows, levels: Floats) -> Floats:
        model = self.model
        if _is_search(model):
            model = getattr(model, "best_estimator_", model)
        return self._outputs(partial(model.predict, quantiles=levels.tolist()), rows, len(levels))

    def _refusal(self, faults: dict[Form, list[Exception]]) -> str:
        """It lists each different error, as a later attempt may have got past the first."""
        causes: list[str] = []
        retries = ""
        for form, found in faults.items():
            for attempt, fault in enumerate(found):
                cause = str(fault).strip()
                if cause in causes:
                    continue
                if causes:
                    given = _FORM_TITLES[form]
                    if attempt > 0:
                        given += ", and classes as 0, 1, 2"
                    retries += f"\nTried again with {given}: {cause}"
                causes.append(cause)
        if any(map(_NEEDS_EVAL_SET.search, causes)):
            return EARLY_STOPPING
        several = type(self.estimator).__module__.startswith("sklearn.multioutput")
        if several or any("multi-task" in cause for cause in causes):
            return f"The model could not be fitted to the training rows: {ONE_TARGET}"
        return f"The model could not be fitted to the training rows: {causes[0]}{retries}"

    def _forms(self) -> tuple[Form, ...]:
        if not self.gets_table:
            table_first = _has_steps(self.estimator) or holds_frozen(self.estimator)
            return ("table", "encoding") if table_first else ("encoding", "table")
        return ("text",) if calling.reads_text(self.estimator) else ("table", "encoding")

    def _targets(self, truth: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The target, and what stands in it for each class. XGBoost takes only 0, 1, 2 and on."""
        if self.labels is None:
            yield truth, np.empty(0)
            return
        present, codes = np.unique_inverse(truth)
        yield self.labels[truth], self.labels[present]
        places = np.unique_inverse(self.labels[present])[1]
        if self.gets_table and not np.array_equal(places, self.labels[present]):
            yield places[codes], places

    def _inputs(self, rows: Rows) -> Inputs:
        if self.form == "encoding":
            return rows.matrix + self.centres if self.gets_table else rows.matrix
        if self.form == "text":
            return calling.text_of(rows.frame)
        return restored(rows.frame, self.types)

    def _outputs(self, method: PredictMethod, rows: Rows, width: int) -> Floats:
        if self.form == "table" and self.gets_table:
            call = partial(calling.on_table, method, self._filled(rows.frame, method), self.types)
        else:
            call = partial(method, self._inputs(rows))
        return calling.checked_outputs(call, len(rows), width)

    def _filled(self, frame: pd.DataFrame, method: PredictMethod) -> pd.DataFrame:
        """A column may have its first gap after training. If the model cannot take it, fill it."""
        with_gaps = frame.columns[frame.isna().any()]
        for name in with_gaps.difference(list(self._takes_gaps)):
            row = self.training.head(1).assign(**{name: self.training[name].head(1).where([False])})
            self._takes_gaps[name] = calling.accepts(method, restored(row, self.types))
        usual = {
            name: _typical_value(self.training[name])
            for name in with_gaps
            if not self._takes_gaps[name]
        }
        return frame.fillna(usual) if usual else frame

    def _seeded_copy(self) -> Estimator:
        from sklearn.base import clone

        try:
            model = clone(self.estimator, safe=False)
        except RuntimeError:  # CatBoost copies its cat_features, which clone forbids.
            model = copy.deepcopy(self.estimator)
        settings = model.get_params() if hasattr(model, "get_params") else {}
        unseeded = [k for k, v in settings.items() if k.endswith("random_state") and v is None]
        return model.set_params(**dict.fromkeys(unseeded, self.seed)) if unseeded else model


def _typical_value(column: pd.Series) -> object:
    return column.quantile(0.5, interpolation="lower") if is_number(column) else column.mode()[0]


def _encoding_note(fault: Exception) -> str:
    cause = " ".join(str(fault).split())[:200].rstrip(".")
    return (
        f"Your model could not take the table's own columns ({cause}), so it got simconf's "
        "encoding: numbers with their gaps filled, text one-hot, and dates as calendar parts."
    )


def _has_steps(estimator: object) -> bool:
    """Whether it is a pipeline, or a search or other wrapper around one."""
    inner = getattr(estimator, "estimator", None)
    return hasattr(estimator, "steps") or (inner is not None and _has_steps(inner))


def _is_fitted(estimator: object) -> bool:
    from sklearn.utils.validation import check_is_fitted

    try:
        check_is_fitted(estimator)
    except (ValueError, TypeError, AttributeError):
        return False
    return not holds_frozen(estimator)
