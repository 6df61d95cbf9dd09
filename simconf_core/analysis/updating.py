"""Move an analysis of later rows on by one batch whose truth is now known."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simconf_core.analysis.curve import total_size
from simconf_core.analysis.new_rows import unknown_classes, unknown_groups
from simconf_core.analysis.tracking import Tracking
from simconf_core.analysis.tracking_start import restarted
from simconf_core.arrays import Floats
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import select, where
from simconf_core.frames.times import batch_numbers, is_dated, time_text, time_values
from simconf_core.models.fitting import fit_scorer
from simconf_core.models.scorers.base import Scorer
from simconf_core.plan import trains
from simconf_core.planning import Role
from simconf_core.progress import Progress
from simconf_core.tasks.rule import Rule

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis

MOST_OF_A_YEAR = 300 * 24 * 3600e6  # In microseconds, as dates are held.


@dataclass(frozen=True, eq=False)
class Previous:
    """The rule before the last update, and the model, if that update fitted another."""

    rule: Rule
    scorer: Scorer | None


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


def updated(
    analysis: Analysis, rows: pd.DataFrame, allow_gap: bool
) -> tuple[Tracking, pd.DataFrame, list[str]]:
    """The moved rule, the rows to keep, and cautions. The model that predicted them scores them."""
    rule, setup, cautions = analysis.rule, analysis.setup, []
    assert isinstance(rule, Tracking)
    truth = analysis.truth(rows, "an update")
    if not (known := setup.task.known(truth)).any():
        raise InputError(
            f"No row has a value of {rule.plan.target!r}, so there is nothing to learn."
        )
    labelled, truth = rows[known], truth[known]
    times = later_times(rule, labelled)
    _check_new(analysis, rule, labelled, times)
    if not allow_gap and (gap := long_gap(analysis, rows)):
        raise InputError(
            f"{gap} Correct that time, or if it is right, confirm it with allow_gap (--allow-gap). "
            "Nothing was changed."
        )
    for problem in unknown_classes(setup, labelled, truth):
        if np.mean(truth == len(setup.labels)) > 0.5 and len(truth) >= 10:
            raise InputError(f"{problem} Spell them as before, or analyse again with new ones.")
        cautions.append(f"{problem} Such rows count as missed.")
    moved, used = _moved(analysis, rule, labelled)
    if left := len(rows) - used:
        cautions.append(
            f"Left out {counted(left, 'row')} with no target, no usable prediction, or a group "
            f"that was never calibrated.{unknown_groups(rule, labelled)}"
        )
    if (spanned := len(np.unique(batch_numbers(np.sort(times), rule.plan.update_every)))) > 2:
        cautions.append(
            f"These rows span {spanned:,} of the updates that you planned. They were all given "
            "the same thresholds, so they count as one update."
        )
    read = dict.fromkeys(
        filter(None, [rule.plan.time, rule.plan.target, rule.plan.by, *setup.inputs])
    )
    return moved, select(labelled, read, "an update"), cautions


def _moved(analysis: Analysis, rule: Tracking, rows: pd.DataFrame) -> tuple[Tracking, int]:
    """The rule after one batch of labelled rows, and how many of them could be used."""
    sets, groups, times = analysis.sets(rows), rule.codes(rows), later_times(rule, rows)
    scores = sets.scores(analysis.truth(rows, "an update"))
    if (endless := np.isinf(scores)).any():
        column = select(rows, [str(rule.plan.target)], "an update").iloc[:, 0]
        raise InputError(
            f"The target must be finite and within the plan's bounds, but {where(column, endless)}."
        )
    kept = np.flatnonzero(~sets.without_prediction & (groups >= 0) & (groups < len(rule.groups)))
    if not len(kept):
        raise InputError(
            "No row has both a usable prediction and a group that was calibrated."
            + unknown_groups(rule, rows)
        )
    one_batch, sizer = np.zeros(len(kept), dtype=int), partial(total_size, analysis.region)
    rule = rule.moved(sets.take(kept), scores[kept], groups[kept], times[kept], one_batch, sizer)
    return replace(rule, last=float(times.max())), len(kept)


def can_undo(analysis: Analysis) -> bool:
    """Without the state before it, an update is undone by replaying the earlier batches."""
    rule = analysis.rule
    if not isinstance(rule, Tracking):
        return False
    replayable = analysis.later and len(analysis.setup.frame) and rule.refitted is None
    return bool(analysis.previous or replayable)


def undone(analysis: Analysis) -> tuple[Tracking, Scorer | None]:
    """The rule before the last update, and the model too if that update fitted another."""
    check_can_update(analysis, refit=False)
    if not can_undo(analysis):
        raise InputError(
            "There is no update to undo. After a refit, or without the table's rows, only the "
            "last update can be undone."
        )
    now, before = analysis.rule, analysis.previous or Previous(_replayed(analysis), None)
    assert isinstance(now, Tracking) and isinstance(before.rule, Tracking)
    return replace(before.rule, undone=now.undone + 1), before.scorer


def _replayed(analysis: Analysis) -> Tracking:
    """The rule after the test rows and every batch but the last."""
    rule, setup = analysis.rule, analysis.setup
    assert isinstance(rule, Tracking)
    sizer = partial(total_size, analysis.region)
    rule = restarted(setup, rule, analysis.calibration_scores, analysis.shown, sizer)
    for batch in analysis.later[:-1]:
        rule = _moved(analysis, rule, batch)[0]
    return rule


def _dates(rule: Tracking, times: Floats) -> str:
    return quoted((time_text(value, rule.dated) for value in np.unique(times)), 5)


def long_gap(analysis: Analysis, rows: pd.DataFrame) -> str | None:
    """No earlier row is taken once a time has been seen, so one typo would shut out the rest.

    A gap is suspect if it is five usual steps long, and either twice the whole past or most of
    a year, which is what a slip in the year gives.
    """
    rule = analysis.rule
    assert isinstance(rule, Tracking)
    times = later_times(rule, rows[analysis.setup.task.known(analysis.truth(rows, "an update"))])
    span = rule.last - rule.first
    step = np.median(np.diff(rule.ends)) if len(rule.ends) > 1 else span / 5
    longest = max(5 * step, min(2 * span, MOST_OF_A_YEAR if rule.dated else np.inf))
    ordered = np.sort(np.append(times[times > rule.last], rule.last))
    if not ((gaps := np.diff(ordered) > longest).any() and longest):
        return None
    before = ordered[gaps.argmax()]
    far = times[times > before]
    return (
        f"{counted(len(far), 'row')} of these lie far after the rest: at {_dates(rule, far)}, with "
        f"nothing since {time_text(before, rule.dated)}. They would shut out every row before then."
    )


def _check_new(analysis: Analysis, rule: Tracking, rows: pd.DataFrame, times: Floats) -> None:
    if (old := times <= rule.last).any():
        raise InputError(
            f"The analysis has had all rows up to {time_text(rule.last, rule.dated)}, and "
            f"{old.sum():,} of these are no later: {_dates(rule, times[old])}. Each row counts "
            "once, and in time order, so remove those, or undo the last update if it was wrong. "
            "Nothing was changed."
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
                f"{counted(int(copies.sum()), 'row')} of these came twice, at "
                f"{_dates(rule, times[copies])}. "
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
        chosen &= setup.truth(frame) < len(setup.labels)
    roles = np.where(chosen, Role.TRAIN, Role.UNUSED)
    return fit_scorer(replace(setup, frame=frame, roles=roles), progress, analysis.recipe)[0]
