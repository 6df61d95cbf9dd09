"""The table of rows: which of them a query picks, in what order, and one page of them as text."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from simconf_core import wording
from simconf_core.analysis.groups import grouping
from simconf_core.analysis.review import UNKNOWN, Review
from simconf_core.analysis.scored_rows import ScoredRows
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import counted
from simconf_core.frames.columns import is_date, is_duration, is_number, numbers
from simconf_core.guarantees.groups import Groups
from simconf_core.plan import PREDICTION
from simconf_core.sets import Intervals, LabelSets, SeveralLabelSets
from simconf_core.views.interval_words import words_of
from simconf_core.views.pictures.rows import cell_text, id_column, main_columns
from simconf_core.views.set_cells import set_cells, set_title

PAGE_ROWS = 10
MOST_COLUMNS = 60
MOST_GROUPS = 2000
ALL = "All rows"


@dataclass(frozen=True)
class Query:
    """What the visitor asked for. Whatever does not fit the rows on screen is ignored."""

    show: str = ALL
    column: str = ""
    group: str = ""
    search: str = ""
    # The key of a heading.
    sort: str = ""
    descending: bool = False


@dataclass(frozen=True)
class Heading:
    key: str
    title: str
    # For the rows at some positions.
    cells: Callable[[Ints], list[Any]]
    # For all rows, what they are sorted by. NaN comes last.
    values: Callable[[], np.ndarray]


@dataclass(frozen=True, eq=False)
class Rows:
    """Scored rows, with what it takes to search and sort them. None of it depends on α."""

    scored: ScoredRows
    _distinct: dict[str, tuple[Ints, pd.Series]] = field(default_factory=dict)
    _ranks: dict[str, Floats] = field(default_factory=dict)
    _groups: dict[str, tuple[Groups, Ints]] = field(default_factory=dict)

    @cached_property
    def numbering(self) -> Ints:
        """Each row's number in its file."""
        role, setup = self.scored.role, self.scored.state.setup
        return 1 + (np.arange(len(self.scored.rows)) if role is None else setup.positions(role))

    @cached_property
    def columns(self) -> tuple[list[str], list[str]]:
        """Those that tell a row apart, which stand before its set, and those that stand after."""
        state, frame = self.scored.state, self.scored.rows
        plan, name = state.plan, id_column(state)
        first = _present(frame, name, plan.unit, plan.series, plan.time)
        main = main_columns(state, name) if len(state.evaluation) else []
        # Several labels are listed together beside the set, so their own columns can come last.
        target = plan.target if isinstance(plan.target, str) else None
        rest = [own for own in _present(frame, target, *main, *frame) if own not in first]
        return first, rest[:MOST_COLUMNS]

    @cached_property
    def group_columns(self) -> list[str]:
        state, frame = self.scored.state, self.scored.aligned
        plan, known = state.plan, state.groupings.columns if state.setup.has_rows else []
        many = _present(frame, plan.unit, plan.series, plan.horizon)
        listed = (name for name in many if frame[name].nunique() <= MOST_GROUPS)
        classes = str(plan.target) if state.setup.labels else None
        by_prediction = (
            [PREDICTION] if state.setup.task.predicts_one and state.has_test_rows else []
        )
        return [*_present(frame, classes, plan.by, *listed, *known), *by_prediction]

    def groups(self, column: str) -> tuple[Groups, Ints]:
        if column not in self._groups:
            scored = self.scored
            self._groups[column] = grouping(scored.state, column, scored.aligned, scored.sets)[:2]
        return self._groups[column]

    def distinct(self, name: str) -> tuple[Ints, pd.Series]:
        """Each row's code, with −1 for a gap, and the codes' texts in lower case."""
        if name not in self._distinct:
            codes, values = pd.factorize(self.scored.rows[name])
            self._distinct[name] = codes, pd.Series(values).astype("str").str.lower()
        return self._distinct[name]

    def matching(self, words: str) -> Bools:
        """The rows in which some text or date holds the words, or some number is them."""
        frame, words = self.scored.rows, words.strip().lower()
        number = pd.to_numeric(words, errors="coerce")
        found = np.zeros(len(frame), dtype=bool)
        for name in frame:
            if not is_number(frame[name]):
                codes, texts = self.distinct(name)
                found |= np.append(texts.str.contains(words, regex=False), False)[codes]
            elif not np.isnan(number):
                found |= (frame[name] == number).to_numpy(dtype=bool, na_value=False)
        return found

    def heading(self, name: str) -> Heading:
        column = self.scored.rows[name]

        def values() -> Floats:
            if is_number(column) or is_duration(column):
                return numbers(column)
            if is_date(column):
                return numbers(column - column.min())
            if name not in self._ranks:
                texts = column.astype("str").str.lower()
                self._ranks[name] = texts.rank(method="dense").to_numpy(float, na_value=np.nan)
            return self._ranks[name]

        return Heading(f"own {name}", name, lambda at: _texts(column.iloc[at].tolist()), values)


