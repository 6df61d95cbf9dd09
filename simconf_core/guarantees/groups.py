"""Ways to put rows in groups: by class, by a column's values or bins, or by the prediction."""

import math
import re
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Context
from itertools import pairwise

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.frames.columns import find_columns, is_number, numbers
from simconf_core.frames.labels import Labels, find_labels, label_text
from simconf_core.plan import PREDICTION, Plan
from simconf_core.sets.base import RowSets
from simconf_core.sets.rounding import LARGEST_MARGIN, MARGIN, NOISE

# A column with more values is cut into bins, or its rarer values are pooled.
MOST_VALUES = 12
MOST_BINS = 5
OTHER = "(other)"
NO_GROUP = -1
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Groups:
    """By default, all rows are one group."""

    labels: Labels = field(default_factory=lambda: Labels(("all",)))
    # A column of the table, or PREDICTION.
    column: str | None = None
    # Whether they are the target's classes, so that each label in a set has its own threshold.
    per_label: bool = False
    # If they are bins of a number, where each one after the first starts.
    edges: tuple[float, ...] | None = None
    # Whether the last group takes every row that is in no other.
    has_other: bool = False

    @classmethod
    def of(cls, plan: Plan, labels: Labels) -> "Groups":
        # A ready score belongs to its row's own class, which is then a group like any other.
        per_label = plan.by is not None and plan.by == plan.target and plan.score != "given"
        return cls(labels, plan.by, per_label)

    @classmethod
    def of_plan(cls, rows: pd.DataFrame, plan: Plan, classes: Labels) -> "Groups":
        """A group for each value of the plan's `by`. Bins of the prediction need the model."""
        if plan.by is None:
            return cls()
        if plan.by == PREDICTION or (plan.by == plan.target and classes):
            return cls.of(plan, classes)
        return cls.of(plan, find_labels(rows[plan.by], keep_empty=True)[0])

    @classmethod
    def of_column(cls, values: pd.Series, bins: int) -> "Groups":
        """A few groups, learnt from these values. Any other value falls in the last."""
        name, many = str(values.name), values.nunique() > MOST_VALUES
        if many and is_number(values):
            return cls._of_numbers(name, numbers(values), bins)._with_other(None)
        labels = find_labels(values, keep_empty=True)[0]
        if many:
            counts = np.bincount(labels.codes(values), minlength=len(labels))
            common = np.sort(np.argsort(-counts, kind="stable")[: MOST_VALUES - 1])
            labels = Labels(tuple(labels.values[at] for at in common if counts[at] > 1))
        name_for_rest = OTHER
        while labels.code(name_for_rest) < len(labels):
            name_for_rest = f"({name_for_rest})"
        return cls(labels, name)._with_other(name_for_rest)

    @classmethod
    def of_prediction(cls, sets: RowSets, classes: Labels, bins: int) -> "Groups":
        """Each predicted class, or bins of the number that these sets predict."""
        if classes and sets.prediction.dtype.kind == "i":
            return cls(classes, PREDICTION)
        return cls._of_numbers(PREDICTION, sets.prediction, bins)

    @classmethod
    def _of_numbers(cls, column: str, values: Floats, bins: int) -> "Groups":
        finite = values[np.isfinite(values)]
        edges = _round_edges(finite, bins) if len(finite) else ()
        texts = [f"{edge:,.15g}" for edge in edges]
        inner = (f"{low} to {high}" for low, high in pairwise(texts))
        names = (f"under {texts[0]}", *inner, f"{texts[-1]} or more") if edges else ("all",)
        return cls(Labels(names), column, edges=edges)

    def _with_other(self, name: str | None) -> "Groups":
        return replace(self, labels=Labels((*self.labels.values, name)), has_other=True)

    def fitted_to(self, column: pd.Series) -> "Groups":
        """Without the last group, if no row of the table is in it. It could certify nothing."""
        if not self.has_other or (self.codes(column.to_frame()) == len(self) - 1).any():
            return self
        return replace(self, labels=Labels(self.labels.values[:-1]), has_other=False)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def names(self) -> list[str]:
        return [label_text(value) for value in self.labels.values]

    @property
    def has_order(self) -> bool:
        """Whether they are bins, or a few numbers or dates, which are read in their own order."""
        values = self.labels.values[: -1 if self.has_other else None]
        known = [value for value in values if value is not None]
        are_few = len(known) <= MOST_VALUES
        return self.edges is not None or (are_few and all(map(_is_number_or_date, known)))

    @property
    def table_column(self) -> str | None:
        """The column of the table that they are read from."""
        return None if self.column == PREDICTION else self.column

    @property
    def cuts(self) -> Floats:
        """Just under the edges, so that rounding moves no row that lies on one."""
        edges = np.array(self.edges or (), dtype=float)
        room = LARGEST_MARGIN * np.diff(edges).min(initial=np.inf)
        return edges - np.minimum(MARGIN * np.abs(edges), room)

    def codes(self, rows: pd.DataFrame, sets: RowSets | None = None) -> Ints:
        """Each row's position among the groups. See `known` for rows that are in none."""
        if self.column is None:
            return np.zeros(len(rows), dtype=int)
        if self.column == PREDICTION:
            assert sets is not None
            codes = sets.prediction if self.edges is None else self._binned(sets.prediction)
            return np.where(sets.without_prediction, NO_GROUP, codes)
        column = rows[find_columns(rows, [self.column], "the groups")[0]]
        if self.edges is None:
            codes = self.labels.codes(column)
        else:
            codes = self._binned(numbers(column, words_as_empty=True))
        return np.where(self.known(codes), codes, len(self) - 1) if self.has_other else codes

    def _binned(self, values: Floats) -> Ints:
        return np.where(np.isnan(values), NO_GROUP, np.searchsorted(self.cuts, values, "right"))

    def known(self, codes: Ints) -> Bools:
        return (codes >= 0) & (codes < len(self))


def _is_number_or_date(value: object) -> bool:
    return type(value) in (int, float) or bool(_ISO_DATE.match(str(value)))


def bins_for(calibration_rows: int) -> int:
    """As many as leave about a hundred calibration rows in each."""
    return min(max(calibration_rows // 100, 2), MOST_BINS)


def _round_edges(values: Floats, bins: int) -> tuple[float, ...]:
    """Near the quantiles, with no more digits than it takes to stay near."""
    exact = np.quantile(values, np.arange(1, bins) / bins, method="higher")
    low, high = np.quantile(values, [0.1, 0.9])
    # Values that differ only by the rounding of doubles must share a bin.
    noise = NOISE * np.abs([low, high]).max()
    spread = high - low if high - low > noise else np.ptp(values)
    if not noise < spread < math.inf:
        return ()
    gaps = np.diff(np.unique(exact))
    gap = gaps[gaps > noise].min(initial=spread)
    rounded = {round(float(edge), 1 - math.floor(math.log10(gap))) + 0.0 for edge in exact}
    edges = sorted(edge for edge in rounded if values.min() + noise < edge <= values.max())
    # Where most values are the least, the rest are a bin.
    return tuple(edges) or (_just_above_the_least(values, noise),)


def _just_above_the_least(values: Floats, noise: float) -> float:
    """The next value, rounded down to a figure that can be read, if that still parts the two."""
    following = float(values[values > values.min() + noise].min())
    rounded = float(Context(6, ROUND_FLOOR).create_decimal(repr(following)))
    return rounded if rounded > values.min() + noise else following
