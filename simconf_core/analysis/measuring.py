"""Everything that a fitted score says about the table. Moving α only reads from this."""

from functools import partial
from typing import Any

import numpy as np

from simconf_core.analysis.curve import total_size
from simconf_core.analysis.new_rows import table_schema
from simconf_core.analysis.rule import build_rule, find_groups, group_sizes
from simconf_core.analysis.tracking_start import start_tracking
from simconf_core.arrays import Ints, thinned
from simconf_core.errors import InputError
from simconf_core.frames.labels import Labels
from simconf_core.models.fitting import sets_for
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.planning import Role, Setup
from simconf_core.progress import Progress, within
from simconf_core.sets import Sets
from simconf_core.tasks.decision import Decision

MOST_TRAINING_SCORES = 10_000


def measure(setup: Setup, scorer: Scorer, recipe: Recipe, progress: Progress) -> dict[str, Any]:
    """The fields of an analysis that depend on the model."""

    no_sets: Sets

    def sets_at(positions: Ints, start: float, stop: float) -> Sets:
        if not len(positions):
            return no_sets
        rows = setup.frame.iloc[positions]
        if setup.roles[positions[0]] == Role.UNLABELLED:  # They are new rows, in all but the file.
            rows = table_schema(setup, Labels(()), None, {}).align(rows, setup.inputs)[0]
        return sets_for(setup, scorer, rows, within(progress, start, stop))

    calibration: Any = sets_at(setup.positions(Role.CALIBRATION), 0, 0.35)
    scores = calibration.scores(truth := setup.truths[setup.roles == Role.CALIBRATION])
    if count := np.count_nonzero(~np.isfinite(scores)):
        raise InputError(
            f"{count:,} calibration rows have a score that is not finite. Look for extreme "
            "predictions, or a spread near 0."
        )
    no_sets = calibration.take(np.arange(0))
    training = thinned(setup.positions(Role.TRAIN), MOST_TRAINING_SCORES)
    found: dict[str, Any] = {
        "calibration_scores": scores,
        "training_scores": sets_at(training, 0.35, 0.5).scores(setup.truths[training]),
        "shown": sets_at(setup.positions(setup.shown_role), 0.5, 0.8),
        "unlabelled": sets_at(setup.positions(Role.UNLABELLED), 0.8, 0.9),
        "region": scorer.region() if hasattr(scorer, "region") else None,
    }
    progress(0.9, "Computing the band")
    if isinstance(setup.task, Decision):
        shown = found["shown"], setup.truths[setup.roles == setup.shown_role], setup.shown_weights
        return found | {"rule": setup.task.certify(setup.plan, calibration, truth, *shown)}
    groups, margin = find_groups(setup), setup.task.margin(setup, calibration, scores)
    rule = build_rule(setup.plan, scores, group_sizes(setup, groups)[0], groups, margin)
    if setup.plan.time is None:
        return found | {"rule": rule}
    progress(0.92, "Replaying the test rows")
    sizer = partial(total_size, found["region"])
    return found | {
        "rule": start_tracking(setup, rule, scores, recipe.score, found["shown"], sizer)
    }