@dataclass(frozen=True, eq=False)
class RowsTable:
    rows: Rows
    review: Review

    @cached_property
    def filters(self) -> dict[str, Bools]:
        review, sets = self.review, self.rows.scored.sets
        found = {ALL: np.ones(len(sets), dtype=bool)}
        if self._is_judged:
            names = review.scored.state.guarantee.OUTCOMES
            found |= {name.lstrip("✓✗ "): review.outcomes == at for at, name in enumerate(names)}
        return found | ({sets.UNCERTAIN: review.uncertain} if sets.UNCERTAIN else {})

    @cached_property
    def _is_judged(self) -> bool:
        has_target = self.review.scored.state.setup.task.has_target
        return has_target and bool((self.review.outcomes != UNKNOWN).any())

    @cached_property
    def headings(self) -> list[Heading]:
        rows, (before, after) = self.rows, self.rows.columns
        number = Heading(
            "row", "Row", lambda at: [f"{n:,}" for n in rows.numbering[at]], lambda: rows.numbering
        )
        return [
            *map(rows.heading, before),
            *([] if before else [number]),
            *self._results(),
            *map(rows.heading, after),
        ]

    def _results(self) -> list[Heading]:
        review, sets, cutoffs = self.review, self.rows.scored.sets, self.review.cutoffs

        def computed(title: str, values: Callable[[], Floats]) -> Heading:
            return Heading(title, title, lambda at: list(map(wording.number, values()[at])), values)

        def cells(at: Ints) -> list[Any]:
            return set_cells(sets.take(at), cutoffs[at])

        def outcomes(at: Ints) -> list[str]:
            names = (*review.scored.state.guarantee.OUTCOMES, "")
            return [names[own] for own in review.outcomes[at]]

        if isinstance(sets, Intervals):
            found = [Heading("set", set_title(sets), cells, lambda: sets.centre)]
            if size := words_of(sets).size:
                found.append(computed(size.capitalize(), lambda: self._sizes))
        elif isinstance(sets, LabelSets):
            found = [Heading("set", set_title(sets), cells, lambda: self._sizes)]
        else:  # Their score does not depend on the truth.
            scores = sets.scores(np.zeros(len(sets)))
            title = "Score" if review.scored.state.guarantee.GIVES_SETS else "Probability"
            found = [Heading("set", set_title(sets), cells, lambda: scores)]
            found += [computed(title, lambda: scores)] if (scores >= 0).any() else []
        if self._is_judged:
            known = np.where(review.outcomes == UNKNOWN, np.nan, review.outcomes)
            found += [self._true_labels(sets)] if isinstance(sets, SeveralLabelSets) else []
            found.append(Heading("outcome", "Outcome", outcomes, lambda: known))
        return found

    def _true_labels(self, sets: SeveralLabelSets) -> Heading:
        is_true, names = np.asarray(self.review.truth) > 0, np.array(sets.labels, dtype=object)

        def cells(at: Ints) -> list[str]:
            return [cell_text(", ".join(names[own]), 80) for own in is_true[at]]

        return Heading("truth", "True labels", cells, lambda: is_true.sum(axis=1))

    @cached_property
    def _sizes(self) -> Floats:
        return self.rows.scored.sets.sizes_at(self.review.cutoffs)

    def picked(self, query: Query) -> Ints:
        """The positions of the rows that the query shows, in its order."""
        kept = self.filters.get(query.show, self.filters[ALL])
        if query.group in (names := self._group_names(query)):
            kept = kept & (self.rows.groups(query.column)[1] == names.index(query.group))
        if query.search.strip():
            kept = kept & self.rows.matching(query.search)
        positions = np.flatnonzero(kept)
        if heading := next((own for own in self.headings if own.key == query.sort), None):
            values = heading.values()[positions]
            return positions[np.argsort(-values if query.descending else values, kind="stable")]
        return positions

    def _group_names(self, query: Query) -> list[str]:
        is_offered = query.column in self.rows.group_columns
        return self.rows.groups(query.column)[0].names if is_offered else []

    def page(self, query: Query, picked: Ints, number: int) -> dict[str, Any]:
        """As the component takes it. Pages count from 0."""
        last = max(len(picked) - 1, 0) // PAGE_ROWS
        number = min(max(number, 0), last)
        start = number * PAGE_ROWS
        shown = picked[start : start + PAGE_ROWS]
        cells = zip(*(own.cells(shown) for own in self.headings), strict=True) if len(shown) else ()
        span = f"{start + 1:,} to {start + len(shown):,} of {counted(len(picked), 'row')}"
        return {
            "shows": [(name, f"{name} ({own.sum():,})") for name, own in self.filters.items()],
            "columns": self.rows.group_columns,
            "groups": self._group_names(query),
            "headings": [(own.key, own.title) for own in self.headings],
            "rows": list(cells),
            "positions": shown.tolist(),
            "missed": self.review.missed[shown].tolist(),
            "page": number,
            "last": last,
            "span": span if len(picked) else "No row fits.",
        }


def _present(frame: pd.DataFrame, *names: str | None) -> list[str]:
    return [name for name in dict.fromkeys(names) if name is not None and name in frame]


def _texts(values: list[Any]) -> list[str]:
    return list(map(cell_text, values))
