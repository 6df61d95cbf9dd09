"""How the width of an interval around a supplied prediction varies from row to row.

A row's spread is the exponential of a sum of a few terms. So a person can read it, and SQL can
repeat it. `planning/width.py` learns it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import quoted
from simconf_core.frames.columns import numbers
from simconf_core.frames.labels import Labels


@dataclass(frozen=True, eq=False)
class Curve:
    """A term that is linear between the knots of a number, and level beyond them."""

    column: str
    knots: Floats
    logs: Floats
    # The term of a row with no finite value.
    other: float

    def __call__(self, column: pd.Series) -> Floats:
        values = numbers(column)
        return np.where(np.isfinite(values), np.interp(values, self.knots, self.logs), self.other)

    @property
    def is_sound(self) -> bool:
        same = self.knots.shape == self.logs.shape == (self.knots.size,)
        return bool(same and self.knots.size > 1 and (np.diff(self.knots) > 0).all())


@dataclass(frozen=True, eq=False)
class Steps:
    """A term for each common value of a column."""

    column: str
    values: tuple[str, ...]
    logs: Floats
    # The term of any other value. Among the values, "" stands for a gap.
    other: float

    def __call__(self, column: pd.Series) -> Floats:
        return np.append(self.logs, self.other)[Labels(self.values).codes(column)]

    @property
    def is_sound(self) -> bool:
        return bool(self.values) and self.logs.shape == (len(self.values),)


@dataclass(frozen=True, eq=False)
class Width:
    # The column of predictions. A term may be of it.
    prediction: str
    # The logarithm of the spread, before the terms are added.
    base: float
    terms: tuple[Curve | Steps, ...]

    def __call__(self, rows: pd.DataFrame) -> Floats:
        logs = np.full(len(rows), self.base)
        for term in self.terms:
            logs += term(rows[term.column])
        return np.exp(logs)

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that it reads besides the prediction."""
        return tuple(term.column for term in self.terms if term.column != self.prediction)

    @property
    def is_sound(self) -> bool:
        """Whether its arrays fit together, and no spread can overflow."""
        reach = sum(np.abs(np.append(term.logs, term.other)).max() for term in self.terms)
        sound = bool(self.terms) and all(term.is_sound for term in self.terms)
        return bool(sound and abs(self.base) + reach < 700)

    @property
    def summary(self) -> str:
        """Such as "grows with the prediction and depends on 'region'"."""
        parts = []
        for term in self.terms:
            if term.column == self.prediction:
                grows = (np.diff(term.logs) >= 0).all()
                parts.append(f"{'grows' if grows else 'varies'} with the prediction")
        if self.columns:
            parts.append(f"depends on {quoted(self.columns)}")
        return " and ".join(parts)
