"""Turn a table's features into numbers, with all that is learnt taken from the training rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError
from simconf_core.frames.columns import holds_numbers, is_date, is_number, numbers, where
from simconf_core.frames.labels import EMPTY, MOST_CATEGORIES, Labels, label_key
from simconf_core.models.predictors.checks import require, require_shape

# In days: the year, the week and the day, each with a quarter to spare.
_CYCLES = 1.25 * np.array([365, 7, 1])
_LARGEST = 1e30  # Trees work in single precision.


@dataclass(frozen=True, eq=False)
class NumericColumn:
    """The encoding of a number, or of a date as its days, month, weekday and hour."""

    dated: bool
    centres: Floats
    # The least and greatest finite values in training, which stand in for the infinities.
    extremes: Floats
    flags_empty: bool
    # Text that spelt only numbers in the training rows may hold a rare word, such as 3+, in others.
    from_text: bool
    # Whether values are rounded to single precision first.
    rounds: bool
    # In under a year the month only restates the date, and a model that used it would leap in
    # January. The weekday and the hour are alike. This many of the three are left out.
    unseen_cycles: int

    def __call__(self, column: pd.Series) -> np.ndarray:
        values = _as_numbers(column, self.dated, self.from_text)
        values = _to_single_precision(values) if self.rounds else values
        empty = np.isnan(values)
        values = np.nan_to_num(values, neginf=self.extremes[0], posinf=self.extremes[1])
        # Centred, so that single precision keeps the differences between large values.
        filled = np.clip(np.where(empty, 0, values - self.centres), -_LARGEST, _LARGEST)
        filled[:, 1 : 1 + self.unseen_cycles] = 0
        return np.hstack([filled, empty[:, :1]]) if self.flags_empty else filled

    @property
    def width(self) -> int:
        return len(self.centres) + self.flags_empty

    def check(self) -> None:
        require_shape(self.centres, 4 if self.dated else 1)
        require_shape(self.extremes, 2)
        require(self.unseen_cycles in range(len(self.centres)), "a date has other parts")


@dataclass(frozen=True, eq=False)
class Categories:
    """One-hot columns for the commonest values. If there are more, each value's count is added."""

    # The commonest first.
    keys: tuple[str, ...]
    counts: Floats

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.keys)

    @property
    def width(self) -> int:
        return min(len(self.keys), MOST_CATEGORIES + 1) + 1

    def check(self) -> None:
        require_shape(self.counts, len(self.keys))
        require((self.counts >= 0).all(), "a count is negative")

    def __call__(self, column: pd.Series) -> np.ndarray:
        if set(self.labels.values) <= {"true", "false"} and is_number(column):
            column = column.map({0: False, 1: True})  # As databases export them.
        codes = self.labels.codes(column)
        shown = np.append(np.arange(min(len(self.labels), MOST_CATEGORIES)), EMPTY)
        flags = codes[:, None] == shown
        if len(self.labels) <= MOST_CATEGORIES:
            return flags
        return np.column_stack([flags, np.log1p(np.append(self.counts, [0, 0])[codes])])


@dataclass(frozen=True, eq=False)
class Encoder:
    """Numbers get their median where empty, dates become calendar parts, and text is one-hot."""

    columns: tuple[NumericColumn | Categories, ...]

    @classmethod
    def fit(cls, training: pd.DataFrame, rounds: bool, flag_empty: bool = True) -> "Encoder":
        """With `rounds`, a number that passed through single precision is encoded as before."""
        known = _fit_complete(training) if rounds and len(training) else {}
        return cls(
            tuple(
                known.get(at) or _fit_column(training.iloc[:, at], rounds, flag_empty)
                for at in range(training.shape[1])
            )
        )

    def __call__(self, inputs: pd.DataFrame) -> Floats:
        matrix, starts = np.empty((len(inputs), sum(self.widths))), np.cumsum([0, *self.widths])
        places, values = _complete_numbers(inputs)
        plain = ~np.isnan(self._plain_centres[places])
        places, rounded = places[plain], values[:, plain].astype("f")
        matrix[:, starts[places]] = (rounded - self._plain_centres[places]).clip(
            -_LARGEST, _LARGEST
        )
        for at in np.setdiff1d(np.arange(len(self.columns)), places).tolist():
            matrix[:, starts[at] : starts[at + 1]] = self.columns[at](inputs.iloc[:, at])
        return matrix

    @cached_property
    def _plain_centres(self) -> Floats:
        """For each feature, its centre if a finite value needs only rounding and that, or NaN."""
        return np.array(
            [
                c.centres[0]
                if isinstance(c, NumericColumn) and c.rounds and c.width == 1
                else np.nan
                for c in self.columns
            ]
        )

    @cached_property
    def widths(self) -> list[int]:
        return [column.width for column in self.columns]

    @property
    def width(self) -> int:
        return sum(self.widths)

    @property
    def dropped(self) -> set[int]:
        """The places of the features that give no column of their own."""
        return set()

    def features_of(self, columns: Ints) -> Ints:
        """For columns of the plain encoding, the places of the features that they come from."""
        return np.searchsorted(np.cumsum(self.widths), columns, side="right")

    @property
    def centres(self) -> Floats:
        """What was subtracted from each column of the encoding."""
        parts = []
        for column in self.columns:
            centres = column.centres if isinstance(column, NumericColumn) else np.empty(0)
            parts.append(np.pad(centres, (0, column.width - len(centres))))
        return np.concatenate(parts)

    @property
    def origin(self) -> list[float] | None:
        """What was subtracted from each column, if all of them are plain numbers."""
        plain = [c for c in self.columns if isinstance(c, NumericColumn) and not c.dated]
        return [c.centres[0] for c in plain] if len(plain) == len(self.columns) else None

    def check(self, features: int) -> None:
        require(0 < features == len(self.columns), "it has other features")
        for column in self.columns:
            column.check()


