"""Find every classifier whose output is in a table, from names and values together."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from simconf_core.errors import quoted
from simconf_core.frames.labels import Labels
from simconf_core.predictions import class_families as families
from simconf_core.predictions import lone_probability, names
from simconf_core.predictions.class_families import as_reading
from simconf_core.predictions.class_names import (
    Family,
    count_known_classes,
    named_classes,
    similarly_named_classes,
)
from simconf_core.predictions.evidence import Evidence, nearly_equal
from simconf_core.predictions.probabilities import sums_to_one
from simconf_core.predictions.reading import Supplied, Unclear

_HINTS = ("score", "confidence", "conf", "risk", "chance", "likelihood", "output", "propensity")
_NO_PROBABILITY = ("threshold", "cutoff", "weight", "entropy", "margin", "std", "sd", "var", "rank")
_ROUNDING = 0.006


@dataclass(frozen=True)
class ClassModel:
    """One classifier's columns. `read` raises `Unclear` if their classes cannot be told."""

    columns: tuple[str, ...]
    read: Callable[[], Supplied]


def find_models(evidence: Evidence, labels: Labels) -> list[ClassModel]:
    """The models with the strongest evidence, in the order of their columns.

    A column whose name says that it is an output comes before one that merely could be.
    """
    columns = list(evidence.values)
    usual = families.naming_classes(named_classes(columns, evidence.target, labels), labels)
    valid, invalid = _models_with_class_names(evidence, labels, usual)
    taken = {name for model in (*valid, *invalid) for name in model.columns}
    # The class of each column that stands alone and names one, as prob_yes does.
    class_of = {name: label for f in usual if len(f) == 1 for label, name in f.items()}
    reserved = taken | set(class_of) if len(labels) == 2 else taken
    runs = _models_without_class_names(evidence, labels, usual, reserved)
    taken |= {name for model in runs for name in model.columns}
    # Predicted classes that are numbered could pass for percentages.
    if len(labels) > 2 and (predicted := families.predicted_column(evidence, labels)):
        taken.add(predicted)
    free = [name for name in columns if name not in taken and _could_be_lone(evidence, name)]
    free = _without_derived(evidence, free, [*valid, *runs], labels)
    named = [name for name in free if name in class_of or _has_output_name(name)]
    hinted = [name for name in free if names.says(name, _HINTS)]

    def lone_models(candidates: list[str], unit: float) -> list[ClassModel]:
        in_range = [name for name in candidates if evidence.is_proportion(name, unit)]
        return [_lone_model(evidence, name, class_of, labels) for name in in_range]

    strongest = [
        *valid,
        *(model for model in runs if all(map(_has_output_name, model.columns))),
        *(model for model in invalid if all(map(evidence.is_proportion, model.columns))),
    ]
    # With more than two classes, a single column does not compete with a column for each class.
    if len(labels) == 2 or not (strongest or runs):
        strongest += lone_models(named, 1)
    found = (
        strongest
        or runs
        or lone_models(named, 100)
        or lone_models(hinted, 1)
        or invalid
        or _last_resort(evidence, labels, class_of, lone_models(free, 1), lone_models(hinted, 100))
    )
    return sorted(found, key=lambda model: columns.index(model.columns[0]))


def _has_output_name(name: str) -> bool:
    words = names.PREDICTION | names.PROBABILITY | names.MODEL | {"p"}
    return names.says(name, words) or names.says_p_value(name)


def _models_with_class_names(
    evidence: Evidence, labels: Labels, usual: list[Family]
) -> tuple[list[ClassModel], list[ClassModel]]:
    """The models whose columns name their classes, in two lists.

    The valid ones sum to 1 or are p-values. The invalid ones have the right names, but other
    values.
    """
    alike = families.naming_classes(similarly_named_classes(list(evidence.values), labels), labels)
    valid: list[ClassModel] = []
    invalid: list[ClassModel] = []
    for family in sorted([*usual, *alike], key=lambda family: -count_known_classes(family, labels)):
        too_few = count_known_classes(family, labels) < min(2, len(labels))
        if too_few or _overlaps(family.values(), valid):
            continue
        named = family in usual or all(_has_output_name(n) or "logit" in n for n in family.values())
        family = families.adjusted_family(evidence, family, labels)
        own = tuple(family.values())
        if len(own) < 2 or families.mismatch_message(family, labels):
            continue
        named_as_outputs = all(map(_has_output_name, own))
        if families.is_one_hot_target(evidence, family, labels) and not named_as_outputs:
            continue
        p_values = all(names.says_p_value(name) and evidence.is_proportion(name) for name in own)
        if p_values or sums_to_one(evidence.table(own)):
            valid.append(ClassModel(own, partial(as_reading, family)))
        elif named and not _overlaps(family.values(), invalid):
            invalid.append(ClassModel(own, partial(as_reading, family)))
    # Probabilities are preferred to one-hot columns of the predicted class.
    valid = [m for m in valid if not all(map(evidence.is_integer, m.columns))] or valid
    return valid, [m for m in invalid if not _overlaps(m.columns, valid)]


