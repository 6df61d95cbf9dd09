"""Features that give the target away.

Only training rows are read, so leaving such a feature out before calibrating costs no confidence.
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simconf_core.arrays import thinned
from simconf_core.errors import quoted
from simconf_core.frames.columns import is_number, numbers
from simconf_core.frames.units import name_words
from simconf_core.plan import target_columns, target_title
from simconf_core.planning import Role, Setup

FEWEST_ROWS, MOST_ROWS = 50, 5000
MOST_COLUMNS = 200
FEWEST_OUTSIDE_LARGEST_CLASS = 20
# The closeness from which any feature is a leak, for a number and for classes.
EXACT_NUMBER, EXACT_CLASS = 0.9995, 0.995
# The same for a feature that is named like the target.
CLOSE = 0.9
MOST_LABELS = 10
_EARLIER = re.compile(
    r".*\d.*|lag(ged)?|prev(ious)?|last|prior|past|before|yesterday|ago|old|pre|base(line)?|"
    r"initial|start|open(ing)?|rolling"
)


@dataclass(frozen=True)
class Leak:
    columns: tuple[str, ...]
    finding: str

    @property
    def warning(self) -> str:
        return (
            f"{self.finding} To leave it out, name only the other columns as the plan's features "
            "(--features)."
        )


def find_leaks(setup: Setup) -> list[Leak]:
    positions = thinned(setup.positions(Role.TRAIN), MOST_ROWS)
    if not setup.task.has_target or len(positions) < FEWEST_ROWS:
        return []
    training, target = setup.frame.iloc[positions], target_title(setup.plan)
    truth, classes = setup.truth(training), not setup.task.takes_bounds
    truths = [truth] if setup.task.predicts_one else (truth[:, :MOST_LABELS] > 0).astype(int).T
    measure = _class_closeness if classes else _number_closeness
    others = setup.frame.columns.drop(list(target_columns(setup.plan)))
    namesakes = _namesakes(target, others.tolist())
    closeness = {
        name: max(measure(training[name], own) for own in truths)
        for at, name in enumerate(setup.features)
        if at < MOST_COLUMNS or name in namesakes
    }
    least = EXACT_CLASS if classes else EXACT_NUMBER
    exact = [name for name, own in closeness.items() if own >= least]
    close = [name for name in namesakes if CLOSE <= closeness.get(name, 0) < least]
    signs = [
        (exact, "alone gives the target away almost exactly"),
        (close, f"is named like {target!r} and follows it closely, so it may give the target away"),
    ]
    return [_leak(names, sign) for names, sign in signs if names]


def _leak(names: list[str], sign: str) -> Leak:
    subject = quoted(names) if len(names) == 1 else f"Each of {quoted(names)}"
    return Leak(
        tuple(names),
        f"{subject} {sign}. If it is derived from the target, or is not known when you predict, "
        "it is a leak, and the results will look better than they are.",
    )


def _namesakes(target: str, names: list[str]) -> list[str]:
    """Those that share a word with the target's name, unless they name an earlier value of it.

    A unit in brackets is no such word, and nor is one that most of the columns have.
    """
    words = {
        name: set(name_words(re.sub(r"[(\[].*?[)\]]", " ", name))) for name in [target, *names]
    }
    telling = {
        word
        for word in words[target]
        if len(word) > 2 and 2 * sum(word in words[name] for name in names) <= len(names)
    }
    return [
        name
        for name in names
        if words[name] & telling
        and not any(map(_EARLIER.fullmatch, set(name_words(name)) - set(name_words(target))))
    ]


def _number_closeness(column: pd.Series, truth: np.ndarray) -> float:
    """The size of the rank correlation."""
    if not is_number(column):
        return 0.0
    pairs = pd.DataFrame({"feature": numbers(column), "truth": truth}).dropna()
    if len(pairs) < 0.9 * len(truth) or pairs.nunique().min() < 2:
        return 0.0
    return float(abs(pairs.rank().corr().iloc[0, 1]))


def _class_closeness(column: pd.Series, truth: np.ndarray) -> float:
    """The share of the errors of always saying the largest class that the column avoids."""
    filled = column.notna().to_numpy()
    if filled.mean() < 0.9:
        # A reason for leaving is filled in only for those who left.
        return _class_closeness(pd.Series(filled), truth)
    column, truth = column[filled], truth[filled]
    outside = len(truth) - np.bincount(truth).max()
    if outside < FEWEST_OUTSIDE_LARGEST_CLASS:
        return 0.0
    if column.nunique() <= len(truth) / 10:
        pairs = pd.Series(truth).groupby([pd.factorize(column)[0], truth]).size()
        errors = len(truth) - pairs.groupby(level=0).max().sum()
    elif is_number(column) and len(np.unique(truth)) <= len(truth) / 10:
        # Ties are shuffled, or in a table that is sorted by class they would seem to tell.
        order = np.lexsort((np.random.default_rng(0).random(len(truth)), numbers(column)))
        errors = (np.count_nonzero(np.diff(truth[order])) - len(np.unique(truth)) + 1) / 2
    else:
        return 0.0
    return float(1 - errors / outside)
