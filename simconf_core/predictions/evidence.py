"""What a sample of a table's values says about its columns.

The target serves only to rule a reading out, or to find columns that were computed from it.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from simconf_core.arrays import Floats
from simconf_core.errors import counted
from simconf_core.frames.columns import is_number, numbers
from simconf_core.frames.guesses import looks_like_id
from simconf_core.predictions import names
from simconf_core.predictions.probabilities import RANGE_SLACK, matrix

MOST_ROWS = 2000
MOST_CELLS = 1_000_000
MOST_COMPARED = 30
FEWEST_ROWS = 20


class Evidence:
    def __init__(self, frame: pd.DataFrame, target: str, columns: Sequence[str]) -> None:
        labelled = np.flatnonzero(frame[target].notna().to_numpy())
        most = int(np.clip(MOST_CELLS // frame.shape[1], 200, MOST_ROWS))
        if len(labelled) > most:  # At random, as a file may be sorted by class.
            labelled = np.sort(np.random.default_rng(0).choice(labelled, most, replace=False))
        self.frame, self.target = frame, target
        self.positions, self.rows = labelled, frame.iloc[labelled]
        table = matrix(self.rows[list(columns)]) if columns else np.empty((0, 0))
        table = np.where(np.isfinite(table), table, np.nan)
        self.values: dict[str, Floats] = dict(zip(columns, table.T, strict=True))

    @cached_property
    def truth(self) -> Floats:
        return numbers(self.rows[self.target], words_as_empty=True)

    def filled(self, name: str) -> Floats:
        return self.values[name][~np.isnan(self.values[name])]

    def table(self, columns: Sequence[str]) -> Floats:
        return np.column_stack([self.values[name] for name in columns])

    def is_whole(self, name: str) -> bool:
        return bool((self.filled(name) % 1 == 0).all())

    def is_share(self, name: str, unit: float = 1) -> bool:
        shares = self.filled(name) / unit
        return bool(
            len(shares) and shares.min() >= -RANGE_SLACK and shares.max() <= 1 + RANGE_SLACK
        )

    def is_bookkeeping(self, name: str) -> bool:
        """An ID, a fold's number, or an empty column."""
        if not len(self.filled(name)):
            return True
        if not self.is_whole(name) or names.says_output(name):
            return False
        return names.says(name, names.BOOKKEEPING) or looks_like_id(self.rows[name], self.positions)

    def on_scale(self, *columns: str) -> bool:
        """Whether the values lie where the target's do, whichever rows they are in."""
        values, truth = (v[np.isfinite(v)] for v in (self.table(columns), self.truth))
        if min(len(values), len(truth)) < FEWEST_ROWS:
            return bool(len(values))
        low, high = np.quantile(values, [0.05, 0.95])
        least, most = np.quantile(truth, [0.01, 0.99])
        near = len(columns) > 1 or np.subtract(*np.quantile(values, [0.75, 0.25])) <= 10 * np.ptp(
            truth
        )
        return bool(low <= most and high >= least and near)

    def errors(self) -> dict[str, str]:
        """Each column that is the error of another against a numeric target, and that other."""
        telling = names.PREDICTION | names.PROBABILITY | names.ERROR
        compared = sorted(self.values, key=lambda name: not names.says(name, telling))
        values = {name: self.values[name][:200] for name in compared[:MOST_COMPARED]}
        truth = self.truth[:200]
        found: dict[str, str] = {}
        if len(truth) < FEWEST_ROWS:
            return found
        with np.errstate(all="ignore"):
            for source, prediction in values.items():
                if not self.on_scale(source) or names.says_error(source, self.target):
                    continue
                forms = np.array(list(_error_forms(truth, prediction)))
                miss = _size(truth - prediction)
                for name, error in values.items():
                    # The sum of a prediction and its error is the target, whichever is which.
                    farther = names.says_error(name, self.target) or _size(truth - error) > miss
                    if name != source and miss > 0 and farther and _among(error, forms, truth):
                        found[name] = source
        return found


def draws_note(target: pd.Series) -> str | None:
    """For results that are lost or won, 0 or 1, but for some that are one half."""
    if not is_number(target) or set(target.dropna().unique()[:4]) != {0, 0.5, 1}:
        return None
    return (
        f"{target.name!r} is 0 or 1, but 0.5 in {counted(int((target == 0.5).sum()), 'row')}, "
        "which look like draws. So it is read as a number, and gets intervals. For sets of wins "
        "and losses, remove the draws, or give a probability for each of the three results."
    )


def _error_forms(truth: Floats, prediction: Floats) -> Iterator[Floats]:
    miss = truth - prediction
    yield miss**2
    relative = (miss / truth, 100 * miss / truth) if np.mean(truth == 0) < 0.2 else ()
    for form in (miss, *relative):
        yield from (form, -form, np.abs(form))


def _size(values: Floats) -> float:
    values = np.abs(values[np.isfinite(values)])
    return float(values.mean()) if len(values) else 0.0


def _among(column: Floats, forms: Floats, truth: Floats) -> bool:
    """Equal to one of the forms but for rounding, in most rows where they tell anything."""
    gaps, sizes = np.abs(forms - column), np.minimum(np.abs(column), np.abs(truth - column))
    telling = np.isfinite(gaps) & (sizes > 0)
    close = (telling & (gaps <= 0.03 * sizes)).sum(axis=1)
    enough = telling.sum(axis=1) >= FEWEST_ROWS / 2
    return bool((enough & (close >= 0.8 * telling.sum(axis=1))).any())


def same(first: Floats, second: Floats, tolerance: float = 0.0) -> bool:
    both = ~np.isnan(first + second)
    return bool(both.any() and (np.abs(first - second)[both] <= tolerance).all())


def correlation(first: Floats, second: Floats) -> tuple[float, float]:
    """Of their ranks, and how many standard errors that is from 0."""
    both = ~np.isnan(first + second)
    ranks = [pd.Series(values[both]).rank().to_numpy() for values in (first, second)]
    if both.sum() < 3 or not all(map(np.ptp, ranks)):
        return 0.0, 0.0
    found = float(np.corrcoef(*ranks)[0, 1])
    return found, found * float(np.sqrt(both.sum() - 1))
