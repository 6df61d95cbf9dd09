"""Move an analysis of later rows on by one batch whose truth is now known, or back by one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simconf_core.analysis.checks import batches
from simconf_core.analysis.checks.cautions import unknown_classes, unknown_groups
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import select, where
from simconf_core.frames.times import batch_numbers, time_values
from simconf_core.guarantees.tracking import Tracking, as_tracking
from simconf_core.models.fitting import fit_scorer
from simconf_core.models.scorers.base import Scorer
from simconf_core.planning import Role
from simconf_core.progress import Progress, silent
from simconf_core.state import Previous, State


def check_can_update(state: State, refit: bool) -> None:
    as_tracking(state.guarantee)
    if refit and not state.setup.trains:
        raise InputError("simconf did not fit this model, so it cannot refit it. Leave refit out.")
    if refit and not state.setup.has_rows:
        raise InputError("This analysis was saved without its rows, which a refit needs.")


def updated(
    state: State, frame: pd.DataFrame, refit: bool, allow_gap: bool
) -> tuple[State, list[str]]:
    """The next state, and cautions. The batch is scored by the model that predicted it."""
    tracking, setup, plan = as_tracking(state.guarantee), state.setup, state.plan
    given, differences = state.aligned(frame, with_target=True)
    rows, cautions = _labelled(state, given), list(differences.sentences())
    times, truth = tracking.times_of(rows), setup.new_truth(rows, "an update")
    batches.check_new(tracking, setup.frame, rows, times)
    if not allow_gap and (gap := batches.long_gap(tracking, times)):
        raise InputError(
            f"{gap} Correct that time, or if it is right, confirm it with allow_gap (--allow-gap). "
            "Nothing was changed."
        )
    for problem in unknown_classes(setup, rows, truth):
        if np.mean(truth == len(setup.labels)) > 0.5 and len(truth) >= 10:
            raise InputError(f"{problem} Spell them as before, or analyse again with new ones.")
        cautions.append(f"{problem} Such rows count as missed.")
    moved, used = _moved(state, tracking, rows)
    if left := len(given) - used:
        cautions.append(
            f"Left out {counted(left, 'row')} with no target, no usable prediction, or a group "
            f"that was never calibrated.{unknown_groups(setup.groups, rows)}"
        )
    if (spanned := len(np.unique(batch_numbers(np.sort(times), plan.update_every)))) > 2:
        cautions.append(
            f"These rows span {spanned:,} of the updates that you planned. They were all given "
            "the same thresholds, so they count as one update."
        )
    read = dict.fromkeys(
        filter(None, [plan.time, plan.target, setup.groups.table_column, *setup.inputs])
    )
    later = replace(
        state,
        guarantee=moved,
        batches=(*state.batches, select(rows, read, "an update")),
        previous=Previous(tracking, state.scorer if refit else None),
    )
    if refit:
        until = moved.record.last
        scorer = refitted(later, until, silent)
        later = replace(later, guarantee=replace(moved, refitted=until), scorer=scorer)
    return later, cautions


def long_gap(state: State, frame: pd.DataFrame) -> str | None:
    """What `updated` would ask to have confirmed about these rows."""
    tracking, rows = as_tracking(state.guarantee), state.aligned(frame, with_target=True)[0]
    return batches.long_gap(tracking, tracking.times_of(_labelled(state, rows)))


def _labelled(state: State, rows: pd.DataFrame) -> pd.DataFrame:
    if not (known := state.setup.task.known(state.setup.new_truth(rows, "an update"))).any():
        raise InputError(
            f"No row has a value of {state.plan.target!r}, so there is nothing to learn."
        )
    return rows[known]


def _moved(state: State, tracking: Tracking, rows: pd.DataFrame) -> tuple[Tracking, int]:
    """The guarantee after one batch of labelled rows, and how many of them could be used."""
    groups, times = state.setup.groups, tracking.times_of(rows)
    sample = replace(state.sample(rows, "an update"), times=times)
    if (endless := np.isinf(sample.scores)).any():
        column = select(rows, [str(state.plan.target)], "an update").iloc[:, 0]
        raise InputError(
            f"The target must be finite and within the plan's bounds, but {where(column, endless)}."
        )
    usable = np.flatnonzero(~sample.sets.without_prediction & groups.known(sample.groups))
    if not len(usable):
        raise InputError(
            "No row has both a usable prediction and a group that was calibrated."
            + unknown_groups(groups, rows)
        )
    moved = tracking.moved(sample.take(usable), np.zeros(len(usable), dtype=int))
    return replace(moved, record=replace(moved.record, last=float(times.max()))), len(usable)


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
    previous = state.previous or Previous(_replayed(state, now), None)
    before = replace(as_tracking(previous.guarantee), undone=now.undone + 1)
    scorer = state.scorer if before.refitted == now.refitted else previous.scorer
    return replace(
        state, guarantee=before, scorer=scorer, batches=state.batches[:-1], previous=None
    )


def with_updates_of(old: State, fresh: State) -> State:
    """Another choice, as it would stand after the same updates."""
    tracking = replace(as_tracking(fresh.guarantee), undone=as_tracking(old.guarantee).undone)
    for batch in old.batches:
        tracking = _moved(fresh, tracking, batch)[0]
    return replace(fresh, guarantee=tracking, batches=old.batches)


def _replayed(state: State, tracking: Tracking) -> Tracking:
    """After the test rows, and every batch but the last."""
    tracking = tracking.restarted(state.calibration_scores)
    for batch in state.batches[:-1]:
        tracking = _moved(state, tracking, batch)[0]
    return tracking


def refitted(state: State, until: float, progress: Progress) -> Scorer:
    """The chosen model, fitted to all labelled rows up to a time."""
    setup, name = state.setup, str(state.plan.time)
    parts = [setup.frame.iloc[setup.used], *state.batches]
    frame = pd.concat([part[list(parts[-1])] for part in parts], ignore_index=True)
    frame.attrs = setup.frame.attrs  # They hold the types that an estimator gets back.
    chosen = np.concatenate([time_values(part[name]) for part in parts]) <= until
    if setup.labels:  # The list of classes stays as it is.
        chosen &= setup.truth(frame) < len(setup.labels)
    roles = np.where(chosen, Role.TRAIN, Role.UNUSED)
    return fit_scorer(replace(setup, frame=frame, roles=roles), progress, state.recipe)[0]
