"""Score the table's rows and build the guarantee. Moving α only reads from the result."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.analysis.checks.assumptions import guarantee_warnings, table_warnings
from simconf_core.arrays import Floats, Ints, thinned
from simconf_core.errors import InputError
from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.groups import Groups, bins_for
from simconf_core.models.fitting import raw_sets
from simconf_core.models.recipe import Recipe
from simconf_core.models.scorers.base import Scorer
from simconf_core.plan import PREDICTION
from simconf_core.planning import Role, Setup
from simconf_core.progress import Progress, within
from simconf_core.sets import Sets
from simconf_core.state import Lazy, State
from simconf_core.state.attempts import Attempt, attempt_of, distinct, fingerprint, origin
from simconf_core.state.schema import table_schema
from simconf_core.state.values import Outputs, choices_of, held_out_scores

MOST_TRAINING_SCORES = 10_000


def score_table(setup: Setup, scorer: Scorer, progress: Progress) -> Iterator[Sets]:
    """The parts of `Outputs`, one at a time, so that each can be let go before the next is made."""
    calibration = raw_sets(setup, scorer, setup.rows(Role.CALIBRATION), within(progress, 0, 0.4))
    no_rows = calibration.take(np.arange(0))
    yield calibration
    del calibration
    for positions, start, stop in (
        (_scored_training_rows(setup), 0.4, 0.55),
        (setup.positions(Role.TEST), 0.55, 0.9),
        (setup.positions(Role.UNLABELLED), 0.9, 1),
    ):
        own = within(progress, start, stop)
        yield (
            raw_sets(setup, scorer, _rows_at(setup, positions), own) if len(positions) else no_rows
        )
    progress(1, "Computing the thresholds")


def _rows_at(setup: Setup, positions: Ints) -> pd.DataFrame:
    rows = setup.frame.iloc[positions]
    if setup.roles[positions[0]] == Role.UNLABELLED:  # They are new rows, in all but the file.
        return table_schema(setup, None).align(rows, setup.inputs)[0]
    return rows


def _scored_training_rows(setup: Setup) -> Ints:
    return thinned(setup.positions(Role.TRAIN), MOST_TRAINING_SCORES)


def certify(
    setup: Setup,
    scorer: Scorer,
    tried: tuple[Recipe, ...],
    outputs: Iterable[Sets],
    earlier: Sequence[Attempt],
    table_findings: Lazy[tuple[str, ...]] | None = None,
    known_fingerprint: str | None = None,
) -> State:
    # Another choice then needs no predicting. A table's own predictions are at hand anyway.
    kept = Outputs(*outputs) if setup.plan.free_choices and not setup.supplied else None
    calibrating, training, tested, unlabelled = map(setup.finish, kept or outputs)
    if setup.plan.by == PREDICTION and not setup.labels:
        # Like every grouping, the bins come from rows that do not calibrate.
        bins, learnt_from = bins_for(len(calibrating)), tested if len(tested) else training
        setup = replace(setup, groups=Groups.of_prediction(learnt_from, setup.labels, bins))
    calibration = setup.sample(Role.CALIBRATION, calibrating)
    if count := np.count_nonzero(~np.isfinite(scores := calibration.scores)):
        raise InputError(
            f"{count:,} calibration rows have a score that is not finite. Look for extreme "
            "predictions, or a spread near 0."
        )
    evaluated = tested if len(tested) else calibrating
    evaluation = setup.sample(setup.evaluation_role, evaluated, scorer.region())
    guarantee = setup.promise.build(setup.subject, tried[0].score, calibration, evaluation)
    made = Lazy(_origin, setup, known_fingerprint)
    table_findings = table_findings or Lazy(_table_findings, setup, guarantee, scores)
    return State(
        setup,
        tried,
        scorer,
        guarantee,
        scores,
        training.scores(setup.truths[_scored_training_rows(setup)]),
        unlabelled,
        origin=made,
        attempts=Lazy(_attempts, setup, made, earlier, [scores, *evaluated.arrays]),
        findings=Lazy(_findings, table_findings, setup, guarantee, scores),
        choices=Lazy(choices_of, setup, tried[0].score, evaluation),
        calibration_groups=calibration.groups if setup.plan.by == PREDICTION else None,
        table_findings=table_findings,
        outputs=kept,
    )


def _origin(setup: Setup, known_fingerprint: str | None) -> dict[str, Any]:
    return origin(known_fingerprint or fingerprint(setup.frame))


def _attempts(
    setup: Setup, made: Lazy[dict[str, Any]], earlier: Sequence[Attempt], outcome: list[Floats]
) -> tuple[Attempt, ...]:
    return distinct([*earlier, attempt_of(setup, made.value["fingerprint"], outcome)])


def _table_findings(setup: Setup, guarantee: Guarantee, scores: Floats) -> tuple[str, ...]:
    return table_warnings(setup, held_out_scores(scores, guarantee.evaluation))


def _findings(
    of_table: Lazy[tuple[str, ...]], setup: Setup, guarantee: Guarantee, scores: Floats
) -> tuple[str, ...]:
    return (*of_table.value, *guarantee_warnings(setup, guarantee, scores))
