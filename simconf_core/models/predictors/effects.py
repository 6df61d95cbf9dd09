"""What was learnt of columns from the target, kept as arrays. `search/encoding.py` fits it.

Each effect turns a column, or many, into a few numbers: one for a number or for two classes, and
otherwise one for each class.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from simconf_core.arrays import Floats, Ints
from simconf_core.frames.labels import Labels
from simconf_core.frames.words import word_counts
from simconf_core.models.predictors.checks import require, require_indices, require_shape
from simconf_core.models.predictors.encoder import Encoder


@dataclass(frozen=True, eq=False)
class ValueEffects:
    """How the target differs at each value of a column. A new value has no effect."""

    # The column's place among the features.
    feature: int
    keys: tuple[str, ...]
    weights: Floats

    def __call__(self, column: pd.Series) -> Floats:
        return self._padded[self._labels.codes(column)]

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.keys)

    @cached_property
    def _padded(self) -> Floats:
        return np.pad(self.weights, ((0, 1), (0, 0)))

    def check(self, features: int) -> None:
        require(0 <= self.feature < features, "it has other features")
        require_shape(self.weights, len(self.keys), None)


@dataclass(frozen=True, eq=False)
class WordEffects:
    """The sum of a weight for each word of a text."""

    feature: int
    words: tuple[str, ...]
    weights: Floats
    # Whether a long text counts for no more than a short one.
    normalised: bool

    def __call__(self, column: pd.Series) -> Floats:
        counts = counts_of(self._places, *word_counts(column))
        return (normalised(counts) if self.normalised else counts) @ self.weights

    @cached_property
    def _places(self) -> dict[str, int]:
        return {word: at for at, word in enumerate(self.words)}

    def check(self, features: int) -> None:
        require(0 <= self.feature < features, "it has other features")
        require(len(self._places) == len(self.words), "a word is there twice")
        require_shape(self.weights, len(self.words), None)


def counts_of(places: dict[str, int], words: list[str], counts: csr_array) -> csr_array:
    """The counts of the words that have a place, in the order of the places."""
    known = np.array([places.get(word, -1) for word in words], int)
    found = np.flatnonzero(known >= 0)
    chosen = csr_array((np.ones(len(found)), (found, known[found])), (len(words), len(places)))
    # Sorted, so that a row's sum is taken in one order in any batch.
    return (counts @ chosen).sorted_indices()


def normalised(counts: csr_array) -> csr_array:
    """The square root of each word's share of its row, so that every row has a length of 1."""
    totals = counts.sum(axis=1).repeat(np.diff(counts.indptr))
    return csr_array((np.sqrt(counts.data / totals), counts.indices, counts.indptr), counts.shape)


@dataclass(frozen=True, eq=False)
class LearntEncoder(Encoder):
    """The plain encoding's columns that are of use, a summary of all of them, and the effects."""

    kept: Ints
    # The weights of the plain encoding's columns in the summary, which only a wide table has.
    summary: Floats | None
    effects: tuple[ValueEffects | WordEffects, ...]

    def __call__(self, inputs: pd.DataFrame) -> Floats:
        blocks = [self._kept_columns(inputs)] if self.summary is None else self._summarised(inputs)
        blocks += [effect(inputs.iloc[:, effect.feature]) for effect in self.effects]
        return np.hstack(blocks, dtype=float)

    def _kept_columns(self, inputs: pd.DataFrame) -> Floats:
        """Only the features that they come from are read."""
        blocks = [self.columns[at](inputs.iloc[:, at])[:, own] for at, own in self._sources.items()]
        return np.hstack(blocks, dtype=float)

    def _summarised(self, inputs: pd.DataFrame) -> list[Floats]:
        assert self.summary is not None
        plain = np.ascontiguousarray(super().__call__(inputs))
        sums = [(plain * weights).sum(axis=1, keepdims=True) for weights in self.summary.T]
        return [plain[:, self.kept], *sums]

    @cached_property
    def _sources(self) -> dict[int, Ints]:
        """For each feature with a column that is kept, which of its columns those are."""
        starts, features = np.cumsum([0, *self.widths]), self.features_of(self.kept)
        return {at: self.kept[features == at] - starts[at] for at in np.unique(features).tolist()}

    @property
    def width(self) -> int:
        summaries = 0 if self.summary is None else self.summary.shape[1]
        return len(self.kept) + summaries + sum(own.weights.shape[1] for own in self.effects)

    @property
    def dropped(self) -> set[int]:
        used = {*self._sources, *(own.feature for own in self.effects)}
        return set(range(len(self.columns))) - used

    def check(self, features: int) -> None:
        super().check(features)
        require_shape(self.kept, None)
        require_indices(self.kept, super().width)
        require((self.kept[1:] > self.kept[:-1]).all(), "the columns are out of order")
        if self.summary is not None:
            require_shape(self.summary, super().width, None)
        for effect in self.effects:
            effect.check(features)