def _overlaps(columns: Iterable[str], models: list[ClassModel]) -> bool:
    return not set(columns).isdisjoint(name for model in models for name in model.columns)


def _models_without_class_names(
    evidence: Evidence, labels: Labels, usual: list[Family], taken: set[str]
) -> list[ClassModel]:
    """The models whose columns sum to 1 or are p-values, but do not name their classes."""
    free = [n for n in evidence.values if n not in taken and not evidence.is_bookkeeping(n)]
    found = []
    p_values = [name for name in free if names.says_p_value(name) and evidence.is_proportion(name)]
    others = [name for name in free if name not in p_values]
    runs = list(families.runs_summing_to_one(evidence, others))
    if len(p_values) == len(labels) > 1:
        runs.append(p_values)
    for run in runs:
        if len(run) >= len(labels):
            mismatches = (
                families.mismatch_message(f, labels) for f in usual if set(f.values()) == set(run)
            )
            question = next(mismatches, "") or (
                f"It is not clear which of {quoted(run)} belongs to which of the "
                f"classes {quoted(labels.values)}."
            )
            read = partial(families.match_classes, evidence, run, labels, question)
            found.append(ClassModel(tuple(run), read))
    return found


def _could_be_lone(evidence: Evidence, name: str) -> bool:
    """Whether the column could be a probability on its own, as a fraction or a percentage."""
    values = evidence.non_missing(name)
    if not evidence.is_proportion(name, 100) or evidence.is_bookkeeping(name) or not np.ptp(values):
        return False
    fractional = not evidence.is_integer(name) or values.max() > 20
    other = names.says(name, set(_NO_PROBABILITY) - set(names.words(evidence.target)))
    return fractional and not (
        other or names.says_error(name, evidence.target) or names.says_p_value(name)
    )


def _without_derived(
    evidence: Evidence, columns: list[str], models: list[ClassModel], labels: Labels
) -> list[str]:
    """Drop the columns that can be computed from others.

    Examples are a copy, the largest probability, and the probability of the true class.
    """
    derived = []
    truth = labels.codes(evidence.rows[evidence.target])
    for model in models:
        table = evidence.table(model.columns)
        derived.append(table.max(axis=1))
        if len(labels) == 2:
            derived.extend(table.T)
        for reading in possible_readings(model)[:1]:
            own = np.array([labels.code(label) for label in reading.labels]) == truth[:, None]
            derived.append((evidence.table(reading.columns) * own).sum(axis=1))
    derived += [1 - values for values in derived]
    named = sorted(columns, key=lambda name: not _has_output_name(name))[:50]
    two_sided = (evidence.values[name] for name in named if evidence.non_missing(name).min() < 0.49)
    derived += [np.maximum(values, 1 - values) for values in two_sided]
    kept = []
    for name in named:
        values = evidence.values[name]
        rounding = min(_ROUNDING, 0.05 * float(np.nanstd(values)))
        if not any(nearly_equal(values, other, rounding) for other in derived):
            kept.append(name)
            derived.append(values)
    return kept


def _lone_model(
    evidence: Evidence, name: str, class_of: dict[str, Hashable], labels: Labels
) -> ClassModel:
    if name in class_of:
        read = partial(
            lone_probability.binary_reading, name, class_of[name], labels, evidence.target
        )
        return ClassModel((name,), read)
    return ClassModel((name,), partial(lone_probability.read, evidence, name, labels))


def _last_resort(
    evidence: Evidence,
    labels: Labels,
    class_of: dict[str, Hashable],
    shares: list[ClassModel],
    percentages: list[ClassModel],
) -> list[ClassModel]:
    """The models left when no name is clear. Only a sole candidate is taken without asking."""
    rest = [
        name
        for name in evidence.values
        if not (evidence.is_bookkeeping(name) or names.says_error(name, evidence.target))
    ]
    # These may be predicted classes or logits. Their values are checked later.
    named = [name for name in rest if name in class_of or names.says_output(name)]
    fractional = [name for name in rest if not evidence.is_integer(name)]
    if len(shares) == len(fractional) == 1:
        return shares
    top_class_models = [
        m for m in percentages if lone_probability.as_top_class(evidence, m.columns[0], labels)
    ]
    if len(top_class_models) == 1:
        return top_class_models
    if shares or percentages:
        found = [name for model in (*shares, *percentages) for name in model.columns]
        question = (
            f"It is not clear which of {quoted(found)} hold the probabilities of the classes "
            f"{quoted(labels.values)}, as no name says so."
        )
        raise Unclear(
            question, [r for model in (*shares, *percentages) for r in possible_readings(model)[:1]]
        )
    if not named and len(evidence.values) == 1:
        named = rest
    return [_lone_model(evidence, name, class_of, labels) for name in named]


def possible_readings(model: ClassModel) -> list[Supplied]:
    """The model's reading, or else the readings that its question offers."""
    try:
        return [model.read()]
    except Unclear as unclear:
        return list(unclear.readings)
