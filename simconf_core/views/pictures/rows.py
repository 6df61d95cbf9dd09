"""A few rows that can be recognised: by their ID, and by the columns that matter most."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints, thinned
from simconf_core.frames.columns import is_date, is_number
from simconf_core.frames.guesses import looks_like_id
from simconf_core.state import State
from simconf_core.views.pictures.stops import runs

MAIN_COLUMNS = 3
MOST_COLUMNS = 100
_JUDGED_ROWS = 1000
_BINS = 5


def spread_out(values: Floats, shares: Iterable[float]) -> Ints:
    order = np.argsort(values, kind="stable")
    return order[np.unique([int(share * (len(order) - 1)) for share in shares])]


def sample(rows: int, most: int) -> Ints:
    """At random, as even steps could fall in with a pattern in the table."""
    return np.sort(np.random.default_rng(0).choice(rows, min(rows, most), replace=False))


def held(state: State, cutoffs: Floats, chosen: Ints) -> Bools:
    """Row × stop: whether the set holds the truth. `cutoffs` is group × stop."""
    return state.evaluation.scores[chosen, None] <= cutoffs[state.evaluation.groups[chosen]]


def verdicts(holds: Bools, yes: str = "✓ held", no: str = "✗ missed") -> list[dict[str, Any]]:
    return [{"kind": "verdict", "runs": runs(own), "yes": yes, "no": no} for own in holds]


def rows_panel(
    state: State, title: str, chosen: Ints, columns: list[tuple[str, str, Iterable[Any]]]
) -> dict[str, Any]:
    """`chosen` are among the shown rows. Each column is a heading, a CSS width and its cells."""
    widths = {"Row": "7%"}
    known = [(name, widths.get(name, "12%"), own) for name, own in _known_by(state, chosen)]
    headings, sizes, cells = zip(*known, *columns, strict=True)
    listed = list(map(list, zip(*cells, strict=True)))
    panel = {"kind": "table", "title": title, "headings": headings, "widths": sizes, "rows": listed}
    return panel | {"sample": True}


def tips(state: State, chosen: Ints, more: dict[str, Iterable[str]]) -> dict[str, Any]:
    """For a picture of these rows: the lines of each one's tooltip, and its position."""
    columns = [*_known_by(state, chosen), *more.items()]
    lines = [[f"{name}: {text}" for text in texts] for name, texts in columns]
    return {"tips": list(zip(*lines, strict=True)), "positions": chosen.tolist()}


def _known_by(state: State, chosen: Ints) -> list[tuple[str, Iterable[str]]]:
    """The rows' ID or number, and their main columns."""
    rows, name = state.evaluation_rows.iloc[chosen], id_column(state)
    positions = state.setup.positions(state.setup.evaluation_role)[chosen]
    first = (
        (name, map(cell_text, rows[name])) if name else ("Row", (f"{at + 1:,}" for at in positions))
    )
    return [first, *((own, map(cell_text, rows[own])) for own in main_columns(state, name))]


def cell_text(value: Any, most: int = 40) -> str:
    if pd.isna(value):
        return "(empty)"
    if isinstance(value, float | np.floating):
        return f"{value:.0f}" if 1000 <= abs(float(value)) < 1e16 else f"{value:.4g}"
    text = str(value).removesuffix(" 00:00:00")
    return text if len(text) <= most else text[: most - 1] + "…"


def id_column(state: State) -> str | None:
    setup = state.setup
    top, used = setup.frame.iloc[:_JUDGED_ROWS], set(setup.measured)
    others = [name for name in top if name not in used][:MOST_COLUMNS]
    return next((name for name in others if looks_like_id(top[name], np.arange(len(top)))), None)


def main_columns(state: State, besides: str | None) -> list[str]:
    """The features that say most about the target. Supplied predictions come last."""
    setup = state.setup
    skipped = {setup.plan.split, besides, *setup.measured}
    names = setup.features or [name for name in setup.frame if name not in skipped]
    judged = sample(len(state.evaluation), _JUDGED_ROWS)
    rows = state.evaluation_rows.iloc[judged]
    outcome = state.evaluation.truth if setup.task.has_target else state.evaluation.scores
    truth = _binned(pd.Series(setup.task.summary(outcome[judged])))
    tried = [names[at] for at in thinned(np.arange(len(names)), MOST_COLUMNS)]
    tried.sort(key=lambda name: -_dependence(_binned(rows[name]), truth))
    return tried[:MAIN_COLUMNS] or list(setup.inputs if len(setup.inputs) <= MAIN_COLUMNS else ())


def _binned(column: pd.Series) -> Ints:
    if (is_number(column) or is_date(column)) and column.nunique() > 4 * _BINS:
        column = np.ceil(column.rank(pct=True) * _BINS)
    return pd.factorize(column, use_na_sentinel=False)[0]


def _dependence(first: Ints, second: Ints) -> float:
    """Pearson's χ², less what chance alone would give."""
    counts = np.zeros((first.max() + 1, second.max() + 1))
    np.add.at(counts, (first, second), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(first)
    return float(((counts - expected) ** 2 / expected).sum() - np.prod(np.array(counts.shape) - 1))
