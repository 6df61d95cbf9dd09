"""Learn from the target how to encode many-valued categories, free text and a wide table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from simconf_core.arrays import Floats, Ints
from simconf_core.errors import quoted
from simconf_core.frames.labels import EMPTY, MOST_CATEGORIES, Labels, label_key
from simconf_core.frames.words import has_words, word_counts
from simconf_core.models.predictors.base import Rows, standardising
from simconf_core.models.predictors.boosting import Boosting
from simconf_core.models.predictors.effects import (
    LearntEncoder,
    ValueEffects,
    WordEffects,
    counts_of,
    normalised,
)
from simconf_core.models.predictors.encoder import Categories, Encoder, NumericColumn
from simconf_core.models.predictors.threads import quiet_fit
from simconf_core.models.search.cross_fitting import CrossFit, best_ridge, cross_fit, value_effects
from simconf_core.models.search.folds import Fold
from simconf_core.models.search.screening import is_wide, residuals, screen

MOST_CLASSES = 30
MOST_WORDS = 20_000
# A word, or a whole text, is kept only if this many training rows have it.
FEWEST_ROWS = 3
# Of a many-valued category, only a value with this share of the rows has a column of its own.
LEAST_SHARE = 0.04
_BOOSTED_ROWS = 1000


class Encoding(NamedTuple):
    encoder: Encoder
    # The training rows. Their effects are cross-fitted, so the encoder would give others.
    matrix: Floats
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Values:
    """A column's values, each of which may have an effect."""

    feature: int
    keys: tuple[str, ...]
    column: pd.Series

    @cached_property
    def _codes(self) -> Ints:
        codes = Labels(self.keys).codes(self.column)
        return np.where(codes == EMPTY, len(self.keys), codes)

    def fit(self, targets: Floats, folds: Sequence[Fold]) -> tuple[ValueEffects, CrossFit]:
        fit = value_effects(self._codes, len(self.keys), targets, folds)
        return ValueEffects(self.feature, self.keys, fit.weights), fit


@dataclass(frozen=True, eq=False)
class _Words:
    feature: int
    words: tuple[str, ...]
    counts: csr_array

    @classmethod
    def of(cls, feature: int, column: pd.Series) -> "_Words":
        words, counts = word_counts(column)
        rows_with = (counts > 0).sum(axis=0)
        commonest = np.argsort(-rows_with, kind="stable")[:MOST_WORDS]
        kept = sorted(words[at] for at in commonest if rows_with[at] >= FEWEST_ROWS)
        places = {word: at for at, word in enumerate(kept)}
        return cls(feature, tuple(kept), counts_of(places, words, counts))

    def fit(self, targets: Floats, folds: Sequence[Fold]) -> tuple[WordEffects, CrossFit]:
        designs = {False: self.counts, True: normalised(self.counts)}
        tried = {form: best_ridge(design, targets, folds[-1]) for form, design in designs.items()}
        form = min(tried, key=lambda form: tried[form][0])
        fit = cross_fit(designs[form], targets, tried[form][1], folds)
        return WordEffects(self.feature, self.words, fit.weights, form), fit


def learn_encoding(
    inputs: pd.DataFrame, truth: np.ndarray, folds: Sequence[Fold], seed: int, selects: bool
) -> Encoding:
    """With `selects`, columns that repeat another go too, and a wide table is screened."""
    plain, sources = _with_sources(Encoder.fit(inputs, rounds=True), inputs)
    matrix, targets = plain(inputs), _targets(truth)
    kept: Ints = np.flatnonzero(~_rare_flags(plain, len(inputs)))
    summary, blocks, notes = None, list[Floats](), []
    with quiet_fit():
        kept = _distinct(matrix, kept) if selects else kept
        if selects and is_wide(len(matrix), len(kept)):
            screened, (kept, summary, blocks) = kept, _screened(matrix, kept, targets, folds)
            notes.append(_screening_note(inputs, plain, screened, kept, summary is not None))
        sources += _numeric_codes(plain, inputs, matrix, kept, targets)
        own = np.isin(plain.features_of(kept), [source.feature for source in sources])
        others = np.hstack([matrix[:, kept[~own]], *blocks])
        found = _effects(sources, others, targets, truth.dtype.kind == "f", folds, seed)
    effects = tuple(effect for effect, _ in found)
    idle = {source.feature for source in sources} - {effect.feature for effect in effects}
    kept = _without_counts(plain, kept, idle)
    if not sources and summary is None and len(kept) == plain.width:
        return Encoding(plain, matrix)
    return Encoding(
        LearntEncoder(plain.columns, kept, summary, effects),
        np.hstack([matrix[:, kept], *blocks, *(held_out for _, held_out in found)]),
        (*notes, *_effect_notes(inputs, effects, idle)),
    )


