"""Fit a model that a saved file lacks, and never pair it with another model's thresholds."""

from __future__ import annotations

import threading
import warnings
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from simconf_core.analysis import history, updating
from simconf_core.analysis.measuring import measure
from simconf_core.analysis.storage.archive import AbsentEstimator
from simconf_core.models.fitting import fit_scorer, sets_for
from simconf_core.models.scorers.base import Scorer
from simconf_core.progress import Progress, within
from simconf_core.sets import Sets
from simconf_core.sets.rounding import MARGIN

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis

RECALIBRATED = (
    "The model came out differently when it was fitted again, probably because a library, the "
    "processor or the estimator changed. The thresholds were recalibrated for it on the same rows, "
    "so the guarantee holds, but the sets and the curve may differ from those saved."
)
OTHER_MODEL = (
    "This is not the model that the thresholds have followed so far. They will adapt as you "
    "update, but the next batches may fall well short."
)


@dataclass(eq=False)
class Model:
    """The fitted score, or the analysis that a refit which came out differently led to."""

    scorer: Scorer | None = None
    successor: Analysis | None = None
    lock: Any = field(default_factory=threading.Lock)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.scorer, self.successor)


def refit(saved: Analysis, progress: Progress) -> None:
    """Fill in `saved.model`."""
    if isinstance(saved.plan.model, AbsentEstimator):
        saved.plan.model.fit()
    if (until := getattr(saved.rule, "refitted", None)) is not None:
        saved.model.scorer = updating.refitted(saved, until, progress)
        return
    scorer, tried = fit_scorer(saved.setup, within(progress, 0, 0.8), saved.recipe)
    # Tracking holds for any model and never starts anew, and predictions need no checking.
    if saved.later or saved.setup.frame.empty:
        if not _same_sets(sets_for(saved.setup, scorer, saved.shown_rows), saved.shown):
            warnings.warn(OTHER_MODEL, stacklevel=4)
        saved.model.scorer = scorer
        return
    fresh = replace(
        saved,
        **measure(saved.setup, scorer, tried[0], within(progress, 0.8, 1)),
        tried=saved.tried if tried[0] == saved.recipe else tried,
        model=Model(scorer),
        counted=False,
        stated_warnings=tuple(dict.fromkeys([RECALIBRATED, *saved.findings])),
        stated_origin=history.origin(saved.origin["fingerprint"]),
    )
    if _same_model(fresh, saved):
        saved.model.scorer = scorer
    else:
        saved.model.successor = fresh


def _same_model(fresh: Analysis, saved: Analysis) -> bool:
    """To a hundredth of the margin. Scores that came out lower only add to the coverage."""
    scores = saved.calibration_scores
    if margin := getattr(saved.rule, "margin", None):
        moved = fresh.calibration_scores > scores + (margin.cut(scores) - scores) / 100
    else:
        moved = ~np.isclose(fresh.calibration_scores, scores, rtol=MARGIN / 100, atol=0)
    return not moved.any() and _same_sets(fresh.shown, saved.shown)


def _same_sets(fresh: Sets, saved: Sets) -> bool:
    pairs = zip(fresh.arrays, saved.arrays, strict=True)
    return all(
        new.shape == old.shape
        and np.abs(new - old).max(initial=0) <= MARGIN / 100 * np.abs(old).max(initial=0)
        for new, old in pairs
    )
