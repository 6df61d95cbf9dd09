"""Find families of columns, with one column for each class, and match them to the classes."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd

from simconf_core.errors import quoted
from simconf_core.frames.columns import folded, holds_numbers, is_number
from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions import names
from simconf_core.predictions.class_names import (
    Family,
    count_known_classes,
    numbered_binary_family,
    usual_positive,
)
from simconf_core.predictions.evidence import Evidence, rank_correlation
from simconf_core.predictions.probabilities import matrix, sums_to_one
from simconf_core.predictions.reading import Supplied, Unclear

# Weka puts a star before the predicted class's probability.
_STARRED = r"\*?\d*\.?\d+([eE]-?\d+)?"


def as_reading(family: Family, kind: str = "classes") -> Supplied:
    return Supplied(kind, tuple(family.values()), tuple(family))


def naming_classes(families: list[Family], labels: Labels) -> list[Family]:
    """The families that name at least one of the target's classes, the most complete first."""
    found = (numbered_binary_family(family, labels) or family for family in families)
    return sorted(
        (f for f in found if count_known_classes(f, labels)),
        key=lambda f: -count_known_classes(f, labels),
    )


def mismatch_message(family: Family, labels: Labels) -> str:
    """Why the family does not fit the classes, or '' if it does.

    A spare column or a missing class is allowed. Both at once mean that the names are wrong.
    """
    keys = {label_key(label) for label in family}
    if len(keys) < len(family) or len(set(family.values())) < len(family):
        return "The predictions name a class or a column twice."
    spare = [name for label, name in family.items() if labels.code(label) == len(labels)]
    absent = [value for value in labels.values if label_key(value) not in keys]
    if not (spare and absent):
        return ""
    return (
        f"The columns {quoted(spare)} match no class, and the classes {quoted(absent)} have no "
        "column."
    )


def adjusted_family(evidence: Evidence, family: Family, labels: Labels) -> Family:
    """Drop or add columns, where that makes the family sum to 1.

    A column for a class that no row has may belong to the family, or may only have a similar name.
    """
    if len(family) == 1 or sums_to_one(evidence.table(list(family.values()))):
        return family
    seen = {label: name for label, name in family.items() if labels.code(label) < len(labels)}
    if len(seen) > 1 and sums_to_one(evidence.table(list(seen.values()))):
        return seen
    shares = [name for name in evidence.values if evidence.is_proportion(name, 100)]
    if set(family) <= set(shares):
        # Each column's name is just its class, so any other column may be a class too.
        if len(shares) > 1 and sums_to_one(evidence.table(shares)):
            return {name: name for name in shares}
        for run in runs_summing_to_one(evidence, shares):
            if set(family) <= set(run):
                return {name: name for name in run}
        return family
    p_values = all(map(names.says_p_value, family.values()))
    return seen if p_values and len(seen) > 1 else family


def runs_summing_to_one(evidence: Evidence, columns: Sequence[str]) -> Iterator[list[str]]:
    """Neighbouring columns that sum to 1 in each row, whatever their names."""
    taken: set[str] = set()
    for unit in (1, 100):
        shares = [
            name for name in columns if name not in taken and evidence.is_proportion(name, unit)
        ]
        # If columns sum to 1 in each row, so do their means, and that is quick to check.
        totals = np.cumsum([0, *(evidence.non_missing(name).mean() / unit for name in shares)])
        for start in range(len(shares)):
            ends = np.flatnonzero(np.abs(totals - totals[start] - 1) < 0.02)
            for end in ends[np.argsort(np.abs(totals[ends] - totals[start] - 1))][:1]:
                run = shares[start:end]
                if len(run) > 1 and taken.isdisjoint(run) and _is_distribution(evidence, run, unit):
                    taken |= set(run)
                    yield run


def _is_distribution(evidence: Evidence, run: list[str], unit: float) -> bool:
    """Whether most rows sum to 1. One-hot columns do too, but they hold only 0 and 1."""
    sums = evidence.table(run).sum(axis=1) / unit
    close = np.abs(sums[~np.isnan(sums)] - 1) < 0.02
    fractional = unit > 1 or not all(map(evidence.is_integer, run))
    return bool(len(close) and close.mean() > 0.7 and fractional)


def is_one_hot_target(evidence: Evidence, family: Family, labels: Labels) -> bool:
    """Whether the columns are just the target, one-hot."""
    truth = labels.codes(evidence.rows[evidence.target])
    indicators = (
        (evidence.values[name], truth == labels.code(label)) for label, name in family.items()
    )
    return all((values == indicator).all() for values, indicator in indicators)


