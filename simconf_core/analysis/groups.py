"""Coverage group by group: certified where the plan has groups, and estimated for any column."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, betaincinv

from simconf_core.arrays import Bools, Ints
from simconf_core.frames.columns import is_date, is_number
from simconf_core.frames.labels import find_labels, label_text

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
MOST_VALUES = 12
LEAST_GAP = 0.05
# The chance that any group is called short when none is.
FALSE_ALARM = 0.01


def covered(analysis: Analysis, alpha: float) -> Bools:
    return analysis.shown_scores <= analysis.rule.cutoffs_at(alpha)[analysis.shown_groups]


def certified_groups(analysis: Analysis, alpha: float) -> pd.DataFrame:
    rule: Any = analysis.rule
    thresholds = rule.thresholds_at(alpha)
    lower, upper = rule.coverage(thresholds[:, None])
    count, tested = len(rule.groups), analysis.has_test_rows
    rows = np.bincount(analysis.shown_groups, minlength=count) * tested
    weights = analysis.setup.shown_weights
    hits, totals = (
        np.bincount(analysis.shown_groups, own, minlength=count)
        for own in (weights * covered(analysis, alpha), weights)
    )
    return pd.DataFrame(
        {
            "group": pd.Series(rule.groups.values, dtype=object),
            "n": rule.sizes,
            "rank": [c.band.rank(alpha) if c else 1 for c in rule.calibrations],
            "threshold": thresholds[:-1],
            "cutoff": rule.cutoffs_at(alpha)[:-1],
            "coverage_lower": lower[:, 0],
            "coverage_upper": upper[:, 0],
            "test_rows": rows,
            "test_coverage": hits / np.where(rows > 0, totals, np.nan),
        }
    )


def unequal_units(analysis: Analysis) -> Iterator[str]:
    if analysis.plan.unit is None or not analysis.has_test_rows:
        return
    curve, noun = analysis.curve(), analysis.setup.draw
    gaps = (curve["test_coverage"] - curve["test_coverage_by_row"]).to_numpy()
    usual = int(np.searchsorted(curve["alpha"], 0.1).clip(max=len(curve) - 1))
    point = curve.iloc[usual if gaps[usual] > LEAST_GAP else gaps.argmax()]
    if gaps.max() > LEAST_GAP:
        yield (
            f"The {noun}s with many rows are covered less. At α = {point['alpha']:g}, the test "
            f"coverage is {point['test_coverage']:.0%} for a row of a new {noun}, which is what is "
            f"certified, but only {point['test_coverage_by_row']:.0%} of all rows."
        )


def coverage_by(analysis: Analysis, column: str, alpha: float) -> pd.DataFrame:
    """Test coverage for each value of a column, with an exact 95% interval. The least is first."""
    classes = column == analysis.plan.target and analysis.setup.task.has_classes
    shown = analysis.setup.positions(analysis.setup.shown_role)
    drawn = np.searchsorted(shown, analysis.setup.independent(shown))
    values, held = analysis.shown_rows[column].iloc[drawn], covered(analysis, alpha)[drawn]
    return coverage_table(values, held, alpha, classes)


def coverage_table(column: pd.Series, held: Bools, alpha: float, classes: bool) -> pd.DataFrame:
    codes, names = _binned(column, keep_all=classes)
    rows = np.bincount(codes, minlength=len(names))
    hits = np.bincount(codes, held, minlength=len(names))[rows > 0]
    names, rows = [name for name, n in zip(names, rows, strict=True) if n], rows[rows > 0]
    table = pd.DataFrame(
        {
            "group": names,
            "rows": rows,
            "coverage": hits / rows,
            "low": np.where(hits > 0, betaincinv(hits, rows - hits + 1, 0.025), 0),
            "high": np.where(hits < rows, betaincinv(hits + 1, rows - hits, 0.975), 1),
            "short": bdtr(hits, rows, 1 - alpha) < FALSE_ALARM / len(rows),
        }
    )
    return table.sort_values(["short", "coverage"], ascending=[False, True], ignore_index=True)


def _binned(column: pd.Series, keep_all: bool) -> tuple[Ints, list[str]]:
    many = not keep_all and column.nunique() > MOST_VALUES
    if many and (is_number(column) or is_date(column)):
        fifth = np.ceil(
            column.rank(pct=True, method="min").to_numpy(float, na_value=1.2) * 5 - 1e-9
        )
        codes = np.maximum(fifth.astype(int) - 1, 0)
        spans = (column[codes == at] for at in range(5))
        return codes, [*(f"{_edge(s.min())} to {_edge(s.max())}" for s in spans), "(empty)"]
    labels = find_labels(column, keep_empty=True)[0]
    codes, names = labels.codes(column), [label_text(value) for value in labels.values]
    if not many:
        return codes, names
    common = np.argsort(-np.bincount(codes), kind="stable")[:MOST_VALUES]
    return np.where(np.isin(codes, common), codes, len(names)), [*names, "(all others)"]


def _edge(value: object) -> str:
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    return "" if pd.isna(value) else f"{value:.4g}"
