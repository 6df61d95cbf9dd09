"""While a certificate is true, the alarm ever rings with a chance of at most 5%.

The evidence against a bound is a non-negative supermartingale that starts at 1, so by Ville's
inequality it may be looked at after every row. Several bounds share the 5%.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import InputError, counted, quoted
from simconf_core.frames.columns import select
from simconf_core.frames.order import is_sorted_by_score, sorting_column
from simconf_core.frames.units import check_filled, equal_weights, unit_keys, unit_noun
from simconf_core.frames.weights import capped, draw_by_weight
from simconf_core.guarantees.inputs import Sample

# How much the odds of a miss may have risen.
ODDS_RATIOS = np.array([1.25, 1.5, 2, 3, 5, 10])[:, None]
RINGS_AT = 20.0
FEWEST_ROWS_TO_COMPARE = 50
DOUBTFUL_GAP = 0.03


class Claim(NamedTuple):
    """Among some labelled `rows`, a certificate says that a share of `bound` has not `missed`."""

    name: str
    rows: Bools
    missed: Bools
    bound: float
    # Its share of the chance of a false alarm.
    share: float = 1.0
    # Of its percentages in a message.
    decimals: int = 1
    # How much of each row is held, if that says more than whether it missed.
    held: Floats | None = None


class Units(NamedTuple):
    """The column of the units, the keys of those in the analysed table, and the plan's seed."""

    column: str
    analysed: np.ndarray
    seed: int


class Weights(NamedTuple):
    """Each row's weight, and the analysis's cap and seed."""

    values: Floats
    cap: float
    seed: int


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


@dataclass(frozen=True, eq=False)
class Check:
    """`row` counts from 1. `history` has a line for each row that bears on each bound."""

    alarm: bool
    coverage: float
    message: str
    row: int | None
    moved: tuple[str, ...]
    history: pd.DataFrame = field(repr=False)


def log_evidence(missed: Bools, allowed: float) -> Floats:
    """The log of a supermartingale that starts at 1, while rows miss with chance ≤ `allowed`.

    It mixes the likelihood ratios of a change at each row i, weighted by 1 / (i (i + 1)).
    """
    place = np.arange(1.0, len(missed) + 1)
    factors = missed * np.log(ODDS_RATIOS) - np.log1p((ODDS_RATIOS - 1) * allowed)
    after = factors.cumsum(axis=1)
    begun = np.logaddexp.accumulate(factors - after - np.log(place * (place + 1)), axis=1)
    return np.logaddexp(logsumexp(after + begun, axis=0, b=1 / len(ODDS_RATIOS)), -np.log1p(place))


def log_evidence_in_any_order(missed: Bools, allowed: float) -> float:
    """The last value of a supermartingale that depends only on how many rows missed."""
    ratios = ODDS_RATIOS[:, 0]
    each = missed.sum() * np.log(ratios) - len(missed) * np.log1p((ratios - 1) * allowed)
    return float(logsumexp(each, b=1 / len(ratios)))


def history_of(claim: Claim, read: Bools) -> pd.DataFrame:
    positions = np.flatnonzero(claim.rows & read)
    missed = claim.missed[positions]
    evidence = np.exp(np.minimum(log_evidence(missed, 1 - claim.bound), 700))
    columns = {"measure": claim.name, "row": positions + 1, "held": ~missed, "bound": claim.bound}
    return pd.DataFrame(columns | {"evidence": evidence, "rings_at": RINGS_AT / claim.share})


@dataclass(frozen=True, eq=False)
class _Draws:
    """The rows that count, with their weights, and the independent ones that the alarm reads."""

    counted: Bools
    weights: Floats
    read: Bools
    notes: str = ""
    # Each row's unit, if some unit's rows are not together.
    scattered_units: np.ndarray | None = None

    def share_held(self, claim: Claim, among: Bools | bool = True) -> float:
        chosen = claim.rows & self.counted & among
        if not self.weights[chosen].any():
            return np.nan
        held = ~claim.missed if claim.held is None else claim.held
        return float(np.average(held[chosen], weights=self.weights[chosen]))


