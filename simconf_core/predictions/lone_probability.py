"""Tell what a single column of probabilities is the probability of, or ask."""

from typing import Any

import numpy as np

from simconf_core.errors import quoted
from simconf_core.frames.columns import folded
from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions import names
from simconf_core.predictions.class_families import predicted_column
from simconf_core.predictions.class_names import mentioned, usual_positive
from simconf_core.predictions.evidence import FEWEST_ROWS, Evidence, correlation
from simconf_core.predictions.reading import Supplied, Unclear

PYCARET = ("prediction_label", "prediction_score")
_WEKA = ("predicted", "prediction")
_CONFIDENCE = ("confidence", "conf", "certainty")
ONE_OR_ALL = (
    "The other classes share the rest equally, so a set is the predicted class alone or every "
    "class. A probability for each class would give smaller sets."
)


class TopClassOnly(Unclear):
    """Its one reading is the predicted class and its probability, among more than two classes."""


def binary(column: str, label: Any, labels: Labels, target: str) -> Supplied:
    if len(labels) != 2:
        raise Unclear(
            f"One column of probabilities, {column!r}, suits two classes, but {target!r} has "
            f"{len(labels):,}: {quoted(labels.values)}. Give a column a class, or set the task to "
            "regression."
        )
    at = labels.code(label)
    return Supplied("binary", (column,), (labels.values[at], labels.values[1 - at]))


def winner(evidence: Evidence, predicted: str, column: str, labels: Labels) -> Supplied:
    if len(labels) <= 2:
        return Supplied("winner", (predicted, column), labels.values)
    every = labels.joined(evidence.frame[predicted].dropna().unique())
    return Supplied("winner", (predicted, column), every.values)


def never_below_chance(evidence: Evidence, column: str, classes: int) -> bool:
    values = evidence.filled(column)
    unit = 100 if values.max(initial=0) > 20 else 1
    return evidence.is_share(column, unit) and bool(values.min() / unit >= 1 / classes - 0.005)


def by_name(evidence: Evidence, column: str, labels: Labels) -> Supplied | None:
    """The usual positive class, unless the name or the values speak against it."""
    positive = usual_positive(labels)
    if positive is None or set(mentioned(column, labels)) - {positive}:
        return None
    values = evidence.filled(column)
    halves = ((values >= 0.5) & (values <= 1)).all() or ((values >= 50) & (values <= 100)).all()
    if len(values) >= FEWEST_ROWS and halves:
        return None
    return binary(column, positive, labels, evidence.target)


def as_winner(evidence: Evidence, column: str, labels: Labels) -> Supplied | None:
    predicted = predicted_column(evidence, labels)
    if predicted is None or predicted == column:
        return None
    pair = folded(predicted), folded(column)
    likely = never_below_chance(evidence, column, len(labels)) and (
        pair == _WEKA or _cut_class(evidence, column, predicted, labels) is None
    )
    # Of more than two classes, a model's own estimate may lie below chance.
    likely |= len(labels) > 2 and names.says(column, _CONFIDENCE) and evidence.is_share(column, 100)
    return winner(evidence, predicted, column, labels) if likely or pair == PYCARET else None


def settled(found: Supplied) -> Supplied:
    """The predicted class's probability is taken unasked for two classes only."""
    if len(found.labels) != 2:
        question = TopClassOnly if len(found.labels) > 2 else Unclear
        raise question(
            f"{found.columns[1]!r} is the probability of the predicted class only, which says too "
            f"little about {len(found.labels):,} classes: each set would be one class or all. "
            "Export one for each: in PyCaret, raw_score=True; in Weka, outputDistribution. "
            "To answer the sure rows and pass on the rest (the goal 'answer'), it is enough.",
            [found] if len(found.labels) > 2 else [],
        )
    return found


def read(evidence: Evidence, column: str, labels: Labels) -> Supplied:
    if found := as_winner(evidence, column, labels):
        return settled(found)
    both = [binary(column, label, labels, evidence.target) for label in labels.values[::-1]]
    truth = labels.codes(evidence.rows[evidence.target])
    rises = correlation(evidence.values[column], (truth == 1) * 1.0)[1]
    both = both[::-1] if rises < 0 else both
    predicted = predicted_column(evidence, labels)
    if len(evidence.filled(column)) >= FEWEST_ROWS and never_below_chance(evidence, column, 2):
        raise Unclear(
            f"{column!r} is never below one half, so it may be the probability of the predicted "
            "class, and not of one fixed class. That takes a column with the predicted class too.",
            [winner(evidence, predicted, column, labels), *both] if predicted else both,
        )
    label = _likely_class(evidence, column, predicted, labels)
    found = None if label is None else binary(column, label, labels, evidence.target)
    if found is None or (found != both[0] and abs(rises) > 3):
        raise Unclear(
            f"{column!r} could be the probability of either of {quoted(labels.values)}.", both
        )
    if _is_of_the_true_class(evidence, found, labels):
        raise Unclear(
            f"{column!r} is mostly above one half in both classes, so it may be the probability of "
            "each row's true class, which a new row does not have.",
            both,
        )
    return found


def _likely_class(evidence: Evidence, column: str, predicted: str | None, labels: Labels) -> Any:
    # 'not fraud' mentions 'fraud' too.
    said = sorted(mentioned(column, labels), key=lambda label: -len(label_key(label)))
    if len(said) == 2 and label_key(said[1]) in label_key(said[0]):
        said.pop()
    cut = _cut_class(evidence, column, predicted, labels) if predicted else None
    usual = usual_positive(labels)
    likely = next((label for label in (cut, usual, *said) if label is not None), None)
    return None if set(said) - {likely} else likely


def _cut_class(evidence: Evidence, column: str, predicted: str, labels: Labels) -> Any:
    """The class that is predicted just where the column is high. It takes no look at the target."""
    values, codes = evidence.values[column], labels.codes(evidence.rows[predicted])
    sides = [values[(codes == code) & ~np.isnan(values)] for code in (0, 1)]
    if len(labels) != 2 or predicted == column or not all(map(len, sides)):
        return None
    high = [at for at in (0, 1) if sides[at].min() >= sides[1 - at].max()]
    return labels.values[high[0]] if len(high) == 1 else None


def _is_of_the_true_class(evidence: Evidence, found: Supplied, labels: Labels) -> bool:
    values = evidence.values[found.columns[0]]
    other = labels.codes(evidence.rows[evidence.target]) == labels.code(found.labels[1])
    if other.sum() < FEWEST_ROWS or other.mean() < 0.3 or not evidence.is_share(found.columns[0]):
        return False
    return bool(min((values[rows] > 0.5).mean() for rows in (other, ~other)) > 0.6)
