"""How the test rows of each group fare. These are estimates, and certify nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import bdtr, betaincinv

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.frames.units import one_row_each
from simconf_core.frames.weights import draw_by_weight
from simconf_core.guarantees import Guarantee
from simconf_core.guarantees.groups import Groups

# The chance that any group of one column is called short, when none is.
FALSE_SHORT = 0.01
# The chance that the search names any group at one α, when none is short.
FALSE_FINDING = 0.05
# A finding must also fall short by this much, or by α if that is less. Or some α along the slider
# would nearly always have one.
LEAST_SHORTFALL = 0.05
# A finding is saved and passed on, so it must not show a row or two.
FEWEST_ROWS = 5
_ORDER = "simconf order"


@dataclass(frozen=True, eq=False)
class Tallies:
    """Group × α: the rows that the promise is about, and those for which it is kept."""

    rows: Floats
    kept: Floats
    # The same by the weights of the promise, in which no unit weighs more than 1.
    weight: Floats
    kept_weight: Floats
    # The same for independent draws: one row of each unit, or rows thinned by their weights.
    drawn: Floats
    kept_drawn: Floats
    # The α that they are held to, which is a group's own if it has one.
    alphas: Floats

    @property
    def coverage(self) -> Floats:
        return self.kept_weight / np.where(self.rows * self.weight > 0, self.weight, np.nan)

    def is_short(self, chance: float) -> Bools:
        """By an exact binomial test of each group, which share the chance of a false finding."""
        tried = np.maximum(np.count_nonzero(self.drawn, axis=0), 1)
        return bdtr(self.kept_drawn, self.drawn.astype(int), 1 - self.alphas) < chance / tried

    @property
    def is_weak(self) -> Bools:
        shortfall = 1 - self.alphas - self.coverage
        is_large = shortfall >= np.minimum(self.alphas, LEAST_SHORTFALL)
        return self.is_short(FALSE_FINDING) & is_large & (self.drawn >= FEWEST_ROWS)


@dataclass(frozen=True, eq=False)
class WeakGroups:
    """The groups that are weak at some α."""

    # Each one's column and name.
    names: Sequence[Sequence[str]]
    # Group × α. The coverage is NaN where the group is not weak.
    rows: Floats
    coverage: Floats

    def take(self, stops: Ints) -> "WeakGroups":
        return WeakGroups(self.names, self.rows[:, stops], self.coverage[:, stops])

    def table(self, stop: int) -> pd.DataFrame:
        """The worst first."""
        table = pd.DataFrame(self.names, columns=["column", "group"], dtype="str")
        table = table.assign(rows=self.rows[:, stop].astype(int), coverage=self.coverage[:, stop])
        return table.dropna().sort_values("coverage", kind="stable", ignore_index=True)


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """Some evaluation rows, in the groups of several groupings."""

    groupings: Sequence[Groups]
    # Their positions among the evaluation rows, and for each grouping, their codes.
    positions: Ints
    codes: Sequence[Ints]
    units: Ints | None

    @cached_property
    def names(self) -> pd.DataFrame:
        pairs = [(groups.column, name) for groups in self.groupings for name in groups.names]
        return pd.DataFrame(pairs, columns=["column", "group"], dtype="str")

    @cached_property
    def _membership(self) -> sparse.csr_array:
        """Group × row."""
        blocks = [sparse.csr_array((0, len(self.positions)))]
        for groups, codes in zip(self.groupings, self.codes, strict=True):
            rows = np.flatnonzero(groups.known(codes))
            shape = len(groups), len(codes)
            blocks.append(sparse.csr_array((np.ones(len(rows)), (codes[rows], rows)), shape))
        return sparse.vstack(blocks, format="csr")

    def tallies(self, guarantee: Guarantee, alphas: Floats) -> Tallies:
        concerned, kept = guarantee.outcomes(alphas, self.positions)
        # From one α to the next, few rows change. So only the changes are summed.
        steps = [
            sparse.csr_array(np.diff(table.view(np.int8), axis=1, prepend=np.int8(0)))
            for table in (concerned, concerned & kept)
        ]

        def totals(weights: Floats, steps: list[sparse.csr_array] = steps) -> list[Floats]:
            members = self._membership * weights
            return [(members @ own).toarray().cumsum(axis=1).round(9) for own in steps]

        ones, weights = np.ones(len(self.positions)), guarantee.evaluation.weights[self.positions]
        counts = weighted = drawn = totals(ones)
        if self.units is not None or guarantee.evaluation.is_weighted:
            weighted = totals(weights)
            drawn = totals(np.bincount(self._draws(guarantee), minlength=len(ones)) * ones)
            drawn = [np.round(own) for own in drawn]
        if (shares := guarantee.shares_kept(alphas, self.positions)) is not None:
            weighted = totals(weights, [steps[0], sparse.csr_array(np.diff(shares, prepend=0))])
        return Tallies(*(*counts, *weighted, *drawn, self._alphas(guarantee, alphas)))

    def _draws(self, guarantee: Guarantee) -> Ints:
        sample = guarantee.evaluation
        if self.units is not None and not sample.is_weighted:
            return one_row_each(self.units, 0)
        return draw_by_weight(sample.weights[self.positions], self.units, 1.0)

    def weak(self, guarantee: Guarantee, alphas: Floats) -> WeakGroups:
        found = self.tallies(guarantee, alphas)
        ever = (is_weak := found.is_weak).any(axis=1)
        rows, coverage = is_weak * found.rows, np.where(is_weak, found.coverage, np.nan)
        return WeakGroups(self.names[ever].to_numpy().tolist(), rows[ever], coverage[ever])

    def _alphas(self, guarantee: Guarantee, alphas: Floats) -> Floats:
        """A group that cuts across those of the guarantee is held to the largest of their α."""
        each = np.array([guarantee.alphas_of(at, alphas) for at in range(len(guarantee.groups))])
        blocks = [
            each if own == guarantee.groups else np.tile(each.max(axis=0), (len(own), 1))
            for own in self.groupings
        ]
        return np.concatenate([np.empty((0, len(alphas))), *blocks])

    def mean(self, values: Floats, weights: Floats) -> Floats:
        """For each group, over all of its rows. Both are given for every evaluation row."""
        members = sparse.csr_array(self._membership * weights[self.positions])
        members.eliminate_zeros()  # An infinite size of no weight must not spoil the sum.
        sums, counts = members @ values[self.positions], members.sum(axis=1)
        return sums / np.where(counts > 0, counts, np.nan)


def plausible_shares(kept: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Clopper and Pearson's 95% interval."""
    return (
        np.where(kept > 0, betaincinv(kept, count - kept + 1, 0.025), 0),
        np.where(kept < count, betaincinv(kept + 1, count - kept, 0.975), 1),
    )