def watch(claims: Sequence[Claim], new: NewRows) -> Check:
    """The first claim is the headline."""
    draws = _Draws(new.usable, np.ones(len(new.rows)), new.usable)
    if new.units:
        draws = _one_of_each_unit(new, new.units)
    elif new.weights:
        draws = _by_weight(draws, new.weights, None)
    history = pd.concat([history_of(claim, draws.read) for claim in claims], ignore_index=True)
    rung = history[history["evidence"] >= history["rings_at"]].sort_values("row", kind="stable")
    notes = new.notes + draws.notes
    # In an order that is not that of arrival, sound rows can look like a change.
    if order := _sorted_by(new, draws.read):
        whole = rung["measure"].isin([c.name for c in claims if _rings_as_a_whole(c, draws.read)])
        notes += f" The rows are grouped or sorted by {order}, so they are tested as a whole."
        if len(rung) and not whole.any():
            notes += " Some stretches of them fall short, as they can in sound rows."
        if not whole.any():
            notes += " In their order of arrival, they would give a quicker alarm."
        rung = rung[whole]
    if draws.scattered_units is not None:
        rung = rung[rung["measure"].isin([c.name for c in claims if _all_rows_agree(c, draws)])]
    coverage = draws.share_held(claims[0])
    if rung.empty:
        return Check(False, coverage, _no_alarm(claims, draws) + notes, None, (), history)
    row = int(rung["row"].iloc[0])
    claim = next(claim for claim in claims if claim.name == rung["measure"].iloc[0])
    moved = _moved_columns(new, claim, draws.read)
    stretch = "" if order else _worst_stretch(claim, draws, row)
    message = (
        f"Alarm at row {row:,}: the certificate no longer holds. In "
        f"{counted(int(draws.counted.sum()), 'row')}, {_figures(claim, draws)}{stretch}. "
        f"{_advice(moved, new.moved_columns is not None)}"
    )
    return Check(True, coverage, message + notes, row, moved, history)


def _sorted_by(new: NewRows, read: Bools) -> str | None:
    """What the rows are in the order of, as a message names it."""
    if name := sorting_column(new.rows[read], new.measured):
        return repr(name)
    return "their scores" if is_sorted_by_score(new.sample.scores[read]) else None


def _rings_as_a_whole(claim: Claim, read: Bools) -> bool:
    evidence = log_evidence_in_any_order(claim.missed[claim.rows & read], 1 - claim.bound)
    return bool(evidence >= np.log(RINGS_AT / claim.share))


def _one_of_each_unit(new: NewRows, units: Units) -> _Draws:
    name, noun = units.column, unit_noun(units.column)
    column = select(new.rows, [name], "the units")[name]
    check_filled(column, keys := unit_keys(column), new.usable)
    fresh = new.usable & ~np.isin(keys, units.analysed)
    if not fresh.any():
        raise InputError(
            f"Every value of {name!r} here was in the analysed table, and the certificate is about "
            f"new {noun}s. Give rows of those."
        )
    positions, weights = np.flatnonzero(fresh), np.ones(len(keys))
    weights[positions] = equal_weights(keys[positions])
    drawn, complete, scattered = _draw(keys[positions], units.seed)
    notes = "" if new.weights else f" Each {noun} counts equally."
    notes += (
        f" The alarm reads one row of each{f' {noun}' if new.weights else ''}, and waits with the "
        f"last {noun}, which may have more to come."
    )
    if scattered:
        notes += (
            f" Some {noun}s' rows are scattered, so it reads their earliest. If those differ from "
            f"later ones, list each {noun}'s rows together."
        )
    if old := int((new.usable & ~fresh).sum()):
        notes += f" Left out {counted(old, 'row')} of {noun}s that were in the analysed table."
    read = np.isin(np.arange(len(keys)), positions[complete if new.weights else drawn])
    draws = _Draws(fresh, weights, read, notes, keys if scattered else None)
    return _by_weight(draws, new.weights, keys) if new.weights else draws


