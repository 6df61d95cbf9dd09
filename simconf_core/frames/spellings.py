"""Recognise a value of the analysed table in new rows that spell it in another way."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from simconf_core.frames.labels import label_key
from simconf_core.tables import dates, numbers

_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d{1,3})?")
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))
# What a value means, whatever its spelling.
Meaning: TypeAlias = str | Decimal | pd.Timestamp


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """The values of a column of text, with their counts. The commonest is first."""

    counts: pd.Series

    @classmethod
    def of(cls, column: pd.Series) -> "Vocabulary":
        return cls(column.dropna().astype("str").value_counts())

    @cached_property
    def repeats(self) -> bool:
        """Whether a new row usually has an old value, which it does not in IDs or free text."""
        return bool(len(self.counts) and 2 * (self.counts == 1).sum() <= self.counts.sum())

    def has(self, values: Sequence[object]) -> np.ndarray:
        """Which of the values it has in exactly this spelling."""
        return np.array([str(value) in self._spellings for value in values], dtype=bool)

    def has_all(self, column: pd.Series) -> bool:
        """Whether every cell that is not empty is spelt as one of its values."""
        distinct = column.array.unique()
        return self._spellings.issuperset(map(str, distinct[~distinct.isna()].tolist()))

    def same_label(self, value: object) -> str | None:
        """The value that differs from this one only in case, spaces or a trailing .0."""
        return self._by_key.get(label_key(value))

    def same_meaning(self, value: object) -> str | None:
        """The one value that is this one in another Unicode form, or before it was typed.

        A spreadsheet or pandas makes 2139 of 02139, 10 of $10, and a date of 31/01/2024.
        """
        found = self._by_meaning.get(_meaning(value), ())
        return self._by_key[next(iter(found))] if len(found) == 1 else None

    def rivals(self, value: object) -> list[str]:
        """The different values that become this one when they are typed, such as 01 and 1."""
        keys = self._by_meaning.get(_meaning(value), ())
        return sorted(self._by_key[key] for key in keys) if len(keys) > 1 else []

    @cached_property
    def _spellings(self) -> frozenset[str]:
        return frozenset(self.counts.index.tolist())

    @cached_property
    def _by_key(self) -> dict[str, str]:
        return {label_key(value): value for value in self.counts.index[::-1]}

    @cached_property
    def _by_meaning(self) -> dict[Meaning, set[str]]:
        found = defaultdict(set)
        for key, value in self._by_key.items():
            found[_meaning(value)].add(key)
        for value, meaning in _typed(list(self._by_key.values())):
            found[meaning].add(label_key(value))
        return found


def _meaning(value: object) -> Meaning:
    if isinstance(value, pd.Timestamp):
        return value.tz_convert(None) if value.tz else value
    text = label_key(unicodedata.normalize("NFKC", label_key(value)).translate(_INVISIBLE))
    # Databases export true and false as 1 and 0.
    text = {"true": "1", "false": "0"}.get(text, text)
    return Decimal(text) if _PLAIN_NUMBER.fullmatch(text) else text


def _typed(values: Sequence[str]) -> Iterator[tuple[str, Meaning]]:
    """Each number or date that a value can be read as."""
    # A file without rows knows its values in small letters, and currency codes are capitals.
    text = pa.array([value.upper() for value in values], pa.string())
    for mark in numbers.MARKS:
        readable = numbers.matches(numbers.unadorned(text), numbers.spelling(mark))
        for value, fits, plain in zip(
            values, readable.to_pylist(), numbers.plain(text, mark).to_pylist(), strict=True
        ):
            if fits and _PLAIN_NUMBER.fullmatch(plain.lower()):
                yield value, Decimal(plain)
    for order in dates.ORDERS:
        times = dates.parse(text, order)
        for at in np.flatnonzero(~np.isnat(times)).tolist():
            yield values[at], pd.Timestamp(times[at])
