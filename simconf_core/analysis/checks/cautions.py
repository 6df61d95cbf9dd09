"""What an analyst should be told about the calibration, an α, or some new rows."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc, kolmogorov

from simconf_core.arrays import Floats
from simconf_core.errors import counted, quoted
from simconf_core.frames.columns import folded, holds_numbers, is_date, numbers, select
from simconf_core.frames.labels import find_labels
from simconf_core.frames.units import one_row_each, unit_keys
from simconf_core.frames.weights import draw_by_weight
from simconf_core.guarantees.groups import Groups
from simconf_core.planning.setup import Setup, without_prediction
from simconf_core.planning.split import Role
from simconf_core.predictions.probabilities import matrix
from simconf_core.sets.base import RowSets

SHIFT_SIGNIFICANCE = 1e-3
LEAST_SHIFT = 0.15
MOST_ROWS = 2000
MOST_COLUMNS = 100
FEWEST_PERCENTAGES = 10
UNLABELLED_ROWS = "rows with an empty target"


def new_row_cautions(setup: Setup, rows: pd.DataFrame, sets: RowSets) -> Iterator[str]:
    effect, groups = without_prediction(setup.plan), setup.groups
    if unpredicted := int(sets.without_prediction.sum()):
        yield f"No usable prediction in {counted(unpredicted, 'row')}. {effect}"
    if setup.supplied and setup.supplied.scale == 100:
        values = matrix(select(rows, setup.supplied.numeric_columns, "the sets"))
        if np.isfinite(values).sum() >= FEWEST_PERCENTAGES and not (values > 1).any():
            yield (
                "The analysed predictions were percentages, and none of these is above 1. If they "
                "are fractions, multiply them by 100, or the guarantee does not hold."
            )
    if (unit := _column(rows, setup.plan.unit)) is not None:
        seen = np.append(setup.unit_keys["train"], setup.unit_keys["calibration"])
        if old := int(np.isin(unit_keys(unit), seen).sum()):
            yield (
                f"In {counted(old, 'row')}, the {setup.noun} also trained or calibrated. The "
                f"certificate is about new {setup.noun}s, and says nothing of those rows."
            )
    if groups.column and groups.table_column and not groups.per_label:
        unseen = ~groups.known(groups.codes(rows))
        if unseen.any():
            names = select(rows, [groups.column], "the groups")[groups.column][unseen]
            listed = quoted(names.astype("str").fillna("(empty)").unique())
            yield (
                f"Calibration never saw the group {listed}, "
                f"in {counted(int(unseen.sum()), 'row')}. {effect}"
            )


def _tally(rows: pd.DataFrame, name: str, unknown: np.ndarray) -> str:
    """'Z' (3), 'Y' (1), for a message."""
    column = select(rows, [name], "a message")[name][unknown]
    counts = column.astype("str").fillna("(empty)").value_counts()
    others = " and others" if len(counts) > 5 else ""
    return ", ".join(f"{quoted([value])} ({n:,})" for value, n in counts[:5].items()) + others


def unknown_groups(groups: Groups, rows: pd.DataFrame) -> str:
    """A sentence to append to another, or nothing."""
    by = groups.table_column
    if not by or groups.per_label or not (unknown := ~groups.known(groups.codes(rows))).any():
        return ""
    return f" Calibration never saw {_tally(rows, by, unknown)} in {by!r}."


def unknown_classes(setup: Setup, rows: pd.DataFrame, truth: np.ndarray) -> Iterator[str]:
    if setup.labels and (strange := truth == len(setup.labels)).any():
        yield (
            f"The classes are {quoted(setup.labels.values)}, but {setup.plan.target!r} has "
            f"another in {counted(int(strange.sum()), 'row')}: "
            f"{_tally(rows, str(setup.plan.target), strange)}."
        )


def shift_cautions(setup: Setup, rows: pd.DataFrame, which: str = "new rows") -> Iterator[str]:
    if setup.plan.time:  # Later rows are expected to differ.
        return
    unit, weights = _column(rows, setup.plan.unit), row_weights(setup, rows)
    if setup.plan.unit and unit is None:
        return  # A few units would pass for a shift, and there is no telling how many.
    units = None if unit is None else unit_keys(unit)
    if weights is not None:
        rows = rows.iloc[draw_by_weight(weights, units, 1.0)]
    elif units is not None:
        rows = rows.iloc[one_row_each(units, 0)]
    if shifted := shifted_columns(setup, setup.inputs, rows):
        yield (
            f"The {which} differ from the calibration rows in {quoted(shifted)}. The guarantee "
            "is for rows like those, and may not hold for these."
        )


def shifted_columns(setup: Setup, names: Sequence[str], rows: pd.DataFrame) -> list[str]:
    old, names = _sample(_rows_to_expect(setup)), names[:MOST_COLUMNS]
    if min(len(old), len(rows)) < 30:
        return []
    new, level = select(_sample(rows), names, "the sets"), SHIFT_SIGNIFICANCE / len(names)
    return [name for name in names if _differs(old[name], new[name], level)]


def _rows_to_expect(setup: Setup) -> pd.DataFrame:
    """The calibration rows, with one class thinned to the plan's prevalence if it has one."""
    positions, share = setup.positions(Role.CALIBRATION), setup.plan.prevalence
    if share is not None and len(positions):
        positive = setup.truths[positions] == setup.labels.code(setup.plan.positive)
        most = min(positive.sum() / share, (~positive).sum() / (1 - share))
        random, parts = np.random.default_rng(0), ((positive, share), (~positive, 1 - share))
        kept = [random.permutation(positions[own])[: round(most * part)] for own, part in parts]
        positions = np.concatenate(kept)
    return setup.frame.iloc[positions]


