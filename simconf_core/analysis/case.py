"""One case: a row that the analyst fills in, and its set at every α."""

import datetime
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.analysis.certificate import strict_json
from simconf_core.analysis.large_sets import large_sets, sampled_groups
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.arrays import Floats, thinned
from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import find_columns, is_duration, is_number, numbers
from simconf_core.guarantees.base import Alpha
from simconf_core.sets import LabelSets
from simconf_core.sets.base import RowSets
from simconf_core.state import State
from simconf_core.state.schema import needed_columns
from simconf_core.tables.reading import kind_of

ABOUT_A_CASE = "The guarantee is about new rows on average, and not about this one case."
_COMPARED_ROWS = 1000


def case_columns(state: State) -> list[str]:
    """Those that a set depends on."""
    setup = state.setup
    needed = needed_columns(setup, with_target=False)
    return [name for name in needed if name != state.plan.unit or name in setup.inputs]


def field_kind(state: State, name: str) -> str:
    """Text that the model reads as numbers is filled in as numbers."""
    is_numeric = state.schema.reading.columns[name].kind == "number"
    return "number" if is_numeric else kind_of(state.setup.frame[name])


def typical_row(state: State) -> pd.DataFrame:
    """The row nearest to the medians and the commonest values, or an empty one if none was saved.

    It is a real row, as the medians together may be a case that cannot occur.
    """
    rows, names = state.evaluation_rows, case_columns(state)
    if rows.empty:
        return rows[names].reindex([0])
    if state.setup.times is not None:  # Only the latest rows can be predicted today.
        times = state.setup.times[state.setup.positions(state.setup.evaluation_role)]
        rows = rows[times == times.max()]
        if origin := state.plan.origin:
            rows = rows[rows[origin] == rows[origin].max()]
    rows = rows[names].iloc[thinned(np.arange(len(rows)), _COMPARED_ROWS)]
    return rows.iloc[[np.argmin(sum(_oddness(rows[name]) for name in names))]]


def _oddness(column: pd.Series) -> Floats:
    """From 0 for the median or the commonest value to 1 for an extreme or a gap."""
    if is_number(column):
        ranks = pd.Series(numbers(column)).rank(pct=True)
        return (2 * (ranks - ranks.median()).abs()).fillna(1).to_numpy()
    codes = pd.factorize(column, use_na_sentinel=False)[0]
    counts = np.bincount(codes)
    return 1 - counts[codes] / counts.max()


def with_values(state: State, row: pd.DataFrame, values: Mapping[str, Any]) -> pd.DataFrame:
    """The row with these values in place of its own. Columns that no set reads are ignored."""
    names = find_columns(state.setup.frame, map(str, values), "this case")
    row = row.copy()
    for name, value in zip(names, values.values(), strict=True):
        if name not in row:
            continue
        if not pd.api.types.is_scalar(value):
            raise InputError(f"A case has one value of {name!r}; got {value!r}.")
        is_empty = pd.isna(value) or value == ""
        row[name] = row[name].mask([True]) if is_empty else [_typed(state, name, value)]
    return row


def _typed(state: State, name: str, value: Any) -> Any:
    """Typed text has a decimal point and the year first, however the table's file spelt them."""
    kind, column = field_kind(state, name), state.setup.frame[name]
    try:
        if kind == "number":
            if not math.isfinite(number := float(value)):
                raise ValueError
            return int(value) if str(value).isdigit() and number < 2**63 else number
        if kind == "date":
            moment = pd.to_datetime(value, format="ISO8601")
            return moment if moment.tz else moment.tz_localize(getattr(column.dtype, "tz", None))
        return pd.Timedelta(value) if is_duration(column) else str(value)
    except (TypeError, ValueError, OverflowError):
        examples = {"number": "a number, such as 1234.5", "date": "a date, such as 2025-01-31"}
        wanted = examples.get(kind, "a duration, such as '2 days'")
        raise InputError(f"{name!r} must be {wanted}; got {value!r}.") from None


@dataclass(frozen=True, eq=False)
class Case:
    """One scored row, at each of some α that ascend."""

    scored: ScoredRows
    alphas: Floats

    @cached_property
    def sets(self) -> RowSets:
        """The row's sets, once for each α."""
        return self.scored.sets.take(np.zeros(len(self.alphas), dtype=int))

    @cached_property
    def cutoffs(self) -> Floats:
        scored = self.scored
        return scored.state.guarantee.row_cutoffs(scored.aligned, scored.sets, self.alphas)[0]

    def drop_outs(self) -> dict[Any, float | None]:
        """The least α whose set lacks each label, or None if all hold it. The last to go leads."""
        if not isinstance(sets := self.sets, LabelSets):
            return {}
        stops = sets.inside(self.cutoffs).cumprod(axis=0).sum(axis=0)
        alphas = [*self.alphas.tolist(), None]
        return {sets.labels[at]: alphas[stops[at]] for at in np.lexsort((sets.table[0], -stops))}


def range_cautions(scored: ScoredRows) -> Iterator[str]:
    """One row cannot show a shift, but a slip of the keys can show in its numbers."""
    setup = scored.state.setup
    for name in setup.inputs:
        if setup.has_rows and is_number(known := setup.frame[name]) and name != setup.plan.time:
            low, high = known.min(), known.max()
            value = numbers(scored.aligned[name], words_as_empty=True)[0]
            if pd.notna(low) and (value < low or value > high):
                yield (
                    f"{quoted([name])} runs only from {low:.6g} to {high:.6g} in the table, so the "
                    f"result for {value:.6g} may be far off."
                )


def case_facts(scored: ScoredRows, cautions: list[str], alpha: Alpha) -> dict[str, Any]:
    state, largest = scored.state.at_alpha(alpha)
    case = Case(replace(scored, state=state), np.union1d(state.guarantee.stops, [largest]))
    (row,), (result,) = (
        own.to_dict("records") for own in (scored.rows, scored.frame(scored.columns(alpha, True)))
    )
    dropping = [{"label": label, "alpha": own} for label, own in case.drop_outs().items()]
    return strict_json(
        {
            "row": {name: _plain(value) for name, value in row.items()},
            "alpha": largest,
            **result,
            **({"drops_out": dropping} if dropping else {}),
            "large_sets": large_sets(state, sampled_groups(state), largest).to_dict("records"),
            "scope": ABOUT_A_CASE,
            "warnings": [*cautions, *range_cautions(scored)],
        }
    )


def _plain(value: Any) -> Any:
    if pd.isna(value):
        return None
    return str(value) if isinstance(value, datetime.date | datetime.timedelta) else value
