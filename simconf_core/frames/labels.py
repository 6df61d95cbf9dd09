"""Labels and group names. Spellings that differ only in case, spaces or a trailing .0 are one."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.arrays import Ints
from simconf_core.errors import quoted
from simconf_core.frames.columns import folded

EMPTY = -1
# Up to this many values of a text feature are each encoded on their own.
MOST_CATEGORIES = 40
_NO_AND_YES = {"0": 0, "false": 0, "no": 0, "n": 0, "1": 1, "true": 1, "yes": 1, "y": 1, "": EMPTY}
_DECIMAL = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,17})?")


def label_key(value: object) -> str:
    """What two spellings of one label share. It is '' for no value; 007 and 7 stay apart."""
    if value is None:
        return ""
    if isinstance(value, str | bool) or not isinstance(value, Real):
        return _text_key(str(value))
    return str(_plain(value))


@lru_cache(maxsize=10_000)
def _text_key(spelling: str) -> str:
    text = folded(spelling)
    return str(_plain(float(text))) if _DECIMAL.fullmatch(text) else text


def _plain(value: Any) -> Any:
    """A value that JSON and Arrow can hold."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and abs(value) >= 2**63:
        return str(value)  # Arrow has no wider integer.
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or isinstance(value, int) else str(value).strip()


def label_order(value: object) -> tuple[int, float, str]:
    key = label_key(value)
    return (0, float(key), "") if _DECIMAL.fullmatch(key) else (1, 0, key)


@dataclass(frozen=True)
class Labels:
    values: tuple[Any, ...]

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def positions(self) -> dict[str, int]:
        return {label_key(value): at for at, value in enumerate(self.values)}

    def code(self, value: object) -> int:
        """The label's position; one past the last for an unknown label; EMPTY for no value."""
        key = label_key(value)
        return self.positions.get(key, len(self) if key else EMPTY)

    def codes(self, column: pd.Series) -> Ints:
        codes, distinct = pd.factorize(column)
        return np.array([*map(self.code, distinct.tolist()), self.code(None)])[codes]

    def joined(self, others: Iterable[object]) -> "Labels":
        """These labels and the others, all of one type."""
        new = [_plain(value) for value in others if self.code(value) == len(self)]
        if all(isinstance(value, bool) for value in self.values):
            new = [{"true": True, "false": False}.get(label_key(value), value) for value in new]
        elif not any(isinstance(value, str) for value in self.values):
            new = [_plain(float(v)) if _DECIMAL.fullmatch(label_key(v)) else v for v in new]
        values = [*self.values, *new]
        if len({(isinstance(v, str), isinstance(v, bool)) for v in values}) > 1:
            values = [str(value) for value in values]
        return Labels(tuple(sorted(values, key=label_order)))


def spellings(column: pd.Series) -> dict[str, list[Any]]:
    """Each label's spellings. Labels and spellings both come with the commonest first."""
    found: dict[str, list[Any]] = {}
    for value in column.value_counts().index.tolist():
        if key := label_key(value):
            found.setdefault(key, []).append(value)
    return found


def find_labels(column: pd.Series, keep_empty: bool = False) -> tuple[Labels, list[str]]:
    """A column's labels in order, and a note if any had several spellings."""
    found = spellings(column)
    labels = Labels(tuple(sorted((_plain(ways[0]) for ways in found.values()), key=label_order)))
    if keep_empty and (labels.codes(column) == EMPTY).any():
        labels = Labels((*labels.values, None))
    merged = [quoted(ways) for ways in found.values() if len(ways) > 1]
    if not merged:
        return labels, []
    return labels, [
        f"In {column.name!r}, spellings that differ only in case, spaces or a trailing .0 count "
        f"as one: {'; '.join(merged[:5])}{' and more' if len(merged) > 5 else ''}."
    ]


def yes_or_no(column: pd.Series) -> Ints:
    """1 for yes, 0 for no, EMPTY for no value, and 2 for anything else."""
    codes, distinct = pd.factorize(column)
    keys = map(label_key, [*distinct.tolist(), None])
    return np.array([_NO_AND_YES.get(key, 2) for key in keys])[codes]


def says_yes_or_no(column: pd.Series) -> bool:
    """As far as its first rows show."""
    head = column.head(1000)
    return head.nunique() <= 4 and 0 <= yes_or_no(head).max(initial=EMPTY) <= 1


def label_text(value: object) -> str:
    return "(empty)" if value is None else str(value)