def row_weights(setup: Setup, rows: pd.DataFrame) -> Floats | None:
    """In shares of the cap, if new rows have the plan's weights. A bad cell counts as 0."""
    if not setup.weighting or (column := _column(rows, setup.plan.weight)) is None:
        return None
    weights = numbers(column, words_as_empty=True) / setup.weighting.cap
    return np.nan_to_num(weights, posinf=0).clip(0)


def _column(rows: pd.DataFrame, name: str | None) -> pd.Series | None:
    """A column that new rows need not have."""
    found = [own for own in rows if folded(own) == folded(name)] if name else []
    return rows[found[0]] if found else None


def _sample(rows: pd.DataFrame) -> pd.DataFrame:
    return rows if len(rows) <= MOST_ROWS else rows.sample(MOST_ROWS, random_state=0)


def _differs(old: pd.Series, new: pd.Series, level: float) -> bool:
    if is_date(old) and is_date(new):
        old, new = (
            pd.to_datetime(c, utc=True).dropna().dt.as_unit("s").astype("int64") for c in (old, new)
        )
    if all(holds_numbers(column) or column.dtype.kind == "b" for column in (old, new)):
        # Empty cells sort last, so a change in their share shows too.
        first, second = np.sort(numbers(old)), np.sort(numbers(new))
        pooled = np.concatenate([first, second])
        if not len(first) or not len(second):
            return False
        below = [
            np.searchsorted(part, pooled, side="right") / len(part) for part in (first, second)
        ]
        gap = np.abs(below[0] - below[1]).max()
        weight = np.sqrt(len(first) * len(second) / len(pooled))
        return bool(gap > LEAST_SHIFT and kolmogorov(weight * gap) < level)
    labels = find_labels(pd.concat([old.astype("str"), new.astype("str")]), keep_empty=True)[0]
    counts = np.array(
        [np.bincount(labels.codes(c.astype("str")), minlength=len(labels)) for c in (old, new)]
    )
    common = counts.sum(axis=0) * counts.sum(axis=1).min() / counts.sum() >= 5
    counts = np.column_stack([counts[:, common], counts[:, ~common].sum(axis=1)])
    counts = counts[:, counts.any(axis=0)]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    gap = np.abs(counts[0] / len(old) - counts[1] / len(new)).sum() / 2
    statistic = ((counts - expected) ** 2 / expected).sum()
    return bool(gap > LEAST_SHIFT and chdtrc(counts.shape[1] - 1, statistic) < level)
