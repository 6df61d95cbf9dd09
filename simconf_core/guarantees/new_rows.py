"""What the alarm reads of new rows: independent observations, of rows or of whole units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError, counted
from simconf_core.frames.columns import select
from simconf_core.frames.units import check_filled, equal_weights, unit_keys, unit_noun
from simconf_core.frames.weights import capped
from simconf_core.guarantees.inputs import Sample

_BY_WEIGHT = " Rows count by their weights."


class Claim(NamedTuple):
    """Among some labelled `rows`, a certificate says that a share of `bound` has not `missed`."""

    name: str
    rows: Bools
    # For the recall of several labels, the share of each row that is missed.
    missed: Bools | Floats
    bound: float
    # Its share of the chance of a false alarm.
    share: float = 1.0
    # Of its percentages in a message.
    decimals: int = 1


class Units(NamedTuple):
    """The column of the units, the keys of those in the analysed table, and the plan's seed."""

    column: str
    analysed: np.ndarray
    seed: int


class Weights(NamedTuple):
    """Each row's weight, and the analysis's cap."""

    values: Floats
    cap: float


@dataclass(frozen=True, eq=False)
class NewRows:
    """Rows whose truth is now known, in the order of their file."""

    rows: pd.DataFrame
    sample: Sample
    # The rows that the certificate speaks of, and sentences on the others.
    usable: Bools
    notes: str
    # The model's inputs and the target.
    measured: Sequence[str]
    units: Units | None
    # The columns in which some rows differ from the calibration rows, if those are at hand.
    moved_columns: Callable[[pd.DataFrame], list[str]] | None
    weights: Weights | None = None
    # Whether the guarantee can tell that they are sorted, where their scores do not show it.
    in_score_order: bool = False


class Observations(NamedTuple):
    """Each has its position in the file, a weight of at most 1, and the weight that missed."""

    positions: Ints
    weights: Floats
    missed: Floats


@dataclass(frozen=True, eq=False)
class Draws:
    """The rows that count, with their weights, and the independent ones that the alarm reads."""

    counted: Bools
    weights: Floats
    read: Bools
    notes: str = ""
    # Each row's unit, if some unit's rows are not together.
    scattered_units: np.ndarray | None = None
    # With the plan's weights: for each row, the row that is read for it and for its whole unit.
    pooled_in: Ints | None = None

    def observations(self, claim: Claim) -> Observations:
        if self.pooled_in is None:
            positions = np.flatnonzero(claim.rows & self.read)
            return Observations(positions, np.ones(len(positions)), 1.0 * claim.missed[positions])
        own = self.weights * (claim.rows & self.read[self.pooled_in])
        weights, missed = (
            np.bincount(self.pooled_in, values, len(own)).astype(float)
            for values in (own, own * claim.missed)
        )
        positions = np.flatnonzero(weights)
        return Observations(positions, weights[positions], missed[positions])

    def share_held(self, claim: Claim, among: Bools | bool = True) -> float:
        chosen = claim.rows & self.counted & among
        if not self.weights[chosen].any():
            return np.nan
        return float(np.average(1.0 - claim.missed[chosen], weights=self.weights[chosen]))


def draws_of(new: NewRows) -> Draws:
    if new.units:
        return _of_units(new, new.units)
    if new.weights:
        weights = capped(new.weights.values, None, new.weights.cap)
        return Draws(new.usable, weights, new.usable, _BY_WEIGHT, None, np.arange(len(weights)))
    return Draws(new.usable, np.ones(len(new.rows)), new.usable)


def _of_units(new: NewRows, units: Units) -> Draws:
    name, noun = units.column, unit_noun(units.column)
    column = select(new.rows, [name], "the units")[name]
    check_filled(column, keys := unit_keys(column), new.usable)
    fresh = new.usable & ~np.isin(keys, units.analysed)
    if not fresh.any():
        raise InputError(
            f"Every value of {name!r} here was in the analysed table, and the certificate is about "
            f"new {noun}s. Give rows of those."
        )
    if new.weights:
        draws = _whole_units(keys, fresh, new.weights, noun)
    else:
        draws = _one_row_of_each(keys, fresh, units.seed, noun)
    if old := int((new.usable & ~fresh).sum()):
        left_out = f" Left out {counted(old, 'row')} of {noun}s that were in the analysed table."
        return replace(draws, notes=draws.notes + left_out)
    return draws


def _one_row_of_each(keys: np.ndarray, fresh: Bools, seed: int, noun: str) -> Draws:
    positions, weights = np.flatnonzero(fresh), np.ones(len(keys))
    weights[positions] = equal_weights(keys[positions])
    drawn, scattered = _draw(keys[positions], seed)
    notes = (
        f" Each {noun} counts equally. The alarm reads one row of each, and waits with the last "
        f"{noun}, which may have more to come."
    )
    if scattered:
        notes += (
            f" Some {noun}s' rows are scattered, so it reads their earliest. If those differ from "
            f"later ones, list each {noun}'s rows together."
        )
    read = np.isin(np.arange(len(keys)), positions[drawn])
    return Draws(fresh, weights, read, notes, keys if scattered else None)


def _whole_units(keys: np.ndarray, fresh: Bools, weights: Weights, noun: str) -> Draws:
    """A unit's weight is that of all its rows, so it is read at its last."""
    positions, pooled_in = np.flatnonzero(fresh), np.arange(len(keys))
    last = pd.Series(positions).groupby(keys[positions]).transform("max").to_numpy()
    pooled_in[positions] = last
    read = np.isin(np.arange(len(keys)), last[last < positions[-1]])
    notes = (
        f"{_BY_WEIGHT} The alarm reads each {noun} whole, and waits with the last, which may have "
        "more to come."
    )
    if scattered := bool((np.diff(last) < 0).any()):
        notes += (
            f" Some {noun}s' rows are scattered, so they are tested as a whole. That takes all the "
            f"rows of each {noun}."
        )
    counts = capped(weights.values * fresh, keys, weights.cap)
    return Draws(fresh, counts, read, notes, keys if scattered else None, pooled_in)


def _draw(keys: np.ndarray, seed: int) -> tuple[Ints, bool]:
    """A row from each unit's first run of rows, which no row that is appended can change.

    It also says whether some unit has more than one run.
    """
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    first = np.sort(np.unique(keys[starts], return_index=True)[1])
    closed = first[first < len(starts) - 1]
    uniforms = pd.util.hash_array(keys[starts[closed]] ^ np.uint64(seed)) % 2**32 / 2**32
    drawn = starts[closed] + (uniforms * np.diff(starts)[closed]).astype(int)
    return drawn, len(first) < len(starts)
