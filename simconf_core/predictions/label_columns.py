"""Settle which column holds the probability of each of several labels, or ask."""

import re
from collections.abc import Mapping, Sequence
from typing import NoReturn

import pandas as pd

from simconf_core.errors import InputError, quoted
from simconf_core.frames.columns import folded, is_number
from simconf_core.frames.labels import says_yes_or_no
from simconf_core.plan import Plan, target_columns
from simconf_core.predictions import names
from simconf_core.predictions.reading import Supplied, Unclear, several_models_question

_OUTPUT = names.PREDICTION | names.PROBABILITY | names.vocabulary("p score confidence logit logits")
_TRUTH = names.TRUTH | names.vocabulary("label labels y is has tag")
_DENIAL = ("no", "not", "non")


def find(frame: pd.DataFrame, plan: Plan, columns: list[str]) -> Supplied:
    labels = target_columns(plan)
    if isinstance(plan.predictions, Mapping):
        return _reading(_by_keys(dict(zip(plan.predictions, columns, strict=True)), labels), labels)
    models = _by_names(columns, labels)
    if plan.predictions != "auto":
        return _reading(models[0] if models else _in_order(columns, labels), labels)
    # One stray word makes a column text. Reading it will then name the cell.
    models = models or _by_names([name for name in frame if name not in labels], labels)
    models = [own for own in models if not _is_something_else(own[0], labels[0])]
    # Columns of 0 and 1 are the predicted labels, and a name that says 'output' beats none.
    models = [own for own in models if not frame[own].isin([0, 1]).all(axis=None)] or models
    for words in (("logit", "logits") if plan.logits else (), _OUTPUT | names.MODEL):
        models = [own for own in models if names.says(own[0], words)] or models
    if len(models) > 1:
        readings = [_reading(own, labels) for own in models]
        raise several_models_question(readings, "the probabilities of the labels")
    if not models:
        _unclear(columns, labels)
    found = _reading(models[0], labels)
    if not names.says(found.columns[0], _OUTPUT | names.MODEL):
        raise Unclear(f"No name says that {quoted(found.columns)} are a model's output.", [found])
    return found


def _unclear(columns: list[str], labels: tuple[str, ...]) -> NoReturn:
    stems = zip(labels, _without_shared_words(list(map(_spelt, labels))), strict=True)
    spelt = "".join(map(_spelt, columns))
    lacking = [label for label, stem in stems if stem not in spelt]
    raise Unclear(
        f"It is not clear which of {quoted(columns) or 'the columns'} hold the probabilities of "
        f"the labels {quoted(labels)}."
        + (f" None is named for {quoted(lacking)}." if lacking else "")
    )


def _reading(columns: Sequence[str], labels: tuple[str, ...]) -> Supplied:
    return Supplied("labels", tuple(columns), labels)


def _is_something_else(column: str, label: str) -> bool:
    added = set(names.words(column)) - set(names.words(label))
    return bool(added & {*names.ERROR, *_DENIAL, "weight", "threshold", "std", "sd", "rank"})


def _by_keys(asked: Mapping[object, str], labels: tuple[str, ...]) -> list[str]:
    alike = {folded(str(key)): column for key, column in asked.items()}
    found = [asked.get(label) or alike.get(folded(label)) for label in labels]
    if None in found or set(found) != set(asked.values()) or len(asked) != len(labels):
        raise InputError(
            f"predictions must name one column for each of the labels {quoted(labels)}, and it "
            f"names them for {quoted(asked)}."
        )
    return [str(column) for column in found]


def _by_names(columns: list[str], labels: tuple[str, ...]) -> list[list[str]]:
    """Each model's columns, in the order of the labels. Their names differ only by the label."""
    words = [_spelt(label) for label in labels]
    # Some labels differ only in their signs, as ER+ and ER- do.
    spellings = [
        (folded, list(map(folded, labels))),
        (_spelt, words),
        (_spelt, _without_shared_words(words)),
    ]
    models = []
    for spelling, stems in spellings:
        spelt = {spelling(name): name for name in columns}
        for name in spelt:
            for found in re.finditer(f"(?={re.escape(stems[0])})", name):
                before, after = name[: found.start()], name[found.start() + len(stems[0]) :]
                own = [spelt.get(f"{before}{stem}{after}", "") for stem in stems]
                if all(own) and len(set(own)) == len(own) and own not in models:
                    models.append(own)
    return models


def _spelt(name: str) -> str:
    """With a space round each word, so that only whole words match."""
    return f" {' '.join(names.words(name)) or name} "


def _without_shared_words(spelt: list[str]) -> list[str]:
    """true_dent and true_rust give dent and rust."""
    shared = set.intersection(*(set(name.split()) for name in spelt))
    stems = (" ".join(word for word in name.split() if word not in shared) for name in spelt)
    return [f" {stem} " if stem else name for stem, name in zip(stems, spelt, strict=True)]


def _in_order(columns: list[str], labels: tuple[str, ...]) -> list[str]:
    """A list follows the target's order, unless its names say otherwise."""
    if len(columns) != len(labels):
        raise InputError(
            f"There are {len(labels):,} labels and {len(columns):,} columns of predictions. Give "
            "one column for each label."
        )
    stems = _without_shared_words([_spelt(label) for label in labels])
    for column, own in zip(columns, stems, strict=True):
        # A number in a name may only count the columns, as in column_1.
        others = (s for s in stems if s in _spelt(column) and not re.fullmatch(r"[\d ]+", s))
        if own not in _spelt(column) and any(others):
            raise Unclear(
                f"It is not clear in what order {quoted(columns)} hold the labels {quoted(labels)}."
            )
    return columns


def evident_labels(frame: pd.DataFrame) -> list[str]:
    """The yes-or-no columns that each have a column named as its probability, if several do."""
    words = {name: frozenset(names.words(name)) for name in frame.columns}
    outputs = {
        n: own - _OUTPUT for n, own in words.items() if own & _OUTPUT and is_number(frame[n])
    }
    subjects = set(outputs.values()) - {frozenset()}
    named = (n for n, own in words.items() if n not in outputs and {own, own - _TRUTH} & subjects)
    found = [name for name in named if says_yes_or_no(frame[name])]
    return found if len(found) > 1 else []
