"""All that differs between kinds of guarantee: where rows are cut at each α, and what is said."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.bands import Band
from simconf_core.bands.alphas import checked_alpha
from simconf_core.frames.columns import select
from simconf_core.frames.labels import Labels

if TYPE_CHECKING:
    from simconf_core.analysis import Analysis
    from simconf_core.plan import Plan


class Watch(NamedTuple):
    """Among some labelled `rows`, a certificate says that a share of `bound` has not `missed`."""

    name: str
    rows: Bools
    missed: Bools
    bound: float
    # Its share of the chance of a false alarm.
    budget: float = 1.0


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    plan: Plan
    groups: Labels
    states_confidence: ClassVar[bool] = True

    @abstractmethod
    def thresholds(self, alphas: Floats) -> Floats:
        """Group × α. A last row serves groups that were never seen."""

    @abstractmethod
    def cutoffs(self, alphas: Floats) -> Floats:
        """Where rows are cut: past the thresholds by a margin for rounding."""

    @abstractmethod
    def uncertified(self, alphas: Floats) -> int:
        """How many of the smallest α the rows cannot serve."""

    @abstractmethod
    def curve(self, analysis: Analysis, alphas: Floats) -> pd.DataFrame:
        """The bounds and the estimates, for `alphas` that ascend."""

    @abstractmethod
    def facts(self, analysis: Analysis, alpha: float) -> dict[str, Any]:
        """The certificate's own figures."""

    @abstractmethod
    def sentence(self, analysis: Analysis, alpha: float) -> list[str]:
        """The guarantee in parts. Every second one is a figure."""

    @abstractmethod
    def scope(self) -> str:
        """What the guarantee does and does not say."""

    @abstractmethod
    def watched(self, alpha: float, sets: Any, truth: np.ndarray, groups: Ints) -> list[Watch]:
        """What labelled rows can show to be false. The first is the headline."""

    def shortfall(self, analysis: Analysis, alpha: float) -> Iterable[str]:
        """What to say where α is out of reach."""
        return ()

    def cautions(self, analysis: Analysis) -> Iterable[str]:
        return ()

    def shown_cutoffs(self, analysis: Analysis, alpha: float) -> Floats:
        return self.row_cutoffs(analysis.shown_rows, alpha)

    @property
    def bands(self) -> list[Band]:
        return []

    @property
    def level(self) -> float:
        return math.prod(band.level for band in self.bands)

    def coverage(self, thresholds: Floats) -> tuple[Floats, Floats]:
        """The lower and the upper bounds on coverage, group × α, where it is certified."""
        return thresholds[:-1] * np.nan, thresholds[:-1] * np.nan

    @property
    def per_label(self) -> bool:
        """Whether the groups are the target's classes, so that each label has its threshold."""
        plan = self.plan
        # A ready score belongs to its row's own class, which is then a group like any other.
        return plan.by is not None and plan.by == plan.target and plan.score != "given"

    def codes(self, rows: pd.DataFrame) -> Ints:
        if self.plan.by is None:
            return np.zeros(len(rows), dtype=int)
        return self.groups.codes(select(rows, [self.plan.by], "the groups")[self.plan.by])

    def thresholds_at(self, alpha: float) -> Floats:
        return self.thresholds(np.array([checked_alpha(alpha, self.plan.alpha_range)]))[:, 0]

    def cutoffs_at(self, alpha: float) -> Floats:
        return self.cutoffs(np.array([checked_alpha(alpha, self.plan.alpha_range)]))[:, 0]

    def row_cutoffs(self, rows: pd.DataFrame, alpha: float) -> Floats:
        cutoffs = self.cutoffs_at(alpha)
        return cutoffs[None, :-1] if self.per_label else cutoffs[self.codes(rows), None]

    def parts(self, analysis: Any, cutoffs: Floats) -> Iterator[tuple[Any, Floats]]:
        """The shown sets, in parts that each have one cut-off at each α."""
        sets, groups = analysis.shown, analysis.shown_groups
        if self.plan.by is None:
            yield sets, cutoffs[0]
        elif self.per_label:
            yield sets.by_entry(cutoffs[:-1, ::-1]), np.arange(cutoffs.shape[1], dtype=float)[::-1]
        else:
            yield from ((sets.take(rows), cutoffs[group]) for group, rows in members(groups))


def members(groups: Ints) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(groups, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        if len(rows):
            yield int(groups[rows[0]]), rows
