"""What is saved of an analysis when its table is left out."""

from dataclasses import replace

import numpy as np

from simconf_core.errors import InputError
from simconf_core.planning import Role
from simconf_core.state import State
from simconf_core.storage.models import kept_rows
from simconf_core.tables.reading import reading_of, record


def what_is_kept(state: State) -> str:
    kept = [
        "the columns' names, kinds and orders of magnitude",
        "the sorted calibration scores",
        "the notes and warnings, with the groups that fall short",
    ]
    if state.setup.labels:
        kept.append("the classes")
    if state.plan.by:
        kept.append("the groups")
    if state.plan.free_choices:
        kept.append("the list of choices, though only the present one can be used")
    if state.plan.time:
        kept.append("the times of the updates, with their misses and highest scores")
    if state.plan.series:
        kept.append("each series' name, usual size, usual error and misses")
    if state.plan.unit:
        kept.append("a hash of each unit's ID, from which a short ID can be guessed")
    if state.plan.weight:
        kept.append("the largest weight among the rows that do not calibrate")
    if state.setup.width:
        kept.append("a few quantiles or common values of each column that the width depends on")
    if state.scorer:
        kept += kept_rows(state.scorer)
    return (
        f"It does not hold your table. It does keep {'; '.join(kept)}. Without the rows, it cannot "
        "test whether new rows have shifted, or be refitted."
    )


def without_rows(state: State) -> State:
    if not isinstance(state.plan.model, str):
        raise InputError(
            "A saved file cannot hold your own estimator, and needs the rows to fit or check it "
            "again. Save with the rows, or analyse the estimator's predictions instead."
        )
    setup, guarantee, none = state.setup, state.guarantee, np.arange(0)
    frame = setup.frame.iloc[none].reset_index(drop=True)
    frame.attrs = {}
    record(frame, reading_of(setup.frame))
    counts, unit_keys = list(map(setup.count, Role)), dict(setup.unit_keys)
    return replace(
        state,
        setup=replace(
            setup, frame=frame, roles=setup.roles[none], counts=counts, kept_unit_keys=unit_keys
        ),
        guarantee=replace(guarantee, evaluation=guarantee.evaluation.take(none)),
        calibration_scores=guarantee.stored_scores(state.calibration_scores),
        calibration_groups=None,
        weak_summary=state.weak_groups(guarantee.stops),
        training_scores=np.empty(0),
        unlabelled=state.unlabelled.take(none),
    )
