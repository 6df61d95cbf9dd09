"""Move an analysis of later rows on by one batch whose truth is now known."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from simconf_core.analysis.curve import total_size
from simconf_core.analysis.tracking import Tracking
from simconf_core.arrays import Floats
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import select, where
from simconf_core.frames.times import batch_numbers, is_dated, time_text, time_values
from simconf_core.models.fitting import fit_scorer
from simconf_core.models.scorer import Progress, Scorer
from simconf_core.planning import Role
from simconf_core.planning.plan import trains

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis


def check_can_update(analysis: Analysis, refit: bool) -> None:
    if analysis.plan.time is None:
        raise InputError(
            "Only an analysis of later rows can be updated, and this plan has no time. Analyse "
            "again with time set to the column of dates, or use check to test this certificate."
        )
    if refit and not trains(analysis.plan):
        raise InputError("simconf did not fit this model, so it cannot refit it. Leave refit out.")
    if refit and analysis.setup.frame.empty:
        raise InputError("This analysis was saved without its rows, which a refit needs.")


def later_times(rule: Tracking, rows: pd.DataFrame) -> Floats:
    name = str(rule.plan.time)
    column = select(rows, [name], "the time")[name]
    if is_dated(column) != rule.dated:
        kind = "dates" if rule.dated else "numbers"
        raise InputError(f"{name!r} must hold {kind}, as it did before.")
    return time_values(column)


def updated(analysis: Analysis, rows: pd.DataFrame) -> dict[str, Any]:
    """The fields that change. The batch is scored by the model that it was predicted with."""
    rule, setup = analysis.rule, analysis.setup
    assert isinstance(rule, Tracking)
    truth = analysis.truth(rows, "an update")
    if not (known := setup.task.known(truth)).any():
        raise InputError(
            f"No row has a value of {rule.plan.target!r}, so there is nothing to learn."
        )
    labelled, truth = rows[known], truth[known]
    times = later_times(rule, labelled)
    _check_new(analysis, rule, labelled, times)
    if setup.labels and (strange := truth == len(setup.labels)).any():
        column = select(labelled, [str(rule.plan.target)], "an update").iloc[:, 0]
        problem = f"The classes are {quoted(setup.labels.values)}, but {where(column, strange)}."
        if strange.mean() > 0.5 and len(strange) >= 10:
            raise InputError(f"{problem} Spell them as before, or analyse again with new ones.")
        warnings.warn(f"{problem} Such rows count as missed.", stacklevel=3)
    sets, groups = analysis.sets(labelled), rule.codes(labelled)
    scores = sets.scores(truth)
    if (endless := np.isinf(scores)).any():
        column = select(labelled, [str(rule.plan.target)], "an update").iloc[:, 0]
        raise InputError(
            f"The target must be finite and within the plan's bounds, but {where(column, endless)}."
        )
    kept = np.flatnonzero(~sets.blind & (groups >= 0) & (groups < len(rule.groups)))
    if not len(kept):
        raise InputError("No row has both a usable prediction and a group that was calibrated.")
    if left := len(rows) - len(kept):
        message = "with no target, no usable prediction, or a group that was never calibrated"
        warnings.warn(f"Left out {counted(left, 'row')} {message}.", stacklevel=3)
    if (spanned := len(np.unique(batch_numbers(np.sort(times), rule.plan.update_every)))) > 2:
        warnings.warn(
            f"These rows span {spanned:,} of the updates that you planned. They were all given "
            "the same thresholds, so they count as one update.",
            stacklevel=3,
        )
    one_batch, sizer = np.zeros(len(kept), dtype=int), partial(total_size, analysis.region)
    rule = rule.moved(sets.take(kept), scores[kept], groups[kept], times[kept], one_batch, sizer)
    read = dict.fromkeys(
        filter(None, [rule.plan.time, rule.plan.target, rule.plan.by, *setup.inputs])
    )
    batch = select(labelled, read, "an update")
    return {"rule": replace(rule, last=float(times.max())), "later": (*analysis.later, batch)}


def _check_new(analysis: Analysis, rule: Tracking, rows: pd.DataFrame, times: Floats) -> None:
    def dates(chosen: np.ndarray) -> str:
        return quoted((time_text(value, rule.dated) for value in np.unique(times[chosen])), 5)

    if (old := times <= rule.last).any():
        raise InputError(
            f"The analysis has had all rows up to {time_text(rule.last, rule.dated)}, and "
            f"{old.sum():,} of these are no later: {dates(old)}. Each row counts once, and in "
            "time order, so remove those. Nothing was changed."
        )
    ordered = np.sort(times)
    if (leaps := np.diff(ordered) > 2 * (rule.last - rule.first)).any() and rule.last > rule.first:
        far = times > ordered[leaps.argmax()]
        if far.mean() <= 0.2:
            raise InputError(
                f"{counted(int(far.sum()), 'row')} of these lie far after the rest, at "
                f"{dates(far)}, and would shut out every row before then. Correct that time, or "
                "give those rows as a batch of their own. Nothing was changed."
            )
    keys = pd.util.hash_pandas_object(rows, index=False)
    if (copies := keys.duplicated().to_numpy()).any():
        # Rows with few possible values coincide, and then they did so in the table too.
        frame = analysis.setup.frame.tail(50_000)
        seen = frame[[name for name in rows if name in frame]]
        untimed = seen.drop(columns=rule.plan.time, errors="ignore")
        varied = untimed.size and not untimed.duplicated().any()
        doubled = len(rows) >= 40 and not (keys.value_counts() % 2).any()
        if (
            doubled
            or varied
            or (copies.mean() >= 0.25 and seen.size and not seen.duplicated().any())
        ):
            raise InputError(
                f"{counted(int(copies.sum()), 'row')} of these came twice, at {dates(copies)}. "
                "Remove the copies, or add a column that tells them apart. Nothing was changed."
            )


def refitted(analysis: Analysis, until: float, progress: Progress) -> Scorer:
    """The chosen model, fitted to all labelled rows up to a time."""
    setup, name = analysis.setup, str(analysis.plan.time)
    parts = [setup.frame.iloc[setup.used], *analysis.later]
    frame = pd.concat([part[list(parts[-1])] for part in parts], ignore_index=True)
    frame.attrs = setup.frame.attrs  # They hold the types that an estimator gets back.
    chosen = np.concatenate([time_values(part[name]) for part in parts]) <= until
    if setup.labels:  # The list of classes stays as it is.
        chosen &= setup.task.truth(setup, frame) < len(setup.labels)
    roles = np.where(chosen, Role.TRAIN, Role.UNUSED)
    return fit_scorer(replace(setup, frame=frame, roles=roles), progress, analysis.recipe)[0]
