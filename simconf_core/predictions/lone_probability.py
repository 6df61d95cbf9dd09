"""Tell which class a single column of probabilities is for, or ask."""

from collections.abc import Hashable

import numpy as np

from simconf_core.errors import quoted
from simconf_core.frames.columns import folded
from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions import names
from simconf_core.predictions.class_families import predicted_column
from simconf_core.predictions.class_names import mentioned_labels, usual_positive
from simconf_core.predictions.evidence import FEWEST_ROWS, Evidence, rank_correlation
from simconf_core.predictions.reading import Supplied, Unclear

PYCARET = ("prediction_label", "prediction_score")
_WEKA = ("predicted", "prediction")
_CONFIDENCE = ("confidence", "conf", "certainty")
TOP_CLASS_REMARK = (
    "The other classes share the rest equally, so a set is the predicted class alone or every "
    "class. A probability for each class would give smaller sets."
)


class TopClassOnly(Unclear):
    """The table has only the predicted class and its probability, and more than two classes."""


def binary_reading(column: str, label: Hashable, labels: Labels, target: str) -> Supplied:
    """Read the column as the probability of `label`, one of two classes."""
    if len(labels) != 2:
        raise Unclear(
            f"One column of probabilities, {column!r}, suits two classes, but {target!r} has "
            f"{len(labels):,}: {quoted(labels.values)}. Give a column a class, or set the task to "
            "regression."
        )
    at = labels.code(label)
    return Supplied("binary", (column,), (labels.values[at], labels.values[1 - at]))


def top_class_reading(evidence: Evidence, predicted: str, column: str, labels: Labels) -> Supplied:
    """Read the column as the probability of the class in the column `predicted`."""
    if len(labels) <= 2:
        return Supplied("winner", (predicted, column), labels.values)
    every = labels.joined(evidence.frame[predicted].dropna().unique())
    return Supplied("winner", (predicted, column), every.values)


def never_below_chance(evidence: Evidence, column: str, classes: int) -> bool:
    """Whether the values are all at least 1 / `classes`, as the largest probability must be."""
    values = evidence.non_missing(column)
    unit = 100 if values.max(initial=0) > 20 else 1
    return evidence.is_proportion(column, unit) and bool(values.min() / unit >= 1 / classes - 0.005)


def as_positive_class(evidence: Evidence, column: str, labels: Labels) -> Supplied | None:
    """Read the column as the positive class's, unless its name or values suggest otherwise."""
    positive = usual_positive(labels)
    if positive is None or set(mentioned_labels(column, labels)) - {positive}:
        return None
    values = evidence.non_missing(column)
    never_below_half = ((values >= 0.5) & (values <= 1)).all() or (
        (values >= 50) & (values <= 100)
    ).all()
    if len(values) >= FEWEST_ROWS and never_below_half:
        return None
    return binary_reading(column, positive, labels, evidence.target)


def as_top_class(evidence: Evidence, column: str, labels: Labels) -> Supplied | None:
    """Read the column as the probability of the predicted class, if it looks like that."""
    predicted = predicted_column(evidence, labels)
    if predicted is None or predicted == column:
        return None
    pair = folded(predicted), folded(column)
    likely = never_below_chance(evidence, column, len(labels)) and (
        pair == _WEKA or _thresholded_class(evidence, column, predicted, labels) is None
    )
    # With more than two classes, a column named as a confidence may lie below chance.
    if len(labels) > 2 and names.says(column, _CONFIDENCE) and evidence.is_proportion(column, 100):
        likely = True
    return (
        top_class_reading(evidence, predicted, column, labels)
        if likely or pair == PYCARET
        else None
    )


def accept_top_class(found: Supplied) -> Supplied:
    """Accept a top-class reading for two classes, where it is complete. Otherwise ask."""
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
    """Read a single column of probabilities, or raise `Unclear` with the possible readings."""
    if found := as_top_class(evidence, column, labels):
        return accept_top_class(found)
    readings = [
        binary_reading(column, label, labels, evidence.target) for label in labels.values[::-1]
    ]
    truth = labels.codes(evidence.rows[evidence.target])
    z_score = rank_correlation(evidence.values[column], (truth == 1) * 1.0)[1]
    if z_score < 0:
        readings.reverse()  # The reading that agrees with the target is offered first.
    predicted = predicted_column(evidence, labels)
    if len(evidence.non_missing(column)) >= FEWEST_ROWS and never_below_chance(evidence, column, 2):
        raise Unclear(
            f"{column!r} is never below one half, so it may be the probability of the predicted "
            "class, and not of one fixed class. That takes a column with the predicted class too.",
            [top_class_reading(evidence, predicted, column, labels), *readings]
            if predicted
            else readings,
        )
    label = _likely_class(evidence, column, predicted, labels)
    found = None if label is None else binary_reading(column, label, labels, evidence.target)
    if found is None or (found != readings[0] and abs(z_score) > 3):
        raise Unclear(
            f"{column!r} could be the probability of either of {quoted(labels.values)}.", readings
        )
    if _is_of_the_true_class(evidence, found, labels):
        raise Unclear(
            f"{column!r} is mostly above one half in both classes, so it may be the probability of "
            "each row's true class, which a new row does not have.",
            readings,
        )
    return found


def _likely_class(
    evidence: Evidence, column: str, predicted: str | None, labels: Labels
) -> Hashable | None:
    """The class that predictions, convention or the name point to. None if the name disagrees."""
    # 'not fraud' mentions 'fraud' too.
    mentions = sorted(mentioned_labels(column, labels), key=lambda label: -len(label_key(label)))
    if len(mentions) == 2 and label_key(mentions[1]) in label_key(mentions[0]):
        mentions.pop()
    thresholded = _thresholded_class(evidence, column, predicted, labels) if predicted else None
    usual = usual_positive(labels)
    likely = next((label for label in (thresholded, usual, *mentions) if label is not None), None)
    return None if set(mentions) - {likely} else likely


def _thresholded_class(
    evidence: Evidence, column: str, predicted: str, labels: Labels
) -> Hashable | None:
    """The class that is predicted exactly where the column is above some threshold.

    This does not use the target.
    """
    values, codes = evidence.values[column], labels.codes(evidence.rows[predicted])
    sides = [values[(codes == code) & ~np.isnan(values)] for code in (0, 1)]
    if len(labels) != 2 or predicted == column or not all(map(len, sides)):
        return None
    high = [at for at in (0, 1) if sides[at].min() >= sides[1 - at].max()]
    return labels.values[high[0]] if len(high) == 1 else None


def _is_of_the_true_class(evidence: Evidence, found: Supplied, labels: Labels) -> bool:
    """Whether the column is mostly above one half in both classes, as the true class's would be."""
    values = evidence.values[found.columns[0]]
    other = labels.codes(evidence.rows[evidence.target]) == labels.code(found.labels[1])
    if (
        other.sum() < FEWEST_ROWS
        or not 0.3 <= other.mean() < 1
        or not evidence.is_proportion(found.columns[0])
    ):
        return False
    return bool(min((values[rows] > 0.5).mean() for rows in (other, ~other)) > 0.6)