def _targets(truth: np.ndarray) -> Floats:
    """Centred: a standardised number, or the 0/1 indicators of the commonest classes."""
    if truth.dtype.kind == "f":
        centred = truth - truth.mean()
        centred /= np.abs(centred).max() or 1  # Or its squares could overflow.
        return centred[:, None] / (centred.std() or 1)
    counts = np.bincount(truth)
    commonest = np.argsort(-counts, kind="stable")[: MOST_CLASSES if len(counts) > 2 else 1]
    indicators = truth[:, None] == commonest
    return indicators - indicators.mean(axis=0)


def _with_sources(plain: Encoder, inputs: pd.DataFrame) -> tuple[Encoder, list[_Values | _Words]]:
    """The encoder without whole texts that are rare, and what may have effects."""
    columns, sources = list(plain.columns), list[_Values | _Words]()
    for at, coded in enumerate(plain.columns):
        if not isinstance(coded, Categories) or len(coded.keys) <= MOST_CATEGORIES:
            continue
        column = inputs.iloc[:, at]
        if has_words(column) and (words := _Words.of(at, column)).words:
            sources.append(words)
            common = int(np.count_nonzero(coded.counts >= FEWEST_ROWS))
            common *= bool(2 * coded.counts[:common].sum() > coded.counts.sum())
            coded = columns[at] = Categories(coded.keys[:common], coded.counts[:common])
        if coded.keys:
            sources.append(_Values(at, coded.keys, column))
    return Encoder(tuple(columns)), sources


def _rare_flags(plain: Encoder, rows: int) -> np.ndarray:
    """The one-hot columns that effects take the place of."""
    rare, start = np.zeros(plain.width, bool), 0
    for coded, width in zip(plain.columns, plain.widths, strict=True):
        if isinstance(coded, Categories) and len(coded.keys) > MOST_CATEGORIES:
            flags = slice(start, start + MOST_CATEGORIES)
            rare[flags] = coded.counts[:MOST_CATEGORIES] < LEAST_SHARE * rows
        start += width
    return rare


def _without_counts(plain: Encoder, kept: Ints, idle: set[int]) -> Ints:
    """Where a category's values have no effect, how common each one is only adds noise."""
    ends = np.cumsum(plain.widths)
    counts = [ends[at] - 1 for at in idle if plain.widths[at] > MOST_CATEGORIES + 1]
    rest = kept[~np.isin(kept, counts)]
    return rest if len(rest) else kept


def _distinct(matrix: Floats, columns: Ints) -> Ints:
    """Without those that are constant, and flags that restate an earlier one or its opposite."""
    changed, seen, kept = (matrix != matrix[0]).T, {bytes(len(matrix))}, []
    is_flag = ((matrix == 0) | (matrix == 1)).all(axis=0)
    for at in columns:
        pattern = changed[at].tobytes()
        if pattern not in seen or (not is_flag[at] and changed[at].any()):
            kept.append(at)
        if is_flag[at]:
            seen.add(pattern)
    return np.array(kept) if kept else columns[:1]


def _scaled(matrix: Floats) -> Floats:
    mean, spread = standardising(matrix)
    return (matrix - mean) / spread


def _screened(
    matrix: Floats, columns: Ints, targets: Floats, folds: Sequence[Fold]
) -> tuple[Ints, Floats | None, list[Floats]]:
    """The columns that pass; and if it helps, the weights and the values of a summary of all."""
    mean, spread = standardising(own := matrix[:, columns])
    scaled = (own - mean) / spread
    passed, many = screen(scaled, targets)
    if many:
        fit = cross_fit(scaled, targets, best_ridge(scaled, targets, folds[-1])[1], folds)
        if fit.explains(targets):
            weights = np.zeros((matrix.shape[1], targets.shape[1]))
            weights[columns] = fit.weights / spread[:, None]
            return columns[passed], weights, [fit.held_out + mean @ weights[columns]]
    return columns[passed], None, []