def _by_weight(draws: _Draws, weights: Weights, units: np.ndarray | None) -> _Draws:
    """Thin the rows that could be read, as the calibration rows were thinned."""
    drawn = draw_by_weight(weights.values * draws.read, units, weights.cap, (weights.seed, 12))
    return replace(
        draws,
        weights=capped(weights.values * draws.counted, units, weights.cap),
        read=np.isin(np.arange(len(draws.read)), drawn),
        notes=f" Rows count by their weights, which leave the alarm {len(drawn):,} to read."
        + draws.notes,
    )


def _draw(keys: np.ndarray, seed: int) -> tuple[Ints, Bools, bool]:
    """A row from each unit's first run of rows, which no row that is appended can change.

    It also says which rows are in those runs, and whether some unit has more than one run.
    """
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    first = np.sort(np.unique(keys[starts], return_index=True)[1])
    closed = first[first < len(starts) - 1]
    uniforms = pd.util.hash_array(keys[starts[closed]] ^ np.uint64(seed)) % 2**32 / 2**32
    drawn = starts[closed] + (uniforms * np.diff(starts)[closed]).astype(int)
    runs = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(keys)))
    return drawn, np.isin(runs, closed), len(first) < len(starts)


def _all_rows_agree(claim: Claim, draws: _Draws) -> bool:
    """Whether the units whose earliest rows fall short also do so in all their rows."""
    units = draws.scattered_units
    if units is None or not (read := claim.rows & draws.read).any():
        return False
    since = read & (np.arange(len(read)) >= _likeliest_start(claim, draws.read))
    return draws.share_held(claim, np.isin(units, units[since])) < claim.bound - DOUBTFUL_GAP


def _likeliest_start(claim: Claim, read: Bools) -> int:
    """The position of the row from which misses have most exceeded what is allowed."""
    positions = np.flatnonzero(claim.rows & read)
    excess = (claim.missed[positions] - 1.25 * (1 - claim.bound)).cumsum()
    return int(positions[np.append(0, excess)[:-1].argmin()])


def _moved_columns(new: NewRows, claim: Claim, read: Bools) -> tuple[str, ...]:
    if new.moved_columns is None:
        return ()
    every = np.flatnonzero(read)
    start = int(np.searchsorted(every, _likeliest_start(claim, read)))
    since = every[max(min(start, len(every) - FEWEST_ROWS_TO_COMPARE), 0) :]
    return tuple(new.moved_columns(new.rows.iloc[since]))


def _no_alarm(claims: Sequence[Claim], draws: _Draws) -> str:
    headlines = [claim for claim in claims if claim.share >= 0.5]  # A group is named if it rings.
    found = " and ".join(_figures(claim, draws) for claim in headlines)
    verdict = "That is no strong evidence against the certificate."
    short = any(draws.share_held(claim) < claim.bound - DOUBTFUL_GAP for claim in headlines)
    if short and draws.scattered_units is not None:
        verdict = "But that is well short, and the alarm cannot see it in rows of this order."
    return f"No alarm. In {counted(int(draws.counted.sum()), 'row')}, {found}. {verdict}"


def _figures(claim: Claim, draws: _Draws) -> str:
    if np.isnan(share := draws.share_held(claim)):
        return f"none bears on the {claim.name}"
    found = wording.percent(share, claim.decimals)
    bound = wording.floor_percent(claim.bound, claim.decimals)
    return f"the {claim.name} is {found}, against a certified {bound}"


def _worst_stretch(claim: Claim, draws: _Draws, row: int) -> str:
    """After a long sound stretch, the share of all rows hardly shows a change."""
    place = np.arange(len(draws.read))
    start = _likeliest_start(claim, draws.read & (place < row))
    if start == 0 and row == len(place):
        return ""
    share = draws.share_held(claim, (start <= place) & (place < row))
    return f", and {wording.percent(share, claim.decimals)} in rows {start + 1:,} to {row:,}"


def _advice(moved: tuple[str, ...], could_compare: bool) -> str:
    if moved:
        found = f"These columns have moved since calibration: {quoted(moved)}."
    elif could_compare:
        found = "No column has clearly moved, so how the target depends on them may have changed."
    else:
        found = "This analysis was saved without its rows, so the columns cannot be compared."
    return (
        f"{found} Stop relying on the certificate. Look for a fault in how the rows are made, and "
        "then calibrate again on recent rows. If they keep changing, plan for later rows (time)."
    )
