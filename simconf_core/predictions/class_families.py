"""Find sets of columns that have one column a class, and tell which class each is."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from simconf_core.errors import quoted
from simconf_core.frames.columns import folded, holds_numbers, is_number
from simconf_core.frames.labels import Labels, label_key
from simconf_core.predictions import names
from simconf_core.predictions.class_names import by_number, known, usual_positive
from simconf_core.predictions.evidence import Evidence, correlation
from simconf_core.predictions.probabilities import matrix, sums_to_one
from simconf_core.predictions.reading import Supplied, Unclear

Family = dict[Any, str]  # From label to column.
_STARRED = r"\*?\d*\.?\d+([eE]-?\d+)?"


def as_reading(family: Family, kind: str = "classes") -> Supplied:
    return Supplied(kind, tuple(family.values()), tuple(family))


def spelt(families: list[dict[str, str]], labels: Labels) -> list[Family]:
    """Those that name some class, the fullest first."""
    found = (by_number(family, labels) or family for family in families)
    return sorted((f for f in found if known(f, labels)), key=lambda f: -known(f, labels))


def misfit(family: Family, labels: Labels) -> str:
    """A class with no column beside a column with no class means that the names are off."""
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


def trimmed(evidence: Evidence, family: Family, labels: Labels) -> Family:
    """A column may belong to a class that no row has, or only look like one of the family."""
    if len(family) == 1 or sums_to_one(evidence.table(list(family.values()))):
        return family
    seen = {label: name for label, name in family.items() if labels.code(label) < len(labels)}
    bare = {name: name for name in evidence.values if evidence.is_share(name, 100)}
    for other in (seen, bare if set(family) <= set(bare) else {}):
        if len(other) > 1 and sums_to_one(evidence.table(list(other.values()))):
            return other
    if set(family) <= set(bare):
        wider = (run for run in summing_runs(evidence, list(bare)) if set(family) <= set(run))
        return next(({name: name for name in run} for run in wider), family)
    p_values = all(map(names.says_p_value, family.values()))
    return seen if p_values and len(seen) > 1 else family


def summing_runs(evidence: Evidence, columns: Sequence[str]) -> Iterator[list[str]]:
    """Neighbouring columns that sum to 1 in each row, whatever their names."""
    taken: set[str] = set()
    for unit in (1, 100):
        shares = [name for name in columns if name not in taken and evidence.is_share(name, unit)]
        totals = np.cumsum([0, *(evidence.filled(name).mean() / unit for name in shares)])
        for start in range(len(shares)):
            ends = np.flatnonzero(np.abs(totals - totals[start] - 1) < 0.02)
            for end in ends[np.argsort(np.abs(totals[ends] - totals[start] - 1))][:1]:
                run = shares[start:end]
                if len(run) > 1 and taken.isdisjoint(run) and _is_distribution(evidence, run, unit):
                    taken |= set(run)
                    yield run


def _is_distribution(evidence: Evidence, run: list[str], unit: float) -> bool:
    """A one-hot feature sums to 1 too, but holds only 0 and 1."""
    sums = evidence.table(run).sum(axis=1) / unit
    close = np.abs(sums[~np.isnan(sums)] - 1) < 0.02
    graded = unit > 1 or not all(map(evidence.is_whole, run))
    return bool(len(close) and close.mean() > 0.7 and graded)


def is_the_target(evidence: Evidence, family: Family, labels: Labels) -> bool:
    """Whether the columns are just the target, one-hot."""
    truth = labels.codes(evidence.rows[evidence.target])
    marks = ((evidence.values[name], truth == labels.code(label)) for label, name in family.items())
    return all((values == mark).all() for values, mark in marks)


def predicted_column(evidence: Evidence, labels: Labels) -> str | None:
    """The one column that holds a predicted class, if there is just one."""
    rows, found = evidence.rows, []
    truth = labels.codes(rows[evidence.target])
    for name in rows.columns.drop(evidence.target):
        named = names.says(name, names.PREDICTION)
        if (named or folded(name) == "label") and rows[name].nunique() <= len(labels) + 20:
            codes = labels.codes(rows[name].dropna())
            copy = not named and np.array_equal(codes, truth)
            graded = is_number(rows[name]) and (rows[name].dropna() % 1 != 0).any()
            if len(codes) and (codes < len(labels)).mean() > 0.9 and not (copy or graded):
                found.append(name)
    return found[0] if len(found) == 1 else None


def placed(evidence: Evidence, run: list[str], labels: Labels, why: str) -> Supplied:
    """The classes of columns whose names do not spell them, or a question."""
    predicted = predicted_column(evidence, labels)
    read = partial(as_reading, kind="p_values" if all(map(names.says_p_value, run)) else "classes")
    if predicted and (family := _by_predicted(evidence, run, predicted, labels)):
        return read(family).remarking(
            f"The names do not spell the classes, so they were matched by {predicted!r}."
        )
    agreeing, coded = _by_agreement(evidence, run, labels), _by_codes(run, labels)
    if coded and agreeing and agreeing.items() <= coded.items():
        return read(coded).remarking(
            f"The names do not spell the classes, so {quoted(coded)} were taken in the columns' "
            f"order. Their agreement with {evidence.target!r} confirms it."
        )
    in_order = dict(zip(labels.values, run, strict=False))
    options = [f for f in (agreeing, coded, in_order) if f and len(f) == len(run)]
    raise Unclear(why, list(dict.fromkeys(map(read, options))))


def _by_codes(run: list[str], labels: Labels) -> Family | None:
    """Where the columns have names, and the target has their places."""
    if all(re.search(r"\d\W*$", name) for name in run):
        return None
    if (positive := usual_positive(labels)) is not None and len(run) == 2:
        return dict(zip(sorted(labels.values, key=lambda v: v == positive), run, strict=True))
    for first in (0, 1):
        codes = range(first, first + len(run))
        if set(labels.positions) <= set(map(str, codes)):
            return dict(zip(codes, run, strict=True))
    return None


def _by_predicted(
    evidence: Evidence, run: list[str], predicted: str, labels: Labels
) -> Family | None:
    """This takes no look at the target."""
    table, codes = evidence.table(run), labels.codes(evidence.rows[predicted])
    clear = ((table == table.max(axis=1, keepdims=True)).sum(axis=1) == 1) & (codes >= 0)
    pairs = sorted(set(zip(table[clear].argmax(axis=1), codes[clear], strict=True)))
    matched = len(pairs) == len(run) == len(labels) and all(
        set(side) == set(range(len(run))) for side in zip(*pairs, strict=True)
    )
    return {labels.values[code]: run[at] for at, code in pairs} if matched else None


def _by_agreement(evidence: Evidence, run: list[str], labels: Labels) -> Family | None:
    """The match that gives the true classes most probability, if that is beyond chance."""
    from scipy.optimize import linear_sum_assignment

    table, truth = evidence.table(run), labels.codes(evidence.rows[evidence.target])
    kept = ~np.isnan(table).any(axis=1) & (truth >= 0)
    table, truth = table[kept], truth[kept]
    means = pd.DataFrame(table).groupby(truth).mean()
    classes, places = linear_sum_assignment(means.to_numpy(), maximize=True)
    matches = list(zip(means.index[classes], places, strict=True))
    signs = [correlation(table[:, at], (truth == code) * 1.0)[1] for code, at in matches[:50]]
    if not signs or np.mean(signs) < 2.5:
        return None
    return {labels.values[code]: run[at] for code, at in matches}


def weka_distribution(rows: pd.DataFrame, labels: Labels) -> Family | None:
    """Weka heads only the first of these columns, and numbers its labels as in '2:leave'."""
    heads = [folded(name) for name in rows.columns]
    predicted = rows.iloc[:, heads.index("predicted")].dropna() if "predicted" in heads else ()
    numbered = [re.match(r"(\d+):", str(label)) for label in (*labels.values, *set(predicted))]
    if "distribution" not in heads or not all(numbered):
        return None
    by_place = {int(match[1]): match.string for match in numbered if match}
    run: list[str] = []
    for name in rows.columns[heads.index("distribution") :]:
        column = rows[name].dropna()
        starred = not is_number(column) and column.astype("str").str.fullmatch(_STARRED).all()
        if not (starred or holds_numbers(column)):
            break
        run.append(name)
        if len(run) >= max(by_place) and sums_to_one(matrix(rows[run])):
            return {by_place.get(at, f"{at}:?"): own for at, own in enumerate(run, 1)}
    return None