def predicted_column(evidence: Evidence, labels: Labels) -> str | None:
    """The one column that holds a predicted class, if there is just one."""
    rows, found = evidence.rows, []
    truth = labels.codes(rows[evidence.target])
    for name in rows.columns.drop(evidence.target):
        named = names.says(name, names.PREDICTION)
        if (named or folded(name) == "label") and rows[name].nunique() <= len(labels) + 20:
            codes = labels.codes(rows[name].dropna())
            copy = not named and np.array_equal(codes, truth)
            fractional = is_number(rows[name]) and (rows[name].dropna() % 1 != 0).any()
            if len(codes) and (codes < len(labels)).mean() > 0.9 and not (copy or fractional):
                found.append(name)
    return found[0] if len(found) == 1 else None


def match_classes(evidence: Evidence, run: list[str], labels: Labels, question: str) -> Supplied:
    """Match columns to classes where the names do not tell. If that fails, ask `question`."""
    predicted = predicted_column(evidence, labels)
    read = partial(as_reading, kind="p_values" if all(map(names.says_p_value, run)) else "classes")
    if predicted and (family := _match_by_predicted_class(evidence, run, predicted, labels)):
        return read(family).with_remarks(
            f"The names do not spell the classes, so they were matched by {predicted!r}."
        )
    by_target = _match_by_target(evidence, run, labels)
    by_position = _match_by_position(run, labels)
    if by_position and by_target and by_target.items() <= by_position.items():
        return read(by_position).with_remarks(
            f"The names do not spell the classes, so {quoted(by_position)} were taken in the "
            f"columns' order. Their agreement with {evidence.target!r} confirms it."
        )
    in_order = dict(zip(labels.values, run, strict=False))
    options = [f for f in (by_target, by_position, in_order) if f and len(f) == len(run)]
    raise Unclear(question, list(dict.fromkeys(map(read, options))))


def _match_by_position(run: list[str], labels: Labels) -> Family | None:
    """Match by position, where the target holds class numbers and the columns have class names."""
    if all(re.search(r"\d\W*$", name) for name in run):
        return None
    if (positive := usual_positive(labels)) is not None and len(run) == 2:
        return dict(zip(sorted(labels.values, key=lambda v: v == positive), run, strict=True))
    for first in (0, 1):
        codes = range(first, first + len(run))
        if set(labels.positions) <= set(map(str, codes)):
            return dict(zip(codes, run, strict=True))
    return None


def _match_by_predicted_class(
    evidence: Evidence, run: list[str], predicted: str, labels: Labels
) -> Family | None:
    """Match each column to the class that is predicted where it is largest.

    This does not use the target.
    """
    table, codes = evidence.table(run), labels.codes(evidence.rows[predicted])
    untied = ((table == table.max(axis=1, keepdims=True)).sum(axis=1) == 1) & (codes >= 0)
    pairs = sorted(set(zip(table[untied].argmax(axis=1), codes[untied], strict=True)))
    matched = len(pairs) == len(run) == len(labels) and all(
        set(side) == set(range(len(run))) for side in zip(*pairs, strict=True)
    )
    return {labels.values[code]: run[at] for at, code in pairs} if matched else None


def _match_by_target(evidence: Evidence, run: list[str], labels: Labels) -> Family | None:
    """The match that gives the true classes the most probability, if that is beyond chance."""
    from scipy.optimize import linear_sum_assignment

    table, truth = evidence.table(run), labels.codes(evidence.rows[evidence.target])
    kept = ~np.isnan(table).any(axis=1) & (truth >= 0)
    table, truth = table[kept], truth[kept]
    means = pd.DataFrame(table).groupby(truth).mean()
    classes, places = linear_sum_assignment(means.to_numpy(), maximize=True)
    matches = list(zip(means.index[classes], places, strict=True))
    z_scores = [
        rank_correlation(table[:, at], (truth == code) * 1.0)[1] for code, at in matches[:50]
    ]
    if not z_scores or np.mean(z_scores) < 2.5:
        return None
    return {labels.values[code]: run[at] for code, at in matches}


def weka_distribution(rows: pd.DataFrame, labels: Labels) -> Family | None:
    """The probabilities in Weka's layout.

    Only the first column has a name, 'distribution'. The labels are numbered, as in '2:leave'.
    """
    headers = [folded(name) for name in rows.columns]
    predicted = rows.iloc[:, headers.index("predicted")].dropna() if "predicted" in headers else ()
    numbered = [re.match(r"(\d+):", str(label)) for label in (*labels.values, *set(predicted))]
    if "distribution" not in headers or not all(numbered):
        return None
    by_place = {int(match[1]): match.string for match in numbered if match}
    run: list[str] = []
    for name in rows.columns[headers.index("distribution") :]:
        column = rows[name].dropna()
        starred = not is_number(column) and column.astype("str").str.fullmatch(_STARRED).all()
        if not (starred or holds_numbers(column)):
            break
        run.append(name)
        if len(run) >= max(by_place) and sums_to_one(matrix(rows[run])):
            return {by_place.get(at, f"{at}:?"): own for at, own in enumerate(run, 1)}
    return None
