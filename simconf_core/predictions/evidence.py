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
    """A sample of the labelled rows, with the candidate columns as floats in `values`."""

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

    def non_missing(self, name: str) -> Floats:
        return self.values[name][~np.isnan(self.values[name])]

    def table(self, columns: Sequence[str]) -> Floats:
        return np.column_stack([self.values[name] for name in columns])

    def is_integer(self, name: str) -> bool:
        return bool((self.non_missing(name) % 1 == 0).all())

    def is_proportion(self, name: str, unit: float = 1) -> bool:
        """Whether the values lie between 0 and `unit`, which is 100 for percentages."""
        shares = self.non_missing(name) / unit
        return bool(
            len(shares) and shares.min() >= -RANGE_SLACK and shares.max() <= 1 + RANGE_SLACK
        )

    def is_bookkeeping(self, name: str) -> bool:
        """Whether the column is an ID, a fold's number, or empty."""
        if not len(self.non_missing(name)):
            return True
        if not self.is_integer(name):
            return False
        if names.says_output(name):
            return names.words(name)[-1] in ("horizon", "origin")  # As in forecast_horizon.
        if names.words(name) == ("id",):  # fable numbers its windows in `.id`.
            return True
        return names.says(name, names.BOOKKEEPING) or looks_like_id(self.rows[name], self.positions)

    def on_target_scale(self, *columns: str) -> bool:
        """Whether the range of the values overlaps the target's. Rows are not compared in pairs."""
        values, truth = (v[np.isfinite(v)] for v in (self.table(columns), self.truth))
        if min(len(values), len(truth)) < FEWEST_ROWS:
            return bool(len(values))
        low, high = np.quantile(values, [0.05, 0.95])
        least, most = np.quantile(truth, [0.01, 0.99])
        interquartile_range = np.subtract(*np.quantile(values, [0.75, 0.25]))
        # The ends of an interval may spread far more widely than the target.
        similar_spread = len(columns) > 1 or interquartile_range <= 10 * np.ptp(truth)
        return bool(low <= most and high >= least and similar_spread)

    def residual_columns(self) -> dict[str, str]:
        """Map each column of residuals to the column of predictions that it was computed from."""
        output_words = names.PREDICTION | names.PROBABILITY | names.ERROR
        compared = sorted(self.values, key=lambda name: not names.says(name, output_words))
        values = {name: self.values[name][:200] for name in compared[:MOST_COMPARED]}
        truth = self.truth[:200]
        found: dict[str, str] = {}
        if len(truth) < FEWEST_ROWS:
            return found
        with np.errstate(all="ignore"):
            for source, prediction in values.items():
                if not self.on_target_scale(source) or names.says_error(source, self.target):
                    continue
                forms = np.array(list(_residual_forms(truth, prediction)))
                mean_error = _mean_absolute(truth - prediction)
                for name, error in values.items():
                    if name == source:
                        continue
                    # A prediction and its residual sum to the target, so each looks like the
                    # other's residual. The residual is the one that is farther from the target.
                    farther = (
                        names.says_error(name, self.target)
                        or _mean_absolute(truth - error) > mean_error
                    )
                    if mean_error > 0 and farther and _matches_a_form(error, forms, truth):
                        found[name] = source
        return found


def draws_note(target: pd.Series) -> str | None:
    """A remark for a target of wins and losses, 1 and 0, in which some rows are draws, 0.5."""
    if not is_number(target) or set(target.dropna().unique()[:4]) != {0, 0.5, 1}:
        return None
    return (
        f"{target.name!r} is 0 or 1, but 0.5 in {counted(int((target == 0.5).sum()), 'row')}, "
        "which look like draws. So it is read as a number, and gets intervals. For sets of wins "
        "and losses, remove the draws, or give a probability for each of the three results."
    )


def _residual_forms(truth: Floats, prediction: Floats) -> Iterator[Floats]:
    """The usual ways to write a residual: squared, signed, absolute, relative or in percent."""
    residual = truth - prediction
    yield residual**2
    relative = (residual / truth, 100 * residual / truth) if np.mean(truth == 0) < 0.2 else ()
    for form in (residual, *relative):
        yield from (form, -form, np.abs(form))


def _mean_absolute(values: Floats) -> float:
    values = np.abs(values[np.isfinite(values)])
    return float(values.mean()) if len(values) else 0.0


def _matches_a_form(column: Floats, forms: Floats, truth: Floats) -> bool:
    """Whether the column equals one of the forms, up to rounding, in most informative rows."""
    gaps, sizes = np.abs(forms - column), np.minimum(np.abs(column), np.abs(truth - column))
    informative = np.isfinite(gaps) & (sizes > 0)
    close = (informative & (gaps <= 0.03 * sizes)).sum(axis=1)
    enough = informative.sum(axis=1) >= FEWEST_ROWS / 2
    return bool((enough & (close >= 0.8 * informative.sum(axis=1))).any())


def nearly_equal(first: Floats, second: Floats, tolerance: float = 0.0) -> bool:
    """Whether the two agree in every row where both have a value."""
    both = ~np.isnan(first + second)
    return bool(both.any() and (np.abs(first - second)[both] <= tolerance).all())


def rank_correlation(first: Floats, second: Floats) -> tuple[float, float]:
    """Spearman's correlation, and its z-score under independence."""
    both = ~np.isnan(first + second)
    ranks = [pd.Series(values[both]).rank().to_numpy() for values in (first, second)]
    if both.sum() < 3 or not all(map(np.ptp, ranks)):
        return 0.0, 0.0
    found = float(np.corrcoef(*ranks)[0, 1])
    return found, found * float(np.sqrt(both.sum() - 1))