def _numeric_codes(
    plain: Encoder, inputs: pd.DataFrame, matrix: Floats, kept: Ints, targets: Floats
) -> list[_Values]:
    """Whole numbers that name things, as postcodes do: the target leaps from one to the next."""
    starts, found, errors = np.cumsum([0, *plain.widths]), [], None
    for at in np.flatnonzero(~np.any(2 * matrix[:200] % 1, axis=0)[starts[:-1]]).tolist():
        coded = plain.columns[at]
        if not isinstance(coded, NumericColumn) or coded.dated:
            continue
        _, codes, counts = np.unique(matrix[:, starts[at]], return_inverse=True, return_counts=True)
        if MOST_CATEGORIES < len(counts) <= len(matrix) / FEWEST_ROWS:
            errors = residuals(_scaled(matrix[:, kept]), targets) if errors is None else errors
            if _leaps(codes, counts, errors):
                keys = map(label_key, inputs.iloc[:, at].dropna().unique().tolist())
                found.append(_Values(at, tuple(sorted(set(keys) - {""})), inputs.iloc[:, at]))
    return found


def _leaps(codes: Ints, counts: Ints, errors: Floats) -> bool:
    """Whether neighbouring values' mean errors differ by more than chance or a curve explains."""
    means = np.column_stack([np.bincount(codes, own) for own in errors.T]) / counts[:, None]
    within = np.square(errors - means[codes]).sum() / (len(codes) - len(counts))
    steps = np.square(np.diff(means, axis=0)).sum(axis=1)
    # By chance, the median is 0.45 of the variance for one target, and nears all of it for many.
    by_chance = within * (1 / counts[1:] + 1 / counts[:-1]) * (1 if errors.shape[1] == 1 else 1.5)
    return bool(np.median(steps - by_chance) > 0 and np.median(steps) > means.var(axis=0).sum() / 4)


def _effects(
    sources: Sequence[_Values | _Words],
    others: Floats,
    targets: Floats,
    is_number: bool,
    folds: Sequence[Fold],
    seed: int,
) -> list[tuple[ValueEffects | WordEffects, Floats]]:
    """Those that beat chance, each with its cross-fitted values.

    Each is fitted to what the other columns leave unexplained. For a number, a column may also
    have an effect on the size of the errors, which the spread can use.
    """
    if not sources:
        return []
    errors = residuals(_scaled(others), targets)
    if is_number and len(errors) >= _BOOSTED_ROWS and others.size:
        rows = Rows(pd.DataFrame(index=range(len(others))), others)
        errors -= Boosting.fit(rows, errors[:, 0], seed, 60, pace=2).predict(rows)[:, None]
    found: dict[_Values | _Words, tuple[ValueEffects | WordEffects, Floats]] = {}
    # A second turn fits each again, now that the later ones have taken their part of the errors.
    for source in [*sources, *sources[:-1]]:
        errors = errors + found.pop(source)[1] if source in found else errors
        effect, fit = source.fit(errors, folds)
        if fit.explains(errors):
            found[source], errors = (effect, fit.held_out), errors - fit.held_out
    effects = list(found.values())
    if not is_number:
        return effects
    sizes = np.minimum(np.abs(errors), np.quantile(np.abs(errors), 0.98))
    sizes -= sizes.mean()
    for source in sources:
        effect, fit = source.fit(sizes, folds)
        if fit.explains(sizes):
            effects.append((effect, fit.held_out))
    return effects


def _screening_note(
    inputs: pd.DataFrame, plain: Encoder, screened: Ints, kept: Ints, summarised: bool
) -> str:
    names = inputs.columns[np.unique(plain.features_of(kept))]
    return (
        f"The table is wide, so its {len(np.unique(plain.features_of(screened))):,} features were "
        f"screened on the training rows. The models use {quoted(names)}"
        f"{', and a weighted sum of all of them' if summarised else ''}."
    )


def _effect_notes(
    inputs: pd.DataFrame, effects: Sequence[ValueEffects | WordEffects], idle: set[int]
) -> list[str]:
    of_words = {own.feature for own in effects if isinstance(own, WordEffects)}
    of_values = {own.feature for own in effects if isinstance(own, ValueEffects)}
    sentences = {
        "Learnt from the words of {}.": of_words,
        "Learnt an effect for each of the many values of {}. A new value has none.": of_values,
        "On the training rows, the words or the many values of {} showed no effect.": idle,
    }
    return [
        sentence.format(quoted(inputs.columns[sorted(features)]))
        for sentence, features in sentences.items()
        if features
    ]