def coverage_table(grouped: GroupedRows, guarantee: Guarantee, alpha: float) -> pd.DataFrame:
    """For one grouping, a row for each group, in their order."""
    found = grouped.tallies(guarantee, np.array([alpha]))
    # With units, the interval counts each unit once. With weights, it errs on the wide side.
    count, kept = found.weight[:, 0], np.minimum(found.kept_weight, found.weight)[:, 0]
    low, high = plausible_shares(kept, count)
    table = pd.DataFrame(
        {
            "group": grouped.names["group"],
            "rows": found.rows[:, 0].astype(int),
            "coverage": found.coverage[:, 0],
            "low": low,
            "high": high,
            "short": found.is_short(FALSE_SHORT)[:, 0],
        }
    )
    if (groups := grouped.groupings[0]).has_order:
        table.attrs[_ORDER] = groups.names
    return table


def least_covered_first(table: pd.DataFrame) -> pd.DataFrame:
    filled = table[table["coverage"].notna()]
    return filled.sort_values(["short", "coverage"], ascending=[False, True], ignore_index=True)


def in_reading_order(table: pd.DataFrame) -> pd.DataFrame:
    """A table of `coverage_by`, with numbers and dates from low to high, and others as given."""
    if _ORDER not in table.attrs:
        return table
    places = {name: at for at, name in enumerate(table.attrs[_ORDER])}
    return table.sort_values("group", key=lambda names: names.map(places), ignore_index=True)