def _complete_numbers(frame: pd.DataFrame) -> tuple[Ints, Floats]:
    """The places and values of the columns of ordinary numbers, with no gap.

    A wide table has thousands, and pandas takes longer to hand over each than it takes to encode.
    """
    places = np.flatnonzero([isinstance(d, np.dtype) and d.kind in "iuf" for d in frame.dtypes])
    values = frame.iloc[:, places].to_numpy(dtype=float)
    complete = (np.abs(values) < _LARGEST).all(axis=0)
    return places[complete], values[:, complete]


def _fit_complete(training: pd.DataFrame) -> dict[int, NumericColumn]:
    """What `_fit_column` gives for those of them that can be rounded, by their places."""
    places, values = _complete_numbers(training)
    ordered = np.sort(values, axis=0)
    rounds = _fits_single_precision(ordered)
    rounded = ordered[:, rounds].astype("f").astype(float)
    found = zip(
        places[rounds].tolist(), np.median(rounded, axis=0), rounded[[0, -1]].T, strict=True
    )
    return {
        at: NumericColumn(False, np.array([centre]), extremes.copy(), False, False, True, 0)
        for at, centre, extremes in found
    }


def _fit_column(column: pd.Series, rounds: bool, flag_empty: bool) -> NumericColumn | Categories:
    if is_date(column) or holds_numbers(column):
        values = _as_numbers(column, is_date(column))
        complete = values[np.isfinite(values[:, 0])]
        complete = complete if len(complete) else np.zeros((1, values.shape[1]))
        unseen = int((np.ptp(complete[:, 0]) < _CYCLES).sum()) if rounds and is_date(column) else 0
        # A split of a tree often lies exactly on a rounded value, where one bit changes the leaf.
        rounds = rounds and not is_date(column) and bool(_fits_single_precision(complete)[0])
        complete = _to_single_precision(complete) if rounds else complete
        centres, extremes = np.median(complete, axis=0), np.array([complete.min(), complete.max()])
        flags_empty = flag_empty and bool(np.isnan(values).any())
        from_text = types.is_string_dtype(column)
        return NumericColumn(
            is_date(column), centres, extremes, flags_empty, from_text, rounds, unseen
        )
    counts: dict[str, int] = {}
    for value, count in column.value_counts().items():
        if key := label_key(value):
            counts[key] = counts.get(key, 0) + count
    keys = sorted(counts, key=lambda key: (-counts[key], key))
    return Categories(tuple(keys), np.array([counts[key] for key in keys], dtype=float))


def _to_single_precision(values: Floats) -> Floats:
    return np.where(np.abs(values) < _LARGEST, values.clip(-_LARGEST, _LARGEST).astype("f"), values)


def _fits_single_precision(values: Floats) -> Bools:
    """False for a column whose values are large beside their differences, as time stamps are."""
    low, high = np.quantile(values, [0.1, 0.9], axis=0)
    spread = np.where(high > low, high - low, np.ptp(values, axis=0))
    usual = (spread > 1e-4 * np.maximum(high, -low)) & (spread > 1e-30) & (spread < _LARGEST)
    return (spread == 0) | usual


def _as_numbers(column: pd.Series, dated: bool, words_as_empty: bool = False) -> Floats:
    if not dated:
        return numbers(column, words_as_empty)[:, None]
    times = _times(column).dt
    days = (times.tz_localize(None) - pd.Timestamp(0).as_unit("s")) / pd.Timedelta(days=1)
    parts = (days, times.month, times.day_of_week, times.hour)
    return np.column_stack([part.to_numpy(dtype=float, na_value=np.nan) for part in parts])


def _times(column: pd.Series) -> pd.Series:
    """In UTC, as the file reader gives them."""
    if is_date(column):
        return pd.to_datetime(column, utc=True)
    texts = column.astype("str") if is_number(column) or types.is_bool_dtype(column) else column
    times = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if (stray := (times.isna() & column.notna()).to_numpy()).any():
        raise InputError(
            f"Column {column.name!r} must hold dates, as it did in training, but "
            f"{where(column, stray)}. Write them as 2024-12-31."
        )
    return times
