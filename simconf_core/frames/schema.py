"""Bring new rows into the form of the analysed table, and say where they differ from it.

A DataFrame has been typed by whatever read it, often from too few rows to tell. So each column
gets back the kind, the markers and the spellings that it had when the model was fitted.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames import doubts
from simconf_core.frames.columns import folded, numbers
from simconf_core.frames.differences import MOST_VALUES_KEPT, Differences, Tally
from simconf_core.frames.doubts import READ_ALIKE
from simconf_core.frames.labels import label_key
from simconf_core.frames.spellings import Vocabulary
from simconf_core.frames.units import respelt_units
from simconf_core.tables.evidence import MISSING, MISSING_AMONG_VALUES
from simconf_core.tables.options import Options
from simconf_core.tables.reader import read_cells
from simconf_core.tables.reading import (
    ColumnReading,
    Original,
    Reading,
    kind_of,
    originals,
    recorded,
)

# Of the words that may be values, those that pandas makes gaps of unless it is told not to.
DROPPED_BY_PANDAS = frozenset(
    ["NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "NaN", "nan", "-nan", "None"]
)


@dataclass(frozen=True, eq=False)
class Schema:
    """What the analysed table's columns were."""

    reading: Reading
    # For the columns of text or booleans that the analysis reads.
    vocabularies: Mapping[str, Vocabulary]
    # The columns that a model learnt from. It has no answer for a value that is new to it.
    features: Collection[str]
    # The target's columns, whose gaps are never filled by a guess.
    targets: tuple[str, ...] = ()
    # For the column of units, the keys of those in the table.
    unit_keys: Mapping[str, np.ndarray] = field(default_factory=dict)

    def align(self, rows: pd.DataFrame, names: Collection[str]) -> tuple[pd.DataFrame, Differences]:
        """The rows with those of the named columns that they have, as the table had them."""
        aligner, aligned = _Aligner(self, rows), rows.copy(deep=False)
        own_names = {folded(name): name for name in sorted(set(rows.columns) - set(names))}
        for name in names:
            own = name if name in rows.columns else own_names.get(folded(name))
            if own is not None and len(rows):
                column = rows[own]
                if (changed := aligner.column(name, column)) is not column:
                    aligned[own] = changed.array
        return aligned, aligner.found


