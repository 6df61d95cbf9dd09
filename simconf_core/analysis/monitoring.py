"""Test a certificate on rows whose truth is now known, as often as they come."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis.checks.cautions import shifted_columns
from simconf_core.analysis.checks.order import is_sorted, sorting_column
from simconf_core.analysis.new_rows import unknown_classes, unknown_groups
from simconf_core.analysis.tracking import Tracking
from simconf_core.analysis.updating import later_times
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands.alarm import (
    RINGS_AT,
    likeliest_start,
    log_evidence,
    log_evidence_in_any_order,
)
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import select
from simconf_core.frames.units import check_filled, equal_weights, unit_keys
from simconf_core.tasks.rule import Watch

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis

FEWEST_ROWS_TO_COMPARE = 50
DOUBTFUL_GAP = 0.03


@dataclass(frozen=True, eq=False)
class Check:
    """`row` counts from 1. `history` has a line for each row that bears on each bound."""

    alarm: bool
    coverage: float
    message: str
    row: int | None
    moved: tuple[str, ...]
    history: pd.DataFrame = field(repr=False)


def check(analysis: Analysis, rows: pd.DataFrame, alpha: float) -> Check:
    rule, setup = analysis.rule, analysis.setup
    truth, sets, groups = analysis.truth(rows, "a check"), analysis.sets(rows), rule.codes(rows)
    # The rest got the full set, or belong to a class that the certificate does not speak of.
    kept = (
        setup.task.known(truth)
        & ~sets.without_prediction
        & (groups >= 0)
        & (groups < len(rule.groups))
    )
    strangers = "".join(f" {own}" for own in unknown_classes(setup, rows, truth))
    strangers += unknown_groups(rule, rows[setup.task.known(truth)])
    if not kept.any():
        raise InputError(
            "No row has a known target and a usable prediction, so none can be checked." + strangers
        )
    left = (
        f" Left out {counted(int((~kept).sum()), 'row')} with no target, prediction or known group."
    )
    weights: Floats = np.ones(len(rows))
    notes, fed = ("" if kept.all() else left) + strangers, kept
    watches = rule.watched(alpha, sets, truth, np.where(kept, groups, 0))
    if isinstance(rule, Tracking):
        return _so_far(analysis, rule, rows[kept], watches[0].missed[kept], alpha, notes)
    scattered = False
    if setup.plan.unit:
        kept, fed, weights, scattered, more = _by_unit(analysis, rows, kept)
        notes += more
    elif own := _own_rows(analysis, rows[kept]):
        notes += (
            f" {counted(own, 'row')} also trained or calibrated, which flatters the result. Check "
            "only new rows."
        )
    history = pd.concat([_history(watch, fed) for watch in watches], ignore_index=True)
    shares = [_share(watch, kept, weights) for watch in watches]
    rung = history[history["evidence"] >= history["rings_at"]].sort_values("row", kind="stable")
    seen = counted(int(kept.sum()), "row")
    # In an order that is not that of arrival, sound rows can look like a change.
    if by := _sorted_by(analysis, rows[fed], sets.scores(truth)[fed]):
        whole = rung["measure"].isin([w.name for w in watches if _rings_as_a_whole(w, fed)])
        notes += f" The rows are grouped or sorted by {by}, so they are tested as a whole."
        if len(rung) and not whole.any():
            notes += " Some stretches of them fall short, as they can in sound rows."
        if not whole.any():
            notes += " In their order of arrival, they would give a quicker alarm."
        rung = rung[whole]
    if scattered:
        units = unit_keys(select(rows, [str(setup.plan.unit)], "the units").iloc[:, 0])
        short = [w.name for w in watches if _all_rows_agree(w, kept, fed, units, weights)]
        rung = rung[rung["measure"].isin(short)]
    if rung.empty:
        # Groups are named only when one rings.
        shown = [(w, share) for w, share in zip(watches, shares, strict=True) if w.budget >= 0.5]
        found = " and ".join(_figures(*pair) for pair in shown)
        doubtful = scattered and any(share < watch.bound - DOUBTFUL_GAP for watch, share in shown)
        verdict = (
            "But that is well short, and the alarm cannot see it in rows of this order."
            if doubtful
            else "That is no strong evidence against the certificate."
        )
        message = f"No alarm. In {seen}, {found}. {verdict}"
        return Check(False, shares[0], message + notes, None, (), history)
    first = rung.iloc[0]
    at = next(at for at, watch in enumerate(watches) if watch.name == first["measure"])
    moved = _moved(analysis, rows, watches[at], fed)
    place, recent = np.arange(len(rows)), ""
    start = _start(watches[at], fed & (place < first["row"]))
    # After a long sound stretch, the share of all rows hardly shows a change.
    if not by and (start or first["row"] < len(rows)):
        since = _share(watches[at], kept & (start <= place) & (place < first["row"]), weights)
        recent = f", and {wording.percent(since)} in rows {start + 1:,} to {first['row']:,}"
    message = (
        f"Alarm at row {first['row']:,}: the certificate no longer holds. In {seen}, "
        f"{_figures(watches[at], shares[at])}{recent}. {_advice(analysis, moved)}"
    )
    return Check(True, shares[0], message + notes, int(first["row"]), moved, history)


def _history(watch: Watch, fed: Bools) -> pd.DataFrame:
    positions = np.flatnonzero(watch.rows & fed)
    missed = watch.missed[positions]
    evidence = np.exp(np.minimum(log_evidence(missed, 1 - watch.bound), 700))
    columns = {"measure": watch.name, "row": positions + 1, "held": ~missed, "bound": watch.bound}
    return pd.DataFrame(columns | {"evidence": evidence, "rings_at": RINGS_AT / watch.budget})


def _rings_as_a_whole(watch: Watch, fed: Bools) -> bool:
    evidence = log_evidence_in_any_order(watch.missed[watch.rows & fed], 1 - watch.bound)
    return bool(evidence >= np.log(RINGS_AT / watch.budget))


def _sorted_by(analysis: Analysis, rows: pd.DataFrame, scores: Floats) -> str | None:
    """What the rows are in the order of, as a message names it."""
    measured = [*analysis.setup.inputs, *filter(None, [analysis.plan.target])]
    if name := sorting_column(rows, measured):
        return repr(name)
    return "their scores" if is_sorted(scores) else None


def _all_rows_agree(
    watch: Watch, kept: Bools, fed: Bools, units: np.ndarray, weights: Floats
) -> bool:
    """Whether the units whose earliest rows fall short also do so in all their rows."""
    positions = np.flatnonzero(watch.rows & fed)
    if not len(positions):
        return False
    since = positions[likeliest_start(watch.missed[positions], 1 - watch.bound) :]
    return _share(watch, kept & np.isin(units, units[since]), weights) < watch.bound - DOUBTFUL_GAP


def _own_rows(analysis: Analysis, rows: pd.DataFrame) -> int:
    """How many were in the table, if its rows are so varied that none matches by chance."""
    names = [*analysis.setup.inputs, *filter(None, [analysis.plan.target])]
    if (marks := analysis.setup.row_marks) is None:
        return 0
    own = pd.util.hash_pandas_object(select(rows, names, "a check"), index=False)
    return int(own.isin(marks).sum())


def _share(watch: Watch, kept: Bools, weights: Floats) -> float:
    chosen = watch.rows & kept
    return float(
        np.average(~watch.missed[chosen], weights=weights[chosen]) if chosen.any() else np.nan
    )


def _figures(watch: Watch, share: float) -> str:
    if np.isnan(share):
        return f"none bears on the {watch.name}"
    bound = wording.floor_percent(watch.bound)
    return f"the {watch.name} is {wording.percent(share)}, against a certified {bound}"


def _by_unit(
    analysis: Analysis, rows: pd.DataFrame, kept: Bools
) -> tuple[Bools, Bools, Floats, bool, str]:
    """The rows of new units, the one of each that the alarm is fed, their weights, and more."""
    name, noun = str(analysis.plan.unit), analysis.setup.draw
    column = select(rows, [name], "the units")[name]
    check_filled(column, keys := unit_keys(column), kept)
    new = kept & ~np.isin(keys, np.concatenate(list(analysis.unit_keys.values())))
    if not new.any():
        raise InputError(
            f"Every value of {name!r} here was in the analysed table, and the certificate is about "
            f"new {noun}s. Give rows of those."
        )
    positions, weights = np.flatnonzero(new), np.ones(len(rows))
    weights[positions] = equal_weights(keys[positions])
    drawn, scattered = _draw(keys[positions], analysis.plan.seed)
    fed = np.isin(np.arange(len(rows)), positions[drawn])
    note = (
        f" Each {noun} counts equally. The alarm reads one row of each, and waits with the last "
        f"{noun}, which may have more to come."
    )
    if scattered:
        note += (
            f" Some {noun}s' rows are scattered, so it reads their earliest. If those differ from "
            f"later ones, list each {noun}'s rows together."
        )
    if old := int((kept & ~new).sum()):
        note += f" Left out {counted(old, 'row')} of {noun}s that were in the analysed table."
    return new, fed, weights, scattered, note


def _draw(keys: np.ndarray, seed: int) -> tuple[Ints, bool]:
    """A row from each unit's first run of rows, which no row that is appended can change."""
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    first = np.sort(np.unique(keys[starts], return_index=True)[1])
    closed = first[first < len(starts) - 1]
    uniforms = pd.util.hash_array(keys[starts[closed]] ^ np.uint64(seed)) % 2**32 / 2**32
    return starts[closed] + (uniforms * np.diff(starts)[closed]).astype(int), len(first) < len(
        starts
    )


