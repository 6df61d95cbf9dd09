"""Fit a model that a saved file lacks, and never pair it with another model's thresholds."""

from dataclasses import replace

import numpy as np

from simconf_core.analysis import updating
from simconf_core.analysis.measuring import certify, score_table
from simconf_core.errors import warn
from simconf_core.models.fitting import fit_scorer, sets_for
from simconf_core.progress import Progress, within
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import MARGIN
from simconf_core.state import Lazy, State
from simconf_core.storage.archive import AbsentEstimator

RECALIBRATED = (
    "The model came out differently when it was fitted again, probably because a library, the "
    "processor or the estimator changed. The thresholds were recalibrated for it on the same rows, "
    "so the guarantee holds, but the sets and the curve may differ from those saved."
)
OTHER_MODEL = (
    "This is not the model that the thresholds have followed so far. They will adapt as you "
    "update, but the next batches may fall well short."
)


def refit(saved: State, progress: Progress) -> State:
    """With its scorer. If that came out differently, the guarantee is built again for it."""
    setup = saved.setup
    if isinstance(saved.plan.model, AbsentEstimator):
        saved.plan.model.fit()
    if saved.guarantee.refitted_until is not None:
        return updating.with_models(saved, progress)
    scorer, tried = fit_scorer(setup, within(progress, 0, 0.8), saved.recipe)
    if setup.supplied and saved.plan.time:  # Replaying all of the past would only confirm it.
        return replace(saved, scorer=scorer)
    # Tracking holds for any model and never starts anew, and predictions need no checking.
    if saved.batches or not setup.has_rows:
        if not _same_sets(sets_for(setup, scorer, saved.evaluation_rows), saved.evaluation.sets):
            warn([OTHER_MODEL], stacklevel=4)
        return replace(saved, scorer=scorer)
    tried = saved.tried if tried[0] == saved.recipe else tried
    earlier, fingerprint = saved.attempts.value, saved.origin.value["fingerprint"]
    outputs = score_table(setup, scorer, within(progress, 0.8, 1))
    fresh = certify(setup, scorer, tried, outputs, earlier, known_fingerprint=fingerprint)
    moved = saved.guarantee.has_moved(fresh.calibration_scores, saved.calibration_scores)
    if not moved and _same_sets(fresh.evaluation.sets, saved.evaluation.sets):
        return replace(saved, scorer=scorer)
    findings = tuple(dict.fromkeys([RECALIBRATED, *saved.findings.value]))
    choices, at = saved.choices, saved.choice_at
    return replace(fresh, findings=Lazy.of(findings), choices=choices, choice_at=at)


def _same_sets(fresh: RowSets, saved: RowSets) -> bool:
    pairs = zip(fresh.arrays, saved.arrays, strict=True)
    return all(
        new.shape == old.shape
        and np.abs(new - old).max(initial=0) <= MARGIN / 100 * np.abs(old).max(initial=0)
        for new, old in pairs
    )