class _Aligner:
    def __init__(self, schema: Schema, rows: pd.DataFrame) -> None:
        self.schema, self.found = schema, Differences(len(rows))
        self.read, self.originals = recorded(rows), originals(rows)
        # Markers that were given for these rows take the place of the table's.
        self.missing = () if self.read.missing else schema.reading.missing
        # A column that proves another convention shows that the file was saved in another way.
        proved = (
            (column.convention, schema.reading.column(name))
            for name, column in self.read.columns.items()
            if name in self.originals and not self.originals[name].ambiguous_cells
        )
        self.saved_alike = not any(
            own and like and like.convention not in (None, own) for own, like in proved
        )

    def column(self, name: str, column: pd.Series) -> pd.Series:
        like, original = self.schema.reading.columns[name], self.originals.get(column.name)
        column = self._without_markers(column)
        if like.kind in ("number", "date"):
            column = self._typed(column, like, original)
        elif name in self.schema.vocabularies:
            column = self._with_kept_markers(name, column, like, original)
            column = self._respelt(name, column, like)
        if name in self.schema.unit_keys:
            column = self._known_units(name, column)
        if name in self.schema.features:
            self._count_unseen(name, column, like)
        return column

    def _without_markers(self, column: pd.Series) -> pd.Series:
        if not self.missing or kind_of(column) not in ("number", "text"):
            return column
        as_numbers = Options(missing=self.missing).missing_numbers
        marked = column.isin(as_numbers if kind_of(column) == "number" else self.missing)
        return column.mask(marked) if marked.any() else column

    def _typed(
        self, column: pd.Series, like: ColumnReading, original: Original | None
    ) -> pd.Series:
        read = self.read.columns.get(column.name)
        if kind_of(column) == "text":
            try:
                typed = read_cells(column, like, self.missing)
            except InputError:
                return column  # Whatever needs its values says which cell it cannot read.
            read, cells = recorded(typed).columns[column.name], typed[column.name]
            if read.kind != like.kind and cells.notna().any():
                return cells if read.kind == "text" else column
            column = cells
        elif kind_of(column) != like.kind:
            return column
        elif read and original and original.ambiguous_cells and self.saved_alike:
            column = self._read_again(column, original.ambiguous_cells, read, like)
        elif like.kind == "number" and original is None:
            self.found.remarks += doubts.thousands_points(column, like)
        elif like.convention and original is None:
            self.found.remarks += doubts.swapped_days(column)
        if kind_of(column) == "number":
            self.found.remarks += doubts.percent_signs(
                column, like, bool(read and read.percentages)
            )
        if kind_of(column) == "date":
            self.found.remarks += doubts.time_zones(
                column, like, bool(column.dt.tz or (read and read.zoned))
            )
        return column

    def _read_again(
        self, column: pd.Series, cells: tuple[str, ...], read: ColumnReading, like: ColumnReading
    ) -> pd.Series:
        """The reader had to guess what 1.111 or 01.02.2024 means, and the table knows better."""
        text = pd.Series(cells, name=column.name, dtype="str")
        meant = read_cells(text, like, (), otherwise=read.convention).iloc[:, 0]
        guessed = read_cells(text, ColumnReading(like.kind), (), read.convention).iloc[:, 0]
        pairs = pd.DataFrame({"guessed": guessed, "meant": meant}).dropna().drop_duplicates()
        if (pairs["guessed"] == pairs["meant"]).all() or not column.dropna().isin(guessed).all():
            return column
        example = quoted(text[guessed != meant][:1])
        if not pairs["guessed"].is_unique:
            self.found.remarks.append(
                f"{column.name!r} has cells such as {example}, which mean something else in the "
                f"analysed table, so these sets may be wrong. {READ_ALIKE}"
            )
            return column
        self.found.remarks.append(
            f"Read cells such as {example} in {column.name!r} as in the analysed table."
        )
        return column.map(pairs.set_index("guessed")["meant"])

    def _with_kept_markers(
        self, name: str, column: pd.Series, like: ColumnReading, original: Original | None
    ) -> pd.Series:
        """Most readers make a gap of NA, which the table may have had as a value."""
        if not (like.kept_markers and (gaps := column.isna()).any()):
            return column
        if original is None:
            # An old file without rows knows neither its gaps nor the case of its values.
            spelt = str.casefold if like.empty_share is None else str
            dropped = set(map(spelt, DROPPED_BY_PANDAS))
            markers = [marker for marker in like.kept_markers if spelt(marker) in dropped]
            certain = like.empty_share == 0 and name not in self.schema.targets
        else:
            blanked = {marker.casefold() for marker in original.markers}
            markers = [marker for marker in like.kept_markers if marker.casefold() in blanked]
            certain = len(blanked) == 1
        if column.isin(markers).any():
            return column  # Whatever read the column kept them.
        if certain and len(markers) == 1:
            count = int(gaps.sum())
            self.found.matched[name].add(Tally(count, Counter({f"a gap as {markers[0]!r}": count})))
            return column.astype(object).mask(gaps, markers[0])
        if markers:
            self.found.remarks.append(
                f"The gaps in {name!r} may have been {quoted(markers)}, which is a value in the "
                f"analysed table. If so, those rows are misread. {READ_ALIKE}"
            )
        return column

    def _respelt(self, name: str, column: pd.Series, like: ColumnReading) -> pd.Series:
        vocabulary = self.schema.vocabularies[name]
        if kind_of(column) == like.kind and vocabulary.has_all(column):
            return column
        codes, distinct = pd.factorize(column)
        known = vocabulary.has(distinct.astype("str").tolist())
        if like.kind == "text" and kind_of(column) == "number":
            self._check_rivals(name, distinct, vocabulary)
        counts = np.bincount(codes[codes >= 0])
        gap_markers = MISSING | MISSING_AMONG_VALUES if like.kind == "boolean" else MISSING
        spelt, matched = distinct.astype("str").to_numpy(dtype=object, copy=True), Counter[str]()
        for at in np.flatnonzero(~known):
            if (same := vocabulary.same_label(distinct[at])) is not None:
                spelt[at] = same
            elif spelt[at].strip() in gap_markers:
                spelt[at] = None
            elif (same := vocabulary.same_meaning(distinct[at])) is not None:
                matched[f"{quoted([spelt[at]])} as {quoted([same])}"] += counts[at]
                spelt[at] = same
        texts = pd.Series(
            np.array([*spelt, None], dtype=object)[codes], column.index, "str", column.name
        )
        if like.kind == "boolean":
            truths = texts.str.lower().map({"true": True, "false": False})
            return truths.astype("boolean") if truths.count() == texts.count() else texts
        if matched:
            self.found.matched[name].add(Tally(matched.total(), matched))
        return texts

    def _check_rivals(self, name: str, values: pd.Index, vocabulary: Vocabulary) -> None:
        if rivals := next(filter(None, map(vocabulary.rivals, values)), None):
            self.found.remarks.append(
                f"{name!r} came as numbers, which cannot tell {quoted(rivals)} apart as the "
                f"analysed table did, so these sets may be wrong. {READ_ALIKE}"
            )

    def _known_units(self, name: str, column: pd.Series) -> pd.Series:
        if not (spellings := respelt_units(column, self.schema.unit_keys[name])):
            return column
        counts = column[column.isin(list(spellings))].value_counts()
        named = {f"{quoted([own])} as {quoted([spellings[own]])}": n for own, n in counts.items()}
        self.found.matched[name].add(Tally(int(counts.sum()), Counter(named)))
        return column.map(lambda own: spellings.get(own, own), na_action="ignore").astype("str")

    def _count_unseen(self, name: str, column: pd.Series, like: ColumnReading) -> None:
        if empty := int(column.array.isna().sum()):
            self.found.empty[name] += empty
            self.found.usual_empty_share[name] = like.empty_share
        vocabulary = self.schema.vocabularies.get(name)
        if vocabulary is None or kind_of(column) not in ("text", "boolean"):
            return
        if like.kind == "number":  # The model takes a word among numbers for a gap.
            column = column[np.isnan(numbers(column, words_as_empty=True))]
        elif not vocabulary.repeats or vocabulary.has_all(column):
            return
        counts = column.value_counts()
        counts = counts[~vocabulary.has(counts.index.tolist())]
        new = [bool(label_key(v)) and vocabulary.same_label(v) is None for v in counts.index]
        if len(counts := counts[new]):
            named = {quoted([value]): n for value, n in counts[:MOST_VALUES_KEPT].items()}
            self.found.unseen[name].add(Tally(int(counts.sum()), Counter(named)))
