"""While a certificate is true, the alarm ever rings with a chance of at most 5%.

The evidence against a bound is a non-negative supermartingale that starts at 1, so by Ville's
inequality it may be looked at after every row. Several bounds share the 5%.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from simconf_core import wording
from simconf_core.arrays import Bools, Floats, Ints
from simconf_core.errors import counted, quoted
from simconf_core.frames.order import is_sorted_by_score, sorting_column
from simconf_core.frames.weights import draw_by_weight
from simconf_core.guarantees.new_rows import Claim, Draws, NewRows, draws_of

# How much the odds of a miss may have risen.
ODDS_RATIOS = np.array([1.25, 1.5, 2, 3, 5, 10])[:, None]
RINGS_AT = 20.0
FEWEST_ROWS_TO_COMPARE = 50
DOUBTFUL_GAP = 0.03


@dataclass(frozen=True, eq=False)
class Check:  # numpydoc ignore=PR01
    """
    The verdict of `Analysis.check`.

    You do not make one yourself.

    Attributes
    ----------
    alarm : bool
        Whether the alarm rang.
    coverage : float
        The share of these rows that was covered, or for another goal the accuracy or the recall.
        With `time`, it is that of all later rows so far.
    message : str
        The verdict in words, with what to do next.
    row : int or None
        The row at which the alarm rang, counted from 1.
    moved : tuple of str
        On an alarm, the columns that differ from the calibration rows.
    history : DataFrame
        A line for each row that bears on each bound, with the `measure`, the `row`, whether it was
        `held`, the `bound`, the `evidence` so far and the level that it `rings_at`. With weights or
        recall, `held` is a share. With weights there is also a `weight`, and a line is a whole unit
        if the plan has units.

    See Also
    --------
    Analysis.check : Make one.

    Examples
    --------
    >>> import simconf_core as sc
    >>> from sklearn.datasets import load_diabetes
    >>> table = load_diabetes(as_frame=True).frame
    >>> analysis = sc.analyze(table, sc.Plan("target", model="linear"))
    >>> analysis.check(analysis.rows("test"), 0.1).message[:9]
    'No alarm.'
    """

    alarm: bool
    coverage: float
    message: str
    row: int | None
    moved: tuple[str, ...]
    history: pd.DataFrame = field(repr=False)


def log_evidence(missed: Bools | Floats, allowed: float, weights: Floats | float = 1) -> Floats:
    """The log of a supermartingale that starts at 1, while rows miss with chance ≤ `allowed`.

    It mixes the likelihood ratios of a change at each row i, weighted by 1 / (i (i + 1)). A row
    may weigh less than 1, and may miss in part: by Jensen's inequality, that only lowers the mean.
    """
    place = np.arange(1.0, len(missed) + 1)
    factors = missed * np.log(ODDS_RATIOS) - weights * np.log1p((ODDS_RATIOS - 1) * allowed)
    after = factors.cumsum(axis=1)
    begun = np.logaddexp.accumulate(factors - after - np.log(place * (place + 1)), axis=1)
    mixed = np.logaddexp.reduce(after + begun) - np.log(len(ODDS_RATIOS))
    return np.logaddexp(mixed, -np.log1p(place))


def log_evidence_in_any_order(
    missed: Bools | Floats, allowed: float, weights: Floats | float = 1
) -> float:
    """The last value of a supermartingale that depends only on how many rows missed."""
    ratios, rows = ODDS_RATIOS[:, 0], np.broadcast_to(weights, missed.shape).sum()
    each = missed.sum() * np.log(ratios) - rows * np.log1p((ratios - 1) * allowed)
    return float(logsumexp(each, b=1 / len(ratios)))


def history_of(claim: Claim, draws: Draws) -> pd.DataFrame:
    positions, weights, missed = draws.observations(claim)
    evidence = np.exp(np.minimum(log_evidence(missed, 1 - claim.bound, weights), 700))
    is_weighted = draws.pooled_in is not None
    held = 1 - missed / weights if is_weighted or claim.missed.dtype != bool else missed == 0
    columns = {"measure": claim.name, "row": positions + 1, "held": held, "bound": claim.bound}
    columns |= {"evidence": evidence, "rings_at": RINGS_AT / claim.share}
    return pd.DataFrame(columns | ({"weight": weights} if is_weighted else {}))


def watch(claims: Sequence[Claim], new: NewRows) -> Check:
    """The first claim is the headline."""
    draws = draws_of(new)
    history = pd.concat([history_of(claim, draws) for claim in claims], ignore_index=True)
    rung = history[history["evidence"] >= history["rings_at"]].sort_values("row", kind="stable")
    notes = new.notes + draws.notes
    # In an order that is not that of arrival, sound rows can look like a change.
    if order := _sorted_by(new, draws.read):
        whole = rung["measure"].isin([c.name for c in claims if _rings_as_a_whole(c, draws)])
        notes += f" The rows are grouped or sorted by {order}, so they are tested as a whole."
        if len(rung) and not whole.any():
            notes += " Some stretches of them fall short, as they can in sound rows."
        if not whole.any():
            notes += " In their order of arrival, they would give a quicker alarm."
        rung = rung[whole]
    if draws.scattered_units is not None:
        # Whole units then end in an order that follows their size, which is not that of arrival.
        agrees = _all_rows_agree if draws.pooled_in is None else _rings_as_a_whole
        rung = rung[rung["measure"].isin([c.name for c in claims if agrees(c, draws)])]
    coverage = draws.share_held(claims[0])
    if rung.empty:
        return Check(False, coverage, _no_alarm(claims, draws) + notes, None, (), history)
    row = int(rung["row"].iloc[0])
    claim = next(claim for claim in claims if claim.name == rung["measure"].iloc[0])
    moved = _moved_columns(new, claim, draws)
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
    by_score = new.in_score_order or is_sorted_by_score(new.sample.scores[read])
    return "their scores" if by_score else None


def _rings_as_a_whole(claim: Claim, draws: Draws) -> bool:
    _, weights, missed = draws.observations(claim)
    evidence = log_evidence_in_any_order(missed, 1 - claim.bound, weights)
    return bool(evidence >= np.log(RINGS_AT / claim.share))


def _all_rows_agree(claim: Claim, draws: Draws) -> bool:
    """Whether the units whose earliest rows fall short also do so in all their rows."""
    units = draws.scattered_units
    if units is None or not (read := claim.rows & draws.read).any():
        return False
    since = read & (np.arange(len(read)) >= _likeliest_start(claim, draws))
    return draws.share_held(claim, np.isin(units, units[since])) < claim.bound - DOUBTFUL_GAP


def _likeliest_start(claim: Claim, draws: Draws) -> int:
    """The position of the row from which misses have most exceeded what is allowed."""
    positions, weights, missed = draws.observations(claim)
    excess = (missed - 1.25 * (1 - claim.bound) * weights).cumsum()
    return int(positions[np.append(0, excess)[:-1].argmin()])


def _moved_columns(new: NewRows, claim: Claim, draws: Draws) -> tuple[str, ...]:
    if new.moved_columns is None:
        return ()
    every: Ints = np.flatnonzero(draws.read)
    if draws.pooled_in is not None:  # The calibration rows were thinned.
        every = draw_by_weight(draws.weights, draws.pooled_in, 1.0)
    start = int(np.searchsorted(every, _likeliest_start(claim, draws)))
    since = every[max(min(start, len(every) - FEWEST_ROWS_TO_COMPARE), 0) :]
    return tuple(new.moved_columns(new.rows.iloc[since]))


def _no_alarm(claims: Sequence[Claim], draws: Draws) -> str:
    headlines = [claim for claim in claims if claim.share >= 0.5]  # A group is named if it rings.
    found = " and ".join(_figures(claim, draws) for claim in headlines)
    verdict = "That is no strong evidence against the certificate."
    short = any(draws.share_held(claim) < claim.bound - DOUBTFUL_GAP for claim in headlines)
    if short and draws.scattered_units is not None and draws.pooled_in is None:
        verdict = "But that is well short, and the alarm cannot see it in rows of this order."
    return f"No alarm. In {counted(int(draws.counted.sum()), 'row')}, {found}. {verdict}"


def _figures(claim: Claim, draws: Draws) -> str:
    if np.isnan(share := draws.share_held(claim)):
        return f"none bears on the {claim.name}"
    found = wording.percent(share, claim.decimals)
    bound = wording.floor_percent(claim.bound, claim.decimals)
    return f"the {claim.name} is {found}, against a certified {bound}"


def _worst_stretch(claim: Claim, draws: Draws, row: int) -> str:
    """After a long sound stretch, the share of all rows hardly shows a change."""
    place = np.arange(len(draws.read))
    start = _likeliest_start(claim, replace(draws, read=draws.read & (place < row)))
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
