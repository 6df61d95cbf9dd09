"""Move an analysis of later rows on by one batch whose truth is now known, or back by one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from simconf_core.analysis.checks import batches
from simconf_core.analysis.checks.cautions import unknown_classes, unknown_groups
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import select, where
from simconf_core.frames.times import time_values
from simconf_core.guarantees.tracking import Tracking, as_tracking
from simconf_core.models.fitting import fit_scorer
from simconf_core.models.scorers.base import Scorer
from simconf_core.plan import target_columns, timing_columns
from simconf_core.planning import Role
from simconf_core.progress import Progress, silent
from simconf_core.state import Batch, State


def check_can_update(state: State, refit: bool) -> None:
    as_tracking(state.guarantee)
    if refit and not state.setup.trains:
        raise InputError("simconf did not fit this model, so it cannot refit it. Leave refit out.")
    if refit and not state.setup.has_rows:
        raise InputError("This analysis was saved without its rows, which a refit needs.")


def updated(
    state: State, frame: pd.DataFrame, refit: bool, allow_gap: bool, only_new: bool
) -> tuple[State, list[str]]:
    """The next state, and cautions. The batch is scored by the model that predicted it."""
    tracking, setup, plan = as_tracking(state.guarantee), state.setup, state.plan
    given, differences = state.aligned(frame, with_target=True)
    rows, cautions = _labelled(state, given), list(differences.sentences())
    unlabelled = len(given) - len(rows)
    rows = batches.new_rows(tracking, setup.frame, rows, only_new)
    if not allow_gap and (gap := batches.long_gap(tracking, rows)):
        raise InputError(
            f"{gap} Correct that time, or if it is right, confirm it with allow_gap (--allow-gap). "
            "Nothing was changed."
        )
    truth = setup.new_truth(rows, "an update")
    for problem in unknown_classes(setup, rows, truth):
        if np.mean(truth == len(setup.labels)) > 0.5 and len(truth) >= 10:
            raise InputError(f"{problem} Spell them as before, or analyse again with new ones.")
        cautions.append(f"{problem} Such rows count as missed.")
    moved, unusable, more = _moved(state, tracking, rows)
    if unlabelled:
        cautions.append(f"Left out {counted(unlabelled, 'row')} with no target yet.")
    if unusable:
        cautions.append(
            f"Left out {counted(unusable, 'row')} with no usable prediction, or a group "
            f"that was never calibrated.{unknown_groups(setup.groups, rows)}"
        )
    read = [*timing_columns(plan), *target_columns(plan), setup.groups.table_column, *setup.inputs]
    read = [*read, *tracking.columns_read_back(rows)]
    batch = Batch(select(rows, dict.fromkeys(filter(None, read)), "an update"))
    later = replace(state, guarantee=moved, batches=(*state.batches, batch), previous=tracking)
    return _with_models_in_use(_refitted(later) if refit else later), [*cautions, *more]


def _refitted(state: State) -> State:
    now, before = as_tracking(state.guarantee), as_tracking(cast(Tracking, state.previous))
    # Models are large, so only those are kept whose forecasts still wait for a truth.
    oldest = before.oldest_model_waited_on
    return replace(
        state,
        guarantee=now.since_model(oldest).with_new_model(len(state.batches)),
        previous=before.since_model(oldest),
        scorer=_model_of(state, len(state.batches), now.last, silent),
        earlier_models={**state.earlier_models, before.model: state.scorer},
    )


def _with_models_in_use(state: State) -> State:
    now, models = as_tracking(state.guarantee), state.earlier_models
    used = now.models | (as_tracking(state.previous).models if state.previous else set())
    return replace(state, earlier_models={at: models.get(at) for at in sorted(used - {now.model})})


def new_rows(state: State, frame: pd.DataFrame) -> tuple[int, str | None]:
    """How many of these rows `updated` would take as new, and what it would want confirmed."""
    tracking = as_tracking(state.guarantee)
    rows = _labelled(state, state.aligned(frame, with_target=True)[0])
    rows = rows[~tracking.has_had(rows)]
    return len(rows), batches.long_gap(tracking, rows)


def _labelled(state: State, rows: pd.DataFrame) -> pd.DataFrame:
    if not (known := state.setup.task.known(state.setup.new_truth(rows, "an update"))).any():
        raise InputError(
            f"No row has a value of {state.plan.target!r}, so there is nothing to learn."
        )
    return rows[known]


def _moved(state: State, tracking: Tracking, rows: pd.DataFrame) -> tuple[Tracking, int, list[str]]:
    """The guarantee after one batch of labelled rows, how many could not be used, and cautions."""
    groups, sample = state.setup.groups, state.sample(rows, "an update")
    if (endless := np.isinf(sample.scores)).any():
        column = select(rows, [str(state.plan.target)], "an update").iloc[:, 0]
        raise InputError(
            f"The target must be finite and within the plan's bounds, but {where(column, endless)}."
        )
    usable = ~sample.sets.without_prediction & groups.known(sample.groups)
    if not usable.any():
        raise InputError(
            "No row has both a usable prediction and a group that was calibrated."
            + unknown_groups(groups, rows)
        )
    moved, cautions = tracking.updated(sample, usable)
    return moved, int(np.count_nonzero(~usable)), cautions


def can_undo(state: State) -> bool:
    """Without the state before it, an update is undone by replaying the earlier batches."""
    replayable = state.batches and state.setup.has_rows and state.guarantee.refitted_until is None
    return bool(state.previous or replayable)


def undone(state: State) -> State:
    now = as_tracking(state.guarantee)
    if not can_undo(state):
        raise InputError(
            "There is no update to undo. After a refit, or without the table's rows, only the "
            "last update can be undone."
        )
    before = as_tracking(state.previous or _after(state, now.restarted(), state.batches[:-1]))
    earlier = replace(
        state,
        guarantee=before.after_undo(now.undone + 1),
        scorer=state.earlier_models.get(before.model, state.scorer),
        batches=state.batches[:-1],
        previous=None,
    )
    return _with_models_in_use(earlier)


def with_updates_of(old: State, fresh: State) -> State:
    """Another choice, as it would stand after the same updates."""
    tracking = replace(as_tracking(fresh.guarantee), undone=as_tracking(old.guarantee).undone)
    return replace(fresh, guarantee=_after(fresh, tracking, old.batches), batches=old.batches)


def _after(state: State, tracking: Tracking, past: Iterable[Batch]) -> Tracking:
    for batch in past:
        tracking = _moved(state, tracking, batch.rows)[0]
    return tracking


def with_models(state: State, progress: Progress) -> State:
    """With each model that a saved file lacked, after a refit."""
    now = as_tracking(state.guarantee)
    earlier = {
        at: _model_of(state, at, np.inf, silent) if own is None and at in now.models else own
        for at, own in state.earlier_models.items()
    }
    scorer = _model_of(state, now.model, cast(float, now.refitted), progress)
    return replace(state, scorer=scorer, earlier_models=earlier)


def _model_of(state: State, update: int, until: float, progress: Progress) -> Scorer:
    """The chosen model, fitted to all rows that this update had, up to a time."""
    setup, name = state.setup, str(state.plan.time)
    if not update:
        return fit_scorer(setup, progress, state.recipe)[0]
    parts = [setup.frame.iloc[setup.used], *(batch.rows for batch in state.batches[:update])]
    shared = [column for column in parts[-1] if all(column in part for part in parts)]
    frame = pd.concat([part[shared] for part in parts], ignore_index=True)
    frame.attrs = setup.frame.attrs  # They hold the types that an estimator gets back.
    chosen = np.concatenate([time_values(part[name]) for part in parts]) <= until
    if setup.labels:  # The list of classes stays as it is.
        chosen &= setup.truth(frame) < len(setup.labels)
    roles = np.where(chosen, Role.TRAIN, Role.UNUSED)
    return fit_scorer(replace(setup, frame=frame, roles=roles), progress, state.recipe)[0]