def _start(watch: Watch, fed: Bools) -> int:
    """The position of the row at which the change most likely began."""
    positions = np.flatnonzero(watch.rows & fed)
    return int(positions[likeliest_start(watch.missed[positions], 1 - watch.bound)])


def _moved(analysis: Analysis, rows: pd.DataFrame, watch: Watch, fed: Bools) -> tuple[str, ...]:
    start, every = _start(watch, fed), np.flatnonzero(fed)
    since = every[max(min(np.searchsorted(every, start), len(every) - FEWEST_ROWS_TO_COMPARE), 0) :]
    target = [str(analysis.plan.target)] * analysis.setup.task.has_target
    return tuple(shifted_columns(analysis, rows.iloc[since], [*target, *analysis.setup.inputs]))


def _advice(analysis: Analysis, moved: tuple[str, ...]) -> str:
    if moved:
        found = f"These columns have moved since calibration: {quoted(moved)}."
    elif analysis.setup.frame.empty:
        found = "This analysis was saved without its rows, so the columns cannot be compared."
    else:
        found = "No column has clearly moved, so how the target depends on them may have changed."
    return (
        f"{found} Stop relying on the certificate. Look for a fault in how the rows are made, and "
        "then calibrate again on recent rows. If they keep changing, plan for later rows (time)."
    )


def _so_far(
    analysis: Analysis, rule: Tracking, rows: pd.DataFrame, missed: Bools, alpha: float, notes: str
) -> Check:
    """Rows that an update has counted are in the record already."""
    fresh = later_times(rule, rows) > rule.last
    count = rule.rows.sum() + fresh.sum()
    coverage = 1 - (rule.misses[:, 0, rule.place(alpha)].sum() + missed[fresh].sum()) / (
        count or np.nan
    )
    message = (
        f"The coverage so far is {wording.percent(coverage)} of "
        f"{counted(int(count), 'later row')}, for a long-run {wording.plain_percent(1 - alpha)}. "
    )
    if fresh.any():
        message += (
            f"That includes {counted(int(fresh.sum()), 'new row')}, with "
            f"{wording.percent(1 - missed[fresh].mean())}. Give them to update next. "
        )
    message += "There is no alarm for later rows, as one batch can fall short."
    watch = Watch("coverage", fresh, missed, 1 - alpha)
    history = _history(watch, fresh).assign(evidence=np.nan, rings_at=np.nan)
    return Check(False, float(coverage), message + notes, None, (), history)
