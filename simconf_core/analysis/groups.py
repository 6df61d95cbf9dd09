"""Coverage for each value of any column, as estimated on the test rows."""

import numpy as np
import pandas as pd
from scipy.special import bdtr, betaincinv

from simconf_core.arrays import Bools, Ints
from simconf_core.frames.columns import is_date, is_number
from simconf_core.frames.labels import find_labels, label_text
from simconf_core.state import State

MOST_VALUES = 12
# The chance that any group is called short when none is.
FALSE_ALARM = 0.01


def coverage_by(state: State, column: str, alpha: float) -> pd.DataFrame:
    """Test coverage for each value of a column, with an exact 95% interval. The least is first."""
    setup = state.setup
    positions = setup.positions(setup.evaluation_role)
    drawn = np.searchsorted(positions, setup.independent(positions))
    values, held = state.evaluation_rows[column].iloc[drawn], state.guarantee.covered(alpha)[drawn]
    return coverage_table(values, held, alpha, column == setup.plan.target and bool(setup.labels))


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
