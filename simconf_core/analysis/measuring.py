"""Score the table's rows and build the guarantee. Moving α only reads from the result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simconf_core.analysis.checks.assumptions import assumption_warnings
from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.errors import InputError
from simconf_core.models.fitting import sets_for
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.planning import Role, Setup
from simconf_core.progress import Progress, within
from simconf_core.sets.base import RowSets
from simconf_core.state import Lazy, State
from simconf_core.state.attempts import Attempt, attempt_of, distinct, fingerprint, origin
from simconf_core.state.schema import table_schema

MOST_TRAINING_SCORES = 10_000


def measure(
    setup: Setup,
    scorer: Scorer,
    tried: tuple[Recipe, ...],
    earlier: Sequence[Attempt],
    progress: Progress,
    known_fingerprint: str | None = None,
) -> State:
    rows = setup.rows(Role.CALIBRATION)
    calibrating = sets_for(setup, scorer, rows, within(progress, 0, 0.35))
    calibration = setup.sample(Role.CALIBRATION, calibrating)
    if count := np.count_nonzero(~np.isfinite(calibration.scores)):
        raise InputError(
            f"{count:,} calibration rows have a score that is not finite. Look for extreme "
            "predictions, or a spread near 0."
        )

    def sets_at(positions: Ints, start: float, stop: float) -> RowSets:
        if not len(positions):
            return calibrating.take(positions)
        rows = setup.frame.iloc[positions]
        if setup.roles[positions[0]] == Role.UNLABELLED:  # They are new rows, in all but the file.
            rows = table_schema(setup, None).align(rows, setup.inputs)[0]
        return sets_for(setup, scorer, rows, within(progress, start, stop))

    training = thinned(setup.positions(Role.TRAIN), MOST_TRAINING_SCORES)
    training_scores = sets_at(training, 0.35, 0.5).scores(setup.truths[training])
    evaluated = sets_at(setup.positions(setup.evaluation_role), 0.5, 0.8)
    unlabelled = sets_at(setup.positions(Role.UNLABELLED), 0.8, 0.9)
    evaluation = setup.sample(setup.evaluation_role, evaluated, scorer.region())
    progress(0.9, "Computing the thresholds")
    guarantee = setup.promise.build(setup.subject, tried[0].score, calibration, evaluation)
    scores, made = calibration.scores, Lazy(_origin, setup, known_fingerprint)
    return State(
        setup,
        tried,
        scorer,
        guarantee,
        scores,
        training_scores,
        unlabelled,
        origin=made,
        attempts=Lazy(_attempts, setup, made, earlier, [scores, *evaluated.arrays]),
        findings=Lazy(assumption_warnings, setup, guarantee, scores),
    )


def _origin(setup: Setup, known_fingerprint: str | None) -> dict[str, Any]:
    return origin(known_fingerprint or fingerprint(setup.frame))


def _attempts(
    setup: Setup, made: Lazy[dict[str, Any]], earlier: Sequence[Attempt], outcome: list[Floats]
) -> tuple[Attempt, ...]:
    return distinct([*earlier, attempt_of(setup, made.value["fingerprint"], outcome)])
